//! Firing, testing and learning, and what they write into the file.

use seinhuis_input::Document;
use seinhuis_proto::v1::{self, set_up_request::Action};

use super::*;
use crate::{
    edit::{Address, Change, Edit},
    link::Id,
};

impl Bench {
    fn errand(&mut self, element: &str, action: Action, in_use: &[&str]) {
        let request = v1::SetUpRequest {
            station: "Here".into(),
            element: element.into(),
            link: String::new(),
            action: Some(action),
        };
        self.tell_errand(Some(request), in_use);
    }

    fn tell_errand(&mut self, request: Option<v1::SetUpRequest>, in_use: &[&str]) {
        let used = |it: &&str| v1::InUse {
            station: "here".into(),
            element: it.to_string(),
            why: "a train".into(),
        };
        let message = v1::ServeResponse {
            errand: 1,
            request,
            in_use: in_use.iter().map(used).collect(),
            cancel: false,
        };
        self.engine.handle_errand(message, Some(Ok(self.signal_box.describe().into())), self.now);
        self.settle();
    }

    fn news(&mut self) -> String {
        let said = |it: v1::ErrandNews| {
            it.response.map_or(format!("failed: {}", it.failure), |it| it.text)
        };
        self.engine.errands.poll_news().into_iter().map(said).collect::<Vec<_>>().join("; ")
    }

    /// The binding that the errand asks to have written.
    fn written(&mut self) -> String {
        let mut document = Document::new("", layout_file(self.way, "").into());
        self.engine
            .errands
            .poll_edit()
            .unwrap()
            .apply(&mut document, &self.signal_box.describe())
            .unwrap()
    }
}

fn halt(way: Way, bindings: &str) -> Bench {
    let mut bench = Bench::cold_at(HALT, way, bindings).started();
    bench.railway.history.clear();
    bench
}

fn fire(id: &str, level: &str) -> Action {
    Action::Fire(v1::Fire {
        address: Some(v1::Address { id: id.into(), sort: String::new() }),
        level: level.into(),
    })
}

fn test() -> Action {
    Action::Test(v1::Test::default())
}

#[test]
fn a_test_shows_each_state_while_the_element_is_unknown_and_puts_it_back() {
    for way in ALL {
        let mut bench = halt(way, HALT_BOUND);
        bench.errand("wissel 1", test(), &[]);
        bench.wait(1.0);
        assert!(bench.railway.outputs[&POINTS]);
        bench.work(
            "expect points 1 unknown; T lever A reverse; expect signal A stop; T lever A restore",
        );
        bench.expect_alarm("points 1", "being tested");
        bench.wait(6.0);
        assert_eq!(
            bench.news(),
            "points 1: right; points 1: left; points 1 follows the signal box again"
        );
        bench.work("expect points 1 left");

        bench.errand("signal A", test(), &[]);
        bench.wait(1.0);
        bench.work("T lever 1 reverse");
        bench.wait(0.5);
        assert!(!bench.shows_stop() && !bench.railway.outputs[&POINTS]);
        bench.wait(6.0);
        assert!(
            bench.shows_stop()
                && bench.railway.outputs[&POINTS]
                && bench.signal_box.alarms.is_empty()
        );
    }
}

#[test]
fn what_is_in_use_is_left_alone_also_by_its_address_and_from_the_moment_that_it_is() {
    let mut bench = halt(Z21, HALT_BOUND);
    for action in [
        test(),
        fire("257", "on"),
        Action::Invert(v1::Invert {}),
        Action::Learn(v1::Learn::default()),
    ] {
        bench.errand("points 1", action, &["points 1"]);
        bench.wait(3.0);
        assert_eq!(bench.news(), "failed: points 1 of here is in use: a train");
    }
    assert!(bench.railway.history.is_empty() && bench.engine.errands.poll_edit().is_none());

    bench.errand("signal A", test(), &["points 1"]);
    bench.wait(0.5);
    bench.tell_errand(None, &["signal A"]);
    bench.wait(0.5);
    assert!(bench.shows_stop() && bench.news().ends_with("is in use: a train"));
}

#[test]
fn an_address_is_fired_once_and_put_back_if_it_is_bound() {
    for way in ALL {
        let mut bench = halt(way, HALT_BOUND);
        for (id, level) in [("9", "ON"), ("257", "aan"), ("10", "pulse")] {
            bench.errand("", fire(id, level), &[]);
            bench.wait(5.0);
        }
        assert!(!bench.news().contains("failed"));
        assert_eq!(
            bench.railway.history,
            [(9, true), (POINTS, true), (POINTS, false), (10, false), (10, true), (10, false)]
        );
    }
    let mut bench = halt(DCC_EX, HALT_BOUND);
    bench.errand("", fire("9999", "on"), &[]);
    bench.errand("", fire("9", "green"), &[]);
    bench.power(false);
    bench.errand("", fire("9", "on"), &[]);
    let news = bench.news();
    assert!(
        ["from 1 to 2044", "give `on`, `off`", "track power is off"]
            .iter()
            .all(|it| news.contains(it)),
        "{news}"
    );
}

