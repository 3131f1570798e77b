//! The track plan: what lies where. It says what is safe; the locking says what is allowed.

mod declared;
mod routes;

pub use declared::{Holding, Reliance};
pub use routes::{MAX_ROUTES, Route, RouteEnd, Stretch};

#[allow(deprecated)]
pub use crate::released::MOST_ROUTES;

use crate::{ElementId, Text, Value};

/// The tracks of a station, and how they join.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The tracks.
    pub tracks: Vec<Track>,
    /// Every way from every main signal.
    pub routes: Vec<Route>,
    /// Each distant signal with a main signal that it announces.
    pub announces: Vec<(ElementId, ElementId)>,
    /// The crossings and bridges that must be closed under a clear signal.
    pub interlocked: Vec<ElementId>,
    /// Each set of points that lies in a section, with that section.
    pub points_sections: Vec<(ElementId, ElementId)>,
    /// The routes that are declared to be held.
    pub holdings: Vec<Holding>,
    /// What is declared to be left to the signalman.
    pub reliances: Vec<Reliance>,
}

/// A stretch of track between two ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// Its name.
    pub name: String,
    /// What to write beside it.
    pub label: Text,
    /// What lies along it. The first and the last are its ends, and no others are.
    pub marks: Vec<Mark>,
}

/// Something on a track.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    /// What it is.
    pub feature: Feature,
    /// Its place in the diagram: right, and down.
    pub at: [f32; 2],
    /// Its distance from the first mark.
    pub metres: f32,
}

/// What can lie on a track.
#[derive(Clone, Debug, PartialEq)]
pub enum Feature {
    /// An end: one leg of points.
    Points(ElementId, Leg),
    /// An end: the line out of the station, and the neighbour of that name if there is one.
    Line(String, Option<ElementId>),
    /// An end: a buffer stop.
    Buffer,
    /// A corner in the diagram.
    Bend,
    /// A post with one or more signals; true if it faces trains that run in the order of the marks.
    Signals(Vec<ElementId>, bool),
    /// A place where routes end without a signal; true if it faces as above.
    Stop(bool),
    /// A section, from the mark before to the mark after.
    Section(ElementId),
    /// A level crossing.
    Crossing(ElementId),
    /// A movable bridge.
    Bridge(ElementId),
    /// Where the other track with a diamond of this name crosses.
    Diamond(String),
}

/// One of the three ends of points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leg {
    /// The single end.
    Toe,
    /// The left branch, seen from the toe.
    Left,
    /// The right branch.
    Right,
}

impl Leg {
    /// How points lie that lead along this leg. `None` for the toe.
    pub fn lie(self) -> Option<Value> {
        match self {
            Self::Toe => None,
            Self::Left => Some(Value::Left),
            Self::Right => Some(Value::Right),
        }
    }

    /// Its word in station files.
    pub fn word(self) -> &'static str {
        match self {
            Self::Toe => "toe",
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

/// A mark, and a direction along its track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Heading {
    /// An index into [`Plan::tracks`].
    pub track: usize,
    /// An index into that track's marks.
    pub mark: usize,
    /// True in the order of the marks.
    pub forward: bool,
}

impl Plan {
    /// Every mark, with the index of its track and its own.
    pub fn marks(&self) -> impl Iterator<Item = (usize, usize, &Mark)> {
        let tracks = self.tracks.iter().enumerate();
        tracks.flat_map(|(track, it)| {
            it.marks.iter().enumerate().map(move |(index, mark)| (track, index, mark))
        })
    }

    /// Where a train goes that leaves points by this leg.
    pub fn leaving(&self, points: ElementId, leg: Leg) -> Option<Heading> {
        let end = Feature::Points(points, leg);
        let (track, mark, _) = self.marks().find(|(.., mark)| mark.feature == end)?;
        Some(Heading { track, mark, forward: mark == 0 })
    }

    /// Where a signal stands, and the way that the trains run which obey it.
    pub fn signal_heading(&self, signal: ElementId) -> Option<Heading> {
        self.marks().find_map(|(track, mark, it)| match &it.feature {
            Feature::Signals(signals, forward) if signals.contains(&signal) => {
                Some(Heading { track, mark, forward: *forward })
            }
            _ => None,
        })
    }
}
