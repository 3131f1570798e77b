//! Which routes cannot be set together.

use std::collections::BTreeMap;

use crate::{Lie, Route};

/// Something that a route needs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need<'a, Id> {
    /// The rails between a mark and the next, for itself alone.
    Rails {
        track: usize,
        mark: usize,
    },
    /// Points to run over, for itself alone.
    Points(Id),
    /// A diamond, for itself alone.
    Diamond(&'a str),
    Lying(Id, Lie),
    Derailer {
        derailer: Id,
        is_on: bool,
    },
    Signal {
        signal: Id,
        is_at_stop: bool,
    },
}

impl<Id: Copy> Need<'_, Id> {
    /// What no other route can have at the same time.
    fn rival(self) -> Self {
        match self {
            Self::Rails { .. } | Self::Points(_) | Self::Diamond(_) => self,
            Self::Lying(points, lie) => Self::Lying(points, lie.opposite()),
            Self::Derailer { derailer, is_on } => Self::Derailer { derailer, is_on: !is_on },
            Self::Signal { signal, is_at_stop } => Self::Signal { signal, is_at_stop: !is_at_stop },
        }
    }
}

fn needs<Id: Copy + Ord>(route: &Route<Id>) -> Vec<Need<'_, Id>> {
    let Route { path, flank, signal, .. } = route;
    let mut needs = vec![Need::Signal { signal: *signal, is_at_stop: false }];
    for it in &path.stretches {
        let marks = it.from.min(it.to)..it.from.max(it.to);
        needs.extend(marks.map(|mark| Need::Rails { track: it.way.track, mark }));
    }
    for it in &path.points {
        needs.extend([Need::Points(it.points), Need::Lying(it.points, it.lie)]);
    }
    needs.extend(path.diamonds().map(Need::Diamond));
    needs.extend(path.derailers().map(|derailer| Need::Derailer { derailer, is_on: false }));
    needs.extend(flank.points.iter().map(|(points, lie)| Need::Lying(*points, *lie)));
    needs.extend(flank.derailers.iter().map(|&derailer| Need::Derailer { derailer, is_on: true }));
    needs.extend(flank.signals.iter().map(|&signal| Need::Signal { signal, is_at_stop: true }));
    needs
}

/// For each route, the indices of those that cannot be set with it, in order. Their trains could
/// touch, or the flank of one needs points, a derailer or a signal otherwise than the other does.
pub fn conflicts<Id: Copy + Ord>(routes: &[&Route<Id>]) -> Vec<Vec<usize>> {
    // A bit for each route, as in a station's throat nearly all of them need the same.
    let words = routes.len().div_ceil(64);
    let mut users: BTreeMap<Need<'_, Id>, Vec<u64>> = BTreeMap::new();
    for (index, route) in routes.iter().enumerate() {
        for need in needs(route) {
            users.entry(need).or_insert_with(|| vec![0; words])[index / 64] |= 1 << (index % 64);
        }
    }
    let rivals_of = |own: usize| {
        let mut rivals = vec![0; words];
        for theirs in needs(routes[own]).into_iter().filter_map(|need| users.get(&need.rival())) {
            rivals.iter_mut().zip(theirs).for_each(|(word, more)| *word |= more);
        }
        (0..routes.len()).filter(|it| *it != own && rivals[it / 64] >> (it % 64) & 1 != 0).collect()
    };
    (0..routes.len()).map(rivals_of).collect()
}
