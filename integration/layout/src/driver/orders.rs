//! What the outputs of one link should be, and how far that has got.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use super::task::{Duty, Progress, Task};
use crate::link::{Level, Port, Step};

/// How often a command is tried before it counts as failed.
const TRIES: u32 = 3;
/// A fault that mends itself must not need a restart, so a failed command is tried this seldom.
const SLOW_RETRY: Duration = Duration::from_secs(30);
/// A coil cannot wait that long.
const RELEASE_RETRY: Duration = Duration::from_secs(2);
/// How soon an output that someone else has set is put back, at first.
const PUT_BACK: Duration = Duration::from_millis(250);
/// How long an output that was put back has to stay so before it is believed.
const PROBATION: Duration = Duration::from_millis(700);

/// A coil has an order of its own, beside that of its motor.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    port: Port,
    is_release: bool,
}

fn key(task: &Task) -> Key {
    Key { port: task.ports[0].clone(), is_release: task.duty == Duty::Release }
}

/// What a peer says of an output.
pub(super) struct Sighting<'a> {
    pub(super) port: &'a Port,
    pub(super) level: Option<&'a Level>,
    /// It is not known to repeat what was said before.
    pub(super) is_fresh: bool,
    /// Someone has just set it.
    pub(super) is_command: bool,
}

struct Order {
    task: Arc<Task>,
    /// Counts up with every start, so it is also the place in the queue.
    ticket: u64,
    progress: Progress,
    /// When the next step may go; `None` if there is nothing to send.
    due: Option<Duration>,
    next_step: usize,
    tries: u32,
    /// The fault of a step that was given up in this round.
    fault: Option<String>,
    /// The next step was taken, but the peer says otherwise of its output.
    lag: Option<Lag>,
    put_back_after: Duration,
}

struct Lag {
    until: Duration,
    says: Option<Level>,
}

/// One step that is on its way.
pub(super) struct Turn {
    key: Key,
    ticket: u64,
    pub(super) step: Step,
}

impl Order {
    fn is_left_alone(&self) -> bool {
        self.task.duty == Duty::Move && self.progress == Progress::Disturbed
    }

    fn lag(&mut self, says: Option<Level>, now: Duration) {
        (self.lag, self.due) = (Some(Lag { until: now + self.task.follow_time, says }), None);
    }

    /// Goes on after the outcome of a step.
    fn advance(&mut self, outcome: Result<(), String>, now: Duration) {
        (self.lag, self.due) = (None, Some(now));
        if let Err(fault) = outcome {
            self.tries += 1;
            if self.tries < TRIES && !matches!(self.progress, Progress::Failed(_)) {
                return;
            }
            self.fault = Some(format!("{}: {fault}", self.task.steps[self.next_step].port));
        }
        self.next_step += 1;
        if self.fault.is_some() {
            let next = self.task.in_any_case.iter().find(|it| **it >= self.next_step);
            self.next_step = next.copied().unwrap_or(self.task.steps.len());
        }
        self.tries = 0;
        if self.next_step < self.task.steps.len() {
            return;
        }
        self.next_step = 0;
        let retry = if self.task.duty == Duty::Release { RELEASE_RETRY } else { SLOW_RETRY };
        let was_put_back = self.progress == Progress::Disturbed;
        let since = if was_put_back { now + PROBATION } else { now };
        self.due = self.fault.as_ref().map(|_| now + retry);
        self.progress = self.fault.take().map_or(Progress::Done(since), Progress::Failed);
    }

    fn give_up_lag(&mut self, now: Duration) {
        let Some(lag) = self.lag.take_if(|lag| lag.until <= now) else { return };
        let says = match lag.says {
            Some(Level::On) => "the peer says that it is on".to_owned(),
            Some(Level::Off) => "the peer says that it is off".to_owned(),
            Some(Level::Aspect(aspect)) => format!("the peer says that it shows {aspect}"),
            None => "the peer does not know how it stands".to_owned(),
        };
        if self.progress == Progress::Waiting {
            let port = &self.task.steps[self.next_step].port;
            self.progress = Progress::Lagging(format!("{port}: {says}"));
        }
        self.advance(Err(says), now);
    }

