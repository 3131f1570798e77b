//! Owns the engine, and carries messages between it and the tasks that do I/O.

use std::{collections::HashMap, future::pending, mem, time::Duration};

use seinhuis_input::Source;
use seinhuis_proto::v1::{self, serve_request};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinSet,
    time::{Instant, sleep_until, timeout},
};
use tonic::Status;

use super::{
    Connection, Origin, Reloader, Sighting,
    daemon::{StationNews, StationStreams, Subscription},
    errands::{self, ErrandInput, take_errands},
    file::{FileJob, FileKeeper, FileNews},
    transport::{LinkNews, carry},
};
use crate::{
    Layout,
    driver::{Driver, LinkKey},
    engine::Engine,
    link::Event,
};

/// The longest that stopping waits for signals to be put back, and then for the last bytes.
const WIND_DOWN: Duration = Duration::from_secs(10);
const FLUSH: Duration = Duration::from_secs(1);
const NEWS_QUEUE: usize = 64;

struct Inbox<T> {
    sender: mpsc::Sender<T>,
    receiver: mpsc::Receiver<T>,
}

impl<T> Default for Inbox<T> {
    fn default() -> Self {
        let (sender, receiver) = mpsc::channel(NEWS_QUEUE);
        Self { sender, receiver }
    }
}

struct LinkTask {
    /// Dropping it ends the task.
    _wanted: oneshot::Sender<()>,
    frames: Option<mpsc::UnboundedSender<Vec<u8>>>,
    /// Whether the link was up, and its complaints, as they were last told.
    told: (bool, Vec<String>),
}

struct StationTask {
    subscription: watch::Sender<Subscription>,
    requests: Option<mpsc::Sender<v1::AttachRequest>>,
    /// Why it was last lost, so that the log says it once.
    loss: Option<String>,
}

type StreamStarter = Box<dyn FnMut(StationStreams, &mut JoinSet<()>) + Send>;

pub(super) struct Runner {
    engine: Engine,
    started: Instant,
    are_links_open: bool,
    links: HashMap<LinkKey, LinkTask>,
    link_tasks: JoinSet<()>,
    link_news: Inbox<(LinkKey, LinkNews)>,
    /// In the order of the engine's stations.
    stations: Vec<StationTask>,
    start_streams: Option<StreamStarter>,
    client: String,
    /// All tasks that talk to the daemon.
    daemon_tasks: JoinSet<()>,
    station_news: Inbox<(usize, StationNews)>,
    file_jobs: Option<mpsc::UnboundedSender<FileJob>>,
    file_news: Inbox<FileNews>,
    errand_inputs: Inbox<ErrandInput>,
    errand_news: Option<mpsc::UnboundedSender<v1::ServeRequest>>,
}

