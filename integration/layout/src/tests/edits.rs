//! Edits of the layout file and of its station, while both run.

use super::*;
use crate::polarity::Polarities;

fn halt(way: Way, bindings: &str) -> Bench {
    Bench::cold_at(HALT, way, bindings).started()
}

fn halt_cleared(way: Way) -> Bench {
    let mut bench = halt(way, HALT_BOUND);
    bench.work("T lever A reverse");
    bench.wait(1.0);
    assert!(!bench.shows_stop());
    bench
}

fn renamed() -> String {
    HALT.replace("section s", "section t").replace("s = {}", "t = {}").replace("\"s\"", "\"t\"")
}

impl Bench {
    /// Lets links that are new connect.
    fn go_on(&mut self, seconds: u32) {
        for _ in 0..seconds * 2 {
            self.wait(0.5);
            self.connect();
        }
    }

    /// Pulls A afresh, and tells whether the real signal then shows clear.
    fn clears(&mut self) -> bool {
        self.signal_box.work("T lever A restore", &mut self.engine);
        self.go_on(3);
        self.work("T lever A reverse");
        self.wait(1.0);
        self.work(if self.shows_stop() { "expect signal A stop" } else { "expect signal A clear" });
        !self.shows_stop()
    }
}

#[test]
fn a_renamed_section_keeps_signals_at_stop_until_the_layout_follows() {
    for way in ALL {
        let mut bench = halt(way, HALT_BOUND);
        bench.save_station(&renamed());
        bench.sensor(SECTION, true);
        assert!(!bench.clears());
        bench.expect_alarm("", "layout.toml, line");
        bench.expect_alarm("", "Halt has no `section s`");

        bench.rebind(&HALT_BOUND.replace("section s", "section t"));
        bench.expect_alarm("", "");
        assert!(!bench.clears());
        bench.work("expect section t occupied");
        bench.sensor(SECTION, false);
        assert!(bench.clears());
    }
}

#[test]
fn a_layout_that_is_saved_before_its_station_waits_for_it() {
    let mut bench = halt(DCC_EX, HALT_BOUND);
    bench.rebind(&HALT_BOUND.replace("section s", "section t"));
    bench.expect_alarm("", "the last good one runs");
    assert!(bench.clears());
    bench.work("T lever A restore");
    bench.save_station(&renamed());
    bench.expect_alarm("", "");
    assert!(bench.clears());
}

#[test]
fn a_deleted_section_holds_signals_and_its_return_frees_them() {
    let mut bench = halt(Z21, HALT_BOUND);
    let without =
        HALT.replace(", section = \"s\"", "").replace("s = {}", "").replace("\"section s\", ", "");
    bench.save_station(&without.replace("proves = \"section s vacant\"", ""));
    assert!(!bench.clears());
    bench.work("T lever A restore");
    bench.save_station(HALT);
    assert!(bench.clears());
}

#[test]
fn a_renamed_lever_costs_only_its_switch() {
    let mut bench = halt(DCC_EX, &format!("{HALT_BOUND}\n'lever 1' = {{ number = 20 }}"));
    bench.save_station(&HALT.replace("1 = { works", "2 = { works").replace("lever 1", "lever 2"));
    bench.expect_alarm("", "is not used");
    assert!(bench.clears());
}

#[test]
fn a_changed_normal_moves_nothing_until_the_layout_says_how_it_is_wired() {
    let flipped = HALT.replace("normal = \"left\"", "normal = \"right\"");
    for (mend, is_thrown) in
        [("off = 'left'", true), ("off = 'rechts'", false), ("invert = true", true)]
    {
        let mut bench = halt(DCC_EX, HALT_BOUND);
        bench.save_station(&flipped);
        assert!(!bench.clears() && !bench.railway.outputs[&POINTS]);
        bench.work("expect points 1 unknown");
        bench.expect_alarm("", "add `off = \"left\"`");

        bench.rebind(&HALT_BOUND.replace("257", &format!("257, {mend}")));
        assert!(bench.clears());
        bench.work("expect points 1 right");
        assert_eq!(bench.railway.outputs[&POINTS], is_thrown);
    }
}

