//! What could keep stray vehicles out of the side of a route.

use std::collections::HashSet;

use seinhuis_interlocking::{
    ElementId, Model, Role, Value,
    plan::{Feature, Heading, Leg},
};

use super::{Network, PlaceKind, Way, has_role};

/// Points that turn vehicles away, or a derailer, and how that has to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FlankGuard {
    pub(crate) element: ElementId,
    pub(crate) state: Value,
    /// False if trains can stand between it and the route, so that it closes nothing.
    is_near: bool,
}

impl Network {
    pub(crate) fn flank_guards(&self, model: &Model, way: &Way) -> Vec<FlankGuard> {
        // Points that lead to the route by both legs protect nothing.
        let mut torn: HashSet<ElementId> = HashSet::new();
        loop {
            let mut guards = self.search_flanks(model, way, &torn);
            let is_torn = |one: &&FlankGuard| {
                guards.iter().any(|it| it.element == one.element && it.state != one.state)
            };
            let known = torn.len();
            torn.extend(guards.iter().filter(is_torn).map(|it| it.element));
            if torn.len() == known {
                guards.retain(|it| it.is_near);
                return guards;
            }
        }
    }

    /// The legs that the route does not use, and the other track of each diamond.
    fn sides(&self, model: &Model, way: &Way) -> Vec<Heading> {
        let unused = way.route.points.iter().filter_map(|(points, lie, _)| {
            self.legs.get(&(*points, if *lie == Value::Left { Leg::Right } else { Leg::Left }))
        });
        let mut sides: Vec<Heading> = unused.copied().collect();
        for visit in &way.visits {
            if let PlaceKind::Diamond(other) = self.places[visit.place].kind {
                let track = self.places[other].track;
                let mut marks = 0..model.plan.tracks[track].marks.len();
                let mark = marks.find(|mark| self.at_marks.get(&(track, *mark)) == Some(&other));
                let both = |mark| [true, false].map(|forward| Heading { track, mark, forward });
                sides.extend(mark.into_iter().flat_map(both));
            }
        }
        sides
    }

    fn search_flanks(
        &self,
        model: &Model,
        way: &Way,
        torn: &HashSet<ElementId>,
    ) -> Vec<FlankGuard> {
        let own: HashSet<usize> = way.visits.iter().map(|visit| visit.place).collect();
        let mut open: Vec<_> = self.sides(model, way).into_iter().map(|it| (it, true)).collect();
        let (mut guards, mut met) = (Vec::new(), HashSet::new());
        while let Some((Heading { track, mut mark, forward }, mut is_near)) = open.pop() {
            let is_first_near = is_near;
            while met.insert((track, mark, forward)) {
                let from = mark;
                mark = if forward { mark + 1 } else { mark - 1 };
                let place = self.at_marks.get(&(track, mark));
                let rail = self.rails[track][from.min(mark)];
                if own.contains(&rail) || place.is_some_and(|it| own.contains(it)) {
                    break;
                }
                if let Some(PlaceKind::Obstacle(element, Value::Off)) =
                    place.map(|it| self.places[*it].kind)
                {
                    guards.push(FlankGuard { element, state: Value::On, is_near: is_first_near });
                    break;
                }
                match &model.plan.tracks[track].marks[mark].feature {
                    Feature::Points(points, leg) if *leg == Leg::Toe || torn.contains(points) => {
                        let is_near = is_near && *leg == Leg::Toe;
                        open.extend(self.exits(*points, *leg).iter().map(|it| (it.1, is_near)));
                    }
                    Feature::Points(element, leg) => {
                        let state = if *leg == Leg::Left { Value::Right } else { Value::Left };
                        guards.push(FlankGuard { element: *element, state, is_near });
                    }
                    Feature::Signals(arms, _)
                        if ![Role::Main, Role::Shunt]
                            .iter()
                            .any(|it| has_role(model, arms, *it)) =>
                    {
                        continue;
                    }
                    Feature::Signals(arms, facing)
                        if *facing == forward && !has_role(model, arms, Role::Main) =>
                    {
                        is_near = false;
                        continue;
                    }
                    Feature::Signals(..)
                    | Feature::Stop(_)
                    | Feature::Line(..)
                    | Feature::Buffer => {}
                    _ => continue,
                }
                break;
            }
        }
        guards
    }
}
