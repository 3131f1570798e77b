//! What goes wrong on layouts, for each protocol that it can happen to.

use super::*;

const WITH_POWER: [Way; 5] = [DCC_EX, Z21, LBSERVER, LOCONET, JMRI];
const WITH_COILS: [Way; 3] = [Z21, LBSERVER, LOCONET];

#[test]
fn inputs_that_are_never_reported_stay_unknown_and_hold_the_signal() {
    for way in ALL {
        let mut bench = Bench::cold(way, BOUND);
        bench.railway.sensors.clear();
        let mut bench = bench.started();
        bench.work(SET_ROUTE);
        bench.wait(10.0);
        bench.work("expect points 33 left; expect section sog unknown; expect signal D1 stop");
        assert!(bench.shows_stop());
        bench.expect_link(true, "12 (section sog)");
    }
}

#[test]
fn a_peer_that_is_silent_counts_as_down() {
    for way in ALL {
        let mut bench = Bench::cold(way, BOUND);
        bench.is_mute = true;
        let bench = bench.started();
        bench.expect_link(false, "no answer");
        assert_eq!(bench.railway.commands, 0);

        let mut bench = Bench::cleared(way, BOUND);
        bench.is_mute = true;
        bench.wait(4.1);
        bench.expect_link(false, "no answer");
        bench.work("expect signal D1 stop; expect points 33 unknown; expect section sog unknown");
    }
}

#[test]
fn points_commanded_without_power_are_not_detected_and_are_sent_again() {
    for way in WITH_POWER {
        let mut bench = Bench::cold(way, BOUND);
        bench.railway.is_unpowered = true;
        let mut bench = bench.started();
        bench.work("T lever 10 reverse");
        bench.wait(10.0);
        bench.work("expect points 33 unknown");
        bench.expect_link(true, "track power is off");
        bench.power(true);
        bench.wait(0.9);
        bench.work("expect points 33 moving");
        bench.wait(3.0);
        assert!(bench.railway.outputs[&POINTS] && bench.shows_stop());
        bench.work("expect points 33 left");
        bench.expect_link(true, "");
    }
}

#[test]
fn a_short_circuit_is_not_a_train_leaving() {
    for way in WITH_POWER {
        let mut bench = departing(way);
        bench.sensor(SECTION, true);
        bench.power(false);
        bench.sensor(SECTION, false);
        bench.wait(10.0);
        bench.power(true);
        bench.wait(0.5);
        bench.sensor(SECTION, true);
        bench.work("expect T window 8 blocked");
        bench.sensor(SECTION, false);
        bench.wait(2.0);
        bench.work("expect T window 8 free");
    }
}

const LAMPS: &str = "'signal D1' = { outputs = { stop = [5, 6], clear = 7 } }";

#[test]
fn a_refused_output_of_an_aspect_is_retried_before_the_next() {
    for way in ALL {
        let mut bench = Bench::cleared(way, LAMPS);
        bench.railway.history.clear();
        bench.railway.refusals.insert(5, 2);
        bench.work("T lever 12 restore");
        bench.wait(5.0);
        assert_eq!(bench.railway.history, [(5, true), (6, true), (7, false)]);

        bench.railway.history.clear();
        bench.railway.refusals.insert(7, u32::MAX);
        bench.work("T lever 12 reverse");
        bench.wait(10.0);
        assert!(bench.railway.history.iter().all(|(_, is_lit)| *is_lit), "red went out");
        bench.work("expect signal D1 stop");
        assert!(bench.signal_box.alarms["signal D1"].contains("cannot be set"));
    }
}

#[test]
fn a_coil_is_released_without_a_reply_at_shutdown_and_after_an_outage() {
    let mid_pulse = |way| {
        let mut bench = Bench::cleared(way, &format!("{BOUND}\n'points 31' = {{ number = 9 }}"));
        bench.work("T lever 4 reverse");
        while bench.railway.energised.is_empty() {
            bench.wait(0.01);
        }
        bench
    };
    for way in WITH_COILS {
        let mut bench = Bench::new(way, BOUND);
        bench.is_mute = true;
        bench.work("T lever 10 reverse");
        bench.wait(0.2);
        assert!(bench.railway.outputs[&POINTS] && bench.railway.energised.is_empty());

        let mut bench = mid_pulse(way);
        bench.engine.wind_down();
        bench.settle();
        while bench.engine.drivers[0].is_busy() {
            bench.wait(0.01);
        }
        assert!(bench.railway.energised.is_empty() && bench.shows_stop());

        let mut bench = mid_pulse(way);
        bench.engine.drivers[0].leave();
        bench.settle();
        assert!(bench.railway.energised.is_empty());

        let mut bench = mid_pulse(way);
        bench.disconnect();
        bench.connect();
        assert!(!bench.railway.energised.contains(&9));
    }
}

