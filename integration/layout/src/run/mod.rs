//! Gives the engine its sockets, its file, its streams to the daemon, and the time.

mod daemon;
mod errands;
mod file;
mod monitor;
mod runner;
mod transport;

pub use daemon::Connection;
pub(crate) use file::Origin;
pub use file::{Reloader, load_running};
pub use monitor::{Sighting, monitor};
use runner::Runner;
use tokio::{sync::oneshot, task::JoinHandle};
use tonic::Status;

use crate::Layout;

/// A layout that is running. Dropping it stops it too, but does not wait for that.
pub struct Bridge {
    stop: oneshot::Sender<()>,
    task: Option<JoinHandle<()>>,
    reloader: Reloader,
}

impl Bridge {
    /// Opens the links, and returns once the daemon has granted every claim; `client` is the name
    /// that it logs. From then on, whatever is lost is tried again for ever.
    ///
    /// # Errors
    /// If a claim fails. No link has been opened then.
    pub async fn start(
        layout: Layout,
        connection: impl Connection,
        client: &str,
    ) -> Result<Self, Status> {
        let origin = layout.origin.clone().map(|origin| (origin, layout.file.source.clone()));
        let (mut runner, reloader) = (Runner::new(layout), Reloader::default());
        runner.attach(connection.clone(), client).await?;
        runner.open_links();
        if let Some((origin, running)) = origin {
            runner.follow_file(origin, running, &reloader, connection);
        }
        let (stop, mut stopped) = oneshot::channel();
        let task = tokio::spawn(async move {
            loop {
                tokio::select! {
                    () = runner.turn(|_, _| ()) => runner.log_links(),
                    _ = &mut stopped => return runner.wind_down().await,
                }
            }
        });
        Ok(Self { stop, task: Some(task), reloader })
    }

    /// The way to tell a layout from [`load_running`] that its file may have changed.
    #[doc(hidden)]
    pub fn reloader(&self) -> Reloader {
        self.reloader.clone()
    }

    /// Returns only if the bridge has crashed.
    pub async fn failed(&mut self) {
        if let Some(task) = &mut self.task {
            let _ = task.await;
            self.task = None;
        }
    }

    /// Puts signals to stop and lamps out, releases coils, and closes the links.
    pub async fn stop(self) {
        drop(self.stop);
        if let Some(task) = self.task {
            let _ = task.await;
        }
    }
}
