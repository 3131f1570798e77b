//! What every link does, whatever its protocol. No I/O and no clock: `handle_*` takes input,
//! `poll_*` yields output, and `handle_time` has to be called by the time that `deadline` gives.

mod orders;
mod plan;
mod task;

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    sync::Arc,
    time::Duration,
};

use orders::{Orders, Sighting, Turn};
pub(crate) use plan::{LinkKey, LinkPlan};
pub(crate) use task::{Duty, Progress, Pulse, Task};

use crate::link::{Codec, Event, Level, Port, Ports, Reading, Step, Transport, Wire};

/// Gives a full command station time to make room.
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(200);
/// A probe moves no coil, so it need not hold up a stop for a whole gap.
const PAUSE_AFTER_PROBE: Duration = Duration::from_millis(50);
/// How often, and how far apart, the command to cut the power goes while it has no effect.
const POWER_CUT_TRIES: u32 = 10;
const POWER_CUT_RETRY: Duration = Duration::from_millis(300);
/// While learning, a peer can tell of any number of ports.
const MAX_REMEMBERED: usize = 65_536;

/// Something that a codec has told.
pub(crate) struct News {
    pub(crate) event: Event,
    /// False if it is known to repeat what was said before, or to answer our own command.
    pub(crate) is_fresh: bool,
}

/// The one command that is under way.
struct Job {
    turn: Turn,
    has_coil: bool,
    answer_by: Duration,
    outcome: Option<Result<(), String>>,
    /// Set once it is answered and released. A refusal can still follow until then.
    ends: Option<Duration>,
    /// What the peer last said of the output after it took the command.
    seen: Option<Option<Level>>,
}

/// One conversation with the peer.
struct Session {
    codec: Box<dyn Codec>,
    up_since: Option<Duration>,
    heard: Duration,
    next_probe: Duration,
    quiet_until: Duration,
    /// What the peer says of track power, if it ever does.
    power: Option<bool>,
    is_listening: bool,
    /// The output that someone has just set.
    commanded: Option<Port>,
    trouble: Option<String>,
    inputs: BTreeMap<Port, (Reading, Duration)>,
    /// What each output was last set to, by anyone.
    outputs: BTreeMap<Port, Option<Level>>,
    job: Option<Job>,
}

pub(crate) struct Driver {
    pub(crate) plan: LinkPlan,
    /// The plan's ports, and any other output that it has orders for.
    ports: Ports,
    /// `None` while there is no connection.
    session: Option<Session>,
    why_down: String,
    orders: Orders,
    /// The coil that is energised, and when to release it.
    coil: Option<(Step, Duration)>,
    /// A release that may have been lost with its connection.
    owed_release: Option<Step>,
    /// How often the power may still be cut, and when next.
    power_cut: Option<(u32, Duration)>,
    /// The outputs that a test has to itself.
    borrowed: Vec<Port>,
    wire: Wire,
    events: VecDeque<Event>,
}

impl Driver {
    pub(crate) fn new(plan: LinkPlan) -> Self {
        Self {
            ports: plan.ports.clone(),
            plan,
            session: None,
            why_down: "not connected yet".to_owned(),
            orders: Orders::default(),
            coil: None,
            owed_release: None,
            power_cut: None,
            borrowed: Vec::new(),
            wire: Wire::default(),
            events: VecDeque::new(),
        }
    }

    pub(crate) fn handle_connected(&mut self, now: Duration) {
        self.end_session();
        let mut codec = self.plan.link.codec(&self.ports);
        codec.greet(&mut self.wire);
        self.session = Some(Session {
            codec,
            up_since: None,
            heard: now,
            next_probe: now + self.plan.timing.timeout / 8,
            quiet_until: now,
            power: None,
            is_listening: true,
            commanded: None,
            trouble: None,
            inputs: BTreeMap::new(),
            outputs: BTreeMap::new(),
            job: None,
        });
        // Now, so that what the peer first says of an output is not taken for a handheld.
        self.orders.repeat(|_| true);
    }

    /// The file has been bound anew. The link's own settings are the same.
    pub(crate) fn handle_plan(&mut self, plan: LinkPlan) {
        // The link itself stays, because it may be known to its peer by a name of its own making.
        self.plan = LinkPlan { link: Arc::clone(&self.plan.link), ..plan };
        self.renew_ports(false);
    }

    pub(crate) fn set_learning(&mut self, is_learning: bool) {
        self.renew_ports(is_learning);
    }

