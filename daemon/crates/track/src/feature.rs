//! Tracks, and what lies along them.

use crate::Distance;

/// A stretch of track between two ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Track<Id> {
    /// Its name.
    pub name: Box<str>,
    /// What lies along it. In a finished plan the first and the last are ends, and no others are.
    pub marks: Box<[Mark<Id>]>,
}

/// Something on a track.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark<Id> {
    /// Its distance from the first mark.
    pub at: Distance,
    /// What it is.
    pub feature: Feature<Id>,
}

/// What can lie on a track.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Feature<Id> {
    /// An end: one leg of points.
    Points(Id, Leg),
    /// An end: the line out of the station.
    Line(Line<Id>),
    /// An end: a buffer stop.
    Buffer,
    /// Nothing that a train notices.
    Bend,
    /// A post with one or more signals.
    Signals(Box<SignalPost<Id>>),
    /// A place where routes end without a signal.
    Stop {
        /// True if it faces trains that run in the order of the marks.
        forward: bool,
    },
    /// A section, from the mark before to the mark after.
    Section(Id),
    /// A level crossing.
    Crossing(Id),
    /// A movable bridge.
    Bridge(Id),
    /// A derailer. While it is on the rail, nothing passes in either direction.
    Derailer(Id),
    /// Where the other track with a diamond of this name crosses.
    Diamond(Box<str>),
}

/// A line out of the station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line<Id> {
    /// Its name. Both tracks of a double line have the same.
    pub name: Box<str>,
    /// The neighbour at its other end, if the station has one of that name.
    pub neighbour: Option<Id>,
}

/// A post with its signals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignalPost<Id> {
    /// True if it faces trains that run in the order of the marks.
    pub forward: bool,
    arms: Box<[Id]>,
    roles: Box<[SignalRole]>,
}

/// What a signal is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalRole {
    /// It stops every movement.
    Main,
    /// It stops only shunting.
    Shunt,
    /// It stops nothing.
    Distant,
}

/// One of the three ends of points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Leg {
    /// The single end.
    Toe,
    /// The left branch, seen from the toe.
    Left,
    /// The right branch.
    Right,
}

/// How points lie, seen from the toe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lie {
    /// They lead along the left leg.
    Left,
    /// They lead along the right leg.
    Right,
}

impl<Id> Feature<Id> {
    /// The signal post that this is, if it faces a train that runs in this direction.
    pub fn post_facing(&self, forward: bool) -> Option<&SignalPost<Id>> {
        match self {
            Self::Signals(post) if post.forward == forward => Some(post),
            _ => None,
        }
    }

    /// Whether it is a stop mark for a train that runs in this direction.
    pub fn is_stop_facing(&self, forward: bool) -> bool {
        matches!(self, Self::Stop { forward: facing } if *facing == forward)
    }
}

impl<Id: Copy> SignalPost<Id> {
    /// A post with these signals.
    pub fn new(arms: impl IntoIterator<Item = (Id, SignalRole)>, forward: bool) -> Self {
        let (arms, roles): (Vec<Id>, Vec<SignalRole>) = arms.into_iter().unzip();
        Self { forward, arms: arms.into(), roles: roles.into() }
    }

    /// All its signals.
    pub fn arms(&self) -> &[Id] {
        &self.arms
    }

    /// Its signals of one sort.
    pub fn arms_of(&self, role: SignalRole) -> impl Iterator<Item = Id> {
        let arms = self.arms.iter().zip(&self.roles);
        arms.filter(move |(_, each)| **each == role).map(|(arm, _)| *arm)
    }

    /// Whether it has a signal of this sort.
    pub fn has(&self, role: SignalRole) -> bool {
        self.roles.contains(&role)
    }

    /// The signal by which the post is known to a train, unless that train can ignore it.
    pub fn governing(&self, is_shunting: bool) -> Option<Id> {
        let shunt = || self.arms_of(SignalRole::Shunt).next().filter(|_| is_shunting);
        self.arms_of(SignalRole::Main).next().or_else(shunt)
    }
}

impl Leg {
    /// How points lie that lead along this leg. `None` for the toe.
    pub fn lie(self) -> Option<Lie> {
        match self {
            Self::Toe => None,
            Self::Left => Some(Lie::Left),
            Self::Right => Some(Lie::Right),
        }
    }
}

impl Lie {
    /// The leg along which the points lead.
    pub fn leg(self) -> Leg {
        match self {
            Self::Left => Leg::Left,
            Self::Right => Leg::Right,
        }
    }

    /// The other position.
    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }
}
