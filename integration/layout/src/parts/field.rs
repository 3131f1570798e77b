//! Signals, points, crossings, bridges and sections.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_proto::v1::FieldState;

use super::{Context, Detector, Input};
use crate::{
    driver::{Progress, Task},
    link::Reading,
};

/// How much later than their travel time points may be, before that is an alarm.
const GRACE: Duration = Duration::from_secs(3);

pub(crate) enum Field {
    Signal(Signal),
    Mover(Mover),
    Section(Detector),
}

impl Field {
    /// Drives it, and gives what is detected and what a person should look at.
    pub(crate) fn update(
        &mut self,
        command: &mut Option<FieldState>,
        context: &mut Context<'_>,
    ) -> (FieldState, Option<String>) {
        match self {
            Self::Signal(signal) => signal.update(command, context),
            Self::Mover(mover) => mover.update(*command, context),
            Self::Section(detector) => match detector.update(context, true) {
                Some(true) => (FieldState::Occupied, None),
                Some(false) => (FieldState::Vacant, None),
                None => (FieldState::Unknown, None),
            },
        }
    }
}

fn failure(fault: &str, context: &Context<'_>) -> String {
    say!(context.language, "It cannot be set ({fault}).", "Het is niet te stellen ({fault}).")
}

pub(crate) struct Signal {
    rest: Arc<Task>,
    tasks: Vec<(FieldState, Arc<Task>)>,
    guards: Vec<usize>,
    is_working: bool,
    /// An aspect that failed. That stands until the same aspect succeeds.
    fault: Option<(Arc<Task>, String)>,
}

impl Signal {
    pub(crate) fn new(
        rest: Arc<Task>,
        tasks: Vec<(FieldState, Arc<Task>)>,
        guards: Vec<usize>,
    ) -> Self {
        Self { rest, tasks, guards, is_working: false, fault: None }
    }

    fn update(
        &mut self,
        command: &mut Option<FieldState>,
        context: &mut Context<'_>,
    ) -> (FieldState, Option<String>) {
        let wanted = self.tasks.iter().find(|it| self.is_working && Some(it.0) == *command);
        let task = wanted.map_or(&self.rest, |it| &it.1);
        match context.want(task) {
            Progress::Waiting => {}
            Progress::Done(_) => {
                self.is_working = true;
                self.fault.take_if(|(failed, _)| Arc::ptr_eq(failed, task));
            }
            Progress::Failed(fault) => {
                self.is_working = false;
                self.fault = Some((Arc::clone(task), failure(&fault, context)));
            }
            Progress::Unreachable | Progress::Disturbed => self.is_working = false,
        }
        let mut guards = self.guards.iter().map(|it| &context.drivers[*it]);
        let lost_guard = guards.find(|it| !it.is_up()).map(|it| it.complaints().concat());
        self.is_working &= lost_guard.is_none();
        let has_settled = context.drivers[self.rest.link].has_settled(context.now);
        let unguarded = lost_guard.filter(|_| has_settled).map(|why| failure(&why, context));
        if !self.is_working {
            // The daemon will say stop too, but the link may be back before it has.
            *command = None;
            context.want(&self.rest);
        }
        let state = if self.is_working { FieldState::Working } else { FieldState::Unknown };
        (state, self.fault.as_ref().map(|it| it.1.clone()).or(unguarded))
    }
}

/// How the two ends of a mover are detected. End 0 is the normal one.
pub(crate) enum Feedback {
    None,
    /// A contact at this end only.
    One(usize, Input),
    Both([Input; 2]),
    /// Active at end 1.
    Measured(Input),
}

/// Points, a crossing or a bridge.
pub(crate) struct Mover {
    ends: [FieldState; 2],
    /// `None` if it is moved by hand, and only detected.
    tasks: Option<[Arc<Task>; 2]>,
    feedback: Feedback,
    travel: Duration,
    /// The end that it is told to be at and is not, and since when.
    astray: Option<(usize, Duration)>,
}

impl Mover {
    pub(crate) fn new(
        ends: [FieldState; 2],
        tasks: Option<[Arc<Task>; 2]>,
        feedback: Feedback,
        travel: Duration,
    ) -> Self {
        Self { ends, tasks, feedback, travel, astray: None }
    }

    fn update(
        &mut self,
        command: Option<FieldState>,
        context: &mut Context<'_>,
    ) -> (FieldState, Option<String>) {
        let Some(end) = self.ends.iter().position(|it| Some(*it) == command) else {
            self.astray = None;
            return (FieldState::Unknown, None);
        };
        let progress = self.tasks.as_ref().map(|tasks| context.want(&tasks[end]));
        let state = match progress {
            None => self.detect(end, true, context),
            Some(Progress::Done(since)) => {
                let has_had_time = context.has_come(since + self.travel);
                self.detect(end, has_had_time, context)
            }
            Some(Progress::Waiting | Progress::Disturbed) => FieldState::Moving,
            Some(Progress::Unreachable) => FieldState::Unknown,
            Some(Progress::Failed(fault)) => {
                return (FieldState::Unknown, Some(failure(&fault, context)));
            }
        };
        let is_astray = ![self.ends[end], FieldState::Unknown].contains(&state)
            && progress != Some(Progress::Waiting);
        self.astray =
            is_astray.then(|| self.astray.filter(|it| it.0 == end).unwrap_or((end, context.now)));
        let is_late =
            self.astray.is_some_and(|(_, since)| context.has_come(since + self.travel + GRACE));
        let alarm = is_late.then(|| {
            say!(
                context.language,
                "Not in position: stuck, or moved from elsewhere. Free it, or work it over and back.",
                "Niet in de eindstand: klem, of van elders omgelegd. Maak het vrij, of leg het om en terug."
            )
        });
        (state, alarm)
    }

    fn detect(&self, wanted: usize, has_had_time: bool, context: &Context<'_>) -> FieldState {
        let presumed = if has_had_time { self.ends[wanted] } else { FieldState::Moving };
        match &self.feedback {
            Feedback::None => presumed,
            Feedback::One(end, contact) => match context.is_active(contact) {
                Some(true) => self.ends[*end],
                Some(false) if *end == wanted => FieldState::Moving,
                Some(false) => presumed,
                None => FieldState::Unknown,
            },
            Feedback::Both(contacts) => match contacts.each_ref().map(|it| context.is_active(it)) {
                [Some(true), Some(false)] => self.ends[0],
                [Some(false), Some(true)] => self.ends[1],
                [Some(false), Some(false)] => FieldState::Moving,
                _ => FieldState::Unknown,
            },
            Feedback::Measured(input) => match context.read(input) {
                Reading::Inactive => self.ends[0],
                Reading::Active => self.ends[1],
                Reading::Between => FieldState::Moving,
                Reading::Unknown => FieldState::Unknown,
            },
        }
    }
}
