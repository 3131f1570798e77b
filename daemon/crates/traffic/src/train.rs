//! One train, and where it is.

use std::collections::VecDeque;

use seinhuis_interlocking::{ElementId, Interlocking, track::Passage};

use crate::{
    Millis, Traffic,
    rails::{Distance, Rails, Sight, Span, Way, metres},
};

/// Where a train is meant to go. The train itself goes wherever it is sent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Wish {
    /// The name of the track to call at.
    pub track: Option<String>,
    /// The name of the line to leave by.
    pub line: Option<String>,
}

/// What a train is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrainState {
    /// It is at the neighbour's, and waits for the line.
    Offered,
    /// It is on the line towards the station, but not on the plan yet.
    Approaching,
    /// It moves.
    Running,
    /// It stands.
    Standing,
    /// It has had an accident, and stays until it is removed.
    Wrecked,
}

/// The part of one track that is under a train, measured as the marks of that track are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cover {
    /// An index into the tracks of the plan.
    pub track: usize,
    /// The end that is nearer the tail.
    pub tail_metres: f32,
    /// The end that is nearer the head.
    pub head_metres: f32,
    /// True if the train faces in the order of the marks.
    pub forward: bool,
}

/// A train that has left by a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Departure {
    /// The name of the line.
    pub line: String,
    /// The train.
    pub train: Train,
}

/// On whose word a train moves, and so how much its driver takes on trust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Authority {
    /// The line up to the first signal is its own.
    Line,
    /// A clear signal: the whole route is in order.
    Clear,
    /// An on-sight signal: the route is in order, but there may be a train on it.
    OnSight,
    /// An order: the driver looks at everything.
    Order,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duty {
    /// At the neighbour's, for this entry of the rails.
    Offered(usize),
    /// On the line to this entry, until at least this time.
    Approaching(usize, Millis),
    Driving,
    /// It stands until it is told to go, or the signal ahead calls it.
    Resting,
    /// It stands until it is told to go.
    Held,
    Wrecked,
}

/// Why a train that wants to move does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    Signal(ElementId),
    /// Points, a derailer, a bridge or a crossing.
    Field(ElementId),
    StopMark,
    Buffer,
    Train,
}

/// A whole track that a train is on, and where it starts on the train's own scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub(crate) way: Way,
    pub(crate) start: Distance,
}

/// A simulated train.
#[derive(Clone, Debug)]
pub struct Train {
    pub(crate) name: String,
    pub(crate) wish: Wish,
    pub(crate) from_line: Option<String>,
    pub(crate) length: Distance,
    /// Speeds are in millimetres a second.
    pub(crate) full_speed: i64,
    pub(crate) speed: i64,
    pub(crate) duty: Duty,
    pub(crate) authority: Authority,
    pub(crate) wait: Option<Wait>,
    /// What it has been told to pass, where it stands now.
    pub(crate) may_pass: Option<Wait>,
    /// From tail to head. Empty until it enters.
    pub(crate) pieces: VecDeque<Piece>,
    /// A head that is exactly at a mark has not passed it; a tail that is, has.
    pub(crate) head: Distance,
    /// Where the head is when either end next reaches a mark.
    pub(crate) limit: Distance,
}

impl Train {
    /// Its name or number.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it is meant to go.
    pub fn wish(&self) -> &Wish {
        &self.wish
    }

    /// The line that it comes from, unless it was placed on a track.
    pub fn origin(&self) -> Option<&str> {
        self.from_line.as_deref()
    }

    /// Its length.
    pub fn length_metres(&self) -> f32 {
        metres(self.length)
    }

    /// How fast it moves now.
    pub fn metres_per_second(&self) -> f32 {
        self.speed as f32 / 1000.0
    }

    /// What it is doing.
    pub fn state(&self) -> TrainState {
        match self.duty {
            Duty::Offered(_) => TrainState::Offered,
            Duty::Approaching(..) => TrainState::Approaching,
            Duty::Wrecked => TrainState::Wrecked,
            _ if self.speed > 0 => TrainState::Running,
            _ => TrainState::Standing,
        }
    }

