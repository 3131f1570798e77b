//! The track graph of a model, and its named routes. Internal to Seinhuis.

use std::{fmt, sync::OnceLock};

pub use seinhuis_track::{
    Distance, Heading, Leg, Lie, METRE, SignalRole, Span, Stretch, Until, Way, conflicts, distance,
    metres,
};
use seinhuis_track::{Mark, PointsFacts, Track};

use crate::{ElementId, Model, Role, Value, plan};

/// The tracks of a model. Tracks and marks have the same indices as in its plan.
pub type Graph = seinhuis_track::Graph<ElementId>;
/// What can lie on a track.
pub type Feature = seinhuis_track::Feature<ElementId>;
/// A line out of the station.
pub type Line = seinhuis_track::Line<ElementId>;
/// A post with its signals.
pub type SignalPost = seinhuis_track::SignalPost<ElementId>;
/// One way through the graph.
pub type Path = seinhuis_track::Path<ElementId>;
/// How a train runs over points.
pub type Passage = seinhuis_track::Passage<ElementId>;
/// What ends a path.
pub type End = seinhuis_track::End<ElementId>;
/// One way from a main signal, with its name and its flanks.
pub type Route = seinhuis_track::Route<ElementId>;

/// A derailer on the plan. [`plan::Feature`] has no word for one, so its mark is a bend there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Derailer {
    /// The derailer. It is `on` the rail or `off` it.
    pub element: ElementId,
    /// An index into [`plan::Plan::tracks`].
    pub track: usize,
    /// An index into that track's marks.
    pub mark: usize,
}

/// What follows from the plan. It is worked out when it is first needed, as most stations of a
/// large daemon never need their routes. A copy starts empty, because its plan may be changed.
#[derive(Default)]
pub(crate) struct TrackCache {
    graph: OnceLock<Graph>,
    routes: OnceLock<Box<[Route]>>,
}

impl Clone for TrackCache {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl PartialEq for TrackCache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for TrackCache {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TrackCache").finish_non_exhaustive()
    }
}

impl Model {
    /// The track graph of a finished model.
    #[doc(hidden)]
    pub fn graph(&self) -> &Graph {
        self.track_cache.graph.get_or_init(|| self.graph_of(&self.plan))
    }

    /// The routes of a finished model, with the same indices as in [`plan::Plan::routes`].
    #[doc(hidden)]
    pub fn routes(&self) -> &[Route] {
        self.track_cache.routes.get_or_init(|| {
            let by_signal = self.plan.routes.chunk_by(|a, b| a.signal == b.signal);
            by_signal.flat_map(|routes| self.named_routes(routes)).collect()
        })
    }

    /// The graph of a plan whose elements are this model's. The model need not be finished.
    #[doc(hidden)]
    pub fn graph_of(&self, plan: &plan::Plan) -> Graph {
        let mark = |mark: &plan::Mark| Mark {
            at: distance(mark.metres),
            feature: self.feature(&mark.feature),
        };
        let track = |track: &plan::Track| Track {
            name: track.name.as_str().into(),
            marks: track.marks.iter().map(mark).collect(),
        };
        let mut tracks: Vec<_> = plan.tracks.iter().map(track).collect();
        for it in &self.derailers {
            if let Some(mark) = tracks.get_mut(it.track).and_then(|on| on.marks.get_mut(it.mark)) {
                mark.feature = Feature::Derailer(it.element);
            }
        }
        let facts = |points: ElementId| {
            let normal = self.commands[points].first().and_then(|(normal, _)| normal.lie());
            let section = plan.points_sections.iter().find(|(each, _)| *each == points);
            let section = section.map(|(_, section)| *section);
            PointsFacts { points, normal: normal.unwrap_or(Lie::Left), section }
        };
        Graph::new(tracks, self.of_kind(crate::Kind::Points).map(facts))
    }

    fn feature(&self, feature: &plan::Feature) -> Feature {
        let arm = |signal: &ElementId| match self[*signal].role {
            Role::Main => (*signal, SignalRole::Main),
            Role::Shunt => (*signal, SignalRole::Shunt),
            _ => (*signal, SignalRole::Distant),
        };
        match feature {
            plan::Feature::Points(points, leg) => Feature::Points(*points, (*leg).into()),
            plan::Feature::Line(name, neighbour) => {
                Feature::Line(Line { name: name.as_str().into(), neighbour: *neighbour })
            }
            plan::Feature::Buffer => Feature::Buffer,
            plan::Feature::Bend => Feature::Bend,
            plan::Feature::Signals(arms, forward) => {
                Feature::Signals(SignalPost::new(arms.iter().map(arm), *forward).into())
            }
            plan::Feature::Stop(forward) => Feature::Stop { forward: *forward },
            plan::Feature::Section(section) => Feature::Section(*section),
            plan::Feature::Crossing(crossing) => Feature::Crossing(*crossing),
            plan::Feature::Bridge(bridge) => Feature::Bridge(*bridge),
            plan::Feature::Diamond(name) => Feature::Diamond(name.as_str().into()),
        }
    }

    /// The plan says which routes there are, as a program may have filled it in itself.
    fn named_routes(&self, of_one_signal: &[plan::Route]) -> Vec<Route> {
        let graph = self.graph();
        let retrace = |route: &plan::Route| {
            let plan::Stretch { track, from, to } = route.stretches[0];
            let start = Heading { way: Way { track, forward: from < to }, mark: from };
            graph.path(start, Until::ROUTE, |points| {
                let passage = route.points.iter().find(|(each, ..)| *each == points);
                passage.and_then(|(_, lie, _)| lie.lie())
            })
        };
        let paths = of_one_signal.iter().map(retrace).collect();
        let mut routes = graph.routes_over(of_one_signal[0].signal, paths, |id| &self[id].name);
        routes
            .iter_mut()
            .zip(of_one_signal)
            .for_each(|(route, it)| route.is_intended = it.intended);
        routes
    }
}

impl Value {
    /// How points in this state lie.
    #[doc(hidden)]
    pub fn lie(self) -> Option<Lie> {
        match self {
            Self::Left => Some(Lie::Left),
            Self::Right => Some(Lie::Right),
            _ => None,
        }
    }
}

impl From<Lie> for Value {
    fn from(lie: Lie) -> Self {
        match lie {
            Lie::Left => Self::Left,
            Lie::Right => Self::Right,
        }
    }
}

impl From<plan::Leg> for Leg {
    fn from(leg: plan::Leg) -> Self {
        match leg {
            plan::Leg::Toe => Self::Toe,
            plan::Leg::Left => Self::Left,
            plan::Leg::Right => Self::Right,
        }
    }
}

/// What a path needs in the field, apart from crossings and bridges: how its points must lie, and
/// that its derailers are off.
pub fn settings(path: &Path) -> impl Iterator<Item = (ElementId, Value)> {
    let points = path.points.iter().map(|passage| (passage.points, passage.lie.into()));
    points.chain(path.derailers().map(|derailer| (derailer, Value::Off)))
}
