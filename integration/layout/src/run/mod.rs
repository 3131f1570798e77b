//! Gives the engine its sockets, its streams to the daemon, and the time.

mod daemon;
mod transport;

use std::{collections::HashMap, future::pending, mem, ops::ControlFlow, time::Duration};

pub use daemon::Connection;
use daemon::{Attachment, StationNews};
use seinhuis_proto::v1;
use serde::Serialize;
use tokio::{
    sync::{mpsc, oneshot},
    task::{JoinHandle, JoinSet},
    time::{Instant, sleep_until, timeout},
};
use tonic::Status;
use transport::{LinkNews, carry};

use crate::{
    Layout,
    driver::Driver,
    engine::Engine,
    link::{Event, Reading},
};

/// The longest that stopping waits for signals to be put back, and then for the last bytes.
const WIND_DOWN: Duration = Duration::from_secs(10);
const FLUSH: Duration = Duration::from_secs(1);
const NEWS_QUEUE: usize = 64;
/// A monitor forgets what it has seen after this many different inputs.
const MAX_MONITORED: usize = 65_536;

/// A layout that is running. Dropping it stops it too, but does not wait for that.
pub struct Bridge {
    stop: oneshot::Sender<()>,
    task: Option<JoinHandle<()>>,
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
        let mut runner = Runner::new(layout);
        runner.attach(connection, client).await?;
        runner.open_links();
        let (stop, mut stopped) = oneshot::channel();
        let task = tokio::spawn(async move {
            loop {
                tokio::select! {
                    () = runner.turn(|_, _| ()) => runner.log_links(),
                    _ = &mut stopped => return runner.wind_down().await,
                }
            }
        });
        Ok(Self { stop, task: Some(task) })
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

/// What a [`monitor`] sees.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Sighting {
    /// A link has come up or gone down.
    Link {
        /// Its name.
        link: String,
        /// Whether the peer answers.
        up: bool,
        /// Why it is down, or what is amiss.
        detail: String,
    },
    /// An input is active, or has stopped being so.
    Input {
        /// The name of its link.
        link: String,
        /// Its sort, as `as` names it.
        sort: &'static str,
        /// Its address as the layout file needs it, without the link's offset.
        id: String,
        /// Whether it is active.
        active: bool,
    },
}

/// Opens the links of a layout from [`load_links`](crate::load_links), sets nothing, and tells
/// `see` of every input that fires until it breaks off.
pub async fn monitor(mut layout: Layout, mut see: impl FnMut(Sighting) -> ControlFlow<()>) {
    layout.stations.clear();
    layout.links.retain(|it| !it.is_guard);
    layout.links.iter_mut().for_each(|it| it.ports.is_monitor = true);
    let mut runner = Runner::new(layout);
    runner.open_links();
    let mut seen = HashMap::new();
    loop {
        let mut inputs = Vec::new();
        let listener = |driver: &Driver, event| {
            let Event::Input(port, reading @ (Reading::Active | Reading::Inactive)) = event else {
                return;
            };
            let (link, active) = (driver.plan.name.clone(), reading == Reading::Active);
            if seen.len() == MAX_MONITORED {
                seen.clear();
            }
            if seen.insert((link.clone(), port.clone()), active).unwrap_or(false) != active {
                let id = match port.id {
                    crate::link::Id::Number(number) => {
                        (i64::from(number) - driver.plan.offsets[1]).to_string()
                    }
                    text => text.to_string(),
                };
                inputs.push(Sighting::Input { link, sort: port.sort, id, active });
            }
        };
        runner.turn(listener).await;
        if runner.changed_links().into_iter().chain(inputs).try_for_each(&mut see).is_break() {
            return runner.wind_down().await;
        }
    }
}

struct Runner {
    engine: Engine,
    started: Instant,
    link_tasks: JoinSet<()>,
    link_news: mpsc::Receiver<(usize, LinkNews)>,
    frames: Vec<Option<mpsc::UnboundedSender<Vec<u8>>>>,
    told_links: Vec<(bool, Vec<String>)>,
    station_tasks: JoinSet<()>,
    station_news: mpsc::Receiver<(usize, StationNews)>,
    requests: Vec<Option<mpsc::Sender<v1::AttachRequest>>>,
    /// Why each station was last lost, so that the log says it once.
    losses: Vec<Option<String>>,
}

impl Runner {
    fn new(layout: Layout) -> Self {
        let engine = Engine::new(layout);
        Self {
            started: Instant::now(),
            link_tasks: JoinSet::new(),
            link_news: mpsc::channel(1).1,
            frames: vec![None; engine.drivers.len()],
            told_links: engine.drivers.iter().map(|it| (false, it.complaints())).collect(),
            station_tasks: JoinSet::new(),
            station_news: mpsc::channel(1).1,
            requests: vec![None; engine.stations.len()],
            losses: vec![None; engine.stations.len()],
            engine,
        }
    }

    fn open_links(&mut self) {
        let news;
        (news, self.link_news) = mpsc::channel(NEWS_QUEUE);
        for (index, driver) in self.engine.drivers.iter().enumerate() {
            self.link_tasks.spawn(carry(index, driver.plan.link.transport(), news.clone()));
        }
    }

