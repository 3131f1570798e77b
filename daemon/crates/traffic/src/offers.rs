//! How a train gets from the neighbour onto the plan, and the trains that neighbours think up.

use std::time::Duration;

use seinhuis_interlocking::{ElementId, Facet, Interlocking, Value, track::Route};

use crate::{
    Departure, Millis, Mode, NewTrain, Rejection, Start, Traffic, Train, Wish,
    rails::{Entry, Span, Way, detected},
    train::{Authority, Duty, Piece},
};

/// From the neighbour to the edge of the plan.
const LINE_TIME: Millis = 10_000;
/// Whoever switches offering on wants to see it work.
const FIRST_OFFER: Millis = 5_000;
/// The most routes that a made-up train is followed through.
const MAX_JOURNEY: usize = 8;

impl Traffic {
    /// Takes in a train that has left the station which is joined to us as `neighbour`.
    pub fn handle_arrival(
        &mut self,
        neighbour: ElementId,
        departure: Departure,
        now: Duration,
    ) -> Result<(), Rejection> {
        let name = &self.model()[neighbour].name;
        let missing = || Rejection::Invalid(format!("the track plan has no `line {name}`"));
        let entry = self.entry_of(neighbour).ok_or_else(missing)?;
        self.check_room()?;
        let Departure { mut train, .. } = departure;
        if self.train_named(&train.name).is_some() {
            train.name = self.next_number();
        }
        train.stand(Duty::Approaching(entry, now.as_millis() as Millis + LINE_TIME));
        train.pieces.clear();
        (train.wish, train.from_line) =
            (Wish::default(), Some(self.rails.entries[entry].line.clone()));
        self.trains.push(train);
        self.mark_dirty();
        Ok(())
    }

    pub(crate) fn entry_of(&self, neighbour: ElementId) -> Option<usize> {
        self.rails.entries.iter().position(|entry| entry.neighbour == Some(neighbour))
    }

    pub(crate) fn first_offered(&self, neighbour: ElementId) -> Option<(usize, usize)> {
        self.trains.iter().enumerate().find_map(|(index, train)| match train.duty {
            Duty::Offered(entry) if self.rails.entries[entry].neighbour == Some(neighbour) => {
                Some((index, entry))
            }
            _ => None,
        })
    }

    pub(crate) fn has_block(&self, entry: &Entry) -> bool {
        self.neighbours.iter().any(|it| Some(it.id) == entry.neighbour && it.has_block)
    }

    /// Lets one train set out or enter, if one can.
    pub(crate) fn bring_in_a_train(&mut self, station: &Interlocking) -> bool {
        let has_moved = self.set_out(station) || self.enter(station);
        if has_moved {
            self.mark_dirty();
        }
        has_moved
    }

    /// Each `dispatch`, whoever made it, brings one of the trains that are offered.
    fn set_out(&mut self, station: &Interlocking) -> bool {
        for index in 0..self.neighbours.len() {
            let id = self.neighbours[index].id;
            if station.facet(id, Facet::Inbound) != Some(Value::Approaching) {
                self.neighbours[index].has_sent = false;
            } else if !self.neighbours[index].has_sent
                && let Some((train, entry)) = self.first_offered(id)
            {
                self.neighbours[index].has_sent = true;
                self.trains[train].duty = Duty::Approaching(entry, self.clock + LINE_TIME);
                return true;
            }
        }
        false
    }

    fn enter(&mut self, station: &Interlocking) -> bool {
        let entering =
            self.trains.iter().enumerate().find_map(|(index, train)| {
                let (Duty::Offered(entry) | Duty::Approaching(entry, _)) = train.duty else {
                    return None;
                };
                let entry = &self.rails.entries[entry];
                let is_due = match train.duty {
                    Duty::Approaching(_, due) => due <= self.clock,
                    _ => {
                        !self.has_block(entry)
                            && !self.is_taken_outwards(station, entry.way.reversed())
                    }
                };
                let to = entry.home.unwrap_or(self.rails.length(entry.way));
                let approach = Span { way: entry.way, from: 0, to: to.max(1) };
                (is_due && !self.trains.iter().any(|it| it.touches(&self.rails, approach)))
                    .then_some((index, entry.way, entry.home.is_some()))
            });
        let Some((index, way, has_home)) = entering else { return false };
        let train = &mut self.trains[index];
        train.pieces.push_back(Piece { way, start: 0 });
        (train.head, train.duty) = (1, Duty::Driving);
        train.authority = if has_home { Authority::Line } else { Authority::Order };
        true
    }

    /// Without a block the neighbour goes by the telephone: it sends nothing against a train of
    /// ours, nor against a signal that is off.
    fn is_taken_outwards(&self, station: &Interlocking, out: Way) -> bool {
        let is_set = |Route { signal, path, .. }: &Route| {
            path.line().is_some()
                && path.last_way() == out
                && station.is(*signal, Value::Off)
                && path.points.iter().all(|it| detected(station, it.points).lie() == Some(it.lie))
        };
        self.trains.iter().any(|train| self.is_bound_for(station, train, |way| way == out))
            || self.model().routes().iter().any(is_set)
    }

    pub(crate) fn arrivals_due(&self) -> Option<Millis> {
        let due = |train: &Train| match train.duty {
            Duty::Approaching(_, due) if due > self.clock => Some(due),
            _ => None,
        };
        self.trains.iter().filter_map(due).min()
    }

    /// A neighbour that offers trains has at most one waiting, and sleeps until that has left.
    pub(crate) fn think_up_a_train(&mut self, index: usize) {
        let it = &self.neighbours[index];
        let (Mode::Offer(interval), Some(entry)) = (it.mode, self.entry_of(it.id)) else { return };
        let (is_first, due) = (!it.has_offered, it.next_offer);
        if self.first_offered(it.id).is_some() || self.check_room().is_err() {
            self.neighbours[index].next_offer = None;
        } else if due.is_none() {
            let mean = if is_first { FIRST_OFFER } else { interval.as_millis() as Millis };
            let delay = self.random.u64(mean / 2..=mean * 3 / 2);
            self.neighbours[index].next_offer = Some(self.clock + delay);
        } else if due <= Some(self.clock) {
            let start = Start::Line(self.rails.entries[entry].line.clone());
            let train = NewTrain { wish: self.think_up_a_wish(entry), ..NewTrain::new(start) };
            (self.neighbours[index].next_offer, self.neighbours[index].has_offered) = (None, true);
            // There is room, and the names come from the plan.
            let _ = self.add(&train);
        }
    }

    /// Follows intended routes at random from the home signal.
    fn think_up_a_wish(&mut self, entry: usize) -> Wish {
        let (rails, mut wish) = (&self.rails, Wish::default());
        let home = rails.main_signals(rails.entries[entry].way).next();
        let mut signals = home.map_or(&[][..], |(_, post)| post.arms());
        for _ in 0..MAX_JOURNEY {
            let is_ahead = |it: &&Route| it.is_intended && signals.contains(&it.signal);
            let mut routes: Vec<&Route> = rails.model.routes().iter().filter(is_ahead).collect();
            // A train that ends its run here stays until someone sees to it.
            if routes.iter().any(|it| it.path.runs_on()) {
                routes.retain(|it| it.path.runs_on());
            }
            let Some(Route { path, .. }) = self.random.choice(routes) else { break };
            if let Some(line) = path.line() {
                wish.line = Some(line.name.to_string());
            } else if wish.track.is_none() && !path.points.is_empty() {
                wish.track = Some(rails.name(path.last_way()).to_owned());
            }
            signals = path.end_signals();
        }
        wish
    }
}
