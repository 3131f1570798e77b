//! Neighbours that play themselves. Each move follows from the state of the line, after a delay.

use std::time::Duration;

use seinhuis_interlocking::{
    Actor, BlockSystem, ElementId, Facet, Interlocking, Kind, MoveId, Role, Value, Verb, say,
    track::Feature,
};

use crate::{
    Millis, Rejection, Traffic, Train,
    join::has_move,
    rails::{Sight, Way},
    train::Duty,
};

const RING_DELAY: Millis = 2_000;
const GRANT_DELAY: Millis = 8_000;
const DISPATCH_DELAY: Millis = 6_000;
/// From the moment that the train is both blocked and out of sight.
const ACKNOWLEDGE_DELAY: Millis = 15_000;
const INTERVALS: std::ops::RangeInclusive<u64> = 10..=86_400;

/// Who plays a neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// It answers requests, reports trains in, and sends the trains that are started from it.
    Answer,
    /// It also thinks up trains, with this mean time between them.
    Offer(Duration),
    /// Someone else makes its moves.
    Hand,
    /// It is another station.
    Joined,
}

#[derive(Clone, Debug)]
pub(crate) struct Neighbour {
    pub(crate) id: ElementId,
    pub(crate) mode: Mode,
    /// Whether its trains need our release.
    pub(crate) has_block: bool,
    /// For the line to it and the line from it: its next move, and when.
    pub(crate) pending: [Option<(Verb, Millis)>; 2],
    /// For the same two: the last move that it made by itself.
    pub(crate) made: [Option<Verb>; 2],
    /// Whether a train has set out on the present `dispatch`.
    pub(crate) has_sent: bool,
    pub(crate) next_offer: Option<Millis>,
    pub(crate) has_offered: bool,
}

impl Neighbour {
    /// One that is found in the middle of a departure, as after a restart, may have been played by
    /// hand, and nobody knows where its train is. So it does not report that in by itself.
    pub(crate) fn all(station: &Interlocking) -> Vec<Self> {
        let model = station.model();
        let is_busy = |id| {
            [Facet::Outbound, Facet::Asked]
                .iter()
                .any(|it| station.facet(id, *it) != Some(Value::Idle))
        };
        let new = |id| Self {
            id,
            mode: match model.join_of(id) {
                Some(_) => Mode::Joined,
                None if is_busy(id) => Mode::Hand,
                None => Mode::Answer,
            },
            has_block: has_move(model, id, Verb::Dispatch),
            pending: [None; 2],
            made: [None; 2],
            has_sent: false,
            next_offer: None,
            has_offered: false,
        };
        model.of_kind(Kind::Neighbour).map(new).collect()
    }

    fn plays_itself(&self) -> bool {
        matches!(self.mode, Mode::Answer | Mode::Offer(_))
    }
}

impl Traffic {
    /// Every neighbour, and who plays it.
    pub fn neighbours(&self) -> impl Iterator<Item = (ElementId, Mode)> {
        self.neighbours.iter().map(|it| (it.id, it.mode))
    }

    /// Says who plays a neighbour. Only the station file joins one, or parts it.
    pub fn set_mode(&mut self, neighbour: ElementId, mode: Mode) -> Result<(), Rejection> {
        let index = self.neighbours.iter().position(|it| it.id == neighbour);
        let Some(index) = index.filter(|_| mode != Mode::Joined) else {
            return Err(Rejection::Invalid("only a station file can join a neighbour".to_owned()));
        };
        if matches!(mode, Mode::Offer(interval) if !INTERVALS.contains(&interval.as_secs())) {
            return Err(Rejection::Invalid(
                "trains are offered every 10 to 86400 seconds".to_owned(),
            ));
        }
        let name = &self.model()[neighbour].name;
        if self.neighbours[index].mode == Mode::Joined {
            return Err(Rejection::refused(|language| {
                self.describe_neighbour(neighbour, language)
            }));
        }
        let has_home =
            self.entry_of(neighbour).is_some_and(|it| self.rails.entries[it].home.is_some());
        if matches!(mode, Mode::Offer(_)) && !has_home {
            return Err(Rejection::refused(|language| {
                say!(
                    language,
                    "The track plan has no `line {name}` with a signal for its trains.",
                    "Het sporenplan heeft geen `line {name}` met een sein voor zijn treinen."
                )
            }));
        }
        let it = &mut self.neighbours[index];
        if it.mode != mode {
            (it.mode, it.next_offer, it.has_offered, it.made) = (mode, None, false, [None; 2]);
            self.mark_dirty();
        }
        Ok(())
    }

