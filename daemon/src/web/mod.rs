//! The daemon's port: gRPC, the same calls as JSON over a WebSocket, and the panel.
//!
//! Both transports end in one [`Gate`], so each service and each rule of access holds for both.

mod call;
mod guard;
mod keepalive;
mod pages;
mod socket;

use std::{convert::Infallible, io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use axum::{
    body::Body,
    extract::Request,
    http::{Method, StatusCode, header, request::Parts},
    response::{IntoResponse, Redirect, Response},
};
pub(crate) use guard::Guard;
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto::Builder,
};
use keepalive::{PING, PingClock};
use tokio::{
    net::{TcpListener, TcpStream},
    time::{sleep, timeout},
};
use tokio_rustls::{TlsAcceptor, server::TlsStream};
use tokio_util::either::Either;
use tonic::Status;

use crate::access::{
    Client, Clients, Gate,
    limits::{MAX_CALLS_OF_A_CLIENT, MAX_MESSAGE, TIMEOUT},
};

/// Accepting fails when file descriptors run out; trying again at once would spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// The first byte that a TLS client sends.
const TLS_HANDSHAKE: u8 = 0x16;

/// What a connection has to get past.
pub(crate) struct Entrance {
    pub(crate) guard: Guard,
    pub(crate) tls: Option<TlsAcceptor>,
    pub(crate) clients: Arc<Clients>,
}

struct Port {
    api: Gate,
    entrance: Entrance,
}

/// One connection.
struct Visit {
    port: Arc<Port>,
    client: Arc<Client>,
    local: Option<SocketAddr>,
    /// The daemon has TLS, and this client does not use it.
    lacks_tls: bool,
}

/// Serves until the task is dropped. Tonic's own server cannot upgrade a connection to a WebSocket.
pub(crate) async fn serve(listener: TcpListener, api: Gate, entrance: Entrance) {
    let port = Arc::new(Port { api, entrance });
    let clients = &port.entrance.clients;
    let accepting = async {
        loop {
            let Ok((stream, peer)) = listener.accept().await else {
                sleep(ACCEPT_PAUSE).await;
                continue;
            };
            if let Some(client) = clients.admit(peer.ip()) {
                tokio::spawn(serve_connection(stream, Arc::clone(&port), client));
            }
        }
    };
    tokio::join!(accepting, clients.follow_tokens());
}

/// A client that does not begin with TLS is let in only to be told so.
async fn secure(
    stream: TcpStream,
    tls: Option<&TlsAcceptor>,
) -> io::Result<Either<TcpStream, Box<TlsStream<TcpStream>>>> {
    let mut first = [0];
    match tls {
        Some(tls) if stream.peek(&mut first).await? == 1 && first == [TLS_HANDSHAKE] => {
            Ok(Either::Right(Box::new(Box::pin(tls.accept(stream)).await?)))
        }
        _ => Ok(Either::Left(stream)),
    }
}

async fn serve_connection(stream: TcpStream, port: Arc<Port>, client: Arc<Client>) {
    let _ = stream.set_nodelay(true);
    keepalive::have_probed(&stream);
    let (local, tls) = (stream.local_addr().ok(), port.entrance.tls.as_ref());
    let Ok(Ok(stream)) = timeout(TIMEOUT, secure(stream, tls)).await else { return };
    let lacks_tls = tls.is_some() && matches!(stream, Either::Left(_));
    client.catch_up().await;
    let visit = Arc::new(Visit { port, client: Arc::clone(&client), local, lacks_tls });
    let service = service_fn(move |request: Request<Incoming>| {
        let visit = Arc::clone(&visit);
        async move { Ok::<_, Infallible>(visit.answer(request).await) }
    });
    let builder = builder(PingClock(Arc::clone(&client)));
    let mut serving = pin!(builder.serve_connection_with_upgrades(TokioIo::new(stream), service));
    tokio::select! {
        _ = &mut serving => return,
        // A page that is on its way may still arrive.
        () = client.overstays() => serving.as_mut().graceful_shutdown(),
    }
    tokio::select! {
        _ = serving => {}
        () = client.overstays() => {}
    }
}

fn builder(pings: PingClock) -> Builder<TokioExecutor> {
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(TIMEOUT);
    builder.http1().max_buf_size(MAX_MESSAGE);
    let mut http2 = builder.http2();
    http2.timer(pings).keep_alive_interval(PING).keep_alive_timeout(PING);
    // Above the gate's limit, which refuses a call that this one would leave waiting in silence.
    http2.max_concurrent_streams(2 * MAX_CALLS_OF_A_CLIENT as u32);
    http2.max_send_buf_size(MAX_MESSAGE);
    builder
}

impl Visit {
    async fn answer(&self, request: Request<Incoming>) -> Response {
        let (mut head, body) = request.into_parts();
        let Port { api, entrance } = &*self.port;
        let content_type = head.headers.get(header::CONTENT_TYPE);
        let is_grpc = content_type.is_some_and(|it| it.as_bytes().starts_with(b"application/grpc"));
        if let Err(why) = entrance.guard.admit(&head, self.local) {
            // A gRPC client would take a sentence in the body for a broken message.
            let body = if is_grpc {
                Status::permission_denied(why).into_http::<Body>()
            } else {
                why.into_response()
            };
            return (StatusCode::FORBIDDEN, body).into_response();
        }
        if self.lacks_tls {
            return point_to_tls(&head, is_grpc);
        }
        head.extensions.insert(Arc::clone(&self.client));
        if is_grpc {
            let request = Request::from_parts(head, tonic::body::Body::new(body));
            api.clone().answer(request).await.into_response()
        } else if let Err(status) = self.client.ask_page(&head.headers).await {
            (StatusCode::TOO_MANY_REQUESTS, status.message().to_owned()).into_response()
        } else if head.method != Method::GET && head.method != Method::HEAD {
            (StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET, HEAD")]).into_response()
        } else if head.uri.path() == "/ws" && head.headers.contains_key(header::UPGRADE) {
            socket::open(head, api.clone(), Arc::clone(&self.client)).await
        } else {
            pages::answer(head.uri.path())
        }
    }
}

/// A browser keeps a link's `#token=` across the redirect, and never sends it.
fn point_to_tls(head: &Parts, is_grpc: bool) -> Response {
    let in_headers = head.headers.get(header::HOST).and_then(|it| it.to_str().ok());
    let host = head.uri.authority().map(|it| it.as_str()).or(in_headers).unwrap_or_default();
    if is_grpc {
        let why = format!("this daemon has TLS; connect to https://{host}");
        return Status::unavailable(why).into_http::<Body>();
    }
    let path = head.uri.path_and_query().map(|it| it.as_str()).filter(|it| it.starts_with('/'));
    Redirect::temporary(&format!("https://{host}{}", path.unwrap_or("/"))).into_response()
}
