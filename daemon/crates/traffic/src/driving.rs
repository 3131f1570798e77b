//! What a driver does, and when he next has to look. Trains start and stop at once.

use std::sync::Arc;

use seinhuis_interlocking::{
    ElementId, Interlocking, Value,
    track::{Feature, SignalPost, SignalRole},
};

use crate::{
    Departure, IncidentKind, Millis, Traffic, Train,
    rails::{Distance, METRE, Sight, Span, Way, aspect, detected},
    train::{Authority, Duty, Piece, Wait},
};

/// 30 km/h, in millimetres a second.
const SIGHT_SPEED: i64 = 8_333;
/// A driver on sight stops this far from another train,
pub(crate) const STOPPING_GAP: Distance = 10 * METRE;
/// and follows it again at this distance, so that he does not creep.
const FOLLOWING_GAP: Distance = 50 * METRE;
const MAX_DEPARTURES: usize = 64;

/// What comes of meeting one mark.
enum Verdict {
    Pass,
    PassWith(Authority),
    Onto(Way),
    Wait(Wait),
    /// Something is wrong that the driver gets away with: he passes, or he stops in time.
    Scare(IncidentKind, ElementId, Option<Wait>),
    Accident(IncidentKind, ElementId),
    Collision(usize),
}

/// The nearest train ahead on the same track.
struct Obstacle {
    train: usize,
    gap: Distance,
    /// How fast it moves away.
    speed: i64,
}

impl Train {
    fn is_on_sight(&self) -> bool {
        matches!(self.authority, Authority::OnSight | Authority::Order)
    }

    /// Whether it stops in time for points or a derailer that do not let it pass. What cannot be
    /// seen is not known to be wrong, and a driver who stands before it sees it.
    fn stops_short_of(&self, element: ElementId, state: Value) -> bool {
        state == Value::Unknown
            || self.authority == Authority::Order
            || self.wait == Some(Wait::Field(element))
    }

    /// The gap to another train at which it stands.
    fn least_gap(&self) -> Distance {
        match self.wait {
            _ if !self.is_on_sight() => 0,
            Some(Wait::Train) => FOLLOWING_GAP,
            _ => STOPPING_GAP,
        }
    }
}

impl Traffic {
    /// Lets time pass. No train reaches anything before `to`.
    pub(crate) fn advance(&mut self, to: Millis) {
        let elapsed = (to - self.clock) as i64;
        self.clock = to;
        let mut has_news = false;
        for train in self.trains.iter_mut().filter(|train| train.speed > 0) {
            train.head = train.limit.min(train.head + train.speed * elapsed);
            has_news |= train.head == train.limit;
            train.trim();
        }
        if has_news {
            self.see_trains_off();
            self.mark_dirty();
        }
    }

    fn see_trains_off(&mut self) {
        let rails = Arc::clone(&self.rails);
        let line_left = |train: &Train| {
            let (way, along) = train.front()?;
            let Feature::Line(line) = rails.end(way) else { return None };
            (along - train.length >= rails.length(way)).then_some(line)
        };
        for train in self.trains.extract_if(.., |train| line_left(train).is_some()) {
            if self.departures.len() == MAX_DEPARTURES {
                self.departures.pop_front();
            }
            let line = line_left(&train).map(|it| it.name.to_string()).unwrap_or_default();
            self.departures.push_back(Departure { line, train });
        }
    }

    /// Lets each driver act. True if one did something that the others have to see first.
    pub(crate) fn drive(&mut self, station: &Interlocking) -> bool {
        for index in 0..self.trains.len() {
            let seen = |it: &Train| (it.head, it.speed, it.duty, it.wait);
            let before = seen(&self.trains[index]);
            self.drive_one(station, index);
            if seen(&self.trains[index]) != before {
                self.mark_dirty();
                return true;
            }
        }
        false
    }

    fn drive_one(&mut self, station: &Interlocking, index: usize) {
        let train = &self.trains[index];
        let Some((way, along)) = train.front().filter(|_| train.duty != Duty::Wrecked) else {
            return;
        };
        if let Some((kind, element)) = self.fault_beneath(station, train) {
            return self.report(kind, &[index], Some(element));
        }
        if train.duty == Duty::Resting && self.is_called(station, index) {
            self.trains[index].duty = Duty::Driving;
        }
        if self.trains[index].duty != Duty::Driving {
            return;
        }
        let rails = Arc::clone(&self.rails);
        let here = rails.along(way).skip(1).filter(|(at, _)| *at == along);
        let verdicts: Vec<Verdict> =
            here.map(|(_, it)| self.meet(station, index, way, it)).collect();
        let train = &self.trains[index];
        let obstacle = self.obstacle(index).filter(|it| it.gap <= train.least_gap());
        let obstacle = obstacle.map(|it| match train.is_on_sight() {
            true => Verdict::Wait(Wait::Train),
            false => Verdict::Collision(it.train),
        });
        let halts = |it: &&Verdict| {
            !matches!(
                it,
                Verdict::Pass | Verdict::PassWith(_) | Verdict::Onto(_) | Verdict::Scare(.., None)
            )
        };
        match verdicts.iter().chain(&obstacle).find(halts) {
            Some(verdict) => self.halt(index, verdict),
            None => self.run_on(index, &verdicts),
        }
    }

