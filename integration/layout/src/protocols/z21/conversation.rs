//! A lost datagram is invisible, so each command is followed by a question, and probes also poll
//! the R-Bus and, in turn, the accessories.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use super::{
    super::{ACCESSORY, ASPECT, PROBE_INTERVAL, number, numbered, xor},
    LOCONET, RBUS,
};
use crate::link::{Codec, Event, Id, Level, Port, Ports, Step, Wire};

const SERIAL_NUMBER: u8 = 0x10;
const LOG_OFF: u8 = 0x30;
const X_BUS: u8 = 0x40;
const SET_FLAGS: u8 = 0x50;
const GET_FLAGS: u8 = 0x51;
const RBUS_DATA: u8 = 0x80;
const GET_RBUS: u8 = 0x81;
const LOCONET_DETECTOR: u8 = 0xA4;

const GET_STATUS: [u8; 2] = [0x21, 0x24];
const POWER_OFF: [u8; 2] = [0x21, 0x80];
const GET_FIRMWARE: [u8; 2] = [0xF1, 0x0A];

/// Power and accessories, the R-Bus, and LocoNet detectors.
const FLAGS: u32 = 0x0800_0003;
/// Other makes add flags or leave some out, but all have the one for power and accessories.
const BASIC_FLAG: u32 = 1;
/// Track power off, a short circuit, or programming, for which the Z21 library has 0x08.
const NO_POWER: u8 = 0x02 | 0x04 | 0x08 | 0x20;
/// Firmware 1.40.
const HAS_ASPECTS: [u8; 2] = [0x01, 0x40];
const PROBES_TO_INTERROGATE: usize = 30;
const PROBES_TO_RELEASE: u8 = 2;

fn record(header: u8, data: &[u8]) -> Vec<u8> {
    [&[data.len() as u8 + 4, 0, header, 0], data].concat()
}

fn x_bus(data: &[u8]) -> Vec<u8> {
    record(X_BUS, &[data, &[xor(data)]].concat())
}

/// The app's number 1 is accessory 0 on the wire, but extended accessory 4.
fn wire_address(port: &Port) -> [u8; 2] {
    let number = number(&port.id) as u16;
    (if port.sort == ASPECT { number + 3 } else { number - 1 }).to_be_bytes()
}

fn switch(step: &Step, is_energised: bool) -> Vec<u8> {
    let [high, low] = wire_address(&step.port);
    let bits = 0x80 | u8::from(is_energised) << 3 | u8::from(step.level == Level::Off);
    x_bus(&[0x53, high, low, bits])
}

fn question(port: &Port) -> Vec<u8> {
    let [high, low] = wire_address(port);
    if port.sort == ASPECT { x_bus(&[0x44, high, low, 0]) } else { x_bus(&[0x43, high, low]) }
}

#[derive(Default)]
pub(super) struct Conversation {
    ports: Ports,
    probes: usize,
    has_answered: bool,
    has_flags: bool,
    is_unpowered: bool,
    /// It reads every record of a datagram, as a Z21 does. Some other makes read only the first.
    reads_all_records: bool,
    firmware: Option<[u8; 2]>,
    /// An accessory is to be asked for, once the answers show no restart and no power cut.
    is_poll_due: bool,
    /// What it last said of each accessory.
    known: BTreeMap<Port, Level>,
    /// The accessories that were polled, and have not answered yet.
    asked: BTreeSet<Port>,
    awaited: Option<Step>,
    /// Coils that were released, each with how many answered probes will release it again.
    released: Vec<(Step, u8)>,
}

impl Conversation {
    pub(super) fn new(ports: &Ports) -> Self {
        Self { ports: ports.clone(), ..Self::default() }
    }

    fn reads(&self, sort: &str) -> bool {
        self.ports.is_monitor || self.ports.inputs.iter().any(|it| it.sort == sort)
    }

    fn poll(&self, wire: &mut Wire) {
        wire.send(record(GET_FLAGS, &[]));
        wire.send(x_bus(&GET_STATUS));
        self.poll_rbus(wire);
    }

