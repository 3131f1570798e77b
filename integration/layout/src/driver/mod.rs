//! What every link does, whatever its protocol. No I/O and no clock: `handle_*` takes input,
//! `poll_*` yields output, and `handle_time` has to be called by the time that `deadline` gives.

mod orders;

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    sync::Arc,
    time::Duration,
};

pub(crate) use orders::{Duty, Progress, Task};
use orders::{Orders, Turn};

use crate::link::{Codec, Event, Level, Link, Port, Ports, Reading, Step, Timing, Transport, Wire};

/// Gives a full command station time to make room.
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(200);

/// A link as the file describes it.
pub(crate) struct LinkPlan {
    pub(crate) name: String,
    pub(crate) protocol: &'static str,
    pub(crate) link: Arc<dyn Link>,
    pub(crate) timing: Timing,
    /// For outputs, and for inputs.
    pub(crate) offsets: [i64; 2],
    pub(crate) heeds_power: bool,
    pub(crate) ports: Ports,
    /// It comes from `Link::guard`, and users do not see it.
    pub(crate) is_guard: bool,
}

impl LinkPlan {
    pub(crate) fn new(name: &str, protocol: &'static str, link: Arc<dyn Link>) -> Self {
        Self {
            name: name.to_owned(),
            protocol,
            timing: link.timing(),
            link,
            offsets: [0; 2],
            heeds_power: true,
            ports: Ports::default(),
            is_guard: false,
        }
    }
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
    has_power: bool,
    trouble: Option<String>,
    inputs: BTreeMap<Port, (Reading, Duration)>,
    job: Option<Job>,
}

pub(crate) struct Driver {
    pub(crate) plan: LinkPlan,
    /// `None` while there is no connection.
    session: Option<Session>,
    why_down: String,
    orders: Orders,
    /// The coil that is energised, and when to release it.
    coil: Option<(Step, Duration)>,
    /// A release that may have been lost with its connection.
    owed_release: Option<Step>,
    wire: Wire,
    events: VecDeque<Event>,
}

impl Driver {
    pub(crate) fn new(plan: LinkPlan) -> Self {
        Self {
            plan,
            session: None,
            why_down: "not connected yet".to_owned(),
            orders: Orders::default(),
            coil: None,
            owed_release: None,
            wire: Wire::default(),
            events: VecDeque::new(),
        }
    }

