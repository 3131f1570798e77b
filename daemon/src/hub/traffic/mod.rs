//! The simulated trains and neighbours of a station.

mod joins;
mod requests;

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use seinhuis_interlocking::{Actor, ElementId, Interlocking, Language, MoveId, Reason};
use seinhuis_proto::v1::{self, watch_response::Event};
use seinhuis_traffic::{Mode, Traffic, join::Fault};

use super::Site;
use crate::wire;

/// The time of the traffic, which can run faster than the real one.
struct Clock {
    pace: f64,
    /// One moment on both clocks: the real, and this.
    origin: (Duration, Duration),
}

impl Clock {
    fn at(&self, real: Duration) -> Duration {
        self.origin.1 + real.saturating_sub(self.origin.0).mul_f64(self.pace)
    }

    /// A little late rather than early, so that the time has come when the hub wakes.
    fn when(&self, time: Duration) -> Duration {
        self.origin.0
            + time.saturating_sub(self.origin.1).div_f64(self.pace)
            + Duration::from_micros(1)
    }
}

pub(super) struct SiteTraffic {
    pub(super) core: Traffic,
    clock: Clock,
    /// The joins that are out of order.
    faults: Vec<(ElementId, Fault)>,
    /// The last event of the station that the traffic has seen.
    seen_sequence: u64,
    published_revision: u64,
    logged_incident: u64,
}

impl SiteTraffic {
    pub(super) fn new() -> Self {
        let empty = Interlocking::new(Default::default(), Duration::ZERO);
        Self {
            core: Traffic::new(&empty, Duration::ZERO, RandomState::new().hash_one(0)),
            clock: Clock { pace: 1.0, origin: Default::default() },
            faults: Vec::new(),
            seen_sequence: 0,
            published_revision: 0,
            logged_incident: 0,
        }
    }
}

impl Site {
    pub(super) fn traffic_deadline(&self) -> Option<Duration> {
        if self.cannot_store() {
            return None;
        }
        if self.traffic.seen_sequence != self.sequence() {
            return Some(self.now);
        }
        self.traffic.core.next_deadline().map(|it| self.traffic.clock.when(it))
    }

    /// Lets trains and neighbours do what is due, and what the last inputs call for.
    pub(super) fn move_traffic(&mut self) {
        let time = self.traffic.clock.at(self.now);
        // Mark by mark, or a daemon that is late would hide a whole run from the automatic posts.
        while let Some(due) = self.traffic.core.next_deadline().filter(|due| *due < time)
            && self.run_traffic_to(due)
        {
            self.show_trains();
        }
        self.run_traffic_to(time);
        if self.traffic.core.revision() != self.traffic.published_revision {
            self.publish_traffic();
        }
        self.traffic.seen_sequence = self.sequence();
    }

    /// False if it was held up on the way.
    fn run_traffic_to(&mut self, time: Duration) -> bool {
        while !self.cannot_store() {
            let Some(id) = self.traffic.core.poll_move(&self.station, time) else { return true };
            if self.input(id).is_err() {
                break;
            }
        }
        false
    }

    pub(super) fn publish_traffic(&mut self) {
        let traffic = &mut self.traffic;
        traffic.published_revision = traffic.core.revision();
        for incident in traffic.core.incidents() {
            if incident.number > traffic.logged_incident {
                tracing::warn!("{}: {}", self.name, incident.text.english);
                traffic.logged_incident = incident.number;
            }
        }
        let messages: Vec<_> = (self.watchers.views().into_iter())
            .map(|view| (view, self.traffic_status(view.language)))
            .collect();
        self.watchers.publish(|view| {
            let message = messages.iter().find(|(each, _)| *each == view);
            Event::Trains(message.map(|(_, it)| it.clone()).unwrap_or_default())
        });
    }

