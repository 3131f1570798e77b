use seinhuis_interlocking::{Language, MAX_IDS};
use seinhuis_station::{
    compile,
    input::{Diagnostics, Severity, Source},
    load,
};

use crate::{JUNCTION, diagnostics, model, source};

/// The file has exactly one fault: at `underlined`, and saying `words`.
#[track_caller]
fn assert_fault(tables: &str, underlined: &str, words: &str) {
    let errors: Vec<_> =
        diagnostics(tables).into_iter().filter(|it| it.severity == Severity::Error).collect();
    let [fault] = &errors[..] else { panic!("{errors:#?}") };
    assert!(fault.rendered.contains(words), "{fault}");
    let text = source(tables).text;
    let line = text.lines().nth(fault.line - 1).unwrap();
    let from_column: String = line.chars().skip(fault.column - 1).collect();
    assert!(from_column.starts_with(underlined), "{fault}");
}

#[test]
fn all_faults_come_at_once_as_a_compiler_gives_them() {
    let found = diagnostics(
        "[post.T.lever.1]\nlock = []\n[post.T.lever.2]\nnormal = 'reversed'\n\
         locks = ['lever 1 revresed', 'lever 1 reversed']\n[relay.r]\nwhen = 'relay r off'",
    );
    assert_eq!(found.iter().map(|it| it.line).collect::<Vec<_>>(), [4, 7, 7, 8]);
    let expected = "\
error: `revresed` is not a state of T lever 1
 --> test.toml:7:19
  |
7 | locks = ['lever 1 revresed', 'lever 1 reversed']
  |                   ^^^^^^^^
  |
  = help: did you mean `reversed`?";
    assert_eq!(found[1].rendered, expected);
}

#[test]
fn names_and_keys_are_checked() {
    assert_fault("[post.T.levr.1]", "levr", "did you mean `lever`?");
    assert_fault("[post.T.lever.1]\nlocks = 'X lever 1 normal'", "X", "there is no post `X`");
    assert_fault("[section.west]\n[relay.r]\nwhen = 'section wets vacant'", "wets", "`west`");
    assert_fault(
        "[post.T.lever.1]\nlocks = 'lever 2 normal'\n[post.I.lever.2]",
        "2",
        "`I lever 2`",
    );
    assert_fault("[post.T.lever.'a b']", "'a b'", "one word");
    assert_fault("[post.wait]", "wait", "drill language");
    assert_fault("[section.a]\n[section.A]", "A", "already");
    assert_fault("[post.T.lever.1]\nlocks = true", "true", "must be");
    assert_fault("[post.T.lever.1]\nlabel = “x”", "“", "straight quotes");
}

#[test]
fn relay_logic_must_come_to_rest() {
    let chase = "[post.T.button.b]\n[relay.a]\nwhen = 'relay b off and button b held'\n[relay.b]\nwhen = 'relay a on'";
    assert_fault(chase, "a", "T button b held");
    assert_fault("[signal.A]\nwhen = 'signal A stop'", "A", "never comes to rest");
    let rivals = "[post.T.button.b]\n[relay.a]\nwhen = 'relay b off and button b held'\n[relay.b]\nwhen = 'relay a off'";
    assert_eq!(diagnostics(rivals), []);
}

#[test]
fn what_would_not_fail_safe_is_refused() {
    assert_fault("[section.s]\n[relay.r]\nwhen = 'not section s occupied'", "section", "`vacant`");
    assert_fault(
        "[section.s]\n[post.T.lever.1]\nneeds = 'section s passed'",
        "passed",
        "over as soon",
    );
    assert_fault(
        "[section.s]\n[post.T.lever.1]\nlocks = 'section s either way'",
        "'",
        "cannot be locked",
    );
}

#[test]
fn the_track_plan_must_join_up() {
    assert_fault(
        &JUNCTION.replace("2.plan = [\"points 1 right\"", "2.plan = [\"buffer at 9,2\""),
        "1",
        "points 1 right",
    );
    assert_fault(&JUNCTION.replace("signal A >", "signal A"), "A", "`>` or `<`");
    assert_fault(&JUNCTION.replace("buffer at 18,2", "buffer"), "\"buffer", "needs a place");
    assert_fault(&JUNCTION.replace("[signal.A]", "[signal.A]\nto = 'in'"), "'in'", "no route");
    let mirrored = diagnostics(&JUNCTION.replace("18,2", "18,-2"));
    assert!(mirrored[0].message.contains("left leg of points 1 is on the right"), "{mirrored:?}");
}

#[test]
fn a_newer_format_is_named_as_such() {
    let found = load(&Source::new("f", "format = 3\nname = 'X'\nnews = 1")).diagnostics;
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].message, "this Seinhuis reads formats 1 to 2, not 3");
}

#[test]
fn the_rules_that_a_coupling_brings_count_towards_the_limit() {
    let coupled = |count| {
        let with = "'window 2',".repeat(count);
        format!("[post.T]\nwindow.1.with = [{with}]\nwindow.2 = {{}}")
    };
    assert_eq!(model(&coupled(10_000)).rules.len(), 10_000);
    assert_fault(&coupled(10_001), "1.with", "at most 10000 rules");
}

