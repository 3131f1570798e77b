//! The tracks of a station, joined at their points, and places on them.

use crate::{Distance, Feature, Leg, Lie, Mark, SignalPost, SignalRole, Track};

/// The tracks of a station, joined at their points. A daemon holds hundreds, so it is kept small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph<Id> {
    tracks: Box<[Track<Id>]>,
    /// Sorted by their points and leg.
    exits: Box<[Exit<Id>]>,
    /// Sorted by their points.
    facts: Box<[PointsFacts<Id>]>,
    /// Sorted by their signal.
    signals: Box<[SignalPlace<Id>]>,
}

/// What the tracks do not say about points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PointsFacts<Id> {
    /// The points.
    pub points: Id,
    /// How they normally lie.
    pub normal: Lie,
    /// The section that they lie in.
    pub section: Option<Id>,
}

/// The way on which a train leaves points by one leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Exit<Id> {
    points: Id,
    leg: Leg,
    track: u32,
    forward: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct SignalPlace<Id> {
    signal: Id,
    track: u32,
    mark: u32,
    forward: bool,
}

/// A track in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Way {
    /// An index into [`Graph::tracks`].
    pub track: usize,
    /// True in the order of the marks.
    pub forward: bool,
}

/// A mark, and a direction along its track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Heading {
    /// The track and the direction.
    pub way: Way,
    /// An index into that track's marks.
    pub mark: usize,
}

/// Part of a track, measured in the direction of its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The track and the direction.
    pub way: Way,
    /// The end that is nearer the start of the way.
    pub from: Distance,
    /// The other end.
    pub to: Distance,
}

impl Way {
    /// The same track in the other direction.
    pub fn reversed(self) -> Self {
        Self { forward: !self.forward, ..self }
    }
}

impl<Id: Copy + Ord> Graph<Id> {
    /// Joins tracks. Points without facts lie normally to the left, and in no section. Of a leg or
    /// a signal that is on the plan twice, the first counts.
    pub fn new(
        tracks: impl IntoIterator<Item = Track<Id>>,
        facts: impl IntoIterator<Item = PointsFacts<Id>>,
    ) -> Self {
        let tracks: Box<[Track<Id>]> = tracks.into_iter().collect();
        let (mut exits, mut signals) = (Vec::new(), Vec::new());
        for (track, Track { marks, .. }) in (0..).zip(&tracks) {
            for (end, forward) in [(marks.first(), true), (marks.last(), false)] {
                if let Some(Mark { feature: Feature::Points(points, leg), .. }) = end {
                    exits.push(Exit { points: *points, leg: *leg, track, forward });
                }
            }
            for (mark, Mark { feature, .. }) in (0..).zip(marks) {
                let Feature::Signals(post) = feature else { continue };
                let place = |&signal| SignalPlace { signal, track, mark, forward: post.forward };
                signals.extend(post.arms().iter().map(place));
            }
        }
        let mut facts: Box<[PointsFacts<Id>]> = facts.into_iter().collect();
        exits.sort_by_key(|exit| (exit.points, exit.leg));
        facts.sort_by_key(|fact| fact.points);
        signals.sort_by_key(|place| place.signal);
        Self { tracks, exits: exits.into(), facts, signals: signals.into() }
    }

    /// The tracks, in the order in which they were given.
    pub fn tracks(&self) -> &[Track<Id>] {
        &self.tracks
    }

    /// Each track in both directions.
    pub fn ways(&self) -> impl Iterator<Item = Way> + use<Id> {
        (0..self.tracks.len()).flat_map(|track| [true, false].map(|forward| Way { track, forward }))
    }

    /// The name of a way's track.
    pub fn name(&self, way: Way) -> &str {
        &self.tracks[way.track].name
    }

    /// The length of a way's track.
    pub fn length(&self, way: Way) -> Distance {
        self.tracks[way.track].marks.last().map_or(0, |mark| mark.at)
    }

    /// The way on which a train leaves points by this leg.
    pub fn leaving(&self, points: Id, leg: Leg) -> Option<Way> {
        let exit = first_with(&self.exits, (points, leg), |exit| (exit.points, exit.leg))?;
        Some(Way { track: exit.track as usize, forward: exit.forward })
    }

    /// How points normally lie.
    pub fn normal_lie(&self, points: Id) -> Lie {
        first_with(&self.facts, points, |fact| fact.points).map_or(Lie::Left, |fact| fact.normal)
    }

