//! Declared route holding: once a signal has been off, its points stay until they are freed.

use seinhuis_interlocking::{
    ElementId, Expr, Facet, Kind, Value, Verb,
    plan::{Holding, Route},
};

use super::{ClaimBuilder, grouped};
use crate::{graph::Lit, report::Property, sentence::sentence};

impl ClaimBuilder<'_> {
    pub(super) fn holding(&mut self, holding: &Holding) {
        let held = holding.routes.iter().map(|index| &self.model.plan.routes[*index]);
        let held: Vec<_> = held.map(|it| (it.signal, it.last_track())).collect();
        let routes = self.network.main_routes.iter();
        let routes = routes.filter(|it| held.contains(&(it.signal, it.last_track())));
        for (signal, routes) in grouped(routes.map(|route| (route.signal, route))) {
            self.hold(signal, &routes, &holding.until);
        }
    }

    fn hold(&mut self, signal: ElementId, routes: &[&Route], until: &[(ElementId, Value)]) {
        let model = self.model;
        let releases: Vec<Lit> = routes.iter().map(|route| self.frees(route, until)).collect();
        let frees = self.any(releases);
        // A signal may stay off behind its train. That does not hold the route anew.
        let is_put_back = self.after(&self.facet(signal, Facet::Position, Value::Idle));
        let [_, is_freed] = self.memory(frees, is_put_back);
        let is_set = Expr::any(routes.iter().map(|route| self.set(route)));
        let is_off = self.after(&(self.off(signal) & is_set));
        let holds = self.all([is_off, !is_freed]);
        let [is_held, _] = self.memory(holds, frees);

        let mut movements = Vec::new();
        for route in routes {
            let is_set = self.before(&self.set(route));
            for (points, lie, _) in &route.points {
                let moves = self.ends(&model.commanded(*points, *lie));
                movements.push((*points, self.all([is_set, moves])));
            }
        }
        // Under the signal itself, it is another claim.
        let is_at_stop = !self.before(&self.off(signal));
        for (points, movements) in grouped(movements) {
            let text = sentence!(
                model,
                "After {signal} is put back, {points} can be moved before the route has been freed.",
                "Nadat {signal} is teruggenomen, kan {points} omgelegd worden voordat de rijweg is vrijgemaakt.",
                signal = signal,
                points = points,
            );
            let moves = self.any(movements);
            let broken = self.all([is_held, is_at_stop, !frees, moves]);
            self.no_move(Property::Holding, broken, &[signal, points], text);
        }
    }

    /// That the route is set, and that one of the things happens which may free it.
    fn frees(&mut self, route: &Route, until: &[(ElementId, Value)]) -> Lit {
        let mut events = Vec::new();
        for (element, state) in until.iter().copied() {
            events.push(match (self.model[element].kind, state) {
                (Kind::Timer, _) => self.made(element, Verb::Expire),
                (Kind::Button, _) => self.pressed(element),
                // What runs over a section elsewhere is not this train.
                _ if !route.passes.contains(&element) => Lit::FALSE,
                (_, Value::Occupied) => self.after(&self.model.state(element, state)),
                _ => self.goes_over(element, state),
            });
        }
        let parts = [self.after(&self.set(route)), self.any(events)];
        self.all(parts)
    }

    /// That a section is `entered` or `passed`.
    fn goes_over(&mut self, section: ElementId, event: Value) -> Lit {
        let [vacant, occupied] =
            [Value::Vacant, Value::Occupied].map(|it| self.model.state(section, it));
        let (from, to) = match event {
            Value::Entered => (vacant, occupied),
            _ => (occupied & self.facet(section, Facet::Passage, Value::On), vacant),
        };
        let parts = [self.before(&from), self.after(&to)];
        self.all(parts)
    }
}
