//! Where trains are on the track plan, as a signalman sees from his window.

use seinhuis_interlocking::{
    ElementId, Interlocking, Model, Role,
    plan::{Feature, Heading, Leg, Mark, Route, RouteEnd, Stretch},
};
use seinhuis_traffic::{Cover, Traffic, Train, TrainState, Wish};

/// Places closer than this, in metres, are the same.
pub(super) const HAIR: f32 = 0.002;
/// The most tracks that a train is led over to its signal.
const MAX_LEAD: usize = 12;

/// A simulated train.
#[derive(Clone)]
pub(super) struct Seen {
    pub(super) name: String,
    pub(super) state: TrainState,
    pub(super) covers: Vec<Cover>,
    pub(super) wish: Wish,
    /// The main signals that it will meet next without passing points.
    pub(super) facing: Vec<ElementId>,
}

impl Seen {
    pub(super) fn new(station: &Interlocking, traffic: &Traffic, train: &Train) -> Self {
        let (model, covers) = (station.model(), traffic.covers(train));
        let is_near = |signal: &ElementId| {
            let track = model.plan.signal_heading(*signal).map(|it| it.track);
            model[*signal].role == Role::Main
                && covers.last().is_none_or(|it| Some(it.track) == track)
        };
        Self {
            name: train.name().to_owned(),
            state: train.state(),
            wish: train.wish().clone(),
            facing: traffic.signals_ahead(station, train).iter().copied().filter(is_near).collect(),
            covers,
        }
    }

    /// How far along a route the hindmost part of it is that is on the route.
    pub(super) fn rear_on(&self, model: &Model, route: &Route) -> Option<f32> {
        let mut before = 0.0;
        for stretch in &route.stretches {
            let marks = &model.plan.tracks[stretch.track].marks;
            let (from, to) = (marks[stretch.from].metres, marks[stretch.to].metres);
            let length = (to - from).abs();
            let along =
                |metres: f32| if stretch.to > stretch.from { metres - from } else { from - metres };
            // A train that comes in from a line is there before it has any length on the plan.
            let is_line = matches!(marks[stretch.to].feature, Feature::Line(..));
            let end = if is_line { length + HAIR } else { length - HAIR };
            for cover in self.covers.iter().filter(|it| it.track == stretch.track) {
                let (tail, head) = (along(cover.tail_metres), along(cover.head_metres));
                if tail.max(head) > HAIR && tail.min(head) < end {
                    return Some(before + tail.min(head).max(0.0));
                }
            }
            before += length;
        }
        None
    }

    /// The points, crossings and bridges under it.
    pub(super) fn beneath(&self, model: &Model) -> Vec<ElementId> {
        let mut found = Vec::new();
        for (index, cover) in self.covers.iter().enumerate() {
            let marks = &model.plan.tracks[cover.track].marks;
            let (tail, head) = (cover.tail_metres, cover.head_metres);
            let under = marks.iter().filter(|it| {
                tail.min(head) + HAIR < it.metres && it.metres < tail.max(head) - HAIR
            });
            let joint = if cover.forward { marks.last() } else { marks.first() };
            let joint = joint.filter(|_| index + 1 < self.covers.len());
            found.extend(under.chain(joint).filter_map(movable));
        }
        found
    }

    /// For a standing train that has points before its next signal: the ways to such a signal.
    pub(super) fn leads(&self, model: &Model) -> Vec<Route> {
        let is_idle = self.state == TrainState::Standing && self.facing.is_empty();
        let Some(head) = self.covers.last().filter(|_| is_idle) else { return Vec::new() };
        let marks = &model.plan.tracks[head.track].marks;
        let is_here = |it: &&Mark| (it.metres - head.head_metres).abs() < HAIR;
        let has_arrived =
            marks.iter().filter(is_here).any(|it| it.feature == Feature::Stop(head.forward));
        let behind = match head.forward {
            true => marks.iter().rposition(|it| it.metres < head.head_metres - HAIR),
            false => marks.iter().position(|it| it.metres > head.head_metres + HAIR),
        };
        let mut found = Vec::new();
        if let Some(mark) = behind.filter(|_| !has_arrived || self.wish.line.is_some()) {
            let start = Route {
                signal: ElementId::new(0),
                stretches: Vec::new(),
                points: Vec::new(),
                passes: Vec::new(),
                diamonds: Vec::new(),
                end: RouteEnd::Stop,
                intended: true,
            };
            lead_on(
                model,
                start,
                Heading { track: head.track, mark, forward: head.forward },
                &mut found,
            );
        }
        found
    }
}

