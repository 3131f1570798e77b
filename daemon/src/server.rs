//! Starts a daemon in the right order, and stops it.

use std::{
    future::pending,
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use seinhuis_runtime::Input;
use seinhuis_station::compile_or_reuse;
use seinhuis_store::{Options, Store};
use tokio::{net::TcpListener, task::JoinHandle, time::sleep};
use tonic::Status;

use crate::{
    access::Gate,
    folder::{Folder, StoredModels, built_in_source},
    hub::{self, Broker, Condition, Hub},
    service, web,
};

/// Time for the last stop commands to reach the field.
const SHUTDOWN_GRACE: Duration = Duration::from_millis(200);

/// What a daemon runs.
pub(crate) struct Config {
    /// The folder of station files. Without one, the built-in stations run.
    pub(crate) stations: Option<PathBuf>,
    /// The state folder. Without one, nothing is stored.
    pub(crate) state: Option<PathBuf>,
    pub(crate) set_aside_damaged: bool,
    pub(crate) broker: Option<Broker>,
    pub(crate) require_proof: bool,
}

/// Why a daemon does not start, or does not go on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("cannot use the stored state in {}: {error}", folder.display())]
    State { folder: PathBuf, error: seinhuis_store::Error },
    #[error("the state is not all on disk: {0}")]
    Unflushed(seinhuis_store::Error),
    #[error("{} is a file; give the folder that it is in", .0.display())]
    NoFolder(PathBuf),
    #[error("cannot follow the folder {}: {error}", folder.display())]
    Folder { folder: PathBuf, error: io::Error },
    #[error("{0} failed")]
    Failed(String),
}

impl From<Status> for Error {
    fn from(_: Status) -> Self {
        Self::Failed("the interlocking".to_owned())
    }
}

/// A daemon whose stations run.
pub(crate) struct Server {
    hub: Hub,
    store: Option<Store>,
    api: Gate,
    hub_task: JoinHandle<()>,
    folder_task: Option<JoinHandle<Option<()>>>,
}

impl Server {
    /// Takes up the stored state, and loads every station. No client is let in yet.
    pub(crate) async fn start(config: Config) -> Result<Self, Error> {
        let opened = config.state.as_deref().map(|it| open_store(it, config.set_aside_damaged));
        let opened = opened.transpose()?;
        let store = opened.as_ref().map(|(store, _)| store.clone());
        let stored = opened.iter().flat_map(|(_, stations)| stations);
        let stored = stored.map(|(name, it)| (name.clone(), Arc::clone(it.model()))).collect();
        let (hub, hub_task) = Hub::start(hub::Config {
            store: opened,
            broker: config.broker,
            require_proof: config.require_proof,
        });
        let folder = load_stations(config.stations.as_deref(), &hub, stored).await?;
        hub.tell(Input::Start).await?;
        hub.until(Condition::Started).await?;
        if let Some(path) = config.stations
            && hub.list().await?.is_empty()
        {
            let path = path.display();
            tracing::warn!("{path} has no station files yet; `seinhuis init` writes some");
        }
        let folder_task = folder.map(|folder| tokio::spawn(folder.follow(hub.clone())));
        let routes = service::routes(hub.clone(), store.clone()).await;
        let routes = routes.map_err(|error| Error::Failed(format!("the API ({error})")))?;
        Ok(Self { api: Gate::new(routes, hub.clone()), hub, store, hub_task, folder_task })
    }

    pub(crate) fn api(&self) -> &Gate {
        &self.api
    }

    /// Lets clients in. It returns only if a part of the daemon has crashed.
    pub(crate) async fn serve(&mut self, listener: TcpListener, entrance: web::Entrance) -> Error {
        // A task of its own, so that open connections outlast this call and see the daemon stop.
        let server = tokio::spawn(web::serve(listener, self.api.clone(), entrance));
        let following = async {
            match &mut self.folder_task {
                Some(task) => _ = task.await,
                None => pending().await,
            }
        };
        Error::Failed(tokio::select! {
            ended = server => format!("the server ({ended:?})"),
            _ = &mut self.hub_task => "the interlocking".to_owned(),
            () = following => "following the folder".to_owned(),
        })
    }

    /// Puts every claimed signal to stop, and brings the state to the disk.
    pub(crate) async fn stop(self) -> Result<(), Error> {
        self.folder_task.inspect(|task| task.abort());
        self.hub.stop().await?;
        sleep(SHUTDOWN_GRACE).await;
        self.store.map_or(Ok(()), |store| store.flush()).map_err(Error::Unflushed)
    }
}

fn open_store(
    folder: &Path,
    set_aside_damaged: bool,
) -> Result<(Store, seinhuis_store::Stations), Error> {
    let mut options = Options::default();
    options.set_aside_damaged = set_aside_damaged;
    let opened = Store::open(folder, options);
    let opened = opened.map_err(|error| Error::State { folder: folder.to_owned(), error })?;
    tracing::info!("the state is kept in {}", folder.display());
    Ok(opened)
}

/// Gives the hub every station's file, and gives the folder to follow if there is one.
async fn load_stations(
    path: Option<&Path>,
    hub: &Hub,
    stored: StoredModels,
) -> Result<Option<Folder>, Error> {
    let Some(path) = path else {
        for station in seinhuis_stations::STATIONS {
            let loaded =
                Some(compile_or_reuse(&built_in_source(station), stored.get(station.name)));
            hub.tell(Input::File { station: station.name.to_owned(), loaded }).await?;
        }
        return Ok(None);
    };
    if path.is_file() {
        return Err(Error::NoFolder(path.to_owned()));
    }
    let folder =
        Folder::open(path).map_err(|error| Error::Folder { folder: path.to_owned(), error })?;
    let folder = folder.load_all(hub, stored).await;
    folder.map(Some).ok_or_else(|| Error::Failed("reading the folder".to_owned()))
}
