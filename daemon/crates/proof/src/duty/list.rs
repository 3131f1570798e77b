//! Where duties arise: at each place that has no section or no block, or that a `reliance` names.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use seinhuis_interlocking::{
    Actor, ElementId, Expr, Facet, Kind, Model, MoveId, Role, Text, Value, VarId, Verb,
    plan::{Feature, Holding},
};

use super::{Duty, DutyKind, words};
use crate::network::{Approach, Network, PlaceKind, Way, WayKind, neighbour_can};

struct Lister<'a> {
    model: &'a Model,
    network: &'a Network,
    /// For each variable: the signalman's moves that set it, and the variables that it follows.
    writers: Vec<Vec<MoveId>>,
    causes: Vec<Vec<VarId>>,
    clearing: HashMap<ElementId, Vec<MoveId>>,
    list: Vec<Duty>,
}

pub(super) fn duties(model: &Model, network: &Network) -> Vec<Duty> {
    let mut writers = vec![Vec::new(); model.vars.len()];
    for id in MoveId::all(model).filter(|id| model[*id].actor == Actor::Signalman) {
        model.effects[id].iter().for_each(|effect| writers[effect.var.index()].push(id));
    }
    let mut causes = vec![Vec::new(); model.vars.len()];
    model.reactions.iter().for_each(|it| causes[it.var.index()] = model.reads(it));
    let (clearing, list) = Default::default();
    let mut lister = Lister { model, network, writers, causes, clearing, list };
    lister.clearing = model.of_kind(Kind::Signal).map(|it| (it, lister.working(it))).collect();

    lister.routes();
    lister.signals();
    lister.movables();
    lister.flanks();
    lister.departures();
    network.approaches.iter().for_each(|it| lister.arrivals(it));
    lister.declared();
    let mut list = lister.list;
    for duty in &mut list {
        duty.before.sort_unstable();
        duty.before.dedup();
        duty.text = words::instruction(model, network, duty);
    }
    list.sort_by_key(|duty| duty.kind);
    list
}

fn duty(kind: DutyKind, element: impl Into<Option<ElementId>>) -> Duty {
    let (before, tracks, ways) = Default::default();
    let (text, element) = (Text::default(), element.into());
    Duty {
        kind,
        text,
        before,
        element,
        tracks,
        destination: None,
        line: None,
        reliance: None,
        ways,
    }
}

