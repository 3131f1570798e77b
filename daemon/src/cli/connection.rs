//! Reaching a running daemon.

use std::{error::Error, iter::successors, path::PathBuf, time::Duration};

use axum::http::{Uri, uri::Authority};
use clap::Args;
use hyper_util::rt::TokioIo;
use seinhuis_proto::v1::station_service_client::StationServiceClient;
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream, rustls::pki_types::ServerName};
use tonic::{
    Request, Status,
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport::{self, Endpoint},
};

use super::output::Failure;
use crate::access::tls;

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:7346";
pub(super) const DEFAULT_PORT: u16 = 7346;
const TIMEOUT: Duration = Duration::from_secs(5);

/// The way to a daemon. Each call carries the access token.
pub(super) type Channel = InterceptedService<transport::Channel, Bearer>;

#[derive(Args)]
pub(super) struct Connection {
    /// The address of the daemon; with https:// in front if it has TLS
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    #[arg(env = "SEINHUIS_CONNECT", hide_env_values = true)]
    connect: String,
    /// The access token, if the daemon needs one
    #[arg(long, env = "SEINHUIS_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Use TLS, and trust this certificate: the daemon's own, or the one that signed it
    #[arg(long, value_name = "FILE", env = "SEINHUIS_TRUST")]
    trust: Option<PathBuf>,
}

impl Connection {
    pub(super) async fn channel(&self) -> Result<Channel, Failure> {
        let (address, bearer) =
            (Address::parse(&self.connect, self.trust.is_some())?, self.bearer()?);
        let endpoint = Endpoint::from_shared(format!("http://{}", address.authority));
        let endpoint = endpoint.map_err(Failure::usage)?;
        let endpoint = endpoint.connect_timeout(TIMEOUT).timeout(TIMEOUT);
        let endpoint = endpoint.http2_keep_alive_interval(TIMEOUT).keep_alive_timeout(TIMEOUT);
        let channel = if address.has_tls {
            let connector = tls::connector(self.trust.as_deref()).map_err(Failure::usage)?;
            let endpoint = endpoint.origin(address.origin().parse().map_err(Failure::usage)?);
            let address = address.clone();
            let connect = move |_: Uri| address.clone().connect_securely(connector.clone());
            endpoint.connect_with_connector(tower::service_fn(connect)).await
        } else {
            endpoint.connect().await
        };
        let channel = channel.map_err(|error| address.unreachable(&error))?;
        Ok(InterceptedService::new(channel, bearer))
    }

    pub(super) async fn stations(&self) -> Result<StationServiceClient<Channel>, Failure> {
        Ok(StationServiceClient::new(self.channel().await?))
    }

    /// A tablet's whole link will do as the address, or as the token.
    fn bearer(&self) -> Result<Bearer, Failure> {
        let in_link = |link: &str| Some(link.split_once("#token=")?.1.to_owned());
        let given = self.token.as_deref().filter(|it| !it.trim().is_empty());
        let given = given.map(|it| in_link(it).unwrap_or_else(|| it.to_owned()));
        let Some(token) = given.or_else(|| in_link(&self.connect)) else { return Ok(Bearer(None)) };
        let header = AsciiMetadataValue::try_from(format!("Bearer {}", token.trim())).ok();
        let mut header = header
            .filter(|_| token.trim().is_ascii())
            .ok_or_else(|| Failure::usage("an access token has only letters and digits"))?;
        header.set_sensitive(true);
        Ok(Bearer(Some(header)))
    }
}

#[derive(Clone)]
pub(super) struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.0 {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}

/// Where a daemon is.
#[derive(Clone)]
pub(super) struct Address {
    authority: Authority,
    has_tls: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct NoHandshake(String);

impl Address {
    /// Reads `HOST`, `HOST:PORT` or a link. A link without a port has that of its scheme.
    pub(super) fn parse(written: &str, has_tls: bool) -> Result<Self, Failure> {
        // What follows `#` can be a token, which no message may repeat.
        let written = written.split('#').next().unwrap_or_default().trim();
        let no_address = || {
            Failure::usage(format!(
                "`{written}` is not a valid address; write it as {DEFAULT_ADDRESS}"
            ))
        };
        let lower = written.to_lowercase();
        let (rest, has_tls, port) = match lower.split_once("://") {
            Some(("https", rest)) => (rest, true, ""),
            Some(("http", rest)) => (rest, has_tls, ""),
            Some(_) => return Err(no_address()),
            None => (lower.as_str(), has_tls, &*format!(":{DEFAULT_PORT}")),
        };
        let place = match rest.split('/').next().unwrap_or_default() {
            bare if bare.parse::<std::net::Ipv6Addr>().is_ok() => format!("[{bare}]"),
            place => place.to_owned(),
        };
        let authority: Authority = place.parse().map_err(|_| no_address())?;
        let authority = match authority.port() {
            Some(_) => authority,
            None if authority.host() == place => {
                format!("{place}{port}").parse().map_err(|_| no_address())?
            }
            None => return Err(no_address()),
        };
        let is_fit = !authority.host().is_empty() && !place.contains(['@', '*']);
        is_fit.then_some(Self { authority, has_tls }).ok_or_else(no_address)
    }

    /// Without the brackets of an IPv6 address.
    pub(super) fn host(&self) -> &str {
        self.authority.host().trim_matches(['[', ']'])
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}", if self.has_tls { "https" } else { "http" }, self.authority)
    }

    async fn connect_securely(
        self,
        connector: TlsConnector,
    ) -> Result<TokioIo<TlsStream<TcpStream>>, Box<dyn Error + Send + Sync>> {
        let name = ServerName::try_from(self.host().to_owned())?;
        let port = self.authority.port_u16().unwrap_or(443);
        let stream = TcpStream::connect((self.host(), port)).await?;
        stream.set_nodelay(true)?;
        let stream = connector.connect(name, stream).await;
        Ok(TokioIo::new(stream.map_err(|error| NoHandshake(tls::explain(&error)))?))
    }

    fn unreachable(&self, error: &transport::Error) -> Failure {
        let address = &self.authority;
        let mut causes = successors(error.source(), |cause| (*cause).source());
        Failure::usage(match causes.find_map(|it| it.downcast_ref::<NoHandshake>()) {
            Some(why) => format!("no secure connection with {address}: {why}"),
            None => format!("no daemon answers at {address}; start one with `seinhuis serve`"),
        })
    }
}