#[test]
fn retries_are_bounded_and_the_user_is_told() {
    for way in ALL {
        // D1 is left out, because points wait for a signal over them that cannot be put to stop.
        let mut bench = Bench::cold(way, &BOUND.replace("D1", "Dv"));
        bench.railway.refusals = [(POINTS, u32::MAX), (SIGNAL, u32::MAX)].into();
        let mut bench = bench.started();
        bench.wait(20.0);
        assert_eq!(bench.railway.commands, 6);
        bench.expect_link(true, "cannot set");
        bench.work("expect points 33 unknown");
        assert_eq!(bench.signal_box.alarms.len(), 2);

        bench.wait(30.0);
        assert_eq!(bench.railway.commands, 8);
        bench.railway.refusals.clear();
        bench.wait(35.0);
        bench.expect_link(true, "");
        bench.work("expect points 33 right");
        assert!(bench.signal_box.alarms.is_empty());
    }
}

#[test]
fn inputs_before_or_after_the_claim_give_the_same() {
    for (way, is_link_first) in ALL.into_iter().flat_map(|way| [(way, true), (way, false)]) {
        let mut bench = Bench::cold(way, &format!("{BOUND}\n'T lever 7' = {{ number = 20 }}"));
        bench.railway.sensors.extend([(SECTION, true), (20, true)]);
        let steps: [fn(&mut Bench); 2] = [Bench::attach, Bench::connect];
        for step in if is_link_first { [steps[1], steps[0]] } else { steps } {
            step(&mut bench);
            bench.wait(6.0);
        }
        bench.work("expect section sog occupied; expect points 33 right; expect T lever 7 normal");
        assert_eq!(Vec::from_iter(bench.signal_box.alarms.keys()), ["T lever 7"]);
    }
}

#[test]
fn jmri_is_asked_again_for_what_it_had_not_loaded() {
    let mut bench = Bench::cold(JMRI, BOUND);
    bench.railway.sensors.clear();
    let mut bench = bench.started();
    bench.expect_link(true, "JMRI has no sensor IS12");
    bench.railway.sensors.insert(SECTION, true);
    bench.wait(6.0);
    bench.work("expect section sog occupied");
    bench.expect_link(true, "");
}

#[test]
fn loconet_is_refreshed_by_interrogation_and_never_by_a_sensor_report() {
    let mut bench = Bench::new(LOCONET, BOUND);
    bench.power(false);
    bench.power(true);
    bench.wait(10.0);
    let round =
        [0x27, 0x07].into_iter().flat_map(|high| (0x78..=0x7B).map(move |low| [0xB0, low, high]));
    let sent = bench.sent.iter().filter(|it| it[2] & 0x0F == 7).map(|it| &it[..3]);
    assert_eq!(Vec::from_iter(sent), Vec::from_iter(round.clone().chain(round)));
    assert!(bench.sent.iter().all(|it| it[0] != 0xB2));

    for (number, warnings) in [(1016, 0), (1017, 1), (1020, 1), (1021, 0)] {
        let loaded = load(
            &layout_file(LOCONET, &format!("'points 33' = {{ number = {number} }}")),
            &bench.signal_box,
        );
        assert!(loaded.layout.is_some());
        assert_eq!(loaded.diagnostics.len(), warnings);
    }
}

#[test]
fn a_movement_that_is_reported_twice_is_harmless() {
    for way in ALL {
        let mut bench = Bench::cleared(way, BOUND);
        bench.signal_box.reports.clear();
        let commands = bench.railway.commands;
        for _ in 0..2 {
            bench.handheld(POINTS, true);
            bench.sensor(SECTION, false);
            bench.power(true);
        }
        bench.wait(3.0);
        assert_eq!(bench.railway.commands, commands);
        [true, true, false, false].into_iter().for_each(|it| bench.sensor(SECTION, it));
        bench.wait(3.0);
        assert_eq!(bench.signal_box.reports, ["section sog occupied", "section sog vacant"]);
    }
}

#[test]
fn after_a_restart_of_the_peer_all_is_subscribed_and_sent_again_with_stop_first() {
    for way in ALL {
        let mut bench = Bench::cleared(way, BOUND);
        bench.disconnect();
        bench.expect_link(false, "unplugged");
        bench.railway.history.clear();
        bench.connect();
        bench.wait(6.0);
        assert_eq!(bench.railway.history, [(SIGNAL, bench.peers[0].stop()), (POINTS, true)]);
        bench.work("expect signal D1 stop; expect points 33 left; expect section sog vacant");
        bench.sensor(SECTION, true);
        bench.work("expect section sog occupied");
    }
}

