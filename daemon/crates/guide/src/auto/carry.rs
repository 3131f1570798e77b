//! Carries automation over an edit and a restart, by name, and over a reset.

use std::{
    hash::{Hash, Hasher},
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Interlocking, Kind, Model, VarId, track::Route};
use serde::{Deserialize, Serialize};

use super::{Automation, Job, Offer, Origin, Phase};
use crate::paths::track_name;

/// All of an [`Automation`] that cannot be worked out again. The names of its fields are a stored
/// format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Snapshot {
    automatic: Vec<String>,
    jobs: Vec<StoredJob>,
    last_id: u32,
    offers: Vec<StoredOffer>,
    standing: Vec<String>,
    arrived: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredJob {
    id: u32,
    origin: Origin,
    route: String,
    choices: Vec<String>,
    /// With the time that is left, in place of a deadline.
    phase: Phase,
    train: Option<String>,
    was_set: bool,
    worked: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredOffer {
    window: String,
    over: Vec<String>,
}

impl Phase {
    fn with_time(self, change: impl Fn(Duration) -> Duration) -> Self {
        match self {
            Self::Clearing(time) => Self::Clearing(time.map(change)),
            other => other,
        }
    }
}

impl Job {
    /// The others come back by themselves, for as long as they are wanted.
    fn outlasts_an_edit(&self) -> bool {
        self.was_set || self.origin == Origin::Request
    }
}

impl Automation {
    /// Takes in a new model. What the edit has removed is forgotten.
    pub fn handle_reload(&mut self, station: &Interlocking) {
        let snapshot = self.snapshot_of(self.jobs.iter().filter(|it| it.outlasts_an_edit()), None);
        let revision = self.revision;
        *self = Self::from_snapshot(station, snapshot, Duration::ZERO);
        self.revision += revision;
    }

    /// Takes in that the station has been put in its normal state. The posts stay as they are.
    pub fn handle_reset(&mut self, station: &Interlocking) {
        let old = std::mem::replace(self, Self::new(station));
        (self.automatic, self.guide) = (old.automatic, old.guide);
        (self.last_id, self.revision) = (self.last_id.max(old.last_id), old.revision);
        self.mark_dirty();
    }

    /// Feeds `hasher` something new whenever the snapshot has changed in a way that matters.
    #[doc(hidden)]
    pub fn hash_snapshot(&self, hasher: &mut impl Hasher) {
        (&self.automatic, &self.standing, &self.arrived).hash(hasher);
        self.offers.iter().for_each(|it| (it.window, &it.over).hash(hasher));
        for job in self.jobs_to_store() {
            (job.id, job.origin, job.route, &job.choices, job.phase).hash(hasher);
            (&job.train, job.was_set, &job.worked).hash(hasher);
        }
    }

    /// What [`after_restart`](Self::after_restart) needs to go on from here.
    #[doc(hidden)]
    pub fn snapshot(&self, now: Duration) -> Snapshot {
        self.snapshot_of(self.jobs_to_store(), Some(now))
    }

    /// Goes on from a snapshot, in a station whose signals a restart has put to stop. Automatic
    /// posts clear them again, also those that a person had cleared.
    #[doc(hidden)]
    pub fn after_restart(station: &Interlocking, mut snapshot: Snapshot, now: Duration) -> Self {
        let is_cleared =
            |job: &&mut StoredJob| job.origin == Origin::Found && job.phase == Phase::Set;
        snapshot.jobs.iter_mut().filter(is_cleared).for_each(|job| job.origin = Origin::Own);
        Self::from_snapshot(station, snapshot, now)
    }

    /// Among posts that are all worked by hand, a restart ends a route that only had its signal off.
    fn jobs_to_store(&self) -> impl Iterator<Item = &Job> {
        let is_by_hand = |job: &Job| {
            self.automatic.is_empty() && job.origin == Origin::Found && job.phase == Phase::Set
        };
        self.jobs.iter().filter(move |job| job.outlasts_an_edit() && !is_by_hand(job))
    }

    /// With `now`, deadlines become the time that is left.
    fn snapshot_of<'a>(
        &self,
        jobs: impl Iterator<Item = &'a Job>,
        now: Option<Duration>,
    ) -> Snapshot {
        let model = &self.model;
        let route = |index: &usize| route_key(model, &model.routes()[*index]);
        let job = |job: &Job| StoredJob {
            id: job.id,
            origin: job.origin,
            route: route(&job.route),
            choices: job.choices.iter().map(route).collect(),
            phase: job.phase.with_time(|until| until.saturating_sub(now.unwrap_or_default())),
            train: job.train.clone(),
            was_set: job.was_set,
            worked: job.worked.iter().map(|var| model.var_key(*var)).collect(),
        };
        let offer = |it: &Offer| StoredOffer {
            window: model.var_key(it.window),
            over: it.over.iter().map(route).collect(),
        };
        Snapshot {
            automatic: self.automatic.iter().map(|post| model[*post].name.clone()).collect(),
            jobs: jobs.map(job).collect(),
            last_id: self.last_id,
            offers: self.offers.iter().map(offer).collect(),
            standing: self.standing.iter().map(|it| model.plan.tracks[*it].name.clone()).collect(),
            arrived: self.arrived.iter().map(|it| model[*it].name.clone()).collect(),
        }
    }

    /// What the station does not have is left out.
    fn from_snapshot(station: &Interlocking, snapshot: Snapshot, now: Duration) -> Self {
        let model = station.model();
        let route =
            |key: &String| model.routes().iter().position(|it| route_key(model, it) == *key);
        let var = |key: &String| VarId::all(model).find(|it| model.var_key(*it) == *key);
        let track = |name: &String| model.plan.tracks.iter().position(|it| it.name == *name);
        let neighbour = |name: &String| model.named(Kind::Neighbour, name).first().copied();
        let job = |job: StoredJob| {
            Some(Job {
                id: job.id,
                origin: job.origin,
                route: route(&job.route)?,
                choices: job.choices.iter().filter_map(route).collect(),
                phase: if job.was_set {
                    job.phase.with_time(|it| now + it)
                } else {
                    Phase::Waiting
                },
                // Without its way to the signal, a train's points are held as all that was worked.
                lead: None,
                train: job.train,
                was_set: job.was_set,
                is_finished: false,
                worked: job.worked.iter().filter_map(var).collect(),
                way: Vec::new(),
                failed: Vec::new(),
                hindrance: None,
            })
        };
        let offer = |it: &StoredOffer| {
            let over = it.over.iter().filter_map(route).collect();
            Some(Offer { window: var(&it.window)?, over })
        };
        let mut it = Self::new(station);
        it.jobs = snapshot.jobs.into_iter().filter_map(job).collect();
        it.offers = snapshot.offers.iter().filter_map(offer).collect();
        it.standing = snapshot.standing.iter().filter_map(track).collect();
        it.arrived = snapshot.arrived.iter().filter_map(neighbour).collect();
        it.automatic = snapshot.automatic.iter().filter_map(|it| model.post_named(it)).collect();
        it.automatic.sort_unstable();
        it.last_id = snapshot.last_id;
        let set = it.jobs.iter().filter(|job| job.was_set);
        let known: Vec<ElementId> = set.map(|job| model.routes()[job.route].signal).collect();
        it.note_signals(station, |signal| !known.contains(&signal));
        it.mark_dirty();
        it
    }
}

/// The name by which a route is stored.
fn route_key(model: &Model, route: &Route) -> String {
    let points =
        route.path.points.iter().map(|it| format!(" {} {:?}", model[it.points].name, it.lie));
    let (signal, to) = (&model[route.signal].name, track_name(model, route));
    format!("{signal} {to}{}", points.collect::<String>()).to_lowercase()
}
