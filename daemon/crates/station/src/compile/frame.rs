//! Levers, cranks, slides, bolts and keys.

use seinhuis_input::text;
use seinhuis_interlocking::{Actor, ElementId, Expr, Kind, Role, Showing, Value, VarId, Verb};

use super::{Compiler, Table};
use crate::{
    file::{self, Line},
    phrase::{Moment, Phrase},
};

const WORKABLE: &[Kind] =
    &[Kind::Points, Kind::Derailer, Kind::Signal, Kind::Bolt, Kind::Crossing, Kind::Bridge];

/// A lever that works something, the state in which it does, and the line that says so.
#[derive(Clone, Copy)]
pub(super) struct Worker<'a> {
    pub(super) lever: ElementId,
    pub(super) state: Value,
    pub(super) line: &'a Line,
}

fn sides(lever: &file::Lever) -> impl Iterator<Item = (Verb, Value, &file::Side)> {
    let sides = [(Verb::Left, Value::Left, &lever.left), (Verb::Right, Value::Right, &lever.right)];
    sides.into_iter().filter_map(|(verb, state, side)| Some((verb, state, side.as_ref()?)))
}

impl<'a> Compiler<'a> {
    pub(super) fn build_lever(&mut self, id: ElementId, lever: &file::Lever) {
        if sides(lever).next().is_none() {
            let var = self.position(id, &[Value::Normal, Value::Reversed], &lever.normal);
            self.add_move_pair(
                var,
                [(Verb::Reverse, Value::Reversed), (Verb::Restore, Value::Normal)],
            );
        } else {
            let over = [Value::Left, Value::Right];
            let var = self.position(id, &[Value::Normal, Value::Left, Value::Right], &lever.normal);
            self.named_state(id, Value::Reversed, Expr::is(var, over), Showing::Summary);
            self.shift(Verb::Left, Actor::Signalman, var, &[Value::Normal], Value::Left);
            self.shift(Verb::Right, Actor::Signalman, var, &[Value::Normal], Value::Right);
            self.shift(Verb::Restore, Actor::Signalman, var, &over, Value::Normal);
            self.model[id].position = Some(var);
        }
        self.add_reminders(id);
    }

    pub(super) fn link_works(&mut self, id: ElementId, table: Table<'a>) {
        let Table::Lever(lever) = table else { return };
        if !lever.bolts.is_empty() || sides(lever).any(|(.., side)| !side.bolts.is_empty()) {
            self.model[id].role = Role::Bolt;
        }
        let sided = sides(lever).map(|(_, state, side)| (state, &side.works));
        for (state, lines) in [(Value::Reversed, &lever.works)].into_iter().chain(sided) {
            for line in lines.iter() {
                self.link(Worker { lever: id, state, line });
            }
        }
    }

    fn link(&mut self, worker: Worker<'a>) {
        let read = |it: &mut Phrase<'_, '_>| {
            let worked = it.element_of(WORKABLE)?;
            // The proviso of a signal is read later, when all states are known.
            if it.model[worked].kind == Kind::Signal {
                it.skip_rest();
            }
            Ok(worked)
        };
        let Some(worked) = self.read(worker.lever, worker.line, read) else { return };
        let kind = self.model[worked].kind;
        if let Some(first) = self.worker_of(worked).filter(|_| kind != Kind::Signal) {
            let message = text!(
                "{first} works {worked} already",
                "{first} bedient {worked} al",
                first = self.title(first.lever),
                worked = self.title(worked)
            );
            return self.error(&worker.line.span, message, None);
        }
        let role = match (kind, self.model[worker.lever].role) {
            (Kind::Signal, Role::Plain | Role::Points | Role::Bolt | Role::Distant) => {
                self.model[worked].role
            }
            (Kind::Points | Kind::Derailer, Role::Plain | Role::Bolt) => Role::Points,
            (Kind::Bolt, Role::Plain) => Role::Bolt,
            (_, role) => role,
        };
        self.model[worker.lever].role = role;
        if !self.model.works[worker.lever].contains(&worked) {
            self.model.works.push(worker.lever, worked);
        }
        self.workers.entry(worked).or_default().push(worker);
    }

