//! The traffic as it is stored: by name, so that it does not depend on how a release numbers things.

use std::{
    hash::{Hash, Hasher},
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Interlocking, Model, Text, Verb};
use serde::{Deserialize, Serialize};

use crate::{
    Departure, Incident, IncidentKind, Millis, Mode, Traffic, Train, Wish,
    rails::{Distance, Way},
    train::{Authority, Duty, Piece, Wait},
};

/// All of a [`Traffic`] that outlasts the daemon. The names of its fields are a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Snapshot {
    clock_ms: Millis,
    seed: u64,
    last_number: u32,
    trains: Vec<StoredTrain>,
    neighbours: Vec<StoredNeighbour>,
    /// Sections with a train on them, and those that have yet to be told that it has left.
    covered: Vec<String>,
    to_vacate: Vec<String>,
    to_lift: Vec<String>,
    incidents: Vec<StoredIncident>,
    /// With the line by which each has left.
    departures: Vec<(String, StoredTrain)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredTrain {
    name: String,
    wished_track: Option<String>,
    wished_line: Option<String>,
    from_line: Option<String>,
    length_um: Distance,
    full_speed_mm_s: i64,
    speed_mm_s: i64,
    duty: StoredDuty,
    authority: Authority,
    wait: Option<StoredWait>,
    may_pass: Option<StoredWait>,
    /// From tail to head.
    tracks: Vec<StoredWay>,
    /// From the start of the first of those.
    head_um: Distance,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredWay {
    track: String,
    forward: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredDuty {
    Offered { entry: StoredWay },
    Approaching { entry: StoredWay, until_ms: Millis },
    Driving,
    Resting,
    Held,
    Wrecked,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredWait {
    Signal(String),
    Field(String),
    StopMark,
    Buffer,
    Train,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredNeighbour {
    neighbour: String,
    mode: StoredMode,
    has_sent: bool,
    has_offered: bool,
    next_offer_ms: Option<Millis>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredMode {
    Answer,
    Offer { every_ms: Millis },
    Hand,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredIncident {
    number: u64,
    kind: IncidentKind,
    trains: Vec<String>,
    element: Option<String>,
    english: String,
    dutch: String,
}

impl Snapshot {
    /// The time of the traffic at which it was taken.
    pub fn time(&self) -> Duration {
        Duration::from_millis(self.clock_ms)
    }
}

impl StoredMode {
    fn of(mode: Mode) -> Option<Self> {
        match mode {
            Mode::Answer => Some(Self::Answer),
            Mode::Offer(every) => Some(Self::Offer { every_ms: every.as_millis() as Millis }),
            Mode::Hand => Some(Self::Hand),
            Mode::Joined => None,
        }
    }

    fn mode(self) -> Mode {
        match self {
            Self::Answer => Mode::Answer,
            Self::Offer { every_ms } => Mode::Offer(Duration::from_millis(every_ms)),
            Self::Hand => Mode::Hand,
        }
    }
}

fn element(model: &Model, name: &str) -> Option<ElementId> {
    ElementId::all(model).find(|id| model.element_name(*id) == name)
}

impl Traffic {
    /// Feeds `hasher` something new whenever the snapshot has changed, other than by a train that
    /// has run on between two marks.
    #[doc(hidden)]
    pub fn hash_snapshot(&self, hasher: &mut impl Hasher) {
        (self.revision, self.departures.len()).hash(hasher);
        (self.sections.is_stale, self.sections.left.len()).hash(hasher);
        self.neighbours.iter().for_each(|it| (it.has_sent, it.next_offer).hash(hasher));
    }

    /// What [`restore`](Self::restore) needs to go on from here.
    #[doc(hidden)]
    pub fn snapshot(&self) -> Snapshot {
        let model = self.model();
        let neighbours = self.neighbours.iter().filter_map(|it| {
            Some(StoredNeighbour {
                neighbour: model.element_name(it.id),
                mode: StoredMode::of(it.mode)?,
                has_sent: it.has_sent,
                has_offered: it.has_offered,
                next_offer_ms: it.next_offer,
            })
        });
        let left = |how: Verb| {
            let left = self.sections.left.iter().filter(|(_, verb)| *verb == how);
            left.map(|(section, _)| model.element_name(*section)).collect()
        };
        let incident = |it: &Incident| StoredIncident {
            number: it.number,
            kind: it.kind,
            trains: it.trains.clone(),
            element: it.element.clone(),
            english: it.text.english.to_string(),
            dutch: it.text.dutch.to_string(),
        };
        let departure = |it: &Departure| {
            // Its place is on the rails that it has left, which an edit may have replaced.
            let mut train = Train { pieces: [].into(), ..it.train.clone() };
            train.stand(Duty::Resting);
            (it.line.clone(), self.store_train(&train))
        };
        Snapshot {
            clock_ms: self.clock,
            seed: self.random.get_seed(),
            last_number: self.last_number,
            trains: self.trains.iter().map(|train| self.store_train(train)).collect(),
            neighbours: neighbours.collect(),
            covered: self.sections.covered.iter().map(|it| model.element_name(*it)).collect(),
            to_vacate: left(Verb::Vacate),
            to_lift: left(Verb::Lift),
            incidents: self.incidents.iter().map(incident).collect(),
            departures: self.departures.iter().map(departure).collect(),
        }
    }

    /// Goes on from a snapshot, at [its time](Snapshot::time) and under the same station file.
    /// A neighbour that was about to answer takes its usual time again.
    #[doc(hidden)]
    pub fn restore(station: &Interlocking, snapshot: Snapshot) -> Self {
        let model = station.model();
        let mut traffic = Self::new(station, snapshot.time(), snapshot.seed);
        traffic.last_number = snapshot.last_number;
        for stored in &snapshot.neighbours {
            let id = element(model, &stored.neighbour);
            if let Some(it) = traffic.neighbours.iter_mut().find(|it| Some(it.id) == id) {
                (it.mode, it.next_offer) = (stored.mode.mode(), stored.next_offer_ms);
                (it.has_sent, it.has_offered) = (stored.has_sent, stored.has_offered);
            }
        }
        traffic.incidents.extend(snapshot.incidents.into_iter().map(|it| Incident {
            number: it.number,
            kind: it.kind,
            trains: it.trains,
            element: it.element,
            text: Text::new(it.english, it.dutch),
        }));
        let sections = &mut traffic.sections;
        sections.covered = snapshot.covered.iter().filter_map(|it| element(model, it)).collect();
        for (names, how) in [(&snapshot.to_vacate, Verb::Vacate), (&snapshot.to_lift, Verb::Lift)] {
            sections.left.extend(names.iter().filter_map(|it| Some((element(model, it)?, how))));
        }
        for (line, stored) in snapshot.departures {
            traffic.departures.push_back(Departure { line, train: stored.unplaced() });
        }
        for stored in &snapshot.trains {
            let placed = traffic.place_stored(stored);
            let is_lost = placed.is_none();
            traffic.trains.push(placed.unwrap_or_else(|| stored.unplaced()));
            if is_lost {
                traffic.report(IncidentKind::LostInReload, &[traffic.trains.len() - 1], None);
                traffic.trains.pop();
            }
        }
        if traffic.trains.len() < snapshot.trains.len() {
            traffic.survey(Verb::Lift);
        }
        traffic.mark_dirty();
        traffic
    }

    fn store_train(&self, train: &Train) -> StoredTrain {
        let way =
            |way: Way| StoredWay { track: self.rails.name(way).to_owned(), forward: way.forward };
        let entry = |index: usize| way(self.rails.entries[index].way);
        let wait = |wait: Wait| match wait {
            Wait::Signal(it) => StoredWait::Signal(self.model().element_name(it)),
            Wait::Field(it) => StoredWait::Field(self.model().element_name(it)),
            Wait::StopMark => StoredWait::StopMark,
            Wait::Buffer => StoredWait::Buffer,
            Wait::Train => StoredWait::Train,
        };
        StoredTrain {
            name: train.name.clone(),
            wished_track: train.wish.track.clone(),
            wished_line: train.wish.line.clone(),
            from_line: train.from_line.clone(),
            length_um: train.length,
            full_speed_mm_s: train.full_speed,
            speed_mm_s: train.speed,
            duty: match train.duty {
                Duty::Offered(index) => StoredDuty::Offered { entry: entry(index) },
                Duty::Approaching(index, until_ms) => {
                    StoredDuty::Approaching { entry: entry(index), until_ms }
                }
                Duty::Driving => StoredDuty::Driving,
                Duty::Resting => StoredDuty::Resting,
                Duty::Held => StoredDuty::Held,
                Duty::Wrecked => StoredDuty::Wrecked,
            },
            authority: train.authority,
            wait: train.wait.map(wait),
            may_pass: train.may_pass.map(wait),
            tracks: train.pieces.iter().map(|piece| way(piece.way)).collect(),
            head_um: train.pieces.front().map_or(0, |first| train.head - first.start),
        }
    }

    /// `None` if the plan has no such place.
    fn place_stored(&self, stored: &StoredTrain) -> Option<Train> {
        let model = self.model();
        let way = |it: &StoredWay| {
            let track = model.plan.tracks.iter().position(|track| track.name == it.track)?;
            Some(Way { track, forward: it.forward })
        };
        let entry = |it| self.rails.entries.iter().position(|entry| Some(entry.way) == way(it));
        let wait = |wait: &StoredWait| match wait {
            StoredWait::Signal(it) => element(model, it).map(Wait::Signal),
            StoredWait::Field(it) => element(model, it).map(Wait::Field),
            StoredWait::StopMark => Some(Wait::StopMark),
            StoredWait::Buffer => Some(Wait::Buffer),
            StoredWait::Train => Some(Wait::Train),
        };
        let mut train = stored.unplaced();
        train.duty = match &stored.duty {
            StoredDuty::Offered { entry: it } => Duty::Offered(entry(it)?),
            StoredDuty::Approaching { entry: it, until_ms } => {
                Duty::Approaching(entry(it)?, *until_ms)
            }
            StoredDuty::Driving => Duty::Driving,
            StoredDuty::Resting => Duty::Resting,
            StoredDuty::Held => Duty::Held,
            StoredDuty::Wrecked => Duty::Wrecked,
        };
        let mut start = 0;
        for track in &stored.tracks {
            let way = way(track)?;
            train.pieces.push_back(Piece { way, start });
            start += self.rails.length(way);
        }
        (train.head, train.limit, train.speed) =
            (stored.head_um, stored.head_um, stored.speed_mm_s);
        train.wait = stored.wait.as_ref().and_then(wait);
        train.may_pass = stored.may_pass.as_ref().and_then(wait);
        Some(train)
    }
}

impl StoredTrain {
    /// The train, standing nowhere.
    fn unplaced(&self) -> Train {
        Train {
            name: self.name.clone(),
            wish: Wish { track: self.wished_track.clone(), line: self.wished_line.clone() },
            from_line: self.from_line.clone(),
            length: self.length_um,
            full_speed: self.full_speed_mm_s,
            speed: 0,
            duty: Duty::Resting,
            authority: self.authority,
            wait: None,
            may_pass: None,
            pieces: [].into(),
            head: 0,
            limit: 0,
        }
    }
}
