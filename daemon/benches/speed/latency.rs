//! From sending a move to its command at a field client, against a bare echo.

use std::time::{Duration, Instant};

use seinhuis_interlocking::Model;
use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response,
    field_service_client::FieldServiceClient, station_service_client::StationServiceClient,
};
use seinhuis_stations::BuiltIn;
use tokio_stream::StreamExt;
use tonic::{Streaming, transport::Channel};

use crate::{
    Outcome,
    daemon::{PointLever, Server, home},
    echo, percentile_us,
    placement::{Placement, shares_our_core},
};

/// The daemon and the echo take turns, so that whatever else the machine does falls on both.
struct Pace {
    name: &'static str,
    turns: usize,
    /// Even, so that the lever ends each turn where it began.
    calls_a_turn: usize,
    pause: Duration,
}

/// As people work a frame: each move finds the server asleep.
const SPACED: Pace =
    Pace { name: "spaced", turns: 100, calls_a_turn: 100, pause: Duration::from_millis(1) };
const SUSTAINED: Pace =
    Pace { name: "sustained", turns: 20, calls_a_turn: 3000, pause: Duration::ZERO };
/// Between the two, a system may take one server for busy and the other for idle.
const BURSTS: Pace = Pace { name: "bursts", turns: 100, calls_a_turn: 300, pause: Duration::ZERO };

impl Pace {
    async fn wait(&self) {
        if !self.pause.is_zero() {
            tokio::time::sleep(self.pause).await;
        }
    }
}

struct Clients {
    signalman: StationServiceClient<Channel>,
    of_echo: StationServiceClient<Channel>,
    commands: Streaming<v1::AttachResponse>,
    lever: PointLever,
    /// The processes of the daemon and the echo.
    servers: [u32; 2],
}

pub(crate) async fn measure(station: &BuiltIn, model: &Model) -> Outcome {
    let home = home([(station.name.to_owned(), station.file.to_owned())])?;
    let (daemon, echo) = (Server::daemon(home.path())?, echo::start()?);
    daemon.settle().await?;
    let lever = PointLever::of(station.name, model)?;
    let mut clients = Clients {
        signalman: daemon.client().await?,
        of_echo: echo.client().await?,
        commands: claim(&daemon, station.name, &lever.points).await?,
        lever,
        servers: [daemon.id(), echo.id()],
    };
    for pace in [SPACED, SUSTAINED, BURSTS] {
        clients.compare(&pace, "placed by the system").await?;
    }
    for placement in Placement::all() {
        placement.during(clients.servers, clients.compare(&BURSTS, placement.name)).await??;
    }
    Ok(())
}

async fn claim(
    daemon: &Server,
    station: &str,
    points: &str,
) -> Outcome<Streaming<v1::AttachResponse>> {
    let claim = v1::Claim {
        station: station.to_owned(),
        elements: vec![points.to_owned()],
        ..Default::default()
    };
    let requests = tokio_stream::once(v1::AttachRequest { request: Some(Request::Claim(claim)) });
    let mut field = FieldServiceClient::new(daemon.channel().await?);
    let mut commands = field.attach(requests.chain(tokio_stream::pending())).await?.into_inner();
    // The answer to the claim, and the present command.
    for _ in 0..2 {
        commands.message().await?;
    }
    Ok(commands)
}

impl Clients {
    async fn time_move(&mut self) -> Outcome<Duration> {
        let (request, started) = (self.lever.next_move(), Instant::now());
        let command = async { (self.commands.message().await, started.elapsed()) };
        let (answer, (command, took)) = tokio::join!(self.signalman.make_move(request), command);
        let is_command = matches!(command?.and_then(|it| it.response), Some(Response::Command(_)));
        if !(answer?.into_inner().accepted && is_command) {
            return Err("a move gave no command".into());
        }
        Ok(took)
    }

    async fn time_echo(&mut self) -> Outcome<Duration> {
        let (request, started) = (self.lever.next_move(), Instant::now());
        self.of_echo.make_move(request).await?;
        Ok(started.elapsed())
    }

    async fn compare(&mut self, pace: &Pace, placement: &str) -> Outcome {
        let (mut moves, mut echoes, mut sharing) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..pace.turns {
            for _ in 0..pace.calls_a_turn {
                pace.wait().await;
                moves.push(self.time_move().await?);
            }
            let daemon_shares = shares_our_core(self.servers[0]);
            for _ in 0..pace.calls_a_turn {
                pace.wait().await;
                echoes.push(self.time_echo().await?);
            }
            sharing.extend(daemon_shares.zip(shares_our_core(self.servers[1])));
        }
        let heading = format!("latency, {}, {placement}", pace.name);
        for (name, share) in [("median", 0.5), ("99th percentile", 0.99)] {
            let (ours, bare) =
                (percentile_us(&mut moves, share), percentile_us(&mut echoes, share));
            println!(
                "{heading}, {name}: {ours:.0} µs to the field, {bare:.0} µs an echo: {:.2} times",
                ours / bare
            );
        }
        if !sharing.is_empty() {
            println!(
                "{heading}: of {} turns, the daemon ended {} on the client's core, the echo {}",
                sharing.len(),
                sharing.iter().filter(|it| it.0).count(),
                sharing.iter().filter(|it| it.1).count()
            );
        }
        Ok(())
    }
}
