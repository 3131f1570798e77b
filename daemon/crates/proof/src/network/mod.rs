//! The track plan as the proof sees it: places, and the ways that trains take over them.
//!
//! It reads only the marks of the plan. A mistake in the routes that the rest of Seinhuis works
//! with, or derives locking from, cannot hide here too.

mod flanks;
mod overlaps;
mod walk;
mod watched;

use std::collections::{HashMap, HashSet};

use seinhuis_interlocking::{
    ElementId, Expr, ExprId, Kind, Model, Role, Value, Verb,
    plan::{Feature, Heading, Leg, Mark, Route},
};
pub(crate) use walk::Until;
use watched::Watched;

/// An index into [`Network::places`].
pub(crate) type PlaceId = usize;

/// The smallest thing that a train can be on.
#[derive(Debug)]
pub(crate) struct Place {
    pub(crate) kind: PlaceKind,
    pub(crate) track: usize,
    /// Where it begins and ends on its track.
    pub(crate) metres: [f32; 2],
    /// The sections that are occupied whenever a train is on it.
    pub(crate) sections: Vec<ElementId>,
    /// Whether the apparatus has to know of a train on it. If not, the signalman has to look.
    pub(crate) is_seen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PlaceKind {
    /// From one mark to the next.
    Rail,
    Points(ElementId),
    /// A crossing, a bridge or a derailer, with the state in which a train can pass.
    Obstacle(ElementId, Value),
    /// With the same spot on the other track.
    Diamond(PlaceId),
}

/// On whose word a train takes a way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WayKind {
    Main,
    Shunt,
    /// From where trains wait up to a group signal, which calls them from there.
    LeadIn,
}

/// A place, and the direction in which a train passes it: true in the order of the marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Visit {
    pub(crate) place: PlaceId,
    pub(crate) forward: bool,
}

/// Something on a way that can move, and how it has to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    pub(crate) element: ElementId,
    pub(crate) state: Value,
    /// An index into [`Way::visits`].
    pub(crate) visit: usize,
}

/// The track that one signal gives to one train.
#[derive(Debug)]
pub(crate) struct Way {
    pub(crate) kind: WayKind,
    pub(crate) route: Route,
    /// In running order. The first is a rail.
    pub(crate) visits: Vec<Visit>,
    pub(crate) needs: Vec<Need>,
    /// When the signal sends a driver on who trusts that the way is empty.
    pub(crate) clear: Expr,
    /// When it sends one on who stops for other trains.
    pub(crate) on_sight: Expr,
}

/// From the edge of the plan up to the first main signal, or else up to the end of that track.
#[derive(Debug)]
pub(crate) struct Approach {
    pub(crate) line: String,
    /// The neighbour, if its trains need a release.
    pub(crate) block: Option<ElementId>,
    pub(crate) home: Option<ElementId>,
    pub(crate) visits: Vec<Visit>,
}

#[derive(Debug)]
pub(crate) struct Network {
    pub(crate) places: Vec<Place>,
    /// For each track and mark: the rail that begins there, and what stands at it.
    rails: Vec<Vec<PlaceId>>,
    at_marks: HashMap<(usize, usize), PlaceId>,
    legs: HashMap<(ElementId, Leg), Heading>,
    /// Every way from a main signal, meant or not.
    pub(crate) main_routes: Vec<Route>,
    /// The ways that signals are meant to give.
    pub(crate) ways: Vec<Way>,
    /// For each place, the ways over it.
    pub(crate) ways_over: Vec<Vec<usize>>,
    pub(crate) approaches: Vec<Approach>,
    /// The signals with too many ways to follow.
    pub(crate) unmapped: Vec<ElementId>,
    pub(crate) watched: Watched,
}

impl Network {
    pub(crate) fn new(model: &Model) -> Self {
        let mut network = Self {
            places: Vec::new(),
            rails: Vec::new(),
            at_marks: HashMap::new(),
            legs: HashMap::new(),
            main_routes: Vec::new(),
            ways: Vec::new(),
            ways_over: Vec::new(),
            approaches: Vec::new(),
            unmapped: Vec::new(),
            watched: Watched::new(model),
        };
        network.add_rails(model);
        network.add_marks(model);
        network.add_ways(model);
        network.add_approaches(model);
        network.ways_over = vec![Vec::new(); network.places.len()];
        for (index, way) in network.ways.iter().enumerate() {
            way.visits.iter().for_each(|visit| network.ways_over[visit.place].push(index));
        }
        network
    }

