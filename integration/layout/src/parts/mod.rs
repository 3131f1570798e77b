//! The hardware of one element: from commands to tasks, and from inputs to reports and moves.
//!
//! What the file says is a `…Plan`, which never changes. What has happened is kept beside it, and
//! outlasts a reload for as long as the plan stays equal.

mod detector;
mod mover;
mod overrun;
mod panel;
mod routes;
mod signal;

use std::{sync::Arc, time::Duration};

pub(crate) use detector::{Detector, DetectorPlan};
use indexmap::IndexMap;
pub(crate) use mover::{Feedback, Mover, MoverPlan, Obstacle};
pub(crate) use overrun::{Overrun, OverrunPlan, Tripwire, WayIn};
pub(crate) use panel::{ButtonPlan, Lamp, Panel, PanelPlan, Position, SwitchPlan, When};
pub(crate) use routes::{Passed, RouteShape, Routes};
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1::FieldState;
pub(crate) use signal::{Doubt, Head, Signal, SignalPlan};

use crate::{
    driver::{Driver, LinkKey, Progress, Task},
    link::{Port, Reading},
};

/// How much longer than it should something may take, before that is an alarm.
const GRACE: Duration = Duration::from_secs(3);

pub(crate) type Drivers = IndexMap<LinkKey, Driver>;

/// The links and the time, as parts see them.
pub(crate) struct Context<'a> {
    pub(crate) drivers: &'a mut Drivers,
    pub(crate) now: Duration,
    pub(crate) language: Language,
    /// The first time for which a part waits.
    pub(crate) wake: Option<Duration>,
}

impl Context<'_> {
    /// Whether this time has come. If not, the parts are looked at again when it does.
    pub(crate) fn has_come(&mut self, time: Duration) -> bool {
        if time > self.now {
            self.wake_at(time);
        }
        time <= self.now
    }

    fn wake_at(&mut self, time: Duration) {
        self.wake = Some(self.wake.map_or(time, |it| it.min(time)));
    }

    pub(crate) fn want(&mut self, task: &Arc<Task>) -> Progress {
        self.drivers.get_mut(&task.link).map_or(Progress::Unreachable, |it| it.want(task))
    }

    pub(crate) fn read(&self, input: &Input) -> Reading {
        match self.drivers[&input.link].reading(&input.port, self.now) {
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

    /// The links that know whether the rails under this link's detectors are live.
    fn feeders(&self, link: LinkKey) -> impl Iterator<Item = &Driver> {
        let own = &self.drivers[&link];
        self.drivers.values().filter(move |it| match own.plan.power_from {
            _ if !own.plan.heeds_power => false,
            Some(other) => it.plan.key == other,
            None if own.told_power().is_some() => it.plan.key == link,
            None => it.plan.feeds_rails && it.plan.heeds_power,
        })
    }

    /// The link that says, or fails to deny, that the rails under this link's detectors are dead.
    pub(crate) fn dead_rails_under(&self, link: LinkKey) -> Option<&Driver> {
        self.feeders(link).find(|it| !it.has_power())
    }

    /// Why an output is not as it should be, if that is its own fault and not its link's.
    pub(crate) fn complaint(&self, progress: &Progress) -> Option<String> {
        Some(match progress {
            Progress::Failed(fault) | Progress::Lagging(fault) => {
                say!(
                    self.language,
                    "It cannot be set ({fault}).",
                    "Het is niet te stellen ({fault})."
                )
            }
            Progress::Disturbed => say!(
                self.language,
                "It was set from elsewhere, and is being put back.",
                "Het is van elders bediend, en wordt teruggezet."
            ),
            Progress::Borrowed => say!(self.language, "It is being tested.", "Het wordt getest."),
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub(crate) link: LinkKey,
    pub(crate) port: Port,
    pub(crate) is_inverted: bool,
}

/// All that is bound to one element.
pub(crate) struct ElementPlan {
    /// In its standard words.
    pub(crate) element: String,
    /// `None` if the binding is for a panel alone, so that the element stays simulated.
    pub(crate) field: Option<FieldPlan>,
    pub(crate) panel: PanelPlan,
    pub(crate) overrun: Option<OverrunPlan>,
    pub(crate) inputs: Vec<Input>,
}

#[derive(PartialEq)]
pub(crate) enum FieldPlan {
    Signal(SignalPlan),
    Mover(MoverPlan),
    Section(DetectorPlan),
    /// It is real, but its binding does not fit the station.
    Unusable,
}

impl ElementPlan {
    pub(crate) fn unusable(element: String) -> Self {
        let field = Some(FieldPlan::Unusable);
        Self { element, field, panel: PanelPlan::default(), overrun: None, inputs: Vec::new() }
    }

    pub(crate) fn mover(&self) -> Option<&MoverPlan> {
        match &self.field {
            Some(FieldPlan::Mover(mover)) => Some(mover),
            _ => None,
        }
    }

    pub(crate) fn heads(&self) -> &[Head] {
        match &self.field {
            Some(FieldPlan::Signal(signal)) => &signal.heads,
            _ => &[],
        }
    }

    /// Every task that it can give.
    pub(crate) fn tasks(&self) -> impl Iterator<Item = &Arc<Task>> {
        let aspects = self.heads().iter().flat_map(|head| &head.tasks).map(|(_, task)| task);
        let moves =
            self.mover().into_iter().flat_map(|it| it.tasks.iter().flatten().chain(it.releases()));
        aspects.chain(moves).chain(self.panel.lamps.iter().flat_map(|lamp| &lamp.tasks))
    }

    /// What leaves it safe when nothing will look after it any more.
    pub(crate) fn parting_tasks(&self) -> impl Iterator<Item = &Arc<Task>> {
        let stops = self.heads().iter().map(|head| &head.rest);
        let releases = self.mover().into_iter().flat_map(MoverPlan::releases);
        stops.chain(releases).chain(self.panel.lamps.iter().map(|lamp| &lamp.tasks[0]))
    }
}

/// What is detected of an element, and what a person should look at.
pub(crate) struct Status {
    pub(crate) state: FieldState,
    pub(crate) alarm: Option<String>,
}

impl Status {
    pub(crate) fn unknown(alarm: Option<String>) -> Self {
        Self { state: FieldState::Unknown, alarm }
    }
}
