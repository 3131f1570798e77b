//! Short circuits, districts that are off, and command stations that die behind a working bus.

use super::{
    peer::{DccEx, Jmri, LocoNet, Slots},
    *,
};

const USB: Way = Way(DCC_EX.0, || Box::new(DccEx::usb()));
const DCC_EX_5_0: Way = Way(DCC_EX.0, || Box::new(DccEx::release("5.0.9")));
const MAST: &str = "'signal D1' = { id = 'IM5', as = 'mast' }";
const HEAD: &str = "'signal D1' = { number = 5, as = 'head' }";

fn short(bench: &mut Bench, has_begun: bool) {
    bench.railway.is_shorted = has_begun;
    bench.receive(bench.peers[0].short(has_begun));
}

fn count_sent(bench: &Bench, text: &str) -> usize {
    bench.sent.iter().filter(|it| String::from_utf8_lossy(it).contains(text)).count()
}

fn aspects(bench: &Bench) -> Vec<&str> {
    bench.railway.aspect_history.iter().map(|(_, aspect)| aspect.as_str()).collect()
}

#[test]
fn what_a_short_swallows_is_sent_again() {
    for way in [DCC_EX, USB, DCC_EX_5_0, Z21, LOCONET, JMRI] {
        let mut bench = Bench::cleared(way, &format!("{BOUND}\n'points 31' = {{ number = 9 }}"));
        short(&mut bench, true);
        bench.work("T lever 12 restore; T lever 4 reverse");
        bench.wait(20.0);
        bench.expect_link(true, "track power is off");
        bench.work("expect points 31 unknown; expect section sog unknown");
        assert!(!bench.shows_stop());
        short(&mut bench, false);
        bench.wait(5.0);
        assert!(bench.shows_stop() && bench.railway.outputs[&9]);
        bench.expect_link(true, "");
    }
}

#[test]
fn a_short_that_only_a_command_meets_is_seen() {
    for way in [DCC_EX, LOCONET] {
        let mut bench = Bench::cleared(way, BOUND);
        let commands = bench.railway.commands;
        bench.work("T lever 12 restore");
        // Whether or not that has gone at once, the next command meets dead rails.
        bench.wait(1.0);
        bench.work("T lever 12 reverse");
        bench.wait(1.0);
        bench.railway.is_shorted = true;
        bench.work("T lever 12 restore");
        while bench.railway.commands < commands + 3 {
            bench.wait(0.01);
        }
        bench.railway.is_shorted = false;
        assert!(!bench.shows_stop());
        bench.wait(3.0);
        assert!(bench.shows_stop());
    }
}

#[test]
fn a_link_that_starts_during_a_short_sees_its_end() {
    for way in [DCC_EX, USB, DCC_EX_5_0] {
        let mut bench = Bench::cold(way, BOUND);
        bench.railway.is_shorted = true;
        let mut bench = bench.started();
        bench.expect_link(true, "track A has a short circuit");
        short(&mut bench, false);
        bench.wait(60.0);
        bench.expect_link(true, "");
        bench.work("expect points 33 right; expect section sog vacant");
        assert!(count_sent(&bench, "<s>") <= 2, "every throttle hears the answer to this");
    }
}

#[test]
fn a_track_that_was_called_off_during_a_moment_of_overload_comes_back() {
    let mut bench = Bench::new(DCC_EX, BOUND);
    bench.receive(bench.peers[0].power(false));
    bench.wait(3.0);
    bench.expect_link(true, "");

    bench.sent.clear();
    bench.power(false);
    bench.wait(60.0);
    assert_eq!(count_sent(&bench, "<s>"), 1);
}

