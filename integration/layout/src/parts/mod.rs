//! The hardware of one element: from commands to tasks, and from inputs to reports and moves.

mod field;
mod panel;

use std::{sync::Arc, time::Duration};

pub(crate) use field::{Feedback, Field, Mover, Signal};
pub(crate) use panel::{Button, Lamp, Panel, Position, Switch, When};
use seinhuis_interlocking::Language;
use seinhuis_proto::v1::{ElementState, FieldState};

use crate::{
    driver::{Driver, Progress, Task},
    link::{Port, Reading},
};

/// The links and the time, as parts see them.
pub(crate) struct Context<'a> {
    pub(crate) drivers: &'a mut [Driver],
    pub(crate) now: Duration,
    pub(crate) language: Language,
    /// The first time for which a part waits.
    pub(crate) wake: Option<Duration>,
}

impl Context<'_> {
    /// Whether this time has come. If not, the parts are looked at again when it does.
    fn has_come(&mut self, time: Duration) -> bool {
        if time > self.now {
            self.wake = Some(self.wake.map_or(time, |it| it.min(time)));
        }
        time <= self.now
    }

    fn want(&mut self, task: &Arc<Task>) -> Progress {
        self.drivers[task.link].want(task)
    }

    pub(crate) fn read(&self, input: &Input) -> Reading {
        match self.drivers[input.link].reading(&input.port, self.now) {
            Reading::Active if input.is_inverted => Reading::Inactive,
            Reading::Inactive if input.is_inverted => Reading::Active,
            reading => reading,
        }
    }

    fn is_active(&self, input: &Input) -> Option<bool> {
        match self.read(input) {
            Reading::Active => Some(true),
            Reading::Inactive => Some(false),
            Reading::Between | Reading::Unknown => None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Input {
    pub(crate) link: usize,
    pub(crate) port: Port,
    pub(crate) is_inverted: bool,
}

/// Active as soon as any of its inputs is, and inactive once all have been so for a while.
pub(crate) struct Detector {
    inputs: Vec<Input>,
    hold: Duration,
    is_active: Option<bool>,
    quiet_since: Option<Duration>,
}

impl Detector {
    pub(crate) fn new(inputs: Vec<Input>, hold: Duration) -> Self {
        Self { inputs, hold, is_active: None, quiet_since: None }
    }

    /// `needs_power`: a detector that senses current sees no train on a dead track.
    fn update(&mut self, context: &mut Context<'_>, needs_power: bool) -> Option<bool> {
        let read = |input: &Input| {
            let is_blind = needs_power && !context.drivers[input.link].has_power();
            context.is_active(input).filter(|is_active| *is_active || !is_blind)
        };
        let is_any_active = self.inputs.iter().any(|it| read(it) == Some(true));
        if is_any_active || self.inputs.iter().any(|it| read(it).is_none()) {
            (self.is_active, self.quiet_since) = (is_any_active.then_some(true), None);
        } else if context.has_come(*self.quiet_since.get_or_insert(context.now) + self.hold) {
            self.is_active = Some(false);
        }
        self.is_active
    }
}

/// One element with all that is bound to it.
pub(crate) struct Bound {
    pub(crate) element: String,
    pub(crate) field: Option<Field>,
    pub(crate) panel: Panel,
    pub(crate) inputs: Vec<Input>,
    pub(crate) told: Told,
}

/// What the daemon has said of an element and has been told of it, since the last claim.
#[derive(Default)]
pub(crate) struct Told {
    pub(crate) command: Option<FieldState>,
    pub(crate) state: Option<ElementState>,
    pub(crate) report: Option<FieldState>,
    pub(crate) alarm: Option<String>,
    /// Why the last move from the panel was refused.
    pub(crate) refusal: Option<String>,
}

impl Bound {
    pub(crate) fn new(
        element: String,
        field: Option<Field>,
        panel: Panel,
        inputs: Vec<Input>,
    ) -> Self {
        Self { element, field, panel, inputs, told: Told::default() }
    }
}
