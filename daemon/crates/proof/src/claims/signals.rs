//! What must be so while a signal is off: its points, its crossings, and the other signals.

use seinhuis_interlocking::{
    ElementId, Expr, Kind, Role, Value,
    plan::{Feature, Route, RouteEnd, Stretch},
};

use super::{ClaimBuilder, Target, grouped};
use crate::{
    graph::Lit,
    network::{Until, are_compatible},
    report::Property,
    sat::{Budget, Interrupted},
    sentence::sentence,
};

/// A main or shunting signal with its routes, each with when it is set.
type Routed = (ElementId, Vec<(Route, Lit)>);

impl ClaimBuilder<'_> {
    pub(super) fn signals(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let model = self.model;
        let mut routed: Vec<Routed> = Vec::new();
        for signal in model.of_kind(Kind::Signal) {
            let is_off = self.before(&self.off(signal));
            let routes = self.routes_of(signal);
            let passes =
                routes.iter().find(|it| it.intended).map_or(Vec::new(), |it| it.passes.clone());
            let target =
                Target { signal, track: None, expr: self.off(signal), passes, lit: is_off };
            self.claims.targets.push(target);
            match model[signal].role {
                Role::Distant => {
                    self.distant(signal, &routes);
                    continue;
                }
                Role::Main => {
                    self.wrong_routes(signal, &routes);
                    self.points(signal, &routes);
                    self.crossings(signal, &routes);
                }
                _ => {}
            }
            let meant = routes.into_iter().filter(|route| route.intended);
            let meant = meant.map(|route| (route.clone(), self.before(&self.set(&route))));
            routed.push((signal, meant.collect()));
            for other in &routed[..routed.len() - 1] {
                self.conflict(other, &routed[routed.len() - 1]);
                budget.check_size(&self.claims.graph)?;
            }
        }
        self.plan_gaps();
        Ok(())
    }

    fn routes_of(&mut self, signal: ElementId) -> Vec<Route> {
        let (model, plan) = (self.model, &self.model.plan);
        let routes = match model[signal].role {
            Role::Main => {
                self.network.main_routes.iter().filter(|it| it.signal == signal).cloned().collect()
            }
            _ => self.network.routes_from(model, signal, Until::MainSignal).unwrap_or_default(),
        };
        if routes.is_empty() && model[signal].role != Role::Distant && !plan.tracks.is_empty() {
            let text = sentence!(
                model,
                "The track plan does not show where {signal} leads.",
                "Het sporenplan laat niet zien waar {signal} heen leidt.",
                signal = signal,
            );
            let is_main = model[signal].role == Role::Main;
            self.gap(if is_main { Property::Points } else { Property::Conflicts }, &[signal], text);
        }
        routes
    }

    fn plan_gaps(&mut self) {
        let (model, plan) = (self.model, &self.model.plan);
        if plan.tracks.is_empty() {
            let text = sentence!(
                model,
                "There is no track plan to say what is safe.",
                "Er is geen sporenplan dat zegt wat veilig is.",
            );
            return self.gap(Property::Points, &[], text);
        }
        if self.claims.targets.is_empty() {
            let text = sentence!(
                model,
                "There are no signals, so there is nothing to prove.",
                "Er zijn geen seinen, dus er valt niets te bewijzen.",
            );
            self.gap(Property::Clearable, &[], text);
        }
        for barrier in plan.interlocked.iter().copied() {
            let marks = [Feature::Crossing(barrier), Feature::Bridge(barrier)];
            if !plan.marks().any(|(.., mark)| marks.contains(&mark.feature)) {
                let text = sentence!(
                    model,
                    "The track plan does not show where {barrier} lies.",
                    "Het sporenplan laat niet zien waar {barrier} ligt.",
                    barrier = barrier,
                );
                self.gap(Property::Crossings, &[barrier], text);
            }
        }
    }

    fn wrong_routes(&mut self, signal: ElementId, routes: &[Route]) {
        for route in routes.iter().filter(|it| !it.intended || it.end == RouteEnd::Loop) {
            let track = &self.model.plan.tracks[route.last_track()].name;
            let text = sentence!(
                self.model,
                "The points lead to track {track}, where {signal} must not send a train, yet it is off.",
                "De wissels leiden naar spoor {track}, waar {signal} geen trein heen mag sturen, en toch staat het veilig.",
                signal = signal,
            );
            let broken = self.before(&(self.off(signal) & self.taken(route)));
            let facing = route.points.iter().filter(|it| it.2).map(|it| it.0);
            let elements: Vec<ElementId> = [signal].into_iter().chain(facing).collect();
            self.no_state(Property::Points, broken, &elements, text);
        }
    }

    fn points(&mut self, signal: ElementId, routes: &[Route]) {
        let (model, is_off) = (self.model, self.before(&self.off(signal)));
        let mut uses = Vec::new();
        for route in routes.iter().filter(|route| route.intended) {
            let is_taken = self.before(&self.taken(route));
            for (points, lie, _) in &route.points {
                let is_wrong = !self.before(&model.state(*points, *lie));
                let moves = self.ends(&model.commanded(*points, *lie));
                uses.push((*points, [is_wrong, moves].map(|it| self.all([is_taken, it]))));
            }
        }
        for (points, uses) in grouped(uses) {
            let [is_wrong, moves] = [0, 1].map(|which| {
                let on_some_route = self.any(uses.iter().map(|it| it[which]));
                self.all([is_off, on_some_route])
            });
            let text = sentence!(
                model,
                "While {signal} is off, {points} do not lie right for the train.",
                "Terwijl {signal} veilig staat, ligt {points} niet goed voor de trein.",
                signal = signal,
                points = points,
            );
            self.no_state(Property::Points, is_wrong, &[signal, points], text);
            let text = sentence!(
                model,
                "While {signal} is off, {points} can be moved.",
                "Terwijl {signal} veilig staat, kan {points} omgelegd worden.",
                signal = signal,
                points = points,
            );
            self.no_move(Property::Points, moves, &[signal, points], text);
        }
    }

    fn crossings(&mut self, signal: ElementId, routes: &[Route]) {
        let model = self.model;
        for barrier in model.plan.interlocked.iter().copied() {
            let over = routes.iter().filter(|it| it.intended && it.passes.contains(&barrier));
            let is_due =
                self.before(&(self.off(signal) & Expr::any(over.map(|it| self.taken(it)))));
            let is_open = !self.before(&model.state(barrier, Value::Closed));
            let opens = self.ends(&model.commanded(barrier, Value::Closed));
            let [is_open, opens] = [is_open, opens].map(|it| self.all([is_due, it]));
            let text = sentence!(
                model,
                "While {signal} is off, {barrier} is not closed.",
                "Terwijl {signal} veilig staat, is {barrier} niet gesloten.",
                signal = signal,
                barrier = barrier,
            );
            self.no_state(Property::Crossings, is_open, &[signal, barrier], text);
            let text = sentence!(
                model,
                "While {signal} is off, {barrier} can be opened.",
                "Terwijl {signal} veilig staat, kan {barrier} geopend worden.",
                signal = signal,
                barrier = barrier,
            );
            self.no_move(Property::Crossings, opens, &[signal, barrier], text);
        }
    }

    fn conflict(&mut self, (one, routes): &Routed, (other, other_routes): &Routed) {
        let mut clashes = Vec::new();
        for (route, is_set) in routes {
            let clashing = other_routes.iter().filter(|(it, _)| self.can_clash(route, it));
            let clashing: Vec<Lit> = clashing.map(|(_, is_set)| *is_set).collect();
            let other_is_set = self.any(clashing);
            clashes.push(self.all([*is_set, other_is_set]));
        }
        let parts = [self.before(&(self.off(*one) & self.off(*other))), self.any(clashes)];
        let text = sentence!(
            self.model,
            "Both {one} and {other} are off, and their trains could meet.",
            "Zowel {one} als {other} staat veilig, en hun treinen kunnen elkaar raken.",
            one = *one,
            other = *other,
        );
        let broken = self.all(parts);
        self.no_state(Property::Conflicts, broken, &[*one, *other], text);
    }

    /// Whether two routes can be set at once, and must then not both be signalled.
    fn can_clash(&self, one: &Route, other: &Route) -> bool {
        let is_exempt = match [one, other].map(|it| self.model[it.signal].role == Role::Shunt) {
            // Shunting is done on sight.
            [true, true] => true,
            [true, false] => self.stands_along(one.signal, other),
            [false, true] => self.stands_along(other.signal, one),
            [false, false] => false,
        };
        !is_exempt && are_compatible(one, other) && one.conflicts_with(other)
    }

    /// Whether a train on the route passes the signal's face, and so may need it off too.
    fn stands_along(&self, signal: ElementId, route: &Route) -> bool {
        let Some(at) = self.model.plan.signal_heading(signal) else { return false };
        route.stretches.iter().any(|Stretch { track, from, to }| {
            *track == at.track
                && (from < to) == at.forward
                && (*from.min(to)..=*from.max(to)).contains(&at.mark)
        })
    }

    fn distant(&mut self, distant: ElementId, routes: &[Route]) {
        let announces = self.model.plan.announces.iter().filter(|(it, _)| *it == distant);
        let mains: Vec<ElementId> = announces.map(|(_, main)| *main).collect();
        let at_stop = |signals: &[ElementId]| Expr::all(signals.iter().map(|it| !self.off(*it)));
        // Of several main signals, it is the one that the points lead to that counts.
        let misleads = routes.iter().filter_map(|route| match &route.end {
            RouteEnd::Signals(ahead) if ahead.iter().any(|it| mains.contains(it)) => {
                Some(self.taken(route) & at_stop(ahead))
            }
            _ => None,
        });
        let broken = self.off(distant) & (at_stop(&mains) | Expr::any(misleads));
        let text = sentence!(
            self.model,
            "While {distant} is off, the main signal that the train comes to is at stop.",
            "Terwijl {distant} veilig staat, toont het hoofdsein waar de trein komt stop.",
            distant = distant,
        );
        let broken = self.before(&broken);
        self.no_state(Property::Conflicts, broken, &[&[distant], &mains[..]].concat(), text);
    }
}
