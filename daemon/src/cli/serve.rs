//! `seinhuis serve`.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
};

use clap::Args;
use tokio::net::TcpListener;

use super::{
    access_args::AccessArgs,
    broker_args::BrokerArgs,
    connection::DEFAULT_ADDRESS,
    layout,
    logging::start_logging,
    output::{Failure, Outcome, print_line},
    state::{StateArgs, failure},
    stop::stop_requested,
};
use crate::{
    access::network,
    server::{Config, Server},
    web,
};

#[derive(Args)]
pub(super) struct Serve {
    /// A folder of station files, which are reloaded when they change
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// The address to listen on. Beyond loopback it needs access tokens. Port 0 takes any free port
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// A layout file, which binds the stations to a model railway, a panel or a simulator
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,
    /// Load a station file only once `seinhuis prove` would pass it
    #[arg(long)]
    require_proof: bool,
    #[command(flatten)]
    state: StateArgs,
    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    broker: BrokerArgs,
}

impl Serve {
    pub(super) async fn run(self) -> Outcome {
        start_logging();
        let broker = self.broker.broker().map_err(Failure::usage)?;
        let (listener, entrance) = self.bind().await?;
        let config = Config {
            state: self.state.folder(self.folder.as_deref())?,
            set_aside_damaged: self.state.set_aside_damaged,
            stations: self.folder,
            broker,
            require_proof: self.require_proof,
        };
        let mut server = Server::start(config).await.map_err(failure)?;
        let stop = stop_requested(self.layout.is_some()).map_err(Failure::usage)?;
        // Before the first client is let in, so that none sees the layout's field simulated.
        let mut bridge = match &self.layout {
            Some(path) => Some(layout::start(path, server.api().inside()).await?),
            None => None,
        };
        let address = listener.local_addr().map_err(Failure::usage)?;
        let scheme = if entrance.tls.is_some() { "https" } else { "http" };
        print_line(format!("listening on {address}"));
        print_line(format!("open {scheme}://{}/ in a browser", network::reachable(address)));
        let ending = tokio::select! {
            () = stop => Ok(()),
            error = server.serve(listener, entrance) => Err(failure(error)),
            () = layout::failed(&mut bridge) => Err(Failure::usage("the layout's links failed")),
        };
        // Also after a crash, as the layout can still be put to stop.
        if let Some(bridge) = bridge {
            bridge.stop().await;
        }
        ending?;
        server.stop().await.map_err(failure)?;
        Ok(true)
    }

    async fn bind(&self) -> Result<(TcpListener, web::Entrance), Failure> {
        let listen = &self.listen;
        let no_address = |_| {
            Failure::usage(format!(
                "`{listen}` is not a valid address; write it as {DEFAULT_ADDRESS}"
            ))
        };
        let mut addresses: Vec<SocketAddr> =
            listen.to_socket_addrs().map_err(no_address)?.collect();
        let is_loopback = addresses.iter().all(|address| address.ip().is_loopback());
        let entrance = self.access.open(listen, is_loopback, self.state.folder_of_tokens())?;
        addresses.sort_by_key(SocketAddr::is_ipv6);
        TcpListener::bind(&addresses[..]).await.map(|it| (it, entrance)).map_err(|error| {
            let hint = if error.kind() == io::ErrorKind::AddrInUse {
                "; is a daemon running already?"
            } else {
                ""
            };
            Failure::usage(format!("cannot listen on {listen}: {error}{hint}"))
        })
    }
}
