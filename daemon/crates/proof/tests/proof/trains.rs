use seinhuis_interlocking::Language;
use seinhuis_proof::{
    Finding,
    Property::{self, Flanks, Occupied, Opposing, Overlaps, Passage, Routes, Shunting},
    Verdict, prove,
};

use crate::{case, edited, strictly, whole_model};

#[track_caller]
fn found(text: &str, property: Property, elements: &[&str]) -> Finding {
    let proof = strictly(text);
    assert!(
        proof.verdict() != Verdict::Proved
            && !proof.summary(Language::English).contains("Proved safe")
    );
    let is_it = |it: &&Finding| it.property == Some(property) && it.elements == elements;
    proof.findings.iter().find(is_it).unwrap_or_else(|| panic!("{:#?}", proof.findings)).clone()
}

#[track_caller]
fn assert_safe(text: &str) {
    let proof = strictly(text);
    assert!(proof.is_proved_safe(), "{:#?}", proof.findings);
}

fn watching(text: &str, places: &str) -> String {
    format!("{text}\n[reliance.r]\nlabel = 'T looks.'\nwatches = {places}")
}

#[test]
fn format_1_keeps_its_verdict_and_is_warned() {
    for name in ["headon", "dwarfs", "open-crossing", "group-signal", "dead-route", "meerbeek"] {
        let proof = prove(&whole_model(&case(name)), &|| false);
        assert_eq!(proof.verdict(), Verdict::Proved, "{name}");
        assert!(!proof.is_whole && !proof.warnings.is_empty() && !proof.is_proved_safe(), "{name}");
        assert!(!proof.summary(Language::English).contains("Proved safe"), "{name}");
        assert!(!proof.summary(Language::Dutch).contains("Bewezen veilig"), "{name}");
    }
    let newer = edited(&case("headon"), &[("format = 1", "format = 2")]);
    assert_eq!(prove(&whole_model(&newer), &|| false).verdict(), Verdict::Unsafe);
}

#[test]
fn an_opposing_signal_waits_until_the_train_is_in() {
    let drill = found(&case("headon"), Opposing, &["signal A", "signal D"]).drill;
    assert_eq!(
        drill[..4],
        ["T lever A reverse", "section w occupy", "T lever A restore", "T lever D reverse"]
    );
    found(&case("meerbeek"), Opposing, &["signal A", "signal D"]);
    assert_safe(&edited(
        &case("headon"),
        &[("w, 1 vacant", "w, e, 1 vacant"), ("section e, 1", "section w, e, 1")],
    ));
}

#[test]
fn signals_without_locking_are_found() {
    found(&case("dwarfs"), Shunting, &["signal S1", "signal S2"]);
    found(&case("group-signal"), Shunting, &["signal C", "points 1"]);
    found(&case("open-crossing"), Passage, &["signal A", "crossing X"]);
    assert_eq!(found(&case("dead-route"), Routes, &["signal A"]).verdict, Verdict::Undecided);
}

#[test]
fn a_station_with_sections_everywhere_is_proved_safe() {
    let haven = case("haven");
    assert_safe(&haven);
    let without = |line: &str| edited(&haven, &[(line, "")]);
    found(
        &without("\"section t2 vacant or lever 1 normal\","),
        Occupied,
        &["signal A", "section t2"],
    );
    found(&without("restore.needs = \"section 1T vacant\""), Passage, &["points 1", "section 1T"]);
    let early = edited(&haven, &[("section 2T, x vacant\"", "section 2T vacant\"")]);
    assert!(
        found(&early, Passage, &["signal D", "points 2"])
            .drill
            .contains(&"section x occupy".to_owned())
    );
}

const SIDING: &str = r#"
    format = 2
    name = "Siding"
    [track]
    main.plan = ["line West", "signal A >", "points 1 right"]
    on.plan = ["points 1 toe", "buffer"]
    link.plan = ["points 1 left", "points 2 left"]
    trap.plan = ["points 2 right", "buffer"]
    yard.plan = ["points 2 toe", "buffer"]
    [post.T.lever]
    1.works = "points 1"
    2.works = "points 2"
    A = { works = "signal A", locks = ["lever 1 reversed"] }
