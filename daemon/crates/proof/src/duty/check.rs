//! Whether a move neglects a duty, given where the trains are.

use std::time::Duration;

use seinhuis_interlocking::{
    ElementId, Facet, Interlocking, Kind, MoveId, Role, Value, Verb,
    plan::{Feature, Stretch},
};

use super::{Duties, Duty, DutyKind};
use crate::network::{PlaceKind, Visit, Way, WayKind};

/// A look ahead that crosses more tracks than this is going round in a circle.
const MAX_TRACKS_AHEAD: usize = 128;

/// Positions are rounded, so a head this close to a mark may have passed it.
const ROUNDING_METRES: f32 = 0.02;

/// The part of one track that is under a train, measured as the marks of that track are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrainCover {
    /// An index into the tracks of the plan.
    pub track: usize,
    /// The end that is nearer the tail.
    pub tail_metres: f32,
    /// The end that is nearer the head.
    pub head_metres: f32,
    /// True if the train faces in the order of the marks.
    pub forward: bool,
}

/// What the signalman can see of one train.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TrainPosition {
    /// The track under it, from tail to head.
    pub covers: Vec<TrainCover>,
    /// Whether it runs, or will run on by itself, up to the next main signal or stop mark.
    pub is_under_way: bool,
    /// The line that it is coming in on, while it is not on the plan yet.
    pub coming_from: Option<String>,
}

impl TrainPosition {
    /// A train on the plan.
    pub fn on_tracks(covers: Vec<TrainCover>, is_under_way: bool) -> Self {
        Self { covers, is_under_way, coming_from: None }
    }

    /// A train that has left the neighbour's.
    pub fn on_line(line: &str) -> Self {
        Self { covers: Vec::new(), is_under_way: true, coming_from: Some(line.to_owned()) }
    }
}

/// A train as places.
pub(crate) struct Footprint<'a> {
    pub(crate) body: Vec<Visit>,
    /// What it will run over without another signal, from the rail under its head on.
    pub(crate) ahead: Vec<Visit>,
    line: Option<&'a str>,
}

/// One move, with the station before and after it.
struct Change<'a> {
    duties: &'a Duties,
    id: MoveId,
    before: &'a Interlocking,
    after: Interlocking,
    trains: Vec<Footprint<'a>>,
}

impl Duties {
    /// The duties that this move would neglect. A move that the station refuses neglects none.
    ///
    /// Working a signal counts as clearing it, since it clears by itself once it has its proof.
    /// The move may also be a timer's or a train's: it then tells what must be put right first.
    pub fn neglected(
        &self,
        station: &Interlocking,
        trains: &[TrainPosition],
        id: MoveId,
    ) -> Vec<&Duty> {
        let mut after = station.clone();
        if after.handle_move(id, Duration::ZERO).is_err() {
            return Vec::new();
        }
        let trains = trains.iter().map(|it| self.footprint(station, it)).collect();
        let change = Change { duties: self, id, before: station, after, trains };
        self.list.iter().filter(|duty| change.neglects(duty)).collect()
    }

    /// The duties that call for a move now: signals that are still off behind their train, and
    /// buttons that are held although a train relies on their routes.
    pub fn overdue(&self, station: &Interlocking, trains: &[TrainPosition]) -> Vec<&Duty> {
        let trains: Vec<Footprint> = trains.iter().map(|it| self.footprint(station, it)).collect();
        let is_overdue = |duty: &&Duty| match (duty.kind, duty.element) {
            (DutyKind::PutBack, Some(signal)) => {
                station.is(signal, Value::Clear)
                    && self.ways_of(duty).any(|way| {
                        let is_on_it = |it: &Footprint| {
                            touches(&it.body, &way.visits)
                                || it.ahead.first().is_some_and(|it| way.visits.contains(it))
                        };
                        is_set(station, way) && trains.iter().any(is_on_it)
                    })
            }
            (DutyKind::Release, Some(button)) => {
                station.is(button, Value::Held) && self.is_in_use(duty, station, &trains)
            }
            _ => false,
        };
        self.list.iter().filter(is_overdue).collect()
    }

