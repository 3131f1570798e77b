//! Messages on the wire: their framing, their checksums, and the addresses in them.

use std::mem;

use super::super::{number, xor};
use crate::link::{Level, Port, Step, Wire};

pub(super) const POWER_OFF: u8 = 0x82;
pub(super) const POWER_ON: u8 = 0x83;
pub(super) const SWITCH: u8 = 0xB0;
pub(super) const SWITCH_REPORT: u8 = 0xB1;
pub(super) const INPUT: u8 = 0xB2;
pub(super) const LONG_ACK: u8 = 0xB4;
pub(super) const READ_SLOT: u8 = 0xBB;
pub(super) const SWITCH_WITH_ACK: u8 = 0xBD;
pub(super) const SLOT_DATA: u8 = 0xE7;
pub(super) const PACKET: u8 = 0xED;

pub(super) const CLOSED: u8 = 0x20;
pub(super) const ENERGISED: u8 = 0x10;

const MAX_LINE: usize = 512;

pub(super) enum Heard {
    /// Without its checksum.
    Message(Vec<u8>),
    /// A message that is cut short, or whose checksum is wrong.
    Garbled,
    /// An LbServer could not put our message on the bus.
    NotSent,
}

#[derive(Default)]
pub(super) struct Framing {
    is_text: bool,
    /// The line or message that is not whole yet.
    partial: Vec<u8>,
}

impl Framing {
    pub(super) fn new(is_text: bool) -> Self {
        Self { is_text, partial: Vec::new() }
    }

    pub(super) fn send(&self, message: &[u8], wire: &mut Wire) {
        let message = [message, &[!xor(message)]].concat();
        if !self.is_text {
            return wire.send(message);
        }
        let words: Vec<String> = message.iter().map(|byte| format!("{byte:02X}")).collect();
        wire.send(format!("SEND {}\r\n", words.join(" ")));
    }

    pub(super) fn take(&mut self, byte: u8) -> Option<Heard> {
        if self.is_text && matches!(byte, b'\r' | b'\n') {
            return read_line(&String::from_utf8_lossy(&mem::take(&mut self.partial)));
        }
        // Only an opcode has its top bit set, so a message always starts afresh.
        if !self.is_text && byte > 0x7F {
            return (!mem::replace(&mut self.partial, vec![byte]).is_empty())
                .then_some(Heard::Garbled);
        }
        if self.partial.len() < MAX_LINE {
            self.partial.push(byte);
        }
        (!self.is_text && is_whole(&self.partial)).then(|| check(mem::take(&mut self.partial)))
    }
}

fn read_line(line: &str) -> Option<Heard> {
    let words: Vec<&str> = line.split_whitespace().collect();
    match words[..] {
        ["RECEIVE", ref bytes @ ..] => {
            let whole: Result<_, _> = bytes.iter().map(|it| u8::from_str_radix(it, 16)).collect();
            Some(check(whole.unwrap_or_default()))
        }
        ["SENT", "ERROR", ..] => Some(Heard::NotSent),
        ["ERROR", ..] => Some(Heard::Garbled),
        _ => None,
    }
}

fn is_whole(message: &[u8]) -> bool {
    let [opcode, count, ..] = *message else { return false };
    message.len() == usize::from([2, 4, 6, count][usize::from(opcode >> 5 & 3)])
}

fn check(mut whole: Vec<u8>) -> Heard {
    let [0x80..=0xFF, data @ ..] = &whole[..] else { return Heard::Garbled };
    if !is_whole(&whole) || xor(&whole) != 0xFF || data.iter().any(|byte| *byte > 0x7F) {
        return Heard::Garbled;
    }
    whole.pop();
    Heard::Message(whole)
}

/// The eleven bits of address that switches and pairs of inputs have, counted from 0.
pub(super) fn address(low: u8, high: u8) -> u32 {
    u32::from(low) | u32::from(high & 0x0F) << 7
}

pub(super) fn switch(step: &Step, coil: u8) -> Vec<u8> {
    let address = number(&step.port.id) - 1;
    let closed = if step.level == Level::Off { CLOSED } else { 0 };
    vec![SWITCH, address as u8 & 0x7F, (address >> 7) as u8 | closed | coil]
}

/// A DCC extended accessory packet, for the command station to put on the rails twice.
pub(super) fn aspect_packet(port: &Port, aspect: u8) -> Vec<u8> {
    let address = number(&port.id) + 3;
    let first = (address >> 2) as u8 & 0x3F;
    let second = (!(address >> 8) as u8 & 7) << 4 | (address as u8 & 3) << 1 | 1;
    let top_bits = 1 | (aspect >> 7) << 2;
    vec![PACKET, 11, 0x7F, 0x31, top_bits, first, second, aspect & 0x7F, 0, 0]
}

/// The number and the aspect in such a packet.
pub(super) fn read_aspect_packet(message: &[u8]) -> Option<(u32, u32)> {
    let [PACKET, 11, 0x7F, 0x30..=0x37, top_bits, first @ ..0x40, second, aspect, _, _] = *message
    else {
        return None;
    };
    let address = u32::from(!second >> 4 & 7) << 8 | u32::from(first << 2 | second >> 1 & 3);
    let aspect = u32::from(aspect | (top_bits & 4) << 5);
    (top_bits & 3 == 1 && second & 9 == 1 && address > 3).then(|| (address - 3, aspect))
}
