//! Trains stop at red.

use super::*;

#[test]
fn a_train_is_let_go_only_after_its_signal_has_cleared_and_is_held_by_any_fault() {
    for (key, goes) in [("stop-section", true), ("brake", false)] {
        let bindings = HALT_BOUND.replace("number = 5", &format!("number = 5, {key} = 30"));
        let mut bench = Bench::cold_at(HALT, DCC_EX, &bindings).started();
        assert_eq!(bench.railway.outputs[&30], !goes);
        bench.railway.history.clear();
        bench.work("T lever A reverse");
        bench.wait(1.0);
        bench.sensor(SECTION, true);
        bench.wait(1.0);
        assert_eq!(
            bench.railway.history,
            [(SIGNAL, true), (30, goes), (SIGNAL, false), (30, !goes)]
        );

        bench.sensor(SECTION, false);
        bench.wait(2.0);
        bench.railway.refusals.insert(SIGNAL, 3);
        bench.work("T lever A restore; T lever A reverse");
        bench.wait(5.0);
        assert_eq!(bench.railway.outputs[&30], !goes);
    }
}

const WATCHED: &str =
    "'section s' = { number = 12 }\n'signal A' = { number = 5, cut-power = true }";

#[test]
fn a_train_that_passes_stop_cuts_the_power() {
    for way in [DCC_EX, Z21, LBSERVER, LOCONET, JMRI] {
        let mut bench = Bench::cold_at(HALT, way, WATCHED).started();
        bench.work("T lever A reverse");
        bench.wait(1.0);
        bench.sensor(SECTION, true);
        bench.sensor(SECTION, false);
        bench.wait(5.0);
        assert!(!bench.railway.is_unpowered && bench.signal_box.alarms.is_empty());

        bench.sensor(SECTION, true);
        assert!(bench.railway.is_unpowered);
        bench.sensor(SECTION, false);
        bench.wait(10.0);
        bench.expect_alarm(
            "signal A",
            "entered section s with this signal at stop. Track power was cut",
        );

        bench.power(true);
        bench.sensor(SECTION, true);
        bench.wait(5.0);
        assert!(!bench.railway.is_unpowered, "the train is still there, and has to be driven away");
        bench.sensor(SECTION, false);
        bench.wait(2.0);
        bench.expect_alarm("signal A", "");
    }
}

#[test]
fn a_train_that_comes_from_the_other_side_does_not() {
    let station = HALT
        .replace("s = {}", "s = {}\nt1 = {}")
        .replace("\"points 1 left\",", "\"points 1 left\", \"section t1\",");
    let station = station
        .replace("A = { works", "B = { works = 'signal B' }\nA = { works")
        .replace("[signal]", "[signal]\nB = {}");
    let station = station.replace("\"at 12,2\",", "\"signal B < at 12,2\",");
    let bindings = format!("{WATCHED}\n'section t1' = {{ number = 13 }}");
    assert_eq!(load(&layout_file(DCC_EX, &bindings), &SignalBox::new(&station)).diagnostics, []);
    assert!(
        load(&layout_file(DCC_EX, WATCHED), &SignalBox::new(&station)).diagnostics[0]
            .message
            .contains("from track 1")
    );

    let ways: [fn(&mut Bench); 2] =
        [|it| it.sensor(13, true), |it| it.work("T lever 1 reverse; T lever B reverse")];
    for come in ways {
        let mut bench = Bench::cold_at(&station, DCC_EX, &bindings).started();
        come(&mut bench);
        bench.sensor(SECTION, true);
        assert!(!bench.railway.is_unpowered);
    }
}
