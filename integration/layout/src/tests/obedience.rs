//! Peers that do not do as they are told, and wiring that needs care.

use super::*;

const CROSSOVER: &str = include_str!("crossover.toml");

fn on_jmri(bindings: &str) -> Bench {
    Bench::cold_at(HALT, JMRI, bindings).started()
}

#[test]
fn a_stop_that_is_answered_with_clear_is_retried_told_and_holds_the_points() {
    let mut bench = on_jmri(HALT_BOUND);
    bench.work("T lever A reverse");
    bench.wait(1.0);
    bench.railway.stubborn.insert(SIGNAL);
    bench.railway.commands = 0;
    bench.work("T lever A restore; T lever 1 reverse");
    bench.wait(2.0);
    bench.expect_alarm("signal A", "the peer says that it is on");
    assert!(bench.signal_box.stuck.contains("signal A"));
    bench.wait(58.0);
    bench.expect_alarm("points 1", "while signal A may still show clear");
    assert!(!bench.railway.outputs[&POINTS]);
    assert_eq!(bench.railway.commands, 4);

    bench.railway.stubborn.clear();
    bench.wait(35.0);
    assert!(bench.shows_stop() && bench.railway.outputs[&POINTS]);
    assert!(bench.signal_box.alarms.is_empty() && bench.signal_box.stuck.is_empty());
}

#[test]
fn points_and_lamps_that_are_answered_otherwise_are_told_of_too() {
    for (bindings, element) in [
        ("'points 1' = { number = 5 }", "points 1"),
        ("'lever 1' = { show = { reversed = 5 } }", "T lever 1"),
    ] {
        let mut bench = on_jmri(bindings);
        bench.work("T lever 1 reverse");
        bench.wait(2.0);
        bench.railway.stubborn.insert(5);
        bench.railway.commands = 0;
        bench.work("T lever 1 restore");
        bench.wait(20.0);
        bench.expect_alarm(element, "cannot be set");
        assert_eq!(bench.railway.commands, 3);
    }
}

#[test]
fn a_peer_that_is_only_slow_is_not_told_twice() {
    let mut bench = on_jmri(HALT_BOUND);
    bench.work("T lever A reverse");
    bench.wait(1.0);
    bench.railway.stubborn.insert(SIGNAL);
    bench.railway.commands = 0;
    bench.work("T lever A restore");
    bench.wait(1.0);
    bench.handheld(SIGNAL, false);
    bench.wait(10.0);
    assert!(bench.railway.commands == 1 && bench.signal_box.alarms.is_empty());
}

#[test]
fn a_signal_that_is_cleared_again_and_again_is_never_believed_between_times() {
    let mut bench = Bench::cold_at(HALT, JMRI, HALT_BOUND).started();
    bench.handheld(SIGNAL, true);
    bench.work("T lever 1 reverse");
    bench.railway.commands = 0;
    for _ in 0..600 {
        bench.wait(0.1);
        bench.expect_alarm("signal A", "may still show clear");
        if bench.shows_stop() {
            bench.handheld(SIGNAL, true);
        }
    }
    assert!(!bench.railway.outputs[&POINTS] && bench.railway.commands < 10);
}

#[test]
fn a_signal_does_not_clear_against_one_that_may_still_show_clear() {
    let opposed = HALT
        .replace("A = { works", "B = { works = 'signal B' }\nA = { works")
        .replace("[signal]", "[signal]\nB = {}");
    let opposed =
        opposed.replace("\"points 1 left\",", "\"points 1 left\", \"signal B < at 15,0\",");
    let bindings = "'signal A' = { number = 6 }\n'signal B' = { number = 5 }";
    let mut bench = Bench::cold_at(&opposed, DCC_EX, bindings).started();
    bench.work("T lever A reverse");
    bench.wait(1.0);
    bench.railway.refusals.insert(6, u32::MAX);
    bench.work("T lever A restore; T lever B reverse");
    bench.wait(5.0);
    assert!(bench.shows_stop());
    bench.work("expect signal B stop");
    bench.expect_alarm("signal B", "while signal A may still show clear");
}

