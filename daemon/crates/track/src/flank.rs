//! What keeps other movements out of the side of a path.

use std::collections::HashSet;

use crate::{Feature, Graph, Heading, Lie, Path, SignalRole};

/// What keeps other movements out of the side of a path.
///
/// From each leg that the path does not use, and both ways from each diamond, the track is followed
/// outwards to the first thing that stops a movement towards the path: points that can turn it away,
/// a derailer, or a signal that faces it. The search also ends at a stop mark or at a main signal for the
/// other direction: trains stand on this side of those, and nothing beyond can turn them away.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flank<Id> {
    /// The points that turn movements away, and how they must lie for that.
    pub points: Vec<(Id, Lie)>,
    /// The derailers that must be on the rail.
    pub derailers: Vec<Id>,
    /// The signals that must stay at stop.
    pub signals: Vec<Id>,
}

impl<Id: Copy + Ord> Graph<Id> {
    /// What protects the flanks of a path.
    pub fn flank(&self, path: &Path<Id>) -> Flank<Id> {
        // Points whose legs both lead to the path turn nothing away, so the search goes on past them.
        let mut useless = Vec::new();
        loop {
            let flank = self.search_flank(path, &useless);
            let is_torn =
                |(points, lie): &&(Id, Lie)| flank.points.contains(&(*points, lie.opposite()));
            let before = useless.len();
            useless.extend(flank.points.iter().filter(is_torn).map(|(points, _)| *points));
            if useless.len() == before {
                return flank;
            }
        }
    }

    /// Where movements can come into the side of a path, heading away from it.
    fn sides(&self, path: &Path<Id>) -> Vec<Heading> {
        let unused =
            path.points.iter().filter_map(|it| self.leaving(it.points, it.lie.opposite().leg()));
        let mut sides: Vec<Heading> = unused.map(|way| self.entrance(way)).collect();
        for diamond in path.passes.iter().filter(|it| matches!(it, Feature::Diamond(_))) {
            let marks = self.ways().flat_map(|way| self.headings(way));
            sides.extend(marks.filter(|it| self.feature(*it) == diamond && !is_on(path, *it)));
        }
        sides
    }

    fn search_flank(&self, path: &Path<Id>, useless: &[Id]) -> Flank<Id> {
        let mut flank = Flank { points: Vec::new(), derailers: Vec::new(), signals: Vec::new() };
        let (mut open, mut seen) = (self.sides(path), HashSet::new());
        open.reverse();
        while let Some(from) = open.pop() {
            if !seen.insert(from) || self.is_closed_off(path, from, &mut flank) {
                continue;
            }
            let onward = self.onward(from.way).rev();
            for (passage, next) in onward.filter(|(it, _)| path.lie_of(it.points).is_none()) {
                if passage.is_facing || useless.contains(&passage.points) {
                    open.extend(next.map(|way| self.entrance(way)));
                } else {
                    add(&mut flank.points, [(passage.points, passage.lie.opposite())]);
                }
            }
        }
        flank
    }

    /// Whether the search ends before the end of this track. Notes what protects there.
    fn is_closed_off(&self, path: &Path<Id>, from: Heading, flank: &mut Flank<Id>) -> bool {
        let inwards = !from.way.forward;
        for heading in self.ahead(from) {
            match self.feature(heading) {
                // On a circle, a leg can lead back to the path itself.
                _ if is_on(path, heading) => {}
                Feature::Derailer(derailer) => add(&mut flank.derailers, [*derailer]),
                Feature::Signals(post)
                    if post.forward == inwards && post.governing(true).is_some() =>
                {
                    let arms =
                        post.arms_of(SignalRole::Main).chain(post.arms_of(SignalRole::Shunt));
                    add(&mut flank.signals, arms);
                }
                Feature::Signals(post) if post.has(SignalRole::Main) => {}
                Feature::Stop { .. } => {}
                _ => continue,
            }
            return true;
        }
        false
    }
}

fn is_on<Id>(path: &Path<Id>, Heading { way, mark }: Heading) -> bool {
    let mut on_track = path.stretches.iter().filter(|it| it.way.track == way.track);
    on_track.any(|it| (it.from.min(it.to)..=it.from.max(it.to)).contains(&mark))
}

fn add<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
