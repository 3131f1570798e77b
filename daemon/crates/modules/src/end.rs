//! The state machine of one end.

use std::time::Duration;

use seinhuis_interlocking::{BlockSystem, ElementId, Facet, Interlocking, MoveId, Text, Value};
use seinhuis_traffic::join::{LineEnd, follow};

use crate::{Topics, Trouble, message::Message};

/// An unchanged message is sent again this often. Safety rests on none of these times.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// After this long without news, the other end counts as gone.
const SILENCE: Duration = Duration::from_secs(6);
/// How long the other end has to reach the broker too, before it is said not to answer.
const TIMEOUT: Duration = Duration::from_secs(2);
/// How long an end asks for the turn, and keeps it, after a try to give the line.
const WANTING: Duration = Duration::from_secs(2);

/// What a station that starts knows of the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// It goes on from a state that was in step with the other end.
    Intact,
    /// It may have sent a train that it no longer knows of.
    Blank,
}

impl Memory {
    /// That of a stored station, before [`Interlocking::restart`]. So that this is true, the
    /// neighbour must be made to `lose` before its station is reset.
    pub fn of_stored(station: &Interlocking, neighbour: ElementId) -> Self {
        match station.facet(neighbour, Facet::Control) {
            Some(Value::Claimed) => Self::Intact,
            _ => Self::Blank,
        }
    }
}

/// The one session of the other end that our present session will ever believe.
#[derive(Debug)]
struct Pair {
    /// Its newest message that names our session.
    last: Message,
    heard_at: Duration,
    /// How often the turn has changed hands.
    turn: u64,
}

/// One end of a shared line.
///
/// Time is a [`Duration`] since any moment that the caller likes. The caller:
///
/// 1. lets [`admits`](Self::admits) pass each move of the station before it is made;
/// 2. after each input to the station or to this, and when [`next_deadline`](Self::next_deadline)
///    has come, makes and stores the moves that [`poll_move`](Self::poll_move) gives;
/// 3. then publishes what [`poll_message`](Self::poll_message) gives.
#[derive(Debug)]
pub struct End {
    /// How all our sessions begin.
    run: String,
    renewals: u64,
    /// Whether the first turn of a pair is ours.
    is_first: bool,
    /// The session that we answer, and when it was last heard. It may be long dead.
    heard: Option<(String, Duration)>,
    pair: Option<Pair>,
    memory: Memory,
    /// Whether the other end has been seen to take the release that stands here.
    is_taken: bool,
    wants_turn_until: Option<Duration>,
    /// The count of the first message on our topic that was not ours, and when it came.
    stranger: Option<(u64, Duration)>,
    twin_until: Option<Duration>,
    patient_until: Option<Duration>,
    /// Why nothing is heard, as far as is known.
    silence: Trouble,
    trouble: Option<Trouble>,
    sent: Option<Message>,
    next_heartbeat: Duration,
}

impl End {
    /// `random` must differ from that of every end that has ever used these topics.
    pub fn new(topics: &Topics, memory: Memory, random: u64) -> Self {
        Self {
            run: format!("{random:016x}-"),
            renewals: 0,
            is_first: topics.ours < topics.theirs,
            heard: None,
            pair: None,
            memory,
            is_taken: false,
            wants_turn_until: None,
            stranger: None,
            twin_until: None,
            patient_until: None,
            silence: Trouble::Silent,
            trouble: Some(Trouble::Silent),
            sent: None,
            next_heartbeat: Duration::ZERO,
        }
    }

