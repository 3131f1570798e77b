//! Where trains are on the track graph, as a signalman sees from his window.

use seinhuis_interlocking::{
    ElementId, Interlocking, Model, Role,
    track::{Distance, End, Feature, METRE, Path, SignalRole, Span, Until},
};
use seinhuis_traffic::{Traffic, Train, TrainState, Wish};

/// Places closer than this are the same.
pub(super) const TOLERANCE: Distance = METRE / 500;
/// How far a train is led to its signal.
const LEAD: Until = Until { signals: &[SignalRole::Main], stop_marks: false, max_points: 12 };

/// A simulated train.
#[derive(Clone)]
pub(super) struct Seen {
    pub(super) name: String,
    pub(super) state: TrainState,
    /// The track under it, from tail to head.
    pub(super) spans: Vec<Span>,
    pub(super) wish: Wish,
    /// The main signals that it will meet next without passing points.
    pub(super) facing: Vec<ElementId>,
}

/// The way of a standing train over points to a signal.
#[derive(Clone)]
pub(super) struct Lead {
    pub(super) train: String,
    pub(super) path: Path,
}

impl Seen {
    pub(super) fn new(station: &Interlocking, traffic: &Traffic, train: &Train) -> Self {
        let (model, spans) = (station.model(), traffic.spans(train));
        let is_near = |signal: &ElementId| {
            let track = model.graph().signal_heading(*signal).map(|it| it.way.track);
            model[*signal].role == Role::Main
                && spans.last().is_none_or(|it| Some(it.way.track) == track)
        };
        Self {
            name: train.name().to_owned(),
            state: train.state(),
            wish: train.wish().clone(),
            facing: traffic.signals_ahead(station, train).iter().copied().filter(is_near).collect(),
            spans,
        }
    }

    /// How far along a path the hindmost part of it is that is on the path.
    pub(super) fn rear_on(&self, model: &Model, path: &Path) -> Option<Distance> {
        let (graph, mut before) = (model.graph(), 0);
        for stretch in &path.stretches {
            let Span { way, from, to } = graph.span(*stretch);
            // A train that comes in from a line is there before it has any length on the plan.
            let is_line = matches!(graph.feature(stretch.end()), Feature::Line(_));
            let end = if is_line { to + TOLERANCE } else { to - TOLERANCE };
            let on_track = self.spans.iter().filter(|it| it.way.track == way.track);
            let mut spans = on_track.map(|span| graph.seen_along(*span, way));
            if let Some(span) = spans.find(|it| it.to > from + TOLERANCE && it.from < end) {
                return Some(before + (span.from - from).max(0));
            }
            before += to - from;
        }
        None
    }

    /// The points, derailers, crossings and bridges under it.
    pub(super) fn beneath(&self, model: &Model) -> Vec<ElementId> {
        let (graph, mut found) = (model.graph(), Vec::new());
        for (index, &Span { way, from, to }) in self.spans.iter().enumerate() {
            let under = graph.within(Span { way, from: from + TOLERANCE, to: to - TOLERANCE });
            let joint = (index + 1 < self.spans.len()).then(|| graph.end(way));
            found.extend(under.chain(joint).filter_map(movable));
        }
        found
    }

    /// For a standing train that has points before its next signal: the ways to such a signal.
    pub(super) fn leads(&self, model: &Model) -> Vec<Lead> {
        let is_idle = self.state == TrainState::Standing && self.facing.is_empty();
        let Some(&Span { way, to: head, .. }) = self.spans.last().filter(|_| is_idle) else {
            return Vec::new();
        };
        let graph = model.graph();
        let here = Span { way, from: head - TOLERANCE, to: head + TOLERANCE };
        let has_arrived = graph.within(here).any(|it| it.is_stop_facing(way.forward));
        let behind = graph.headings(way).rev().find(|it| graph.place(*it) < here.from);
        let start = behind.filter(|_| !has_arrived || self.wish.line.is_some());
        let paths = start.into_iter().flat_map(|from| graph.paths(from, LEAD));
        let lead = |mut path: Path| {
            // The train itself may be what occupies them.
            path.passes.retain(|it| !matches!(it, Feature::Section(_)));
            Lead { train: self.name.clone(), path }
        };
        paths.filter(|path| matches!(path.end, End::Signals(_))).map(lead).collect()
    }
}

/// The tracks behind a signal, nearest first, as the points lie now.
pub(super) fn tracks_behind(station: &Interlocking, signal: ElementId) -> Vec<usize> {
    let graph = station.model().graph();
    let Some(heading) = graph.signal_heading(signal) else { return Vec::new() };
    let ways = graph.follow(heading.way.reversed(), |points| station.command(points)?.lie());
    ways.take(LEAD.max_points).map(|way| way.track).collect()
}

/// Whether two routes start at one signal post, and so are for the same train.
pub(super) fn same_post(model: &Model, one: usize, other: usize) -> bool {
    model.routes()[one].path.start() == model.routes()[other].path.start()
}

/// The track on which a route leaves its train standing.
pub(super) fn berth_track(path: &Path) -> Option<usize> {
    (path.line().is_none() && path.stretches.len() > 1).then(|| path.last_way().track)
}

fn movable(feature: &Feature) -> Option<ElementId> {
    match *feature {
        Feature::Points(it, _)
        | Feature::Derailer(it)
        | Feature::Crossing(it)
        | Feature::Bridge(it) => Some(it),
        _ => None,
    }
}

/// The distances along a route that tell when its train is clear.
#[derive(Default)]
pub(super) struct Course {
    /// The sections that the train leaves again, in running order.
    pub(super) sections: Vec<ElementId>,
    /// Where the last of those ends.
    pub(super) detected_to: Distance,
    /// Where the last thing ends that the locking may hold for the train.
    pub(super) locked_to: Distance,
    /// Its points, derailers, crossings and bridges, and where they are.
    pub(super) movables: Vec<(ElementId, Distance)>,
}

impl Course {
    pub(super) fn new(model: &Model, path: &Path) -> Self {
        let marks = model.graph().along_path(path);
        let mut course = Self::default();
        let mut berth = None;
        for (index, &(at, feature)) in marks.iter().enumerate() {
            course.movables.extend(movable(feature).map(|it| (it, at)));
            match feature {
                Feature::Section(it) if index + 2 == marks.len() && path.line().is_none() => {
                    berth = Some(*it);
                }
                Feature::Section(_) => (course.detected_to, _) = marks[index + 1],
                Feature::Crossing(it) if !model.plan.interlocked.contains(it) => {}
                Feature::Diamond(_) => course.locked_to = at,
                _ if movable(feature).is_some() => course.locked_to = at,
                _ => {}
            }
        }
        course.locked_to = course.locked_to.max(course.detected_to);
        course.sections = path.sections().filter(|it| Some(*it) != berth).collect();
        course
    }

    /// Where its last points, derailer, crossing or bridge is.
    pub(super) fn end(&self) -> Distance {
        self.movables.last().map_or(0, |(_, at)| *at)
    }
}