    /// Tells that a client tries a move. A neighbour whose move it makes is left to it from then on.
    ///
    /// True if the move is held only because the neighbour has just made it by itself. The caller
    /// should then count it as made, so that a slow script is not tripped up.
    pub fn handle_client_move(&mut self, station: &Interlocking, id: MoveId) -> bool {
        let input = &station.model()[id];
        let is_theirs = |it: &&mut Neighbour| it.id == input.element && it.plays_itself();
        let found = self.neighbours.iter_mut().find(is_theirs);
        let Some(it) = found.filter(|_| input.actor == Actor::Neighbour) else { return false };
        let still_stands =
            station.model().effects[id].first().is_some_and(|it| station.value(it.var) == it.value);
        let is_repeat = !station.is_free(id) && still_stands && it.made.contains(&Some(input.verb));
        if is_repeat || station.is_free(id) {
            (it.mode, it.next_offer, it.made) = (Mode::Hand, None, [None; 2]);
            self.mark_dirty();
        }
        is_repeat
    }

    pub(crate) fn neighbour_move(&mut self, station: &Interlocking) -> Option<MoveId> {
        for index in 0..self.neighbours.len() {
            self.think_up_a_train(index);
            let it = &self.neighbours[index];
            let wanted = match it.plays_itself() {
                true => [self.wanted_outbound(station, it.id), self.wanted_inbound(station, it)],
                false => [None; 2],
            };
            let it = &mut self.neighbours[index];
            for (side, wanted) in wanted.into_iter().enumerate() {
                let free = wanted.and_then(|(verb, _)| station.model().move_of(it.id, verb));
                let Some(((verb, delay), id)) = wanted.zip(free.filter(|id| station.is_free(*id)))
                else {
                    it.pending[side] = None;
                    continue;
                };
                let kept = it.pending[side].filter(|(pending, _)| *pending == verb);
                let due = kept.map_or(self.clock + delay, |(_, due)| due);
                it.pending[side] = (due > self.clock).then_some((verb, due));
                if due <= self.clock {
                    it.made[side] = Some(verb);
                    return Some(id);
                }
            }
        }
        None
    }

    fn wanted_outbound(&self, station: &Interlocking, id: ElementId) -> Option<(Verb, Millis)> {
        if station.facet(id, Facet::Outbound) == Some(Value::Departed) {
            let is_theirs = |way| matches!(self.rails.end(way), Feature::Line(line) if line.neighbour == Some(id));
            let is_in_sight =
                self.trains.iter().any(|it| self.is_bound_for(station, it, is_theirs));
            return (!is_in_sight).then_some((Verb::Acknowledge, ACKNOWLEDGE_DELAY));
        }
        (station.facet(id, Facet::Asked) == Some(Value::Asked))
            .then_some((Verb::Grant, GRANT_DELAY))
    }

    fn wanted_inbound(&self, station: &Interlocking, it: &Neighbour) -> Option<(Verb, Millis)> {
        self.first_offered(it.id).filter(|_| it.has_block)?;
        let is_idle = |facet| station.facet(it.id, facet) == Some(Value::Idle);
        let is_single = self.model()[it.id].role == Role::Block(BlockSystem::A);
        match station.facet(it.id, Facet::Inbound)? {
            Value::Expecting => Some((Verb::Dispatch, DISPATCH_DELAY)),
            Value::Idle if is_idle(Facet::Asking) && (!is_single || is_idle(Facet::Outbound)) => {
                Some((Verb::Ring, RING_DELAY))
            }
            _ => None,
        }
    }

    /// Whether a train is on its way out by a line whose way `is_wanted`, with no signal before it.
    pub(crate) fn is_bound_for(
        &self,
        station: &Interlocking,
        train: &Train,
        is_wanted: impl Fn(Way) -> bool,
    ) -> bool {
        let Some(front) = train.front() else { return false };
        (train.duty == Duty::Driving && train.wait.is_none() || is_wanted(front.0))
            && matches!(self.rails.look_ahead(station, front, |_| ()), Sight::Line(way) if is_wanted(way))
    }

    pub(crate) fn neighbours_due(&self) -> Option<Millis> {
        let times = |it: &Neighbour| {
            let [outbound, inbound] = it.pending.map(|it| it.map(|(_, due)| due));
            [outbound, inbound, it.next_offer]
        };
        self.neighbours.iter().flat_map(times).flatten().min()
    }
}
