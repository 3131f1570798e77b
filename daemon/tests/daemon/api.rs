use seinhuis_proto::v1::{
    self, station_service_client::StationServiceClient, watch_response::Event,
};
use tonic::{Code, transport::Endpoint};

use crate::support::{CLEAR_D1, Daemon};

#[tokio::test]
async fn a_station_describes_its_apparatus_and_plan() {
    let daemon = Daemon::serving(&["wijlre"]);
    let request = v1::DescribeStationRequest {
        station: "WIJLRE".into(),
        language: v1::Language::Dutch.into(),
    };
    let answer = daemon.signalman("wijlre").await.client.describe_station(request).await;
    let station = answer.unwrap().into_inner().station.unwrap();

    let window = station.elements.iter().find(|it| it.element == "T window 9").unwrap();
    assert_eq!(window.normal, ["free", "red"]);
    assert_eq!(window.rules[0].text, "T venster 9 (geblokt) legt vast: T krukje 9 omgelegd.");
    let route = station.routes.iter().find(|it| it.signal == "signal D1").unwrap();
    assert_eq!((route.to.as_str(), &route.points[..]), ("1", &["points 33 left".to_owned()][..]));
}

#[tokio::test]
async fn a_refusal_is_an_answer_and_a_slip_is_an_error() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut box_ = daemon.signalman("wijlre").await;
    let refusal = box_.try_move("t KRUKJE 9 om").await.unwrap();
    assert_eq!(
        (refusal.accepted, refusal.r#move.as_str(), refusal.reasons.len()),
        (false, "T crank 9 reverse", 3)
    );
    assert_eq!(refusal.reasons[0].behind[0].remedy, "T lever 7 reverse");
    assert!(refusal.reasons[0].source.contains("stap 1-2"));

    for slip in [
        "",
        "T lever 99 reverse",
        "T lever 7 flip",
        "wait 1s",
        "section sog claim",
        &"x".repeat(5000),
    ] {
        assert_eq!(box_.try_move(slip).await.unwrap_err().code(), Code::InvalidArgument, "{slip}");
    }
    let unknown = daemon.signalman("wijler").await.try_move("T lever 7 reverse").await.unwrap_err();
    assert_eq!((unknown.code(), unknown.message().contains("`wijlre`")), (Code::NotFound, true));
    box_.work("expect normal").await;
}

#[tokio::test]
async fn a_snapshot_and_its_changes_add_up_to_the_state() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut box_ = daemon.signalman("wijlre").await;
    box_.work("T lever 4 reverse").await;
    let (mut watcher, mut seen) = box_.watch(true).await;
    box_.work(CLEAR_D1).await;

    let request = v1::GetStateRequest { station: "wijlre".into(), language: 0 };
    let state = box_.client.get_state(request).await.unwrap().into_inner();
    while watcher.sequence < state.sequence {
        let Event::Change(change) = watcher.next().await.unwrap() else { panic!() };
        for changed in change.elements {
            let known = seen.elements.iter_mut().find(|it| it.element == changed.element);
            *known.unwrap() = changed;
        }
    }
    assert_eq!(Some(seen), state.snapshot);
}

#[tokio::test]
async fn a_watcher_that_does_not_read_holds_nobody_up_and_sees_no_gap() {
    // Each event has over 1 KiB, so the window and the daemon's buffers hold fewer than 200.
    const WINDOW_BYTES: u32 = 64 << 10;
    const QUEUE: u64 = 1024;
    let lamps: String =
        (0..16).map(|it| format!("lamp.{it:x<60}.red = 'lever 1 reversed'\n")).collect();
    let file = format!("format = 1\nname = 'L'\n[post.T]\nlever.1 = {{}}\n{lamps}");
    let daemon = Daemon::start(&[("lamps", &file)], &[]);
    let endpoint = Endpoint::from_shared(format!("http://{}", daemon.address)).unwrap();
    let endpoint = endpoint.initial_stream_window_size(WINDOW_BYTES);
    let mut reader = daemon.signalman("lamps").await;
    reader.client = StationServiceClient::connect(endpoint).await.unwrap();
    let (mut watcher, _) = reader.watch_at_once(false).await;
    let first = watcher.sequence;

    let mut box_ = daemon.signalman("lamps").await;
    for _ in 0..(QUEUE + 300) / 2 {
        box_.work("T lever 1 reverse; T lever 1 restore").await;
    }
    let ending = loop {
        if let Err(status) = watcher.next().await {
            break status;
        }
    };
    assert_eq!(ending.code(), Code::ResourceExhausted, "{ending}");
    assert!(watcher.sequence - first >= QUEUE);
}

#[tokio::test]
async fn timers_run_by_themselves() {
    let file = "format = 1\nname = 'T'\n[post.T.lever.1]\n[timer.t]\nwhen = 'lever 1 reversed'\nafter = '100ms'";
    let daemon = Daemon::start(&[("timed", file)], &[]);
    let mut box_ = daemon.signalman("timed").await;
    let (mut watcher, _) = box_.watch(false).await;
    box_.work("T lever 1 reverse").await;
    let Event::Change(started) = watcher.next().await.unwrap() else { panic!() };
    assert_eq!(started.elements[1].remaining_ms, 100);
    let Event::Change(ended) = watcher.next().await.unwrap() else { panic!() };
    assert_eq!(
        (ended.r#move.as_str(), ended.elements[0].states[0].as_str()),
        ("timer t expire", "expired")
    );
}

#[tokio::test]
async fn each_unsealing_is_logged() {
    let daemon = Daemon::serving(&["wijlre"]);
    daemon.signalman("wijlre").await.work("T button sper-5 unseal").await;
    assert!(daemon.log().contains("the seal of T button sper-5 is broken"), "{}", daemon.log());
}