#[test]
fn a_restart_is_noticed_where_no_connection_breaks() {
    for way in [DCC_EX, Z21] {
        let mut bench = Bench::cleared(way, BOUND);
        bench.railway.outputs.clear();
        bench.peers[0] = way.1();
        bench.receive(vec!["<iDCC-EX V-5.6.0>".into()]);
        bench.wait(4.0);
        assert!(bench.railway.outputs[&POINTS] && bench.shows_stop());
        bench.expect_link(true, "");
    }
}

#[test]
fn slow_or_stuck_points_hold_the_signal() {
    for way in ALL {
        let mut bench = Bench::new(way, &BOUND.replace("257", "257, left = 21, right = 22"));
        bench.sensor(22, true);
        bench.work("expect points 33 right");
        bench.work(SET_ROUTE);
        bench.wait(10.0);
        assert!(bench.shows_stop() && bench.signal_box.alarms["points 33"].contains("stuck"));
        bench.sensor(22, false);
        bench.wait(1.0);
        assert!(bench.shows_stop());
        bench.sensor(21, true);
        bench.wait(1.0);
        assert!(!bench.shows_stop() && bench.signal_box.alarms.is_empty());
        bench.sensor(21, false);
        bench.sensor(21, true);
        bench.wait(1.0);
        assert!(bench.shows_stop());
    }
}

#[test]
fn points_thrown_from_a_handheld_put_the_signal_back_and_stay_thrown() {
    for way in ALL {
        // DCC-EX tells of turnouts, and not of bare accessories.
        let sort = if way.0 == DCC_EX.0 { "257, as = 'turnout'" } else { "257" };
        let mut bench = Bench::cleared(way, &BOUND.replace("257", sort));
        bench.handheld(POINTS, false);
        bench.wait(0.5);
        assert!(bench.shows_stop());
        bench.wait(60.0);
        assert!(
            !bench.railway.outputs[&POINTS] && bench.signal_box.alarms.contains_key("points 33")
        );
        bench.handheld(POINTS, true);
        bench.wait(2.0);
        bench.work("expect points 33 left; expect signal D1 stop");
    }
}

#[test]
fn a_signal_cleared_from_a_handheld_is_put_back() {
    for way in [Z21, LOCONET, JMRI] {
        let mut bench = Bench::new(way, BOUND);
        bench.handheld(SIGNAL, !bench.peers[0].stop());
        bench.wait(1.0);
        assert!(bench.shows_stop());
    }
}

/// With a route that only a passing train releases.
fn departing(way: Way) -> Bench {
    let mut bench = Bench::new(way, BOUND);
    bench.work(
        "T lever 5 reverse; T crank 6 reverse; T window 6 operate; T crossing Elkenraderweg close
        T button sperm-ovw hold; T crank 11 reverse; T lever 11 reverse; expect signal C2 clear",
    );
    bench
}

#[test]
fn a_flickering_detector_is_one_train() {
    for way in ALL {
        let mut bench = departing(way);
        bench.signal_box.reports.clear();
        for gap in [0.01, 0.3, 1.4, 0.05, 1.4] {
            bench.sensor(SECTION, true);
            bench.sensor(SECTION, false);
            bench.wait(gap);
            bench.work("expect T window 8 blocked");
        }
        bench.wait(0.2);
        bench.work("expect T window 8 free");
        assert_eq!(bench.signal_box.reports, ["section sog occupied", "section sog vacant"]);
    }
}

#[test]
fn an_outage_is_not_a_train_leaving() {
    for way in ALL {
        let mut bench = departing(way);
        bench.sensor(SECTION, true);
        bench.disconnect();
        bench.railway.sensors.insert(SECTION, false);
        bench.connect();
        bench.wait(6.0);
        bench.work("expect section sog vacant; expect T window 8 blocked");
    }
}

#[test]
fn without_a_daemon_signals_go_to_stop_and_points_stay() {
    for way in ALL {
        let mut bench = Bench::cleared(way, BOUND);
        bench.engine.stations[0].handle_detached();
        bench.settle();
        bench.wait(1.0);
        assert!(bench.shows_stop() && bench.railway.outputs[&POINTS]);
        bench.attach();
        bench.wait(1.0);
        bench.work("expect points 33 left; expect section sog vacant; expect signal D1 stop");
    }
}
