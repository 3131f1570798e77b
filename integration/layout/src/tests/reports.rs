//! What peers say of themselves and of their outputs: restarts, and turnouts that report.

use super::{
    peer::{DccEx, LocoNet},
    *,
};

const LIBRARY: Way = Way(Z21.0, || Box::new(peer::Z21::library()));

#[test]
fn flags_that_a_z21_adds_are_left_alone() {
    let mut bench = Bench::cleared(LIBRARY, BOUND);
    bench.wait(20.0);
    assert_eq!(bench.sent.iter().filter(|it| it[2] == 0x50).count(), 1);
}

#[test]
fn a_peer_that_restarts_is_no_handheld() {
    let usb = Way(DCC_EX.0, || Box::new(DccEx::usb()));
    for (way, sort) in
        [(usb, "turnout"), (Z21, "accessory"), (LIBRARY, "accessory"), (JMRI, "turnout")]
    {
        let mut bench = Bench::new(way, &BOUND.replace("257", &format!("257, as = '{sort}'")));
        bench.railway.forget();
        bench.railway.history.clear();
        bench.peers[0] = way.1();
        bench.receive(bench.peers[0].started());
        if way.0 == JMRI.0 {
            bench.disconnect();
            bench.connect();
        }
        bench.wait(10.0);
        assert_eq!(bench.railway.history, [(SIGNAL, bench.peers[0].stop()), (POINTS, false)]);
        bench.work("expect points 33 right");
        assert!(bench.signal_box.alarms.is_empty());
    }
}

#[test]
fn a_dcc_ex_that_restarts_without_a_word_is_no_handheld() {
    let mut bench = Bench::new(DCC_EX, &BOUND.replace("257", "257, as = 'turnout'"));
    bench.railway.forget();
    bench.power(false);
    bench.wait(5.0);
    bench.power(true);
    bench.wait(3.0);
    bench.work("expect points 33 right");
    assert_eq!(bench.railway.believed(POINTS), Some(false));
}

#[test]
fn jmri_gets_everything_as_soon_as_it_has_loaded_its_tables() {
    let mut bench = Bench::cold(JMRI, BOUND);
    bench.railway.is_loading = true;
    let mut bench = bench.started();
    bench.railway.is_loading = false;
    bench.wait(7.0);
    bench.work("expect points 33 right");
    bench.expect_link(true, "");
}

#[test]
fn a_jmri_that_is_too_old_says_so() {
    let mut bench = Bench::new(JMRI, BOUND);
    for (version, detail) in [("4.1", "too old"), ("5.4.0", "")] {
        bench.receive(vec![format!(r#"{{"type":"hello","data":{{"json":"{version}"}}}}"#).into()]);
        bench.expect_link(true, detail);
    }
}

#[test]
fn a_garbled_report_is_made_good() {
    let mut bench = Bench::cleared(DCC_EX, &BOUND.replace("257", "257, as = 'turnout'"));
    bench.railway.outputs.insert(POINTS, false);
    bench.wait(2.0);
    bench.work("expect signal D1 stop");

    let mut bench = Bench::new(LOCONET, BOUND);
    bench.railway.sensors.insert(SECTION, true);
    let mut report = bench.peers[0].sensor(SECTION, &bench.railway);
    report[0].pop();
    bench.receive(report);
    bench.wait(15.0);
    bench.work("expect section sog occupied");
}

/// The bits of OPC_SW_REP.
const CLOSED_CONTACT: [u8; 2] = [0x60, 0x70];
const THROWN_CONTACT: [u8; 2] = [0x40, 0x50];
const NO_OUTPUT: u8 = 0x00;
const THROWN_OUTPUT: u8 = 0x10;
const CLOSED_OUTPUT: u8 = 0x20;

fn report(bench: &mut Bench, bits: u8) {
    bench.receive(LocoNet::binary().frame(&[0xB1, 0x00, 0x02 | bits]));
}

#[test]
fn a_loconet_turnout_that_reports_another_position_puts_the_signal_back() {
    let moves: [&[u8]; 3] =
        [&[CLOSED_OUTPUT], &[CLOSED_CONTACT[1]], &[THROWN_CONTACT[1], THROWN_CONTACT[0]]];
    for reports in moves {
        let mut bench = Bench::cleared(LOCONET, BOUND);
        report(&mut bench, THROWN_OUTPUT);
        report(&mut bench, NO_OUTPUT);
        bench.work("expect signal D1 clear");
        reports.iter().for_each(|bits| report(&mut bench, *bits));
        bench.work("expect signal D1 stop");
    }
}

#[test]
fn a_loconet_turnout_can_measure_its_position() {
    let two_contacts = [THROWN_CONTACT[0], CLOSED_CONTACT[1], CLOSED_CONTACT[0], THROWN_CONTACT[1]];
    let outputs = [NO_OUTPUT, CLOSED_OUTPUT, NO_OUTPUT, THROWN_OUTPUT];
    for [first, closed, leaving, thrown] in [two_contacts, outputs] {
        let mut bench = Bench::new(LOCONET, "'points 33' = { number = 257, feedback = true }");
        bench.work("expect points 33 unknown");
        report(&mut bench, first);
        report(&mut bench, closed);
        bench.work("expect points 33 right; T lever 10 reverse");
        bench.wait(0.5);
        report(&mut bench, leaving);
        bench.wait(2.0);
        bench.work("expect points 33 moving");
        report(&mut bench, thrown);
        bench.work("expect points 33 left");
    }
}
