use std::{
    fs, thread,
    time::{Duration, Instant},
};

use seinhuis_proto::v1::{
    self, FieldState, attach_request::Request, attach_response::Response,
    field_service_client::FieldServiceClient, watch_response::Event,
};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Streaming};

use crate::support::{CLEAR_D1, Daemon, TIMEOUT, soon, station_file};

pub(crate) struct FieldClient {
    requests: mpsc::UnboundedSender<v1::AttachRequest>,
    responses: Streaming<v1::AttachResponse>,
}

impl FieldClient {
    /// Claims these things of Wijlre, or all if none are named.
    pub(crate) async fn claim(daemon: &Daemon, elements: &[&str]) -> tonic::Result<Self> {
        let (requests, stream) = mpsc::unbounded_channel();
        let mut client = FieldServiceClient::new(daemon.channel().await);
        let responses = client.attach(UnboundedReceiverStream::new(stream)).await?.into_inner();
        let mut field = Self { requests, responses };
        field.send(Request::Claim(v1::Claim {
            station: "wijlre".into(),
            client: "the layout".into(),
            elements: elements.iter().map(ToString::to_string).collect(),
            all: elements.is_empty(),
        }));
        assert!(matches!(field.next().await?, Response::Claimed(_)));
        Ok(field)
    }

    fn send(&self, request: Request) {
        self.requests.send(v1::AttachRequest { request: Some(request) }).unwrap();
    }

    pub(crate) fn report(&self, element: &str, state: FieldState) {
        self.send(Request::Report(v1::Report { element: element.into(), state: state.into() }));
    }

    async fn next(&mut self) -> tonic::Result<Response> {
        Ok(soon(self.responses.message()).await?.unwrap().response.unwrap())
    }

    pub(crate) async fn commands(&mut self, count: usize) -> Vec<(String, FieldState)> {
        let mut commands = Vec::new();
        while commands.len() < count {
            let Response::Command(command) = self.next().await.unwrap() else { panic!() };
            commands.push((command.element.clone(), command.state()));
        }
        commands
    }
}

fn pairs(list: &[(&str, FieldState)]) -> Vec<(String, FieldState)> {
    list.iter().map(|(element, state)| (element.to_string(), *state)).collect()
}

#[tokio::test]
async fn restrictive_commands_come_first() {
    use FieldState::{Caution, Clear, Right, Stop};
    let daemon = Daemon::serving(&["wijlre"]);
    let mut field =
        FieldClient::claim(&daemon, &["points 33", "sein d1", "signal Dv"]).await.unwrap();
    assert_eq!(
        field.commands(3).await,
        pairs(&[("signal Dv", Caution), ("signal D1", Stop), ("points 33", Right)])
    );

    let mut box_ = daemon.signalman("wijlre").await;
    box_.work(CLEAR_D1).await;
    assert_eq!(field.commands(1).await, pairs(&[("points 33", FieldState::Left)]));
    box_.work("expect signal D1 stop; expect points 33 unknown").await;
    field.report("points 33", FieldState::Left);
    assert_eq!(field.commands(2).await, pairs(&[("signal D1", Clear), ("signal Dv", Clear)]));
    field.report("points 33", FieldState::Moving);
    assert_eq!(field.commands(2).await, pairs(&[("signal Dv", Caution), ("signal D1", Stop)]));
}

#[tokio::test]
async fn a_thing_has_one_owner_at_a_time() {
    let daemon = Daemon::serving(&["wijlre"]);
    let first = FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
    let clash = FieldClient::claim(&daemon, &["section spv", "section sog"]).await.err().unwrap();
    assert_eq!(
        (clash.code(), clash.message()),
        (Code::AlreadyExists, "section sog is claimed by the layout")
    );
    let indoors = FieldClient::claim(&daemon, &["T lever 7"]).await.err().unwrap();
    assert_eq!(indoors.code(), Code::InvalidArgument);

    let mut box_ = daemon.signalman("wijlre").await;
    box_.work("section spv occupy; refuse section sog occupy").await;
    first.report("section sog", FieldState::Vacant);
    box_.until("section sog vacant").await;
    drop(first);
    box_.until("section sog unknown").await;
    box_.work("refuse section sog vacate").await;
    FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
}