/// Follows the track to main signals. Each way that is found has that signal as its own.
fn lead_on(model: &Model, mut way: Route, from: Heading, found: &mut Vec<Route>) {
    let marks = &model.plan.tracks[from.track].marks;
    let ahead: Vec<usize> = match from.forward {
        true => (from.mark + 1..marks.len()).collect(),
        false => (0..from.mark).rev().collect(),
    };
    for to in ahead {
        let stretch = Stretch { track: from.track, from: from.mark, to };
        match &marks[to].feature {
            Feature::Signals(arms, facing) if *facing == from.forward => {
                if let Some(signal) = arms.iter().find(|it| model[**it].role == Role::Main) {
                    way.stretches.push(stretch);
                    return found.push(Route { signal: *signal, ..way });
                }
            }
            Feature::Points(points, by) if way.stretches.len() < MAX_LEAD => {
                way.stretches.push(stretch);
                let exits: &[Leg] =
                    if *by == Leg::Toe { &[Leg::Left, Leg::Right] } else { &[Leg::Toe] };
                for exit in exits.iter().filter(|_| way.points.iter().all(|it| it.0 != *points)) {
                    let mut onward = way.clone();
                    onward
                        .points
                        .extend(exit.lie().or(by.lie()).map(|it| (*points, it, *by == Leg::Toe)));
                    if let Some(heading) = model.plan.leaving(*points, *exit) {
                        lead_on(model, onward, heading, found);
                    }
                }
            }
            Feature::Crossing(it) | Feature::Bridge(it) => way.passes.push(*it),
            Feature::Diamond(name) => way.diamonds.push(name.clone()),
            _ => {}
        }
    }
}

/// The tracks behind a signal, nearest first, as the points lie now.
pub(super) fn tracks_behind(station: &Interlocking, signal: ElementId) -> Vec<usize> {
    let plan = &station.model().plan;
    let first = plan.signal_heading(signal).map(|it| Heading { forward: !it.forward, ..it });
    let next = |here: &Heading| {
        let marks = &plan.tracks[here.track].marks;
        let end = if here.forward { marks.last() } else { marks.first() };
        let Feature::Points(points, by) = end?.feature else { return None };
        let lying =
            [Leg::Left, Leg::Right].into_iter().find(|it| it.lie() == station.command(points))?;
        plan.leaving(
            points,
            if by == Leg::Toe { lying } else { (by == lying).then_some(Leg::Toe)? },
        )
    };
    std::iter::successors(first, next).take(MAX_LEAD).map(|it| it.track).collect()
}

/// Whether two routes start at one signal post, and so are for the same train.
pub(super) fn same_post(model: &Model, one: usize, other: usize) -> bool {
    let start = |route: usize| {
        let first = model.plan.routes[route].stretches[0];
        (first.track, first.from, first.to > first.from)
    };
    start(one) == start(other)
}

/// The track on which a route leaves its train standing.
pub(super) fn berth_track(route: &Route) -> Option<usize> {
    let stays = !matches!(route.end, RouteEnd::Line(_)) && route.stretches.len() > 1;
    stays.then(|| route.last_track())
}

fn movable(mark: &Mark) -> Option<ElementId> {
    match mark.feature {
        Feature::Points(it, _) | Feature::Crossing(it) | Feature::Bridge(it) => Some(it),
        _ => None,
    }
}

/// The distances along a route that tell when its train is clear.
#[derive(Default)]
pub(super) struct Course {
    /// The sections that the train leaves again, in running order.
    pub(super) sections: Vec<ElementId>,
    /// Where the last of those ends.
    pub(super) detected_to: f32,
    /// Where the last thing ends that the locking may hold for the train.
    pub(super) locked_to: f32,
    /// Its points, crossings and bridges, and where they are.
    pub(super) movables: Vec<(ElementId, f32)>,
}

impl Course {
    pub(super) fn new(model: &Model, route: &Route) -> Self {
        let mut marks: Vec<(&Mark, f32)> = Vec::new();
        for stretch in &route.stretches {
            let all = &model.plan.tracks[stretch.track].marks;
            let before = marks.last().map_or(0.0, |it| it.1);
            let mut on: Vec<&Mark> =
                all[stretch.from.min(stretch.to)..=stretch.from.max(stretch.to)].iter().collect();
            if stretch.to < stretch.from {
                on.reverse();
            }
            marks.extend(on.iter().map(|it| (*it, before + (it.metres - on[0].metres).abs())));
        }
        let mut course = Self::default();
        let mut berth = None;
        for (index, (mark, at)) in marks.iter().enumerate() {
            course.movables.extend(movable(mark).map(|it| (it, *at)));
            match &mark.feature {
                Feature::Section(it)
                    if index + 2 == marks.len() && !matches!(route.end, RouteEnd::Line(_)) =>
                {
                    berth = Some(*it);
                }
                Feature::Section(_) => course.detected_to = marks[index + 1].1,
                Feature::Crossing(it) if !model.plan.interlocked.contains(it) => {}
                Feature::Points(..)
                | Feature::Crossing(_)
                | Feature::Bridge(_)
                | Feature::Diamond(_) => {
                    course.locked_to = *at;
                }
                _ => {}
            }
        }
        course.locked_to = course.locked_to.max(course.detected_to);
        course.sections =
            crate::paths::sections(model, route).filter(|it| Some(*it) != berth).collect();
        course
    }

    /// Where its last points, crossing or bridge is.
    pub(super) fn end(&self) -> f32 {
        self.movables.last().map_or(0.0, |it| it.1)
    }
}
