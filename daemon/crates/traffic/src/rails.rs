//! The track plan as a train meets it: in one direction, and in exact distances.

use std::{collections::HashMap, sync::Arc};

use seinhuis_interlocking::{
    ElementId, Facet, Interlocking, Model, Role, Value,
    plan::{Feature, Leg},
};

/// A distance in micrometres, which is what millimetres a second cover in a millisecond.
pub(crate) type Distance = i64;
pub(crate) const METRE: Distance = 1_000_000;
/// A look ahead that crosses more tracks than this is going round in a circle.
const FARTHEST_LOOK: usize = 128;

pub(crate) fn distance(metres: f32) -> Distance {
    (f64::from(metres) * 1000.0).round() as Distance * 1000
}

pub(crate) fn metres(distance: Distance) -> f32 {
    (distance as f64 / METRE as f64) as f32
}

/// A track in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Way {
    pub(crate) track: usize,
    pub(crate) forward: bool,
}

impl Way {
    pub(crate) fn reversed(self) -> Self {
        Self { forward: !self.forward, ..self }
    }
}

/// Part of a track, measured in the direction of its way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) way: Way,
    pub(crate) from: Distance,
    pub(crate) to: Distance,
}

/// Where a line comes in.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) line: String,
    pub(crate) neighbour: Option<ElementId>,
    pub(crate) way: Way,
    /// The first post with main signals, if a train meets it before any points.
    pub(crate) home: Option<(Distance, Vec<ElementId>)>,
}

/// What ends a look ahead.
pub(crate) enum Sight<'a> {
    Signals(&'a [ElementId]),
    /// The line, at the end of this way.
    Line(Way),
    Nothing,
}

#[derive(Debug)]
pub(crate) struct Rails {
    pub(crate) model: Arc<Model>,
    pub(crate) entries: Vec<Entry>,
    /// For each track, where its marks are.
    places: Vec<Vec<Distance>>,
    legs: HashMap<(ElementId, Leg), Way>,
}

impl Rails {
    pub(crate) fn new(model: &Arc<Model>) -> Self {
        let tracks = &model.plan.tracks;
        let places =
            tracks.iter().map(|it| it.marks.iter().map(|it| distance(it.metres)).collect());
        let mut rails = Self {
            model: Arc::clone(model),
            entries: Vec::new(),
            places: places.collect(),
            legs: HashMap::new(),
        };
        let ways =
            (0..tracks.len()).flat_map(|track| [true, false].map(|forward| Way { track, forward }));
        for way in ways {
            match rails.start(way).clone() {
                Feature::Points(points, leg) => _ = rails.legs.insert((points, leg), way),
                Feature::Line(line, neighbour) => {
                    let home = rails.main_signals(way).next().map(|(at, it)| (at, it.to_vec()));
                    rails.entries.push(Entry { line, neighbour, way, home });
                }
                _ => {}
            }
        }
        // Of the two tracks of a double line, trains come in on the one that has a signal for them.
        rails.entries.sort_by_key(|entry| entry.home.is_none());
        rails
    }

    pub(crate) fn name(&self, way: Way) -> &str {
        &self.model.plan.tracks[way.track].name
    }

    pub(crate) fn length(&self, way: Way) -> Distance {
        self.places[way.track].last().copied().unwrap_or(0)
    }

    /// A span as seen along `way`, which is on the same track.
    pub(crate) fn seen_along(&self, span: Span, way: Way) -> Span {
        let length = self.length(way);
        if span.way == way {
            span
        } else {
            Span { way, from: length - span.to, to: length - span.from }
        }
    }

    /// The marks of a way in running order, with their distance from its start.
    pub(crate) fn marks(&self, way: Way) -> impl DoubleEndedIterator<Item = (Distance, &Feature)> {
        let (marks, places) = (&self.model.plan.tracks[way.track].marks, &self.places[way.track]);
        let length = self.length(way);
        (0..marks.len()).map(move |step| {
            let index = if way.forward { step } else { marks.len() - 1 - step };
            (
                if way.forward { places[index] } else { length - places[index] },
                &marks[index].feature,
            )
        })
    }