#[tokio::test]
async fn a_senseless_report_is_rejected_and_counts_as_unknown() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut field = FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
    field.report("section sog", FieldState::Vacant);
    for (element, state) in
        [("section spv", FieldState::Occupied), ("section sog", FieldState::Left)]
    {
        field.report(element, state);
        assert!(
            matches!(field.next().await.unwrap(), Response::Rejected(it) if it.subject == element)
        );
    }
    daemon
        .signalman("wijlre")
        .await
        .work("expect section sog unknown; expect section spv vacant")
        .await;
}

#[tokio::test]
async fn a_panel_that_is_gone_holds_no_button_and_its_link_is_down() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut panel = FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
    panel.send(Request::Link(v1::LinkStatus {
        name: "desk".into(),
        protocol: "mqtt".into(),
        up: true,
        detail: String::new(),
    }));
    panel.send(Request::Alarm(v1::Alarm {
        element: "T lever 7".into(),
        text: "put it back".into(),
    }));
    panel.send(Request::Move(v1::MakeMoveRequest {
        r#move: "T button sperm-ovw hold".into(),
        ..Default::default()
    }));
    assert!(matches!(panel.next().await.unwrap(), Response::Moved(it) if it.accepted));
    assert!(
        daemon
            .command("show wijlre")
            .1
            .ends_with("link desk (mqtt): up\nalarm: T lever 7: put it back\n")
    );

    drop(panel);
    daemon.signalman("wijlre").await.until("T button sperm-ovw released").await;
    assert!(
        daemon.command("show wijlre").1.ends_with("link desk (mqtt): down: the layout is gone\n")
    );
}

#[tokio::test]
async fn a_frozen_field_client_is_dropped_and_a_frozen_watcher_is_not() {
    let daemon = Daemon::serving(&["wijlre"]);
    let (mut watcher, _) = daemon.signalman("wijlre").await.watch(false).await;
    let field = FieldClient::claim(&daemon, &["section sog"]).await.unwrap();
    field.report("section sog", FieldState::Vacant);
    daemon.signalman("wijlre").await.until("section sog vacant").await;

    // This blocks the test's only thread, so that neither connection answers a ping.
    let frozen_at = Instant::now();
    while daemon.command("do wijlre expect section sog unknown").0 != 0 {
        assert!(frozen_at.elapsed() < TIMEOUT);
        thread::sleep(Duration::from_millis(200));
    }
    thread::sleep(Duration::from_secs(1));

    daemon.signalman("wijlre").await.work("T lever 10 reverse").await;
    watcher.find(|event| format!("{event:?}").contains("T lever 10").then_some(())).await;
}

#[tokio::test]
async fn what_a_reload_adds_is_claimed_before_anyone_sees_it() {
    let daemon = Daemon::serving(&["wijlre"]);
    let _field = FieldClient::claim(&daemon, &[]).await.unwrap();
    let (mut watcher, _) = daemon.signalman("wijlre").await.watch(false).await;
    fs::write(daemon.path("wijlre.toml"), format!("{}[section.new]", station_file("wijlre")))
        .unwrap();
    let snapshot =
        watcher.find(|event| if let Event::Snapshot(it) = event { Some(it) } else { None }).await;
    let new = snapshot.elements.iter().find(|it| it.element == "section new").unwrap();
    assert_eq!((new.control(), new.detected()), (v1::Control::Claimed, FieldState::Unknown));
}

#[cfg(unix)]
#[tokio::test]
async fn a_daemon_that_is_stopped_puts_its_signals_to_stop_first() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    daemon.signalman("wijlre").await.work(CLEAR_D1).await;
    let mut field = FieldClient::claim(&daemon, &["signal D1"]).await.unwrap();
    assert_eq!(field.commands(1).await, pairs(&[("signal D1", FieldState::Clear)]));
    std::process::Command::new("kill").arg(daemon.process.id().to_string()).status().unwrap();
    assert_eq!(field.commands(1).await, pairs(&[("signal D1", FieldState::Stop)]));
    assert!(daemon.process.wait().unwrap().success());
}