    fn worker_of(&self, id: ElementId) -> Option<Worker<'a>> {
        self.workers.get(&id)?.first().copied()
    }

    /// The variable of the lever that works `id`, and when that lever is over.
    pub(super) fn lever_of(&self, id: ElementId) -> Option<(VarId, Expr)> {
        let Worker { lever, state, .. } = self.worker_of(id)?;
        Some((self.main_var(lever), self.model.state(lever, state)))
    }

    /// When each lever of a signal works it.
    pub(super) fn signal_levers(&mut self, signal: ElementId) -> Vec<Expr> {
        let workers = self.workers.get(&signal).cloned().unwrap_or_default();
        let worked = |Worker { lever, state, line }| {
            let read = |it: &mut Phrase<'_, '_>| {
                it.element()?;
                Ok(it.model.state(lever, state) & it.proviso(Moment::AtRest)?.expr(it.model))
            };
            self.read(lever, line, read).unwrap_or(Expr::FALSE)
        };
        workers.into_iter().map(worked).collect()
    }

    pub(super) fn connect_lever(&mut self, id: ElementId, lever: &file::Lever) {
        let is_two_way = sides(lever).next().is_some();
        let away: &[Verb] = if is_two_way { &[Verb::Left, Verb::Right] } else { &[Verb::Reverse] };
        self.add_bolts(id, Value::Reversed, &lever.bolts);
        self.add_locks(id, Value::Reversed, &lever.locks);
        self.add_needs(id, away, &lever.needs);
        for (verb, state, side) in sides(lever) {
            self.add_bolts(id, state, &side.bolts);
            self.add_locks(id, state, &side.locks);
            self.add_needs(id, &[verb], &side.needs);
        }
        self.add_move_rules(id, Verb::Restore, Value::Normal, &lever.restore);
    }

    pub(super) fn build_bolt(&mut self, id: ElementId, bolt: &file::Bolt) {
        let Some((lever, is_over)) = self.lever_of(id) else {
            let var = self.position(id, &[Value::Unlocked, Value::Locked], &bolt.normal);
            self.add_move_pair(var, [(Verb::Lock, Value::Locked), (Verb::Unlock, Value::Unlocked)]);
            self.model[id].role = Role::Bolt;
            return self.add_reminders(id);
        };
        // `normal` is how it is with its lever normal: some bolts are opened by their lever.
        let normal = self.choice(&bolt.normal, &[Value::Unlocked, Value::Locked]);
        let is_locked = if normal == Some(Value::Locked) { !is_over } else { is_over };
        self.state(id, Value::Unlocked, !is_locked.clone());
        self.state(id, Value::Locked, is_locked);
        self.model[id].position = Some(lever);
    }

    pub(super) fn connect_bolt(&mut self, id: ElementId, bolt: &file::Bolt) {
        self.add_bolts(id, Value::Locked, &bolt.bolts);
        self.add_locks(id, Value::Locked, &bolt.locks);
        self.add_needs(id, &[Verb::Lock], &bolt.needs);
        self.add_move_rules(id, Verb::Unlock, Value::Unlocked, &bolt.unlock);
    }

    pub(super) fn build_key(&mut self, id: ElementId, key: &file::Key) {
        let var = self.position(id, &[Value::In, Value::Out], &key.normal);
        self.add_move_pair(var, [(Verb::Take, Value::Out), (Verb::Return, Value::In)]);
    }

    pub(super) fn connect_key(&mut self, id: ElementId, key: &file::Key) {
        self.add_locks(id, Value::Out, &key.locks);
        self.add_needs(id, &[Verb::Take], &key.needs);
        self.add_move_rules(id, Verb::Return, Value::In, &key.put_back);
    }
}