    async fn attach(&mut self, connection: impl Connection, client: &str) -> Result<(), Status> {
        let news;
        (news, self.station_news) = mpsc::channel(NEWS_QUEUE);
        let language = self.engine.language.pick(v1::Language::English, v1::Language::Dutch).into();
        for (index, station) in self.engine.stations.iter().enumerate() {
            let watch =
                v1::WatchRequest { station: station.name.clone(), language, free_moves: true };
            let watch = station.has_panel().then_some(watch);
            let attachment =
                Attachment { index, claim: station.claim(client), watch, news: news.clone() };
            self.station_tasks.spawn(attachment.keep(connection.clone()));
        }
        drop((news, connection));
        while self.requests.iter().any(Option::is_none) {
            match self.station_news.recv().await {
                Some((_, StationNews::Detached(status))) => return Err(status),
                Some((index, news)) => self.handle_station(index, news),
                None => return Err(Status::internal("claiming failed")),
            }
            self.settle(|_, _| ());
        }
        Ok(())
    }

    /// Waits for one piece of news or for the next deadline, and acts on it.
    async fn turn(&mut self, listener: impl FnMut(&Driver, Event)) {
        let deadline = self.engine.deadline().map(|it| self.started + it);
        let alarm_clock = async {
            match deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => pending().await,
            }
        };
        tokio::select! {
            Some((index, news)) = self.link_news.recv() => self.handle_link(index, news),
            Some((index, news)) = self.station_news.recv() => self.handle_station(index, news),
            () = alarm_clock => {}
        }
        self.settle(listener);
    }

    fn handle_link(&mut self, index: usize, news: LinkNews) {
        let driver = &mut self.engine.drivers[index];
        match news {
            LinkNews::Connected(frames) => {
                self.frames[index] = Some(frames);
                driver.handle_connected(self.started.elapsed());
            }
            LinkNews::Bytes(bytes) => driver.handle_bytes(&bytes),
            // A peer that says why it hangs up has given the better reason.
            LinkNews::Ended(_) if !driver.is_connected() => {}
            LinkNews::Ended(why) | LinkNews::Lost(why) => driver.handle_lost(why),
        }
    }

    fn handle_station(&mut self, index: usize, news: StationNews) {
        let station = &mut self.engine.stations[index];
        match news {
            StationNews::Attached(requests) => {
                self.requests[index] = Some(requests);
                if self.losses[index].take().is_some() {
                    tracing::info!("{}: the daemon is back", station.name);
                }
            }
            StationNews::Detached(status) => {
                self.requests[index] = None;
                station.handle_detached();
                let why = Some(status.message().to_owned());
                if mem::replace(&mut self.losses[index], why.clone()) != why {
                    tracing::warn!(
                        "{}: no daemon, so signals go to stop: {}",
                        station.name,
                        status.message()
                    );
                }
            }
            _ if self.requests[index].is_none() => {}
            StationNews::Response(response) => station.handle_response(response),
            StationNews::Watched(watched) => station.handle_watched(*watched),
        }
    }

    fn settle(&mut self, listener: impl FnMut(&Driver, Event)) {
        self.engine.settle(self.started.elapsed(), listener);
        self.flush_links();
        let mut is_any_lost = false;
        for (station, requests) in self.engine.stations.iter_mut().zip(&mut self.requests) {
            let Some(sender) = requests else { continue };
            let mut due = station.poll_requests().into_iter();
            if !due.all(|it| sender.try_send(v1::AttachRequest { request: Some(it) }).is_ok()) {
                *requests = None;
                station.handle_detached();
                is_any_lost = true;
            }
        }
        if is_any_lost {
            self.engine.settle(self.started.elapsed(), |_, _| ());
            self.flush_links();
        }
    }

    fn flush_links(&mut self) {
        for (driver, sender) in self.engine.drivers.iter_mut().zip(&mut self.frames) {
            for frame in driver.poll_frames() {
                _ = sender.as_ref().map(|it| it.send(frame));
            }
            sender.take_if(|_| !driver.is_connected());
        }
    }

    fn changed_links(&mut self) -> Vec<Sighting> {
        let mut changed = Vec::new();
        for (driver, told) in self.engine.drivers.iter().zip(&mut self.told_links) {
            let state = (driver.is_up(), driver.complaints());
            if state != *told && !driver.plan.is_guard {
                changed.push(Sighting::Link {
                    link: driver.plan.name.clone(),
                    up: state.0,
                    detail: state.1.join("; "),
                });
                *told = state;
            }
        }
        changed
    }

    fn log_links(&mut self) {
        for sighting in self.changed_links() {
            match sighting {
                Sighting::Link { up: true, .. } => tracing::info!("{sighting}"),
                _ => tracing::warn!("{sighting}"),
            }
        }
    }

    async fn wind_down(mut self) {
        self.station_tasks.abort_all();
        self.station_news = mpsc::channel(1).1;
        self.requests.fill(None);
        self.engine.wind_down();
        self.settle(|_, _| ());
        let working = async {
            while self.engine.drivers.iter().any(Driver::is_busy) {
                self.turn(|_, _| ()).await;
            }
        };
        if timeout(WIND_DOWN, working).await.is_err() {
            tracing::warn!("not every signal could be put to stop in time");
        }
        self.engine.drivers.iter_mut().for_each(Driver::leave);
        self.flush_links();
        drop(self.link_news);
        let _ = timeout(FLUSH, self.link_tasks.join_all()).await;
    }
}

impl std::fmt::Display for Sighting {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Link { link, up, detail } => {
                let separator = if detail.is_empty() { "" } else { ": " };
                write!(out, "link {link} is {}{separator}{detail}", if *up { "up" } else { "down" })
            }
            Self::Input { link, sort, id, active } => {
                write!(out, "{link}: {sort} {id} {}", if *active { "active" } else { "inactive" })
            }
        }
    }
}