#[test]
fn what_is_stored_of_the_wiring_notices_a_changed_normal_after_a_restart() {
    let stored: Polarities = halt(DCC_EX, HALT_BOUND).engine.poll_polarities().unwrap();
    let file =
        OpenedFile::open(Source::new("layout.toml", layout_file(DCC_EX, HALT_BOUND)), PROTOCOLS);
    for (station, mismatches) in
        [(HALT.to_owned(), 0), (HALT.replace("l = \"left\"", "l = \"right\""), 1)]
    {
        let described = SignalBox::new(&station).describe();
        let (layout, _) = file.bind(|_| Ok(described.clone().into()), &stored);
        assert_eq!(layout.stations[0].mismatches.len(), mismatches);
    }
}

#[test]
fn an_edit_leaves_alone_what_it_does_not_change() {
    for way in ALL {
        let mut bench = Bench::cleared(way, BOUND);
        bench.railway.history.clear();
        bench.signal_box.reports.clear();
        bench.rebind(&format!(
            "# more\n'section spv' = {{ number = 13 }}\n{BOUND}\n'points 31' = {{ number = 9 }}"
        ));
        bench.wait(6.0);
        bench.save_station(&format!("{}\n[post.T.lever.99]", wijlre()));
        bench.rebind("'signal D1' = { number = ");
        bench.expect_alarm("", "the last good one runs");
        bench.wait(2.0);
        bench.expect_link(true, "");
        bench.work("expect signal D1 clear; expect section spv vacant; expect points 31 left");
        assert_eq!(bench.railway.history, [(9, false)]);
    }
}

#[test]
fn a_signal_that_loses_its_output_leaves_it_at_stop() {
    let moved = HALT_BOUND.replace("number = 5", "number = 6");
    let deleted = HALT_BOUND.replace("'signal A' = { number = 5 }", "");
    for way in ALL {
        let other_link = layout_file(way, HALT_BOUND).replace("link.main", "link.other");
        for file in [layout_file(way, &moved), layout_file(way, &deleted), other_link] {
            let mut bench = halt_cleared(way);
            bench.save_layout(&file);
            bench.wait(1.0);
            assert!(bench.shows_stop(), "{file}");
            bench.work("expect signal A stop");
            bench.go_on(6);
            bench.expect_link(true, "");
            assert!(bench.engine.drivers.len() <= 2 && bench.signal_box.alarms.is_empty());
        }
    }
}

#[test]
fn a_former_output_holds_the_points_also_when_its_link_is_replaced() {
    let mut bench = halt_cleared(Z21);
    bench.railway.refusals.insert(SIGNAL, u32::MAX);
    let slower = Way("protocol = 'z21'\ngap = '60ms'", Z21.1);
    bench.save_layout(&layout_file(slower, &HALT_BOUND.replace("number = 5", "number = 6")));
    bench.go_on(10);
    bench.work("T lever A restore");
    bench.signal_box.work("T lever 1 reverse", &mut bench.engine);
    bench.go_on(5);
    bench.expect_alarm("", "former output");
    assert!(!bench.shows_stop() && !bench.railway.outputs[&POINTS]);
    bench.railway.refusals.clear();
    bench.go_on(35);
    bench.expect_alarm("", "");
    assert!(bench.shows_stop());
}

#[test]
fn a_former_output_that_cannot_be_put_to_stop_is_an_alarm_until_it_is() {
    let mut bench = halt_cleared(DCC_EX);
    bench.power(false);
    bench.rebind(&HALT_BOUND.replace("number = 5", "number = 6"));
    bench.wait(2.0);
    bench.expect_alarm("", "The former output of signal A, accessory 5,");
    bench.power(true);
    bench.wait(2.0);
    assert!(bench.shows_stop());
    bench.expect_alarm("", "");
}

#[test]
fn an_output_that_goes_to_something_else_gets_no_parting_command() {
    let mut bench = halt_cleared(Z21);
    bench.railway.history.clear();
    bench.rebind(
        "'points 1' = { number = 5 }\n'section s' = { number = 12 }\n'signal A' = { number = 257 }",
    );
    bench.wait(3.0);
    assert_eq!(bench.railway.history, [(POINTS, true), (SIGNAL, false)]);
}

