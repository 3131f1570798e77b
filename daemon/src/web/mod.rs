//! The daemon's port: gRPC, the same calls as JSON over a WebSocket, and the panel.
//!
//! Both transports end in one [`Routes`], so a service or a layer added there serves both.

mod call;
mod guard;
mod pages;
mod socket;

use std::{convert::Infallible, sync::Arc, time::Duration};

use axum::{
    body::Body,
    extract::Request,
    http::{Method, StatusCode, header},
    response::{IntoResponse, Response},
};
pub(crate) use guard::Guard;
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto::Builder,
};
use tokio::{
    net::{TcpListener, TcpStream},
    time::sleep,
};
use tonic::{
    Status,
    service::Routes,
    transport::server::{Connected, TcpConnectInfo},
};
use tower::ServiceExt;

/// A client that is frozen or unplugged is noticed within twice this.
const PING: Duration = Duration::from_secs(2);
/// Accepting fails when file descriptors run out; trying again at once would spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

struct Port {
    api: Routes,
    guard: Guard,
}

/// Serves until the task is dropped. Tonic's own server cannot upgrade a connection to a WebSocket.
pub(crate) async fn serve(listener: TcpListener, api: Routes, guard: Guard) {
    let port = Arc::new(Port { api: api.prepare(), guard });
    loop {
        match listener.accept().await {
            Ok((stream, _)) => _ = tokio::spawn(serve_connection(stream, Arc::clone(&port))),
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}

async fn serve_connection(stream: TcpStream, port: Arc<Port>) {
    let _ = stream.set_nodelay(true);
    let peer = stream.connect_info();
    let service = service_fn(move |request: Request<Incoming>| {
        let (port, peer) = (Arc::clone(&port), peer.clone());
        async move { Ok::<_, Infallible>(port.answer(request, peer).await) }
    });
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new());
    let mut http2 = builder.http2();
    http2.timer(TokioTimer::new()).keep_alive_interval(PING).keep_alive_timeout(PING);
    // One connection can watch every station of a large daemon.
    http2.max_concurrent_streams(None);
    let _ = builder.serve_connection_with_upgrades(TokioIo::new(stream), service).await;
}

impl Port {
    async fn answer(&self, request: Request<Incoming>, peer: TcpConnectInfo) -> Response {
        let (mut head, body) = request.into_parts();
        let content_type = head.headers.get(header::CONTENT_TYPE);
        let is_grpc = content_type.is_some_and(|it| it.as_bytes().starts_with(b"application/grpc"));
        if let Err(why) = self.guard.admit(&head, peer.local_addr()) {
            // A gRPC client would take a sentence in the body for a broken message.
            let body = if is_grpc {
                Status::permission_denied(why).into_http::<Body>()
            } else {
                why.into_response()
            };
            return (StatusCode::FORBIDDEN, body).into_response();
        }
        head.extensions.insert(peer);
        if is_grpc {
            let Ok(response) = self.api.clone().oneshot(Request::from_parts(head, body)).await;
            response.into_response()
        } else if head.method != Method::GET && head.method != Method::HEAD {
            (StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET, HEAD")]).into_response()
        } else if head.uri.path() == "/ws" && head.headers.contains_key(header::UPGRADE) {
            socket::open(head, self.api.clone()).await
        } else {
            pages::answer(head.uri.path())
        }
    }
}