#[test]
fn a_detector_that_speaks_before_the_dead_rails_are_known_is_no_train_leaving() {
    for (way, is_inverted) in [DCC_EX, LOCONET].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let section =
            format!("'section sog' = {{ number = 12, hold = '0s', invert = {is_inverted} }}");
        let mut bench = Bench::new(way, &section);
        bench.sensor(SECTION, !is_inverted);
        bench.signal_box.reports.clear();
        bench.railway.is_shorted = true;
        bench.sensor(SECTION, is_inverted);
        bench.wait(3.0);
        assert_eq!(bench.signal_box.reports, ["section sog unknown"]);
    }
}

#[test]
fn an_overload_that_passes_spoils_only_the_command_that_it_meets() {
    let mut bench = Bench::cleared(USB, &format!("{BOUND}\n'points 31' = {{ number = 9 }}"));
    bench.work("T lever 4 reverse");
    while !bench.railway.outputs[&9] {
        bench.wait(0.01);
    }
    bench.railway.outputs.insert(9, false);
    bench.receive(vec!["<* TRACK A ALERT  1950mA *>\n<* TRACK A INVERT *>\n".into()]);
    bench.wait(3.0);
    assert!(bench.railway.outputs[&9]);
    bench.work("expect signal D1 clear");
}

#[test]
fn only_the_programming_track_on_means_that_the_main_track_is_off() {
    let mut bench = Bench::cleared(DCC_EX_5_0, BOUND);
    bench.railway.is_unpowered = true;
    bench.receive(vec!["<p1 PROG>\n".into()]);
    bench.expect_link(true, "track power is off");
    bench.railway.is_unpowered = false;
    bench.receive(vec!["<p1 MAIN>\n".into()]);
    bench.wait(3.0);
    bench.expect_link(true, "");
}

#[test]
fn every_district_that_feeds_the_layout_counts() {
    let on_c =
        || -> Box<dyn Dialect> { Box::new(DccEx::with_tracks(&["MAIN", "PROG", "MAIN"], 2)) };
    for (keys, counts) in [
        (DCC_EX.0, true),
        ("protocol = 'dcc-ex'\ntrack = 'a, C'", true),
        ("protocol = 'dcc-ex'\ntrack = 'A'", false),
    ] {
        let mut bench = Bench::new(Way(keys, on_c), BOUND);
        short(&mut bench, true);
        bench.wait(1.0);
        bench.expect_link(true, if counts { "track C has a short circuit" } else { "" });
        short(&mut bench, false);
        bench.power(false);
        bench.wait(3.0);
        bench.expect_link(true, if counts { "track C is switched off" } else { "" });
    }
    let bench = Bench::new(Way("protocol = 'dcc-ex'\ntrack = 'A D'", on_c), BOUND);
    bench.expect_link(true, "has no track D");
    for track in ["''", "'A, I'", "'AC'", "1"] {
        let file = format!("[link.main]\naddress = 'peer'\n{}\ntrack = {track}", DCC_EX.0);
        assert!(load(&file, &bench.signal_box).layout.is_none());
    }
}

#[test]
fn a_dcc_ex_that_is_too_old_says_so() {
    let bench = Bench::cleared(Way(DCC_EX.0, || Box::new(DccEx::release("4.1.6"))), BOUND);
    bench.expect_link(true, "before 5.0");
    let bench = Bench::new(DCC_EX_5_0, "'signal D1' = { number = 5, as = 'aspect' }");
    bench.expect_link(true, "aspects need DCC-EX 5.4");
}

#[test]
fn a_jmri_signal_put_to_stop_without_power_shows_stop_afterwards() {
    let plain = Way(JMRI.0, || Box::new(Jmri::with_aspects(&["Stop", "Clear"])));
    for (way, binding, stop) in [(JMRI, MAST, "Stop"), (plain, MAST, "Stop"), (JMRI, HEAD, "1")] {
        let mut bench = Bench::cleared(way, binding);
        bench.railway.aspect_history.clear();
        bench.power(false);
        bench.wait(5.0);
        bench.power(true);
        bench.wait(3.0);
        assert_eq!(aspects(&bench), [stop]);
        bench.expect_link(true, "");
    }
}

