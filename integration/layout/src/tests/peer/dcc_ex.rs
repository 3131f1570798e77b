use super::{Dialect, Frames, Railway};

#[derive(Default)]
pub(crate) struct DccEx {
    heard: String,
}

impl DccEx {
    fn answer(&self, command: &str, railway: &mut Railway) -> Frames {
        let words: Vec<&str> = command.split(' ').collect();
        let sensors = || railway.sensors.keys().flat_map(|it| self.sensor(*it, railway)).collect();
        match words[..] {
            ["#"] => vec!["<# 50>\n".into()],
            ["Q"] => sensors(),
            ["s"] => {
                let name =
                    "<* two\nlines *>\n<iDCC-EX V-5.6.0 / MEGA / STANDARD_MOTOR_SHIELD G-devel>\n";
                [vec![name.into()], self.power(!railway.is_unpowered), sensors()].concat()
            }
            [kind @ ("a" | "T"), number, state]
                if railway.set(number.parse().unwrap(), state == "1") =>
            {
                if kind == "T" {
                    self.thrown(number.parse().unwrap(), state == "1")
                } else {
                    Vec::new()
                }
            }
            _ => vec!["<X>\n".into()],
        }
    }
}

impl Dialect for DccEx {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        self.heard += str::from_utf8(bytes).unwrap();
        let mut answers = Vec::new();
        while let Some(end) = self.heard.find('>') {
            let frame: String = self.heard.drain(..=end).collect();
            answers.extend(self.answer(frame.trim().trim_matches(['<', '>']), railway));
        }
        answers
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        vec![format!("<{} {number}>\n", if railway.sensors[&number] { 'Q' } else { 'q' }).into()]
    }

    fn power(&self, is_on: bool) -> Frames {
        vec![
            if is_on { "<p1 A>\n<p0 B>\n<p1 MAIN>\n" } else { "<p0 A>\n<p1 B>\n<p1 PROG>\n" }
                .into(),
        ]
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        vec![format!("<H {number} {}>\n", u8::from(is_on)).into()]
    }
}