    /// Call before the snapshot of a new model, which then has the news.
    pub(super) fn reload_traffic(&mut self) {
        let traffic = &mut self.traffic;
        traffic.core.handle_reload(&self.station);
        traffic.faults.clear();
        let last_incident = traffic.core.incidents().last().map_or(0, |it| it.number);
        if last_incident == traffic.logged_incident {
            traffic.published_revision = traffic.core.revision();
        }
    }

    /// Call before the snapshot of a station that has been reset.
    pub(super) fn reset_traffic(&mut self) {
        self.traffic.core.handle_reset();
        self.traffic.published_revision = self.traffic.core.revision();
    }

    pub(crate) fn traffic_status(&self, language: Language) -> v1::Traffic {
        let core = &self.traffic.core;
        let trains = core.trains().iter().filter_map(|it| self.train_status(it.name(), language));
        v1::Traffic {
            trains: trains.collect(),
            neighbours: core.neighbours().map(|it| self.neighbour_status(it, language)).collect(),
            incidents: core.incidents().map(|it| wire::incident(it, language)).collect(),
            pace: self.traffic.clock.pace as f32,
            lines: core.lines().into_iter().map(str::to_owned).collect(),
        }
    }

    fn train_status(&self, name: &str, language: Language) -> Option<v1::Train> {
        let core = &self.traffic.core;
        let mut train = wire::train(self.station.model(), core, core.train_named(name)?, language);
        train.metres_per_second *= self.traffic.clock.pace as f32;
        Some(train)
    }

    fn neighbour_status(
        &self,
        (id, mode): (ElementId, Mode),
        language: Language,
    ) -> v1::NeighbourStatus {
        let (model, fault) = (self.station.model(), self.join_fault(id, language));
        let (mode, interval_seconds) = wire::neighbour_mode(mode);
        v1::NeighbourStatus {
            neighbour: model[id].name.clone(),
            mode: mode.into(),
            out_of_order: fault.is_some(),
            text: fault.unwrap_or_else(|| self.traffic.core.describe_neighbour(id, language)),
            joined_station: model.join_of(id).map_or(String::new(), |it| it.station.clone()),
            interval_seconds,
        }
    }

    fn join_fault(&self, neighbour: ElementId, language: Language) -> Option<String> {
        let Some((_, fault)) = self.traffic.faults.iter().find(|(id, _)| *id == neighbour) else {
            return self.line_trouble(neighbour, language);
        };
        Some(fault.describe(self.station.model(), neighbour, &self.name, language))
    }

    /// Why no client may make this move, if it is that of a joined neighbour.
    pub(super) fn held_by_join(&self, id: MoveId, language: Language) -> Option<Reason> {
        let model = self.station.model();
        model.join_of(model[id].element).filter(|_| model[id].actor == Actor::Neighbour)?;
        Some(Reason {
            text: self.traffic.core.describe_neighbour(model[id].element, language),
            elements: vec![model.element_name(model[id].element)],
            ..Reason::default()
        })
    }

    /// Every cause that holds a client's move, with what only the daemon knows about joins.
    pub(super) fn why_held(&self, id: MoveId, language: Language) -> Vec<Reason> {
        if let Some(reason) = self.held_by_join(id, language) {
            return vec![reason];
        }
        let mut reasons = self.station.why_held(id, self.now, language);
        reasons.extend(self.field.held_by_stuck_signal(&self.station, id, self.now, language));
        for join in &self.station.model().joins {
            let Some(fault) = self.join_fault(join.element, language) else { continue };
            let name = self.station.model().element_name(join.element);
            let is_it = |it: &&mut Reason| it.elements == [name.as_str()] && it.behind.is_empty();
            if let Some(reason) = reasons.iter_mut().find(is_it) {
                reason.text = fault;
            }
        }
        reasons
    }

    /// Leaves a neighbour to the client that makes its move. True if it has just made that itself.
    pub(super) fn is_made_already(&mut self, id: MoveId) -> bool {
        self.traffic.core.handle_client_move(&self.station, id)
    }
}
