//! Every station of a daemon.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use seinhuis_station::{Compiled, input::did_you_mean};

use crate::{
    Answer, Author, BrokerSettings, Error, Event, Host, Input, Request, Station, Stored,
    proof::{Candidate, Judged},
    requests, shortened,
};

/// How a runtime begins.
#[derive(Default)]
pub struct Options {
    /// What the last daemon has left, by station.
    pub stored: BTreeMap<String, Stored>,
    /// Where stations that are not here are looked for.
    pub meeting: Option<BrokerSettings>,
    /// Load a file only once it is proved safe.
    pub require_proof: bool,
    /// One seed gives one history. With a meeting, it must differ from that of every earlier run.
    pub seed: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Loading,
    /// Every file has been given, but some may wait for their proof.
    Starting,
    Running,
}

/// Every station of a daemon.
///
/// Time is a [`Duration`] since the runtime began. The caller:
///
/// 1. gives each station's file as [`Input::File`], and then says [`Input::Start`];
/// 2. calls [`handle_input`](Self::handle_input) for whatever happens outside;
/// 3. calls [`handle_timeout`](Self::handle_timeout) whenever
///    [`next_deadline`](Self::next_deadline) has come, which each call may change.
///
/// No call waits, and none searches or compiles.
pub struct Runtime {
    pub(crate) stations: HashMap<Arc<str>, Box<Station>>,
    /// The first deadline of each station that has one.
    deadlines: BTreeSet<(Duration, Arc<str>)>,
    /// What was stored, until its file has been looked for.
    stored: BTreeMap<String, Stored>,
    /// By station. `None` unless proofs are required.
    candidates: Option<BTreeMap<String, Candidate>>,
    pub(crate) meeting: Option<BrokerSettings>,
    phase: Phase,
    pub(crate) random: fastrand::Rng,
    pub(crate) now: Duration,
}

impl Runtime {
    /// A runtime that has been given no file yet.
    pub fn new(options: Options) -> Self {
        Self {
            stations: HashMap::new(),
            deadlines: BTreeSet::new(),
            stored: options.stored,
            candidates: options.require_proof.then(BTreeMap::new),
            meeting: options.meeting,
            phase: Phase::Loading,
            random: fastrand::Rng::with_seed(options.seed),
            now: Duration::ZERO,
        }
    }

    /// Takes one input. What it changes has been stored by the time that this returns.
    pub fn handle_input(
        &mut self,
        input: Input,
        now: Duration,
        host: &mut dyn Host,
    ) -> Result<Answer, Error> {
        self.now = now;
        match input {
            Input::Request { station, author, request } => {
                return self.handle_request(&station, &author, request, host);
            }
            Input::File { station, loaded } => self.handle_file(station, loaded, host),
            Input::Start => {
                self.phase = Phase::Starting;
                self.take_up_orphans(host);
            }
            Input::ProofsAnswered => self.take_in_proofs(host),
            Input::Planned(plan) => {
                let station = Arc::clone(plan.station());
                self.visit(&station, host, |station, host| station.take_plan(*plan, host));
            }
            Input::PlanFailed { station } => {
                tracing::error!(
                    "{station}: the automatic posts have stopped; hand them over again"
                );
                self.visit(&station, host, |station, _| station.parts.posts.fail());
            }
            Input::Broker { station, line, news } => {
                self.visit(&station, host, |station, host| {
                    station.parts.lines.hear(line, news, now);
                    station.work_lines(host);
                });
            }
            Input::Stop => self.visit_all(host, |station, host| {
                requests::detach_all(station, host);
                station.store_stop(host);
            }),
        }
        if self.phase == Phase::Starting {
            self.try_to_start(host);
        }
        Ok(Answer::Done(()))
    }