    fn halt(&mut self, index: usize, verdict: &Verdict) {
        let wait = match *verdict {
            Verdict::Accident(kind, element) => return self.report(kind, &[index], Some(element)),
            Verdict::Collision(other) => {
                return self.report(IncidentKind::Collision, &[index, other], None);
            }
            Verdict::Scare(kind, element, wait) => {
                if self.trains[index].wait != wait {
                    self.report(kind, &[index], Some(element));
                }
                wait
            }
            Verdict::Wait(wait) => Some(wait),
            _ => None,
        };
        (self.trains[index].wait, self.trains[index].speed) = (wait, 0);
    }

    fn run_on(&mut self, index: usize, verdicts: &[Verdict]) {
        for verdict in verdicts {
            let train = &mut self.trains[index];
            match *verdict {
                Verdict::PassWith(authority) => train.authority = authority,
                Verdict::Onto(way) => train.pieces.push_back(Piece { way, start: train.head }),
                Verdict::Scare(kind, element, _) => self.report(kind, &[index], Some(element)),
                _ => {}
            }
        }
        let train = &mut self.trains[index];
        // The least step puts the head past the marks, and so on the section behind them.
        train.head += Distance::from(!verdicts.is_empty());
        train.trim();
        train.speed =
            train.full_speed.min(if train.is_on_sight() { SIGHT_SPEED } else { i64::MAX });
        (train.wait, train.may_pass) = (None, None);
    }

    fn meet(&self, station: &Interlocking, index: usize, way: Way, feature: &Feature) -> Verdict {
        let train = &self.trains[index];
        let is_signalled = matches!(train.authority, Authority::Clear | Authority::OnSight);
        match *feature {
            Feature::Signals(ref post) if post.forward == way.forward => {
                self.meet_signals(station, index, post)
            }
            Feature::Stop { forward } if forward == way.forward => {
                match train.may_pass == Some(Wait::StopMark) || self.is_called(station, index) {
                    true => Verdict::PassWith(Authority::Order),
                    false => Verdict::Wait(Wait::StopMark),
                }
            }
            Feature::Buffer => Verdict::Wait(Wait::Buffer),
            Feature::Points(points, _) => self.meet_points(station, index, way, points),
            Feature::Derailer(it) => match detected(station, it) {
                Value::Off => Verdict::Pass,
                state if train.stops_short_of(it, state) => Verdict::Wait(Wait::Field(it)),
                _ => Verdict::Accident(IncidentKind::Derailment, it),
            },
            Feature::Bridge(it) => match detected(station, it) {
                Value::Closed => Verdict::Pass,
                Value::Open | Value::Moving if is_signalled => {
                    Verdict::Scare(IncidentKind::OpenBridge, it, Some(Wait::Field(it)))
                }
                _ => Verdict::Wait(Wait::Field(it)),
            },
            Feature::Crossing(it) if self.model().plan.interlocked.contains(&it) => {
                match (detected(station, it), train.authority) {
                    (Value::Closed, _) | (_, Authority::Line) => Verdict::Pass,
                    (Value::Unknown, _) | (_, Authority::Order) => Verdict::Wait(Wait::Field(it)),
                    _ => Verdict::Scare(IncidentKind::OpenCrossing, it, None),
                }
            }
            Feature::Diamond(_) => self.meet_train(index, self.train_over(index, way, feature)),
            Feature::Line(_) => {
                let is_coming = |it: &Train| matches!(it.duty, Duty::Approaching(entry, _) if self.rails.entries[entry].way == way.reversed());
                self.trains.iter().position(is_coming).map_or(Verdict::Pass, Verdict::Collision)
            }
            _ => Verdict::Pass,
        }
    }

    fn meet_signals(&self, station: &Interlocking, index: usize, post: &SignalPost) -> Verdict {
        let train = &self.trains[index];
        let is_shunting = train.authority == Authority::Order;
        let Some(governing) = post.governing(is_shunting) else {
            return Verdict::Pass;
        };
        let may_shunt = || {
            is_shunting
                && (aspect(station, post, SignalRole::Shunt).is_some()
                    || self.is_called(station, index))
        };
        match aspect(station, post, SignalRole::Main) {
            Some(Value::Clear) => Verdict::PassWith(Authority::Clear),
            Some(_) => Verdict::PassWith(Authority::OnSight),
            None if train.may_pass == Some(Wait::Signal(governing)) || may_shunt() => {
                Verdict::PassWith(Authority::Order)
            }
            None => Verdict::Wait(Wait::Signal(governing)),
        }
    }

