//! Points, crossings and bridges.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::say;
use seinhuis_proto::v1::FieldState;

use super::{Context, GRACE, Input, Status};
use crate::{
    driver::{Progress, Task},
    link::Reading,
};

/// How the two ends are detected, by their index in [`MoverPlan::ends`].
#[derive(PartialEq)]
pub(crate) enum Feedback {
    None,
    /// A contact at this end only.
    One(usize, Input),
    Both([Input; 2]),
    /// Active at end 1.
    Measured(Input),
}

#[derive(PartialEq)]
pub(crate) struct MoverPlan {
    /// The normal one first.
    pub(crate) ends: [FieldState; 2],
    /// `None` if it is moved by hand, and only detected.
    pub(crate) tasks: Option<[Arc<Task>; 2]>,
    pub(crate) feedback: Feedback,
    pub(crate) travel: Duration,
}

impl MoverPlan {
    /// What keeps its coils off.
    pub(crate) fn releases(&self) -> &[Arc<Task>] {
        let pulse = self.tasks.as_ref().and_then(|[task, _]| task.pulse.as_ref());
        pulse.map_or(&[], |pulse| &pulse.releases)
    }

    fn end(&self, command: Option<FieldState>) -> Option<usize> {
        self.ends.iter().position(|end| Some(*end) == command)
    }

    pub(crate) fn task(&self, command: Option<FieldState>) -> Option<&Arc<Task>> {
        Some(&self.tasks.as_ref()?[self.end(command)?])
    }

    pub(crate) fn shares_motor_with(&self, other: &Self) -> bool {
        let motors = self.tasks.as_ref().zip(other.tasks.as_ref());
        motors.is_some_and(|([one, _], [other, _])| {
            one.link == other.link && one.ports.iter().any(|port| other.ports.contains(port))
        })
    }

    fn detect(&self, wanted: usize, has_had_time: bool, context: &Context<'_>) -> Status {
        let presumed = if has_had_time { self.ends[wanted] } else { FieldState::Moving };
        let state = match &self.feedback {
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
                [Some(true), Some(true)] => {
                    return Status::unknown(Some(say!(
                        context.language,
                        "Both of its contacts are made at once.",
                        "Beide contacten zijn tegelijk gesloten."
                    )));
                }
                _ => FieldState::Unknown,
            },
            Feedback::Measured(input) => match context.read(input) {
                Reading::Inactive => self.ends[0],
                Reading::Active => self.ends[1],
                Reading::Between => FieldState::Moving,
                Reading::Unknown => FieldState::Unknown,
            },
        };
        Status { state, alarm: None }
    }
}

/// Why something may not be moved now.
pub(crate) enum Obstacle {
    /// This signal may show clear over it.
    Signal(String),
    /// A train may be in this section.
    Train(String),
    /// This is on the same motor, and is told otherwise.
    Partner(String),
}

#[derive(Default)]
pub(crate) struct Mover {
    /// What its link was last told.
    pub(crate) driven: Option<FieldState>,
    /// The end that it is told to be at and is not, and since when.
    astray: Option<(usize, Duration)>,
}

impl Mover {
    pub(crate) fn update(
        &mut self,
        plan: &MoverPlan,
        command: Option<FieldState>,
        obstacle: Option<Obstacle>,
        context: &mut Context<'_>,
    ) -> Status {
        let releases: Vec<Progress> = plan.releases().iter().map(|it| context.want(it)).collect();
        let live_coil = releases.iter().find_map(|it| context.complaint(it)).map(|why| {
            say!(
                context.language,
                "A coil may be on. {why}",
                "Een spoel staat misschien aan. {why}"
            )
        });
        let Some(end) = plan.end(command).filter(|_| live_coil.is_none()) else {
            self.astray = None;
            return Status::unknown(live_coil);
        };
        let obstacle = obstacle.filter(|_| plan.tasks.is_some() && self.driven != command);
        self.driven = if obstacle.is_some() { self.driven } else { command };
        let progress = plan.task(self.driven).map(|task| context.want(task));
        let is_reachable =
            plan.tasks.iter().flatten().all(|task| context.drivers[&task.link].reaches(task));
        let mut status = match &progress {
            _ if !is_reachable => Status::unknown(None),
            Some(it @ (Progress::Failed(_) | Progress::Borrowed)) => {
                Status::unknown(context.complaint(it))
            }
            None if obstacle.is_none() => plan.detect(end, true, context),
            Some(Progress::Done(since)) if obstacle.is_none() => {
                let has_had_time = context.has_come(*since + plan.travel);
                plan.detect(end, has_had_time, context)
            }
            _ => Status { state: FieldState::Moving, alarm: None },
        };
        let is_astray = ![plan.ends[end], FieldState::Unknown].contains(&status.state)
            && (obstacle.is_some() || progress != Some(Progress::Waiting));
        let astray = self.astray.filter(|(at, _)| *at == end).unwrap_or((end, context.now));
        self.astray = is_astray.then_some(astray);
        // These have had their time already, or will not get any further by waiting.
        let is_overdue = matches!(progress, Some(Progress::Lagging(_) | Progress::Disturbed));
        let allowed = if obstacle.is_some() { GRACE } else { plan.travel + GRACE };
        if is_astray && (is_overdue || context.has_come(astray.1 + allowed)) {
            status.alarm = Some(lateness(obstacle, context));
        }
        status
    }
}

fn lateness(obstacle: Option<Obstacle>, context: &Context<'_>) -> String {
    match obstacle {
        Some(Obstacle::Signal(signal)) => say!(
            context.language,
            "It is not moved while {signal} may still show clear.",
            "Het wordt niet omgelegd zolang {signal} misschien nog veilig staat."
        ),
        Some(Obstacle::Train(section)) => say!(
            context.language,
            "Its binding has changed, and it is not moved until {section} is vacant.",
            "De koppeling is gewijzigd, en het wordt niet omgelegd voordat {section} vrij is."
        ),
        Some(Obstacle::Partner(partner)) => say!(
            context.language,
            "It shares its address with {partner}, which is told to lie otherwise.",
            "Het deelt zijn adres met {partner}, dat anders moet liggen."
        ),
        None => say!(
            context.language,
            "Not in position: stuck, or moved from elsewhere. Free it, or work it over and back.",
            "Niet in de eindstand: klem, of van elders omgelegd. Maak het vrij, of leg het om en terug."
        ),
    }
}