    /// The signal, points, bridge or crossing that it stands and waits for.
    pub fn waits_for(&self) -> Option<ElementId> {
        match self.wait? {
            Wait::Signal(it) | Wait::Field(it) => Some(it),
            _ => None,
        }
    }

    pub(crate) fn tail(&self) -> Distance {
        self.head - self.length
    }

    /// The way of its head, and how far along it that is. Past the end if it is leaving.
    pub(crate) fn front(&self) -> Option<(Way, Distance)> {
        self.pieces.back().map(|piece| (piece.way, self.head - piece.start))
    }

    pub(crate) fn spans(&self, rails: &Rails) -> impl Iterator<Item = Span> {
        self.pieces.iter().map(|Piece { way, start }| Span {
            way: *way,
            from: (self.tail() - start).max(0),
            to: (self.head - start).min(rails.length(*way)),
        })
    }

    /// The points that it is on.
    pub(crate) fn passages(&self, rails: &Rails) -> impl Iterator<Item = Passage> {
        let ways = || self.pieces.iter().map(|piece| piece.way);
        ways().zip(ways().skip(1)).filter_map(|(from, onto)| rails.passage(from, onto))
    }

    pub(crate) fn touches(&self, rails: &Rails, span: Span) -> bool {
        let on_track = self.spans(rails).filter(|own| own.way.track == span.way.track);
        on_track
            .map(|own| rails.seen_along(own, span.way))
            .any(|it| it.from < span.to && it.to > span.from)
    }

    /// Forgets the tracks that its tail has left, but never the last.
    pub(crate) fn trim(&mut self) {
        while self.pieces.get(1).is_some_and(|next| next.start <= self.tail()) {
            self.pieces.pop_front();
        }
    }

    pub(crate) fn turn(&mut self, rails: &Rails) {
        let turned = self.pieces.iter().rev().map(|Piece { way, start }| Piece {
            way: way.reversed(),
            start: -(start + rails.length(*way)),
        });
        (self.pieces, self.head) = (turned.collect(), -self.tail());
    }

    /// Stops it, for another reason than something ahead.
    pub(crate) fn stand(&mut self, duty: Duty) {
        (self.duty, self.speed, self.wait, self.may_pass) = (duty, 0, None, None);
    }
}

impl Traffic {
    /// The track under one of the trains, from tail to head. Empty before it enters.
    pub fn covers(&self, train: &Train) -> Vec<Cover> {
        let cover = |span: Span| {
            let length = self.rails.length(span.way);
            let place = |along| metres(if span.way.forward { along } else { length - along });
            Cover {
                track: span.way.track,
                tail_metres: place(span.from),
                head_metres: place(span.to),
                forward: span.way.forward,
            }
        };
        train.spans(&self.rails).map(cover).collect()
    }

    /// The same in the terms of the track graph.
    #[doc(hidden)]
    pub fn spans(&self, train: &Train) -> Vec<Span> {
        train.spans(&self.rails).collect()
    }

    /// How much of a train's tail has not entered the plan, and how much of its head has left it.
    pub fn metres_outside(&self, train: &Train) -> [f32; 2] {
        let behind = train.pieces.front().map_or(train.length, |it| it.start - train.tail());
        let ahead = train.front().map_or(0, |(way, along)| along - self.rails.length(way));
        [behind, ahead].map(|it| metres(it.max(0)))
    }

    /// The signals on the first post with a main signal ahead of a train, as the points lie now.
    /// For a train that has yet to enter, that is the post at which it will arrive.
    pub fn signals_ahead(&self, station: &Interlocking, train: &Train) -> &[ElementId] {
        let front = match train.duty {
            Duty::Offered(entry) | Duty::Approaching(entry, _) => {
                Some((self.rails.entries[entry].way, 0))
            }
            _ => train.front(),
        };
        match front.map(|front| self.rails.look_ahead(station, front, |_| ())) {
            Some(Sight::Signals(post)) => post.arms(),
            _ => &[],
        }
    }
}