impl Lister<'_> {
    /// The signalman's moves that can change one of these variables, also by way of relays.
    fn moves_behind(&self, mut vars: Vec<VarId>) -> Vec<MoveId> {
        let (mut met, mut moves) = (BTreeSet::new(), Vec::<MoveId>::new());
        while let Some(var) = vars.pop() {
            if met.insert(var) {
                moves.extend(&self.writers[var.index()]);
                vars.extend(&self.causes[var.index()]);
            }
        }
        moves.retain(|id| !matches!(self.model[*id].verb, Verb::Seal | Verb::Unseal));
        moves
    }

    /// The moves that can work a signal.
    fn working(&self, signal: ElementId) -> Vec<MoveId> {
        let model = self.model;
        let reaction = model.var(signal, Facet::Position).and_then(|it| model.reaction_of(it));
        let unworked = reaction.iter().flat_map(|it| &it.cases).filter(|it| it.1 == Value::Idle);
        let all = self.moves_behind(unworked.flat_map(|it| model.vars_in(it.0)).collect());
        let is_forward = |id: &&MoveId| !matches!(model[**id].verb, Verb::Restore | Verb::Release);
        let forward: Vec<MoveId> = all.iter().filter(is_forward).copied().collect();
        if forward.is_empty() { all } else { forward }
    }

    fn moving(&self, element: ElementId) -> Vec<MoveId> {
        let commands = self.model.commands[element].iter();
        self.moves_behind(commands.flat_map(|it| self.model.vars_in(it.1)).collect())
    }

    fn clearing_any(&self, ways: &[usize]) -> Vec<MoveId> {
        let signals: BTreeSet<ElementId> =
            ways.iter().map(|it| self.network.ways[*it].signal()).collect();
        signals.iter().flat_map(|signal| &self.clearing[signal]).copied().collect()
    }

    fn reliance_at(&self, place: usize) -> Option<usize> {
        let (place, watched) = (&self.network.places[place], &self.network.watched);
        let of_section = place.sections.iter().find_map(|it| watched.of_element(*it));
        of_section.or(watched.of_track(place.track))
    }

    /// One duty for each signal and track that it leads to.
    fn routes(&mut self) {
        let network = self.network;
        // For each place, the tracks from which a train can be on its way to it unseen.
        let mut feeders = vec![BTreeSet::new(); network.places.len()];
        for way in &network.ways {
            let mut last_unseen = None;
            for (visit, is_seen) in way.visits.iter().zip(network.head_is_seen(&way.visits)) {
                last_unseen = if is_seen { last_unseen } else { Some(visit.place) };
                feeders[visit.place].extend(last_unseen);
            }
        }
        let mut found: BTreeMap<(ElementId, usize), Duty> = BTreeMap::new();
        for (index, way) in network.ways.iter().enumerate() {
            if way.clear == Expr::FALSE {
                continue;
            }
            let places = way.visits.iter().map(|it| network.counterpart(it.place));
            let places = places.filter(|it| {
                matches!(network.places[*it].kind, PlaceKind::Rail | PlaceKind::Diamond(_))
            });
            let mut unseen: Vec<usize> =
                places.clone().filter(|it| !network.places[*it].is_seen).collect();
            if unseen.is_empty() {
                unseen.extend(places.flat_map(|it| &feeders[it]));
            }
            if unseen.is_empty() {
                continue;
            }
            let entry = found.entry((way.signal(), way.route.last_track()));
            let it = entry.or_insert_with(|| duty(DutyKind::RouteClear, way.signal()));
            it.ways.push(index);
            it.destination = Some(way.route.last_track());
            for place in unseen {
                let track = network.places[place].track;
                it.tracks.extend((!it.tracks.contains(&track)).then_some(track));
                it.reliance = it.reliance.or(self.reliance_at(place));
            }
        }
        for mut it in found.into_values() {
            it.before = self.clearing_any(&it.ways);
            self.list.push(it);
        }
    }

    fn signals(&mut self) {
        let (model, network) = (self.model, self.network);
        let mut by_signal: BTreeMap<ElementId, Vec<usize>> = BTreeMap::new();
        for (index, way) in network.ways.iter().enumerate() {
            by_signal.entry(way.signal()).or_default().push(index);
        }
        let never = Expr::FALSE;
        for (signal, ways) in by_signal {
            let is_on_sight = |it: &usize| network.ways[*it].on_sight != never;
            let opposed: Vec<usize> = ways
                .iter()
                .copied()
                .filter(is_on_sight)
                .filter(|it| self.is_opposed(*it))
                .collect();
            if !opposed.is_empty() {
                let before = self.clearing_any(&opposed);
                self.list.push(Duty {
                    before,
                    ways: opposed,
                    ..duty(DutyKind::NoneOpposing, signal)
                });
            }
            let Some(main) = ways.iter().map(|it| &network.ways[*it]).find(|it| it.clear != never)
            else {
                continue;
            };
            let first = main.visits[0].place;
            if !network.places[first].is_seen || network.watched.has(signal) {
                let reliance = network.watched.of_element(signal).or(self.reliance_at(first));
                let ways = ways.into_iter().filter(|it| network.ways[*it].kind == WayKind::Main);
                self.list.push(Duty {
                    reliance,
                    ways: ways.collect(),
                    ..duty(DutyKind::PutBack, signal)
                });
            }
        }
        let shunting = model.of_kind(Kind::Signal).filter(|it| model[*it].role == Role::Shunt);
        for signal in shunting.filter(|it| network.watched.has(*it)) {
            let (reliance, before) =
                (network.watched.of_element(signal), self.clearing[&signal].clone());
            self.list.push(Duty { reliance, before, ..duty(DutyKind::LeadByHand, signal) });
        }
    }

    /// Whether another train can run into this way, other than ahead of its own.
    fn is_opposed(&self, index: usize) -> bool {
        let way = &self.network.ways[index];
        let others = self.network.ways_meeting(&way.visits);
        others.iter().any(|other| !self.network.ways[*other].leads_along(way))
    }

    /// Points, derailers, bridges and crossings.
    fn movables(&mut self) {
        let (model, network) = (self.model, self.network);
        let mut is_unseen: Vec<bool> = network.places.iter().map(|it| !it.is_seen).collect();
        for way in &network.ways {
            let first_unseen = network.head_is_seen(&way.visits).iter().position(|it| !it);
            let beyond = &way.visits[first_unseen.unwrap_or(way.visits.len())..];
            beyond.iter().for_each(|visit| is_unseen[visit.place] = true);
        }
        network
            .approaches
            .iter()
            .flat_map(|it| &it.visits)
            .for_each(|it| is_unseen[it.place] = true);
        let mut found: BTreeMap<ElementId, Duty> = BTreeMap::new();
        for (id, place) in network.places.iter().enumerate() {
            let (PlaceKind::Points(element) | PlaceKind::Obstacle(element, _)) = place.kind else {
                continue;
            };
            let is_crossing = model[element].kind == Kind::Crossing;
            let kind = if is_crossing { DutyKind::KeepClosed } else { DutyKind::KeepStill };
            let it = found.entry(element).or_insert_with(|| duty(kind, element));
            it.ways.extend(&network.ways_over[id]);
            it.tracks.extend(is_unseen[id].then_some(place.track));
            it.reliance = it.reliance.or(self.reliance_at(id));
        }
        for (element, mut it) in found.into_iter().filter(|(_, it)| !it.tracks.is_empty()) {
            it.reliance = network.watched.of_element(element).or(it.reliance);
            it.before = self.moving(element);
            it.before.retain(|id| model[*id].verb != Verb::Close);
            if network.watched.has(element) {
                it.before.extend(self.clearing_any(&it.ways));
            }
            if model[element].kind == Kind::Points {
                it.tracks.clear();
            }
            self.list.push(it);
        }
    }

    fn flanks(&mut self) {
        let network = self.network;
        if self.model.plan.reliances.iter().all(|it| it.watches.is_empty()) {
            return;
        }
        let mut found: BTreeMap<ElementId, Vec<(usize, Value)>> = BTreeMap::new();
        for (index, way) in network.ways.iter().enumerate().filter(|it| it.1.kind == WayKind::Main)
        {
            for guard in network.flank_guards(self.model, way) {
                if network.watched.has(guard.element) {
                    found.entry(guard.element).or_default().push((index, guard.state));
                }
            }
        }
        for (element, uses) in found {
            // Nobody can lay points both ways for two routes that are set side by side.
            let is_keepable = |(way, state): &&(usize, Value)| {
                let meeting = network.ways_meeting(&network.ways[*way].visits);
                uses.iter().all(|(other, theirs)| theirs == state || meeting.contains(other))
            };
            let ways: Vec<usize> = uses.iter().filter(is_keepable).map(|(way, _)| *way).collect();
            if ways.is_empty() {
                continue;
            }
            let before = [self.moving(element), self.clearing_any(&ways)].concat();
            let reliance = network.watched.of_element(element);
            self.list.push(Duty { before, ways, reliance, ..duty(DutyKind::Flank, element) });
        }
    }

    fn departures(&mut self) {
        let (model, network) = (self.model, self.network);
        let mut found: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
        for (index, way) in network.ways.iter().enumerate() {
            let last = way.route.stretches[way.route.stretches.len() - 1];
            if let Feature::Line(line, neighbour) =
                &model.plan.tracks[last.track].marks[last.to].feature
                && (way.kind != WayKind::Main
                    || !neighbour.is_some_and(|it| neighbour_can(model, it, Verb::Grant)))
            {
                found.entry(line).or_default().insert(index);
            }
        }
        for approach in network.approaches.iter().filter(|it| it.block.is_none()) {
            let against = network.ways_against(approach);
            if !against.is_empty() {
                found.entry(&approach.line).or_default().extend(against);
            }
        }
        for (line, ways) in found {
            let ways = Vec::from_iter(ways);
            let (before, reliance) = (self.clearing_any(&ways), network.watched.of_line(line));
            let line = Some(line.to_owned());
            self.list.push(Duty {
                before,
                ways,
                line,
                reliance,
                ..duty(DutyKind::LineClear, None)
            });
        }
    }

    fn arrivals(&mut self, approach: &Approach) {
        let (model, network) = (self.model, self.network);
        let kind = if approach.home.is_some() { DutyKind::Accept } else { DutyKind::LeadByHand };
        let inbound = approach.block.and_then(|it| model.var(it, Facet::Inbound));
        self.list.push(Duty {
            before: inbound.map_or(Vec::new(), |it| self.writers[it.index()].clone()),
            tracks: vec![network.places[approach.visits[0].place].track],
            line: Some(approach.line.clone()),
            ways: network.ways_against(approach),
            ..duty(kind, approach.home)
        });
    }

    fn declared(&mut self) {
        let (model, network) = (self.model, self.network);
        for button in model.of_kind(Kind::Button).filter(|it| network.watched.has(*it)) {
            let frees = |it: &&Holding| it.until.iter().any(|it| it.0 == button);
            let held = model.plan.holdings.iter().filter(frees).flat_map(|it| &it.routes);
            let signals: BTreeSet<ElementId> =
                held.map(|it| model.plan.routes[*it].signal).collect();
            let is_freed = |way: &Way| signals.is_empty() || signals.contains(&way.signal());
            let ways = (0..network.ways.len()).filter(|it| is_freed(&network.ways[*it])).collect();
            let before = [Verb::Press, Verb::Hold].map(|verb| model.move_of(button, verb));
            let (before, reliance) =
                (before.into_iter().flatten().collect(), network.watched.of_element(button));
            self.list.push(Duty { before, ways, reliance, ..duty(DutyKind::Release, button) });
        }
        for (index, reliance) in model.plan.reliances.iter().enumerate() {
            let moves: BTreeSet<MoveId> = reliance.never.iter().map(|it| it.0).collect();
            for id in moves {
                // Holding a button starts as pressing it does.
                let hold = model.move_of(model[id].element, Verb::Hold);
                let before = hold.filter(|_| model[id].verb == Verb::Press).into_iter().chain([id]);
                let it = duty(DutyKind::Never, model[id].element);
                self.list.push(Duty { before: before.collect(), reliance: Some(index), ..it });
            }
        }
    }
}
