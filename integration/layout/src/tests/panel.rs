//! A physical panel.

use super::*;

const PANEL: &str =
    "'T lever 7' = { number = 7 }\n'T lever 10' = { number = 10 }\n'T lever 5' = { number = 5 }
    'T crank 9' = { number = 9, free = 60, magnet = 61 }
    'T window 9' = { number = 19, show = { white = 62, red = 63 } }
    'T button sperm-ovw' = { number = 20 }
    'T button sper-8' = { number = 22, buttons = { unseal = 23 } }
    'T crossing Elkenraderweg' = { switch = 21 }
    'points 33' = { show = { left = 64 } }";

impl Bench {
    fn flip(&mut self, number: u32, is_on: bool) {
        self.sensor(number, is_on);
        self.wait(1.0);
    }

    fn lit(&self) -> Vec<u32> {
        self.railway.outputs.iter().filter(|it| *it.1).map(|it| *it.0).collect()
    }
}

#[test]
fn switches_and_buttons_work_the_frame_and_lamps_show_it() {
    for way in ALL {
        let mut bench = Bench::new(way, PANEL);
        assert!(bench.engine.stations[0].follow("").elements.is_empty());
        assert_eq!(bench.lit(), [63]);
        [7, 10, 5].into_iter().for_each(|it| bench.flip(it, true));
        assert_eq!(bench.lit(), [60, 61, 63, 64]);
        [9, 19, 21, 20].into_iter().for_each(|it| bench.flip(it, true));
        bench.work("expect T window 9 blocked; expect crossing Elkenraderweg closed; expect T button sperm-ovw held");
        assert_eq!(bench.lit(), [62, 64]);
        bench.flip(20, false);
        bench.work("expect T button sperm-ovw released");
        assert!(bench.signal_box.alarms.is_empty());

        bench.engine.stations[0].handle_detached();
        bench.settle();
        bench.wait(1.0);
        assert!(bench.lit().is_empty());
    }
}

#[test]
fn a_switch_thrown_against_the_locking_is_an_alarm_until_it_is_put_back() {
    let mut bench = Bench::new(DCC_EX, PANEL);
    bench.flip(9, true);
    let alarm = &bench.signal_box.alarms["T crank 9"];
    assert!(alarm.contains("Out of correspondence") && alarm.contains("needs T lever"), "{alarm}");
    assert_eq!(bench.lit(), [61, 63]);

    [7, 10, 5].into_iter().for_each(|it| bench.flip(it, true));
    bench.disconnect();
    bench.connect();
    bench.wait(15.0);
    bench.work("expect T crank 9 normal");
    assert!(bench.signal_box.alarms.contains_key("T crank 9"));

    bench.flip(9, false);
    assert!(bench.signal_box.alarms.is_empty());
    bench.flip(9, true);
    bench.work("expect T crank 9 reversed");
}

#[test]
fn a_lever_moved_from_a_screen_is_out_of_correspondence_too() {
    let mut bench = Bench::new(DCC_EX, PANEL);
    bench.work("T lever 7 reverse");
    assert!(bench.signal_box.alarms.contains_key("T lever 7"));
    bench.flip(7, true);
    assert!(bench.signal_box.alarms.is_empty());
}

#[test]
fn a_bounce_is_no_move_but_the_shortest_press_is() {
    let mut bench = Bench::new(DCC_EX, PANEL);
    bench.receive(vec!["<Q 7><q 7><Q 23><q 23>".into()]);
    bench.work("expect T lever 7 normal");
    bench.wait(1.0);
    bench.work("expect T lever 7 normal; expect T button sper-8 unsealed");
}

#[test]
fn a_button_is_let_go_when_its_link_is_lost_and_is_not_pressed_by_its_return() {
    let mut bench = Bench::new(DCC_EX, PANEL);
    bench.flip(20, true);
    bench.disconnect();
    bench.connect();
    bench.wait(1.0);
    bench.work("expect T button sperm-ovw released");
}

#[test]
fn a_two_way_crank_a_lamp_and_a_bell() {
    let station = "format = 1\nname = 'Halt'\n[post.T.crank.1.left]\n[post.T.crank.1.right]
        [post.T.lamp.a]\nred = 'crank 1 left'\n[post.T.bell.b]\nwhen = 'crank 1 right'";
    let bindings =
        "'crank 1' = { left = 1, right = 2 }\n'lamp a' = { number = 7 }\n'bell b' = { number = 8 }";
    let mut bench = Bench::cold_at(station, DCC_EX, bindings).started();
    bench.flip(1, true);
    assert_eq!(bench.lit(), [7]);
    bench.sensor(1, false);
    bench.flip(2, true);
    bench.work("expect T crank 1 right");
    assert_eq!(bench.lit(), [8]);
}
