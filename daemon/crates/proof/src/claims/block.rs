//! The lines to the neighbours: one train for each release, and never one from each end.
//!
//! The claims follow what the neighbour does and what the signals show. They never look at a
//! window, so a window that is freed by the back door does not fool them.

use seinhuis_interlocking::{
    BlockSystem, ElementId, Expr, Facet, Kind, Provenance, Role, Value, Verb,
    plan::{Feature, Reliance, Route, RouteEnd},
};

use super::{ClaimBuilder, grouped};
use crate::{graph::Lit, network::neighbour_can, report::Property, sentence::sentence};

impl<'a> ClaimBuilder<'a> {
    pub(super) fn block(&mut self, neighbour: ElementId) {
        let (model, plan) = (self.model, &self.model.plan);
        let Role::Block(system) = model[neighbour].role else { return };
        let is_theirs = |it: &Feature| matches!(it, Feature::Line(_, Some(it)) if *it == neighbour);
        let ends = plan.marks().filter(|(.., mark)| is_theirs(&mark.feature));
        let ends: Vec<(usize, usize)> = ends.map(|(track, mark, _)| (track, mark)).collect();
        if ends.is_empty() {
            let text = sentence!(
                model,
                "The track plan does not show the line to {neighbour}.",
                "Het sporenplan laat de baan naar {neighbour} niet zien.",
                neighbour = neighbour,
            );
            return self.gap(Property::Block, &[neighbour], text);
        }
        let is_single = system == BlockSystem::A || ends.len() == 1;
        let ways_in: Vec<(usize, usize)> =
            ends.into_iter().filter(|end| is_single || self.has_home_signal(*end)).collect();
        if self.can(neighbour, Verb::Grant) {
            self.departures(neighbour);
        }
        if self.can(neighbour, Verb::Dispatch) {
            self.arrivals(neighbour, &ways_in);
            self.both_ends(neighbour, &ways_in, is_single);
        }
    }

    fn can(&self, neighbour: ElementId, verb: Verb) -> bool {
        neighbour_can(self.model, neighbour, verb)
    }

    fn has_home_signal(&self, (track, mark): (usize, usize)) -> bool {
        let mut firsts = self.network.main_routes.iter().map(|route| route.stretches[0]);
        firsts.any(|first| first.track == track && (first.from < first.to) == (mark == 0))
    }

    /// Each signal with one of these routes, and when it is off for one.
    fn sending(&self, is_wanted: impl Fn(&Route) -> bool) -> Vec<(ElementId, Expr)> {
        let routes = self.network.main_routes.iter().filter(|it| it.intended && is_wanted(it));
        let by_signal = grouped(routes.map(|route| (route.signal, self.taken(route)))).into_iter();
        by_signal.map(|(signal, taken)| (signal, self.off(signal) & Expr::any(taken))).collect()
    }

    fn departures(&mut self, neighbour: ElementId) {
        let exits = self.sending(|route| route.end == RouteEnd::Line(Some(neighbour)));
        let clearings: Vec<Lit> = exits.iter().map(|(_, it)| self.ends(&!it.clone())).collect();
        let (grants, any_clears) = (self.made(neighbour, Verb::Grant), self.any(clearings.clone()));
        let [is_unused, _] = self.memory(grants, any_clears);
        let is_given = self.facet(neighbour, Facet::Outbound, Value::Granted);
        for ((signal, sends), clears) in exits.into_iter().zip(clearings) {
            let text = sentence!(
                self.model,
                "While {signal} is off, {neighbour} has not given the line.",
                "Terwijl {signal} veilig staat, heeft {neighbour} de baan niet gegeven.",
                signal = signal,
                neighbour = neighbour,
            );
            let broken = self.before(&(sends & !is_given.clone()));
            self.no_state(Property::Block, broken, &[signal, neighbour], text);
            let text = sentence!(
                self.model,
                "One release from {neighbour} lets {signal} clear for a second train.",
                "Op één ontblokking van {neighbour} komt {signal} veilig voor een tweede trein.",
                signal = signal,
                neighbour = neighbour,
            );
            let was_given = self.before(&is_given);
            let broken = self.all([clears, was_given, !is_unused]);
            self.no_move(Property::Block, broken, &[signal, neighbour], text);
        }
    }