    /// Takes what has come on the other end's topic. An empty message is its last will.
    pub fn handle_message(&mut self, bytes: &[u8], now: Duration) {
        if bytes.is_empty() {
            return self.hang_up(Trouble::Silent);
        }
        let message = match Message::decode(bytes) {
            Ok(_) if self.twin_until.is_some() => return,
            Ok(message) => message,
            Err(trouble) => return self.silence = trouble,
        };
        self.silence = Trouble::Silent;
        let is_answer = message.hears.as_ref() == Some(&self.session());
        let has_turn = self.has_turn();
        let Some(pair) = &mut self.pair else {
            self.heard = Some((message.session.clone(), now));
            self.pair = is_answer.then_some(Pair { last: message, heard_at: now, turn: 0 });
            return;
        };
        if is_answer && message.session != pair.last.session {
            // Which of the two is alive shows only in who answers a new session.
            self.renew();
            self.heard = Some((message.session, now));
        } else if is_answer && message.count > pair.last.count {
            pair.turn += u64::from(!has_turn && message.turn > pair.turn);
            (pair.last, pair.heard_at) = (message, now);
        }
    }

    /// Takes what has just been published on our own topic. A stranger there may be an earlier run
    /// of ours, come late; it is a twin if it is still counting on a heartbeat later.
    pub fn handle_own_topic(&mut self, bytes: &[u8], now: Duration) {
        let Ok(message) = Message::decode(bytes) else { return };
        if message.session.starts_with(&self.run) {
            return;
        }
        self.stranger.take_if(|(_, since)| now >= *since + SILENCE);
        let (count, since) = *self.stranger.get_or_insert((message.count, now));
        if message.count > count && now >= since + HEARTBEAT {
            self.hang_up(Trouble::Silent);
            // The twin may be sending trains in our name.
            (self.twin_until, self.memory) = (Some(now + SILENCE), Memory::Blank);
        }
    }

    /// Tells that the broker has been reached, or why it is out of reach.
    pub fn handle_broker(&mut self, state: Result<(), Text>, now: Duration) {
        self.patient_until = state.is_ok().then_some(now + TIMEOUT);
        self.hang_up(state.err().map_or(Trouble::Silent, Trouble::Broker));
    }

    /// Tells that the station has been reset.
    pub fn handle_reset(&mut self) {
        self.renew();
        self.memory = Memory::Blank;
    }

    /// False for a free move that gives a single line out of turn. The turn is then asked for.
    pub fn admits(
        &mut self,
        station: &Interlocking,
        neighbour: ElementId,
        id: MoveId,
        now: Duration,
    ) -> bool {
        let model = station.model();
        let inbound = model.var(neighbour, Facet::Inbound);
        let mut effects = model.effects[id].iter();
        let gives_single_line = effects
            .any(|it| Some(it.var) == inbound && it.value == Value::Expecting)
            && LineEnd::of(station, neighbour).system == Some(BlockSystem::A);
        if !gives_single_line || !station.is_free(id) {
            return true;
        }
        let is_admitted = self.has_turn() && self.is_idle_there();
        self.wants_turn_until = (!is_admitted).then_some(now + WANTING);
        is_admitted
    }

    /// The next move that brings the station into step with the other end, or puts the line out
    /// of order.
    pub fn poll_move(
        &mut self,
        station: &Interlocking,
        neighbour: ElementId,
        now: Duration,
    ) -> Option<MoveId> {
        self.expire(now);
        let ours = LineEnd::of(station, neighbour);
        let is_seen_taken = self.theirs().is_some_and(|it| it.end().outbound != Some(Value::Idle));
        self.is_taken = ours.inbound == Some(Value::Expecting) && (self.is_taken || is_seen_taken);
        let theirs = self.judge(ours);
        let id = follow(station, neighbour, theirs.as_ref().ok().copied());
        self.trouble = theirs.err();
        id
    }

    /// What to publish, if there is news or it is time to say it again.
    pub fn poll_message(
        &mut self,
        station: &Interlocking,
        neighbour: ElementId,
        now: Duration,
    ) -> Option<Vec<u8>> {
        let ours = LineEnd::of(station, neighbour);
        self.pass_turn(ours);
        let mut message = self.message(ours);
        if self.sent.as_ref() == Some(&message) && now < self.next_heartbeat {
            return None;
        }
        message.count += 1;
        self.next_heartbeat = now + HEARTBEAT;
        Some(self.sent.insert(message).encode())
    }

