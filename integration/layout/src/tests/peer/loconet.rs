use super::{Dialect, Frames, Railway};

/// What the command station does with a request for a slot.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Slots {
    All,
    RefusesZero,
    IgnoresZero,
    RefusesAll,
    /// There is no command station, and the decoders hang on the bus.
    Nobody,
}

pub(crate) struct LocoNet {
    is_text: bool,
    heard: Vec<u8>,
    pub(crate) slots: Slots,
}

impl LocoNet {
    pub(crate) fn lbserver() -> Self {
        Self { is_text: true, heard: Vec::new(), slots: Slots::All }
    }

    pub(crate) fn binary() -> Self {
        Self { is_text: false, heard: Vec::new(), slots: Slots::All }
    }

    pub(crate) fn with_slots(slots: Slots) -> Self {
        Self { slots, ..Self::binary() }
    }

    pub(crate) fn frame(&self, message: &[u8]) -> Frames {
        let whole = [message, &[message.iter().fold(0xFF, |sum, it| sum ^ it)]].concat();
        let line = whole.iter().fold("RECEIVE".to_owned(), |line, it| format!("{line} {it:02X}"));
        vec![if self.is_text { format!("{line}\r\n").into() } else { whole }]
    }

    pub(crate) fn slot(&self, slot: u8, has_power: bool) -> Frames {
        self.frame(&[0xE7, 14, slot, 0, 0, 0, 0, 6 + u8::from(has_power), 0, 0, 0, 0, 0])
    }

    fn next_message(&mut self) -> Option<Vec<u8>> {
        if !self.is_text {
            let length = [2, 4, 6, *self.heard.get(1)?][usize::from(self.heard[0] >> 5 & 3)].into();
            return (self.heard.len() >= length).then(|| self.heard.drain(..length).collect());
        }
        let end = self.heard.iter().position(|it| *it == b'\n')?;
        let line = String::from_utf8(self.heard.drain(..=end).collect()).unwrap();
        let words = line.strip_prefix("SEND ").unwrap().split_whitespace();
        Some(words.map(|it| u8::from_str_radix(it, 16).unwrap()).collect())
    }

    fn answer(&self, message: &[u8], railway: &mut Railway) -> Frames {
        match *message {
            [0xB0, 0x78, 0x27] => {
                railway.sensors.keys().flat_map(|it| self.sensor(*it, railway)).collect()
            }
            [0xB0, 0x78..=0x7B, 0x07 | 0x27] => Vec::new(),
            _ if railway.is_station_dead => Vec::new(),
            [0xBB, slot, 0] => match (self.slots, slot) {
                (Slots::Nobody, _) | (Slots::IgnoresZero, 0) => Vec::new(),
                (Slots::RefusesAll, _) | (Slots::RefusesZero, 0) => self.frame(&[0xB4, 0x3B, 0]),
                _ => self.slot(slot, !railway.is_dead()),
            },
            [0x82] => {
                railway.is_unpowered = true;
                Vec::new()
            }
            [0xED, 11, 0x7F, _, 1, first, second, aspect, 0, 0] => {
                let (high, low) =
                    (u32::from(7 - second / 16), u32::from(first * 4 + second / 2 % 4));
                let is_taken = railway.show(256 * high + low - 3, &aspect.to_string());
                self.frame(&[0xB4, 0x6D, if is_taken { 0x7F } else { 0 }])
            }
            [0xB0, low, high] => {
                let number = u32::from(low) + 128 * u32::from(high & 15) + 1;
                let is_taken = railway.coil(number, high & 0x20 == 0, high & 0x10 != 0);
                match railway.outputs.get(&number) {
                    _ if !is_taken => self.frame(&[0xB4, 0x30, 0]),
                    // Its decoder reports the output that is on.
                    Some(is_thrown) if railway.stubborn.contains(&number) => {
                        self.frame(&[0xB1, low, high & 15 | if *is_thrown { 0x10 } else { 0x20 }])
                    }
                    _ => Vec::new(),
                }
            }
            _ => panic!("an interlocking has no business sending {message:02X?}"),
        }
    }
}

impl Dialect for LocoNet {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        self.heard.extend(bytes);
        let mut answers = Vec::new();
        while let Some(mut message) = self.next_message() {
            assert_eq!(message.iter().fold(0, |sum, it| sum ^ it), 0xFF);
            message.pop();
            answers.extend(self.frame(&message));
            answers.extend(self.is_text.then(|| "SENT OK\r\n".into()));
            answers.extend(self.answer(&message, railway));
        }
        answers
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        let (pair, half) = ((number - 1) / 2, (number - 1) as u8 % 2);
        let high =
            0x40 + 0x20 * half + 0x10 * u8::from(railway.sensors[&number]) + (pair / 128) as u8;
        self.frame(&[0xB2, (pair % 128) as u8, high])
    }

    fn power(&self, is_on: bool) -> Frames {
        self.frame(&[0x82 + u8::from(is_on)])
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        self.frame(&[
            0xB0,
            ((number - 1) % 128) as u8,
            ((number - 1) / 128) as u8 + if is_on { 0x10 } else { 0x30 },
        ])
    }

    fn stop(&self) -> bool {
        true
    }
}
