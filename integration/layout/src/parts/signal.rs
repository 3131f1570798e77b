//! Signals, with their stop sections and brake modules.

use std::{mem, sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_proto::v1::FieldState;

use super::{Context, GRACE, Status};
use crate::driver::{LinkKey, Progress, Task};

#[derive(PartialEq)]
pub(crate) struct SignalPlan {
    /// Each leaves its rest only once those before it have, so a train never moves off at a stop.
    pub(crate) heads: Vec<Head>,
    /// False if all of them are for trains, and none for eyes.
    pub(crate) has_mast: bool,
}

/// Outputs on one link that follow the aspect together.
#[derive(PartialEq)]
pub(crate) struct Head {
    pub(crate) rest: Arc<Task>,
    pub(crate) tasks: Vec<(FieldState, Arc<Task>)>,
    pub(crate) guards: Vec<LinkKey>,
}

/// Why a signal that should be at rest may not be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doubt {
    /// Its stop is on its way, or it has never been reached.
    Unconfirmed,
    /// It cannot be put to stop.
    Stuck,
}

#[derive(Default)]
pub(crate) struct Signal {
    is_working: bool,
    is_at_rest: bool,
    /// It has been off since it was last known to be at rest.
    was_off: bool,
    /// An aspect that failed. That stands until the same aspect succeeds.
    fault: Option<(Arc<Task>, String)>,
    /// Since when it waits for a signal against it, and whether it has given up.
    waiting: Option<(Duration, bool)>,
    pub(crate) doubt: Option<Doubt>,
}

impl Signal {
    /// A new signal takes over from this one, and may be the same on the layout.
    pub(crate) fn successor(&self) -> Self {
        Self { was_off: self.was_off, ..Self::default() }
    }

    /// What can be said of its outputs if they are left now.
    pub(crate) fn parting_doubt(&self) -> Option<Doubt> {
        (!self.is_at_rest).then_some(if self.was_off { Doubt::Stuck } else { Doubt::Unconfirmed })
    }

