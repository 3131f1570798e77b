//! Simulated trains and neighbours for one station, without I/O, a clock or async.
//!
//! [`Traffic`] reads an interlocking, and says which moves trains and neighbours make in it. It
//! wakes only when the head or tail of a train reaches something, and one seed gives one history.
//!
//! ```
//! use std::time::Duration;
//!
//! use seinhuis_interlocking::Interlocking;
//! use seinhuis_station::{input::Source, load};
//! use seinhuis_traffic::{NewTrain, Start, Traffic};
//!
//! let text = "format = 1\nname = 'Halt'\n[track.1]\nplan = ['line W at 0,0', 'buffer at 8,0']";
//! let model = load(&Source::new("halt.toml", text)).model.unwrap();
//! let mut station = Interlocking::new(model, Duration::ZERO);
//! let mut traffic = Traffic::new(&station, Duration::ZERO, 1);
//!
//! traffic.add(&NewTrain::new(Start::Line("W".into()))).unwrap();
//! traffic.run_until(&mut station, Duration::from_secs(60));
//! assert_eq!(traffic.covers(&traffic.trains()[0])[0].head_metres, 200.0);
//! ```

mod driving;
mod incident;
pub mod join;
mod neighbours;
mod offers;
mod orders;
mod rails;
mod reload;
mod sections;
mod snapshot;
mod status;
mod train;

use std::{collections::VecDeque, sync::Arc, time::Duration};

pub use incident::{Incident, IncidentKind};
pub use neighbours::Mode;
pub use orders::{NewTrain, Order, Rejection, Start};
use seinhuis_interlocking::{Interlocking, Model, MoveId};
#[doc(hidden)]
pub use snapshot::Snapshot;
pub use train::{Cover, Departure, Train, TrainState, Wish};

use crate::{neighbours::Neighbour, rails::Rails, sections::Sections};

/// Time is kept in whole milliseconds, so that positions are exact.
type Millis = u64;

/// The trains and neighbours of one station.
///
/// Time is a [`Duration`] since any moment that the caller likes. The caller:
///
/// 1. calls [`poll_move`](Self::poll_move), and makes each move, until it gives `None`: whenever
///    [`next_deadline`](Self::next_deadline) has come, and before and after any other input to the
///    interlocking or to this. [`run_until`](Self::run_until) is that loop;
/// 2. then reads [`trains`](Self::trains), [`incidents`](Self::incidents) and
///    [`poll_departure`](Self::poll_departure);
/// 3. calls [`handle_reload`](Self::handle_reload) when the interlocking has a new model.
#[derive(Clone, Debug)]
pub struct Traffic {
    rails: Arc<Rails>,
    clock: Millis,
    trains: Vec<Train>,
    neighbours: Vec<Neighbour>,
    sections: Sections,
    incidents: VecDeque<Incident>,
    departures: VecDeque<Departure>,
    random: fastrand::Rng,
    last_number: u32,
    revision: u64,
    deadline: Option<Millis>,
    /// False while something is left to do at the present time.
    is_settled: bool,
}

impl Traffic {
    /// No trains, and neighbours that only answer.
    pub fn new(station: &Interlocking, now: Duration, seed: u64) -> Self {
        let rails = Rails::new(station.model());
        Self {
            neighbours: Neighbour::all(station),
            rails: Arc::new(rails),
            clock: now.as_millis() as Millis,
            trains: Vec::new(),
            sections: Sections::default(),
            incidents: VecDeque::new(),
            departures: VecDeque::new(),
            random: fastrand::Rng::with_seed(seed),
            last_number: 0,
            revision: 0,
            deadline: None,
            is_settled: true,
        }
    }

    /// Brings everything up to `now`, and stops at the first move that follows. The caller must
    /// make that move, which is free, before it calls this again.
    pub fn poll_move(&mut self, station: &Interlocking, now: Duration) -> Option<MoveId> {
        let now = self.clock.max(now.as_millis() as Millis);
        loop {
            if self.is_settled {
                self.advance(self.deadline.map_or(now, |due| due.min(now)));
                self.is_settled = false;
            }
            if let Some(id) = self.section_move(station).or_else(|| self.neighbour_move(station)) {
                return Some(id);
            }
            if self.bring_in_a_train(station) || self.drive(station) {
                continue;
            }
            let due = [self.plan_runs(), self.neighbours_due(), self.arrivals_due()];
            self.deadline = due.into_iter().flatten().min();
            self.is_settled = true;
            if self.clock == now {
                return None;
            }
        }
    }

    /// Runs the traffic and the timers of the interlocking, in their order, up to `now`.
    pub fn run_until(&mut self, station: &mut Interlocking, now: Duration) {
        let mut time = Duration::from_millis(self.clock).min(now);
        loop {
            while let Some(id) = self.poll_move(station, time) {
                station.handle_move(id, time).expect("`poll_move` gives only free moves");
            }
            if station.handle_timeout(time).is_some() {
                continue;
            }
            if time == now {
                return;
            }
            let due = [self.next_deadline(), station.next_deadline()];
            time = due.into_iter().flatten().fold(now, Duration::min);
        }
    }

    /// When something next happens by itself. `None` while everything stands and nobody is due.
    pub fn next_deadline(&self) -> Option<Duration> {
        if self.is_settled { self.deadline } else { Some(self.clock) }.map(Duration::from_millis)
    }

    /// The trains, oldest first, as they were at the last poll.
    pub fn trains(&self) -> &[Train] {
        &self.trains
    }

    /// The last things that went wrong, oldest first.
    pub fn incidents(&self) -> impl DoubleEndedIterator<Item = &Incident> {
        self.incidents.iter()
    }

    /// Takes the oldest train that has left by a line. Only the last 64 are kept for this.
    pub fn poll_departure(&mut self) -> Option<Departure> {
        self.departures.pop_front()
    }

    /// Changes whenever there is news, other than that a train has run on between two marks.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    fn model(&self) -> &Model {
        &self.rails.model
    }

    /// Notes that there is news, and that all must be looked at again before time goes on.
    fn mark_dirty(&mut self) {
        self.revision += 1;
        self.sections.is_stale = true;
        self.is_settled = false;
    }
}
