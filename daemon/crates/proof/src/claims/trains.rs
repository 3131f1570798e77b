//! What must be so with trains standing anywhere, and for moves that main signals do not govern.
//!
//! A train can have been shunted to any place that no signal has given away. So a section that is
//! not known to be vacant stands for a train, and these claims need no memory.

use std::collections::BTreeMap;

use seinhuis_interlocking::{ElementId, Expr, Facet, Kind, Value, plan::Feature};

use super::{ClaimBuilder, Target, grouped};
use crate::{
    duty::{Duty, DutyKind},
    network::{Need, PlaceKind, Way, WayKind, are_compatible},
    report::Property,
    sat::{Budget, Interrupted},
    sentence::sentence,
};

impl ClaimBuilder<'_> {
    pub(super) fn trains(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let network = self.network;
        let ways = network.ways.iter().enumerate();
        for (signal, ways) in grouped(ways.map(|(index, way)| (way.signal(), index))) {
            let of_kind = |kind| -> Vec<&Way> {
                ways.iter().map(|it| &network.ways[*it]).filter(|it| it.kind == kind).collect()
            };
            let main = of_kind(WayKind::Main);
            self.occupied_track(signal, &main);
            self.flanks(signal, &main);
            self.settable(signal, &main);
            self.obstacles(signal, &ways);
            self.points_on_sight(signal, &of_kind(WayKind::Shunt));
            self.points_on_sight(signal, &of_kind(WayKind::LeadIn));
            self.conflicts_on_sight(signal, &ways);
            budget.check_size(&self.claims.graph)?;
        }
        self.under_trains();
        self.approaches();
        self.duties.list().iter().for_each(|duty| self.keepable(duty));
        for signal in network.unmapped.iter().copied() {
            let text = sentence!(
                self.model,
                "There are too many ways to or from {signal} to follow.",
                "Er leiden te veel wegen naar of van {signal} om ze te volgen.",
                signal = signal,
            );
            self.gap(Property::Shunting, &[signal], text);
        }
        Ok(())
    }

    /// That none of these sections is known to be vacant.
    fn may_be_covered(&self, sections: &[ElementId]) -> Expr {
        Expr::all(sections.iter().map(|it| !self.model.state(*it, Value::Vacant)))
    }

    fn occupied_track(&mut self, signal: ElementId, ways: &[&Way]) {
        let (model, network) = (self.model, self.network);
        let Some(first) = ways.first() else { return };
        let is_clear = first.clear.clone();
        let behind = &network.places[first.visits[0].place];
        if behind.is_seen && !network.watched.has(signal) {
            let section = behind.sections[0];
            let text = sentence!(
                model,
                "While a train is on {section}, {signal} can be clear for another.",
                "Terwijl er een trein op {section} staat, kan {signal} veilig staan voor een volgende.",
                section = section,
                signal = signal,
            );
            let broken = self.before(&(is_clear.clone() & self.may_be_covered(&behind.sections)));
            self.no_state(Property::Occupied, broken, &[signal, section], text);
        }
        let mut uses: BTreeMap<&[ElementId], Vec<Expr>> = BTreeMap::new();
        for way in ways {
            let places = way.visits.iter().map(|it| &network.places[network.counterpart(it.place)]);
            for place in
                places.filter(|it| it.is_seen && !matches!(it.kind, PlaceKind::Obstacle(..)))
            {
                uses.entry(&place.sections).or_default().push(self.taken(&way.route));
            }
        }
        let clears = self.ends(&!is_clear);
        for (sections, mut taken) in uses {
            let text = sentence!(
                model,
                "While a train stands on {section}, {signal} can be cleared towards it.",
                "Terwijl er een trein op {section} staat, kan {signal} daarheen veilig komen.",
                section = sections[0],
                signal = signal,
            );
            taken.dedup();
            let is_in_the_way = self.after(&(Expr::any(taken) & self.may_be_covered(sections)));
            let broken = self.all([clears, is_in_the_way]);
            self.no_move(Property::Occupied, broken, &[&[signal], sections].concat(), text);
        }
    }

    fn under_trains(&mut self) {
        let model = self.model;
        for place in self.network.places.iter().filter(|it| it.is_seen) {
            let (element, moves) = match place.kind {
                PlaceKind::Points(it) => (it, self.changes(it)),
                PlaceKind::Obstacle(it, state) => (it, self.ends(&model.commanded(it, state))),
                PlaceKind::Rail | PlaceKind::Diamond(_) => continue,
            };
            let text = sentence!(
                model,
                "While a train is on {section}, {element} can be moved under it.",
                "Terwijl er een trein op {section} staat, kan {element} eronder bewogen worden.",
                section = place.sections[0],
                element = element,
            );
            let is_covered = self.after(&self.may_be_covered(&place.sections));
            let broken = self.all([moves, is_covered]);
            self.no_move(
                Property::Passage,
                broken,
                &[&[element], &place.sections[..]].concat(),
                text,
            );
        }
    }

    /// Each thing that these ways need, with the ways that need it so.
    fn needs_of<'w>(ways: impl Iterator<Item = &'w Way>) -> Vec<(ElementId, Vec<(&'w Way, Need)>)> {
        grouped(ways.flat_map(|way| way.needs.iter().map(move |it| (it.element, (way, *it)))))
    }

    /// Crossings, bridges and derailers that the claims on the locking alone leave out.
    fn obstacles(&mut self, signal: ElementId, ways: &[usize]) {
        let (model, network) = (self.model, self.network);
        for (element, mut uses) in Self::needs_of(ways.iter().map(|it| &network.ways[*it])) {
            if model[element].kind == Kind::Points || network.watched.has(element) {
                continue;
            }
            let is_interlocked = model.plan.interlocked.contains(&element);
            uses.retain(|(way, _)| way.kind != WayKind::Main || !is_interlocked);
            let is_wrong = uses.iter().map(|(way, need)| match way.kind {
                WayKind::Main => self.taken(&way.route) & !model.state(element, need.state),
                _ => self.set(&way.route) & !model.commanded(element, need.state),
            });
            let broken = self.before(&(self.off(signal) & Expr::any(is_wrong)));
            let is_barrier = matches!(model[element].kind, Kind::Crossing | Kind::Bridge);
            let text = match is_barrier {
                true => sentence!(
                    model,
                    "While {signal} is off, {element} is not closed.",
                    "Terwijl {signal} veilig staat, is {element} niet gesloten.",
                    signal = signal,
                    element = element,
                ),
                false => sentence!(
                    model,
                    "While {signal} is off, {element} is not off the rail.",
                    "Terwijl {signal} veilig staat, is {element} niet van het spoor.",
                    signal = signal,
                    element = element,
                ),
            };
            self.no_state(Property::Passage, broken, &[signal, element], text);
        }
    }

    /// The points of shunting moves, and those on the way to a group signal.
    fn points_on_sight(&mut self, signal: ElementId, ways: &[&Way]) {
        let (model, is_off) = (self.model, self.off(signal));
        for (points, uses) in Self::needs_of(ways.iter().copied()) {
            if model[points].kind != Kind::Points || self.network.watched.has(points) {
                continue;
            }
            let shunting = uses.iter().filter(|(way, _)| way.kind == WayKind::Shunt);
            let is_wrong = shunting
                .map(|(way, it)| self.taken(&way.route) & !model.commanded(points, it.state));
            let broken = self.before(&(is_off.clone() & Expr::any(is_wrong)));
            let text = sentence!(
                model,
                "While {signal} is off, {points} do not lie right for the shunting move.",
                "Terwijl {signal} veilig staat, ligt {points} niet goed voor de rangeerbeweging.",
                signal = signal,
                points = points,
            );
            self.no_state(Property::Shunting, broken, &[signal, points], text);

            let is_set = Expr::any(uses.iter().map(|(way, _)| self.set(&way.route)));
            let parts = [self.before(&(is_off.clone() & is_set)), self.changes(points)];
            let text = sentence!(
                model,
                "While {signal} is off, {points} can be moved in front of the train that it is off for.",
                "Terwijl {signal} veilig staat, kan {points} omgelegd worden vóór de trein waarvoor het geldt.",
                signal = signal,
                points = points,
            );
            let broken = self.all(parts);
            self.no_move(Property::Shunting, broken, &[signal, points], text);
        }
    }

    fn conflicts_on_sight(&mut self, signal: ElementId, ways: &[usize]) {
        let (model, network) = (self.model, self.network);
        let mut clashes: BTreeMap<ElementId, Vec<Expr>> = BTreeMap::new();
        for way in ways.iter().map(|it| &network.ways[*it]).filter(|it| it.kind != WayKind::Main) {
            for other in network.ways_meeting(&way.visits).into_iter().map(|it| &network.ways[it]) {
                let is_claimed_here = match (way.kind, other.kind) {
                    (WayKind::Shunt, WayKind::Shunt) => signal < other.signal(),
                    // Two group signals only call whatever may stand there, and both on sight.
                    (WayKind::LeadIn, kind) => kind != WayKind::LeadIn && signal != other.signal(),
                    _ => false,
                };
                let follows = || way.leads_along(other) || other.leads_along(way);
                if is_claimed_here && are_compatible(&way.route, &other.route) && !follows() {
                    let both = self.set(&way.route) & self.set(&other.route);
                    clashes.entry(other.signal()).or_default().push(both);
                }
            }
        }
        for (other, both) in clashes {
            let text = sentence!(
                model,
                "Both {signal} and {other} are off, and their trains could meet.",
                "Zowel {signal} als {other} staat veilig, en hun treinen kunnen elkaar raken.",
                signal = signal,
                other = other,
            );
            let broken = self.before(&(self.off(signal) & self.off(other) & Expr::any(both)));
            self.no_state(Property::Shunting, broken, &[signal, other], text);
        }
    }

    fn flanks(&mut self, signal: ElementId, ways: &[&Way]) {
        let (model, network) = (self.model, self.network);
        let guards = ways.iter().flat_map(|way| {
            network
                .flank_guards(model, way)
                .into_iter()
                .map(move |it| (it.element, (*way, it.state)))
        });
        for (guard, uses) in grouped(guards).into_iter().filter(|it| !network.watched.has(it.0)) {
            let is_open = uses
                .iter()
                .map(|(way, state)| self.taken(&way.route) & !model.commanded(guard, *state));
            let broken = self.before(&(self.off(signal) & Expr::any(is_open)));
            let text = sentence!(
                model,
                "While {signal} is off, the flank of its route is open: {guard} could close it.",
                "Terwijl {signal} veilig staat, ligt de flank van zijn rijweg open: {guard} kan die dekken.",
                signal = signal,
                guard = guard,
            );
            self.no_state(Property::Flanks, broken, &[signal, guard], text);
        }
    }

    fn settable(&mut self, signal: ElementId, ways: &[&Way]) {
        let by_track = grouped(ways.iter().map(|way| (way.route.last_track(), &way.route)));
        // With one track to go to, it is enough that the signal can be cleared.
        if by_track.len() > 1 {
            for (track, routes) in by_track {
                let expr = self.off(signal) & Expr::any(routes.iter().map(|it| self.set(it)));
                let passes = routes[0].passes.clone();
                let lit = self.before(&expr);
                self.claims.targets.push(Target { signal, track: Some(track), expr, passes, lit });
            }
        }
    }

    /// A train from the line takes the track up to the home signal on trust.
    fn approaches(&mut self) {
        let (model, network) = (self.model, self.network);
        for approach in &network.approaches {
            let line = &approach.line;
            let mut places = approach.visits.iter().map(|it| network.places[it.place].kind);
            let has_diamond = places.any(|it| matches!(it, PlaceKind::Diamond(_)));
            let track = &model.plan.tracks[network.places[approach.visits[0].place].track];
            let ends_in_points =
                track.marks.iter().any(|it| matches!(it.feature, Feature::Points(..)));
            if (has_diamond && approach.home.is_some())
                || (approach.block.is_some() && approach.home.is_none() && ends_in_points)
            {
                let text = sentence!(
                    model,
                    "A train from {line} comes to other tracks before any signal can stop it.",
                    "Een trein van {line} komt bij andere sporen voor een sein hem kan tegenhouden.",
                );
                self.gap(Property::Opposing, &[], text);
            }
            let Some(neighbour) = approach.block else { continue };
            let against = network.ways_against(approach).into_iter().map(|it| &network.ways[it]);
            let is_theirs = !self.facet(neighbour, Facet::Inbound, Value::Idle);
            for (signal, is_set) in grouped(against.map(|it| (it.signal(), self.set(&it.route)))) {
                let text = sentence!(
                    model,
                    "While {signal} is off, {neighbour} may send a train into its way.",
                    "Terwijl {signal} veilig staat, mag {neighbour} een trein zijn weg in sturen.",
                    signal = signal,
                    neighbour = neighbour,
                );
                let broken =
                    self.before(&(self.off(signal) & Expr::any(is_set) & is_theirs.clone()));
                self.no_state(Property::Opposing, broken, &[signal, neighbour], text);
            }
        }
    }

    /// Nobody can keep a duty about something that no move of theirs has a bearing on.
    fn keepable(&mut self, duty: &Duty) {
        let (model, network) = (self.model, self.network);
        let Some(element) = duty.element.filter(|_| duty.before.is_empty()) else { return };
        match duty.kind {
            DutyKind::RouteClear => {
                let ways = duty.ways().iter().map(|it| &network.ways[*it]);
                let is_clear = Expr::any(ways.map(|way| way.clear.clone() & self.set(&way.route)));
                let track = &model.plan.tracks[duty.tracks[0]].name;
                let text = sentence!(
                    model,
                    "Nobody works {signal}, and it clears although no section would show a train on track {track}.",
                    "Niemand bedient {signal}, en het komt veilig terwijl geen sectie een trein op spoor {track} zou melden.",
                    signal = element,
                );
                let broken = self.before(&is_clear);
                self.no_state(Property::Occupied, broken, &[element], text);
            }
            DutyKind::KeepStill => {
                let text = sentence!(
                    model,
                    "Nobody works {element}, which can move although no section would show a train there.",
                    "Niemand bedient {element}, en het kan bewegen terwijl geen sectie daar een trein zou melden.",
                    element = element,
                );
                let broken = self.changes(element);
                self.no_move(Property::Passage, broken, &[element], text);
            }
            _ => {}
        }
    }
}
