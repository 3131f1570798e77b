//! One way through the graph, from a mark to where it ends.

use crate::{Distance, Feature, Graph, Heading, Lie, Line, Span, Way};

/// One way through the graph, from a mark to where it ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path<Id> {
    /// The track that it covers, in running order. Never empty.
    pub stretches: Vec<Stretch>,
    /// Its points, in running order. None comes twice.
    pub points: Vec<Passage<Id>>,
    /// Its sections, crossings, bridges, derailers and diamonds, each once, in running order.
    pub passes: Vec<Feature<Id>>,
    /// What ends it.
    pub end: End<Id>,
}

/// Part of a track, from one mark to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The track and the direction.
    pub way: Way,
    /// The mark at which a train enters it.
    pub from: usize,
    /// The mark at which a train leaves it.
    pub to: usize,
}

/// How a train runs over points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passage<Id> {
    /// The points.
    pub points: Id,
    /// How they must lie.
    pub lie: Lie,
    /// Whether the train meets the toe first.
    pub is_facing: bool,
}

/// What ends a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End<Id> {
    /// A post that faces the train, with those of its signals that stop it. Never empty.
    Signals(Vec<Id>),
    /// A stop mark.
    Stop,
    /// A buffer stop.
    Buffer,
    /// The line out of the station.
    Line(Line<Id>),
    /// The path's own points, met a second time.
    Loop,
    /// A track without an end, or points without the leg that is needed: the plan is unfinished.
    Loose,
    /// More points than the walk was to pass.
    TooFar,
}

impl Stretch {
    /// Where a train enters it.
    pub fn start(self) -> Heading {
        Heading { way: self.way, mark: self.from }
    }

    /// Where a train leaves it.
    pub fn end(self) -> Heading {
        Heading { way: self.way, mark: self.to }
    }

    /// Whether the two have more of a track in common than a mark.
    pub fn overlaps(self, other: Self) -> bool {
        let low = self.from.min(self.to).max(other.from.min(other.to));
        let high = self.from.max(self.to).min(other.from.max(other.to));
        self.way.track == other.way.track && low < high
    }
}

impl<Id: Copy + Ord> Path<Id> {
    /// Where it starts.
    pub fn start(&self) -> Heading {
        self.stretches[0].start()
    }

    /// The way on which it ends.
    pub fn last_way(&self) -> Way {
        self.stretches[self.stretches.len() - 1].way
    }

    /// The line by which it leaves the station.
    pub fn line(&self) -> Option<&Line<Id>> {
        match &self.end {
            End::Line(line) => Some(line),
            _ => None,
        }
    }

    /// The signals at which it ends.
    pub fn end_signals(&self) -> &[Id] {
        match &self.end {
            End::Signals(signals) => signals,
            _ => &[],
        }
    }

    /// Whether a train can go on from its end without an order.
    pub fn runs_on(&self) -> bool {
        matches!(self.end, End::Signals(_) | End::Line(_))
    }

    /// Its sections, in running order.
    pub fn sections(&self) -> impl Iterator<Item = Id> {
        self.passes.iter().filter_map(|feature| match feature {
            Feature::Section(section) => Some(*section),
            _ => None,
        })
    }

    /// Its crossings and bridges, in running order.
    pub fn barriers(&self) -> impl Iterator<Item = Id> {
        self.passes.iter().filter_map(|feature| match feature {
            Feature::Crossing(barrier) | Feature::Bridge(barrier) => Some(*barrier),
            _ => None,
        })
    }

    /// The derailers that must be off the rail for it, in running order.
    pub fn derailers(&self) -> impl Iterator<Item = Id> {
        self.passes.iter().filter_map(|feature| match feature {
            Feature::Derailer(derailer) => Some(*derailer),
            _ => None,
        })
    }

    /// The names of the diamonds that it crosses.
    pub fn diamonds(&self) -> impl Iterator<Item = &str> {
        self.passes.iter().filter_map(|feature| match feature {
            Feature::Diamond(name) => Some(&**name),
            _ => None,
        })
    }

    /// How it needs these points to lie, if it runs over them.
    pub fn lie_of(&self, points: Id) -> Option<Lie> {
        self.points.iter().find(|passage| passage.points == points).map(|passage| passage.lie)
    }

    /// Whether two trains on these paths could touch.
    pub fn touches(&self, other: &Self) -> bool {
        self.stretches.iter().any(|own| other.stretches.iter().any(|it| own.overlaps(*it)))
            || self.points.iter().any(|own| other.lie_of(own.points).is_some())
            || self.diamonds().any(|own| other.diamonds().any(|it| it == own))
    }
}

impl<Id: Copy + Ord> Graph<Id> {
    /// A stretch in distances.
    pub fn span(&self, stretch: Stretch) -> Span {
        Span { way: stretch.way, from: self.place(stretch.start()), to: self.place(stretch.end()) }
    }

    /// Every mark of a path in running order, with its distance from the start. Points come twice,
    /// once for each leg.
    pub fn along_path(&self, path: &Path<Id>) -> Vec<(Distance, &Feature<Id>)> {
        let (mut marks, mut before) = (Vec::new(), 0);
        for stretch in &path.stretches {
            let Span { from, to, .. } = self.span(*stretch);
            let later = self.ahead(stretch.start()).take(stretch.from.abs_diff(stretch.to));
            let headings = [stretch.start()].into_iter().chain(later);
            marks.extend(headings.map(|it| (before + self.place(it) - from, self.feature(it))));
            before += to - from;
        }
        marks
    }
}
