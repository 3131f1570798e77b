//! What must stay so for a train that has passed its signal, until it has come to the end of its way.
//!
//! Only the head of the train is followed, with one memory for each stage of the way: "a train may
//! have come this far". The sections behind the head are left free to report anything, which takes
//! in every length of train, and so are those of other ways, which takes in every number of trains.

use std::collections::{BTreeMap, HashMap, HashSet};

use seinhuis_interlocking::{ElementId, Expr, Kind, Value};

use super::{Claim, ClaimBuilder, Head};
use crate::{
    duty::DutyKind,
    graph::Lit,
    network::{Need, PlaceId, PlaceKind, Way, are_compatible},
    report::Property,
    sat::{Budget, Interrupted},
    sentence::sentence,
};

/// A part of a way on which the apparatus cannot tell one position of the head from another.
struct Stage {
    section: Option<ElementId>,
    is_seen: bool,
    /// Points in a section of their own are entered at the same moment as the rail beyond them.
    has_rail: bool,
}

/// Something that would endanger a train whose head is in one of the first `until` stages.
struct Hazard {
    /// The points or obstacle that is not right, or the signal that is off.
    element: ElementId,
    holds: Expr,
    /// The stages in which the signalman's duties rule it out, if the head is unseen there.
    until: usize,
    /// The stages in which the apparatus has to rule it out, if the head is seen there.
    claimed_until: usize,
}

struct Journey<'a> {
    way: &'a Way,
    stages: Vec<Stage>,
    hazards: Vec<Hazard>,
    /// For each stage, the sections ahead that no other train can come into.
    reserved: Vec<Vec<ElementId>>,
    /// The section at the signal, if it is unseen and no other train can come into it.
    unseen_start: Option<ElementId>,
    /// The buttons that the signalman leaves alone for this train.
    buttons: Vec<ElementId>,
}

/// The ways in which one signal's trains can be endangered by one thing.
#[derive(Default)]
struct Danger {
    broken: Vec<Lit>,
    lures: Vec<(Head, Expr)>,
}

type SectionUses = HashMap<ElementId, HashSet<Vec<PlaceId>>>;

impl<'a> ClaimBuilder<'a> {
    pub(super) fn journeys(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let uses = self.network.section_uses();
        let mut dangers: BTreeMap<(ElementId, ElementId), Danger> = BTreeMap::new();
        for index in 0..self.network.ways.len() {
            let Some(journey) = self.journey(index, &uses) else { continue };
            let mut heads = self.follow_head(&journey, false);
            if journey.way.on_sight != Expr::FALSE {
                for (head, crowded) in heads.iter_mut().zip(self.follow_head(&journey, true)) {
                    *head = self.claims.graph.any([*head, crowded]);
                }
            }
            for hazard in &journey.hazards {
                let seen = (0..hazard.claimed_until).filter(|it| journey.stages[*it].is_seen);
                let parts = [self.any(seen.map(|it| heads[it])), self.before(&hazard.holds)];
                let broken = self.all(parts);
                let danger = dangers.entry((journey.way.signal(), hazard.element)).or_default();
                danger.broken.push(broken);
                let first =
                    journey.stages.iter().find(|it| it.is_seen).filter(|_| broken != Lit::FALSE);
                if let Some(section) = first.and_then(|it| it.section) {
                    let given = self.off(journey.way.signal()) & self.set(&journey.way.route);
                    danger.lures.push((Head { given, section }, hazard.holds.clone()));
                }
            }
            budget.check_size(&self.claims.graph)?;
        }
        for ((signal, element), danger) in dangers {
            self.no_danger_ahead(signal, element, danger);
        }
        Ok(())
    }

    fn no_danger_ahead(&mut self, signal: ElementId, element: ElementId, danger: Danger) {
        let model = self.model;
        let (property, text) = match model[element].kind {
            Kind::Signal => (
                Property::Opposing,
                sentence!(
                    model,
                    "A train that {signal} has sent on is still on its way, and {element} can be cleared into its path.",
                    "Een trein die op {signal} is gaan rijden is nog onderweg, en {element} kan veilig komen naar zijn rijweg.",
                    signal = signal,
                    element = element,
                ),
            ),
            Kind::Crossing | Kind::Bridge => (
                Property::Passage,
                sentence!(
                    model,
                    "A train that {signal} has sent on is still on its way, and {element} can be opened in front of it.",
                    "Een trein die op {signal} is gaan rijden is nog onderweg, en {element} kan vóór hem geopend worden.",
                    signal = signal,
                    element = element,
                ),
            ),
            _ => (
                Property::Passage,
                sentence!(
                    model,
                    "A train that {signal} has sent on is still on its way, and {element} can be moved in front of it.",
                    "Een trein die op {signal} is gaan rijden is nog onderweg, en {element} kan vóór hem omgelegd worden.",
                    signal = signal,
                    element = element,
                ),
            ),
        };
        let (scope, broken, elements) =
            (self.scope, self.any(danger.broken), vec![signal, element]);
        self.add(Claim {
            scope,
            property,
            broken,
            is_move: false,
            text,
            elements,
            lures: danger.lures,
        });
    }