#[test]
fn what_a_peer_says_on_its_return_is_no_handheld() {
    for way in ALL {
        let sort = if way.0 == DCC_EX.0 { "257, as = 'turnout'" } else { "257" };
        let mut bench = Bench::cold_at(HALT, way, &HALT_BOUND.replace("257", sort)).started();
        bench.disconnect();
        bench.railway.outputs.insert(POINTS, true);
        bench.is_mute = true;
        bench.connect();
        bench.is_mute = false;
        bench.receive(bench.peers[0].thrown(POINTS, true));
        for _ in 0..12 {
            bench.wait(1.0);
            bench.connect();
        }
        bench.work("expect points 1 left");
        assert!(!bench.railway.outputs[&POINTS] && bench.signal_box.alarms.is_empty());
    }
}

#[test]
fn points_that_are_thrown_back_just_after_the_start_are_detected_again() {
    let mut bench = Bench::cold_at(HALT, JMRI, HALT_BOUND);
    bench.attach();
    bench.connect();
    bench.wait(1.0);
    for is_thrown in [true, false] {
        bench.handheld(POINTS, is_thrown);
    }
    bench.wait(6.0);
    bench.work("expect points 1 left");
}

#[test]
fn commands_that_leave_an_output_alone_are_not_undone_by_polling_it() {
    for way in ALL {
        let mut bench =
            Bench::cleared(way, "'signal D1' = { send = { stop = '9 off', clear = '10 on' } }");
        bench.wait(60.0);
        bench.work("expect signal D1 clear; T lever 12 restore");
        bench.wait(60.0);
        assert_eq!(bench.railway.history, [(9, false), (10, true), (9, false)]);
    }
    let mut bench =
        Bench::new(LOCONET, "'signal D1' = { send = { stop = '9 off', clear = '10 on' } }");
    for _ in 0..2 {
        bench.handheld(10, true);
        bench.wait(3.0);
    }
    assert_eq!(bench.railway.history, [(9, false); 3]);
}

#[test]
fn a_peer_that_never_confirms_can_be_taken_at_its_silence() {
    /// A Z21 that is never asked about an accessory.
    #[derive(Default)]
    struct Silent(peer::Z21);
    impl Dialect for Silent {
        fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
            self.0
                .hear(bytes, railway)
                .into_iter()
                .filter(|it| it[2..].get(..3) != Some(&[0x40, 0, 0x43]))
                .collect()
        }
        fn sensor(&self, number: u32, railway: &Railway) -> Frames {
            self.0.sensor(number, railway)
        }
        fn power(&self, is_on: bool) -> Frames {
            self.0.power(is_on)
        }
        fn thrown(&self, _: u32, _: bool) -> Frames {
            Vec::new()
        }
        fn stop(&self) -> bool {
            true
        }
    }
    let bench = Bench::new(Way(Z21.0, || Box::<Silent>::default()), BOUND);
    bench.expect_alarm("signal D1", "no answer");
    let bench = Bench::cleared(
        Way("protocol = 'z21'\nconfirm = false", || Box::<Silent>::default()),
        BOUND,
    );
    assert!(!bench.shows_stop() && bench.railway.energised.is_empty());
}

#[test]
fn both_points_of_a_crossover_can_share_an_address() {
    let bindings = "'points 1' = { number = 257 }\n'points 2' = { number = 257, travel = '2s' }";
    for way in ALL {
        let mut bench = Bench::cold_at(CROSSOVER, way, bindings).started();
        bench.work("T lever 1 reverse");
        bench.wait(3.0);
        bench.work("expect points 1 right; expect points 2 right");
        assert_eq!(bench.railway.history, [(POINTS, false), (POINTS, true)]);
    }
    let crossed = layout_file(Z21, &bindings.replace("travel = '2s'", "invert = true"));
    assert!(
        load(&crossed, &SignalBox::new(CROSSOVER)).diagnostics[0].message.contains("otherwise")
    );
}

fn two_coils(way: Way) -> Bench {
    let sort = if way.0 == DCC_EX.0 { "as = 'pin'," } else { "" };
    let bindings =
        format!("'points 1' = {{ {sort} coils = {{ left = 1, right = 2 }}, pulse = '300ms' }}");
    let mut bench = Bench::cold_at(HALT, way, &bindings).started();
    assert_eq!(bench.railway.history, [(1, false), (2, false), (1, true), (1, false)]);
    bench.railway.history.clear();
    bench.work("expect points 1 left; T lever 1 reverse");
    while !bench.railway.outputs[&2] {
        bench.wait(0.01);
    }
    bench
}

