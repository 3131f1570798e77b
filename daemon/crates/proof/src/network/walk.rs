//! Follows the rails from each signal and each line.

use std::collections::HashSet;

use seinhuis_interlocking::{
    ElementId, Expr, Facet, Kind, Model, Role, Value, Verb,
    plan::{Feature, Heading, Leg, MAX_ROUTES, Route, RouteEnd, Stretch},
};

use super::{Approach, Need, Network, PlaceKind, Visit, Way, WayKind, has_role, neighbour_can};

/// The most tracks that one way may cover.
const MAX_STRETCHES: usize = 128;

/// Which signals end a walk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Until {
    MainSignal,
    AnySignal,
}

impl Network {
    /// Every way from a signal. `None` if there are too many, or one is endless.
    pub(crate) fn routes_from(
        &self,
        model: &Model,
        signal: ElementId,
        until: Until,
    ) -> Option<Vec<Route>> {
        let Some(start) = model.plan.signal_heading(signal) else { return Some(Vec::new()) };
        let end = |feature: &Feature, forward: bool| match feature {
            Feature::Stop(facing) if *facing == forward => Some(RouteEnd::Stop),
            Feature::Signals(arms, facing) if *facing == forward => {
                let mains = arms.iter().copied().filter(|it| model[*it].role == Role::Main);
                match Vec::from_iter(mains) {
                    mains if !mains.is_empty() => Some(RouteEnd::Signals(mains)),
                    _ => (until == Until::AnySignal && has_role(model, arms, Role::Shunt))
                        .then_some(RouteEnd::Stop),
                }
            }
            _ => None,
        };
        self.branch_out(model, signal, start, &end)
    }

    /// Follows every leg from `start`, up to the end of a track or a mark for which `end` says so.
    fn branch_out(
        &self,
        model: &Model,
        signal: ElementId,
        start: Heading,
        end: &dyn Fn(&Feature, bool) -> Option<RouteEnd>,
    ) -> Option<Vec<Route>> {
        let (mut open, mut found) = (vec![(empty_route(signal), start)], Vec::new());
        while let Some((mut route, Heading { track, mark: from, forward })) = open.pop() {
            let marks = &model.plan.tracks[track].marks;
            let mut to = from;
            let (last, onward) = loop {
                to = if forward { to + 1 } else { to - 1 };
                break match &marks[to].feature {
                    Feature::Points(it, _) if route.points.iter().any(|met| met.0 == *it) => {
                        (RouteEnd::Loop, None)
                    }
                    Feature::Points(points, leg) => (RouteEnd::Stop, Some((*points, *leg))),
                    Feature::Line(_, neighbour) => (RouteEnd::Line(*neighbour), None),
                    Feature::Buffer => (RouteEnd::Stop, None),
                    feature => match end(feature, forward) {
                        Some(last) => (last, None),
                        None => continue,
                    },
                };
            };
            route.stretches.push(Stretch { track, from, to });
            route.end = last;
            if found.len() > MAX_ROUTES || route.stretches.len() > MAX_STRETCHES + 1 {
                return None;
            }
            let Some((points, by)) = onward else {
                found.push(self.with_passes(model, route));
                continue;
            };
            for (lie, heading) in self.exits(points, by) {
                let mut branch = route.clone();
                branch.points.push((points, lie, by == Leg::Toe));
                open.push((branch, heading));
            }
        }
        Some(found)
    }

    /// Where a train can go that meets points by this leg, each with how they must lie.
    pub(crate) fn exits(&self, points: ElementId, by: Leg) -> Vec<(Value, Heading)> {
        let exits: &[Leg] = if by == Leg::Toe { &[Leg::Right, Leg::Left] } else { &[Leg::Toe] };
        let exit = |leg: &Leg| Some((leg.lie().or(by.lie())?, *self.legs.get(&(points, *leg))?));
        exits.iter().filter_map(exit).collect()
    }

    fn with_passes(&self, model: &Model, mut route: Route) -> Route {
        for visit in self.visits(&route.stretches) {
            let place = &self.places[visit.place];
            let passed = match place.kind {
                PlaceKind::Obstacle(ref it, _) => std::slice::from_ref(it),
                PlaceKind::Diamond(_) => &[],
                PlaceKind::Rail | PlaceKind::Points(_) => &place.sections,
            };
            for it in passed {
                route.passes.extend((!route.passes.contains(it)).then_some(it));
            }
        }
        for Stretch { track, from, to } in &route.stretches {
            for mark in &model.plan.tracks[*track].marks[*from.min(to)..*from.max(to)] {
                if let Feature::Diamond(name) = &mark.feature {
                    route.diamonds.push(name.clone());
                }
            }
        }
        route
    }