    pub(crate) fn start(&self, way: Way) -> &Feature {
        self.end(way.reversed())
    }

    pub(crate) fn end(&self, way: Way) -> &Feature {
        let marks = &self.model.plan.tracks[way.track].marks;
        &marks[if way.forward { marks.len() - 1 } else { 0 }].feature
    }

    /// The posts with a main signal that face a train on this way.
    pub(crate) fn main_signals(&self, way: Way) -> impl Iterator<Item = (Distance, &[ElementId])> {
        self.marks(way).filter_map(move |(at, feature)| match feature {
            Feature::Signals(arms, facing) if *facing == way.forward && self.has_main(arms) => {
                Some((at, arms.as_slice()))
            }
            _ => None,
        })
    }

    pub(crate) fn has_main(&self, arms: &[ElementId]) -> bool {
        self.governing(arms, false).is_some()
    }

    /// The arm by which a post is known, if it can stop a train. Shunting signals stop only shunting.
    pub(crate) fn governing(&self, arms: &[ElementId], is_shunting: bool) -> Option<ElementId> {
        let arm = |role| arms.iter().copied().find(|arm| self.model[*arm].role == role);
        arm(Role::Main).or(arm(Role::Shunt).filter(|_| is_shunting))
    }

    /// The sections under a span.
    pub(crate) fn sections(&self, span: Span) -> impl Iterator<Item = ElementId> {
        let span = self.seen_along(span, Way { forward: true, ..span.way });
        let (marks, places) =
            (&self.model.plan.tracks[span.way.track].marks, &self.places[span.way.track]);
        marks.iter().enumerate().filter_map(move |(index, mark)| match mark.feature {
            Feature::Section(it)
                if span.to > places[index - 1] && span.from < places[index + 1] =>
            {
                Some(it)
            }
            _ => None,
        })
    }

    /// Where a train goes that meets points by this leg, if they lie so that it can.
    pub(crate) fn through(&self, points: ElementId, by: Leg, lie: Value) -> Option<Way> {
        let out = match by {
            Leg::Toe => [Leg::Left, Leg::Right].into_iter().find(|leg| leg.lie() == Some(lie))?,
            _ if by.lie() == Some(lie) => Leg::Toe,
            _ => return None,
        };
        self.legs.get(&(points, out)).copied()
    }

    /// The points between two ways that follow each other, and how they must lie.
    pub(crate) fn joint(&self, first: Way, second: Way) -> Option<(ElementId, Value)> {
        let (Feature::Points(points, by), Feature::Points(_, out)) =
            (self.end(first), self.start(second))
        else {
            return None;
        };
        Some((*points, by.lie().or(out.lie())?))
    }

    /// Follows the points as they lie, up to the first main signal. `visit` sees the track there.
    pub(crate) fn look_ahead(
        &self,
        station: &Interlocking,
        (mut way, mut from): (Way, Distance),
        mut visit: impl FnMut(Span),
    ) -> Sight<'_> {
        for _ in 0..FARTHEST_LOOK {
            if let Some((to, arms)) = self.main_signals(way).find(|(at, _)| *at >= from) {
                visit(Span { way, from, to });
                return Sight::Signals(arms);
            }
            visit(Span { way, from, to: self.length(way) });
            let next = match self.end(way) {
                Feature::Line(..) => return Sight::Line(way),
                Feature::Points(points, by) => {
                    self.through(*points, *by, detected(station, *points))
                }
                _ => None,
            };
            let Some(next) = next else { break };
            (way, from) = (next, 0);
        }
        Sight::Nothing
    }
}

/// Where something in the field really is, whatever it was told.
pub(crate) fn detected(station: &Interlocking, id: ElementId) -> Value {
    station.facet(id, Facet::Detection).unwrap_or(Value::Unknown)
}

/// The best aspect that the arms of one sort on a post show, unless all are at stop.
pub(crate) fn aspect(station: &Interlocking, arms: &[ElementId], role: Role) -> Option<Value> {
    let shows = |aspect: &Value| {
        arms.iter().any(|arm| station.model()[*arm].role == role && station.is(*arm, *aspect))
    };
    [Value::Clear, Value::OnSight].into_iter().find(shows)
}