#[test]
fn a_coil_gets_one_pulse_and_is_never_left_on() {
    for way in [DCC_EX, JMRI, MQTT] {
        let mut bench = two_coils(way);
        bench.wait(0.25);
        assert!(bench.railway.outputs[&2]);
        bench.wait(0.2);
        assert!(!bench.railway.outputs[&2]);
        bench.wait(30.0);
        bench.work("expect points 1 right");
        assert_eq!(bench.railway.history, [(2, true), (2, false)]);

        let mut bench = two_coils(way);
        bench.work("T lever 1 restore");
        bench.wait(2.0);
        assert_eq!(bench.railway.history, [(2, true), (2, false), (1, true), (1, false)]);

        let endings: [fn(&mut Bench); 4] = [
            |it| it.engine.wind_down(),
            |it| it.engine.drivers[0].leave(),
            |it| it.rebind(""),
            |it| {
                it.disconnect();
                it.connect();
                it.wait(2.0);
            },
        ];
        for ending in endings {
            let mut bench = two_coils(way);
            ending(&mut bench);
            bench.settle();
            bench.wait(1.0);
            assert!(!bench.railway.outputs[&2]);
        }

        let mut bench = two_coils(way);
        bench.railway.refusals.insert(2, 5);
        bench.wait(4.5);
        bench.expect_alarm("points 1", "A coil may be on");
        bench.wait(10.0);
        assert!(!bench.railway.outputs[&2] && bench.signal_box.alarms.is_empty());
    }
}

#[test]
fn points_can_have_a_command_for_each_position() {
    let mut bench =
        Bench::cold_at(HALT, Z21, "'points 1' = { send = { left = '1 on', right = '2 on' } }")
            .started();
    bench.work("T lever 1 reverse");
    bench.wait(30.0);
    bench.work("expect points 1 right");
    assert_eq!(bench.railway.history, [(1, true), (2, true)]);
}

#[test]
fn detectors_on_another_link_are_blind_while_the_rails_are_dead() {
    for (keys, state) in
        [("", "unknown"), ("power-from = 'main'", "unknown"), ("track-power = false", "vacant")]
    {
        let mut bench = Bench::cold_at(HALT, DCC_EX, "'points 1' = { number = 1 }").started();
        let bindings = "'points 1' = { link = 'main', number = 1 }\n'section s' = { link = 'board', number = 12 }";
        bench.save_layout(&format!(
            "{}\n[link.board]\nprotocol = 'mqtt'\naddress = 'b'\n{keys}",
            layout_file(DCC_EX, bindings)
        ));
        bench.way = MQTT;
        bench.connect();
        bench.wait(3.0);
        bench.work("expect section s vacant");
        bench.power(false);
        bench.work(&format!("expect section s {state}"));
        bench.engine.drivers[0].handle_lost("unplugged".to_owned());
        bench.wait(3.0);
        bench.work(&format!("expect section s {state}"));
    }
}

#[test]
fn a_handheld_that_repeats_an_old_command_on_a_z21_is_seen() {
    let mut bench =
        Bench::cleared(Z21, "'signal D1' = { send = { stop = '9 off', clear = '10 on' } }");
    bench.work("T lever 12 restore");
    bench.wait(10.0);
    bench.railway.history.clear();
    bench.handheld(10, true);
    bench.wait(10.0);
    assert_eq!(bench.railway.history, [(9, false)]);
}

#[test]
fn the_outputs_of_a_board_that_is_not_alive_are_unknown_and_are_sent_again() {
    let mut bench =
        Bench::cold_at(HALT, Way("protocol = 'mqtt'\nalive = 'board'", MQTT.1), HALT_BOUND)
            .started();
    for (word, state, commands) in
        [("online", "left", 2), ("offline", "unknown", 0), ("online", "left", 2)]
    {
        bench.railway.commands = 0;
        bench.receive(vec![broker::message("board", word, false)]);
        bench.wait(3.0);
        bench.work(&format!("expect points 1 {state}"));
        assert_eq!(bench.railway.commands, commands);
    }
}