    /// When something next happens by itself.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.deadlines.first().map(|(deadline, _)| *deadline)
    }

    /// Brings the station with the first deadline up to date, if that has come.
    pub fn handle_timeout(&mut self, now: Duration, host: &mut dyn Host) {
        self.now = now;
        if let Some((_, name)) = self.deadlines.first().filter(|(due, _)| *due <= now).cloned() {
            self.visit(&name, host, |_, _| ());
        }
    }

    /// Whether [`Input::Start`] has come, and every file before it has been loaded or kept out.
    pub fn has_started(&self) -> bool {
        self.phase == Phase::Running
    }

    /// The station that a request names.
    pub fn station(&self, name: &str) -> Result<&Station, Error> {
        self.find(name).filter(|it| !it.is_removed()).ok_or_else(|| self.no_such_station(name))
    }

    /// A station, also one that is only remembered since its file has gone.
    pub fn find(&self, name: &str) -> Option<&Station> {
        self.stations.get(name).map(Box::as_ref)
    }

    /// The stations that have a file, in alphabetical order.
    pub fn stations(&self) -> Vec<&Station> {
        let present = self.stations.values().map(Box::as_ref).filter(|it| !it.is_removed());
        let mut stations: Vec<&Station> = present.collect();
        stations.sort_by_key(|station| station.name());
        stations
    }

    fn no_such_station(&self, name: &str) -> Error {
        let (name, known) = (shortened(name), self.stations());
        let help = did_you_mean(&name, known.iter().map(|it| it.name()));
        let help = help.unwrap_or_else(|| "there are none".to_owned());
        Error::NotFound(format!("there is no station `{name}`; {help}"))
    }

    fn handle_request(
        &mut self,
        name: &str,
        author: &Author,
        request: Request,
        host: &mut dyn Host,
    ) -> Result<Answer, Error> {
        // A field client stays attached while the file is gone, since that may be half a save.
        if !matches!(request, Request::Field { .. } | Request::Detach { .. }) {
            self.station(name)?;
        }
        let answer = |station: &mut Station, host: &mut dyn Host| {
            requests::handle(station, author, request, host)
        };
        self.visit(name, host, answer).unwrap_or_else(|| Err(self.no_such_station(name)))
    }

    /// The way to a station: it is brought up to date first, and all that follows is done after.
    fn visit<T>(
        &mut self,
        name: &str,
        host: &mut dyn Host,
        action: impl FnOnce(&mut Station, &mut dyn Host) -> T,
    ) -> Option<T> {
        let station = self.stations.get_mut(name)?;
        let (revision, sequence) = (station.running_revision(), station.sequence());
        station.advance_to(self.now, host);
        let result = action(station, host);
        station.follow_up(sequence, host);
        let is_reloaded = station.running_revision() != revision;
        self.work_joins(name, is_reloaded, host);
        self.leave(name, host);
        Some(result)
    }

    fn visit_all(&mut self, host: &mut dyn Host, action: impl Fn(&mut Station, &mut dyn Host)) {
        let mut names: Vec<Arc<str>> = self.stations.keys().cloned().collect();
        names.sort();
        names.iter().for_each(|name| _ = self.visit(name, host, &action));
    }

    /// Stores what no entry has taken along, and notes when the station is next due.
    pub(crate) fn leave(&mut self, name: &str, host: &mut dyn Host) {
        let Some(station) = self.stations.get_mut(name) else { return };
        station.store_parts(host);
        let is_forgotten = station.can_be_forgotten() && !host.is_watched(name);
        let due = station.next_deadline().filter(|_| !is_forgotten).map(|(due, _)| due);
        if due != station.scheduled {
            let (name, old) = (&station.core.name, station.scheduled);
            old.map(|old| self.deadlines.remove(&(old, Arc::clone(name))));
            self.deadlines.extend(due.map(|due| (due, Arc::clone(name))));
            station.scheduled = due;
        }
        if is_forgotten {
            self.stations.remove(name);
            host.handle_event(Event::Forgotten { station: name });
        }
    }

    fn handle_file(&mut self, name: String, loaded: Option<Compiled>, host: &mut dyn Host) {
        let Some(candidates) = &mut self.candidates else {
            return self.offer(
                &name,
                Judged { loaded, proof: None, withholds_stored: false },
                host,
            );
        };
        let candidate = Candidate::new(loaded, self.stored.get(&name), host);
        candidates.insert(name, candidate);
        self.judge_candidates(host);
    }

    fn offer(&mut self, name: &str, file: Judged, host: &mut dyn Host) {
        if !self.stations.contains_key(name) {
            let mut station = Station::new(name.into(), self.random.u64(..));
            station.has_started = self.has_started();
            self.stations.insert(Arc::clone(&station.core.name), Box::new(station));
        }
        let stored = if file.withholds_stored { None } else { self.stored.remove(name) };
        self.visit(name, host, |station, host| {
            station.proofs.admitted = file.proof;
            station.handle_file(file.loaded, stored, host);
        });
    }

    fn judge_candidates(&mut self, host: &mut dyn Host) {
        let Some(candidates) = &mut self.candidates else { return };
        let answered: Vec<_> = candidates.extract_if(.., |_, it| it.is_answered()).collect();
        for (name, candidate) in answered {
            self.offer(&name, candidate.judge(&name), host);
        }
    }

    fn take_in_proofs(&mut self, host: &mut dyn Host) {
        self.judge_candidates(host);
        let answered = self.stations.iter().filter(|(_, station)| station.proofs.has_news());
        for name in answered.map(|(name, _)| Arc::clone(name)).collect::<Vec<_>>() {
            self.visit(&name, host, Station::publish_proof);
        }
    }

    /// Stored stations that no file has asked for have lost theirs while the daemon was down.
    fn take_up_orphans(&mut self, host: &mut dyn Host) {
        let has_file = |name: &String| {
            self.stations.contains_key(&**name)
                || self.candidates.as_ref().is_some_and(|it| it.contains_key(name))
        };
        let orphans: Vec<String> = self.stored.keys().filter(|it| !has_file(it)).cloned().collect();
        for name in orphans {
            if Station::is_untouched_in(&self.stored[&name]) {
                self.stored.remove(&name);
            } else {
                self.handle_file(name, None, host);
            }
        }
    }

    fn try_to_start(&mut self, host: &mut dyn Host) {
        if self.candidates.as_ref().is_some_and(|it| !it.is_empty()) {
            return;
        }
        self.phase = Phase::Running;
        self.stations.values_mut().for_each(|station| station.has_started = true);
        self.visit_all(host, |_, _| ());
        self.stations.values_mut().for_each(|station| station.parts.lines.forget_stored());
        if self.meeting.is_some() && self.stations.values().all(|it| it.parts.lines.is_empty()) {
            tracing::warn!(
                "the broker is not used yet: no neighbour `joins` a station that is not in this daemon"
            );
        }
    }
}
