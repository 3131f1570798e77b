//! The Z21 LAN protocol: records of a length, a header and data, in UDP datagrams.
//!
//! A lost datagram is invisible, so each command is followed by a question, and probes also poll
//! the R-Bus and, in turn, the accessories.

use std::{sync::Arc, time::Duration};

use super::{
    ACCESSORY, ASPECT, PROBE_INTERVAL, PULSE, aspect_up_to, coil_output, coil_timing, number,
    numbered, warn_of_interrogation, xor,
};
use crate::link::{
    Codec, Event, Id, Level, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings, Step,
    Timing, Transport, Wire,
};

pub(super) static PROTOCOL: Protocol =
    Protocol { name: "z21", keys: &[PULSE], sample_address: "192.168.0.111:21105", open };

const RBUS: &str = "rbus";
const LOCONET: &str = "loconet";

const LOG_OFF: u8 = 0x30;
const X_BUS: u8 = 0x40;
const SET_FLAGS: u8 = 0x50;
const GET_FLAGS: u8 = 0x51;
const RBUS_DATA: u8 = 0x80;
const GET_RBUS: u8 = 0x81;
const LOCONET_DETECTOR: u8 = 0xA4;

/// Power and accessories, the R-Bus, and LocoNet detectors.
const FLAGS: [u8; 4] = 0x0800_0003_u32.to_le_bytes();
/// Track power off, a short circuit, or programming.
const NO_POWER: u8 = 0x02 | 0x04 | 0x20;
const PROBES_TO_INTERROGATE: usize = 30;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let timing = coil_timing(settings);
    Some(Arc::new(Z21 { address: settings.address(21105)?, timing }))
}

struct Z21 {
    address: String,
    timing: Timing,
}

impl Link for Z21 {
    fn transport(&self) -> Transport {
        Transport::Udp(self.address.clone())
    }

    fn timing(&self) -> Timing {
        self.timing
    }

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        if !request.purpose.is_input() {
            let mut spec = coil_output(request)?;
            warn_of_interrogation(&mut spec);
            return Ok(spec);
        }
        let sort = request.sort_among(&[RBUS, LOCONET])?;
        let number = request.number(sort, if sort == RBUS { 160 } else { 4096 })?;
        Ok(PortSpec::new(sort, Id::Number(number)))
    }

    fn aspect(&self, _: &Port, aspect: &Id) -> Result<Id, String> {
        aspect_up_to(255, aspect)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        let reads = |sort| ports.is_monitor || ports.inputs.iter().any(|it| it.sort == sort);
        Box::new(Conversation {
            reads_rbus: reads(RBUS),
            reads_loconet: reads(LOCONET),
            polled: ports.outputs.iter().filter(|it| it.sort == ACCESSORY).cloned().collect(),
            ..Conversation::default()
        })
    }
}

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
    x_bus(&[
        0x53,
        high,
        low,
        0x80 | u8::from(is_energised) << 3 | u8::from(step.level == Level::Off),
    ])
}

fn question(port: &Port) -> Vec<u8> {
    let [high, low] = wire_address(port);
    if port.sort == ASPECT { x_bus(&[0x44, high, low, 0]) } else { x_bus(&[0x43, high, low]) }
}

#[derive(Default)]
struct Conversation {
    reads_rbus: bool,
    reads_loconet: bool,
    polled: Vec<Port>,
    probes: usize,
    has_answered: bool,
    has_flags: bool,
    awaited: Option<Step>,
}

impl Conversation {
    fn poll(&self, wire: &mut Wire) {
        wire.send(record(GET_FLAGS, &[]));
        wire.send(x_bus(&[0x21, 0x24]));
        if self.reads_rbus {
            [0, 1].into_iter().for_each(|group| wire.send(record(GET_RBUS, &[group])));
        }
    }

    /// In Digitrax's way, and by Uhlenbrock's usual report address.
    fn interrogate(&self, wire: &mut Wire) {
        if self.reads_loconet {
            wire.send(record(LOCONET_DETECTOR, &[0x80, 0, 0]));
            wire.send(record(LOCONET_DETECTOR, &[0x81, 0xF8, 0x03]));
        }
    }

    fn read(&mut self, header: u8, data: &[u8], wire: &mut Wire) {
        match (header, data) {
            (X_BUS, [message @ .., _]) if xor(data) == 0 => self.read_x_bus(message, wire),
            (GET_FLAGS, flags) if flags == FLAGS => self.has_flags = true,
            // It has forgotten us, so it has forgotten more.
            (GET_FLAGS, [_, _, _, _]) if self.has_flags => wire.tell(Event::Restarted),
            (GET_FLAGS, [_, _, _, _]) => wire.send(record(SET_FLAGS, &FLAGS)),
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
                wire.tell(Event::Power(status & NO_POWER == 0));
                wire.tell(Event::Alive);
            }
            [0x61, 0x00 | 0x02 | 0x08] => wire.tell(Event::Power(false)),
            [0x61, 0x01] => {
                wire.tell(Event::Power(true));
                self.interrogate(wire);
            }
            [0x61, 0x82] if self.awaited.take().is_some() => {
                wire.tell(Event::Refused(
                    "the command station does not know the command".to_owned(),
                ));
            }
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

    fn observe(&mut self, port: Port, level: Option<Level>, wire: &mut Wire) {
        if self.awaited.take_if(|it| it.port == port && Some(&it.level) == level.as_ref()).is_some()
        {
            wire.tell(Event::Done);
        }
        wire.tell(Event::Output(port, level));
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        wire.send(record(SET_FLAGS, &FLAGS));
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
        if !self.has_answered {
            self.greet(wire);
            return PROBE_INTERVAL;
        }
        self.poll(wire);
        self.probes = self.probes.wrapping_add(1);
        if let Some(turn) = self.probes.checked_rem(self.polled.len()) {
            wire.send(question(&self.polled[turn]));
        }
        if self.probes.is_multiple_of(PROBES_TO_INTERROGATE) {
            self.interrogate(wire);
        }
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let [high, low] = wire_address(&step.port);
        wire.send(match &step.level {
            Level::Aspect(aspect) => x_bus(&[0x54, high, low, number(aspect) as u8, 0]),
            _ => switch(step, true),
        });
        wire.send(question(&step.port));
        self.awaited = Some(step.clone());
    }

    fn release(&mut self, step: &Step, wire: &mut Wire) {
        // Nothing would show that this was lost, and a coil that stays on burns out.
        wire.send(switch(step, false));
        wire.send(switch(step, false));
    }

    fn leave(&mut self, wire: &mut Wire) {
        wire.send(record(LOG_OFF, &[]));
    }
}
