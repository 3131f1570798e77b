//! Signals: worked, proved, and once put back, at stop until they are worked again.

use seinhuis_input::text;
use seinhuis_interlocking::{
    ElementId, Expr, Facet, Kind, Reaction, Role, Showing, Value, plan::Route, track::Derailer,
};

use super::Compiler;
use crate::file::{self, SignalSort};

const OFF: [Value; 2] = [Value::Clear, Value::OnSight];

impl Compiler<'_> {
    pub(super) fn build_signal(&mut self, id: ElementId, signal: &file::Signal) {
        let (role, at_rest) = match signal.sort.unwrap_or(SignalSort::Main) {
            SignalSort::Main => (Role::Main, Value::Stop),
            SignalSort::Distant => (Role::Distant, Value::Caution),
            SignalSort::Shunt => (Role::Shunt, Value::Stop),
        };
        self.model[id].role = role;
        match &signal.overlap {
            Some(it) if role == Role::Main && (1.0..=2000.0).contains(&it.value) => {
                self.model.overlaps.push((id, it.value))
            }
            Some(it) => {
                let message = text!(
                    "only a main signal has an overlap, of 1 to 2000 metres",
                    "alleen een hoofdsein heeft een doorschietlengte, van 1 tot 2000 meter"
                );
                self.error(&it.span, message, None);
            }
            None => {}
        }
        let stages = [
            Value::Idle,
            Value::Waiting,
            Value::Replaced,
            Value::Clear,
            Value::OnSight,
            Value::Stop,
        ];
        let stage = self.var(id, Facet::Position, &stages);
        let mut aspects =
            vec![(at_rest, !Expr::is(stage, OFF)), (Value::Clear, Expr::is(stage, Value::Clear))];
        if !signal.on_sight.is_empty() {
            aspects.push((Value::OnSight, Expr::is(stage, Value::OnSight)));
        }
        aspects.iter().for_each(|(aspect, holds)| self.state(id, *aspect, holds.clone()));
        self.command(id, &aspects);
        self.named_state(id, Value::Off, Expr::is(stage, OFF), Showing::Summary);
        self.named_state(id, Value::Replaced, Expr::is(stage, Value::Replaced), Showing::Summary);
        self.add_detection(id, &[Value::Working], Value::Working);
    }

    pub(super) fn connect_signal(&mut self, id: ElementId, signal: &file::Signal) {
        let worked = self.worked(id, signal);
        let proof = Expr::all(self.conditions(id, &signal.proves)) & self.own_proof(id);
        let (replaced, on_sight) =
            (self.any_of(id, &signal.replaced_by), self.any_of(id, &signal.on_sight));
        let stage = self.main_var(id);
        let rests_alone =
            [&worked, &proof, &replaced, &on_sight].iter().all(|it| !it.vars().contains(&stage));

        let (is_off, may_clear) =
            (Expr::is(stage, OFF), Expr::is(stage, [Value::Idle, Value::Waiting]));
        let cases = vec![
            (!worked, Value::Idle),
            (is_off.clone() & (replaced | !proof.clone()), Value::Replaced),
            (may_clear.clone() & proof.clone() & on_sight.clone(), Value::OnSight),
            (may_clear & proof, Value::Clear),
            (is_off & on_sight, Value::OnSight),
            (Expr::is(stage, Value::Idle), Value::Waiting),
        ];
        let cases = self.possible(cases);
        self.model.reactions.push(Reaction { var: stage, cases, rests_alone });
    }

    fn worked(&mut self, id: ElementId, signal: &file::Signal) -> Expr {
        let levers = self.signal_levers(id);
        if levers.is_empty() && signal.when.is_empty() {
            let message = text!("nothing works {it}", "niets bedient {it}", it = self.title(id));
            let help = text!(
                "name it in the `works` of a lever, or give it `when`",
                "noem het in `works` van een handel, of geef het `when`"
            );
            // That a box cannot be derived has been reported, and says it all.
            if self.file.post.values().all(|post| post.derive.is_none()) {
                self.warn(&self.span(id), message, help);
            }
            return Expr::FALSE;
        }
        let by_lever = if levers.is_empty() { Expr::TRUE } else { Expr::any(levers) };
        by_lever & if signal.when.is_empty() { Expr::TRUE } else { self.any_of(id, &signal.when) }
    }

    /// What every signal proves without being told: that the field it relies on can be trusted.
    /// Whether the route is the right one is left to the locking.
    fn own_proof(&self, id: ElementId) -> Expr {
        let model = &self.model;
        let is_working = self.is_known(id);
        let routes: Vec<&Route> =
            model.plan.routes.iter().filter(|route| route.signal == id).collect();
        match model[id].role {
            Role::Distant => {
                let mains = model.plan.announces.iter().filter(|(distant, _)| *distant == id);
                is_working & Expr::any(mains.map(|(_, main)| model.state(*main, Value::Off)))
            }
            Role::Main if routes.is_empty() => {
                let field = [Kind::Points, Kind::Derailer, Kind::Section]
                    .into_iter()
                    .flat_map(|it| model.of_kind(it));
                let field = field.chain(model.plan.interlocked.iter().copied());
                is_working & Expr::all(field.map(|each| self.is_known(each)))
            }
            _ => is_working & Expr::all(routes.into_iter().map(|route| self.route_proof(route))),
        }
    }

    fn route_proof(&self, route: &Route) -> Expr {
        let model = &self.model;
        let facing = route.points.iter().filter(|(.., is_facing)| *is_facing);
        let is_taken = Expr::all(facing.map(|(points, lie, _)| model.commanded(*points, *lie)));
        let points = route.points.iter().map(|(points, ..)| model.state(*points, Value::Detected));
        let is_passed = |it: &&Derailer| {
            let mut on_track = route.stretches.iter().filter(|stretch| stretch.track == it.track);
            on_track.any(|on| (on.from.min(on.to)..on.from.max(on.to)).contains(&it.mark))
        };
        let derailers = model.derailers.iter().filter(is_passed);
        let points = points.chain(derailers.map(|it| model.state(it.element, Value::Detected)));
        let passed = route.passes.iter().map(|each| match model[*each].kind {
            Kind::Section => self.is_known(*each),
            _ if model.plan.interlocked.contains(each) => model.state(*each, Value::Detected),
            _ => Expr::TRUE,
        });
        Expr::when(is_taken, Expr::all(points.chain(passed)))
    }

    fn is_known(&self, id: ElementId) -> Expr {
        self.model.var(id, Facet::Detection).map_or(Expr::TRUE, |it| !Expr::is(it, Value::Unknown))
    }
}
