//! The yardstick: a tonic server that answers `MakeMove` with what it was sent, in a process of
//! its own and on one thread, as the daemon is.

use std::{convert::Infallible, env, process::Command};

use seinhuis_proto::v1::{MakeMoveRequest, MakeMoveResponse};
use tokio::net::TcpListener;
use tonic::{
    Request, Response, Status,
    body::Body,
    codegen::http,
    server::Grpc,
    transport::{self, server::TcpIncoming},
};
use tower::service_fn;

use crate::{Outcome, daemon::Server};

pub(crate) const ARGUMENT: &str = "serve-echo";

pub(crate) fn start() -> Outcome<Server> {
    Server::start(Command::new(env::current_exe()?).arg(ARGUMENT))
}

async fn echo(request: Request<MakeMoveRequest>) -> Result<Response<MakeMoveResponse>, Status> {
    Ok(Response::new(MakeMoveResponse {
        r#move: request.into_inner().r#move,
        ..Default::default()
    }))
}

pub(crate) async fn serve() -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on {}", listener.local_addr()?);
    let service = service_fn(|request: http::Request<Body>| async {
        let mut grpc = Grpc::new(tonic_prost::ProstCodec::default());
        Ok::<_, Infallible>(grpc.unary(service_fn(echo), request).await)
    });
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    Ok(transport::Server::builder().serve_with_incoming(service, incoming).await?)
}
