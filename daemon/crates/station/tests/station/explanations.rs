use seinhuis_interlocking::Language;
use seinhuis_station::{
    drill::{Runner, outline},
    phrase::parse_move,
};

use crate::{JUNCTION, SET_ROUTE, drill};

fn why(runner: &Runner, line: &str, language: Language) -> String {
    let id = parse_move(runner.station.model(), line).unwrap();
    outline(&runner.station.why_held(id, runner.now, language), language)
}

#[test]
fn a_refusal_gives_every_cause_with_its_source_and_remedy() {
    let expected = "\
- T crank 3 needs T lever 1 reversed.
  [source: art. 3]
  - Reverse T lever 1.
- T crank 3 needs T lever 2 reversed.
  [source: art. 3]
  - Reverse T lever 2.";
    assert_eq!(why(&drill(JUNCTION, ""), "T crank 3 reverse", Language::English), expected);
}

#[test]
fn a_cause_is_followed_to_a_move_that_is_free_in_dutch_too() {
    let expected = "\
- T krukje 3 (omgelegd) legt vast: T handel 2 omgelegd.
  [bron: art. 3]
  - Leg T krukje 3 terug.
    - T handel 4 (omgelegd) legt vast: T krukje 3 omgelegd.
      - Leg T handel 4 terug.";
    assert_eq!(why(&drill(JUNCTION, SET_ROUTE), "T handel 2 terug", Language::Dutch), expected);
}

#[test]
fn a_timer_says_how_long_it_still_runs() {
    let station = "[post.T]\nlever.1 = {}\nlever.2.needs = 'timer t expired'
                   [timer.t]\nwhen = 'lever 1 reversed'\nafter = '2m'";
    let before = why(&drill(station, ""), "T lever 2 reverse", Language::English);
    assert!(before.ends_with("- Timer t must run out.\n    - Reverse T lever 1."), "{before}");
    let during =
        why(&drill(station, "T lever 1 reverse; wait 83s"), "T lever 2 reverse", Language::English);
    assert!(during.ends_with("- Wait 37 s for timer t."), "{during}");
}

#[test]
fn a_signal_that_does_not_clear_says_why() {
    let runner = drill(JUNCTION, &format!("points 1 lose; {SET_ROUTE}"));
    let notices =
        outline(&runner.station.notices(runner.now, Language::English), Language::English);
    let expected = "\
- Signal A does not clear.
  - Points 1 must be detected right, not unknown. The field client of points 1 is gone.";
    assert_eq!(notices, expected);
}