    fn renew_ports(&mut self, is_learning: bool) {
        let mut ports = Ports { is_learning, ..self.plan.ports.clone() };
        ports.outputs.extend(self.orders.ports().cloned());
        let old = mem::replace(&mut self.ports, ports);
        let new = &self.ports;
        let Some(session) = self.session.as_mut().filter(|_| old != *new) else { return };
        if !new.is_learning {
            session.inputs.retain(|port, _| new.inputs.contains(port));
            session.outputs.retain(|port, _| new.outputs.contains(port));
        }
        let needs_more = !new.inputs.is_subset(&old.inputs)
            || !new.outputs.is_subset(&old.outputs)
            || (new.is_learning && !old.is_learning);
        if !session.codec.update_ports(new, &mut self.wire) && needs_more {
            self.handle_lost("connecting again for the edited file".to_owned());
        }
    }

    pub(crate) fn handle_lost(&mut self, why: String) {
        self.end_session();
        self.why_down = why;
    }

    fn end_session(&mut self) {
        let job = self.session.as_mut().and_then(|it| it.job.take());
        if let Some(job) = job.filter(|job| job.has_coil) {
            self.owed_release = Some(job.turn.step);
        }
        self.release_coil();
        self.session = None;
        self.events.clear();
        self.wire.events.clear();
    }

    fn release_coil(&mut self) {
        if let (Some((step, _)), Some(session)) = (self.coil.take(), &mut self.session) {
            session.codec.release(&step, &mut self.wire);
        }
    }

    pub(crate) fn handle_bytes(&mut self, bytes: &[u8]) {
        if let Some(session) = &mut self.session {
            session.codec.receive(bytes, &mut self.wire);
        }
    }

    /// Takes in one thing that the codec has told, so that the caller sees every edge.
    pub(crate) fn poll_event(&mut self, now: Duration) -> Option<News> {
        self.events.extend(self.wire.events.drain(..));
        let event = self.events.pop_front()?;
        let had_power = self.has_live_rails();
        let (session, ports) = (self.session.as_mut()?, &self.ports);
        let mut is_fresh = !matches!(event, Event::Alive | Event::Done);
        match event.clone() {
            Event::Alive => {
                session.heard = now;
                session.up_since.get_or_insert(now);
            }
            Event::Done => _ = session.job.as_mut().map(|job| job.outcome.get_or_insert(Ok(()))),
            Event::Refused(why) => _ = session.job.as_mut().map(|job| job.outcome = Some(Err(why))),
            Event::Input(port, reading) => {
                let has_room = ports.is_learning && session.inputs.len() < MAX_REMEMBERED;
                is_fresh = (ports.inputs.contains(&port) || has_room)
                    && session.inputs.insert(port, (reading, now)).is_none_or(|it| it.0 != reading);
            }
            Event::Output(port, level) => is_fresh = self.observe(&port, level, now),
            Event::Power(is_on) => {
                is_fresh = session.power.replace(is_on) != Some(is_on);
                self.power_cut.take_if(|_| !is_on);
                if !had_power && self.has_live_rails() {
                    self.orders.repeat(|task| task.needs_power);
                }
            }
            Event::Commanded(port) => (session.commanded, is_fresh) = (Some(port), false),
            Event::Listening(is_listening) => {
                if !mem::replace(&mut session.is_listening, is_listening) && is_listening {
                    self.orders.repeat(|_| true);
                }
            }
            Event::Trouble(trouble) => session.trouble = trouble,
            Event::Restarted => {
                self.handle_connected(now);
                self.why_down = "the peer has restarted".to_owned();
            }
            Event::Broken(why) => self.handle_lost(why),
        }
        Some(News { event, is_fresh })
    }

    /// True if this is not known to be old news, or the answer to our own command.
    fn observe(&mut self, port: &Port, level: Option<Level>, now: Duration) -> bool {
        let has_settled = self.has_settled(now);
        let (Some(session), ports) = (&mut self.session, &self.ports) else { return false };
        let is_commanded = session.commanded.take().as_ref() == Some(port);
        if let Some(job) = session.job.as_mut().filter(|job| job.turn.step.port == *port) {
            job.seen = (job.outcome.is_some() && self.plan.confirms).then_some(level);
            return false;
        }
        let has_room = ports.is_learning && session.outputs.len() < MAX_REMEMBERED;
        if !ports.outputs.contains(port) && !has_room {
            return false;
        }
        let before = session.outputs.insert(port.clone(), level.clone());
        let is_command = is_commanded
            || self.plan.link.relays_commands()
            || before.as_ref().is_some_and(|it| *it != level);
        let is_fresh = is_command || before.is_none();
        let seen = Sighting { port, level: level.as_ref(), is_fresh, is_command };
        let has_moved = before.flatten().is_some_and(|it| Some(it) != level);
        self.orders.observe(&seen, has_settled || has_moved, now);
        is_fresh
    }

