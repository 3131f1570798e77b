//! The ways that a train can take from a signal, found from the track plan alone.

use super::{Feature, Heading, Leg, Plan};
use crate::{ElementId, Model, Role, Value};

/// The most ways that may lead from one signal.
pub const MAX_ROUTES: usize = 256;
/// The most tracks that one way may cover.
const MAX_STRETCHES: usize = 128;

/// One way from a main signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// Where it starts.
    pub signal: ElementId,
    /// The track that it covers, in running order. Never empty.
    pub stretches: Vec<Stretch>,
    /// Its points in running order, how they must lie, and whether the train meets the toe first.
    pub points: Vec<(ElementId, Value, bool)>,
    /// Its sections, crossings and bridges, in running order.
    pub passes: Vec<ElementId>,
    /// The diamonds that it crosses.
    pub diamonds: Vec<String>,
    /// What ends it.
    pub end: RouteEnd,
    /// False if the station file names the tracks that the signal leads to, and this is not one.
    pub intended: bool,
}

/// Part of a track, from one mark to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// An index into [`Plan::tracks`].
    pub track: usize,
    /// The mark at which a train enters it.
    pub from: usize,
    /// The mark at which a train leaves it.
    pub to: usize,
}

/// What ends a route.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RouteEnd {
    /// The next post with a main signal that faces the train.
    Signals(Vec<ElementId>),
    /// A stop mark or a buffer.
    Stop,
    /// The line out of the station, with its neighbour if it has one.
    Line(Option<ElementId>),
    /// The route's own points, met a second time.
    Loop,
}

impl Route {
    /// The track on which it ends, as an index into [`Plan::tracks`].
    pub fn last_track(&self) -> usize {
        self.stretches[self.stretches.len() - 1].track
    }

    /// Whether two trains on these routes could touch.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let overlap = |a: &Stretch, b: &Stretch| {
            a.track == b.track
                && a.from.min(a.to).max(b.from.min(b.to)) < a.from.max(a.to).min(b.from.max(b.to))
        };
        self.stretches.iter().any(|a| other.stretches.iter().any(|b| overlap(a, b)))
            || self.points.iter().any(|a| other.points.iter().any(|b| a.0 == b.0))
            || self.diamonds.iter().any(|diamond| other.diamonds.contains(diamond))
    }
}

impl Plan {
    /// Every way from a signal. `None` if there are more than [`MAX_ROUTES`], or one is endless.
    pub fn find_routes(&self, model: &Model, signal: ElementId) -> Option<Vec<Route>> {
        let start = Route {
            signal,
            stretches: Vec::new(),
            points: Vec::new(),
            passes: Vec::new(),
            diamonds: Vec::new(),
            end: RouteEnd::Stop,
            intended: true,
        };
        let mut open: Vec<_> =
            self.signal_heading(signal).map(|it| (start, it)).into_iter().collect();
        let mut found = Vec::new();
        while let Some((mut route, heading)) = open.pop() {
            match self.follow_track(model, &mut route, heading) {
                Some((points, leg)) => open.extend(self.through_points(&route, points, leg)),
                None => found.push(route),
            }
            let is_endless = open.last().is_some_and(|(it, _)| it.stretches.len() > MAX_STRETCHES);
            if found.len() > MAX_ROUTES || is_endless {
                return None;
            }
        }
        Some(found)
    }

    /// Extends the route to its end, or to the points that it gives.
    fn follow_track(
        &self,
        model: &Model,
        route: &mut Route,
        from: Heading,
    ) -> Option<(ElementId, Leg)> {
        let marks = &self.tracks[from.track].marks;
        let mut index = from.mark;
        let (end, onward) = loop {
            index = if from.forward { index + 1 } else { index - 1 };
            match &marks[index].feature {
                Feature::Points(points, _) if route.points.iter().any(|it| it.0 == *points) => {
                    break (RouteEnd::Loop, None);
                }
                Feature::Points(points, leg) => break (RouteEnd::Stop, Some((*points, *leg))),
                Feature::Line(_, neighbour) => break (RouteEnd::Line(*neighbour), None),
                Feature::Buffer => break (RouteEnd::Stop, None),
                Feature::Stop(facing) if *facing == from.forward => break (RouteEnd::Stop, None),
                Feature::Signals(signals, facing) if *facing == from.forward => {
                    let mains = signals.iter().filter(|it| model[**it].role == Role::Main);
                    let mains: Vec<ElementId> = mains.copied().collect();
                    if !mains.is_empty() {
                        break (RouteEnd::Signals(mains), None);
                    }
                }
                Feature::Section(it) | Feature::Crossing(it) | Feature::Bridge(it) => {
                    pass(route, *it)
                }
                Feature::Diamond(name) => route.diamonds.push(name.clone()),
                Feature::Bend | Feature::Stop(_) | Feature::Signals(..) => {}
            }
        };
        route.stretches.push(Stretch { track: from.track, from: from.mark, to: index });
        route.end = end;
        onward
    }

    fn through_points(&self, route: &Route, points: ElementId, by: Leg) -> Vec<(Route, Heading)> {
        let exits: &[Leg] = if by == Leg::Toe { &[Leg::Right, Leg::Left] } else { &[Leg::Toe] };
        let branch = |exit: &Leg| {
            let mut route = route.clone();
            route.points.push((points, exit.lie().or(by.lie())?, by == Leg::Toe));
            let sections = self.points_sections.iter().filter(|(each, _)| *each == points);
            sections.for_each(|(_, section)| pass(&mut route, *section));
            Some((route, self.leaving(points, *exit)?))
        };
        exits.iter().filter_map(branch).collect()
    }
}

fn pass(route: &mut Route, element: ElementId) {
    if !route.passes.contains(&element) {
        route.passes.push(element);
    }
}