    /// The duties that letting a train come from this line would neglect.
    pub fn neglected_by_accepting(
        &self,
        station: &Interlocking,
        trains: &[TrainPosition],
        line: &str,
    ) -> Vec<&Duty> {
        let trains: Vec<Footprint> = trains.iter().map(|it| self.footprint(station, it)).collect();
        let is_neglected = |duty: &&Duty| {
            duty.kind == DutyKind::Accept
                && duty.line.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(line))
                && self.is_way_in_taken(duty, station, &trains)
        };
        self.list.iter().filter(is_neglected).collect()
    }

    fn ways_of<'a>(&'a self, duty: &'a Duty) -> impl Iterator<Item = &'a Way> {
        duty.ways.iter().map(|it| &self.network.ways[*it])
    }

    /// Whether one of the duty's ways is signalled, or has a train running on it.
    fn is_in_use(&self, duty: &Duty, station: &Interlocking, trains: &[Footprint]) -> bool {
        self.ways_of(duty).any(|way| {
            let is_on_it =
                |it: &Footprint| it.ahead.first().is_some_and(|it| way.visits.contains(it));
            is_signalled(station, way) || trains.iter().any(is_on_it)
        })
    }

    fn is_way_in_taken(&self, duty: &Duty, station: &Interlocking, trains: &[Footprint]) -> bool {
        let mut approaches = self.network.approaches.iter().filter(|it| it.home == duty.element);
        approaches.any(|it| {
            trains.iter().any(|train| {
                train.line.is_some_and(|line| line.eq_ignore_ascii_case(&it.line))
                    || touches(&train.body, &it.visits)
                    || touches(&train.ahead, &it.visits)
            })
        }) || self.ways_of(duty).any(|way| is_signalled(station, way))
    }

    pub(crate) fn footprint<'a>(
        &self,
        station: &Interlocking,
        train: &'a TrainPosition,
    ) -> Footprint<'a> {
        let tracks = &self.model.plan.tracks;
        let covers = || train.covers.iter().filter(|it| it.track < tracks.len());
        let mut body = Vec::new();
        for (index, cover) in covers().enumerate() {
            let ends = [0, tracks[cover.track].marks.len() - 1];
            let [from, to] = if cover.forward { ends } else { [ends[1], ends[0]] };
            if index > 0 {
                let place = self.network.at_mark(cover.track, from);
                body.extend(place.map(|place| Visit { place, forward: cover.forward }));
            }
            let [low, high] =
                [f32::min, f32::max].map(|it| it(cover.tail_metres, cover.head_metres));
            let mut visits = self.network.visits(&[Stretch { track: cover.track, from, to }]);
            let first = visits[0];
            visits.retain(|it| {
                let [start, end] = self.network.places[it.place].metres;
                low < end && high > start
            });
            // A head that has only just come over the points is on the first rail beyond them.
            body.extend(if visits.is_empty() && index > 0 { vec![first] } else { visits });
        }
        let head = covers().next_back().filter(|_| train.is_under_way);
        let ahead = head.map_or(Vec::new(), |it| self.look_ahead(station, it));
        Footprint { body, ahead, line: train.coming_from.as_deref() }
    }

    /// Follows the points as they are commanded. A running head at a signal has passed it.
    fn look_ahead(&self, station: &Interlocking, head: &TrainCover) -> Vec<Visit> {
        let (model, mut stretches) = (&self.model, Vec::new());
        let (mut track, mut forward) = (head.track, head.forward);
        let marks = &model.plan.tracks[track].marks;
        let mut from = match forward {
            true => marks
                .iter()
                .rposition(|it| it.metres <= head.head_metres + ROUNDING_METRES)
                .unwrap_or(0)
                .min(marks.len() - 2),
            false => marks
                .iter()
                .position(|it| it.metres >= head.head_metres - ROUNDING_METRES)
                .unwrap_or(marks.len() - 1)
                .max(1),
        };
        while stretches.len() < MAX_TRACKS_AHEAD {
            let marks = &model.plan.tracks[track].marks;
            let is_end = |mark: usize| match &marks[mark].feature {
                Feature::Signals(arms, facing) => {
                    *facing == forward && arms.iter().any(|it| model[*it].role == Role::Main)
                }
                Feature::Stop(facing) => *facing == forward,
                _ => mark == 0 || mark + 1 == marks.len(),
            };
            let mut to = if forward { from + 1 } else { from - 1 };
            while !is_end(to) && to != 0 && to + 1 != marks.len() {
                to = if forward { to + 1 } else { to - 1 };
            }
            stretches.push(Stretch { track, from, to });
            let Feature::Points(points, by) = marks[to].feature else { break };
            let exits = self.network.exits(points, by);
            let Some((_, next)) = exits.iter().find(|it| Some(it.0) == station.command(points))
            else {
                break;
            };
            (track, from, forward) = (next.track, next.mark, next.forward);
        }
        self.network.visits(&stretches)
    }
}

fn touches(one: &[Visit], other: &[Visit]) -> bool {
    one.iter().any(|one| other.iter().any(|other| one.place == other.place))
}

fn is_set(station: &Interlocking, way: &Way) -> bool {
    way.route.points.iter().all(|(points, lie, _)| station.command(*points) == Some(*lie))
}

fn is_signalled(station: &Interlocking, way: &Way) -> bool {
    station.is(way.signal(), Value::Off) && is_set(station, way)
}