#[test]
fn a_station_full_of_any_one_kind_has_ids_enough() {
    for (kind, keys) in [
        ("post.T.crank", "left = {}\nright = {}"),
        ("post.T.window", ""),
        ("post.T.button", "sealed = true"),
        ("post.T.key", ""),
        ("post.T.bolt", ""),
        ("points", "normal = 'left'\ntravel = '3s'\npowered = 'always'\nwhen = 'never'"),
        ("signal", ""),
        ("section", ""),
        ("crossing", ""),
        ("bridge", ""),
        ("neighbour", "joins = { station = 'other', neighbour = 'Us' }"),
    ] {
        let one = model(&format!("[{kind}.1]\n{keys}"));
        assert!(2000 * one.moves.len().max(one.vars.len()) < MAX_IDS, "{kind}");
    }
}

#[test]
fn limits_are_stated_not_crashed_into() {
    let nested = format!("[relay.r]\nwhen = '{}always'", "(".repeat(2000));
    assert_fault(&nested, "(", "deeper than the limit");
    let many: String = (0..2001).map(|number| format!("[section.s{number}]\n")).collect();
    assert_fault(&many, "s2000", "at most 2000 elements");
    let faulty: String = (0..500).map(|number| format!("key{number} = 1\n")).collect();
    assert_eq!(diagnostics(&faulty).len(), Diagnostics::MAX_LISTED + 1);
    assert_fault(&format!("about = {}", "[".repeat(5000)), "[", "");
}

#[test]
fn a_limit_comes_alone() {
    let repeat = |count, line: &str| -> String {
        (0..count).map(|number: usize| line.replace('N', &number.to_string()) + "\n").collect()
    };
    let other_faults =
        "typo = 1\n[post.0.lever.1]\nlocks = ['section s2050 vacant', 'lever 9 normal']\n";
    for (tables, limit) in [
        (repeat(2100, "[section.sN]"), "2000 elements"),
        (repeat(60, "[post.pN]"), "50 posts"),
        (repeat(1100, "[track.tN]"), "1000 tracks"),
        (
            repeat(300, "[track.tN]\nplan = ['buffer', 'diamond a', 'diamond b', 'buffer']"),
            "500 crossings",
        ),
        (format!("[track.t]\nplan = [{}]", repeat(300, "'x',")), "200 entries"),
        (
            format!("[post.0.lever.2]\nneeds = [{}]", repeat(10_100, "'lever 1 normal',")),
            "10000 rules",
        ),
    ] {
        let found = diagnostics(&format!("{other_faults}{tables}"));
        assert!(found.len() == 1 && found[0].message.contains(limit), "{found:#?}");
    }
}

#[test]
fn a_thousand_misspelt_names_give_a_hundred_good_suggestions() {
    let name = |number: usize| format!("{}{number:03}", "long-name-".repeat(5));
    let table = |it| format!("[relay.{}]\nwhen = 'relay x{} on'\n", name(it), &name(it)[1..]);
    let found = diagnostics(&(0..1000).map(table).collect::<String>());
    assert_eq!(found.len(), Diagnostics::MAX_LISTED + 1);
    assert_eq!(found[42].help, Some(format!("did you mean `{}`?", name(42))));
}

#[test]
fn a_number_in_quotes_is_that_number() {
    let plain = JUNCTION.replace("\n1.plan", "\n1.length = 120.5\n1.plan");
    let quoted = source(&plain.replace("[8, 0]", "['08', \" 0 \"]").replace("120.5", "'120.5'"));
    let quoted = load(&Source::new("f", quoted.text.replace("format = 1", "format = \"1\"")));
    assert_eq!(quoted.model.unwrap().plan, model(&plain).plan);
    assert_fault(&plain.replace("120.5", "'1,200'"), "'1,200'", "must be a number");
    assert_fault(&plain.replace("120.5", "'nan'"), "'nan'", "ordinary number");
}

#[test]
fn faults_are_also_in_dutch() {
    let dutch =
        |tables| compile(&source(tables)).in_language(Language::Dutch).diagnostics.remove(0);
    let expected = "\
fout: `omgelgd` is geen toestand van T handel 1
 --> test.toml:4:19
  |
4 | locks = 'handel 1 omgelgd'
  |                   ^^^^^^^
  |
  = tip: bedoelt u `omgelegd`?";
    assert_eq!(dutch("[post.T.lever.1]\nlocks = 'handel 1 omgelgd'").rendered, expected);
    assert_eq!(dutch("[post.T.levr.1]").message, "onbekende sleutel `levr`");
    assert_eq!(dutch("about = x").message, "tekst hoort tussen aanhalingstekens");
    assert_eq!(
        dutch("about = 'x").message,
        "de tekst is niet afgesloten, of bevat een teken dat er niet in mag"
    );
}

#[test]
fn the_fence_of_a_copied_example_is_named() {
    let station = load(&Source::new("f", "```toml\nformat = 2\nname = 'X'\n```\n")).diagnostics;
    let (drills, mut found) =
        (Source::new("f", "```\nstation x\ndrill A\nrestart\n```"), Diagnostics::default());
    seinhuis_station::drill::split(&drills, &mut found);
    for faults in [station, found.locate(&drills)] {
        assert!(
            faults.len() == 2 && faults.iter().all(|it| it.message.contains("take it out")),
            "{faults:?}"
        );
    }
}
