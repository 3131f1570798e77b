//! LocoNet: as lines of hexadecimal (LbServer), or as bare bytes over TCP or a serial port.
//!
//! The bus echoes whatever is sent, and that echo is the only confirmation. A refusal comes after it.

use std::{mem, sync::Arc, time::Duration};

use super::{
    ACCESSORY, BAUD, FLOW_CONTROL, PROBE_INTERVAL, PULSE, SENSOR, aspect_up_to, coil_output,
    coil_timing, number, numbered, warn_of_interrogation, xor,
};
use crate::link::{
    Codec, Event, Id, Key, Level, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings,
    Step, Timing, Transport, Wire,
};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "loconet",
    keys: &[Key::text("framing", "\"lbserver\" or \"binary\"."), BAUD, FLOW_CONTROL, PULSE],
    sample_address: "192.168.1.20:1234",
    open,
};

const POWER_OFF: u8 = 0x82;
const POWER_ON: u8 = 0x83;
const SWITCH: u8 = 0xB0;
const INPUT: u8 = 0xB2;
const LONG_ACK: u8 = 0xB4;
const READ_SLOT: u8 = 0xBB;
const SWITCH_WITH_ACK: u8 = 0xBD;
const SLOT_DATA: u8 = 0xE7;
const PACKET: u8 = 0xED;

const CLOSED: u8 = 0x20;
const ENERGISED: u8 = 0x10;
const INTERROGATIONS: u8 = 8;
/// Time for the detectors that one interrogation wakes to have their say.
const INTERROGATION_INTERVAL: Duration = Duration::from_millis(500);
const MAX_LINE: usize = 512;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let (timing, framing) =
        (coil_timing(settings), settings.choice("framing", &["lbserver", "binary"]));
    let transport =
        settings.serial_or_tcp(if framing == Some("binary") { 5550 } else { 1234 }, 57_600)?;
    let is_text = framing.map_or(matches!(transport, Transport::Tcp(_)), |it| it == "lbserver");
    Some(Arc::new(LocoNet { transport, timing, is_text }))
}

struct LocoNet {
    transport: Transport,
    timing: Timing,
    is_text: bool,
}

impl Link for LocoNet {
    fn transport(&self) -> Transport {
        self.transport.clone()
    }

    fn timing(&self) -> Timing {
        self.timing
    }

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        if request.purpose.is_input() {
            let sort = request.sort_among(&[SENSOR])?;
            return Ok(PortSpec::new(sort, Id::Number(request.number(sort, 4096)?)));
        }
        let mut spec = coil_output(request)?;
        warn_of_interrogation(&mut spec);
        Ok(spec)
    }

    fn aspect(&self, _: &Port, aspect: &Id) -> Result<Id, String> {
        aspect_up_to(255, aspect)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        let reads = ports.is_monitor || !ports.inputs.is_empty();
        Box::new(Conversation {
            is_text: self.is_text,
            reads,
            has_power: true,
            ..Conversation::default()
        })
    }
}

fn switch(step: &Step, coil: u8) -> Vec<u8> {
    let address = number(&step.port.id) - 1;
    let closed = if step.level == Level::Off { CLOSED } else { 0 };
    vec![SWITCH, address as u8 & 0x7F, (address >> 7) as u8 | closed | coil]
}

/// A DCC extended accessory packet, for the command station to put on the rails twice.
fn aspect_packet(port: &Port, aspect: u8) -> Vec<u8> {
    let address = number(&port.id) + 3;
    let first = (address >> 2) as u8 & 0x3F;
    let second = (!(address >> 8) as u8 & 7) << 4 | (address as u8 & 3) << 1 | 1;
    let top_bits = 1 | (aspect >> 7) << 2;
    vec![PACKET, 11, 0x7F, 0x31, top_bits, first, second, aspect & 0x7F, 0, 0]
}

fn is_whole(message: &[u8]) -> bool {
    let [opcode, count, ..] = *message else { return false };
    message.len() == usize::from([2, 4, 6, count][usize::from(opcode >> 5 & 3)])
}

#[derive(Default)]
struct Conversation {
    is_text: bool,
    reads: bool,
    /// The line or message that is not whole yet.
    partial: Vec<u8>,
    has_answered: bool,
    has_power: bool,
    interrogated: u8,
    /// The command whose echo has not come yet, without its checksum.
    awaited: Option<Vec<u8>>,
    /// The opcode of the last command, until a probe follows it.
    refusable: Option<u8>,
}

impl Conversation {
    fn send(&self, message: &[u8], wire: &mut Wire) {
        let message = [message, &[!xor(message)]].concat();
        if !self.is_text {
            return wire.send(message);
        }
        let words: Vec<String> = message.iter().map(|byte| format!("{byte:02X}")).collect();
        wire.send(format!("SEND {}\r\n", words.join(" ")));
    }

