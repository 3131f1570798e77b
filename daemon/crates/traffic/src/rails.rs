//! The track graph as trains use it: where they come in, and what a driver sees ahead.

use std::{ops::Deref, sync::Arc};

pub(crate) use seinhuis_interlocking::track::{Distance, METRE, Span, Way, distance, metres};
use seinhuis_interlocking::{
    ElementId, Facet, Interlocking, Model, Value,
    track::{Feature, Graph, SignalPost, SignalRole},
};

/// Where a line comes in.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) line: String,
    pub(crate) neighbour: Option<ElementId>,
    pub(crate) way: Way,
    /// The place of the first main signal, if a train meets it before any points.
    pub(crate) home: Option<Distance>,
}

/// What ends a look ahead.
pub(crate) enum Sight<'a> {
    Signals(&'a SignalPost),
    /// The line, at the end of this way.
    Line(Way),
    Nothing,
}

/// The graph of a model, with its entries.
#[derive(Debug)]
pub(crate) struct Rails {
    pub(crate) model: Arc<Model>,
    pub(crate) entries: Vec<Entry>,
}

impl Deref for Rails {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        self.model.graph()
    }
}

impl Rails {
    pub(crate) fn new(model: &Arc<Model>) -> Self {
        let graph = model.graph();
        let entry = |way: Way| {
            let Feature::Line(line) = graph.start(way) else { return None };
            let home = graph.main_signals(way).next().map(|(at, _)| at);
            Some(Entry { line: line.name.to_string(), neighbour: line.neighbour, way, home })
        };
        let mut entries: Vec<Entry> = graph.ways().filter_map(entry).collect();
        // Of the two tracks of a double line, trains come in on the one that has a signal for them.
        entries.sort_by_key(|entry| entry.home.is_none());
        Self { model: Arc::clone(model), entries }
    }

    /// Follows the points as they lie, up to the first main signal. `visit` sees the track there.
    pub(crate) fn look_ahead(
        &self,
        station: &Interlocking,
        (start, mut from): (Way, Distance),
        mut visit: impl FnMut(Span),
    ) -> Sight<'_> {
        for way in self.follow(start, |points| detected(station, points).lie()) {
            if let Some((to, post)) = self.main_signals(way).find(|(at, _)| *at >= from) {
                visit(Span { way, from, to });
                return Sight::Signals(post);
            }
            visit(Span { way, from, to: self.length(way) });
            if matches!(self.end(way), Feature::Line(_)) {
                return Sight::Line(way);
            }
            from = 0;
        }
        Sight::Nothing
    }
}

/// Where something in the field really is, whatever it was told.
pub(crate) fn detected(station: &Interlocking, id: ElementId) -> Value {
    station.facet(id, Facet::Detection).unwrap_or(Value::Unknown)
}

/// The best aspect that the arms of one sort on a post show, unless all are at stop.
pub(crate) fn aspect(station: &Interlocking, post: &SignalPost, role: SignalRole) -> Option<Value> {
    let shows = |aspect: &Value| post.arms_of(role).any(|arm| station.is(arm, *aspect));
    [Value::Clear, Value::OnSight].into_iter().find(shows)
}