impl Runner {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            engine: Engine::new(layout),
            started: Instant::now(),
            are_links_open: false,
            links: HashMap::new(),
            link_tasks: JoinSet::new(),
            link_news: Inbox::default(),
            stations: Vec::new(),
            start_streams: None,
            client: String::new(),
            daemon_tasks: JoinSet::new(),
            station_news: Inbox::default(),
            file_jobs: None,
            file_news: Inbox::default(),
            errand_inputs: Inbox::default(),
            errand_news: None,
        }
    }

    pub(super) fn open_links(&mut self) {
        self.are_links_open = true;
        self.flush_links();
    }

    /// Returns once the daemon has granted every claim.
    pub(super) async fn attach(
        &mut self,
        connection: impl Connection,
        client: &str,
    ) -> Result<(), Status> {
        let start = move |streams: StationStreams, tasks: &mut JoinSet<()>| {
            _ = tasks.spawn(streams.keep(connection.clone()))
        };
        self.start_streams = Some(Box::new(start));
        self.client = client.to_owned();
        self.follow_edit();
        while self.stations.iter().any(|it| it.requests.is_none()) {
            match self.station_news.receiver.recv().await {
                Some((_, StationNews::Detached(status))) => return Err(status),
                Some((index, news)) => self.handle_station(index, news),
                None => return Err(Status::internal("claiming failed")),
            }
            self.settle(|_, _| ());
        }
        Ok(())
    }

    /// From now on it reloads its file, and takes errands that write it.
    pub(super) fn follow_file(
        &mut self,
        origin: Origin,
        running: Source,
        reloader: &Reloader,
        connection: impl Connection,
    ) {
        let (jobs, queue) = mpsc::unbounded_channel();
        let news = self.file_news.sender.clone();
        let keeper = FileKeeper {
            origin,
            seen: running,
            connection: connection.clone(),
            news,
            incomplete: None,
        };
        self.daemon_tasks.spawn(keeper.keep(reloader.clone(), queue));
        self.daemon_tasks.spawn(take_errands(connection, self.errand_inputs.sender.clone()));
        self.file_jobs = Some(jobs);
        self.settle(|_, _| ());
    }

    /// Gives each station its streams, and tells the daemon what the file has.
    fn follow_edit(&mut self) {
        let Some(start) = &mut self.start_streams else { return };
        for (index, station) in self.engine.stations.values().enumerate() {
            let wanted = Subscription {
                follow: station.follow(&self.client),
                needs_watching: station.plan.needs_watching(),
            };
            if let Some(task) = self.stations.get(index) {
                task.subscription.send_if_modified(|it| mem::replace(it, wanted.clone()) != wanted);
                continue;
            }
            let (sender, subscription) = watch::channel(wanted);
            let streams =
                StationStreams { index, subscription, news: self.station_news.sender.clone() };
            start(streams, &mut self.daemon_tasks);
            self.stations.push(StationTask { subscription: sender, requests: None, loss: None });
        }
        let links = self.engine.file.link_names.iter().map(|(name, _)| name.clone()).collect();
        let outline = v1::LayoutOutline { stations: self.engine.file.station_names(), links };
        errands::send(self.errand_news.as_ref(), serve_request::Request::Outline(outline));
    }

    /// Waits for one piece of news or for the next deadline, and acts on it.
    pub(super) async fn turn(&mut self, listener: impl FnMut(&Driver, Event)) {
        let deadline = self.engine.deadline().map(|it| self.started + it);
        let alarm_clock = async {
            match deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => pending().await,
            }
        };
        tokio::select! {
            Some((key, news)) = self.link_news.receiver.recv() => self.handle_link(key, news),
            Some((index, news)) = self.station_news.receiver.recv() => self.handle_station(index, news),
            Some(news) = self.file_news.receiver.recv() => self.handle_file(news),
            Some(input) = self.errand_inputs.receiver.recv() => self.handle_errand(input),
            () = alarm_clock => {}
        }
        self.settle(listener);
    }

    fn handle_link(&mut self, key: LinkKey, news: LinkNews) {
        let (Some(driver), Some(task)) =
            (self.engine.drivers.get_mut(&key), self.links.get_mut(&key))
        else {
            return;
        };
        match news {
            LinkNews::Connected(frames) => {
                task.frames = Some(frames);
                driver.handle_connected(self.started.elapsed());
            }
            LinkNews::Bytes(bytes) => driver.handle_bytes(&bytes),
            // A peer that says why it hangs up has given the better reason.
            LinkNews::Ended(_) if !driver.is_connected() => {}
            LinkNews::Ended(why) | LinkNews::Lost(why) => driver.handle_lost(why),
        }
    }

    fn handle_station(&mut self, index: usize, news: StationNews) {
        let (station, task) = (&mut self.engine.stations[index], &mut self.stations[index]);
        let name = station.plan.name.clone();
        match news {
            StationNews::Attached(requests, followed) => {
                task.requests = Some(requests);
                station.handle_attached(followed);
                if task.loss.take().is_some() {
                    tracing::info!("{name}: the daemon is back");
                }
            }
            StationNews::Detached(status) => {
                task.requests = None;
                station.handle_detached();
                let why = status.message();
                if task.loss.replace(why.to_owned()).as_deref() != Some(why) {
                    tracing::warn!("{name}: no daemon, so signals go to stop: {why}");
                }
            }
            StationNews::Response(response) => {
                let may_rebind = matches!(*response, v1::attach_response::Response::Claimed(_));
                self.engine.handle_response(&name, *response, self.started.elapsed());
                if may_rebind {
                    self.follow_edit();
                }
            }
            StationNews::Watched(watched) => station.handle_watched(*watched),
        }
    }

    fn handle_file(&mut self, news: FileNews) {
        match news {
            FileNews::Changed(file, found) => {
                self.engine.handle_file(file, found, self.started.elapsed());
                self.follow_edit();
            }
            FileNews::Written(outcome) => self.engine.handle_written(outcome),
        }
    }

    fn handle_errand(&mut self, input: ErrandInput) {
        match input {
            ErrandInput::Connected(sender) => {
                self.errand_news = Some(sender);
                self.follow_edit();
            }
            ErrandInput::Message(message, station) => {
                self.engine.handle_errand(*message, station, self.started.elapsed())
            }
            ErrandInput::Lost => {
                self.errand_news = None;
                self.engine.abort_errand("the daemon is gone");
            }
        }
    }

    fn settle(&mut self, listener: impl FnMut(&Driver, Event)) {
        self.engine.settle(self.started.elapsed(), listener);
        self.flush_links();
        let mut is_any_lost = false;
        for (station, task) in self.engine.stations.values_mut().zip(&mut self.stations) {
            let Some(sender) = &task.requests else { continue };
            let mut due = station.poll_requests().into_iter();
            if !due.all(|it| sender.try_send(v1::AttachRequest { request: Some(it) }).is_ok()) {
                task.requests = None;
                station.handle_detached();
                is_any_lost = true;
            }
        }
        if is_any_lost {
            self.engine.settle(self.started.elapsed(), |_, _| ());
            self.flush_links();
        }
        for news in self.engine.errands.poll_news() {
            errands::send(self.errand_news.as_ref(), serve_request::Request::News(news));
        }
        if let Some(jobs) = &self.file_jobs {
            let polarities = self.engine.poll_polarities().map(FileJob::Remember);
            let edit = self.engine.errands.poll_edit().map(FileJob::Write);
            polarities.into_iter().chain(edit).for_each(|job| _ = jobs.send(job));
        }
    }

    /// Sends what the drivers have to say, and gives a task to each link and to no other.
    fn flush_links(&mut self) {
        self.links.retain(|key, _| self.engine.drivers.contains_key(key));
        for (key, driver) in &self.engine.drivers {
            if self.are_links_open
                && !self.links.contains_key(key)
                && self.engine.may_connect(driver)
            {
                while self.link_tasks.try_join_next().is_some() {}
                let (sender, wanted) = oneshot::channel();
                self.link_tasks.spawn(carry(
                    *key,
                    driver.plan.link.transport(),
                    self.link_news.sender.clone(),
                    wanted,
                ));
                self.links.insert(
                    *key,
                    LinkTask { _wanted: sender, frames: None, told: (false, driver.complaints()) },
                );
            }
        }
        for (key, task) in &mut self.links {
            let driver = &mut self.engine.drivers[key];
            for frame in driver.poll_frames() {
                _ = task.frames.as_ref().map(|it| it.send(frame));
            }
            task.frames.take_if(|_| !driver.is_connected());
        }
    }

    pub(super) fn changed_links(&mut self) -> Vec<Sighting> {
        let mut changed = Vec::new();
        for (key, driver) in self.engine.drivers.iter().filter(|(_, it)| !it.plan.is_guard) {
            let state = (driver.is_up(), driver.complaints());
            if let Some(task) = self.links.get_mut(key).filter(|it| it.told != state) {
                changed.push(Sighting::Link {
                    link: driver.plan.name.clone(),
                    up: state.0,
                    detail: state.1.join("; "),
                });
                task.told = state;
            }
        }
        changed
    }

    pub(super) fn log_links(&mut self) {
        for sighting in self.changed_links() {
            match sighting {
                Sighting::Link { up: true, .. } => tracing::info!("{sighting}"),
                _ => tracing::warn!("{sighting}"),
            }
        }
    }

    pub(super) async fn wind_down(mut self) {
        self.daemon_tasks.abort_all();
        (self.station_news, self.file_news, self.errand_inputs) = Default::default();
        self.stations.iter_mut().for_each(|it| it.requests = None);
        self.engine.wind_down();
        self.settle(|_, _| ());
        let working = async {
            while self.engine.drivers.values().any(Driver::is_busy) {
                self.turn(|_, _| ()).await;
            }
        };
        if timeout(WIND_DOWN, working).await.is_err() {
            tracing::warn!("not every signal could be put to stop in time");
        }
        for (name, station) in &self.engine.stations {
            station
                .doubtful_signals()
                .for_each(|it| tracing::error!("{name}: {it} may still show clear"));
        }
        self.engine.drivers.values_mut().for_each(Driver::leave);
        self.flush_links();
        drop((self.links, self.link_news));
        let _ = timeout(FLUSH, self.link_tasks.join_all()).await;
    }
}