    /// Points that someone has thrown stay so, as a train may be on them. All else is put back.
    fn disturb(&mut self, now: Duration) {
        if matches!(self.progress, Progress::Done(since) if now > since + SLOW_RETRY) {
            self.put_back_after = PUT_BACK;
        }
        (self.progress, self.next_step, self.tries, self.lag) = (Progress::Disturbed, 0, 0, None);
        self.due = (self.task.duty != Duty::Move).then_some(now + self.put_back_after);
        // Two programs that fight over an output must not fill the bus.
        let longest = if self.task.duty == Duty::Release { RELEASE_RETRY } else { SLOW_RETRY };
        self.put_back_after = longest.min(self.put_back_after * 2);
    }

    /// True if a step that is on its way no longer counts.
    fn observe(&mut self, seen: &Sighting<'_>, is_current: bool, now: Duration) -> bool {
        let task = Arc::clone(&self.task);
        if let Some(lag) =
            self.lag.as_mut().filter(|_| task.steps[self.next_step].port == *seen.port)
        {
            lag.says = seen.level.cloned();
            if seen.level == Some(&task.steps[self.next_step].level) {
                self.advance(Ok(()), now);
            }
            return false;
        }
        if task.is_coil_at_rest(seen.port, seen.level) {
            return false;
        }
        let is_at_rest = self.next_step == 0 && self.lag.is_none();
        let sent = if is_at_rest { task.steps.len() } else { self.next_step };
        let step = task.last_step_for(seen.port, sent);
        let agrees = step.is_some_and(|step| seen.level == Some(&task.steps[step].level));
        // An output that this task leaves alone keeps what an earlier task has made it.
        let differs = !agrees && (step.is_some() || (seen.is_command && seen.level.is_some()));
        match (&self.progress, step) {
            (Progress::Done(_), Some(step)) if seen.level.is_none() => {
                (self.progress, self.next_step) = (Progress::Waiting, step);
                self.lag(None, now);
            }
            (Progress::Done(_), _) if differs => self.disturb(now),
            // Sent once more, since a peer that has restarted reports what it does not know.
            (Progress::Disturbed, _) if self.is_left_alone() && agrees && is_current => {
                (self.progress, self.due) = (Progress::Waiting, Some(now));
            }
            (Progress::Failed(_), _) if is_at_rest && seen.is_fresh => {
                let may_retry = agrees || seen.level.is_none() || task.duty != Duty::Move;
                self.due =
                    self.due.map(|due| if may_retry { due.min(now + PUT_BACK) } else { due });
            }
            (_, Some(_)) if differs && !is_at_rest && self.fault.is_none() => {
                self.disturb(now);
                return true;
            }
            _ => {}
        }
        false
    }
}

#[derive(Default)]
pub(super) struct Orders {
    all: BTreeMap<Key, Order>,
    last_ticket: u64,
}

impl Orders {
    /// Makes this the task of its thing, unless it is already.
    pub(super) fn want(&mut self, task: &Arc<Task>) -> Progress {
        match self.all.get(&key(task)).filter(|order| order.task.is_like(task)) {
            Some(order) => order.progress.clone(),
            None => {
                self.start(Arc::clone(task), Duration::ZERO);
                Progress::Waiting
            }
        }
    }

    fn start(&mut self, task: Arc<Task>, due: Duration) {
        self.last_ticket += 1;
        let order = Order {
            task,
            ticket: self.last_ticket,
            progress: Progress::Waiting,
            due: Some(due),
            next_step: 0,
            tries: 0,
            fault: None,
            lag: None,
            put_back_after: PUT_BACK,
        };
        self.all.insert(key(&order.task), order);
    }

    /// Sends these again, apart from points that someone has thrown.
    pub(super) fn repeat(&mut self, which: impl Fn(&Task) -> bool) {
        let again = self.all.values().filter(|it| which(&it.task) && !it.is_left_alone());
        let tasks: Vec<_> = again.map(|it| Arc::clone(&it.task)).collect();
        tasks.into_iter().for_each(|task| self.start(task, Duration::ZERO));
    }

