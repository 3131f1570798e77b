use super::{Dialect, Frames, Railway};

const LIMIT_MA: i32 = 1499;

pub(crate) struct DccEx {
    heard: String,
    pub(crate) version: &'static str,
    /// Diagnostics come only over USB.
    pub(crate) is_usb: bool,
    pub(crate) modes: &'static [&'static str],
    /// The output that the railway hangs on. The others are always on.
    pub(crate) track: usize,
    /// During a short it cuts the track off and tries it again, in turn.
    is_trying: bool,
}

impl Default for DccEx {
    fn default() -> Self {
        Self::release("5.6.0")
    }
}

impl DccEx {
    pub(crate) fn release(version: &'static str) -> Self {
        let modes = &["MAIN", "PROG"];
        Self { heard: String::new(), version, is_usb: false, modes, track: 0, is_trying: false }
    }

    pub(crate) fn usb() -> Self {
        Self { is_usb: true, ..Self::default() }
    }

    pub(crate) fn with_tracks(modes: &'static [&'static str], track: usize) -> Self {
        Self { modes, track, ..Self::default() }
    }

    fn diagnostic(&self, text: &str) -> Frames {
        Vec::from_iter(self.is_usb.then(|| format!("<* {text} *>\n").into()))
    }

    fn each_track(&self, text: impl Fn(char, &str, bool) -> String) -> String {
        let tracks = self.modes.iter().zip('A'..).enumerate();
        tracks.map(|(index, (mode, letter))| text(letter, mode, index == self.track)).collect()
    }

    fn status(&self, railway: &Railway) -> Frames {
        let name = format!("<iDCC-EX V-{} / MEGA / STANDARD_MOTOR_SHIELD G-devel>\n", self.version);
        // Only the later releases call an overloaded track off.
        let is_off = railway.is_unpowered || (railway.is_shorted && self.version >= "5.4");
        let is_thrown = |number| railway.believed(number).unwrap_or(true);
        let turnouts = railway.turnouts.iter().flat_map(|it| self.thrown(*it, is_thrown(*it)));
        [vec![name.into()], self.power(!is_off), turnouts.collect(), self.sensors(railway)].concat()
    }

    fn sensors(&self, railway: &Railway) -> Frames {
        railway.sensors.keys().flat_map(|it| self.sensor(*it, railway)).collect()
    }

    fn currents(&mut self, railway: &Railway) -> String {
        self.is_trying = !self.is_trying;
        let current = match (railway.is_unpowered, railway.is_shorted) {
            (true, _) => 0,
            (_, true) if self.is_trying => LIMIT_MA + 450,
            (_, true) => -1,
            _ => 120,
        };
        format!(
            "<jI{}>\n",
            self.each_track(|_, _, own| format!(" {}", if own { current } else { 0 }))
        )
    }

    fn answer(&mut self, command: &str, railway: &mut Railway) -> Frames {
        let words: Vec<&str> = command.split(' ').collect();
        let (is_five, number) =
            (self.version >= "5", || words[1].parse::<i32>().unwrap().unsigned_abs());
        let text = match words[..] {
            ["#"] => "<# 50>\n".to_owned(),
            ["Q"] => return self.sensors(railway),
            ["s"] => return [self.diagnostic("two\nlines"), self.status(railway)].concat(),
            ["="] if is_five => self.each_track(|letter, mode, _| format!("<= {letter} {mode}>\n")),
            ["JG"] if is_five => {
                format!("<jG{}>\n", self.each_track(|_, _, _| format!(" {LIMIT_MA}")))
            }
            ["JI"] if is_five => self.currents(railway),
            ["JT", id] if railway.turnouts.contains(&number()) => {
                let state = if railway.believed(number()) == Some(false) { 'C' } else { 'T' };
                format!("<jT {id} {state} \"\">\n")
            }
            ["JT", id] => format!("<jT {id} X>\n"),
            ["0"] => {
                railway.is_unpowered = true;
                return self.power(false);
            }
            ["A", _, aspect] if self.version >= "5.4" && railway.show(number(), aspect) => {
                return Vec::new();
            }
            ["a", _, state] if railway.set(number(), state == "1") => return Vec::new(),
            ["z", pin] if railway.set(number(), !pin.starts_with('-')) => return Vec::new(),
            ["T", _, state] => {
                let before = railway.believed(number()).unwrap_or(true);
                railway.turnouts.insert(number());
                match railway.set(number(), state == "1") {
                    false => "<X>\n".to_owned(),
                    // A script in the command station puts it back.
                    true if railway.stubborn.contains(&number()) && before != (state == "1") => {
                        return [self.thrown(number(), !before), self.thrown(number(), before)]
                            .concat();
                    }
                    true if before == (state == "1") => return Vec::new(),
                    true => return self.thrown(number(), state == "1"),
                }
            }
            _ => "<X>\n".to_owned(),
        };
        vec![text.into()]
    }
}

impl Dialect for DccEx {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        self.heard += str::from_utf8(bytes).unwrap();
        let mut answers = Vec::new();
        while let Some(end) = self.heard.find('>') {
            let frame: String = self.heard.drain(..=end).collect();
            if !railway.is_station_dead {
                answers.extend(self.answer(frame.trim().trim_matches(['<', '>']), railway));
            }
        }
        answers
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        vec![format!("<{} {number}>\n", if railway.sensors[&number] { 'Q' } else { 'q' }).into()]
    }

    fn power(&self, is_on: bool) -> Frames {
        let summary = if is_on { "<p1>\n" } else { "<p1 PROG>\n" };
        if self.version < "5.4" {
            return vec![summary.into()];
        }
        let tracks =
            self.each_track(|letter, _, own| format!("<p{} {letter}>\n", u8::from(is_on || !own)));
        vec![(tracks + summary + if is_on { "<p1 MAIN>\n<p1 PROG>\n" } else { "" }).into()]
    }

    fn short(&self, has_begun: bool) -> Frames {
        let letter = char::from(b'A' + self.track as u8);
        let news: &[&str] = match has_begun {
            true => &["ALERT  1950mA", "POWER OVERLOAD 1950mA (max 1499mA) detected after 100msec"],
            false => &["POWER RESTORE (after 40msec)", "NORMAL (after 20msec/20msec) 120mA"],
        };
        news.iter().flat_map(|it| self.diagnostic(&format!("TRACK {letter} {it}"))).collect()
    }

    fn started(&self) -> Frames {
        [self.diagnostic("License GPLv3 fsf.org (c) dcc-ex.com"), vec!["<p0>\n".into()]].concat()
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        vec![format!("<H {number} {}>\n", u8::from(is_on)).into()]
    }
}