    fn poll_rbus(&self, wire: &mut Wire) {
        if self.reads(RBUS) || self.ports.is_learning {
            [0, 1].into_iter().for_each(|group| wire.send(record(GET_RBUS, &[group])));
        }
    }

    /// Without power nothing moves, and a peer that has just started knows nothing yet.
    fn poll_accessory(&mut self, wire: &mut Wire) {
        let polled: Vec<_> = self.ports.outputs.iter().filter(|it| it.sort == ACCESSORY).collect();
        if let Some(turn) = self.probes.checked_rem(polled.len()).filter(|_| !self.is_unpowered) {
            wire.send(question(polled[turn]));
            self.asked.insert(polled[turn].clone());
        }
    }

    /// In Digitrax's way, and by Uhlenbrock's usual report address.
    fn interrogate(&self, wire: &mut Wire) {
        if self.reads(LOCONET) {
            wire.send(record(LOCONET_DETECTOR, &[0x80, 0, 0]));
            wire.send(record(LOCONET_DETECTOR, &[0x81, 0xF8, 0x03]));
        }
    }

    /// The serial number comes only from a peer that reads the second record.
    fn identify(&self, wire: &mut Wire) {
        if !self.reads_all_records {
            wire.send([x_bus(&GET_FIRMWARE), record(SERIAL_NUMBER, &[])].concat());
        }
    }

    fn read(&mut self, header: u8, data: &[u8], wire: &mut Wire) {
        match (header, data) {
            (X_BUS, [message @ .., _]) if xor(data) == 0 => self.read_x_bus(message, wire),
            (SERIAL_NUMBER, [_, _, _, _]) => self.reads_all_records = true,
            (GET_FLAGS, &[low, _, _, _]) if u32::from(low) & BASIC_FLAG != 0 => {
                self.has_flags = true;
            }
            // It has forgotten us, so it has forgotten more.
            (GET_FLAGS, [_, _, _, _]) if self.has_flags => wire.tell(Event::Restarted),
            (GET_FLAGS, [_, _, _, _]) => wire.send(record(SET_FLAGS, &FLAGS.to_le_bytes())),
            (RBUS_DATA, [group @ (0 | 1), modules @ ..]) if modules.len() == 10 => {
                for input in 0..80 {
                    let is_active = modules[input / 8] >> (input % 8) & 1 == 1;
                    let port = numbered(RBUS, 80 * u32::from(*group) + input as u32 + 1);
                    wire.tell(Event::Input(port, is_active.into()));
                }
            }
            (LOCONET_DETECTOR, &[0x01, low, high, state @ (0 | 1)]) => {
                let port = numbered(LOCONET, u32::from(u16::from_le_bytes([low, high])) + 1);
                wire.tell(Event::Input(port, (state == 1).into()));
            }
            _ => {}
        }
    }

    fn read_x_bus(&mut self, message: &[u8], wire: &mut Wire) {
        let address = |high, low| u32::from(u16::from_be_bytes([high, low]));
        match *message {
            [0x62, 0x22, status] => {
                self.has_answered = true;
                self.power(status & NO_POWER == 0, wire);
                wire.tell(Event::Alive);
                if mem::take(&mut self.is_poll_due) {
                    self.released.iter_mut().for_each(|(_, probes)| *probes -= 1);
                    self.released.retain(|(_, probes)| *probes > 0);
                    self.poll_accessory(wire);
                }
            }
            [0x61, 0x00 | 0x02 | 0x08] => self.power(false, wire),
            [0x61, 0x01] => self.power(true, wire),
            [0x61, 0x82] => {
                let Some(step) = self.awaited.take() else { return };
                let is_too_old = self.firmware.is_some_and(|it| it < HAS_ASPECTS);
                let why = match step.port.sort == ASPECT && is_too_old {
                    true => "aspects need firmware 1.40 or later",
                    false => "the command station does not know the command",
                };
                wire.tell(Event::Refused(why.to_owned()));
            }
            [0xF3, 0x0A, major, minor] => self.firmware = Some([major, minor]),
            [0x43, high, low, position @ 1..=3] => {
                let level =
                    [Some(Level::On), Some(Level::Off), None][usize::from(position) - 1].clone();
                self.observe(numbered(ACCESSORY, address(high, low) + 1), level, wire);
            }
            [0x44, high, low, aspect, 0] if address(high, low) > 3 => {
                let level = Level::Aspect(Id::Number(aspect.into()));
                self.observe(numbered(ASPECT, address(high, low) - 3), Some(level), wire);
            }
            _ => {}
        }
    }