    /// The section that points lie in.
    pub fn section_of(&self, points: Id) -> Option<Id> {
        first_with(&self.facts, points, |fact| fact.points)?.section
    }

    /// Where a signal stands, and the way of the trains that obey it.
    pub fn signal_heading(&self, signal: Id) -> Option<Heading> {
        let place = first_with(&self.signals, signal, |place| place.signal)?;
        let way = Way { track: place.track as usize, forward: place.forward };
        Some(Heading { way, mark: place.mark as usize })
    }

    /// The post of a signal.
    pub fn post_of(&self, signal: Id) -> Option<&SignalPost<Id>> {
        let heading = self.signal_heading(signal)?;
        self.feature(heading).post_facing(heading.way.forward)
    }

    /// The first mark of a way.
    pub fn entrance(&self, way: Way) -> Heading {
        let last = self.tracks[way.track].marks.len().saturating_sub(1);
        Heading { way, mark: if way.forward { 0 } else { last } }
    }

    /// What lies at a mark.
    pub fn feature(&self, heading: Heading) -> &Feature<Id> {
        let mark = self.tracks[heading.way.track].marks.get(heading.mark);
        mark.map_or(&Feature::Bend, |mark| &mark.feature)
    }

    /// How far along its way a mark is.
    pub fn place(&self, Heading { way, mark }: Heading) -> Distance {
        let at = self.tracks[way.track].marks.get(mark).map_or(0, |mark| mark.at);
        if way.forward { at } else { self.length(way) - at }
    }

    /// What a way starts at.
    pub fn start(&self, way: Way) -> &Feature<Id> {
        self.feature(self.entrance(way))
    }

    /// What a way ends at.
    pub fn end(&self, way: Way) -> &Feature<Id> {
        self.start(way.reversed())
    }

    /// The marks of a way in running order.
    pub fn headings(&self, way: Way) -> impl DoubleEndedIterator<Item = Heading> + use<Id> {
        let count = self.tracks[way.track].marks.len();
        (0..count).map(move |step| Heading {
            way,
            mark: if way.forward { step } else { count - 1 - step },
        })
    }

    /// The marks after one, up to the end of its way.
    pub fn ahead(&self, from: Heading) -> impl Iterator<Item = Heading> + use<Id> {
        self.headings(from.way).skip(self.entrance(from.way).mark.abs_diff(from.mark) + 1)
    }

    /// What lies along a way, in running order, with its distance from the start.
    pub fn along(&self, way: Way) -> impl DoubleEndedIterator<Item = (Distance, &Feature<Id>)> {
        self.headings(way).map(|heading| (self.place(heading), self.feature(heading)))
    }

    /// The posts with a main signal that face a train on this way.
    pub fn main_signals(&self, way: Way) -> impl Iterator<Item = (Distance, &SignalPost<Id>)> {
        let posts =
            self.along(way).filter_map(move |(at, it)| Some((at, it.post_facing(way.forward)?)));
        posts.filter(|(_, post)| post.has(SignalRole::Main))
    }

    /// A span as seen along `way`, which is on the same track.
    pub fn seen_along(&self, span: Span, way: Way) -> Span {
        let length = self.length(way);
        if span.way == way {
            span
        } else {
            Span { way, from: length - span.to, to: length - span.from }
        }
    }

    /// What lies between the ends of a span, in running order.
    pub fn within(&self, span: Span) -> impl Iterator<Item = &Feature<Id>> {
        let inside = self.along(span.way).filter(move |(at, _)| span.from < *at && *at < span.to);
        inside.map(|(_, feature)| feature)
    }

    /// The sections that a span reaches into.
    pub fn sections_under(&self, span: Span) -> impl Iterator<Item = Id> {
        let span = self.seen_along(span, Way { forward: true, ..span.way });
        self.tracks[span.way.track].marks.windows(3).filter_map(move |marks| {
            match marks[1].feature {
                Feature::Section(section) if span.to > marks[0].at && span.from < marks[2].at => {
                    Some(section)
                }
                _ => None,
            }
        })
    }
}

fn first_with<T, K: Ord>(sorted: &[T], wanted: K, key: impl Fn(&T) -> K) -> Option<&T> {
    sorted.get(sorted.partition_point(|item| key(item) < wanted)).filter(|item| key(item) == wanted)
}
