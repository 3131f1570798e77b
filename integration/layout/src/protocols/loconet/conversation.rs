//! The bus echoes whatever is sent, also when the command station is dead. Only the command
//! station answers a request for a slot, and that answer has the state of the track. So a slot is
//! asked for at every probe, after the echo of a command, and after a report from an input.

use std::{collections::BTreeMap, mem, time::Duration};

use super::{
    super::{
        ACCESSORY, ASPECT, PROBE_INTERVAL, SENSOR, number, numbered,
        pending::{Awaited, Unconfirmed},
    },
    POSITION,
    bus::{
        CLOSED, ENERGISED, Framing, Heard, INPUT, LONG_ACK, PACKET, POWER_OFF, POWER_ON, READ_SLOT,
        SLOT_DATA, SWITCH, SWITCH_REPORT, SWITCH_WITH_ACK, address, aspect_packet,
        read_aspect_packet, switch,
    },
    turnout::Turnout,
};
use crate::link::{Codec, Event, Id, Level, Port, Ports, Reading, Step, Wire};

const INTERROGATIONS: u8 = 8;
/// Every other probe interrogates, which gives the detectors half a second to have their say.
const INTERROGATION_INTERVAL: Duration = Duration::from_millis(250);
/// A noisy bus must not be filled with interrogations.
const PROBES_BETWEEN_ROUNDS: u32 = 10;
/// A command station that has missed so many probes has been away.
const PROBES_MISSED: u32 = 2;

#[derive(Default)]
pub(super) struct Conversation {
    framing: Framing,
    has_station: bool,
    ports: Ports,
    is_up: bool,
    is_unpowered: bool,
    /// The slot to ask for: 0, or 1 if that brings nothing.
    slot: u8,
    is_slot_asked: bool,
    missed_probes: u32,
    interrogation: Interrogation,
    awaited: Awaited,
    /// The command whose echo has not come yet.
    unechoed: Option<Vec<u8>>,
    /// The opcode of the last command, until a probe follows it.
    refusable: Option<u8>,
    /// The releases of coils that have not been seen on the bus yet.
    unreleased: Vec<Vec<u8>>,
    unconfirmed: Unconfirmed,
    turnouts: BTreeMap<u32, Turnout>,
}

#[derive(Default)]
struct Interrogation {
    sent: u8,
    /// Since the last one was sent.
    probes: u32,
    /// A garbled message may have been a report.
    is_stale: bool,
}

impl Interrogation {
    /// Switches 1017 to 1020, closed and then thrown, with the coil off.
    fn next(&mut self) -> Option<[u8; 3]> {
        self.probes = self.probes.saturating_add(1);
        if self.is_stale && self.probes > PROBES_BETWEEN_ROUNDS {
            (self.sent, self.is_stale) = (0, false);
        }
        if self.sent == INTERROGATIONS || self.probes < 2 {
            return None;
        }
        let closed = if self.sent < 4 { CLOSED } else { 0 };
        let message = [SWITCH, 0x78 + self.sent % 4, 0x07 | closed];
        (self.sent, self.probes) = (self.sent + 1, 0);
        Some(message)
    }
}

impl Conversation {
    pub(super) fn new(framing: Framing, has_station: bool, ports: &Ports) -> Self {
        let interrogation = Interrogation { probes: 1, ..Interrogation::default() };
        Self { framing, has_station, ports: ports.clone(), interrogation, ..Self::default() }
    }

    fn ask_slot(&mut self, wire: &mut Wire) {
        self.is_slot_asked = true;
        self.framing.send(&[READ_SLOT, self.slot, 0], wire);
    }

    fn read(&mut self, message: &[u8], wire: &mut Wire) {
        match *message {
            [opcode @ (POWER_OFF | POWER_ON)] => self.power(opcode == POWER_ON, wire),
            // The slots from 120 up have other uses for the byte of the track.
            [SLOT_DATA, 14, ..120, _, _, _, _, track, ..] => {
                self.power(track & 1 == 1, wire);
                self.confirm(wire);
            }
            [LONG_ACK, of, _] if of | 0x80 == READ_SLOT && self.is_slot_asked => {
                self.slot ^= 1;
                if self.slot == 1 { self.ask_slot(wire) } else { self.confirm(wire) }
            }
            [READ_SLOT, ..] if !self.has_station => self.confirm(wire),
            [READ_SLOT, ..] if self.missed_probes >= PROBES_MISSED => {
                let why = "the bus works, but no command station answers \
                           (if it has none, write `command-station = false`)";
                wire.tell(Event::Trouble(Some(why.to_owned())));
            }
            [INPUT, low, high] if high & 0x40 != 0 => {
                let port = numbered(SENSOR, 2 * address(low, high) + u32::from(high >> 5 & 1) + 1);
                self.input(port, (high & 0x10 != 0).into(), wire);
            }
            [SWITCH | SWITCH_WITH_ACK, low, high] if high & ENERGISED != 0 => {
                let number = address(low, high) + 1;
                let level = Some(if high & CLOSED == 0 { Level::On } else { Level::Off });
                self.turnouts.entry(number).or_default().requested.clone_from(&level);
                self.awaited.observe(numbered(ACCESSORY, number), level, wire);
            }
            [SWITCH_REPORT, low, high] => self.read_turnout(address(low, high) + 1, high, wire),
            [PACKET, ..] => {
                if let Some((number, aspect)) = read_aspect_packet(message) {
                    let level = Level::Aspect(Id::Number(aspect));
                    self.awaited.observe(numbered(ASPECT, number), Some(level), wire);
                }
            }
            // Some command stations refuse a packet under 0x7D.
            [LONG_ACK, of, 0]
                if self
                    .refusable
                    .is_some_and(|it| it == of | 0x80 || (it, of) == (PACKET, 0x7D)) =>
            {
                self.refuse("the command station refuses it", wire);
            }
            _ => {}
        }
        self.unreleased.retain(|it| it != message);
        if self.unechoed.take_if(|it| it == message).is_some() {
            match self.has_station {
                true => self.ask_slot(wire),
                false => self.awaited.finish(Event::Done, wire),
            }
        }
    }

