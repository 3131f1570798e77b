use seinhuis_traffic::{NewTrain, Order, Rejection, TrainState};

use crate::{Yard, from, on};

/// Nothing is locked, so that everything can go wrong. `in` is 400 m, with the signals half way.
const YARD: &str = r#"
format = 1
name = "Yard"
[post.T]
lever.1.works = "points 1"
lever.2.works = "signal A"
lever.3.works = "signal B"
lever.4.works = "signal R"
window.w.freed-by = ["section s passed", "section p passed"]
[points.1]
normal = "left"
at = [16, 0]
section = "p"
[signal]
A = {}
B.on-sight = "always"
R.type = "shunt"
[section]
s = {}
p = {}
[bridge.b]
[crossing.c]
interlocked = true
[track]
in.plan = ["line West at 0,0", "signal A, B > at 8,0", "section s", "at 12,0", "points 1 toe"]
1.plan = ["points 1 left", "signal R < at 18,0", "stop > at 32,0", "buffer at 40,0"]
2.plan = ["points 1 right", "at 16,4", "crossing c at 20,4", "bridge b at 24,4", "line East at 36,4"]
"#;

/// 10 m/s, and 100 m long.
fn timed(mut train: NewTrain) -> NewTrain {
    train.kilometres_per_hour = Some(36.0);
    train
}

/// With a train standing at the signals.
fn yard() -> Yard {
    let mut yard = Yard::new(YARD);
    yard.add(timed(from("west")));
    yard.work("wait 1m");
    yard
}

#[test]
fn a_train_stops_at_a_signal_and_then_nothing_is_due() {
    let mut yard = yard();
    assert_eq!(yard.trains(), "Train 1 stands on track in at signal A.");
    assert_eq!(yard.covers("1"), "in:100-200");
    assert_eq!(yard.traffic.next_deadline(), None);
    yard.work("expect normal");
}

#[test]
fn sections_are_occupied_from_head_to_tail_to_the_millisecond() {
    let mut yard = yard();
    yard.work(
        "T lever 2 reverse; expect section s occupied
         wait 19.999s; expect section s occupied; expect section p vacant; expect T window w blocked
         wait 1ms; expect section s vacant; expect section p occupied; expect T window w free
         wait 5s",
    );
    assert_eq!(yard.covers("1"), "in:350-400 1:0-50");
    yard.work("wait 4.999s; expect section p occupied; wait 1ms; expect section p vacant");
}

#[test]
fn a_train_follows_the_points_and_leaves_by_the_line() {
    let mut yard = yard();
    yard.work("T lever 1 reverse; crossing c close; T lever 2 reverse; wait 2m");
    assert_eq!(yard.trains(), "");
    assert_eq!(yard.traffic.poll_departure().unwrap().line, "East");
    assert_eq!(yard.incidents(), [""; 0]);
}

#[test]
fn orders_take_a_train_past_a_stop_mark_to_the_buffer_and_back() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; wait 2m; T lever 2 restore");
    assert_eq!(yard.covers("1"), "1:300-400");
    yard.order("1", Order::Go);
    yard.work("wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at the buffer.");
    assert!(matches!(yard.traffic.order("1", Order::Go), Err(Rejection::Refused(_))));
    yard.order("1", Order::Turn);
    yard.work("wait 1m");
    assert_eq!(yard.covers("1"), "1:600-500");
    yard.order("1", Order::Go);
    yard.work("wait 2m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at signal R.");
    yard.work("T lever 1 reverse; T lever 4 reverse; wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at points 1.");
    yard.work("T lever 1 restore; wait 2m");
    assert_eq!(yard.traffic.poll_departure().unwrap().line, "West");
}

#[test]
fn only_the_order_to_pass_passes_a_signal_at_stop() {
    let mut yard = yard();
    assert!(matches!(yard.traffic.order("1", Order::Go), Err(Rejection::Refused(_))));
    yard.order("1", Order::Pass);
    assert_eq!(yard.trains(), "Train 1 runs on sight on track in.");
}

#[test]
fn a_held_train_does_not_take_a_clear_signal() {
    let mut yard = yard();
    yard.order("1", Order::Stop);
    yard.work("T lever 2 reverse; wait 1m; expect section s vacant");
    yard.order("1", Order::Go);
    assert_eq!(yard.traffic.trains()[0].metres_per_second(), 10.0);
}

#[test]
fn a_clear_signal_onto_an_occupied_track_is_a_collision() {
    let mut yard = yard();
    yard.add(on("1", "right"));
    yard.work("T lever 2 reverse; wait 2m");
    assert_eq!(yard.incidents(), ["collision"]);
    assert!(yard.traffic.trains().iter().all(|it| it.state() == TrainState::Wrecked));
    assert!(yard.traffic.order("1", Order::Go).is_err());
}

#[test]
fn on_sight_a_train_stops_short_of_another_and_follows_it() {
    let mut yard = yard();
    yard.add(on("1", "right"));
    yard.work("T lever 3 reverse; wait 2m");
    assert_eq!(yard.covers("1"), "1:190-290");
    yard.order("2", Order::Go);
    yard.work("wait 2m");
    assert_eq!([yard.covers("1"), yard.covers("2")], ["1:300-400", "1:500-600"]);
    assert_eq!(yard.incidents(), [""; 0]);
}