    fn read_line(&mut self, line: &str, wire: &mut Wire) {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["RECEIVE", ref bytes @ ..] => {
                let message: Result<Vec<u8>, _> =
                    bytes.iter().map(|it| u8::from_str_radix(it, 16)).collect();
                self.read(&message.unwrap_or_default(), wire);
            }
            ["SENT", "ERROR", ..] if self.refusable.is_some() => {
                wire.tell(Event::Refused("the server cannot put it on the bus".to_owned()));
            }
            _ => {}
        }
    }

    fn read(&mut self, whole: &[u8], wire: &mut Wire) {
        let [opcode @ 0x80..=0xFF, data @ ..] = whole else { return };
        if !is_whole(whole) || xor(whole) != 0xFF || data.iter().any(|byte| *byte > 0x7F) {
            return;
        }
        let message = &whole[..whole.len() - 1];
        if self.awaited.take_if(|it| it == message).is_some() {
            wire.tell(Event::Done);
        }
        match *message {
            [POWER_OFF | POWER_ON] => self.power(*opcode == POWER_ON, wire),
            [SLOT_DATA, 14, 0, _, _, _, _, track, ..] => self.power(track & 1 == 1, wire),
            [INPUT, low, high] if high & 0x40 != 0 => {
                let pair = u32::from(low) | u32::from(high & 0x0F) << 7;
                let port = numbered(SENSOR, 2 * pair + u32::from(high >> 5 & 1) + 1);
                wire.tell(Event::Input(port, (high & 0x10 != 0).into()));
            }
            [SWITCH | SWITCH_WITH_ACK, low, high] if high & ENERGISED != 0 => {
                let port = numbered(ACCESSORY, (u32::from(low) | u32::from(high & 0x0F) << 7) + 1);
                wire.tell(Event::Output(
                    port,
                    Some(if high & CLOSED == 0 { Level::On } else { Level::Off }),
                ));
            }
            // Some command stations refuse a packet under 0x7D.
            [LONG_ACK, of, 0]
                if self
                    .refusable
                    .is_some_and(|it| it == of | 0x80 || (it, of) == (PACKET, 0x7D)) =>
            {
                wire.tell(Event::Refused("the command station refuses it".to_owned()));
            }
            _ => {}
        }
        // Traffic of the kinds that probes cause. A throttle alone does not keep the link up.
        if *message == [READ_SLOT, 0, 0] || matches!(*opcode, SWITCH | SLOT_DATA) {
            self.has_answered = true;
            wire.tell(Event::Alive);
        }
    }

    fn power(&mut self, is_on: bool, wire: &mut Wire) {
        if !mem::replace(&mut self.has_power, is_on) && is_on {
            self.interrogated = 0;
        }
        wire.tell(Event::Power(is_on));
    }
}

impl Codec for Conversation {
    /// Slot 0 is the command station's own, and its data has the state of the track.
    fn greet(&mut self, wire: &mut Wire) {
        self.send(&[READ_SLOT, 0, 0], wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        for byte in bytes.iter().copied() {
            if self.is_text && matches!(byte, b'\r' | b'\n') {
                let line = mem::take(&mut self.partial);
                self.read_line(&String::from_utf8_lossy(&line), wire);
                continue;
            }
            // Only an opcode has its top bit set, so a message always starts afresh.
            if !self.is_text && byte > 0x7F {
                self.partial.clear();
            }
            if self.partial.len() < MAX_LINE {
                self.partial.push(byte);
            }
            if !self.is_text && is_whole(&self.partial) {
                let message = mem::take(&mut self.partial);
                self.read(&message, wire);
            }
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        self.refusable = None;
        if !(self.reads
            && self.has_answered
            && self.has_power
            && self.interrogated < INTERROGATIONS)
        {
            self.greet(wire);
            return PROBE_INTERVAL;
        }
        // Switches 1017 to 1020, closed and then thrown, with the coil off.
        let closed = if self.interrogated < 4 { CLOSED } else { 0 };
        self.send(&[SWITCH, 0x78 + self.interrogated % 4, 0x07 | closed], wire);
        self.interrogated += 1;
        INTERROGATION_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let message = match &step.level {
            Level::Aspect(aspect) => aspect_packet(&step.port, number(aspect) as u8),
            _ => switch(step, ENERGISED),
        };
        self.send(&message, wire);
        (self.refusable, self.awaited) = (Some(message[0]), Some(message));
    }

    fn release(&mut self, step: &Step, wire: &mut Wire) {
        self.send(&switch(step, 0), wire);
    }
}