    fn arrivals(&mut self, neighbour: ElementId, ways_in: &[(usize, usize)]) {
        let [idle, expecting, approaching] = [Value::Idle, Value::Expecting, Value::Approaching]
            .map(|value| self.facet(neighbour, Facet::Inbound, value));
        let mut goes = |from: &Expr, to: &Expr| {
            let parts = [self.before(from), self.after(to)];
            self.all(parts)
        };
        let (gives_again, takes_back) = (goes(&approaching, &expecting), goes(&expecting, &idle));
        let reports = goes(&approaching, &idle);
        let text = sentence!(
            self.model,
            "The line is given to {neighbour} again while a train from there is on it.",
            "De baan wordt opnieuw aan {neighbour} gegeven terwijl er een trein van daar op rijdt.",
            neighbour = neighbour,
        );
        self.no_move(Property::Block, gives_again, &[neighbour], text);
        let text = sentence!(
            self.model,
            "The line counts as free while {neighbour} may still send a train.",
            "De baan geldt als vrij terwijl {neighbour} nog een trein mag sturen.",
            neighbour = neighbour,
        );
        self.no_move(Property::Block, takes_back, &[neighbour], text);
        if !self.is_watched(&self.model[neighbour].name) {
            let is_seen = self.train_or_seal(ways_in);
            let [was_seen, _] = self.memory(is_seen, reports);
            let text = sentence!(
                self.model,
                "A train from {neighbour} is reported in although no section has seen it.",
                "Een trein van {neighbour} wordt binnen gemeld terwijl geen sectie hem gezien heeft.",
                neighbour = neighbour,
            );
            let broken = self.all([reports, !was_seen, !is_seen]);
            self.no_move(Property::Block, broken, &[neighbour], text);
        }
    }

    /// That a section on the way in has a train, or that a sealed button stands in for it.
    fn train_or_seal(&mut self, ways_in: &[(usize, usize)]) -> Lit {
        let (model, plan) = (self.model, &self.model.plan);
        let is_way_in = |track: usize| ways_in.iter().any(|(each, _)| *each == track);
        let on_line = plan.marks().filter_map(|(track, _, mark)| match mark.feature {
            Feature::Section(section) if is_way_in(track) => Some(section),
            _ => None,
        });
        let routes = self
            .network
            .main_routes
            .iter()
            .filter(|it| it.stretches.iter().any(|it| is_way_in(it.track)));
        let beyond = routes.flat_map(|route| &route.passes).copied();
        let is_occupied =
            Expr::any(on_line.chain(beyond).map(|it| model.state(it, Value::Occupied)));
        let mut signs = vec![self.after(&is_occupied), self.before(&is_occupied)];
        let sealed = model.of_kind(Kind::Button).filter(|it| model.var(*it, Facet::Seal).is_some());
        for button in sealed {
            signs.extend([self.pressed(button), self.before(&model.state(button, Value::Held))]);
        }
        self.any(signs)
    }

    fn both_ends(&mut self, neighbour: ElementId, ways_in: &[(usize, usize)], is_single: bool) {
        let is_theirs = !self.facet(neighbour, Facet::Inbound, Value::Idle);
        let is_ours = !self.facet(neighbour, Facet::Outbound, Value::Idle);
        if is_single && self.can(neighbour, Verb::Grant) {
            let text = sentence!(
                self.model,
                "The single line to {neighbour} is given in both directions at once.",
                "Het enkelspoor naar {neighbour} is in beide richtingen tegelijk gegeven.",
                neighbour = neighbour,
            );
            let broken = self.before(&(is_theirs.clone() & is_ours));
            self.no_state(Property::Block, broken, &[neighbour], text);
        }
        let goes_against = |route: &Route| {
            route.stretches.last().is_some_and(|last| ways_in.contains(&(last.track, last.to)))
        };
        for (signal, sends) in self.sending(goes_against) {
            let text = sentence!(
                self.model,
                "While {signal} is off, {neighbour} may send a train the other way on the same track.",
                "Terwijl {signal} veilig staat, mag {neighbour} over hetzelfde spoor een tegentrein sturen.",
                signal = signal,
                neighbour = neighbour,
            );
            let broken = self.before(&(sends & is_theirs.clone()));
            self.no_state(Property::Block, broken, &[signal, neighbour], text);
        }
    }

    fn is_watched(&self, line: &str) -> bool {
        self.network.watched.of_line(line).is_some()
    }

    /// Notes each line that signals lead to, and that neither a block nor a declaration covers.
    pub(super) fn unguarded_lines(&mut self) {
        let plan = &self.model.plan;
        let line_of = |route: &'a Route| {
            let last = route.stretches.last()?;
            match &plan.tracks[last.track].marks[last.to].feature {
                Feature::Line(_, Some(it)) if self.can(*it, Verb::Grant) => None,
                Feature::Line(name, _) if !self.is_watched(name) => Some((name, ())),
                _ => None,
            }
        };
        for (name, _) in
            grouped(self.network.main_routes.iter().filter(|it| it.intended).filter_map(line_of))
        {
            self.claims.unguarded.push(Reliance {
                text: sentence!(
                    self.model,
                    "No block guards the line to {name}: the signalman makes sure that it is clear.",
                    "Geen blok bewaakt de baan naar {name}: de bediener zorgt dat die vrij is.",
                ),
                provenance: Provenance::default(),
                never: Vec::new(),
                watches: vec![name.clone()],
            });
        }
    }
}
