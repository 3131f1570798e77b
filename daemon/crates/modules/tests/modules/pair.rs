//! One mishap at a time, on a network that is otherwise sound.

use std::time::Duration;

use seinhuis_interlocking::{Facet, Value};
use seinhuis_modules::{End, Memory, Trouble};
use seinhuis_traffic::join::Fault;

use crate::{GIVE, Module};

const START: Duration = Duration::ZERO;
/// Version 1, as the manual has it. Every later release has to understand this.
const SAMPLE: &str = r#"{"version":1,"session":"00000000000000e1-0","count":1,"hears":null,"paired":false,"block":"A","inbound":"idle","outbound":"idle","asks":false,"reported":false,"blank":true,"taken":false,"turn":0,"wants_turn":false}"#;

/// Passes messages until neither has news.
fn talk(west: &mut Module, east: &mut Module, now: Duration) {
    for _ in 0..20 {
        let to_east = west.poll(now).inspect(|it| east.end.handle_message(it, now));
        let to_west = east.poll(now).inspect(|it| west.end.handle_message(it, now));
        if to_east.or(to_west).is_none() {
            return;
        }
    }
    panic!("they never fall silent");
}

/// East has the first turn.
fn pair(block: &str) -> (Module, Module) {
    let (mut west, mut east) = (Module::new(0, block, 1), Module::new(1, block, 2));
    talk(&mut west, &mut east, START);
    assert_eq!([west.end.trouble(), east.end.trouble()], [None; 2]);
    (west, east)
}

#[test]
fn the_wire_format_stays_as_it_is() {
    let mut east = Module::new(1, "A", 0xe1);
    assert_eq!(east.topics.ours, "seinhuis/line/test/east/n/west/n");
    assert_eq!(String::from_utf8(east.poll(START).unwrap()).unwrap(), SAMPLE);
}

#[test]
fn what_is_no_message_is_named_and_changes_nothing() {
    for (text, trouble) in [
        ("ON".to_owned(), Trouble::Unreadable),
        (SAMPLE.replace("idle", "clear"), Trouble::Unreadable),
        (SAMPLE.replace("e1-0", &"e".repeat(80)), Trouble::Unreadable),
        (SAMPLE.to_owned() + &" ".repeat(1024), Trouble::Unreadable),
        (r#"{"version":2}"#.to_owned(), Trouble::Version(2)),
        (SAMPLE.replace('}', r#","later":1}"#), Trouble::Greeting),
    ] {
        let (mut alone, (mut paired, _)) = (Module::new(0, "A", 1), pair("A"));
        for module in [&mut alone, &mut paired] {
            module.end.handle_message(text.as_bytes(), START);
            module.poll(START);
        }
        assert_eq!([alone.end.trouble(), paired.end.trouble()], [Some(&trouble), None], "{text}");
    }
}

#[test]
fn the_turn_comes_to_the_end_that_tries_to_give() {
    let (mut west, mut east) = pair("A");
    assert!(!west.try_move(GIVE, START) && west.end.awaits_turn());
    talk(&mut west, &mut east, START);
    assert!(!east.try_move(GIVE, START) && west.try_move(GIVE, START));
    talk(&mut west, &mut east, START);
    assert!(east.may_send() && !east.end.awaits_turn());
}

#[test]
fn the_turn_comes_with_the_bell() {
    let (mut west, mut east) = pair("A");
    assert!(east.try_move("neighbour N ask", START));
    talk(&mut west, &mut east, START);
    assert_eq!(west.station.facet(west.neighbour, Facet::Asking), Some(Value::Asking));
    assert!(west.try_move(GIVE, START));
}

#[test]
fn silence_puts_the_line_out_of_order() {
    let (_, mut east) = pair("III");
    let later = Duration::from_secs(6);
    east.poll(later);
    assert_eq!(east.end.trouble(), Some(&Trouble::Silent));
    assert!(!east.try_move(GIVE, later));
}

#[test]
fn a_release_that_was_missed_in_a_restart_arrives_after_it() {
    let (mut west, mut east) = pair("A");
    assert!(east.try_move(GIVE, START));
    west.restart(3, START);
    talk(&mut west, &mut east, START);
    assert!(west.may_send());
}

#[test]
fn an_old_copy_of_the_state_does_not_take_a_release_again() {
    let (mut west, mut east) = pair("A");
    let copy = west.station.clone();
    assert!(east.try_move(GIVE, START));
    talk(&mut west, &mut east, START);
    west.station = copy;
    west.restart(3, START);
    talk(&mut west, &mut east, START + Duration::from_secs(1));
    assert_eq!([west.end.trouble(), east.end.trouble()], [Some(&Trouble::Forgotten); 2]);
    assert!(!west.may_send());

    east.reset(START);
    talk(&mut west, &mut east, START + Duration::from_secs(2));
    assert_eq!([west.end.trouble(), east.end.trouble()], [None; 2]);
}

#[test]
fn ends_that_do_not_fit_say_so() {
    let (mut west, mut east) = (Module::new(0, "A", 1), Module::new(1, "III", 2));
    talk(&mut west, &mut east, START);
    assert_eq!(west.end.trouble(), Some(&Trouble::Ends(Fault::OtherSystem)));
}

#[test]
fn a_twin_puts_the_line_out_of_order_and_late_messages_of_our_own_do_not() {
    let (mut west, _) = pair("A");
    let [one, two, three] = [1, 2, 3].map(Duration::from_secs);
    let mut other = End::new(&west.topics, Memory::Blank, 9);
    let [first, second, third] =
        [one, two, three].map(|at| other.poll_message(&west.station, west.neighbour, at).unwrap());
    let echo = west.poll(one).unwrap();
    for (message, now, trouble) in [
        (&echo, one, None),
        (&first, one, None),
        (&second, one, None),
        (&first, two, None),
        (&echo, two, None),
        (&third, three, Some(&Trouble::Twin)),
    ] {
        west.end.handle_own_topic(message, now);
        west.poll(now);
        assert_eq!(west.end.trouble(), trouble);
    }
}

#[test]
fn an_end_that_has_just_reached_the_broker_gives_the_other_a_moment() {
    let mut west = Module::new(0, "A", 1);
    west.end.handle_broker(Ok(()), START);
    for (seconds, trouble) in [(1, Trouble::Greeting), (2, Trouble::Silent)] {
        west.poll(Duration::from_secs(seconds));
        assert_eq!(west.end.trouble(), Some(&trouble));
    }
}

#[test]
fn a_garbled_message_frees_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut west, mut east) = pair("A");
    for second in 1..2_000 {
        let now = Duration::from_secs(second);
        let mut message = east.poll(now).unwrap();
        let at = random.usize(..message.len());
        match random.u8(..3) {
            0 => message.truncate(at),
            1 => message[at] = random.u8(..),
            _ => _ = message.splice(at..at, *b"9999999999999999999"),
        }
        west.end.handle_message(&message, now);
        talk(&mut west, &mut east, now);
        assert!(!west.may_send(), "{}", String::from_utf8_lossy(&message));
    }
}