    pub(crate) fn handle_time(&mut self, now: Duration) {
        let timeout = self.plan.timing.timeout;
        if self.session.as_ref().is_some_and(|it| now >= it.heard + timeout) {
            let trouble = self.session.as_mut().and_then(|it| it.trouble.take());
            let cause = trouble.map_or(String::new(), |it| format!("; {it}"));
            self.handle_lost(format!("no answer for {timeout:?}{cause}"));
            // Opening a serial port resets an Arduino, which would then never get to answer.
            if matches!(self.plan.link.transport(), Transport::Serial { .. } | Transport::Udp(_)) {
                self.handle_connected(now);
            }
        }
        if self.coil.as_ref().is_some_and(|(_, until)| now >= *until) {
            self.release_coil();
        }
        self.orders.handle_time(now);
        self.repeat_power_cut(now);
        self.finish_job(now);
        self.start_job(now);
    }

    /// Switches track power off, ahead of all that waits.
    pub(crate) fn cut_power(&mut self, now: Duration) {
        self.power_cut =
            (self.plan.link.can_cut_power() && self.is_up()).then_some((POWER_CUT_TRIES, now));
    }

    fn repeat_power_cut(&mut self, now: Duration) {
        let Some((tries, _)) = self.power_cut.take_if(|(_, due)| *due <= now) else { return };
        if let Some(session) = &mut self.session {
            session.codec.cut_power(&mut self.wire);
            self.power_cut = (tries > 1).then_some((tries - 1, now + POWER_CUT_RETRY));
        }
    }

    fn finish_job(&mut self, now: Duration) {
        let Some(session) = self.session.as_mut().filter(|_| self.coil.is_none()) else { return };
        if let Some(job) = &mut session.job {
            if now >= job.answer_by {
                job.outcome.get_or_insert_with(|| Err("no answer".to_owned()));
            }
            if job.outcome.is_some() {
                job.ends.get_or_insert(now + self.plan.timing.gap);
            }
        }
        let Some(job) = session.job.take_if(|job| job.ends.is_some_and(|it| now >= it)) else {
            return;
        };
        let outcome = job.outcome.unwrap_or(Ok(()));
        if outcome.is_err() {
            session.quiet_until = now + PAUSE_AFTER_FAULT;
            // The release may have met the same fate.
            self.owed_release = job.has_coil.then(|| job.turn.step.clone());
        }
        self.orders.finish(&job.turn, outcome, job.seen, now);
    }

    fn start_job(&mut self, now: Duration) {
        let has_power = self.has_live_rails();
        let is_free = |it: &&mut Session| it.job.is_none() && now >= it.quiet_until;
        let Some(session) = self.session.as_mut().filter(is_free) else { return };
        let timing = self.plan.timing;
        if now >= session.next_probe {
            session.next_probe = now + session.codec.probe(&mut self.wire).min(timing.timeout / 4);
            session.quiet_until = now + timing.gap.min(timing.timeout / 8).min(PAUSE_AFTER_PROBE);
            return;
        }
        if session.up_since.is_none() {
            return;
        }
        if let Some(step) = self.owed_release.take() {
            session.codec.release(&step, &mut self.wire);
            session.quiet_until = now + timing.gap;
        } else if let Some(turn) = self.orders.take_turn(has_power, now) {
            session.outputs.insert(turn.step.port.clone(), Some(turn.step.level.clone()));
            session.codec.set(&turn.step, &mut self.wire);
            let pulse = timing.pulse.filter(|_| !matches!(turn.step.level, Level::Aspect(_)));
            self.coil = pulse.map(|it| (turn.step.clone(), now + it));
            let (has_coil, answer_by) = (pulse.is_some(), now + timing.timeout / 4);
            let outcome = (!self.plan.confirms).then_some(Ok(()));
            session.job = Some(Job { turn, has_coil, answer_by, outcome, ends: None, seen: None });
        }
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        let session = self.session.as_ref()?;
        let work = match (&self.coil, &session.job) {
            _ if !self.wire.events.is_empty() => Duration::ZERO,
            (Some((_, until)), _) => *until,
            (None, Some(job)) if job.outcome.is_some() => job.ends.unwrap_or_default(),
            (None, Some(job)) => job.answer_by,
            (None, None) => {
                let release = self.owed_release.as_ref().map(|_| Duration::ZERO);
                let due = release
                    .or_else(|| self.orders.next_due(self.has_live_rails()))
                    .filter(|_| self.is_up());
                due.map_or(session.next_probe, |it| it.min(session.next_probe))
                    .max(session.quiet_until)
            }
        };
        let silence = session.heard + self.plan.timing.timeout;
        let power_cut = self.power_cut.map(|(_, due)| due);
        [work, silence].into_iter().chain(self.orders.lag_deadline()).chain(power_cut).min()
    }

    pub(crate) fn poll_frames(&mut self) -> Vec<Vec<u8>> {
        mem::take(&mut self.wire.frames)
    }

