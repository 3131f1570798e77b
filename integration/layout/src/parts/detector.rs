//! Sections and push buttons: active at once, and inactive only after a while.

use std::time::Duration;

use super::{Context, Input};

/// When the power returns, a detector needs a moment to sense a train again.
const POWER_UP: Duration = Duration::from_secs(1);

#[derive(PartialEq)]
pub(crate) struct DetectorPlan {
    pub(crate) inputs: Vec<Input>,
    pub(crate) hold: Duration,
    /// A detector that senses current sees no train on a dead track.
    pub(crate) needs_power: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Detector {
    is_active: Option<bool>,
    quiet_since: Option<Duration>,
    was_blind: bool,
}

impl Detector {
    pub(crate) fn update(
        &mut self,
        plan: &DetectorPlan,
        context: &mut Context<'_>,
    ) -> Option<bool> {
        let is_dead = |input: &Input| context.dead_rails_under(input.link).is_some();
        let is_blind = plan.needs_power && plan.inputs.iter().any(is_dead);
        let reads = |wanted| plan.inputs.iter().any(|it| context.is_active(it) == wanted);
        let is_any_active = reads(Some(true));
        if is_any_active || is_blind || reads(None) {
            (self.is_active, self.quiet_since) = (is_any_active.then_some(true), None);
            self.was_blind = is_blind;
            return self.is_active;
        }
        let hold = if self.was_blind { plan.hold.max(POWER_UP) } else { plan.hold };
        let since = *self.quiet_since.get_or_insert(context.now);
        // A command station that has just died is noticed later than its detectors go quiet.
        let has_live_feeders = |input: &Input| {
            context
                .feeders(input.link)
                .all(|it| it.plan.key == input.link || it.was_heard_after(since))
        };
        let is_confirmed = !plan.needs_power || plan.inputs.iter().all(has_live_feeders);
        if context.has_come(since + hold) && is_confirmed {
            self.is_active = Some(false);
        }
        self.is_active
    }

    pub(crate) fn is_active(&self) -> Option<bool> {
        self.is_active
    }
}