    fn read_turnout(&mut self, number: u32, bits: u8, wire: &mut Wire) {
        let Some(report) = self.turnouts.entry(number).or_default().read(bits) else { return };
        if let Some(level) = report.output {
            self.awaited.observe(numbered(ACCESSORY, number), level, wire);
        }
        let port = numbered(POSITION, number);
        if self.ports.is_monitor || self.ports.inputs.contains(&port) {
            wire.tell(Event::Input(port, report.position));
        }
    }

    fn input(&mut self, port: Port, reading: Reading, wire: &mut Wire) {
        if self.has_station && self.is_up && self.ports.inputs.contains(&port) {
            self.unconfirmed.push(port, reading);
        } else {
            wire.tell(Event::Input(port, reading));
        }
    }

    fn refuse(&mut self, why: &str, wire: &mut Wire) {
        self.awaited.abandon();
        wire.tell(Event::Refused(why.to_owned()));
    }

    /// The command station has answered.
    fn confirm(&mut self, wire: &mut Wire) {
        self.is_slot_asked = false;
        if mem::take(&mut self.missed_probes) >= PROBES_MISSED {
            if self.is_up && self.has_station {
                return wire.tell(Event::Restarted);
            }
            wire.tell(Event::Trouble(None));
        }
        self.is_up = true;
        wire.tell(Event::Alive);
        self.unconfirmed.release(wire);
        if self.unechoed.is_none() {
            self.awaited.finish(Event::Done, wire);
        }
    }

    fn power(&mut self, is_on: bool, wire: &mut Wire) {
        if mem::replace(&mut self.is_unpowered, !is_on) && is_on {
            self.interrogation.sent = 0;
        }
        wire.tell(Event::Power(is_on));
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        self.ask_slot(wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        for byte in bytes {
            match self.framing.take(*byte) {
                Some(Heard::Message(message)) => self.read(&message, wire),
                Some(Heard::Garbled) => {
                    self.interrogation.is_stale = true;
                    // It may have been the refusal.
                    let why = "its answer was garbled".to_owned();
                    self.awaited.finish(Event::Refused(why), wire);
                }
                Some(Heard::NotSent) if self.refusable.is_some() => {
                    self.refuse("the server cannot put it on the bus", wire);
                }
                _ => {}
            }
        }
        if !self.unconfirmed.is_empty() && !self.is_slot_asked {
            self.ask_slot(wire);
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        (self.refusable, self.unechoed) = (None, None);
        self.awaited.abandon();
        if self.is_slot_asked {
            self.missed_probes = self.missed_probes.saturating_add(1);
            self.slot ^= 1;
        }
        self.unreleased.iter().for_each(|message| self.framing.send(message, wire));
        let reads = self.ports.is_monitor || !self.ports.inputs.is_empty();
        if !reads || !self.is_up || self.is_unpowered || self.is_slot_asked {
            self.ask_slot(wire);
            return PROBE_INTERVAL;
        }
        match self.interrogation.next() {
            Some(message) => self.framing.send(&message, wire),
            None => self.ask_slot(wire),
        }
        let is_interrogating = self.interrogation.sent < INTERROGATIONS;
        if is_interrogating { INTERROGATION_INTERVAL } else { PROBE_INTERVAL }
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let message = match &step.level {
            Level::Aspect(aspect) => aspect_packet(&step.port, number(aspect) as u8),
            _ => switch(step, ENERGISED),
        };
        self.framing.send(&message, wire);
        self.awaited.begin(step);
        (self.refusable, self.unechoed) = (Some(message[0]), Some(message));
    }

    fn release(&mut self, step: &Step, wire: &mut Wire) {
        let message = switch(step, 0);
        self.framing.send(&message, wire);
        self.unreleased.retain(|it| *it != message);
        self.unreleased.push(message);
    }

    fn update_ports(&mut self, ports: &Ports, _: &mut Wire) -> bool {
        if !ports.inputs.is_subset(&self.ports.inputs) {
            self.interrogation.sent = 0;
        }
        self.ports = ports.clone();
        true
    }

    fn cut_power(&mut self, wire: &mut Wire) {
        self.framing.send(&[POWER_OFF], wire);
    }
}