    /// Whether the layout has taken its stop, and has been told nothing since.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.is_at_rest
    }

    /// `rival` is a signal against it that may show clear. Unless it `may_clear`, it stays at rest.
    pub(crate) fn update(
        &mut self,
        plan: &SignalPlan,
        command: &mut Option<FieldState>,
        rival: Option<&str>,
        may_clear: bool,
        context: &mut Context<'_>,
    ) -> Status {
        let is_asked_off =
            command.is_some_and(|it| !matches!(it, FieldState::Stop | FieldState::Caution));
        let held = self.wait_for(rival, is_asked_off, context);
        let unguarded = lost_guard(plan, context);
        let is_fit = may_clear && unguarded.is_none();
        let is_blocked = rival.is_some() && !self.was_off;
        let aspect = command.filter(|_| is_asked_off && is_fit && self.is_working && !is_blocked);
        let (mut trouble, mut is_stuck) = self.drive(plan, aspect, context);
        self.is_working &= is_fit;
        if !self.is_working && aspect.is_some() {
            let (at_rest, is_stuck_at_rest) = self.drive(plan, None, context);
            (trouble, is_stuck, self.is_working) = (trouble.or(at_rest), is_stuck_at_rest, false);
        }
        let gives_up = is_asked_off && held.is_some();
        if !self.is_working || gives_up {
            // The daemon will say stop too, but the link may be back before it has.
            command.take_if(|_| is_asked_off);
        }
        let should_rest = aspect.is_none() || !self.is_working;
        let doubt = if is_stuck { Doubt::Stuck } else { Doubt::Unconfirmed };
        let doubt = (should_rest && !self.is_at_rest).then_some(doubt);
        if mem::replace(&mut self.doubt, doubt) != doubt {
            context.wake_at(context.now);
        }
        let fault = self.fault.as_ref().map(|(_, text)| text.clone());
        let lost = (is_stuck && should_rest).then(|| {
            say!(
                context.language,
                "It may still show clear, so its route is held.",
                "Het staat misschien nog veilig, dus de rijweg blijft vast."
            )
        });
        let texts = [fault.or(trouble).or(unguarded.flatten()).or(held), lost];
        let alarm = texts.into_iter().flatten().reduce(|one, other| format!("{one} {other}"));
        let state =
            if self.is_working && !gives_up { FieldState::Working } else { FieldState::Unknown };
        Status { state, alarm }
    }

    /// Gives what is amiss for now, and whether that may leave it showing clear.
    fn drive(
        &mut self,
        plan: &SignalPlan,
        mut aspect: Option<FieldState>,
        context: &mut Context<'_>,
    ) -> (Option<String>, bool) {
        let (mut is_done, mut is_sound, mut is_at_rest) = (true, true, true);
        let (mut trouble, mut is_stuck) = (None, false);
        for head in &plan.heads {
            let shown = head.tasks.iter().find(|(each, _)| Some(*each) == aspect);
            let task = shown.map_or(&head.rest, |(_, task)| task);
            let is_rest = Arc::ptr_eq(task, &head.rest);
            (self.was_off, is_at_rest) = (self.was_off || !is_rest, is_at_rest && is_rest);
            let progress = context.want(task);
            match progress {
                Progress::Done(since) if context.has_come(since) => {
                    self.fault.take_if(|(failed, _)| failed.is_like(task));
                    continue;
                }
                Progress::Waiting => {}
                Progress::Lagging(_) if !is_rest => {}
                Progress::Unreachable => (is_sound, is_stuck) = (false, is_stuck || self.was_off),
                _ => {
                    let is_on_probation = matches!(progress, Progress::Done(_));
                    let text = context.complaint(if is_on_probation {
                        &Progress::Disturbed
                    } else {
                        &progress
                    });
                    if let (Progress::Failed(_), Some(text)) = (&progress, &text) {
                        self.fault = Some((Arc::clone(task), text.clone()));
                    }
                    (is_sound, is_stuck, is_at_rest, self.was_off) = (false, true, false, true);
                    trouble = trouble.or(text);
                }
            }
            (is_done, aspect) = (false, None);
        }
        self.is_at_rest = is_at_rest && (is_done || self.is_at_rest);
        self.was_off &= !self.is_at_rest;
        self.is_working = is_sound && (is_done || self.is_working);
        (trouble, is_stuck)
    }

    /// The alarm of a signal that has waited too long for its rival.
    fn wait_for(
        &mut self,
        rival: Option<&str>,
        is_asked_off: bool,
        context: &mut Context<'_>,
    ) -> Option<String> {
        let has_given_up = self.waiting.is_some_and(|(_, has_given_up)| has_given_up);
        let Some(rival) = rival.filter(|_| has_given_up || (is_asked_off && !self.was_off)) else {
            self.waiting = None;
            return None;
        };
        let (since, has_given_up) = self.waiting.get_or_insert((context.now, false));
        *has_given_up = context.has_come(*since + GRACE);
        has_given_up.then(|| {
            say!(
                context.language,
                "It cannot clear while {rival} may still show clear.",
                "Het kan niet veilig zolang {rival} misschien nog veilig staat."
            )
        })
    }
}

/// `Some` if a guard's connection is down, with an alarm once that is not just the start.
fn lost_guard(plan: &SignalPlan, context: &Context<'_>) -> Option<Option<String>> {
    let guards =
        plan.heads.iter().flat_map(|head| head.guards.iter().map(move |guard| (head, guard)));
    let (head, guard) =
        guards.map(|(head, it)| (head, &context.drivers[it])).find(|(_, it)| !it.is_up())?;
    let has_settled = context.drivers[&head.rest.link].has_settled(context.now);
    Some(context.complaint(&Progress::Failed(guard.complaints().concat())).filter(|_| has_settled))
}
