//! The commands that bring one thing into one state, and how far they have got.

use std::{sync::Arc, time::Duration};

use super::LinkKey;
use crate::link::{Level, Port, Step};

/// Why something is sent, the most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Duty {
    /// Takes the current off a coil.
    Release,
    Stop,
    Move,
    Clear,
    Show,
}

/// Long enough for a servo that reports its position, and short enough to see that it will not.
const FOLLOW_TIME: Duration = Duration::from_millis(1500);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Task {
    pub(crate) link: LinkKey,
    pub(crate) duty: Duty,
    /// Never empty.
    pub(crate) steps: Vec<Step>,
    /// All outputs of the thing, also those that these steps leave alone. Tasks that have the same
    /// first one replace each other.
    pub(crate) ports: Vec<Port>,
    pub(crate) needs_power: bool,
    /// The steps that are still worth sending after another has failed, by index.
    pub(crate) in_any_case: Vec<usize>,
    /// How long a peer may go on saying otherwise before a step is sent again.
    pub(crate) follow_time: Duration,
    pub(crate) pulse: Option<Pulse>,
}

/// The one step of its task energises a coil.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pulse {
    pub(crate) length: Duration,
    /// What keeps each coil of the motor off, this one first.
    pub(crate) releases: Vec<Arc<Task>>,
}

impl Task {
    pub(crate) fn new(link: LinkKey, duty: Duty, steps: Vec<Step>, needs_power: bool) -> Self {
        Self {
            link,
            duty,
            ports: steps.iter().map(|step| step.port.clone()).collect(),
            steps,
            needs_power,
            in_any_case: Vec::new(),
            follow_time: FOLLOW_TIME,
            pulse: None,
        }
    }

    /// Whether the layout could not tell the two apart.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let length = |task: &Self| task.pulse.as_ref().map(|pulse| pulse.length);
        std::ptr::eq(self, other)
            || (self.link, self.duty, &self.steps, &self.ports, length(self))
                == (other.link, other.duty, &other.steps, &other.ports, length(other))
    }

    pub(crate) fn has_steps_of(&self, other: &Self) -> bool {
        let has = |step: &Step| {
            self.steps.iter().any(|own| (&own.port, &own.level) == (&step.port, &step.level))
        };
        self.steps.len() == other.steps.len() && other.steps.iter().all(has)
    }

    /// The last of its first `count` steps that sets this port.
    pub(super) fn last_step_for(&self, port: &Port, count: usize) -> Option<usize> {
        self.steps[..count].iter().rposition(|step| step.port == *port)
    }

    /// A coil that is off says nothing of where its motor stands.
    pub(super) fn is_coil_at_rest(&self, port: &Port, level: Option<&Level>) -> bool {
        let mut steps = self.pulse.iter().flat_map(|it| &it.releases).map(|it| &it.steps[0]);
        steps.any(|step| step.port == *port && level.is_none_or(|level| *level == step.level))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// The link is down, or the track has no power.
    Unreachable,
    /// A test has one of its outputs.
    Borrowed,
    Waiting,
    /// The peer takes the command, but still says this of the output.
    Lagging(String),
    /// Since this time, which can lie ahead if the peer has gone back on its word before.
    Done(Duration),
    /// Someone else has set it otherwise.
    Disturbed,
    Failed(String),
}