    /// The places on these stretches, with the points that join them.
    pub(crate) fn visits(&self, stretches: &[Stretch]) -> Vec<Visit> {
        let mut visits = Vec::new();
        for (index, Stretch { track, from, to }) in stretches.iter().copied().enumerate() {
            let (forward, mut mark) = (from < to, from);
            while mark != to {
                let next = if forward { mark + 1 } else { mark - 1 };
                visits.push(Visit { place: self.rails[track][mark.min(next)], forward });
                let is_passed = next != to || index + 1 < stretches.len();
                let place = self.at_marks.get(&(track, next)).filter(|_| is_passed);
                visits.extend(place.map(|place| Visit { place: *place, forward }));
                mark = next;
            }
        }
        visits
    }

    pub(super) fn add_ways(&mut self, model: &Model) {
        // Only which tracks a signal is not meant for is taken from the plan's own routes.
        let unmeant = model.plan.routes.iter().filter(|it| !it.intended);
        let unmeant: HashSet<_> = unmeant.map(|it| (it.signal, it.last_track())).collect();
        for signal in model.of_kind(Kind::Signal) {
            let (kind, until) = match model[signal].role {
                Role::Main => (WayKind::Main, Until::MainSignal),
                Role::Shunt if !self.watched.has(signal) => (WayKind::Shunt, Until::AnySignal),
                _ => continue,
            };
            let routes = self.routes_from(model, signal, until);
            self.unmapped.extend(routes.is_none().then_some(signal));
            for mut route in routes.unwrap_or_default() {
                route.intended = !unmeant.contains(&(signal, route.last_track()));
                if kind == WayKind::Main {
                    self.main_routes.push(route.clone());
                }
                if route.intended {
                    self.add_way(model, kind, route);
                }
            }
        }
        let ends = self.main_routes.iter().flat_map(|route| match &route.end {
            RouteEnd::Signals(signals) => &signals[..],
            _ => &[],
        });
        let reached: HashSet<ElementId> = ends.copied().collect();
        for signal in model.of_kind(Kind::Signal).filter(|it| model[*it].role == Role::Main) {
            let lead_ins = self.lead_ins(model, signal, reached.contains(&signal));
            lead_ins.into_iter().for_each(|route| self.add_way(model, WayKind::LeadIn, route));
        }
    }

    fn add_way(&mut self, model: &Model, kind: WayKind, route: Route) {
        let (visits, mut lies) = (self.visits(&route.stretches), route.points.iter());
        let need = |(visit, it): (usize, &Visit)| match self.places[it.place].kind {
            PlaceKind::Points(element) => Some(Need { element, state: lies.next()?.1, visit }),
            PlaceKind::Obstacle(element, state) => Some(Need { element, state, visit }),
            PlaceKind::Rail | PlaceKind::Diamond(_) => None,
        };
        let needs = visits.iter().enumerate().filter_map(need).collect();
        let shows = |aspect| model.state(route.signal, aspect);
        let (clear, on_sight) = match kind {
            WayKind::Main if !is_always_on_sight(model, route.signal) => {
                (shows(Value::Clear), shows(Value::OnSight))
            }
            _ => (Expr::FALSE, shows(Value::Off)),
        };
        self.ways.push(Way { kind, route, visits, needs, clear, on_sight });
    }

