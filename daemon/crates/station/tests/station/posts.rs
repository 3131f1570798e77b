//! Bells between posts, and a post that is closed.

use seinhuis_interlocking::Language;
use seinhuis_station::phrase::parse_move;

use crate::{diagnostics, drill, go_on};

const POSTS: &str = "
[post.T]
bell.I.calls = 'I'
lever.1 = {}
[post.I]
closed = 'key door out'
bell.T.calls = 't'
key.door = {}
button.b = {}
button.s.switch = true
lever.2.needs = 'bell T announced'
";

#[test]
fn a_bell_rings_in_the_other_post_until_it_is_answered() {
    drill(
        POSTS,
        "refuse I bell T answer; T bell I call; expect I bell T ringing; expect T bell I silent
        refuse T bell I answer; I schel T antwoord; expect normal",
    );
}

#[test]
fn an_announcement_outlasts_a_call_and_can_be_asked_for() {
    drill(
        POSTS,
        "T bell I call; refuse I lever 2 reverse; T bell I announce; T bell I call
        expect I bell T announced ringing; I lever 2 reverse; I bell T answer; expect I bell T silent",
    );
}

#[test]
fn a_bell_needs_one_bell_at_the_other_end() {
    for (from, to, fault) in [
        ("bell.T.calls = 't'", "bell.T = {}", "post I has no bell that calls post T"),
        ("calls = 'I'", "calls = 'II'", "there is no other post `II`"),
        ("calls = 'I'", "calls = 'T'", "there is no other post `T`"),
        ("lever.1 = {}", "bell.2.calls = 'I'", "has a bell that calls post I already"),
        ("lever.1 = {}", "bell.I.when = 'always'", "only the post that this bell calls"),
        ("key door out", "key dor out", "dor"),
    ] {
        let faults = diagnostics(&POSTS.replace(from, to));
        assert!(faults.iter().any(|it| it.to_string().contains(fault)), "{to}: {faults:?}");
    }
}

#[test]
fn nothing_in_a_closed_post_is_worked_but_what_opens_it() {
    let mut runner = drill(
        POSTS,
        "I button b hold; I button s hold; I key door take; I button b release
        refuse I button s release; refuse I button b press; refuse I lever 2 collar
        T lever 1 reverse; T bell I announce; refuse I bell T answer; refuse I bell T call",
    );
    let lever = parse_move(runner.station.model(), "I lever 2 reverse").unwrap();
    let why = runner.station.why_held(lever, runner.now, Language::English);
    assert_eq!(why[0].text, "While post I is closed, nothing in it can be worked.");
    assert_eq!(why[0].behind[0].remedy.as_deref(), Some("I key door return"));
    go_on(&mut runner, "I key door return; I lever 2 reverse; I bell T answer");
}