#[test]
fn an_address_is_learnt_from_a_handheld_or_a_wagon() {
    let learn = || Action::Learn(v1::Learn::default());
    for (way, output, input) in [
        (DCC_EX, "number = 9, as = \"turnout\"", "number = 14"),
        (Way("protocol = 'z21'\noffset = 4", Z21.1), "number = 5", "number = 14"),
        (LOCONET, "number = 9", "number = 14"),
        (MQTT, "number = 9", "number = 14"),
    ] {
        let mut bench = Bench::cold(way, "'section spv' = { number = 13 }");
        bench.railway.sensors.insert(20, true);
        let mut bench = bench.started();
        bench.errand("section sog", learn(), &[]);
        bench.wait(6.0);
        [13, 14].into_iter().for_each(|it| bench.sensor(it, true));
        assert!(bench.news().contains("which section spv of here has already"));
        assert_eq!(bench.written(), format!("\"section sog\" = {{ link = \"main\", {input} }}"));
        bench.engine.handle_written(Ok(String::new()));

        bench.errand("points 33", learn(), &[]);
        bench.wait(2.0);
        bench.handheld(9, true);
        assert_eq!(bench.written(), format!("\"points 33\" = {{ link = \"main\", {output} }}"));
        bench.engine.handle_written(Ok(String::new()));

        bench.errand("points 33", learn(), &[]);
        bench.wait(62.0);
        assert!(bench.news().contains("failed: no output was set"));
    }
}

#[test]
fn an_edit_changes_one_binding_and_nothing_else() {
    let station = SignalBox::new(HALT).describe();
    let address = |link: &str, id: &str| Address {
        link: Some(link.into()),
        id: Id::from(id),
        sort: Some("rbus".into()),
        is_usual_sort: true,
    };
    for (element, before, change, after) in [
        (
            "points 1",
            "'Wissel 1' = { link = 'a', number = 1, travel = '2s' } # ours",
            Change::Invert,
            "'Wissel 1' = { link = 'a', number = 1, travel = '2s', invert = true } # ours",
        ),
        (
            "points 1",
            "'points 1' = { number = 1, Invert = true }",
            Change::Invert,
            "'points 1' = { number = 1 }",
        ),
        (
            "points 1",
            "'points 1' = { coils = { left = 1, right = 2 } }",
            Change::Invert,
            "'points 1' = { coils = { left = 2, right = 1 } }",
        ),
        (
            "points 1",
            "'points 1' = { link = 'A', id = 'x', as = 'y' }",
            Change::Bind(address("a", "7")),
            "'points 1' = { link = 'A', number = 7 }",
        ),
        (
            "points 1",
            "'points 1' = { link = 'a', number = 1 }",
            Change::Bind(address("b", "7")),
            "'points 1' = { link = \"b\", number = 7 }",
        ),
        (
            "points 1",
            "'points 1' = { link = 'a', number = 1, left = 2 }",
            Change::Bind(address("b", "7")),
            "'points 1' = { link = 'a', number = { link = \"b\", number = 7, as = \"rbus\" }, left = 2 }",
        ),
        (
            "section s",
            "'section s' = { link = 'a', number = 1 }",
            Change::Add(address("a", "7")),
            "'section s' = { link = 'a', number = [1, 7] }",
        ),
    ] {
        let file = |binding: &str| {
            format!(
                "\u{feff}# Ours\r\n[link.a]\r\n[link.b]\r\n[Station.HERE]\r\n{binding}\r\n# The end\r\n"
            )
        };
        let mut document = Document::new("", file(before).into());
        Edit { station: "here".into(), elements: vec![element.into()], change }
            .apply(&mut document, &station)
            .unwrap();
        assert_eq!(str::from_utf8(document.bytes()).unwrap(), file(after));
    }
}

#[test]
fn both_points_of_a_crossover_are_learnt_and_inverted_and_a_stop_section_is_not_tested() {
    let bindings = "'points 1' = { number = 9 }\n'signal A' = { stop-section = 30 }";
    let mut bench = Bench::cold_at(include_str!("crossover.toml"), Z21, bindings).started();
    bench.errand("signal A", test(), &[]);
    assert!(bench.news().contains("no output"));
    bench.errand("points 2", Action::Learn(v1::Learn::default()), &[]);
    bench.wait(2.0);
    bench.handheld(9, true);
    assert!(bench.written().ends_with("number = 9 }"));
    bench.engine.handle_written(Ok(String::new()));
    bench.rebind("'points 1' = { number = 9 }\n'points 2' = { number = 9 }");
    bench.errand("points 2", Action::Invert(v1::Invert {}), &[]);
    assert_eq!(bench.engine.errands.poll_edit().unwrap().elements, ["points 2", "points 1"]);
}