    /// The ways to a signal from the stop marks behind it. One at which no route ends also calls
    /// trains from the sidings behind it.
    fn lead_ins(&mut self, model: &Model, signal: ElementId, is_reached: bool) -> Vec<Route> {
        let Some(post) = model.plan.signal_heading(signal) else { return Vec::new() };
        let end = |feature: &Feature, forward: bool| {
            matches!(feature, Feature::Signals(arms, facing)
                if *facing != forward && has_role(model, arms, Role::Main))
            .then_some(RouteEnd::Stop)
        };
        let back = Heading { forward: !post.forward, ..post };
        let Some(walks) = self.branch_out(model, signal, back, &end) else {
            self.unmapped.push(signal);
            return Vec::new();
        };
        let mut found: Vec<Route> = Vec::new();
        for walk in walks {
            // From behind a shunting signal, trains are not called but shunted.
            let is_shunted = walk.stretches.iter().any(|Stretch { track, from, to }| {
                let marks = &model.plan.tracks[*track].marks[*from.min(to) + 1..*from.max(to)];
                marks.iter().any(|it| matches!(&it.feature, Feature::Signals(arms, facing) if *facing == (to < from) && has_role(model, arms, Role::Shunt)))
            });
            for (index, Stretch { track, from, to }) in walk.stretches.iter().copied().enumerate() {
                let marks = &model.plan.tracks[track].marks;
                let is_start = |mark: &usize| match marks[*mark].feature {
                    Feature::Stop(facing) => facing == (to < from),
                    Feature::Buffer => index > 0 && !is_reached && !is_shunted,
                    _ => false,
                };
                let mut starts: Vec<usize> =
                    (from.min(to)..=from.max(to)).filter(is_start).collect();
                // Trains wait at a stop mark rather than at the buffer behind it.
                if starts.len() > 1 {
                    starts.retain(|mark| marks[*mark].feature != Feature::Buffer);
                }
                for start in starts {
                    let route = self.with_passes(model, turned(&walk, index, start));
                    found.extend((!found.contains(&route)).then_some(route));
                }
            }
        }
        found
    }

    pub(super) fn add_approaches(&mut self, model: &Model) {
        for (track, from, mark) in model.plan.marks() {
            let Feature::Line(line, neighbour) = &mark.feature else { continue };
            let block = neighbour.filter(|it| neighbour_can(model, *it, Verb::Dispatch));
            if block.is_none() && neighbour.is_some_and(|it| neighbour_can(model, it, Verb::Grant))
            {
                continue;
            }
            let (marks, forward) = (&model.plan.tracks[track].marks, from == 0);
            let mut homes = marks.iter().enumerate().filter_map(|(at, it)| match &it.feature {
                Feature::Signals(arms, facing) if *facing == forward => {
                    Some((at, *arms.iter().find(|it| model[**it].role == Role::Main)?))
                }
                _ => None,
            });
            let home = if forward { homes.next() } else { homes.next_back() };
            let to = home.map_or(marks.len() - 1 - from, |(at, _)| at);
            let visits = self.visits(&[Stretch { track, from, to }]);
            let home = home.map(|(_, signal)| signal);
            self.approaches.push(Approach { line: line.clone(), block, home, visits });
        }
        // Of the two tracks of a double line, trains come in on the one that has a signal for them.
        let signalled = self.approaches.iter().filter(|it| it.home.is_some());
        let signalled: HashSet<String> = signalled.map(|it| it.line.to_lowercase()).collect();
        self.approaches
            .retain(|it| it.home.is_some() || !signalled.contains(&it.line.to_lowercase()));
    }
}

/// A signal that is always on sight has a case for `clear` that an earlier one shadows.
fn is_always_on_sight(model: &Model, signal: ElementId) -> bool {
    let stage = model.var(signal, Facet::Position);
    let Some(reaction) = stage.and_then(|it| model.reaction_of(it)) else { return false };
    let first = |value| reaction.cases.iter().position(|case| case.1 == value);
    match (first(Value::OnSight), first(Value::Clear)) {
        (Some(early), Some(late)) => {
            early < late && reaction.cases[early].0 == reaction.cases[late].0
        }
        _ => false,
    }
}

fn empty_route(signal: ElementId) -> Route {
    let (stretches, points, passes, diamonds) = Default::default();
    Route { signal, stretches, points, passes, diamonds, end: RouteEnd::Stop, intended: true }
}

/// A walk away from a signal as a way to it, from mark `start` of its stretch `last`.
fn turned(walk: &Route, last: usize, start: usize) -> Route {
    let stretches = walk.stretches[..=last].iter().rev();
    let mut stretches: Vec<Stretch> =
        stretches.map(|it| Stretch { track: it.track, from: it.to, to: it.from }).collect();
    stretches[0].from = start;
    let points =
        walk.points[..last].iter().rev().map(|(it, lie, is_facing)| (*it, *lie, !is_facing));
    let end = RouteEnd::Signals(vec![walk.signal]);
    Route { stretches, points: points.collect(), end, ..empty_route(walk.signal) }
}
