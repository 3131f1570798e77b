//! Where a train goes that overruns the end of its route.

use seinhuis_interlocking::{
    ElementId, Model, Value,
    plan::{Feature, Heading, Leg, MAX_ROUTES, Stretch},
};

use super::{Network, Visit, Way};

/// One way beyond the end of a route.
#[derive(Clone, Default)]
pub(crate) struct Overlap {
    pub(crate) visits: Vec<Visit>,
    /// As those of a route.
    pub(crate) points: Vec<(ElementId, Value, bool)>,
}

impl Network {
    /// Each way that takes in these metres, or ends sooner at a buffer or the line.
    pub(crate) fn overlaps(&self, way: &Way, metres: f32, model: &Model) -> Vec<Overlap> {
        let Some(Stretch { track, from, to }) = way.route.stretches.last().copied() else {
            return Vec::new();
        };
        let start = Heading { track, mark: to, forward: from < to };
        let (mut open, mut found) = (vec![(Overlap::default(), start, metres)], Vec::new());
        while let Some((mut overlap, Heading { track, mark: from, forward }, left)) =
            open.pop().filter(|_| found.len() < MAX_ROUTES)
        {
            let marks = &model.plan.tracks[track].marks;
            let covered = |to: usize| (marks[to].metres - marks[from].metres).abs();
            let (end, mut to) = (if forward { marks.len() - 1 } else { 0 }, from);
            while to != end && covered(to) < left {
                to = if forward { to + 1 } else { to - 1 };
            }
            overlap.visits.extend(self.visits(&[Stretch { track, from, to }]));
            match marks[to].feature {
                Feature::Points(points, by)
                    if covered(to) < left && overlap.points.iter().all(|it| it.0 != points) =>
                {
                    for (lie, heading) in self.exits(points, by) {
                        let mut branch = overlap.clone();
                        branch.points.push((points, lie, by == Leg::Toe));
                        open.push((branch, heading, left - covered(to)));
                    }
                }
                _ => found.push(overlap),
            }
        }
        found
    }
}