    /// When to poll again. What expires is noticed with the next heartbeat.
    pub fn next_deadline(&self) -> Duration {
        self.next_heartbeat
    }

    /// Why the line was out of order at the last poll.
    pub fn trouble(&self) -> Option<&Trouble> {
        self.trouble.as_ref()
    }

    /// Whether a move that was not admitted may yet be, in a moment.
    pub fn awaits_turn(&self) -> bool {
        self.wants_turn_until.is_some() && !self.has_turn() && self.is_idle_there()
    }

    fn session(&self) -> String {
        format!("{}{}", self.run, self.renewals)
    }

    /// Whatever answers the new session was sent after everything that was believed before.
    fn renew(&mut self) {
        self.pair = None;
        self.renewals += 1;
    }

    fn hang_up(&mut self, why: Trouble) {
        self.renew();
        (self.heard, self.silence) = (None, why);
    }

    fn expire(&mut self, now: Duration) {
        if self.pair.as_ref().is_some_and(|it| now >= it.heard_at + SILENCE) {
            self.hang_up(self.silence.clone());
        }
        self.heard.take_if(|(_, heard_at)| now >= *heard_at + SILENCE);
        for until in [&mut self.twin_until, &mut self.wants_turn_until, &mut self.patient_until] {
            until.take_if(|until| now >= *until);
        }
    }

    /// An end that has not paired could still pair with an earlier session of ours, and obey it.
    fn theirs(&self) -> Option<&Message> {
        self.pair.as_ref().map(|it| &it.last).filter(|it| it.paired)
    }

    fn judge(&mut self, ours: LineEnd) -> Result<LineEnd, Trouble> {
        let Some(theirs) = self.theirs() else {
            let is_heard = self.pair.is_some() || self.heard.is_some();
            return Err(match &self.silence {
                _ if self.twin_until.is_some() => Trouble::Twin,
                Trouble::Silent if is_heard || self.patient_until.is_some() => Trouble::Greeting,
                silence => silence.clone(),
            });
        };
        ours.check(theirs.end()).map_err(Trouble::Ends)?;
        let message = self.message(ours);
        if message.may_be_forgotten_by(theirs) || theirs.may_be_forgotten_by(&message) {
            return Err(Trouble::Forgotten);
        }
        // A line that is given before a blank end has seen it idle would look like an old release.
        let verdict = if theirs.blank { Err(Trouble::Greeting) } else { Ok(theirs.end()) };
        self.memory = Memory::Intact;
        verdict
    }

    fn has_turn(&self) -> bool {
        self.pair.as_ref().is_some_and(|it| it.turn.is_multiple_of(2) == self.is_first)
    }

    fn is_idle_there(&self) -> bool {
        self.theirs().is_some_and(|it| it.end().inbound == Some(Value::Idle))
    }

    /// The turn goes to an end that tries to give the line, and along with a request for it.
    fn pass_turn(&mut self, ours: LineEnd) {
        let is_needed_there =
            self.theirs().is_some_and(|it| it.wants_turn || (ours.asks && !it.end().asks));
        let is_spare = self.has_turn()
            && self.trouble.is_none()
            && self.wants_turn_until.is_none()
            && ours.system == Some(BlockSystem::A)
            && ours.inbound == Some(Value::Idle);
        if let Some(pair) = self.pair.as_mut().filter(|_| is_needed_there && is_spare) {
            pair.turn += 1;
        }
    }

    /// With the count of the last one that was sent.
    fn message(&self, ours: LineEnd) -> Message {
        let mut message = Message::new(self.session(), ours);
        let partner = self.pair.as_ref().map(|it| &it.last.session);
        message.count = self.sent.as_ref().map_or(0, |it| it.count);
        message.hears = partner.or(self.heard.as_ref().map(|(session, _)| session)).cloned();
        message.paired = partner.is_some();
        message.blank = self.memory == Memory::Blank;
        message.taken = self.is_taken;
        message.turn = self.pair.as_ref().map_or(0, |it| it.turn);
        message.wants_turn = self.awaits_turn();
        message
    }
}