    fn power(&mut self, is_on: bool, wire: &mut Wire) {
        wire.tell(Event::Power(is_on));
        if mem::replace(&mut self.is_unpowered, !is_on) && is_on {
            self.interrogate(wire);
        }
    }

    /// An answer that differs is no refusal: it can be from before the command was carried out.
    fn observe(&mut self, port: Port, level: Option<Level>, wire: &mut Wire) {
        let mut own = self.awaited.iter().chain(self.released.iter().map(|(step, _)| step));
        if !self.asked.remove(&port) && port.sort == ACCESSORY && own.all(|it| it.port != port) {
            wire.tell(Event::Commanded(port.clone()));
        }
        if self.awaited.take_if(|it| it.port == port && Some(&it.level) == level.as_ref()).is_some()
        {
            wire.tell(Event::Done);
        }
        self.known.extend(level.clone().map(|level| (port.clone(), level)));
        wire.tell(Event::Output(port, level));
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        wire.send(record(SET_FLAGS, &FLAGS.to_le_bytes()));
        self.identify(wire);
        self.poll(wire);
        self.interrogate(wire);
    }

    fn receive(&mut self, mut datagram: &[u8], wire: &mut Wire) {
        while let [low, high, header, 0, ..] = *datagram {
            let length = usize::from(u16::from_le_bytes([low, high]));
            let Some(data) = datagram.get(4..length) else { return };
            self.read(header, data, wire);
            datagram = &datagram[length..];
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        self.awaited = None;
        self.released.iter().for_each(|(step, _)| wire.send(switch(step, false)));
        if !self.has_answered {
            self.greet(wire);
            return PROBE_INTERVAL;
        }
        self.poll(wire);
        (self.probes, self.is_poll_due) = (self.probes.wrapping_add(1), true);
        if self.probes.is_multiple_of(PROBES_TO_INTERROGATE) {
            self.identify(wire);
            self.interrogate(wire);
        }
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let [high, low] = wire_address(&step.port);
        let command = match &step.level {
            Level::Aspect(aspect) => x_bus(&[0x54, high, low, number(aspect) as u8, 0]),
            _ => switch(step, true),
        };
        // If the peer believes it to be so already, its answer says nothing of the command,
        // unless the two cannot be lost apart.
        if self.reads_all_records {
            wire.send([command, question(&step.port)].concat());
        } else {
            if step.port.sort == ASPECT || self.known.get(&step.port) == Some(&step.level) {
                wire.send(command.clone());
            }
            wire.send(command);
            wire.send(question(&step.port));
        }
        self.awaited = Some(step.clone());
    }

    fn release(&mut self, step: &Step, wire: &mut Wire) {
        // Nothing would show that this was lost, and a coil that stays on burns out.
        wire.send(switch(step, false));
        wire.send(switch(step, false));
        self.released.retain(|(other, _)| other.port != step.port);
        self.released.push((step.clone(), PROBES_TO_RELEASE));
    }

    fn update_ports(&mut self, ports: &Ports, wire: &mut Wire) -> bool {
        let is_any_new = ports.inputs.difference(&self.ports.inputs).any(|it| it.sort == LOCONET);
        self.ports = ports.clone();
        self.poll_rbus(wire);
        if is_any_new {
            self.interrogate(wire);
        }
        true
    }

    fn cut_power(&mut self, wire: &mut Wire) {
        wire.send(x_bus(&POWER_OFF));
    }

    fn leave(&mut self, wire: &mut Wire) {
        wire.send(record(LOG_OFF, &[]));
    }
}
