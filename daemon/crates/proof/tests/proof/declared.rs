use seinhuis_proof::Property::{Clearable, Conflicts, Holding, Points};

use crate::{
    HEAD_ON, LOOP, assert_proved, assert_undecided, assert_unsafe, edited, loaded, without,
};

/// The loop, with the route from A held by a relay until `reset`, and declared held `until`.
fn held(reset: &str, until: &str) -> String {
    format!(
        r#"{LOOP}
        [post.T.button]
        sealed = {{ sealed = true }}
        plain = {{}}
        [relay.held]
        set = "T lever A reversed"
        reset = "T lever A normal and ({reset})"
        locks = "T crank 4 reversed"
        [timer.t]
        when = "relay held on and T lever A normal"
        after = "2m"
        [holding.A]
        signals = "A"
        until = {until}"#
    )
}

#[test]
fn a_route_is_freed_only_by_what_is_declared() {
    let all = r#"["section s passed", "timer t expired", "button sealed held"]"#;
    assert_proved(&held("section s passed or timer t expired or button sealed held", all));
    for (reset, move_) in [
        ("always", "T lever A restore"),
        ("button plain held", "T button plain"),
        ("section s entered", "section s occupy"),
        ("section s unknown", "section s "),
        ("section far passed", "section far vacate"),
    ] {
        let drill = assert_unsafe(&held(reset, all), Holding, "points 1 can be moved");
        assert!(drill.contains(move_), "{drill}");
    }
    let drill = assert_unsafe(&held("timer t expired", "'section s passed'"), Holding, "signal A");
    assert!(drill.contains("timer t expire"), "{drill}");
    assert_proved(&held("section s entered", "'section s entered'"));
}

#[test]
fn a_section_off_the_route_is_not_the_train() {
    assert_unsafe(&held("section far passed", "'section far passed'"), Holding, "signal A");
}

#[test]
fn a_train_that_passed_before_the_signal_was_worked_frees_nothing() {
    let station = format!("{LOOP}[holding.A]\nsignals = 'A'\nuntil = 'section s passed'");
    let catch = "catch.4 = { freed-by = 'section s passed', blocked-by = 'crank 4 normal' }\n\
                 crank.4 = { restore.needs = 'catch 4 free', ";
    let station = edited(&station, &[("crank.4 = { ", catch)]);
    let drill = assert_unsafe(&station, Holding, "signal A");
    assert!(drill.find("section s vacate").unwrap() < drill.rfind("T lever A reverse").unwrap());
    assert_proved(&edited(
        &station,
        &[("lever.A = { ", "lever.A = { needs = 'catch 4 blocked', ")],
    ));
}

#[test]
fn reliance_excuses_just_the_moves_that_it_names() {
    let relying = |never: &str| {
        let loose = without("lever 3 either way");
        format!(
            "{loose}[reliance.3]\nlabel = 'T leaves lever 3.'\nsource = 'art. 2'\nnever = [{never}]"
        )
    };
    let one = "'T lever 3 reverse when signal D off'";
    let drill = assert_unsafe(&relying(one), Points, "points 3 can be moved");
    assert!(drill.contains("T lever 3 restore"), "{drill}");
    let both = relying(&format!("{one}, 'T lever 3 restore when signal D off'"));
    assert_eq!(assert_proved(&both).relies_on[0].provenance.source.as_deref(), Some("art. 2"));

    assert_unsafe(&edited(&both, &[(HEAD_ON, "always")]), Conflicts, "signal A and signal D");
    assert_undecided(&relying("'T lever D reverse'"), Clearable, "signal D");
}

#[test]
fn faulty_declarations_are_reported_in_place() {
    for (table, words) in [
        ("holding.h]\nsignals = 'A'", "needs `signals` and `until`"),
        ("holding.h]\nsignals = 'Av'\nuntil = 'section s passed'", "only a main signal"),
        ("holding.h]\nsignals = 'Q'\nto = '1'\nuntil = 'section s passed'", "no signal `Q`"),
        ("holding.h]\nsignals = 'A'\nto = '2'\nuntil = 'section s passed'", "ends on a track `2`"),
        ("holding.h]\nsignals = 'A'\nuntil = 'T lever 1 normal'", "a sealed button"),
        (
            "holding.h]\nsignals = 'A'\nuntil = 'button b held'\n[post.T.button.b]",
            "a sealed button",
        ),
        ("reliance.r]\nwatches = 'West'", "needs a `label`"),
        ("reliance.r]\nlabel = 'x'\nwatches = 'Wset'", "did you mean `West`"),
        ("reliance.r]\nlabel = 'x'\nnever = 'section s occupy'", "not a move that a signalman"),
    ] {
        let faults = loaded(&format!("{LOOP}[{table}")).diagnostics;
        assert!(
            matches!(&faults[..], [only] if only.rendered.contains(words)),
            "{table}\n{faults:?}"
        );
    }
}

#[test]
fn watched_flank_points_are_a_duty_unless_two_routes_need_them_both_ways() {
    let file = seinhuis_stations::named("wormerveer").unwrap().file;
    let file = file.replace(r#""points 20"]"#, r#""points 20", "points 22"]"#);
    let model =
        seinhuis_station::load(&seinhuis_station::input::Source::new("", file)).model.unwrap();
    let duties = seinhuis_proof::Duties::new(&model);
    let flanks = duties.list().iter().filter(|it| it.kind == seinhuis_proof::DutyKind::Flank);
    let places: Vec<String> = flanks.map(|it| model.element_name(it.element.unwrap())).collect();
    assert!(places.contains(&"points 22".to_owned()), "{places:?}");
    assert!(!places.contains(&"points 20".to_owned()), "{places:?}");
}
