use super::{Dialect, Frames, Railway};

/// Sensors up to 160 are on the R-Bus, and higher ones on LocoNet.
#[derive(Default)]
pub(crate) struct Z21 {
    flags: [u8; 4],
    /// It behaves as the Arduino library of that name does: it adds flags, reads only the first
    /// record of a datagram, and takes an accessory that was never set to be thrown.
    is_library: bool,
}

fn record(header: u8, data: &[u8]) -> Frames {
    vec![[&[4 + data.len() as u8, 0, header, 0], data].concat()]
}

fn x_bus(data: &[u8]) -> Frames {
    record(0x40, &[data, &[data.iter().fold(0, |sum, it| sum ^ it)]].concat())
}

fn r_bus(group: u8, railway: &Railway) -> Frames {
    let mut data = [0; 11];
    data[0] = group;
    let own = railway.sensors.iter().filter(|(number, _)| (**number - 1) / 80 == u32::from(group));
    own.for_each(|(number, it)| {
        data[1 + (*number as usize - 1) % 80 / 8] |= u8::from(*it) << ((number - 1) % 8)
    });
    // A z21 start that is locked, or a clone without an R-Bus, does not answer.
    if railway.sensors.is_empty() { Vec::new() } else { record(0x80, &data) }
}

impl Z21 {
    pub(crate) fn library() -> Self {
        Self { is_library: true, ..Self::default() }
    }

    fn answer(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        assert!(bytes[2] != 0x40 || bytes[4..].iter().fold(0, |sum, it| sum ^ it) == 0);
        let number = |high, low| u32::from(u16::from_be_bytes([high, low])) + 1;
        match (bytes[2], &bytes[4..]) {
            (0x10, []) => record(0x10, &[1, 2, 3, 0]),
            (0x50, flags) => {
                self.flags = flags.try_into().unwrap();
                self.flags[3] |= if self.is_library && self.flags[3] & 8 != 0 { 7 } else { 0 };
                Vec::new()
            }
            (0x51, []) => record(0x51, &self.flags),
            (0x81, [group]) => r_bus(*group, railway),
            (0xA4, [0x80, ..]) => {
                railway.sensors.range(161..).flat_map(|it| self.sensor(*it.0, railway)).collect()
            }
            (0x40, [0xF1, 0x0A, _]) => x_bus(&[0xF3, 0x0A, 0x01, 0x42]),
            (0x40, [0x21, 0x24, _]) => {
                let status = 2 * u8::from(railway.is_unpowered) + 4 * u8::from(railway.is_shorted);
                x_bus(&[0x62, 0x22, status])
            }
            (0x40, [0x21, 0x80, _]) => {
                railway.is_unpowered = true;
                self.power(false)
            }
            (0x40, &[0x43, high, low, _]) => {
                let position =
                    railway.believed(number(high, low)).or(self.is_library.then_some(true));
                x_bus(&[0x43, high, low, position.map_or(0, |is_on| 2 - u8::from(is_on))])
            }
            (0x40, &[0x44, high, low, 0, _]) => {
                match railway.believed_aspects.get(&(number(high, low) - 4)) {
                    Some(aspect) => x_bus(&[0x44, high, low, aspect.parse().unwrap(), 0]),
                    None => x_bus(&[0x44, high, low, 0, 0xFF]),
                }
            }
            (0x40, &[0x53, high, low, bits, _])
                if railway.coil(number(high, low), bits & 1 == 0, bits & 8 != 0) =>
            {
                Vec::new()
            }
            (0x40, &[0x54, high, low, aspect, 0, _])
                if railway.show(number(high, low) - 4, &aspect.to_string()) =>
            {
                Vec::new()
            }
            (0x40, _) => x_bus(&[0x61, 0x82]),
            _ => Vec::new(),
        }
    }

    /// Only a client that has set its flags gets these.
    fn broadcast(&self, data: &[u8]) -> Frames {
        if self.flags[0] & 1 == 1 { x_bus(data) } else { Vec::new() }
    }
}

impl Dialect for Z21 {
    fn hear(&mut self, mut datagram: &[u8], railway: &mut Railway) -> Frames {
        let mut answers = Vec::new();
        while !datagram.is_empty() && !railway.is_station_dead {
            let (first, rest) = datagram.split_at(datagram[0].into());
            answers.extend(self.answer(first, railway));
            datagram = if self.is_library { &[] } else { rest };
        }
        answers
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        let [low, high] = (number as u16 - 1).to_le_bytes();
        match number {
            ..=160 if self.flags[0] & 2 != 0 => r_bus(((number - 1) / 80) as u8, railway),
            161.. if self.flags[3] & 8 != 0 => {
                record(0xA4, &[1, low, high, railway.sensors[&number].into()])
            }
            _ => Vec::new(),
        }
    }

    fn power(&self, is_on: bool) -> Frames {
        self.broadcast(&[0x61, is_on.into()])
    }

    fn short(&self, has_begun: bool) -> Frames {
        self.broadcast(&[0x61, if has_begun { 8 } else { 1 }])
    }

    fn shown(&self, number: u32, aspect: &str) -> Frames {
        let [high, low] = (number as u16 + 3).to_be_bytes();
        self.broadcast(&[0x44, high, low, aspect.parse().unwrap(), 0])
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        let [high, low] = (number as u16 - 1).to_be_bytes();
        x_bus(&[0x43, high, low, if is_on { 1 } else { 2 }])
    }

    fn stop(&self) -> bool {
        true
    }
}
