//! The ways that a train can take from a signal, as the track graph finds them.

use super::Plan;
use crate::{
    ElementId, Model, Value,
    track::{End, Feature, Path},
};

/// The most ways that may lead from one signal.
pub const MAX_ROUTES: usize = seinhuis_track::MAX_ROUTES;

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
    /// The intended route from a signal over a path of the track graph.
    #[doc(hidden)]
    pub fn over(signal: ElementId, path: &Path) -> Self {
        let passes = path.passes.iter().filter_map(|feature| match feature {
            Feature::Section(it) | Feature::Crossing(it) | Feature::Bridge(it) => Some(*it),
            _ => None,
        });
        let stretches = path.stretches.iter();
        Self {
            signal,
            stretches: stretches
                .map(|it| Stretch { track: it.way.track, from: it.from, to: it.to })
                .collect(),
            points: path.points.iter().map(|it| (it.points, it.lie.into(), it.is_facing)).collect(),
            passes: passes.collect(),
            diamonds: path.diamonds().map(str::to_owned).collect(),
            end: match &path.end {
                End::Signals(signals) => RouteEnd::Signals(signals.clone()),
                End::Line(line) => RouteEnd::Line(line.neighbour),
                End::Loop => RouteEnd::Loop,
                End::Stop | End::Buffer | End::Loose | End::TooFar => RouteEnd::Stop,
            },
            intended: true,
        }
    }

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
            || self.points.iter().any(|(a, ..)| other.points.iter().any(|(b, ..)| a == b))
            || self.diamonds.iter().any(|diamond| other.diamonds.contains(diamond))
    }
}

impl Plan {
    /// Every way from a signal. `None` if there are more than [`MAX_ROUTES`], or one is endless.
    pub fn find_routes(&self, model: &Model, signal: ElementId) -> Option<Vec<Route>> {
        let paths = model.graph_of(self).route_paths(signal).ok()?;
        Some(paths.iter().map(|path| Route::over(signal, path)).collect())
    }
}
