//! The simulated trains and neighbours of a station, on a clock of their own.

use std::{hash::Hash, time::Duration};

use seinhuis_interlocking::{Actor, ElementId, Interlocking, Language, Model, MoveId};
use seinhuis_traffic::{
    Cover, Departure, Incident, Mode, Rejection, Snapshot, Traffic, Train, join::Fault,
};
use serde::{Deserialize, Serialize};

use super::{Core, Fingerprint, Part, to_json};
use crate::{Author, AuthorKind, Deadline, Host};

/// The trains and neighbours of a station.
#[derive(Debug)]
pub struct TrafficStatus {
    /// The trains, oldest first.
    pub trains: Vec<TrainStatus>,
    /// Every neighbour.
    pub neighbours: Vec<NeighbourStatus>,
    /// The last things that went wrong, oldest first.
    pub incidents: Vec<Incident>,
    /// How much faster than the real clock they run.
    pub pace: f32,
    /// The lines from which a train can be started.
    pub lines: Vec<String>,
}

/// One train, with what only its station knows of it.
#[derive(Debug)]
pub struct TrainStatus {
    /// The train.
    pub train: Train,
    /// What it is doing, in a sentence.
    pub text: String,
    /// By the real clock.
    pub metres_per_second: f32,
    /// The track under it from tail to head, each piece with the name of its track.
    pub covers: Vec<(String, Cover)>,
    /// How much of its tail has not entered the plan, and how much of its head has left it.
    pub metres_outside: [f32; 2],
    /// The name of what it stands and waits for.
    pub waits_for: Option<String>,
}

/// One neighbour.
#[derive(Debug)]
pub struct NeighbourStatus {
    /// Its name.
    pub name: String,
    /// Who plays it.
    pub mode: Mode,
    /// The station that plays it, if one does.
    pub joined_station: Option<String>,
    /// Whether the line to that is out of order.
    pub is_out_of_order: bool,
    /// The same in a sentence.
    pub text: String,
}

/// The time of the traffic, which can run faster than the real one, or stand still.
#[derive(Clone)]
struct Clock {
    pace: f32,
    is_paused: bool,
    /// One moment, on the real clock and on this.
    real: Duration,
    own: Duration,
}

impl Clock {
    fn at(&self, real: Duration) -> Duration {
        let pace = if self.is_paused { 0.0 } else { self.pace.into() };
        self.own + real.saturating_sub(self.real).mul_f64(pace)
    }

    /// A little late rather than early, so that the time has come when the runtime wakes.
    fn when(&self, time: Duration) -> Duration {
        let delay = time.saturating_sub(self.own).div_f64(self.pace.into());
        self.real + delay + Duration::from_micros(1)
    }

    /// Call this before it changes speed.
    fn rebase(&mut self, now: Duration) {
        (self.own, self.real) = (self.at(now), now);
    }
}

#[derive(Clone)]
pub(crate) struct Trains {
    pub(crate) traffic: Traffic,
    clock: Clock,
    /// The joins that are out of order.
    faults: Vec<(ElementId, Fault)>,
    /// For each section, the train that was last on it.
    last_on: Vec<(ElementId, String)>,
    surveyed_revision: u64,
    /// The last news of the station that the traffic has seen.
    seen_sequence: u64,
    published_revision: u64,
    logged_incident: u64,
    stored: Fingerprint,
}

#[derive(Serialize, Deserialize)]
struct StoredTrains {
    pace: f32,
    logged_incident: u64,
    traffic: Snapshot,
}

impl Trains {
    pub(crate) fn new(core: &Core, seed: u64) -> Self {
        Self {
            traffic: Traffic::new(&core.interlocking, Duration::ZERO, seed),
            clock: Clock { pace: 1.0, is_paused: true, real: core.now, own: Duration::ZERO },
            faults: Vec::new(),
            last_on: Vec::new(),
            surveyed_revision: 0,
            seen_sequence: 0,
            published_revision: 0,
            logged_incident: 0,
            stored: Fingerprint::default(),
        }
    }

    /// The time of the traffic.
    pub(crate) fn time(&self, now: Duration) -> Duration {
        self.clock.at(now)
    }

    pub(crate) fn pace(&self) -> f32 {
        self.clock.pace
    }

    pub(crate) fn set_pace(&mut self, pace: f32, now: Duration) {
        self.clock.rebase(now);
        self.clock.pace = pace;
    }

    pub(crate) fn set_paused(&mut self, is_paused: bool, now: Duration) {
        if self.clock.is_paused != is_paused {
            self.clock.rebase(now);
            self.clock.is_paused = is_paused;
        }
    }

    /// The next move of a train or a neighbour up to `time`, and who makes it.
    pub(crate) fn poll_move(&mut self, core: &Core, time: Duration) -> Option<(MoveId, Author)> {
        self.survey();
        let id = self.traffic.poll_move(&core.interlocking, time)?;
        self.survey();
        let input = &core.model()[id];
        if input.actor != Actor::Train {
            return Some((
                id,
                Author::new(AuthorKind::Neighbour, &core.model()[input.element].name),
            ));
        }
        let last = self.last_on.iter().find(|(section, _)| *section == input.element);
        Some((id, Author::new(AuthorKind::Train, last.map_or("", |(_, train)| train))))
    }