    /// `None` if nothing on this way is for the apparatus to know.
    fn journey(&self, index: usize, uses: &SectionUses) -> Option<Journey<'a>> {
        let (network, way) = (self.network, &self.network.ways[index]);
        let (mut stages, mut stage_of) = (Vec::<Stage>::new(), Vec::new());
        for place in way.visits.iter().map(|it| &network.places[it.place]) {
            let (section, has_rail) =
                (place.sections.first().copied(), place.kind == PlaceKind::Rail);
            match stages.last_mut() {
                Some(_) if !place.has_own_detection() => {}
                // That points are watched says nothing of the head on the rail before them.
                Some(last)
                    if last.section == section && (last.is_seen == place.is_seen || !has_rail) =>
                {
                    last.has_rail |= has_rail;
                }
                _ => stages.push(Stage { section, is_seen: place.is_seen, has_rail }),
            }
            stage_of.push(stages.len() - 1);
        }
        let first_seen = stages.iter().position(|it| it.is_seen)?;
        // With one stage seen, and nothing in it that can move, there is nothing to claim.
        let is_bare = |need: &Need| {
            !stages[stage_of[need.visit]].is_seen
                || (self.model[need.element].kind == Kind::Points
                    && !network.places[way.visits[need.visit].place].is_seen)
        };
        if !stages[first_seen + 1..].iter().any(|it| it.is_seen) && way.needs.iter().all(is_bare) {
            return None;
        }
        let mut hazards: Vec<Hazard> =
            way.needs.iter().filter_map(|it| self.moved(way, *it, &stages, &stage_of)).collect();
        for other in network.ways_meeting(&way.visits).into_iter().filter(|it| *it != index) {
            hazards.extend(self.signalled_into(way, other, &stages, &stage_of));
        }
        if hazards.iter().all(|it| it.claimed_until <= first_seen) {
            return None;
        }
        let releases = self.duties.list().iter().filter(|it| it.kind == DutyKind::Release);
        let buttons = releases.filter(|it| it.ways().contains(&index)).filter_map(|it| it.element);
        let own = self.own_sections(way, &stage_of, uses);
        let ahead = |stage: usize| {
            let with_points = stages.get(stage + 1).filter(|it| !it.has_rail).map(|_| stage + 2);
            let ahead = own.iter().filter(|it| *it.1 > stage && Some(*it.1) != with_points);
            ahead.map(|it| *it.0).collect()
        };
        let reserved = (0..stages.len()).map(ahead).collect();
        let unseen_start =
            stages[0].section.filter(|it| !stages[0].is_seen && own.contains_key(it));
        Some(Journey { way, stages, hazards, reserved, unseen_start, buttons: buttons.collect() })
    }

    fn moved(&self, way: &Way, need: Need, stages: &[Stage], stage_of: &[usize]) -> Option<Hazard> {
        let (place, stage) =
            (&self.network.places[way.visits[need.visit].place], stage_of[need.visit]);
        let is_seen = match place.kind {
            PlaceKind::Points(_) => place.is_seen,
            // Whether it is right in the first place is then for the signalman too.
            _ if self.network.watched.has(need.element) => return None,
            _ => stages[stage].is_seen,
        };
        Some(Hazard {
            element: need.element,
            holds: !self.model.commanded(need.element, need.state),
            until: stage + 1,
            claimed_until: if is_seen { stage + 1 } else { 0 },
        })
    }

    /// That another signal gives away track that the train has yet to run over. The stage of its
    /// head is not claimed here: no signal clears onto a section that is occupied.
    fn signalled_into(
        &self,
        way: &Way,
        index: usize,
        stages: &[Stage],
        stage_of: &[usize],
    ) -> Vec<Hazard> {
        let other = &self.network.ways[index];
        let shared = self.network.shared(&way.visits, index);
        let Some((first, last)) = shared.first().zip(shared.last()) else { return Vec::new() };
        // Points ahead that would have to move first are a hazard of their own, for all stages.
        let lies_otherwise = |need: &&Need| {
            other.needs.iter().any(|it| it.element == need.element && it.state != need.state)
        };
        let parting = way.needs.iter().rfind(lies_otherwise);
        let is_covered = |need: &Need| {
            stage_of[need.visit] >= stage_of[*last]
                && self.network.places[way.visits[need.visit].place].is_seen
        };
        if !are_compatible(&way.route, &other.route) && parting.is_some_and(is_covered) {
            return Vec::new();
        }
        let last_seen = shared.iter().map(|it| stage_of[*it]).rfind(|it| stages[*it].is_seen);
        let hazard = |aspect: Expr, limit: usize| Hazard {
            element: other.signal(),
            holds: aspect & self.set(&other.route),
            until: limit.min(stage_of[*last] + 1),
            claimed_until: limit.min(last_seen.unwrap_or(0)),
        };
        // A driver on sight may follow, once the train is ahead of him.
        let follows_from = match other.visits.contains(&way.visits[*first]) {
            _ if way.leads_along(other) => 0,
            true => stage_of[*first],
            false => usize::MAX,
        };
        vec![hazard(other.clear.clone(), usize::MAX), hazard(other.on_sight.clone(), follows_from)]
    }

    /// The sections that only the train on this way can occupy, each with its first stage.
    fn own_sections(
        &self,
        way: &Way,
        stage_of: &[usize],
        uses: &SectionUses,
    ) -> BTreeMap<ElementId, usize> {
        let places = &self.network.places;
        let own: HashSet<PlaceId> = way.visits.iter().map(|it| it.place).collect();
        let (mut first_stage, mut unseen) = (BTreeMap::new(), HashSet::new());
        for (visit, stage) in way.visits.iter().zip(stage_of) {
            let place = &places[visit.place];
            for section in place.sections.iter().filter(|_| place.has_own_detection()) {
                first_stage.entry(*section).or_insert(*stage);
                unseen
                    .extend((!place.is_seen && place.kind == PlaceKind::Rail).then_some(*section));
            }
        }
        first_stage.retain(|section, _| {
            // A train on a parallel way is no danger, and the signalman looks only along this one.
            let is_parallel = |through: &Vec<PlaceId>| !through.iter().any(|it| own.contains(it));
            let is_beside =
                |id: PlaceId| !own.contains(&id) && places[id].sections.contains(section);
            let is_overlooked = unseen.contains(section) && (0..places.len()).any(is_beside);
            !is_overlooked && !uses[section].iter().any(is_parallel)
        });
        first_stage
    }

    /// For each stage, whether the head of a train may be there before the step.
    ///
    /// A train on sight can have others ahead of it, and then nothing is reserved: `is_crowded`.
    fn follow_head(&mut self, journey: &Journey, is_crowded: bool) -> Vec<Lit> {
        let Journey { way, stages, .. } = journey;
        let model = self.model;
        let occupied = |section: &ElementId| model.state(*section, Value::Occupied);
        let presses: Vec<Lit> = journey.buttons.iter().map(|it| self.pressed(*it)).collect();
        let is_pressed = self.any(presses);
        let needs = journey.way.needs.iter().filter(|it| {
            model[it.element].kind == Kind::Points || !self.network.watched.has(it.element)
        });
        let is_ready = Expr::all(needs.map(|it| model.commanded(it.element, it.state)));
        let (is_given, is_spoilt) = if is_crowded {
            let others = stages.iter().map(|it| match it.section.filter(|_| it.is_seen) {
                Some(section) => !model.state(section, Value::Vacant),
                None => Expr::TRUE,
            });
            (way.on_sight.clone() & is_ready & Expr::any(others), is_pressed)
        } else {
            // One clearing is for one train, and nothing is shunted into its way meanwhile.
            let is_entered =
                Expr::any(journey.reserved[0].iter().chain(&journey.unseen_start).map(occupied));
            let is_entered = self.after(&(way.clear.clone() & is_ready.clone() & is_entered));
            (self.off(way.signal()) & is_ready, self.any([is_pressed, is_entered]))
        };
        let is_at_stop = !self.after(&self.off(way.signal()));
        let [was_spoilt, is_spoilt] = self.memory(is_spoilt, is_at_stop);
        let was_given = [self.before(&is_given), !was_spoilt];
        let mut comes = self.all(was_given);
        if stages[0].section.is_none() {
            let is_given = [self.after(&is_given), !is_spoilt];
            comes = self.all(is_given);
        }

        let mut heads = Vec::new();
        for (index, stage) in stages.iter().enumerate() {
            let reserved = journey.reserved[index].iter().filter(|_| !is_crowded);
            let kept_out = journey.hazards.iter().filter(|it| !stage.is_seen && index < it.until);
            let may_be =
                !Expr::any(reserved.map(occupied).chain(kept_out.map(|it| it.holds.clone())));
            let may_be = [self.after(&may_be), !is_pressed];
            let (enters, stays) = match stage.section {
                Some(it) => {
                    (self.after(&occupied(&it)), !self.after(&model.state(it, Value::Vacant)))
                }
                None => (Lit::TRUE, Lit::TRUE),
            };
            let (slot, was_here) = self.reserve_memory();
            let ways_in = [self.all([was_here, stays]), self.all([comes, enters])];
            let is_here = self.any(ways_in);
            let is_here = self.all([may_be[0], may_be[1], is_here]);
            self.claims.memories[slot] = is_here;
            heads.push(was_here);
            comes = self.any([was_here, is_here]);
        }
        heads
    }
}