    fn meet_points(
        &self,
        station: &Interlocking,
        index: usize,
        way: Way,
        points: ElementId,
    ) -> Verdict {
        let (train, lie) = (&self.trains[index], detected(station, points));
        match lie.lie().and_then(|lie| self.rails.through(way, lie)) {
            Some(way) => {
                let beyond = Span { way, from: 0, to: STOPPING_GAP };
                match train.is_on_sight() && self.other_train_on(index, beyond).is_some() {
                    true => Verdict::Wait(Wait::Train),
                    false => Verdict::Onto(way),
                }
            }
            None if train.stops_short_of(points, lie) => Verdict::Wait(Wait::Field(points)),
            None if lie == Value::Moving => Verdict::Accident(IncidentKind::Derailment, points),
            None => Verdict::Accident(IncidentKind::RunThrough, points),
        }
    }

    fn meet_train(&self, index: usize, other: Option<usize>) -> Verdict {
        match other {
            None => Verdict::Pass,
            Some(_) if self.trains[index].is_on_sight() => Verdict::Wait(Wait::Train),
            Some(other) => Verdict::Collision(other),
        }
    }

    /// Another train that is over this diamond, on the track that crosses `way`.
    fn train_over(&self, index: usize, way: Way, diamond: &Feature) -> Option<usize> {
        let crosses = |span: Span| {
            span.way.track != way.track && self.rails.within(span).any(|feature| feature == diamond)
        };
        self.others(index)
            .find(|(_, it)| it.spans(&self.rails).any(crosses))
            .map(|(other, _)| other)
    }

    fn others(&self, index: usize) -> impl Iterator<Item = (usize, &Train)> {
        self.trains.iter().enumerate().filter(move |(other, _)| *other != index)
    }

    fn other_train_on(&self, index: usize, span: Span) -> Option<usize> {
        self.others(index).find(|(_, it)| it.touches(&self.rails, span)).map(|(other, _)| other)
    }

    /// Points, a derailer or a bridge that have moved under a train.
    fn fault_beneath(
        &self,
        station: &Interlocking,
        train: &Train,
    ) -> Option<(IncidentKind, ElementId)> {
        let points = train.passages(&self.rails).map(|it| (it.points, Value::from(it.lie)));
        let others =
            train.spans(&self.rails).flat_map(|span| self.rails.within(span)).filter_map(|it| {
                match it {
                    Feature::Bridge(bridge) => Some((*bridge, Value::Closed)),
                    Feature::Derailer(derailer) => Some((*derailer, Value::Off)),
                    _ => None,
                }
            });
        let has_moved = |(id, wanted): &(ElementId, Value)| {
            ![*wanted, Value::Unknown].contains(&detected(station, *id))
        };
        points.chain(others).find(has_moved).map(|(id, _)| (IncidentKind::Derailment, id))
    }

    /// Whether the first main signal ahead is off, with the points set and no train before it.
    fn is_called(&self, station: &Interlocking, index: usize) -> bool {
        let Some(front) = self.trains[index].front() else { return false };
        let mut is_clear = true;
        let visit = |span| is_clear &= self.other_train_on(index, span).is_none();
        let Sight::Signals(post) = self.rails.look_ahead(station, front, visit) else {
            return false;
        };
        is_clear && aspect(station, post, SignalRole::Main).is_some()
    }

    fn obstacle(&self, index: usize) -> Option<Obstacle> {
        let (way, along) = self.trains[index].front()?;
        let ahead = self.others(index).flat_map(|(other, train)| {
            let on_track = train.spans(&self.rails).filter(move |span| span.way.track == way.track);
            on_track.filter_map(move |span| {
                let speed = if span.way == way { train.speed } else { -train.speed };
                let Span { from, to, .. } = self.rails.seen_along(span, way);
                (to >= along).then_some(Obstacle { train: other, gap: from - along, speed })
            })
        });
        ahead.min_by_key(|it| it.gap)
    }

    /// Works out how far each train can run without a look, and gives the first time for one.
    pub(crate) fn plan_runs(&mut self) -> Option<Millis> {
        let time = |distance: Distance, speed: i64| {
            (speed > 0).then(|| (distance.max(1) as u64).div_ceil(speed as u64))
        };
        let mut soonest = None;
        for index in 0..self.trains.len() {
            let train = &self.trains[index];
            let free_run = if train.speed > 0 { self.free_run(train) } else { 0 };
            let to_train = self.obstacle(index).and_then(|it| match train.wait {
                Some(Wait::Train) if it.gap <= train.least_gap() => {
                    time(train.least_gap() + 1 - it.gap, it.speed)
                }
                _ if train.speed > 0 => time(it.gap - train.least_gap(), train.speed - it.speed),
                _ => None,
            });
            soonest = [soonest, time(free_run, train.speed), to_train].into_iter().flatten().min();
            self.trains[index].limit = self.trains[index].head + free_run;
        }
        soonest.map(|delay| self.clock + delay)
    }

    /// The distance until the head or the tail reaches a mark.
    fn free_run(&self, train: &Train) -> Distance {
        let to_mark = |piece: Option<&Piece>, end: Distance| {
            let Piece { way, start } = piece?;
            self.rails.along(*way).map(|(at, _)| start + at - end).find(|left| *left > 0)
        };
        let ends =
            [to_mark(train.pieces.back(), train.head), to_mark(train.pieces.front(), train.tail())];
        ends.into_iter().flatten().min().unwrap_or(1)
    }
}
