//! A running station.

use std::{sync::Arc, time::Duration};

use crate::{
    ElementId, Expr, ExprId, Facet, Kind, Model, MoveId, Showing, Value, ValueSet, VarId,
    settle::State,
};

/// A move that was not made. [`Interlocking::why_held`] gives the causes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused;

/// The state of one station, and the only way to change it.
///
/// Time is a [`Duration`] since any moment that the caller likes. The caller:
///
/// 1. calls [`handle_timeout`](Self::handle_timeout) until it gives `None`, whenever
///    [`next_deadline`](Self::next_deadline) has come;
/// 2. gives it inputs with [`handle_move`](Self::handle_move);
/// 3. after each of those that did something, reads [`changes`](Self::changes) and
///    [`notices`](Self::notices), which last until the next input.
#[derive(Clone, Debug)]
pub struct Interlocking {
    pub(crate) model: Arc<Model>,
    pub(crate) state: State,
    /// For each timer of the model.
    pub(crate) deadlines: Vec<Option<Duration>>,
    pub(crate) came_to_rest: bool,
}

/// The stages in which a signal is off.
pub(crate) const OFF: [Value; 2] = [Value::Clear, Value::OnSight];

impl Interlocking {
    /// A station in its normal state.
    pub fn new(model: Arc<Model>, now: Duration) -> Self {
        let running = |var: VarId| model[var].normal == Value::Running;
        let timers = model.timers.iter();
        let deadlines = timers.map(|it| running(it.var).then(|| now + it.duration)).collect();
        Self { state: State::normal(&model), deadlines, came_to_rest: true, model }
    }

    /// The model that it runs.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The value of every variable.
    pub fn values(&self) -> &[Value] {
        &self.state.values
    }

    /// The value of one variable.
    pub fn value(&self, var: VarId) -> Value {
        self.state.values[var.index()]
    }

    /// The value of one variable of an element, if it has that variable.
    pub fn facet(&self, element: ElementId, facet: Facet) -> Option<Value> {
        self.model.var(element, facet).map(|var| self.value(var))
    }

    /// Whether an expression holds now.
    pub fn holds(&self, expr: &Expr) -> bool {
        expr.holds(&self.state.values)
    }

    /// Whether an expression that the model has stored holds now.
    #[inline]
    pub fn meets(&self, expr: ExprId) -> bool {
        self.model.exprs.holds(expr, &self.state.values)
    }

    /// Whether an element is in a named state.
    pub fn is(&self, element: ElementId, value: Value) -> bool {
        self.model.states[element].iter().any(|it| it.value == value && self.meets(it.holds))
    }

    /// The states that an element shows, the main one first.
    pub fn shown(&self, element: ElementId) -> impl Iterator<Item = Value> {
        let states = self.model.states[element].iter();
        states.filter(|it| it.showing == Showing::Shown && self.meets(it.holds)).map(|it| it.value)
    }

    /// What the field is told to do with an element.
    pub fn command(&self, element: ElementId) -> Option<Value> {
        let mut commands = self.model.commands[element].iter();
        commands.find(|(_, holds)| self.meets(*holds)).map(|(value, _)| *value)
    }

    /// Whether a move would be accepted.
    pub fn is_free(&self, id: MoveId) -> bool {
        self.model.guards[id].iter().all(|guard| self.meets(guard.holds))
    }

    /// The variables that are not as at the start. Bell calls, and who drives the field, do not
    /// count.
    pub fn off_normal(&self) -> impl Iterator<Item = VarId> {
        VarId::all(&self.model).filter(|var| {
            let counts = !matches!(
                self.model[*var].facet,
                Facet::Control | Facet::Asking | Facet::Asked | Facet::Reported
            );
            counts && self.value(*var) != self.model[*var].normal
        })
    }

    /// Makes a move whole, or refuses it and changes nothing.
    pub fn handle_move(&mut self, id: MoveId, now: Duration) -> Result<(), Refused> {
        if !self.is_free(id) {
            return Err(Refused);
        }
        self.state.journal.clear();
        self.came_to_rest = self.state.apply(&self.model, &self.model.effects[id]);
        if !self.model.after[id].is_empty() {
            self.came_to_rest &= self.state.apply(&self.model, &self.model.after[id]);
        }
        if !self.came_to_rest {
            self.replace_signals(|_| true);
        }
        self.start_timers(now);
        Ok(())
    }

    /// When the first running timer ends.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.deadlines.iter().flatten().min().copied()
    }

    /// When the timer with this variable ends, if it is running.
    pub fn deadline(&self, var: VarId) -> Option<Duration> {
        self.deadlines[self.model.wiring.timer_of_var[var.index()]? as usize]
    }

    /// Ends the first timer that is due, and gives the move that did so.
    pub fn handle_timeout(&mut self, now: Duration) -> Option<MoveId> {
        let deadline = self.next_deadline().filter(|deadline| *deadline <= now)?;
        let timer = self.deadlines.iter().position(|each| *each == Some(deadline))?;
        self.deadlines[timer] = None;
        let expiry = self.model.timers[timer].expiry;
        // A timer that this one starts counts from the deadline, so that lateness never adds up.
        self.handle_move(expiry, deadline).ok().map(|()| expiry)
    }

    /// Each change that the last input made, in order, with the value before it.
    pub fn changes(&self) -> &[(VarId, Value)] {
        &self.state.journal
    }

    /// The elements that the last input may have changed.
    pub fn changed_elements(&self) -> Vec<ElementId> {
        let showing = self.changes().iter().flat_map(|(var, _)| self.model.elements_showing(*var));
        let mut elements: Vec<ElementId> = showing.copied().collect();
        elements.sort_unstable();
        elements.dedup();
        elements
    }

    /// The values as they were before the last input.
    pub(crate) fn values_before(&self) -> Vec<Value> {
        let mut values = self.state.values.clone();
        self.changes().iter().rev().for_each(|(var, old)| values[var.index()] = *old);
        values
    }

    /// Puts the chosen signals to stop until they are worked again, if they are worked now.
    pub(crate) fn replace_signals(&mut self, chosen: impl Fn(VarId) -> bool) {
        let worked = ValueSet::from([Value::Waiting, Value::Clear, Value::OnSight]);
        let model = Arc::clone(&self.model);
        let signals = model.of_kind(Kind::Signal);
        let stages: Vec<VarId> = signals.filter_map(|it| model.var(it, Facet::Position)).collect();
        // One signal going to stop can work another, so go on until none is left.
        for _ in 0..=stages.len() {
            let is_due = |stage: &&VarId| worked.contains(self.value(**stage)) && chosen(**stage);
            let due: Vec<VarId> = stages.iter().filter(is_due).copied().collect();
            if due.is_empty() {
                return;
            }
            due.iter().for_each(|stage| self.state.set(&model, *stage, Value::Replaced));
            self.state.settle(&model);
        }
    }

    pub(crate) fn start_timers(&mut self, now: Duration) {
        for (var, _) in &self.state.journal {
            if let Some(timer) = self.model.wiring.timer_of_var[var.index()] {
                let is_running = self.state.values[var.index()] == Value::Running;
                let duration = self.model.timers[timer as usize].duration;
                self.deadlines[timer as usize] = is_running.then(|| now + duration);
            }
        }
    }
}
