//! Taking up a stored state, and what a restart or a reset does to a station.

use std::{sync::Arc, time::Duration};

use crate::{
    Effect, ElementId, Facet, Interlocking, Kind, Model, MoveId, Role, Value, VarId, Verb,
};

impl Facet {
    /// Its name in stored state and in drills. It never changes.
    pub fn word(self) -> &'static str {
        match self {
            Self::Position => "position",
            Self::Shield => "shield",
            Self::Collar => "collar",
            Self::Seal => "seal",
            Self::Motor => "motor",
            Self::Detection => "detection",
            Self::Control => "control",
            Self::Travel => "travel",
            Self::Passage => "passage",
            Self::Event => "event",
            Self::Inbound => "inbound",
            Self::Outbound => "outbound",
            Self::OneTime => "one-time",
            Self::Asking => "asking",
            Self::Asked => "asked",
            Self::Reported => "reported",
        }
    }
}

impl Interlocking {
    /// Gives a variable a value that it once had, without any reaction. A running timer ends at
    /// `deadline`. Unless the values together are a state that this model was in, follow with
    /// [`come_to_rest`](Self::come_to_rest) or [`restart`](Self::restart).
    pub fn put(&mut self, var: VarId, value: Value, deadline: Option<Duration>) {
        self.state.values[var.index()] = value;
        if let Some(timer) = self.model.wiring.timer_of_var[var.index()] {
            self.deadlines[timer as usize] = deadline.filter(|_| value == Value::Running);
        }
    }

    /// Runs every reaction to rest. A running timer that has no deadline starts now.
    pub fn come_to_rest(&mut self, now: Duration) {
        self.state.journal.clear();
        self.came_to_rest = self.state.settle_all(&self.model);
        self.start_timers(now);
        for (timer, deadline) in self.model.timers.iter().zip(&mut self.deadlines) {
            if self.state.values[timer.var.index()] == Value::Running {
                deadline.get_or_insert(now + timer.duration);
            }
        }
    }

    /// What a restart of the daemon does: signals go to stop until they are worked again, whatever
    /// was claimed is lost, and buttons come up. Timers keep their deadlines.
    pub fn restart(&mut self, now: Duration) {
        let model = Arc::clone(&self.model);
        let moves: Vec<MoveId> = ElementId::all(&model)
            .filter_map(|id| match (model[id].kind, self.facet(id, Facet::Control)) {
                (_, Some(Value::Claimed)) => model.move_of(id, Verb::Lose),
                (Kind::Button, _) if model[id].role != Role::Switch => {
                    model.move_of(id, Verb::Release)
                }
                _ => None,
            })
            .filter(|id| self.is_free(*id))
            .collect();
        let effects: Vec<Effect> =
            moves.iter().flat_map(|id| model.effects[*id].to_vec()).collect();
        let after: Vec<Effect> = moves.iter().flat_map(|id| model.after[*id].to_vec()).collect();

        // All at once, so that no reaction sees a signal lose its proof, or another gain it.
        self.state.journal.clear();
        let (by_hand, always): (Vec<VarId>, _) =
            stages(&model).partition(|stage| can_be_worked_again(&model, *stage));
        always.iter().for_each(|stage| self.state.set(&model, *stage, Value::Idle));
        self.hold_at_stop(&by_hand);
        self.state.apply(&model, &effects);
        self.state.apply(&model, &after);
        self.start_timers(now);
        self.come_to_rest(now);
        self.stop_signals(|id| by_hand.iter().any(|stage| model[*stage].element == id), now);
    }

    /// Puts the chosen signals to stop until they are worked again. What that changes is added to
    /// [`changes`](Self::changes).
    pub fn stop_signals(&mut self, chosen: impl Fn(ElementId) -> bool, now: Duration) {
        let model = Arc::clone(&self.model);
        let chosen: Vec<VarId> = stages(&model).filter(|it| chosen(model[*it].element)).collect();
        let earlier = std::mem::take(&mut self.state.journal);
        self.hold_at_stop(&chosen);
        self.state.settle(&model);
        // In a loop of relays, a signal can be let go and worked again before all is at rest.
        self.replace_signals(|stage| chosen.contains(&stage));
        self.start_timers(now);
        self.state.journal.splice(..0, earlier);
    }

    /// The stage `stop` is like `replaced`, but no condition can tell it from a signal at rest, so
    /// no relay takes it for a train. A signal that is not worked leaves it by its own reaction.
    fn hold_at_stop(&mut self, stages: &[VarId]) {
        for stage in stages {
            if self.value(*stage) != Value::Replaced {
                self.state.set(&self.model, *stage, Value::Stop);
            }
        }
    }

    /// This station in its normal state, apart from who drives the field and what they reported.
    /// With `simulate_lost`, what has lost its field client is simulated again.
    pub fn reset(&self, simulate_lost: bool, now: Duration) -> Self {
        let mut normal = Self::new(Arc::clone(&self.model), now);
        for var in VarId::all(&self.model) {
            let stays = match self.facet(self.model[var].element, Facet::Control) {
                Some(Value::Claimed) => true,
                Some(Value::Lost) => !simulate_lost,
                _ => false,
            };
            if stays && matches!(self.model[var].facet, Facet::Control | Facet::Detection) {
                normal.put(var, self.value(var), None);
            }
        }
        // A signal that is off in the normal state has to find its proof afresh.
        stages(&self.model).for_each(|stage| normal.put(stage, Value::Idle, None));
        normal.come_to_rest(now);
        normal
    }
}

fn stages(model: &Model) -> impl Iterator<Item = VarId> {
    model.of_kind(Kind::Signal).filter_map(|signal| model.var(signal, Facet::Position))
}

/// A signal that is always worked would otherwise stay at stop for good.
fn can_be_worked_again(model: &Model, stage: VarId) -> bool {
    model
        .reaction_of(stage)
        .is_some_and(|it| it.cases.iter().any(|(_, value)| *value == Value::Idle))
}
