//! The log tells who did what.

use seinhuis_interlocking::{Language::English, Value};
use seinhuis_runtime::{Alarm, Author, AuthorKind, FieldRequest, Input, Link, Request};
use seinhuis_traffic::{Mode, Order};

use crate::fixture::Railway;

#[track_caller]
fn assert_in_order(log: &str, lines: &[&str]) {
    lines
        .iter()
        .fold(log, |rest, line| rest.split_once(line).unwrap_or_else(|| panic!("{line}\n{log}")).1);
}

#[test]
fn each_entry_of_a_run_has_its_maker() {
    let mut railway = Railway::of("wijlre");
    railway.hand_over();
    railway.send_from("sog");
    railway.run_to_rest();
    railway.ask::<()>(Request::SetAutomatic { posts: vec!["t".into()], is_automatic: false });
    railway.work("T lever 10 reverse");
    railway.ask::<u64>(Request::Reset { simulate_lost: false });
    assert_in_order(
        &railway.log(),
        &[
            "wijlre: daemon: Load",
            "token anna: Handover: Post T is automatic.",
            "token anna: Order: Train 1 is started from Sog.",
            "post T: T lever 12 reverse",
            "train 1: section sog occupy",
            "post T: neighbour Spv ask",
            "train 1: section sog vacate",
            "neighbour Spv: neighbour Spv acknowledge",
            "token anna: Handover: Post T is worked by hand.",
            "token anna: T lever 10 reverse",
            "token anna: Reset",
        ],
    );
}

#[test]
fn orders_are_logged_and_those_that_change_nothing_are_not() {
    let mut railway = Railway::of("wijlre");
    railway.place("1", None);
    for _ in 0..2 {
        railway.set_mode("Spv", Mode::Hand);
        railway.ask::<()>(Request::SetPace { pace: 5.0 });
        railway.hand_over();
    }
    railway.order("1", Order::Stop);
    railway.request_route("d1");
    assert!(railway.ask::<bool>(Request::CancelRoute { signal: "D1".into() }));
    assert!(!railway.ask::<bool>(Request::CancelRoute { signal: "D1".into() }));
    assert!(!railway.send_from("nowhere"));
    railway.order("1", Order::Remove);
    let log = railway.log();
    let notes = log.lines().filter_map(|line| line.strip_prefix("wijlre: token anna: Order: "));
    assert_eq!(
        notes.collect::<Vec<_>>(),
        [
            "Train 1 is placed on track 1.",
            "Spv is played by hand.",
            "The pace is set to 5.",
            "Train 1 is ordered to stop.",
            "The route from signal D1 to 1 is asked for.",
            "The route from signal D1 to 1 is withdrawn.",
            "Train 1 is removed.",
        ]
    );
    assert_eq!(log.matches("Handover").count(), 1);
}

#[test]
fn a_derailment_follows_the_move_that_caused_it() {
    let text = "format = 1\nname = 'Halt'\npost.T.lever.1.works = 'points 1'
        points.1 = { normal = 'left', at = [8, 0] }
        track.W.plan = ['line W at 0,0', 'points 1 toe']
        track.1.plan = ['points 1 left', 'buffer at 18,0']
        track.2.plan = ['points 1 right', 'buffer at 18,2']";
    let mut railway = Railway::new(&[("halt", text)]);
    railway.send_from("W");
    railway.until_trains("on track 1");
    railway.work("lever 1 reverse");
    let derailed = "train 1: Incident: Train 1 is derailed: points 1 moved under it.";
    assert_in_order(&railway.log(), &["token anna: T lever 1 reverse", derailed]);
}

#[test]
fn a_layout_signs_its_reports_and_alarms() {
    let mut railway = Railway::of("wijlre");
    let mut say = |request| {
        let author = Author::new(AuthorKind::Client, "127.0.0.1");
        railway.tell(Input::Request { station: "wijlre".into(), author, request }).unwrap();
    };
    let element = || "section sog".to_owned();
    let claim =
        FieldRequest::Claim { station: String::new(), elements: vec![element()], all: false };
    say(Request::Attach { client: 1, name: "attic\n9  forged".into(), claim });
    let alarm = |text: &str| FieldRequest::Alarm(Alarm { element: element(), text: text.into() });
    let link = |is_up, detail: &str| {
        FieldRequest::Link(Link {
            name: "bus".into(),
            protocol: "loconet".into(),
            is_up,
            detail: detail.into(),
        })
    };
    for request in [
        FieldRequest::Report { element: element(), value: Some(Value::Occupied), word: "" },
        alarm("It flickers."),
        alarm("It flickers."),
        alarm(""),
        link(true, ""),
        link(false, "no answer"),
        link(false, "still no answer"),
        FieldRequest::Move { line: "T lever 10 reverse".into(), language: English },
    ] {
        say(Request::Field { client: 1, request });
    }
    say(Request::Detach { client: 1 });
    let log = railway.log();
    let signed = log.lines().skip(1).map(|it| it.strip_prefix("wijlre: layout attic 9  forged: "));
    assert_eq!(
        signed.collect::<Vec<_>>(),
        [
            "section sog claim",
            "section sog report-occupied",
            "Alarm: Alarm (section sog): It flickers.",
            "Alarm: Alarm over (section sog): It flickers.",
            "Alarm: Link bus is down: no answer",
            "T lever 10 reverse",
            "section sog lose",
        ]
        .map(Some)
    );
}

#[test]
fn a_client_with_a_token_cannot_sign_with_another_name() {
    let mut railway = Railway::of("wijlre");
    let claim = FieldRequest::Claim { station: String::new(), elements: Vec::new(), all: false };
    railway.ask::<()>(Request::Attach { client: 1, name: "bert".into(), claim });
    let request = FieldRequest::Move { line: "T lever 10 reverse".into(), language: English };
    railway.ask::<()>(Request::Field { client: 1, request });
    assert!(railway.log().ends_with("token anna: T lever 10 reverse\n"));
}