impl Change<'_> {
    fn neglects(&self, duty: &Duty) -> bool {
        let (duties, network) = (self.duties, &self.duties.network);
        let mut ways = duties.ways_of(duty);
        match (duty.kind, duty.element) {
            (DutyKind::RouteClear, _) => ways.any(|way| {
                self.opens(way, false) && (self.is_occupied(way) || self.is_opposed(way, false))
            }),
            (DutyKind::NoneOpposing, _) => {
                ways.any(|way| self.opens(way, true) && self.is_opposed(way, true))
            }
            (DutyKind::KeepStill | DutyKind::KeepClosed, Some(element)) => {
                self.disturbs(duty, element)
            }
            (DutyKind::Flank, Some(element)) => ways.any(|way| {
                let is_open = |station: &Interlocking| {
                    let guards = || network.flank_guards(&duties.model, way).into_iter();
                    is_signalled(station, way)
                        && guards().any(|it| {
                            it.element == element && station.command(element) != Some(it.state)
                        })
                };
                is_open(&self.after) && !is_open(self.before)
            }),
            (DutyKind::LineClear, _) => {
                ways.any(|way| self.opens(way, false) || self.opens(way, true))
                    && self.is_line_taken(duty)
            }
            (DutyKind::Accept, _) => {
                let blocks = network.approaches.iter().filter(|it| it.home == duty.element);
                blocks.filter_map(|it| it.block).any(|neighbour| {
                    let [was, is] =
                        [self.before, &self.after].map(|it| it.facet(neighbour, Facet::Inbound));
                    was != is && is != Some(Value::Approaching)
                }) && duties.is_way_in_taken(duty, &self.after, &self.trains)
            }
            (DutyKind::Release, Some(button)) => match duty.before.contains(&self.id) {
                true => [self.before, &self.after]
                    .iter()
                    .any(|it| duties.is_in_use(duty, it, &self.trains)),
                false => {
                    self.after.is(button, Value::Held)
                        && ways.any(|way| self.opens(way, false) || self.opens(way, true))
                }
            },
            (DutyKind::Never, _) => {
                let model = &duties.model;
                let declared = duty.reliance.iter().flat_map(|it| &model.plan.reliances[*it].never);
                let is_this = |id: &MoveId| {
                    *id == self.id || (model[*id].verb == Verb::Press && duty.before.contains(id))
                };
                duty.before.contains(&self.id)
                    && declared
                        .filter(|it| is_this(&it.0))
                        .any(|it| self.before.holds(&it.1.expr(model)))
            }
            _ => false,
        }
    }

    /// Whether the move gives this way to a train, in the one aspect or the other.
    fn opens(&self, way: &Way, is_on_sight: bool) -> bool {
        let [was, is] =
            [self.before, &self.after].map(|it| it.facet(way.signal(), Facet::Position));
        let is_given = match is {
            Some(Value::Waiting) => true,
            Some(Value::Clear) => is_on_sight == (way.kind != WayKind::Main),
            Some(Value::OnSight) => is_on_sight,
            _ => false,
        };
        is_given && is_set(&self.after, way) && (was != is || !is_set(self.before, way))
    }

    fn is_occupied(&self, way: &Way) -> bool {
        let network = &self.duties.network;
        let mut places = way.visits.iter().map(|it| network.counterpart(it.place));
        places.any(|place| self.trains.iter().any(|it| it.body.iter().any(|it| it.place == place)))
    }

    /// Whether a train is running into the way. One that is ahead on it can be followed on sight.
    fn is_opposed(&self, way: &Way, may_follow: bool) -> bool {
        let network = &self.duties.network;
        self.trains.iter().any(|train| {
            let is_ahead = train.ahead.contains(&way.visits[0])
                || train.body.iter().any(|it| way.visits.contains(it));
            let mut places = train.ahead.iter().map(|it| network.counterpart(it.place));
            !(may_follow && is_ahead)
                && places.any(|it| way.visits.iter().any(|own| own.place == it))
        })
    }

    fn is_line_taken(&self, duty: &Duty) -> bool {
        let is_it = |line: &str| duty.line.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(line));
        let mut approaches = self.duties.network.approaches.iter().filter(|it| is_it(&it.line));
        approaches.any(|approach| {
            let is_met = |way: &Way| {
                (self.opens(way, false) || self.opens(way, true))
                    && touches(&way.visits, &approach.visits)
            };
            self.duties.ways_of(duty).any(is_met)
                && self.trains.iter().any(|train| {
                    train.line.is_some_and(is_it)
                        || train.ahead.iter().any(|it| approach.visits.contains(it))
                })
        })
    }

    /// Whether it moves for a train that relies on it, or a train is sent while it is not right.
    fn disturbs(&self, duty: &Duty, element: ElementId) -> bool {
        let (model, network) = (&self.duties.model, &self.duties.network);
        let now = self.after.command(element);
        let is_here = |visit: &Visit| match network.places[visit.place].kind {
            PlaceKind::Points(it) => it == element,
            PlaceKind::Obstacle(it, passable) => it == element && now != Some(passable),
            _ => false,
        };
        let mut ways = self.duties.ways_of(duty);
        if self.before.command(element) == now {
            return model[element].kind != Kind::Points
                && network.watched.has(element)
                && ways.any(|way| {
                    (self.opens(way, false) || self.opens(way, true))
                        && way.visits.iter().any(is_here)
                });
        }
        let coming = network.approaches.iter().filter(|approach| {
            self.trains
                .iter()
                .any(|it| it.line.is_some_and(|it| it.eq_ignore_ascii_case(&approach.line)))
        });
        self.trains.iter().flat_map(|it| it.body.iter().chain(&it.ahead)).any(is_here)
            || coming.flat_map(|it| &it.visits).any(is_here)
            || ways.any(|way| is_signalled(self.before, way) && way.visits.iter().any(is_here))
    }
}