    fn add_place(
        &mut self,
        kind: PlaceKind,
        track: usize,
        metres: [f32; 2],
        sections: Vec<ElementId>,
    ) -> PlaceId {
        let is_watched = match kind {
            PlaceKind::Points(it) | PlaceKind::Obstacle(it, _) => self.watched.has(it),
            _ => self.watched.has_track(track),
        };
        let is_seen =
            !is_watched && !sections.is_empty() && !sections.iter().any(|it| self.watched.has(*it));
        self.places.push(Place { kind, track, metres, sections, is_seen });
        self.places.len() - 1
    }

    fn add_rails(&mut self, model: &Model) {
        for (track, it) in model.plan.tracks.iter().enumerate() {
            let rail = |ends: &[Mark]| {
                let sections = ends.iter().filter_map(|mark| match mark.feature {
                    Feature::Section(section) => Some(section),
                    _ => None,
                });
                let metres = [ends[0].metres, ends[1].metres];
                self.add_place(PlaceKind::Rail, track, metres, sections.collect())
            };
            let rails = it.marks.windows(2).map(rail).collect();
            self.rails.push(rails);
        }
    }

    fn add_marks(&mut self, model: &Model) {
        let (mut points_at, mut diamonds) = (HashMap::new(), HashMap::new());
        for (track, mark, it) in model.plan.marks() {
            let metres = [it.metres; 2];
            let place = match &it.feature {
                Feature::Points(points, leg) => {
                    self.legs.insert((*points, *leg), Heading { track, mark, forward: mark == 0 });
                    *points_at.entry(*points).or_insert_with(|| {
                        let own = model.plan.points_sections.iter().filter(|it| it.0 == *points);
                        let sections = own.map(|(_, section)| *section).collect();
                        self.add_place(PlaceKind::Points(*points), track, metres, sections)
                    })
                }
                Feature::Crossing(it) | Feature::Bridge(it) => {
                    self.add_between(model, PlaceKind::Obstacle(*it, Value::Closed), track, mark)
                }
                Feature::Diamond(name) => {
                    let own = self.places.len();
                    let other = *diamonds.entry(name).or_insert(own);
                    self.add_between(model, PlaceKind::Diamond(other), track, mark);
                    self.places[other].kind = PlaceKind::Diamond(own);
                    own
                }
                _ => continue,
            };
            self.at_marks.insert((track, mark), place);
        }
        for it in &model.derailers {
            let kind = PlaceKind::Obstacle(it.element, Value::Off);
            let place = self.add_between(model, kind, it.track, it.mark);
            self.at_marks.insert((it.track, it.mark), place);
        }
    }

    /// A train on a mark is on the rails at both sides of it.
    fn add_between(
        &mut self,
        model: &Model,
        kind: PlaceKind,
        track: usize,
        mark: usize,
    ) -> PlaceId {
        let sides = [mark - 1, mark].map(|it| &self.places[self.rails[track][it]]);
        let mut sections: Vec<ElementId> =
            sides.iter().flat_map(|it| &it.sections).copied().collect();
        sections.dedup();
        // With one side of a crossing unseen, a train beside it cannot be told from one on it.
        let is_crossing =
            matches!(kind, PlaceKind::Obstacle(it, _) if model[it].kind == Kind::Crossing);
        let seen_sides = sides.iter().filter(|it| it.is_seen).count();
        let metres = [model.plan.tracks[track].marks[mark].metres; 2];
        let place = self.add_place(kind, track, metres, sections);
        self.places[place].is_seen &= seen_sides > usize::from(is_crossing);
        place
    }

    pub(crate) fn at_mark(&self, track: usize, mark: usize) -> Option<PlaceId> {
        self.at_marks.get(&(track, mark)).copied()
    }