    pub(crate) fn handle_connected(&mut self, now: Duration) {
        self.end_session();
        let mut codec = self.plan.link.codec(&self.plan.ports);
        codec.greet(&mut self.wire);
        self.session = Some(Session {
            codec,
            up_since: None,
            heard: now,
            next_probe: now + self.plan.timing.timeout / 8,
            quiet_until: now,
            has_power: true,
            trouble: None,
            inputs: BTreeMap::new(),
            job: None,
        });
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
    /// With it comes whether it can have changed anything.
    pub(crate) fn poll_event(&mut self, now: Duration) -> Option<(Event, bool)> {
        self.events.extend(self.wire.events.drain(..));
        let event = self.events.pop_front()?;
        let session = self.session.as_mut()?;
        let mut is_news = !matches!(event, Event::Alive | Event::Done);
        match event.clone() {
            Event::Alive => {
                session.heard = now;
                if session.up_since.is_none() {
                    session.up_since = Some(now);
                    self.orders.repeat(|_| true);
                }
            }
            Event::Done => _ = session.job.as_mut().map(|job| job.outcome.get_or_insert(Ok(()))),
            Event::Refused(why) => _ = session.job.as_mut().map(|job| job.outcome = Some(Err(why))),
            Event::Input(port, reading) if self.plan.ports.inputs.contains(&port) => {
                is_news =
                    session.inputs.insert(port, (reading, now)).is_none_or(|it| it.0 != reading);
            }
            Event::Input(..) => is_news = false,
            Event::Output(port, level) => match &mut session.job {
                Some(job) if job.turn.step.port == port => {
                    job.seen = job.outcome.is_some().then_some(level)
                }
                _ => self.orders.observe(&port, level.as_ref(), false, now),
            },
            Event::Power(is_on) => {
                let has_power = is_on || !self.plan.heeds_power;
                if !mem::replace(&mut session.has_power, has_power) && has_power {
                    self.orders.repeat(|task| task.needs_power);
                }
            }
            Event::Trouble(trouble) => session.trouble = trouble,
            Event::Restarted => {
                self.handle_connected(now);
                self.why_down = "the peer has restarted".to_owned();
            }
            Event::Broken(why) => self.handle_lost(why),
        }
        Some((event, is_news))
    }

    pub(crate) fn handle_time(&mut self, now: Duration) {
        let timeout = self.plan.timing.timeout;
        if self.session.as_ref().is_some_and(|it| now >= it.heard + timeout) {
            self.handle_lost(format!("no answer for {timeout:?}"));
            // Opening a serial port resets an Arduino, which would then never get to answer.
            if matches!(self.plan.link.transport(), Transport::Serial { .. } | Transport::Udp(_)) {
                self.handle_connected(now);
            }
        }
        if self.coil.as_ref().is_some_and(|(_, until)| now >= *until) {
            self.release_coil();
        }
        self.finish_job(now);
        self.start_job(now);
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
        self.orders.finish(&job.turn, outcome, now);
        if let Some(level) = job.seen {
            self.orders.observe(&job.turn.step.port, level.as_ref(), true, now);
        }
    }

    fn start_job(&mut self, now: Duration) {
        let is_free = |it: &&mut Session| it.job.is_none() && now >= it.quiet_until;
        let Some(session) = self.session.as_mut().filter(is_free) else { return };
        let timing = self.plan.timing;
        if now >= session.next_probe {
            session.next_probe = now + session.codec.probe(&mut self.wire).min(timing.timeout / 4);
            session.quiet_until = now + timing.gap.min(timing.timeout / 8);
            return;
        }
        if session.up_since.is_none() {
            return;
        }
        if let Some(step) = self.owed_release.take() {
            session.codec.release(&step, &mut self.wire);
            session.quiet_until = now + timing.gap;
        } else if let Some(turn) = self.orders.next(session.has_power, now) {
            session.codec.set(&turn.step, &mut self.wire);
            let pulse = timing.pulse.filter(|_| !matches!(turn.step.level, Level::Aspect(_)));
            self.coil = pulse.map(|it| (turn.step.clone(), now + it));
            let (has_coil, answer_by) = (pulse.is_some(), now + timing.timeout / 4);
            session.job =
                Some(Job { turn, has_coil, answer_by, outcome: None, ends: None, seen: None });
        }
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        let session = self.session.as_ref()?;
        let work = match (&self.coil, &session.job) {
            _ if !self.wire.events.is_empty() => Duration::ZERO,
            (Some((_, until)), _) => *until,
            (None, Some(job)) => job.ends.unwrap_or(job.answer_by),
            (None, None) => {
                let release = self.owed_release.as_ref().map(|_| Duration::ZERO);
                let due = release
                    .or_else(|| self.orders.next_due(session.has_power))
                    .filter(|_| self.is_up());
                due.map_or(session.next_probe, |it| it.min(session.next_probe))
                    .max(session.quiet_until)
            }
        };
        Some(work.min(session.heard + self.plan.timing.timeout))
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

    pub(crate) fn has_power(&self) -> bool {
        self.live().is_some_and(|it| it.has_power)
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
        self.orders.want(task);
        let is_reachable = if task.needs_power { self.has_power() } else { self.is_up() };
        if is_reachable { self.orders.progress(task) } else { Progress::Unreachable }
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
        let power = (!session.has_power).then(|| "track power is off".to_owned());
        [power, session.trouble.clone(), failed].into_iter().flatten().collect()
    }

    /// No more points are thrown.
    pub(crate) fn wind_down(&mut self) {
        self.orders.drop_moves();
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.live().is_some_and(|it| {
            it.job.is_some() || self.owed_release.is_some() || self.orders.has_waiting(it.has_power)
        })
    }

    pub(crate) fn leave(&mut self) {
        self.release_coil();
        if let Some(mut session) = self.session.take() {
            session.codec.leave(&mut self.wire);
        }
    }
}