#[test]
fn the_next_train_enters_only_when_the_first_is_past_the_signal() {
    let mut yard = yard();
    yard.add(from("West"));
    yard.work("wait 5m; T lever 2 reverse; T lever 2 restore; wait 9s");
    assert_eq!(yard.traffic.trains()[1].state(), TrainState::Offered);
    yard.work("wait 1m");
    assert_eq!(yard.covers("2"), "in:100-200");
}

#[test]
fn points_that_move_under_a_train_derail_it() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; wait 25s; T lever 1 reverse; wait 1m; expect section p occupied");
    assert_eq!(yard.incidents(), ["derailment"]);
}

#[test]
fn a_signal_over_trailing_points_that_lie_wrong_is_a_run_through() {
    let text = YARD.replace("R.type = \"shunt\"", "R = {}");
    let mut yard = Yard::new(&text);
    yard.add(on("1", "R"));
    yard.work("T lever 1 reverse; T lever 4 reverse; wait 1m");
    assert_eq!(yard.incidents(), ["run-through"]);
}

#[test]
fn an_open_crossing_and_an_open_bridge_under_a_signal_are_reported_once() {
    let mut yard = yard();
    yard.work("T lever 1 reverse; bridge b open; T lever 2 reverse; wait 5m");
    assert_eq!(yard.incidents(), ["open-crossing", "open-bridge"]);
    assert_eq!(yard.trains(), "Train 1 stands on track 2 at bridge b.");
    yard.work("bridge b close; wait 1s; bridge b open");
    assert_eq!(yard.incidents()[2..], ["derailment"]);
}

#[test]
fn trains_meet_on_a_diamond() {
    let mut yard = Yard::new(
        "format = 1\nname = 'X'\n[signal]\nA.when = 'always'\nB.when = 'always'\n[track]
         a.plan = ['line W at 0,4', 'signal A >', 'diamond x at 4,4', 'line E at 8,4']
         b.plan = ['line N at 4,0', 'signal B >', 'diamond x at 4,4', 'line S at 4,8']",
    );
    yard.add(from("W"));
    yard.work("wait 2s");
    yard.add(from("N"));
    yard.work("wait 1m");
    assert_eq!(yard.incidents(), ["collision"]);
}

#[test]
fn a_train_follows_what_is_detected_and_waits_for_what_is_unknown() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; points 1 claim; wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track in at points 1.");
    yard.work("crossing c close; points 1 report-right; wait 15s");
    assert_eq!(yard.covers("1"), "2:50-150");
}

#[test]
fn a_claimed_section_is_left_to_its_client() {
    let mut yard = yard();
    yard.work(
        "section s claim; section s report-vacant; T lever 2 reverse; wait 5s
         expect section s vacant; section s report-occupied; wait 2m; expect section s occupied",
    );
}

#[test]
fn removing_a_train_is_no_passage() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; wait 5s; expect section s occupied");
    yard.order("1", Order::Remove);
    yard.work(
        "expect section s vacant; expect T window w blocked; T lever 2 restore; expect normal",
    );
}

#[test]
fn an_unchanged_plan_leaves_a_running_train_as_it_was() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; wait 25s");
    yard.edit(&YARD.replace("[signal]", "[relay.new]\nwhen = 'never'\n[signal]"));
    assert_eq!(yard.covers("1"), "in:350-400 1:0-50");
    yard.work("expect section p occupied; wait 5s; expect section p vacant");
}

#[test]
fn an_edit_never_puts_a_train_past_its_signal() {
    let mut yard = yard();
    yard.edit(&YARD.replace("B > at 8,0", "B > at 6,0"));
    yard.work("wait 1m");
    assert_eq!(yard.covers("1"), "in:50-150");
}

#[test]
fn a_train_whose_track_is_gone_is_reported_and_releases_nothing() {
    let mut yard = yard();
    yard.work("T lever 2 reverse; wait 5s; T lever 2 restore");
    yard.edit(&YARD.replace("in.plan", "other.plan"));
    assert_eq!(yard.incidents(), ["lost-in-reload"]);
    yard.work("expect normal");
}

#[test]
fn bad_requests_say_what_there_is() {
    let mut yard = yard();
    let mut fault = |change: fn(&mut NewTrain), mut train| {
        change(&mut train);
        match yard.traffic.add(&train).unwrap_err() {
            Rejection::Invalid(message) => message,
            Rejection::Refused(text) => text.english.to_string(),
        }
    };
    assert_eq!(fault(|_| (), from("Wets")), "there is no line `Wets`; did you mean `West`?");
    assert!(fault(|_| (), on("1", "A")).ends_with("right, left, R"));
    assert!(fault(|it| it.length_metres = Some(f32::NAN), from("West")).contains("1 to 2000"));
    assert!(fault(|it| it.length_metres = Some(401.0), on("1", "right")).contains("no room"));
    assert!(fault(|it| it.name = Some("1".into()), from("West")).contains("already"));
    assert!(fault(|it| it.name = Some("a\nb".into()), from("West")).contains("one word"));
    assert!(fault(|it| it.wish.track = Some("9".into()), from("West")).contains("no track `9`"));
    assert_eq!((0..100).filter(|_| yard.traffic.add(&from("West")).is_ok()).count(), 63);
}
