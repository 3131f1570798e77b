use seinhuis_proof::Property::Block;

use crate::{assert_proved, assert_undecided, assert_unsafe, edited};

/// The end of a single line with block A. It is safe as it stands.
const TERMINUS: &str = r#"
[post.T]
lever.A = { works = "signal A" }
lever.B = { works = "signal B", locks = "lever A normal" }
lever.spare = {}
window = { 1 = {}, 2 = {}, 3 = {}, 9 = { normal = "free" } }
catch.1b = { freed-by = "section s passed" }
[neighbour.N]
block = "A"
send = "T window 2"
exits = "T lever B"
release = "T window 3"
receive = "T window 1"
catch = "T catch 1b"
[signal]
A = {}
B = {}
[section.s]
[track]
1.plan = ["line N at 0,0", "signal A >", "section s", "signal B <", "buffer at 20,0"]
"#;

fn with_back_door(to: &str) -> String {
    edited(TERMINUS, &[("9 = { ", &format!("9 = {{ frees = {to}, "))])
}

#[test]
fn a_sound_block_is_proved() {
    assert!(
        assert_proved(TERMINUS).outcomes.iter().any(|it| it.property == Block && it.claims > 5)
    );
}

#[test]
fn an_exit_signal_that_is_not_in_exits() {
    let station = edited(TERMINUS, &[("T lever B", "T lever spare")]);
    let drill = assert_unsafe(&station, Block, "has not given the line");
    assert_eq!(drill, "T lever B reverse; expect signal B clear; expect neighbour N free");
}

#[test]
fn a_signal_that_can_be_worked_again_behind_its_exit_lever() {
    let station = edited(TERMINUS, &[("B = {}", "B = { when = 'T lever spare reversed' }")]);
    assert_unsafe(&station, Block, "clear for a second train");
}

#[test]
fn a_window_that_frees_the_block_by_the_back_door() {
    assert_unsafe(&with_back_door("'window 2'"), Block, "signal B is off");
    assert_unsafe(&with_back_door("'window 3'"), Block, "neighbour N");
    assert_unsafe(&with_back_door("'window 1'"), Block, "may still send a train");
    assert_unsafe(&with_back_door("'catch 1b'"), Block, "no section has seen it");
    let behind_a_train = with_back_door("'window 3 when neighbour N approaching'");
    assert_unsafe(&behind_a_train, Block, "again while a train from there is on it");
}

#[test]
fn the_double_track_block_does_not_guard_a_single_line() {
    let station = edited(TERMINUS, &[(r#"block = "A""#, r#"block = "III""#)]);
    assert_unsafe(&station, Block, "in both directions at once");
}

#[test]
fn a_block_without_a_catch_has_to_rely_on_the_signalman() {
    let station = edited(TERMINUS, &[(r#"catch = "T catch 1b""#, "")]);
    assert_unsafe(&station, Block, "no section has seen it");
    let declared =
        format!("{station}[reliance.tail]\nlabel = 'T sees the tail lamp.'\nwatches = 'n'");
    assert_eq!(assert_proved(&declared).relies_on.len(), 1);
}

#[test]
fn a_misspelt_line_hides_no_block() {
    let station = edited(TERMINUS, &[("line N at", "line North at")]);
    assert_undecided(&station, Block, "the line to neighbour N");
}
