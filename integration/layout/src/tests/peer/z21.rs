use super::{Dialect, Frames, Railway};

/// Sensors up to 160 are on the R-Bus, and higher ones on LocoNet.
#[derive(Default)]
pub(crate) struct Z21 {
    flags: [u8; 4],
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

impl Dialect for Z21 {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        assert_eq!(usize::from(bytes[0]), bytes.len());
        assert!(bytes[2] != 0x40 || bytes[4..].iter().fold(0, |sum, it| sum ^ it) == 0);
        let number = |high, low| u32::from(u16::from_be_bytes([high, low])) + 1;
        match (bytes[2], &bytes[4..]) {
            (0x50, flags) => {
                self.flags = flags.try_into().unwrap();
                Vec::new()
            }
            (0x51, []) => record(0x51, &self.flags),
            (0x81, [group]) => r_bus(*group, railway),
            (0xA4, [0x80, ..]) => {
                railway.sensors.range(161..).flat_map(|it| self.sensor(*it.0, railway)).collect()
            }
            (0x40, [0x21, 0x24, _]) => x_bus(&[0x62, 0x22, 2 * u8::from(railway.is_unpowered)]),
            (0x40, &[0x43, high, low, _]) => match railway.outputs.get(&number(high, low)) {
                Some(is_on) => self.thrown(number(high, low), *is_on),
                None => x_bus(&[0x43, high, low, 0]),
            },
            (0x40, &[0x53, high, low, bits, _])
                if railway.coil(number(high, low), bits & 1 == 0, bits & 8 != 0) =>
            {
                Vec::new()
            }
            (0x40, _) => x_bus(&[0x61, 0x82]),
            _ => Vec::new(),
        }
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
        x_bus(&[0x61, is_on.into()])
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        let [high, low] = (number as u16 - 1).to_be_bytes();
        x_bus(&[0x43, high, low, if is_on { 1 } else { 2 }])
    }

    fn stop(&self) -> bool {
        true
    }
}