    /// Forgets the others, except for a coil that may still be on.
    pub(super) fn retain(&mut self, keep: impl Fn(&Task) -> bool) {
        self.all.retain(|key, it| {
            keep(&it.task) || (key.is_release && !matches!(it.progress, Progress::Done(_)))
        });
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = &Port> {
        self.all.values().flat_map(|it| &it.task.ports)
    }

    pub(super) fn faults(&self) -> impl Iterator<Item = &str> {
        self.all.values().filter_map(|it| match &it.progress {
            Progress::Failed(fault) | Progress::Lagging(fault) => Some(fault.as_str()),
            _ => None,
        })
    }

    /// The steps that take the current off each coil that may be on.
    pub(super) fn owed_releases(&self) -> impl Iterator<Item = &Step> {
        let owed = |it: &&Order| !matches!(it.progress, Progress::Done(_));
        self.releases().filter(owed).map(|it| &it.task.steps[0])
    }

    fn releases(&self) -> impl Iterator<Item = &Order> {
        self.all.values().filter(|it| it.task.duty == Duty::Release)
    }

    fn sendable(&self, has_power: bool) -> impl Iterator<Item = (Duration, &Order)> {
        let is_coil_on = self.releases().any(|it| it.progress == Progress::Waiting);
        let is_released = |release: &Arc<Task>| {
            self.all.get(&key(release)).is_some_and(|it| matches!(it.progress, Progress::Done(_)))
        };
        let may_go = move |order: &&Order| {
            let task = &order.task;
            // What makes things safe goes without power too, in case it arrives.
            task.duty <= Duty::Stop
                || ((has_power || !task.needs_power)
                    && !is_coil_on
                    && task.pulse.iter().flat_map(|it| &it.releases).all(is_released))
        };
        self.all.values().filter(may_go).filter_map(|it| Some((it.due?, it)))
    }

    pub(super) fn next_due(&self, has_power: bool) -> Option<Duration> {
        self.sendable(has_power).map(|(due, _)| due).min()
    }

    pub(super) fn lag_deadline(&self) -> Option<Duration> {
        self.all.values().filter_map(|it| Some(it.lag.as_ref()?.until)).min()
    }

    pub(super) fn handle_time(&mut self, now: Duration) {
        self.all.values_mut().for_each(|order| order.give_up_lag(now));
    }

    pub(super) fn has_waiting(&self, has_power: bool) -> bool {
        let lagging = self.all.values().filter(|it| it.lag.is_some());
        let mut orders = self.sendable(has_power).map(|(_, it)| it).chain(lagging);
        orders.any(|it| !matches!(it.progress, Progress::Failed(_)))
    }

    /// The step to send now. Its coil, if it has one, is booked for release.
    pub(super) fn take_turn(&mut self, has_power: bool, now: Duration) -> Option<Turn> {
        let due = self.sendable(has_power).filter(|(due, _)| *due <= now).map(|(_, it)| it);
        let order = due.min_by_key(|it| (it.task.duty, it.ticket))?;
        let step = order.task.steps[order.next_step].clone();
        let turn = Turn { key: key(&order.task), ticket: order.ticket, step };
        if let Some(pulse) = &order.task.pulse {
            self.start(Arc::clone(&pulse.releases[0]), now + pulse.length);
        }
        Some(turn)
    }

    /// `answer` is what the peer said of the output after it took the command.
    pub(super) fn finish(
        &mut self,
        turn: &Turn,
        outcome: Result<(), String>,
        answer: Option<Option<Level>>,
        now: Duration,
    ) {
        let Some(order) = self.all.get_mut(&turn.key).filter(|it| it.ticket == turn.ticket) else {
            return;
        };
        match answer.filter(|says| outcome.is_ok() && says.as_ref() != Some(&turn.step.level)) {
            Some(says) => order.lag(says, now),
            None => order.advance(outcome, now),
        }
    }

    /// `is_current`: the peer is not just telling how things stood before it was reached.
    pub(super) fn observe(&mut self, seen: &Sighting<'_>, is_current: bool, now: Duration) {
        for order in self.all.values_mut().filter(|it| it.task.ports.contains(seen.port)) {
            if order.observe(seen, is_current, now) {
                self.last_ticket += 1;
                order.ticket = self.last_ticket;
            }
        }
    }
}
