//! The ways in which the field can be wired.

use super::*;

const ON_SIGHT: &str = "format = 1\nname = 'Halt'
    [post.T.lever.1]\nworks = 'signal A'
    [post.T.button.z]\nswitch = true
    [signal.A]\non-sight = 'T button z held'";

#[test]
fn polarity_is_for_each_item_and_the_offset_for_each_link() {
    let way = Way("protocol = 'z21'\noffset = 4\ninput-offset = -2", Z21.1);
    let mut bench = Bench::new(way, "'points 33' = { number = 1, invert = true }\n'points 31' = { number = 2 }
        'section sog' = { number = 12, invert = true }\n'section spv' = { number = 302, as = 'loconet' }");
    assert_eq!(bench.railway.outputs, [(5, true), (6, false)].into());
    bench.work("expect points 33 right; expect points 31 left; expect section sog occupied; expect section spv unknown");
    bench.sensor(10, true);
    bench.sensor(300, true);
    bench.wait(2.0);
    bench.work("expect section sog vacant; expect section spv occupied");
}

#[test]
fn points_without_contacts_take_their_travel_time_also_when_put_straight_back() {
    let mut bench = Bench::new(DCC_EX, "'points 33' = { number = 1, travel = '3s' }");
    bench.work("T lever 10 reverse; T lever 10 restore");
    bench.wait(2.9);
    bench.work("expect points 33 moving");
    bench.wait(1.0);
    bench.work("expect points 33 right");
}

#[test]
fn one_contact_proves_one_end_and_two_made_at_once_prove_nothing() {
    let mut bench = Bench::new(
        DCC_EX,
        "'points 33' = { number = 1, left = 21 }\n'points 31' = { left = 22, right = 23 }",
    );
    bench.work("expect points 33 right; expect points 31 moving; T lever 10 reverse");
    bench.wait(5.0);
    bench.work("expect points 33 moving");
    [21, 22].into_iter().for_each(|it| bench.sensor(it, true));
    bench.work("expect points 33 left; expect points 31 left");
    bench.sensor(23, true);
    bench.work("expect points 31 unknown");
}

#[test]
fn a_section_is_vacant_only_when_all_its_detectors_are() {
    let mut bench = Bench::new(DCC_EX, "'section sog' = { number = [12, 13, 99], hold = '0s' }");
    bench.work("expect section sog unknown");
    bench.sensor(12, true);
    bench.work("expect section sog occupied");
    [(99, false), (13, true), (12, false)].into_iter().for_each(|it| bench.sensor(it.0, it.1));
    bench.work("expect section sog occupied");
    bench.sensor(13, false);
    bench.work("expect section sog vacant");
}

#[test]
fn a_crossing_is_an_output_and_the_signal_waits_for_it() {
    let mut bench = Bench::new(DCC_EX, "'crossing Elkenraderweg' = { number = 3, closed = 21 }");
    bench.work("expect crossing Elkenraderweg open; T crossing Elkenraderweg close");
    bench.wait(9.0);
    assert!(bench.railway.outputs[&3]);
    bench.work("expect crossing Elkenraderweg closing");
    bench.sensor(21, true);
    bench.work("expect crossing Elkenraderweg closed");
}

#[test]
fn stop_goes_ahead_of_points_that_wait() {
    let mut bench = Bench::cleared(Z21, &format!("{BOUND}\n'points 31' = {{ number = 9 }}"));
    bench.railway.history.clear();
    bench.work("T lever 4 reverse; T lever 4 restore; T lever 12 restore");
    bench.wait(1.0);
    let history = &bench.railway.history;
    assert_eq!(history[history.len() - 2..], [(SIGNAL, true), (9, false)]);
}

#[test]
fn on_sight_is_never_reached_or_left_by_way_of_clear() {
    let bindings = "'signal A' = { outputs = { stop = [], clear = 5, on-sight = [5, 6] } }";
    let mut bench = Bench::cold_at(ON_SIGHT, DCC_EX, bindings).started();
    bench.railway.history.clear();
    for lines in
        ["T button z hold; T lever 1 reverse; expect signal A on-sight", "T lever 1 restore"]
    {
        bench.work(lines);
        bench.wait(1.0);
    }
    assert_eq!(bench.railway.history, [(6, true), (5, true), (5, false), (6, false)]);
}

#[test]
fn a_stop_that_partly_fails_does_what_helps_and_never_ends_as_clear() {
    let bindings = "'signal A' = { outputs = { stop = 4, clear = 5, on-sight = [5, 6] } }";
    for (refused, sent) in [(&[4][..], &[(5, false)][..]), (&[4, 5], &[])] {
        let mut bench = Bench::cold_at(ON_SIGHT, DCC_EX, bindings).started();
        bench.work("T button z hold; T lever 1 reverse");
        bench.wait(1.0);
        bench.railway.history.clear();
        bench.railway.refusals.extend(refused.iter().map(|it| (*it, u32::MAX)));
        bench.work("T lever 1 restore");
        bench.wait(10.0);
        assert_eq!(bench.railway.history, sent);
    }
}

#[test]
fn one_output_shows_stop_for_on_sight() {
    let mut bench = Bench::cold_at(ON_SIGHT, DCC_EX, "'signal A' = { number = 5 }").started();
    bench.work("T button z hold; T lever 1 reverse; expect signal A on-sight");
    bench.wait(1.0);
    assert!(bench.shows_stop());
}

#[test]
fn commands_are_sent_as_written() {
    let bench = Bench::cleared(
        DCC_EX,
        "'signal D1' = { send = { stop = '5 off', clear = ['6 OFF', '5 on'] } }",
    );
    assert_eq!(bench.railway.history, [(5, false), (6, false), (5, true)]);
}

#[test]
fn aspects_have_defaults_that_the_file_can_replace() {
    let bench = Bench::new(
        DCC_EX,
        "'signal D1' = { number = 5, aspects = { stop = 7 } }\n'signal Dv' = { number = 6, as = 'aspect' }",
    );
    assert!(
        ["<A 5 7><JI><#>", "<A 6 9><JI><#>"]
            .iter()
            .all(|it| bench.sent.contains(&it.as_bytes().to_vec()))
    );
}

#[test]
fn a_derailer_is_thrown_like_points() {
    let station = "format = 1\nname = 'Siding'\n[derailer.St]";
    let mut bench = Bench::cold_at(station, DCC_EX, "'derailer St' = { number = 3 }").started();
    bench.work("expect derailer St on; derailer St off; expect derailer St moving");
    bench.wait(2.0);
    assert!(bench.railway.outputs[&3]);
    bench.work("expect derailer St off");
}
