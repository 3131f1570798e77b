//! From sending a move to its command at a field client, against a bare echo.

use std::time::Instant;

use seinhuis_interlocking::Model;
use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response,
    field_service_client::FieldServiceClient,
};
use seinhuis_stations::BuiltIn;
use tokio_stream::StreamExt;

use crate::{
    Outcome,
    daemon::{PointLever, Server, home},
    echo, percentile_us,
};

/// The two take turns, so that whatever else the machine does falls on both.
const TURNS: usize = 100;
const CALLS_A_TURN: usize = 300;

pub(crate) async fn measure(station: &BuiltIn, model: &Model) -> Outcome {
    let home = home([(station.name.to_owned(), station.file.to_owned())])?;
    let (daemon, echo) = (Server::daemon(home.path())?, echo::start()?);
    daemon.settle().await?;
    let (mut signalman, mut caller) = (daemon.client().await?, echo.client().await?);
    let mut lever = PointLever::of(station.name, model)?;

    let claim = v1::Claim {
        station: station.name.to_owned(),
        elements: vec![lever.points.clone()],
        ..Default::default()
    };
    let requests = tokio_stream::once(v1::AttachRequest { request: Some(Request::Claim(claim)) });
    let mut field = FieldServiceClient::new(daemon.channel().await?);
    let mut commands = field.attach(requests.chain(tokio_stream::pending())).await?.into_inner();
    // The answer to the claim, and the present command.
    for _ in 0..2 {
        commands.message().await?;
    }

    let (mut moves, mut echoes) = (Vec::new(), Vec::new());
    for _ in 0..TURNS {
        for _ in 0..CALLS_A_TURN {
            let (request, started) = (lever.next_move(), Instant::now());
            let command = async { (commands.message().await, started.elapsed()) };
            let (answer, (command, took)) = tokio::join!(signalman.make_move(request), command);
            let is_command =
                matches!(command?.and_then(|it| it.response), Some(Response::Command(_)));
            if !(answer?.into_inner().accepted && is_command) {
                return Err("a move gave no command".into());
            }
            moves.push(took);
        }
        for _ in 0..CALLS_A_TURN {
            let (request, started) = (lever.next_move(), Instant::now());
            caller.make_move(request).await?;
            echoes.push(started.elapsed());
        }
    }
    for (name, share) in [("median", 0.5), ("99th percentile", 0.99)] {
        let (ours, bare) = (percentile_us(&mut moves, share), percentile_us(&mut echoes, share));
        println!(
            "latency, {name}: {ours:.0} µs to the field, {bare:.0} µs an echo: {:.2} times",
            ours / bare
        );
    }
    Ok(())
}
