//! From sending a move to its command at a field client, against a bare echo.

use std::time::Instant;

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

/// The two take turns, so that whatever else the machine does falls on both.
const TURNS: usize = 100;
const CALLS_A_TURN: usize = 300;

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
    clients.compare("placed by the system").await?;
    for placement in Placement::all() {
        placement.during(clients.servers, clients.compare(placement.name)).await??;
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
    async fn compare(&mut self, placement: &str) -> Outcome {
        let (mut moves, mut echoes) = (Vec::new(), Vec::new());
        let mut sharing = Vec::new();
        for _ in 0..TURNS {
            for _ in 0..CALLS_A_TURN {
                let (request, started) = (self.lever.next_move(), Instant::now());
                let command = async { (self.commands.message().await, started.elapsed()) };
                let (answer, (command, took)) =
                    tokio::join!(self.signalman.make_move(request), command);
                let is_command =
                    matches!(command?.and_then(|it| it.response), Some(Response::Command(_)));
                if !(answer?.into_inner().accepted && is_command) {
                    return Err("a move gave no command".into());
                }
                moves.push(took);
            }
            let daemon_shares = shares_our_core(self.servers[0]);
            for _ in 0..CALLS_A_TURN {
                let (request, started) = (self.lever.next_move(), Instant::now());
                self.of_echo.make_move(request).await?;
                echoes.push(started.elapsed());
            }
            sharing.extend(daemon_shares.zip(shares_our_core(self.servers[1])));
        }
        for (name, share) in [("median", 0.5), ("99th percentile", 0.99)] {
            let (ours, bare) =
                (percentile_us(&mut moves, share), percentile_us(&mut echoes, share));
            println!(
                "latency, {placement}, {name}: {ours:.0} µs to the field, {bare:.0} µs an echo: \
                 {:.2} times",
                ours / bare
            );
        }
        if !sharing.is_empty() {
            let (daemon, echo) =
                (sharing.iter().filter(|it| it.0), sharing.iter().filter(|it| it.1));
            println!(
                "latency, {placement}: of {TURNS} turns, the daemon ended {} on the client's core, \
                 the echo {}",
                daemon.count(),
                echo.count()
            );
        }
        Ok(())
    }
}
