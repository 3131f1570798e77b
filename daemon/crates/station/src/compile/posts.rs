//! What concerns a post as a whole: its bells to other posts, and being closed.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, Condition, Demand, Effect, ElementId, Expr, Facet, Kind, MoveId, PostId, Role, Rule,
    Value, Verb, Why,
};

use super::{Compiler, Table};
use crate::{
    file::{self, Line},
    phrase::{Moment, read_line},
};

const RINGING: [Value; 2] = [Value::Ringing, Value::Announced];

impl Compiler<'_> {
    /// A bell that the other post rings, and that rings until it is answered.
    pub(super) fn build_calling_bell(&mut self, id: ElementId) {
        let var = self.var(id, Facet::Position, &[Value::Silent, Value::Ringing, Value::Announced]);
        self.state(id, Value::Silent, Expr::is(var, Value::Silent));
        self.state(id, Value::Announced, Expr::is(var, Value::Announced));
        self.state(id, Value::Ringing, Expr::is(var, RINGING));
        for verb in [Verb::Call, Verb::Announce] {
            self.add_move(id, verb, Actor::Signalman, Vec::new());
        }
        self.shift(Verb::Answer, Actor::Signalman, var, &RINGING, Value::Silent);
        self.model[id].position = Some(var);
    }

    pub(super) fn connect_calling_bell(&mut self, id: ElementId, bell: &file::Bell, calls: &Line) {
        if let Some(line) = bell.when.first() {
            let message = text!(
                "only the post that this bell calls can ring it",
                "alleen de post die deze schel wekt kan haar laten luiden"
            );
            let help = text!("give `when` a bell of its own", "geef `when` een eigen schel");
            self.error(&line.span, message, help);
        }
        let Some(other) = self.other_bell(id, calls) else { return };
        self.model.works.push(id, other);
        let var = self.main_var(other);
        let [call, announce] = [Verb::Call, Verb::Announce]
            .map(|verb| self.model.move_of(id, verb).expect("an earlier pass added it"));
        // A call must not wipe out an announcement that has yet to be answered.
        self.effect(call, var, Value::Ringing, &Expr::is(var, Value::Silent));
        self.model.effects.push(announce, Effect::set(var, Value::Announced));
    }

    /// The bell at the other end of the wire.
    fn other_bell(&mut self, id: ElementId, calls: &Line) -> Option<ElementId> {
        let (home, name) = (self.model[id].post?, calls.trim());
        let Some(post) = self.model.post_named(name).filter(|post| *post != home) else {
            let message =
                text!("there is no other post `{name}`", "er is geen andere post `{name}`");
            let others = PostId::all(&self.model).filter(|post| *post != home);
            let others: Vec<&String> = others.map(|post| &self.model[post].name).collect();
            self.error(&calls.span, message, self.diagnostics.suggest(name, &others));
            return None;
        };
        let (from, to) = (&self.model[home].name, &self.model[post].name);
        if self.bell_between(home, post) != Some(id) {
            let message = text!(
                "post {from} has a bell that calls post {to} already",
                "post {from} heeft al een schel die post {to} wekt"
            );
            self.error(&calls.span, message, None);
            return None;
        }
        let other = self.bell_between(post, home);
        if other.is_none() {
            let message = text!(
                "post {to} has no bell that calls post {from}",
                "post {to} heeft geen schel die post {from} wekt"
            );
            let help = text!(
                "add `[post.{to}.bell.{from}]` with `calls = \"{from}\"`",
                "voeg `[post.{to}.bell.{from}]` toe, met `calls = \"{from}\"`"
            );
            self.error(&calls.span, message, help);
        }
        other
    }

    fn bell_between(&self, from: PostId, to: PostId) -> Option<ElementId> {
        self.model.of_kind(Kind::Bell).find(|id| {
            let Table::Bell(file::Bell { calls: Some(calls), .. }) = self.tables[id.index()] else {
                return false;
            };
            self.model[*id].post == Some(from) && self.model.post_named(calls.trim()) == Some(to)
        })
    }

    /// This comes after all moves have been added.
    pub(super) fn close_posts(&mut self) {
        for (name, table) in &self.file.post {
            let Some(post) = self.model.post_named(name) else { continue };
            table.closed.iter().for_each(|line| self.close_post(post, line));
        }
    }

    fn close_post(&mut self, post: PostId, line: &Line) {
        let read = read_line(&self.model, Some(post), line, self.diagnostics, |it| {
            it.condition(Moment::AtRest)
        });
        let Some(condition) = read else { return };
        // What closes the post must be able to open it again.
        let named = elements_in(&condition);
        let in_post = ElementId::all(&self.model).find(|id| self.model[*id].post == Some(post));
        let Some(element) = named.first().copied().or(in_post) else { return };
        let name = &self.model[post].name;
        let because = text!(
            "While post {name} is closed, nothing in it can be worked.",
            "Zolang post {name} gesloten is, kan er niets bediend worden."
        );
        let rule = Rule { because: Some(because), ..self.plain_rule(element, Demand::BuiltIn) };
        let Some(rule) = self.add_rule(rule, &line.span) else { return };
        let is_open = !condition.expr(&self.model);
        for id in MoveId::all(&self.model) {
            let input = &self.model[id];
            let is_by_hand = matches!(input.actor, Actor::Signalman | Actor::Reminder);
            // A button must always be able to come up, but a switch stays where it was left.
            let springs_back =
                input.verb == Verb::Release && self.model[input.element].role != Role::Switch;
            let is_inside = self.model[input.element].post == Some(post);
            if is_by_hand && is_inside && !springs_back && !named.contains(&input.element) {
                self.guard(id, is_open.clone(), Why::Rule(rule));
            }
        }
    }
}

fn elements_in(condition: &Condition) -> Vec<ElementId> {
    match condition {
        Condition::Is(element, _) => vec![*element],
        Condition::Not(inner) => elements_in(inner),
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().flat_map(elements_in).collect()
        }
    }
}
