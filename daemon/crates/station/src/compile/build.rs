//! The parts from which all apparatus is put together.

use std::time::Duration;

use seinhuis_input::{Fault, read_duration, text};
use seinhuis_interlocking::{
    Actor, Effect, ElementId, Expr, ExprId, Facet, Guard, Move, MoveId, NamedState, Reaction,
    Showing, Timer, Value, Var, VarId, Verb, Why,
};

use super::Compiler;
use crate::{
    file::Line,
    phrase::{Moment, Phrase, read_line, suggest_word},
};

/// Shorter timers that restart each other would keep the daemon busy for nothing.
const MIN_TIMER: Duration = Duration::from_millis(100);

impl Compiler<'_> {
    /// Adds a variable that starts at the first of its values.
    pub(super) fn var(&mut self, element: ElementId, facet: Facet, values: &[Value]) -> VarId {
        let id = VarId::new(self.model.vars.len());
        let domain = values.iter().copied().collect();
        self.model.vars.push(Var { element, facet, domain, normal: values[0] });
        self.model.vars_of.push(element, id);
        id
    }

    /// Adds the main variable, with a state for each value. It starts at `normal`, or at the first.
    pub(super) fn position(
        &mut self,
        id: ElementId,
        values: &[Value],
        normal: &Option<Line>,
    ) -> VarId {
        let var = self.var(id, Facet::Position, values);
        self.model[var].normal = self.choice(normal, values).unwrap_or(values[0]);
        values.iter().for_each(|value| self.state(id, *value, Expr::is(var, *value)));
        var
    }

    /// The main variable of an element that is known to have one.
    pub(super) fn main_var(&self, id: ElementId) -> VarId {
        self.model.var(id, Facet::Position).expect("an earlier pass added it")
    }

    pub(super) fn choice(&mut self, written: &Option<Line>, values: &[Value]) -> Option<Value> {
        let written = written.as_ref()?;
        let found = values.iter().copied().find(|value| value.is_spelled(written.trim()));
        if found.is_none() {
            let word = &written.value;
            let help = suggest_word(word, values.iter().map(|it| it.spellings()));
            self.error(
                &written.span,
                text!("`{word}` is not possible here", "`{word}` kan hier niet"),
                help,
            );
        }
        found
    }

    pub(super) fn state(&mut self, id: ElementId, value: Value, holds: Expr) {
        self.named_state(id, value, holds, Showing::Shown);
    }

    pub(super) fn named_state(
        &mut self,
        id: ElementId,
        value: Value,
        holds: Expr,
        showing: Showing,
    ) {
        let holds = self.model.store(&holds);
        self.model.states.push(id, NamedState { value, holds, showing });
    }

    pub(super) fn add_move(
        &mut self,
        element: ElementId,
        verb: Verb,
        actor: Actor,
        effects: Vec<Effect>,
    ) -> MoveId {
        let id = MoveId::new(self.model.moves.len());
        self.model.moves.push(Move { element, verb, actor });
        *self.model.effects.edit(id) = effects;
        self.model.moves_of.push(element, id);
        id
    }

    /// A copy, so that the model can change while they are gone through.
    pub(super) fn moves_so_far(&self, element: ElementId) -> Vec<MoveId> {
        self.model.moves_of[element].to_vec()
    }

    pub(super) fn guard(&mut self, id: MoveId, holds: Expr, why: Why) {
        let holds = self.model.store(&holds);
        self.model.guards.push(id, Guard { holds, why });
    }

    /// Lets a move set `var` too, if `when` holds before it.
    pub(super) fn effect(&mut self, id: MoveId, var: VarId, value: Value, when: &Expr) {
        let when = self.model.store(when);
        self.model.effects.push(id, Effect { var, value, when });
    }

    /// Sets what the field is told to do with an element.
    pub(super) fn command(&mut self, id: ElementId, commands: &[(Value, Expr)]) {
        let stored = commands.iter().map(|(value, when)| (*value, self.model.store(when)));
        *self.model.commands.edit(id) = stored.collect();
    }

    pub(super) fn commands(&self, id: ElementId) -> Vec<(Value, Expr)> {
        self.model.commands[id].iter().map(|(value, it)| (*value, self.model.expr(*it))).collect()
    }

    /// Adds a move that takes `var` from one of the values in `from` to `to`.
    pub(super) fn shift(
        &mut self,
        verb: Verb,
        actor: Actor,
        var: VarId,
        from: &[Value],
        to: Value,
    ) -> MoveId {
        let id = self.add_move(self.model[var].element, verb, actor, vec![Effect::set(var, to)]);
        self.guard(id, Expr::Is(var, from.iter().copied().collect()), Why::Position);
        id
    }

    /// Adds the two moves between the two values of the main variable.
    pub(super) fn add_move_pair(
        &mut self,
        var: VarId,
        [(there, away), (back, home)]: [(Verb, Value); 2],
    ) {
        self.shift(there, Actor::Signalman, var, &[home], away);
        self.shift(back, Actor::Signalman, var, &[away], home);
        let element = self.model[var].element;
        self.model[element].position = Some(var);
    }

    /// Lets a shield and a collar be hung on an element, and stop its moves so far.
    pub(super) fn add_reminders(&mut self, id: ElementId) {
        let moves = self.moves_so_far(id);
        for (facet, hung, hang, take_off) in [
            (Facet::Shield, Value::Shielded, Verb::Shield, Verb::Unshield),
            (Facet::Collar, Value::Collared, Verb::Collar, Verb::Uncollar),
        ] {
            let var = self.var(id, facet, &[Value::Free, hung]);
            self.state(id, hung, Expr::is(var, hung));
            self.shift(hang, Actor::Reminder, var, &[Value::Free], hung);
            self.shift(take_off, Actor::Reminder, var, &[hung], Value::Free);
            // A button must always be able to come up.
            for each in moves
                .iter()
                .filter(|each| self.model[**each].verb != Verb::Release)
                .copied()
                .collect::<Vec<_>>()
            {
                self.guard(each, Expr::is(var, Value::Free), Why::Reminder);
            }
        }
    }

    pub(super) fn react(&mut self, var: VarId, cases: Vec<(Expr, Value)>) {
        let cases = self.possible(cases);
        if !cases.is_empty() {
            self.model.reactions.push(Reaction { var, cases, rests_alone: false });
        }
    }

    /// Stores the cases of a reaction, but for those that never hold.
    pub(super) fn possible(&mut self, cases: Vec<(Expr, Value)>) -> Vec<(ExprId, Value)> {
        let cases = cases.into_iter().filter(|(case, _)| *case != Expr::FALSE);
        cases.map(|(case, value)| (self.model.store(&case), value)).collect()
    }

    /// The values of a timer's variable. `Passed` lasts only for the move that ends it, so that
    /// everything sees it expire before anything can reset it.
    pub(super) const TIMER_VALUES: [Value; 4] =
        [Value::Idle, Value::Running, Value::Passed, Value::Expired];

    pub(super) fn expired(var: VarId) -> Expr {
        Expr::is(var, [Value::Passed, Value::Expired])
    }

    /// Makes `var` a timer that runs while `runs` holds.
    pub(super) fn time(&mut self, var: VarId, runs: Expr, duration: &Line) {
        let read = read_duration(duration).map_err(|fault| fault.inside(duration));
        let Some(read) = self.diagnostics.check(read) else { return };
        if read < MIN_TIMER {
            let message = text!(
                "a timer must run for at least 100ms",
                "een tijdrelais moet minstens 100ms lopen"
            );
            return self.error(&duration.span, message, None);
        }
        let expiry = self.shift(Verb::Expire, Actor::Clock, var, &[Value::Running], Value::Passed);
        self.model.after.push(expiry, Effect::set(var, Value::Expired));
        self.model.timers.push(Timer { var, duration: read, expiry });
        let stops = !runs.clone() & !Expr::is(var, Value::Passed);
        self.react(
            var,
            vec![(runs & Expr::is(var, Value::Idle), Value::Running), (stops, Value::Idle)],
        );
    }

    /// Reads a whole line as seen from the post of `id`, and notes its fault.
    pub(super) fn read<T>(
        &mut self,
        id: ElementId,
        line: &Line,
        read: impl FnOnce(&mut Phrase<'_, '_>) -> Result<T, Fault>,
    ) -> Option<T> {
        read_line(&self.model, self.model[id].post, line, self.diagnostics, read)
    }

    /// Reads a whole line that belongs to no post, and notes its fault.
    pub(super) fn read_alone<T>(
        &mut self,
        line: &Line,
        read: impl FnOnce(&mut Phrase<'_, '_>) -> Result<T, Fault>,
    ) -> Option<T> {
        read_line(&self.model, None, line, self.diagnostics, read)
    }

    /// The conditions of a list, for use in reactions.
    pub(super) fn conditions(&mut self, id: ElementId, lines: &[Line]) -> Vec<Expr> {
        let read = |it: &mut Phrase<'_, '_>| Ok(it.condition(Moment::Always)?.expr(it.model));
        lines.iter().filter_map(|line| self.read(id, line, read)).collect()
    }

    /// Holds if any condition of the list does.
    pub(super) fn any_of(&mut self, id: ElementId, lines: &[Line]) -> Expr {
        Expr::any(self.conditions(id, lines))
    }
}
