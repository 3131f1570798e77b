//! The walker: how a train gets from one track to the next, and where that takes it.

use std::iter;

use crate::{End, Feature, Graph, Heading, Leg, Lie, Passage, Path, SignalRole, Stretch, Way};

/// Where the paths of a walk end, besides at a buffer or a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Until {
    /// The sorts of signal that end a path which they face. A post is known by the first that it has.
    pub signals: &'static [SignalRole],
    /// Whether a stop mark ends a path which it faces.
    pub stop_marks: bool,
    /// The most points that a path passes.
    pub max_points: usize,
}

impl<Id: Copy + Ord> Graph<Id> {
    /// The ways in which a train can run over the points at the end of a way, left first, and where
    /// each leads. In an unfinished plan one may lead nowhere.
    pub fn onward(&self, way: Way) -> impl DoubleEndedIterator<Item = (Passage<Id>, Option<Way>)> {
        [Lie::Left, Lie::Right].into_iter().filter_map(move |lie| {
            let Feature::Points(points, by) = *self.end(way) else { return None };
            let is_facing = by == Leg::Toe;
            let exit = if is_facing { lie.leg() } else { Leg::Toe };
            (is_facing || by == lie.leg())
                .then(|| (Passage { points, lie, is_facing }, self.leaving(points, exit)))
        })
    }

    /// Where a train goes from the end of a way, if the points there lie so and let it.
    pub fn through(&self, way: Way, lie: Lie) -> Option<Way> {
        self.onward(way).find(|(passage, _)| passage.lie == lie).and_then(|(_, next)| next)
    }

    /// How a train gets from one way onto the next.
    pub fn passage(&self, from: Way, onto: Way) -> Option<Passage<Id>> {
        self.onward(from).find(|(_, next)| *next == Some(onto)).map(|(passage, _)| passage)
    }

    /// This way and those after it, as the points lie. On a circle, it goes round once at least.
    pub fn follow(
        &self,
        way: Way,
        lie_of: impl Fn(Id) -> Option<Lie>,
    ) -> impl Iterator<Item = Way> {
        let next = move |way: &Way| match self.end(*way) {
            Feature::Points(points, _) => self.through(*way, lie_of(*points)?),
            _ => None,
        };
        iter::successors(Some(way), next).take(2 * self.tracks().len())
    }

    /// Every path from a mark, those to the left first. Each is found when it is asked for, as
    /// their number can double with each points.
    pub fn paths(&self, from: Heading, until: Until) -> impl Iterator<Item = Path<Id>> {
        self.paths_by(from, until, |_| true)
    }

    /// The one path from a mark with the points lying so. It is [loose](End::Loose) at the first
    /// that do not let it pass.
    pub fn path(
        &self,
        from: Heading,
        until: Until,
        lie_of: impl Fn(Id) -> Option<Lie>,
    ) -> Path<Id> {
        let mut paths = self.paths_by(from, until, |it| lie_of(it.points) == Some(it.lie));
        paths.next().expect("every walk ends somewhere")
    }

    fn paths_by(
        &self,
        from: Heading,
        until: Until,
        is_allowed: impl Fn(&Passage<Id>) -> bool,
    ) -> impl Iterator<Item = Path<Id>> {
        let start =
            Path { stretches: Vec::new(), points: Vec::new(), passes: Vec::new(), end: End::Loose };
        // Each path so far, and where it goes on if it does.
        let mut open = vec![(start, Some(from))];
        iter::from_fn(move || {
            loop {
                let (mut path, from) = open.pop()?;
                let Some(from) = from else { return Some(path) };
                if let Some(end) = self.run_along(&mut path, from, until) {
                    return Some(Path { end, ..path });
                }
                let before = open.len();
                for (passage, next) in self.onward(from.way).rev().filter(|(it, _)| is_allowed(it))
                {
                    let mut branch = path.clone();
                    branch.points.push(passage);
                    if let Some(section) = self.section_of(passage.points) {
                        note_passed(&mut branch, &Feature::Section(section));
                    }
                    open.push((branch, next.map(|way| self.entrance(way))));
                }
                if open.len() == before {
                    return Some(path);
                }
            }
        })
    }

    /// Adds one stretch to a path. `None` if it can go on from the end of the track.
    fn run_along(&self, path: &mut Path<Id>, from: Heading, until: Until) -> Option<End<Id>> {
        let (mut to, mut end) = (from.mark, Some(End::Loose));
        for heading in self.ahead(from) {
            to = heading.mark;
            let feature = self.feature(heading);
            end = match feature {
                Feature::Points(points, _) if path.lie_of(*points).is_some() => Some(End::Loop),
                Feature::Points(..) if self.ahead(heading).next().is_some() => Some(End::Loose),
                Feature::Points(..) => {
                    (path.points.len() >= until.max_points).then_some(End::TooFar)
                }
                Feature::Line(line) => Some(End::Line(line.clone())),
                Feature::Buffer => Some(End::Buffer),
                Feature::Stop { forward } if until.stop_marks && *forward == from.way.forward => {
                    Some(End::Stop)
                }
                Feature::Signals(post) if post.forward == from.way.forward => {
                    let Some(role) = until.signals.iter().find(|it| post.has(**it)) else {
                        continue;
                    };
                    Some(End::Signals(post.arms_of(*role).collect()))
                }
                Feature::Bend | Feature::Stop { .. } | Feature::Signals(_) => continue,
                Feature::Section(_)
                | Feature::Crossing(_)
                | Feature::Bridge(_)
                | Feature::Derailer(_)
                | Feature::Diamond(_) => {
                    note_passed(path, feature);
                    continue;
                }
            };
            break;
        }
        path.stretches.push(Stretch { way: from.way, from: from.mark, to });
        end
    }
}

fn note_passed<Id: Copy + Ord>(path: &mut Path<Id>, feature: &Feature<Id>) {
    if !path.passes.contains(feature) {
        path.passes.push(feature.clone());
    }
}