"#;

#[test]
fn a_flank_that_can_be_closed_is_closed() {
    found(SIDING, Flanks, &["signal A", "points 2"]);
    assert_safe(&edited(SIDING, &[("lever 1 reversed", "lever 1, 2 reversed")]));
    assert_safe(&watching(SIDING, "'points 2'"));

    let blocked = edited(
        SIDING,
        &[
            ("\"points 1 left\",", "\"points 1 left\", \"derailer d\","),
            ("2.works = \"points 2\"", "2.works = \"derailer d\""),
        ],
    );
    found(&blocked, Flanks, &["signal A", "derailer d"]);
    assert_safe(&edited(
        &blocked,
        &[("\"lever 1 reversed\"", "\"lever 1 reversed\", \"lever 2 normal\"")],
    ));
}

#[test]
fn a_derailer_on_the_route_is_off() {
    let text = edited(
        SIDING,
        &[
            ("\"points 1 toe\",", "\"points 1 toe\", \"derailer d\","),
            ("lever 1 reversed", "lever 1, 2 reversed"),
            ("2.works", "3.works = \"derailer d\"\n2.works"),
        ],
    );
    found(&text, Passage, &["signal A", "derailer d"]);
    assert_safe(&edited(&text, &[("lever 1, 2", "lever 1, 2, 3")]));
}

#[test]
fn an_overlap_counts_where_it_is_asked_for() {
    let asking = |metres: u32| {
        edited(&case("haven"), &[("[signal.A]", &format!("[signal.A]\noverlap = {metres}"))])
    };
    found(&asking(1), Overlaps, &["signal A", "section 2T"]);
    found(&asking(2000), Overlaps, &["signal A", "points 2"]);
}

#[test]
fn a_signal_that_nobody_works_can_leave_nothing_to_the_signalman() {
    let automatic = |plan: &str| {
        format!(
            "format = 2\nname = 'Auto'\n[signal.A]\nwhen = 'section s vacant'\n\
             [track.1]\nplan = ['line West', 'signal A >', 'section s', {plan}'buffer']"
        )
    };
    assert_safe(&automatic(""));
    found(&automatic("'stop <', "), Occupied, &["signal A"]);
}

#[test]
fn a_reliance_excuses_only_its_own_place() {
    let loose = edited(
        &case("haven"),
        &[
            ("\"section t1 vacant or lever 1 reversed\",", ""),
            ("\"section t2 vacant or lever 1 normal\",", ""),
        ],
    );
    found(&watching(&loose, "'section t1'"), Occupied, &["signal A", "section t2"]);
    assert_safe(&watching(&loose, "['section t1', 'section t2']"));

    // Under a clear main signal the apparatus knows enough, whoever watches.
    let unlocked = edited(&case("haven"), &[("\"lever 1 either way\",", "")]);
    found(
        &watching(&unlocked, "['points 1', 'signal A']"),
        Property::Points,
        &["signal A", "points 1"],
    );
    for all in ["'points'", "'section *'", "'track 9'", "'T lever 1'"] {
        let source = seinhuis_station::input::Source::new("test.toml", watching(&loose, all));
        assert!(seinhuis_station::load(&source).model.is_none(), "{all}");
    }
}

#[test]
fn a_short_danger_in_relay_logic_is_found() {
    let proof = prove(&whole_model(&case("nx-opposing")), &|| false);
    assert_eq!(proof.verdict(), Verdict::Unsafe);
    assert!(proof.findings[0].drill.len() < 15, "{:#?}", proof.findings);
}

#[test]
fn a_proof_that_is_broken_off_names_what_is_left() {
    let (model, asked) = (whole_model(&case("haven")), std::cell::Cell::new(0));
    prove(&model, &|| asked.replace(asked.get() + 1) == usize::MAX);
    let last = asked.replace(0) - 3;
    let proof = prove(&model, &|| asked.replace(asked.get() + 1) >= last);
    assert_eq!(proof.verdict(), Verdict::Undecided);
    assert!(proof.outcomes.iter().any(|it| it.verdict == Verdict::Proved));
    assert!(proof.findings[1].text.english.starts_with("Not settled for signal"), "{proof:#?}");
}
