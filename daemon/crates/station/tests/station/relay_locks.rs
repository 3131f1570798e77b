//! A relay can pick up while what it locks does not hold yet.

use crate::drill;

fn locking(locks: &str) -> String {
    format!(
        "crossing.X = {{}}
        bridge.B.normal = 'open'
        points.1 = {{ normal = 'left', travel = '3s' }}
        points.2 = {{ normal = 'left' }}
        relay.r = {{ when = 'button b held', locks = '{locks}' }}
        [post.T]
        button.b.switch = true
        lever.1 = {{}}
        lever.2.works = 'points 2'
        crank.3 = {{ left = {{}}, right = {{}} }}"
    )
}

#[test]
fn what_a_relay_locks_can_be_brought_about_and_then_not_undone() {
    for (locks, towards, away) in [
        ("crossing X closed", "crossing X close", "crossing X open"),
        ("bridge B closed", "bridge B close", "bridge B open"),
        ("points 1 right", "points 1 right", "points 1 left"),
        ("points 2 right", "T lever 2 reverse", "T lever 2 restore"),
        ("lever 1 reversed", "T lever 1 reverse", "T lever 1 restore"),
    ] {
        let lines =
            format!("T button b hold; {towards}; refuse {away}; T button b release; {away}");
        drill(&locking(locks), &lines);
    }
}

#[test]
fn a_two_way_crank_gets_there_by_way_of_normal() {
    let lines = "T crank 3 right; T button b hold; T crank 3 restore; T crank 3 left";
    drill(&locking("crank 3 left"), &format!("{lines}; refuse T crank 3 restore"));
}

#[test]
fn a_choice_that_takes_two_moves_can_be_met() {
    let station = locking("(lever 1 reversed and crossing X closed) or crank 3 left");
    let lines = "T button b hold; T lever 1 reverse; crossing X close; refuse crossing X open";
    drill(&station, &format!("{lines}; T crank 3 left; crossing X open"));
}