#[test]
fn inverted_points_move_only_after_the_signal_over_them_is_at_stop() {
    let mut bench = halt_cleared(DCC_EX);
    bench.railway.history.clear();
    bench.rebind(&HALT_BOUND.replace("257", "257, invert = true"));
    bench.wait(3.0);
    assert_eq!(bench.railway.history, [(SIGNAL, false), (POINTS, true)]);
}

#[test]
fn another_detector_is_no_train_leaving() {
    let bindings =
        "'section s' = { number = 12, hold = '0s' }\n'lever 1' = { buttons = { reverse = 13 } }";
    let mut bench = halt(DCC_EX, bindings);
    bench.sensor(SECTION, true);
    bench.signal_box.reports.clear();
    bench.rebind("'section s' = { number = 13, hold = '0s' }");
    assert_eq!(bench.signal_box.reports[..2], ["section s unknown", "section s vacant"]);
}

#[test]
fn a_button_is_let_go_when_it_loses_its_binding() {
    let mut bench = Bench::new(DCC_EX, "'T button sperm-ovw' = { number = 20 }");
    bench.sensor(20, true);
    bench.work("expect T button sperm-ovw held");
    bench.rebind("");
    bench.work("expect T button sperm-ovw released");
}

#[test]
fn renaming_a_link_or_the_points_does_not_hide_a_changed_normal() {
    let flipped = HALT.replace("normal = \"left\"", "normal = \"right\"");
    let mut bench = halt(DCC_EX, HALT_BOUND);
    bench.save_station(&flipped);
    bench.save_layout(&layout_file(DCC_EX, HALT_BOUND).replace("link.main", "link.other"));
    assert!(!bench.clears());

    let mut bench = halt(DCC_EX, HALT_BOUND);
    bench.save_station(
        &flipped.replace("points 1", "points 7").replace("1 = { normal", "7 = { normal"),
    );
    bench.rebind(&HALT_BOUND.replace("points 1", "points 7"));
    bench.expect_alarm("", "add `off = \"left\"`");
}

#[test]
fn an_edit_moves_no_points_under_a_train() {
    let mut bench = halt(Z21, HALT_BOUND);
    bench.handheld(POINTS, true);
    bench.sensor(SECTION, true);
    bench.save_layout(&layout_file(Way("protocol = 'z21'\ngap = '60ms'", Z21.1), HALT_BOUND));
    bench.go_on(10);
    assert!(bench.railway.outputs[&POINTS]);
    bench.expect_alarm("points 1", "until section s is vacant");
    bench.sensor(SECTION, false);
    bench.wait(4.0);
    bench.work("expect points 1 left");
}

#[test]
fn a_coil_that_an_edit_leaves_behind_is_switched_off_by_the_next_link() {
    let coils = |left| {
        format!("'points 1' = {{ as = 'pin', coils = {{ left = {left}, right = 2{left} }} }}")
    };
    let mut bench = halt(DCC_EX, &coils(1));
    bench.work("T lever 1 reverse");
    while !bench.railway.outputs[&21] {
        bench.wait(0.01);
    }
    bench.disconnect();
    bench.save_layout(&layout_file(Way("protocol = 'dcc-ex'\ngap = '60ms'", DCC_EX.1), &coils(3)));
    bench.go_on(5);
    assert!(!bench.railway.outputs[&21]);
}

#[test]
fn a_panel_that_does_not_fit_leaves_the_power_cut_on_guard() {
    let bindings = HALT_BOUND.replace("number = 5", "number = 5, cut-power = true");
    let mut bench = halt(Z21, &format!("{bindings}\n'lever 1' = {{ free = 60 }}"));
    bench.save_station(&HALT.replace("1 = { works", "2 = { works").replace("lever 1", "lever 2"));
    bench.wait(3.0);
    bench.sensor(SECTION, true);
    assert!(bench.railway.is_unpowered);
}
