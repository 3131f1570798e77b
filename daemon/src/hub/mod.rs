//! The one task that owns every station. All else sends it jobs, and no job ever waits.

mod access;
mod automation;
mod field;
mod modules;
mod proof;
mod questions;
mod reload;
#[cfg(test)]
mod simulation;
mod site;
mod storage;
mod traffic;
mod watchers;

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

pub(crate) use automation::SearchSnapshot;
pub(crate) use field::{ClientId, FieldQueue};
pub(crate) use modules::Broker;
use seinhuis_proto::v1;
use seinhuis_station::input::did_you_mean;
pub(crate) use site::Site;
use tokio::{
    sync::{mpsc, oneshot},
    task::JoinHandle,
    time::{Instant, sleep_until},
};
use tonic::Status;
pub(crate) use watchers::{View, WATCHER_QUEUE};

type Job = Box<dyn FnOnce(&mut World) + Send>;

/// The way to the task that owns the stations.
#[derive(Clone)]
pub(crate) struct Hub {
    jobs: mpsc::Sender<Job>,
}

impl Hub {
    /// Starts the task. It ends only when every handle is gone.
    pub(crate) fn start() -> (Self, JoinHandle<()>) {
        let (jobs, queue) = mpsc::channel(1024);
        let world = World {
            sites: HashMap::new(),
            deadlines: BTreeSet::new(),
            storage: storage::Storage::default(),
            proofs: proof::Proofs::new(jobs.downgrade()),
            meeting: None,
            started: Instant::now(),
        };
        (Self { jobs }, tokio::spawn(world.run(queue)))
    }

    /// Runs a job with all stations to itself.
    pub(crate) async fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut World) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let (answer, answered) = oneshot::channel();
        // If the task is gone the job is dropped, and with it the answer.
        let _ = self.jobs.send(Box::new(move |world| _ = answer.send(job(world)))).await;
        answered.await.map_err(|_| Status::unavailable("the daemon is stopping"))
    }

    /// Runs a job on the station that a request names.
    pub(crate) async fn at<T: Send + 'static>(
        &self,
        station: &str,
        job: impl FnOnce(&mut Site) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let name = station.trim().to_lowercase();
        self.call(move |world| {
            if world.sites.get(&name).is_none_or(Site::is_removed) {
                return Err(world.no_such_station(&name));
            }
            world.visit(&name, job).unwrap_or_else(|| Err(world.no_such_station(&name)))
        })
        .await?
    }
}

/// Every station of the daemon.
pub(crate) struct World {
    sites: HashMap<String, Site>,
    /// The first deadline of each station that has one.
    deadlines: BTreeSet<(Duration, String)>,
    storage: storage::Storage,
    proofs: proof::Proofs,
    meeting: Option<modules::Meeting>,
    started: Instant,
}

impl World {
    async fn run(mut self, mut queue: mpsc::Receiver<Job>) {
        loop {
            let deadline = self.deadlines.first().map(|(deadline, _)| self.started + *deadline);
            tokio::select! {
                job = queue.recv() => match job {
                    Some(job) => job(&mut self),
                    None => return,
                },
                () = async { sleep_until(deadline.unwrap_or(self.started)).await }, if deadline.is_some() => {
                    if let Some((_, name)) = self.deadlines.first().cloned() {
                        self.visit(&name, |_| ());
                    }
                }
            }
        }
    }

    /// The only way to a station, also to one whose file is gone: its timers are brought up to
    /// date before the job, and a waiting edit is tried after it.
    pub(crate) fn visit<T>(&mut self, name: &str, job: impl FnOnce(&mut Site) -> T) -> Option<T> {
        let edition = self.edition(name);
        let site = self.sites.get_mut(name)?;
        let (old_deadline, old_sequence) = (site.next_deadline(), site.sequence());
        site.advance_to(self.started.elapsed());
        let result = job(site);
        if site.sequence() != old_sequence {
            site.try_waiting_edit();
        }
        site.move_traffic();
        site.tend_automation();
        let deadline = site.next_deadline().filter(|_| !site.can_be_forgotten());
        if site.can_be_forgotten() {
            self.sites.remove(name);
        }
        if deadline != old_deadline {
            old_deadline.map(|old| self.deadlines.remove(&(old, name.to_owned())));
            self.deadlines.extend(deadline.map(|new| (new, name.to_owned())));
        }
        self.work_joins(name, edition);
        Some(result)
    }

    /// The names of the stations, in alphabetical order.
    pub(crate) fn names(&self) -> Vec<String> {
        let present = self.sites.iter().filter(|(_, site)| !site.is_removed());
        let mut names: Vec<String> = present.map(|(name, _)| name.clone()).collect();
        names.sort();
        names
    }

    pub(crate) fn list(&self) -> Vec<v1::StationSummary> {
        self.names().iter().map(|name| self.sites[name].summary()).collect()
    }

    /// Puts every claimed signal to stop, and ends every stream.
    pub(crate) fn shut_down(&mut self) {
        for name in self.sites.keys().cloned().collect::<Vec<_>>() {
            self.visit(&name, Site::shut_down);
        }
    }

    fn no_such_station(&self, name: &str) -> Status {
        let name: String = name.chars().take(80).collect();
        let help = did_you_mean(&name, self.names()).unwrap_or_else(|| "there are none".to_owned());
        Status::not_found(format!("there is no station `{name}`; {help}"))
    }
}
