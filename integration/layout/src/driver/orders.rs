//! What the outputs of one link should be, and how far that has got.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use crate::link::{Level, Port, Step};

/// How often a command is tried before it counts as failed.
const TRIES: u32 = 3;
/// A fault that mends itself must not need a restart, so a failed command is tried this seldom.
const SLOW_RETRY: Duration = Duration::from_secs(30);
/// How soon an output that someone else has set is put back, at first.
const PUT_BACK: Duration = Duration::from_millis(250);

/// Why something is sent, the most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Duty {
    Stop,
    Move,
    Clear,
    Show,
}

/// The commands that bring one thing into one state.
#[derive(Debug)]
pub(crate) struct Task {
    pub(crate) link: usize,
    /// The tasks of one thing share this number, and replace each other.
    pub(crate) order: usize,
    pub(crate) duty: Duty,
    pub(crate) steps: Vec<Step>,
    /// All outputs of the thing, also those that these steps leave alone.
    pub(crate) ports: Vec<Port>,
    pub(crate) needs_power: bool,
    /// The steps that are still worth sending after another has failed, by index.
    pub(crate) in_any_case: Vec<usize>,
}

impl Task {
    pub(crate) fn has_steps_of(&self, other: &Self) -> bool {
        self.steps.len() == other.steps.len()
            && other.steps.iter().all(|it| self.sets(&it.port, Some(&it.level)))
    }

    fn sets(&self, port: &Port, level: Option<&Level>) -> bool {
        self.steps.iter().any(|it| it.port == *port && Some(&it.level) == level)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// The link is down, or the track has no power.
    Unreachable,
    Waiting,
    /// Since this time.
    Done(Duration),
    /// Someone else has set it otherwise.
    Disturbed,
    Failed(String),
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
    put_back_after: Duration,
}

/// One step that is on its way.
pub(super) struct Turn {
    order: usize,
    ticket: u64,
    pub(super) step: Step,
}

#[derive(Default)]
pub(super) struct Orders {
    all: BTreeMap<usize, Order>,
    last_ticket: u64,
}

impl Orders {
    pub(super) fn want(&mut self, task: &Arc<Task>) {
        if self.all.get(&task.order).is_none_or(|it| !Arc::ptr_eq(&it.task, task)) {
            self.start(Arc::clone(task));
        }
    }

    fn start(&mut self, task: Arc<Task>) {
        self.last_ticket += 1;
        let order = Order {
            task,
            ticket: self.last_ticket,
            progress: Progress::Waiting,
            due: Some(Duration::ZERO),
            next_step: 0,
            tries: 0,
            fault: None,
            put_back_after: PUT_BACK,
        };
        self.all.insert(order.task.order, order);
    }

    /// Sends these again. Points that someone has thrown stay so: a train may be on them.
    pub(super) fn repeat(&mut self, which: impl Fn(&Task) -> bool) {
        let is_left_alone =
            |it: &Order| it.task.duty == Duty::Move && it.progress == Progress::Disturbed;
        let again = self.all.values().filter(|it| which(&it.task) && !is_left_alone(it));
        let tasks: Vec<_> = again.map(|it| Arc::clone(&it.task)).collect();
        tasks.into_iter().for_each(|task| self.start(task));
    }

    pub(super) fn drop_moves(&mut self) {
        self.all.retain(|_, it| it.task.duty != Duty::Move);
    }

    pub(super) fn progress(&self, task: &Task) -> Progress {
        self.all.get(&task.order).map_or(Progress::Waiting, |it| it.progress.clone())
    }

    pub(super) fn faults(&self) -> impl Iterator<Item = &str> {
        self.all.values().filter_map(|it| match &it.progress {
            Progress::Failed(fault) => Some(fault.as_str()),
            _ => None,
        })
    }

    /// Stop aspects go without power too, in case they arrive.
    fn sendable(&self, has_power: bool) -> impl Iterator<Item = (Duration, &Order)> {
        let may_go =
            move |it: &&Order| has_power || !it.task.needs_power || it.task.duty == Duty::Stop;
        self.all.values().filter(may_go).filter_map(|it| Some((it.due?, it)))
    }

    pub(super) fn next_due(&self, has_power: bool) -> Option<Duration> {
        self.sendable(has_power).map(|(due, _)| due).min()
    }

    pub(super) fn has_waiting(&self, has_power: bool) -> bool {
        self.sendable(has_power).any(|(_, it)| !matches!(it.progress, Progress::Failed(_)))
    }

    pub(super) fn next(&self, has_power: bool, now: Duration) -> Option<Turn> {
        let due = self.sendable(has_power).filter(|(due, _)| *due <= now).map(|(_, it)| it);
        let order = due.min_by_key(|it| (it.task.duty, it.ticket))?;
        let step = order.task.steps[order.next_step].clone();
        Some(Turn { order: order.task.order, ticket: order.ticket, step })
    }

    pub(super) fn finish(&mut self, turn: &Turn, outcome: Result<(), String>, now: Duration) {
        let Some(order) = self.all.get_mut(&turn.order).filter(|it| it.ticket == turn.ticket)
        else {
            return;
        };
        if let Err(fault) = outcome {
            order.tries += 1;
            if order.tries < TRIES && !matches!(order.progress, Progress::Failed(_)) {
                return;
            }
            order.fault = Some(format!("{}: {fault}", turn.step.port));
        }
        order.next_step += 1;
        if order.fault.is_some() {
            let next = order.task.in_any_case.iter().find(|it| **it >= order.next_step);
            order.next_step = next.copied().unwrap_or(order.task.steps.len());
        }
        order.tries = 0;
        if order.next_step >= order.task.steps.len() {
            order.next_step = 0;
            order.due = order.fault.as_ref().map(|_| now + SLOW_RETRY);
            order.progress = order.fault.take().map_or(Progress::Done(now), Progress::Failed);
        }
    }

    /// Takes in what the peer says of an output. `is_answer`: it came with our own command.
    pub(super) fn observe(
        &mut self,
        port: &Port,
        level: Option<&Level>,
        is_answer: bool,
        now: Duration,
    ) {
        let Some(order) = self.all.values_mut().find(|it| it.task.ports.contains(port)) else {
            return;
        };
        let (agrees, is_move) = (order.task.sets(port, level), order.task.duty == Duty::Move);
        match order.progress {
            Progress::Disturbed if agrees && is_move => order.progress = Progress::Done(now),
            Progress::Done(_) if !agrees && is_move => order.progress = Progress::Disturbed,
            // A signal or lamp that is slow to follow has not been disturbed.
            Progress::Done(since) if !agrees && level.is_some() && !is_answer => {
                if now > since + SLOW_RETRY {
                    order.put_back_after = PUT_BACK;
                }
                (order.progress, order.due) =
                    (Progress::Disturbed, Some(now + order.put_back_after));
                // Two programs that fight over an output must not fill the bus.
                order.put_back_after = SLOW_RETRY.min(order.put_back_after * 2);
            }
            _ => {}
        }
    }
}