    fn survey(&mut self) {
        let revision = self.traffic.revision();
        if std::mem::replace(&mut self.surveyed_revision, revision) == revision {
            return;
        }
        for train in self.traffic.trains() {
            for section in self.traffic.sections_under(train) {
                match self.last_on.iter_mut().find(|(each, _)| *each == section) {
                    Some((_, name)) => train.name().clone_into(name),
                    None => self.last_on.push((section, train.name().to_owned())),
                }
            }
        }
    }

    /// The oldest incident that the log does not have yet.
    pub(crate) fn poll_incident(&mut self) -> Option<Incident> {
        let new = self.traffic.incidents().rev().take_while(|it| it.number > self.logged_incident);
        let incident = new.last()?.clone();
        self.logged_incident = incident.number;
        Some(incident)
    }

    /// True once for each piece of news.
    pub(crate) fn poll_news(&mut self) -> bool {
        let revision = self.traffic.revision();
        std::mem::replace(&mut self.published_revision, revision) != revision
    }

    /// The traffic has seen everything that has happened in the station so far.
    pub(crate) fn mark_seen(&mut self, core: &Core) {
        self.seen_sequence = core.sequence;
    }

    /// Takes in a train from a joined station, and gives the name that it has here.
    pub(crate) fn receive(
        &mut self,
        neighbour: ElementId,
        departure: Departure,
        now: Duration,
    ) -> Result<String, Rejection> {
        self.traffic.handle_arrival(neighbour, departure, self.clock.at(now))?;
        Ok(self.traffic.trains().last().map_or("", Train::name).to_owned())
    }

    pub(crate) fn fault(&self, neighbour: ElementId) -> Option<Fault> {
        self.faults.iter().find(|(id, _)| *id == neighbour).map(|(_, fault)| *fault)
    }

    /// True if that is news.
    pub(crate) fn set_fault(&mut self, neighbour: ElementId, fault: Option<Fault>) -> bool {
        let is_news = self.fault(neighbour) != fault;
        self.faults.retain(|(id, _)| *id != neighbour);
        self.faults.extend(fault.map(|fault| (neighbour, fault)));
        is_news
    }

    pub(crate) fn train_status(
        &self,
        model: &Model,
        train: &Train,
        language: Language,
    ) -> TrainStatus {
        let named = |cover: Cover| (model.plan.tracks[cover.track].name.clone(), cover);
        TrainStatus {
            train: train.clone(),
            text: self.traffic.describe(train, language),
            metres_per_second: train.metres_per_second() * self.clock.pace,
            covers: self.traffic.covers(train).into_iter().map(named).collect(),
            metres_outside: self.traffic.metres_outside(train),
            waits_for: train.waits_for().map(|it| model.element_name(it)),
        }
    }
}

impl Part for Trains {
    fn next_deadline(&self, core: &Core) -> Option<(Duration, Deadline)> {
        let due = match self.traffic.next_deadline() {
            _ if self.clock.is_paused => return None,
            _ if self.seen_sequence != core.sequence => core.now,
            time => self.clock.when(time?),
        };
        Some((due, Deadline::Traffic))
    }

    fn snapshot(&mut self, _: &Core) -> Option<String> {
        let (pace, logged_incident) = (self.clock.pace, self.logged_incident);
        let has_changed = self.stored.update(|hasher| {
            (pace.to_bits(), logged_incident).hash(hasher);
            self.traffic.hash_snapshot(hasher);
        });
        has_changed.then(|| {
            to_json(&StoredTrains { pace, logged_incident, traffic: self.traffic.snapshot() })
        })
    }

    fn mark_unstored(&mut self) {
        self.stored = Fingerprint::default();
    }

    fn restore(
        &mut self,
        core: &Core,
        _: &Interlocking,
        snapshot: Option<&str>,
    ) -> serde_json::Result<()> {
        let Some(snapshot) = snapshot else {
            self.traffic.handle_reload(&core.interlocking);
            return Ok(());
        };
        let StoredTrains { pace, logged_incident, traffic } = serde_json::from_str(snapshot)?;
        self.clock = Clock { pace, is_paused: true, real: core.now, own: traffic.time() };
        self.traffic = Traffic::restore(&core.interlocking, traffic);
        self.logged_incident = logged_incident;
        Ok(())
    }

    fn reload(&mut self, core: &mut Core, before: &Model, _: &mut dyn Host) {
        self.survey();
        self.last_on.retain_mut(|(section, _)| {
            let twin = core.model().named(before[*section].kind, &before[*section].name).first();
            twin.map(|twin| *section = *twin).is_some()
        });
        self.traffic.handle_reload(&core.interlocking);
        self.faults.clear();
    }

    fn reset(&mut self, _: &Core, _: bool) {
        self.traffic.handle_reset();
    }

    fn is_untouched(&self) -> bool {
        let mut modes = self.traffic.neighbours().map(|(_, mode)| mode);
        self.traffic.trains().is_empty()
            && self.clock.pace == 1.0
            && modes.all(|mode| matches!(mode, Mode::Answer | Mode::Joined))
    }
}