#[test]
fn a_stop_that_jmri_would_skip_is_repeated_by_way_of_a_dark_signal() {
    for (binding, expected) in [(MAST, ["Not Lit", "Stop"]), (HEAD, ["0", "1"])] {
        let mut bench = Bench::cleared(JMRI, binding);
        bench.railway.aspect_history.clear();
        bench.railway.is_unpowered = true;
        bench.work("T lever 12 restore");
        bench.wait(0.5);
        bench.power(false);
        bench.power(true);
        bench.wait(3.0);
        assert_eq!(aspects(&bench), expected);
        bench.expect_link(true, "");
    }
}

#[test]
fn a_stop_that_jmri_cannot_repeat_is_an_alarm() {
    let mut bench =
        Bench::cleared(Way(JMRI.0, || Box::new(Jmri::with_aspects(&["Stop", "Clear"]))), MAST);
    bench.railway.is_unpowered = true;
    bench.work("T lever 12 restore");
    bench.wait(0.5);
    bench.power(false);
    bench.power(true);
    bench.wait(5.0);
    assert!(bench.signal_box.alarms["signal D1"].contains("change its aspect in JMRI"));
    bench.railway.show(SIGNAL, "Clear");
    bench.receive(bench.peers[0].shown(SIGNAL, "Clear"));
    bench.wait(35.0);
    assert!(bench.railway.aspects[&SIGNAL] == "Stop" && bench.signal_box.alarms.is_empty());
}

#[test]
fn an_echo_does_not_keep_a_loconet_up() {
    for way in [LOCONET, LBSERVER] {
        let mut bench = Bench::cleared(way, BOUND);
        bench.sensor(SECTION, true);
        bench.signal_box.reports.clear();
        bench.railway.is_station_dead = true;
        bench.sensor(SECTION, false);
        bench.wait(4.1);
        assert!(!bench.signal_box.link.up);
        assert!(!bench.signal_box.reports.contains(&"section sog vacant".to_owned()));
    }
}

#[test]
fn a_loconet_station_that_was_away_gets_everything_again() {
    let mut bench = Bench::new(Way("protocol = 'loconet'\ntimeout = '20s'", LBSERVER.1), BOUND);
    bench.railway.is_station_dead = true;
    bench.wait(3.5);
    bench.railway.is_station_dead = false;
    bench.railway.outputs.clear();
    bench.wait(5.0);
    assert!(bench.shows_stop() && !bench.railway.outputs[&POINTS]);
}

#[test]
fn a_loconet_without_a_command_station_has_to_be_declared() {
    let nobody = || -> Box<dyn Dialect> { Box::new(LocoNet::with_slots(Slots::Nobody)) };
    Bench::new(Way(LOCONET.0, nobody), BOUND).expect_link(false, "command-station = false");
    let keys = "protocol = 'loconet'\nframing = 'binary'\ncommand-station = false";
    Bench::cleared(Way(keys, nobody), BOUND).expect_link(true, "");
}

#[test]
fn loconet_power_is_read_without_slot_0() {
    let peers: [fn() -> Box<dyn Dialect>; 2] = [
        || Box::new(LocoNet::with_slots(Slots::RefusesZero)),
        || Box::new(LocoNet::with_slots(Slots::IgnoresZero)),
    ];
    for peer in peers {
        let mut bench = Bench::cold(Way(LOCONET.0, peer), BOUND);
        bench.railway.is_unpowered = true;
        bench.started().expect_link(true, "track power is off");
    }
    let no_slots = Way(LOCONET.0, || Box::new(LocoNet::with_slots(Slots::RefusesAll)));
    let mut bench = Bench::cleared(no_slots, BOUND);
    bench.receive(LocoNet::binary().slot(123, false));
    bench.expect_link(true, "");
    bench.receive(LocoNet::binary().slot(119, false));
    bench.expect_link(true, "track power is off");
}