    /// False once the connection has to be closed.
    pub(crate) fn is_connected(&self) -> bool {
        self.session.is_some()
    }

    fn live(&self) -> Option<&Session> {
        self.session.as_ref().filter(|it| it.up_since.is_some())
    }

    pub(crate) fn is_up(&self) -> bool {
        self.live().is_some()
    }

    /// Track power counts as on until the peer says otherwise.
    fn has_live_rails(&self) -> bool {
        !self.plan.heeds_power || self.session.as_ref().is_some_and(|it| it.power != Some(false))
    }

    pub(crate) fn has_power(&self) -> bool {
        self.is_up() && self.has_live_rails()
    }

    pub(crate) fn was_heard_after(&self, time: Duration) -> bool {
        self.live().is_some_and(|it| it.heard > time)
    }

    /// Whether a command would get to its output now.
    pub(crate) fn reaches(&self, task: &Task) -> bool {
        self.live().is_some_and(|it| it.is_listening)
            && (!task.needs_power || self.has_live_rails())
    }

    /// What the peer itself says of track power.
    pub(crate) fn told_power(&self) -> Option<bool> {
        self.live()?.power
    }

    /// Whether the peer has had time to report all its inputs.
    pub(crate) fn has_settled(&self, now: Duration) -> bool {
        let up_since = self.live().and_then(|it| it.up_since);
        up_since.is_some_and(|since| now >= since + self.plan.timing.timeout / 2)
    }

    pub(crate) fn reading(&self, port: &Port, now: Duration) -> Reading {
        let is_fresh = |told: Duration| self.plan.timing.expiry.is_none_or(|it| now < told + it);
        let known = self.live().and_then(|it| it.inputs.get(port)).filter(|it| is_fresh(it.1));
        known.map_or(Reading::Unknown, |it| it.0)
    }

    /// Makes this the task of its thing, unless it is already, and tells how far it has got.
    pub(crate) fn want(&mut self, task: &Arc<Task>) -> Progress {
        let is_borrowed = task.ports.iter().any(|port| self.borrowed.contains(port));
        if is_borrowed && task.duty != Duty::Release {
            return Progress::Borrowed;
        }
        self.try_out(task)
    }

    /// Like [`want`](Self::want), for a test, which may use what it has borrowed.
    pub(crate) fn try_out(&mut self, task: &Arc<Task>) -> Progress {
        let progress = self.orders.want(task);
        if !self.ports.outputs.contains(&task.ports[0]) {
            self.renew_ports(self.ports.is_learning);
        }
        if self.reaches(task) { progress } else { Progress::Unreachable }
    }

    /// Lends these outputs to a test, and takes back those that were lent before. Whatever has one
    /// of either is sent anew when it is next wanted.
    pub(crate) fn lend(&mut self, ports: Vec<Port>) {
        let before = mem::replace(&mut self.borrowed, ports);
        let is_lent = |port: &Port| before.contains(port) || self.borrowed.contains(port);
        self.orders.retain(|task| !task.ports.iter().any(is_lent));
    }

    /// Stops looking after the outputs of all other tasks.
    pub(crate) fn retain(&mut self, keep: impl Fn(&Task) -> bool) {
        let is_in_test = |task: &Task| task.ports.iter().any(|it| self.borrowed.contains(it));
        self.orders.retain(|task| keep(task) || is_in_test(task));
    }

    /// Why it is down, or all that is amiss although it is up.
    pub(crate) fn complaints(&self) -> Vec<String> {
        let Some(session) = self.live() else {
            return vec![self.why_down.clone()];
        };
        let mut faults = self.orders.faults();
        let failed = faults.next().map(|first| match faults.count() {
            0 => format!("cannot set {first}"),
            more => format!("cannot set {first} (and {more} more)"),
        });
        let power = (!self.has_live_rails()).then(|| "track power is off".to_owned());
        [power, session.trouble.clone(), failed].into_iter().flatten().collect()
    }

    /// No more points are thrown.
    pub(crate) fn wind_down(&mut self) {
        self.orders.retain(|task| task.duty != Duty::Move);
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.live().is_some_and(|it| {
            it.job.is_some()
                || self.owed_release.is_some()
                || self.orders.has_waiting(self.has_live_rails())
        })
    }

    /// Leaves because the file no longer has this link. A guard's last will is then out of date.
    pub(crate) fn withdraw(&mut self) {
        if let Some(session) = self.session.as_mut().filter(|_| self.plan.is_guard) {
            session.codec.stand_down(&mut self.wire);
        }
        self.leave();
    }

    pub(crate) fn leave(&mut self) {
        self.release_coil();
        if let Some(mut session) = self.session.take() {
            self.orders.owed_releases().for_each(|step| session.codec.set(step, &mut self.wire));
            session.codec.leave(&mut self.wire);
        }
    }
}
