//! `seinhuis serve`.

use std::{
    future::pending,
    io::{self, IsTerminal},
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

use clap::Args;
use tokio::{net::TcpListener, signal, time::sleep};

use super::{
    access_args::AccessArgs,
    broker_args::BrokerArgs,
    connection::DEFAULT_ADDRESS,
    layout,
    output::{Failure, Outcome, print_line},
    state::State,
    stations::load_built_in,
};
use crate::{
    access::{Gate, network},
    folder::Folder,
    hub::Hub,
    service, web,
};

/// Time for the last stop commands to reach the field.
const FAREWELL: Duration = Duration::from_millis(200);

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
    state: State,
    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    broker: BrokerArgs,
}

impl Serve {
    pub(super) async fn run(self) -> Outcome {
        let log = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
        log.with_ansi(io::stderr().is_terminal()).log_internal_errors(false).init();
        let broker = self.broker.broker().map_err(Failure::usage)?;
        let (listener, entrance) = self.bind().await?;
        let (hub, hub_task) = Hub::start();
        self.state.open(self.folder.as_deref(), &hub).await?;
        if let Some(broker) = broker {
            hub.call(|world| world.meet_at(broker)).await?;
        }
        if self.require_proof {
            hub.call(|world| world.require_proof()).await?;
        }
        let folder = self.load_stations(&hub).await?;
        hub.required_proofs().await?;
        hub.call(|world| world.take_up_removed()).await?;
        hub.required_proofs().await?;
        let own_hub = hub.clone();
        hub.call(|world| world.open_meeting(own_hub)).await?;
        let following = async {
            match folder {
                Some(folder) => _ = folder.follow(hub.clone()).await,
                None => pending().await,
            }
        };

        let stop = stop_requested().map_err(Failure::usage)?;
        let address = listener.local_addr().map_err(Failure::usage)?;
        let routes = service::routes(hub.clone()).await.map_err(Failure::usage)?;
        let api = Gate::new(routes, hub.clone());
        // Before the first client is let in, so that none sees the layout's field simulated.
        let mut bridge = match &self.layout {
            Some(path) => Some(layout::start(path, api.inside()).await?),
            None => None,
        };
        let scheme = if entrance.tls.is_some() { "https" } else { "http" };
        let mut server = tokio::spawn(web::serve(listener, api, entrance));
        print_line(format!("listening on {address}"));
        print_line(format!("open {scheme}://{}/ in a browser", network::reachable(address)));
        tokio::select! {
            () = stop => {}
            ended = &mut server => return Err(Failure::usage(format!("the server failed: {ended:?}"))),
            _ = hub_task => return Err(Failure::usage("the interlocking failed")),
            () = layout::failed(&mut bridge) => return Err(Failure::usage("the layout's links failed")),
            () = following => return Err(Failure::usage("following the folder failed")),
        }
        if let Some(bridge) = bridge {
            bridge.stop().await;
        }
        hub.call(|world| world.shut_down()).await?;
        sleep(FAREWELL).await;
        State::close(&hub).await?;
        Ok(true)
    }

    async fn bind(&self) -> Result<(TcpListener, web::Entrance), Failure> {
        let listen = &self.listen;
        let no_address =
            |_| Failure::usage(format!("`{listen}` is no address; write it as {DEFAULT_ADDRESS}"));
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

    async fn load_stations(&self, hub: &Hub) -> Result<Option<Folder>, Failure> {
        let Some(path) = &self.folder else {
            for station in seinhuis_stations::STATIONS {
                hub.call(|world| world.file_changed(station.name, Some(load_built_in(station))))
                    .await?;
            }
            return Ok(None);
        };
        if path.is_file() {
            let file = path.display();
            return Err(Failure::usage(format!("{file} is a file; give the folder that it is in")));
        }
        let unreadable =
            |error| Failure::usage(format!("cannot follow the folder {}: {error}", path.display()));
        let folder = Folder::open(path).map_err(unreadable)?.load_all(hub).await;
        hub.required_proofs().await?;
        if hub.call(|world| world.names().is_empty()).await? {
            tracing::warn!(
                "{} has no station files yet; `seinhuis init` writes some",
                path.display()
            );
        }
        folder.map(Some).ok_or_else(|| Failure::usage("reading the folder failed"))
    }
}

#[cfg(unix)]
pub(super) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    use signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(super) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = signal::ctrl_c().await })
}
