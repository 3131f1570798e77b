use super::{Dialect, Frames, Railway};

pub(crate) struct LocoNet {
    is_text: bool,
    heard: Vec<u8>,
}

impl LocoNet {
    pub(crate) fn lbserver() -> Self {
        Self { is_text: true, heard: Vec::new() }
    }

    pub(crate) fn binary() -> Self {
        Self { is_text: false, heard: Vec::new() }
    }

    fn frame(&self, message: &[u8]) -> Frames {
        let whole = [message, &[message.iter().fold(0xFF, |sum, it| sum ^ it)]].concat();
        let line = whole.iter().fold("RECEIVE".to_owned(), |line, it| format!("{line} {it:02X}"));
        vec![if self.is_text { format!("{line}\r\n").into() } else { whole }]
    }

    fn next_message(&mut self) -> Option<Vec<u8>> {
        if !self.is_text {
            return (self.heard.len() >= 4).then(|| self.heard.drain(..4).collect());
        }
        let end = self.heard.iter().position(|it| *it == b'\n')?;
        let line = String::from_utf8(self.heard.drain(..=end).collect()).unwrap();
        let words = line.strip_prefix("SEND ").unwrap().split_whitespace();
        Some(words.map(|it| u8::from_str_radix(it, 16).unwrap()).collect())
    }

    fn answer(&self, message: &[u8], railway: &mut Railway) -> Frames {
        match *message {
            [0xBB, 0, 0] => self.frame(&[
                0xE7,
                14,
                0,
                0,
                0,
                0,
                0,
                7 - u8::from(railway.is_unpowered),
                0,
                0,
                0,
                0,
                0,
            ]),
            [0xB0, 0x78, 0x27] => {
                railway.sensors.keys().flat_map(|it| self.sensor(*it, railway)).collect()
            }
            [0xB0, low, high] => {
                let number = u32::from(low) + 128 * u32::from(high & 15) + 1;
                let is_taken = railway.coil(number, high & 0x20 == 0, high & 0x10 != 0);
                if is_taken { Vec::new() } else { self.frame(&[0xB4, 0x30, 0]) }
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