    /// Where a train on the other track of a diamond would be, or else the place itself.
    pub(crate) fn counterpart(&self, place: PlaceId) -> PlaceId {
        match self.places[place].kind {
            PlaceKind::Diamond(other) => other,
            _ => place,
        }
    }

    /// The other ways on which a train could touch one on these places, in order.
    pub(crate) fn ways_meeting(&self, visits: &[Visit]) -> Vec<usize> {
        let mut is_met = vec![false; self.ways.len()];
        for visit in visits {
            self.ways_over[self.counterpart(visit.place)].iter().for_each(|it| is_met[*it] = true);
        }
        (0..is_met.len()).filter(|it| is_met[*it]).collect()
    }

    /// The ways that a train from the line could meet before it has seen a signal.
    pub(crate) fn ways_against(&self, approach: &Approach) -> Vec<usize> {
        let mut ways = self.ways_meeting(&approach.visits);
        ways.retain(|it| !approach.visits.contains(&self.ways[*it].visits[0]));
        ways
    }

    /// Those of `visits` at which a train on way `other` could touch, by their index.
    pub(crate) fn shared(&self, visits: &[Visit], other: usize) -> Vec<usize> {
        let is_shared = |index: &usize| {
            let place = visits[*index].place;
            matches!(self.places[place].kind, PlaceKind::Rail | PlaceKind::Diamond(_))
                && self.ways_over[self.counterpart(place)].binary_search(&other).is_ok()
        };
        (0..visits.len()).filter(is_shared).collect()
    }

    /// For each visit, whether the apparatus sees a train whose head has come that far.
    pub(crate) fn head_is_seen(&self, visits: &[Visit]) -> Vec<bool> {
        let mut is_seen = false;
        let at = |visit: &Visit| {
            let place = &self.places[visit.place];
            is_seen = if place.has_own_detection() { place.is_seen } else { is_seen };
            is_seen
        };
        visits.iter().map(at).collect()
    }

    /// The distinct sets of places by which trains run through each section.
    pub(crate) fn section_uses(&self) -> HashMap<ElementId, HashSet<Vec<PlaceId>>> {
        let mut uses: HashMap<ElementId, HashSet<Vec<PlaceId>>> = HashMap::new();
        let ways = self.ways.iter().map(|it| &it.visits);
        for visits in ways.chain(self.approaches.iter().map(|it| &it.visits)) {
            let mut by_section: HashMap<ElementId, Vec<PlaceId>> = HashMap::new();
            for visit in visits {
                for section in &self.places[visit.place].sections {
                    let own = by_section.entry(*section).or_default();
                    own.extend([visit.place, self.counterpart(visit.place)]);
                }
            }
            for (section, places) in by_section {
                uses.entry(section).or_default().insert(places);
            }
        }
        uses
    }
}

impl Place {
    /// False for a mere spot, where the head of a train is still on the rail before it.
    pub(crate) fn has_own_detection(&self) -> bool {
        match self.kind {
            PlaceKind::Rail => true,
            PlaceKind::Points(_) => !self.sections.is_empty(),
            PlaceKind::Obstacle(..) | PlaceKind::Diamond(_) => false,
        }
    }
}

impl Way {
    pub(crate) fn signal(&self) -> ElementId {
        self.route.signal
    }

    /// Whether a train on this way passes the start of `other` in the same direction.
    pub(crate) fn leads_along(&self, other: &Self) -> bool {
        self.visits.contains(&other.visits[0])
    }
}

/// Whether two routes ask for the same lie wherever they share points.
pub(crate) fn are_compatible(one: &Route, other: &Route) -> bool {
    // Routes part at the last points that they share, so looking from the end is quickest.
    !one.points.iter().rev().any(|a| other.points.iter().any(|b| a.0 == b.0 && a.1 != b.1))
}

/// False for a direction in which there is no block.
pub(crate) fn neighbour_can(model: &Model, neighbour: ElementId, verb: Verb) -> bool {
    let guards = model.move_of(neighbour, verb).map(|id| &model.guards[id]);
    guards.is_some_and(|guards| guards.iter().all(|guard| guard.holds != ExprId::FALSE))
}

fn has_role(model: &Model, signals: &[ElementId], role: Role) -> bool {
    signals.iter().any(|it| model[*it].role == role)
}
