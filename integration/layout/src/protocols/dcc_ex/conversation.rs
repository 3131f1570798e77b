//! Most commands have no answer, and `<X>` does not say which one failed. So each is followed by
//! `<#>`, which is always answered: an `<X>` before that answer is a refusal.
//!
//! `<JI>` asks for the currents, in which a short circuit shows. It goes with every probe and
//! command, and after every sensor report. `<s>` is used sparingly: all throttles get its answer.

use std::{mem, time::Duration};

use super::{
    super::{
        ASPECT, SENSOR, TURNOUT, number, numbered,
        pending::{Awaited, Unconfirmed},
    },
    PIN,
    tracks::{self, Tracks},
};
use crate::link::{Codec, Event, Level, Ports, Step, Wire};

const MAX_FRAME: usize = 256;
const PROBE_INTERVAL: Duration = Duration::from_millis(500);
/// Every so many probes ask for the sensors again, in case a report was garbled.
const PROBES_TO_REFRESH: usize = 20;
/// After a frame that was cut short, every so many probes ask for everything.
const PROBES_TO_RECOVER: usize = 5;
/// The first releases that have `<JI>`, and `<A>`.
const SEES_SHORTS: [u32; 3] = [5, 0, 0];
const HAS_ASPECTS: [u32; 3] = [5, 2, 34];

#[derive(Default)]
pub(super) struct Conversation {
    ports: Ports,
    tracks: Tracks,
    /// What has come since the last `<`.
    frame: Option<Vec<u8>>,
    version: Option<[u32; 3]>,
    is_up: bool,
    /// How many `<s>` may still be answered.
    greetings: u32,
    /// The answer to `<s>` is coming in, so a turnout that is reported has not just been thrown.
    is_listing: bool,
    /// How many `<#>` are unanswered.
    owed: u32,
    awaited: Awaited,
    /// The last command went over the rails, and no probe has followed it yet.
    is_on_rails: bool,
    meter: Meter,
    unconfirmed: Unconfirmed,
    /// A frame was cut short since `<s>` was last answered. It may have said that power is off.
    may_have_missed: bool,
    told_power: Option<bool>,
    told_trouble: Option<String>,
    probes: usize,
}

/// The state of `<JI>`.
#[derive(Default)]
struct Meter {
    exists: bool,
    is_asked: bool,
    /// Since the last answer to `<#>`.
    has_answered: bool,
}

impl Conversation {
    pub(super) fn new(ports: &Ports, tracks: Tracks) -> Self {
        Self { ports: ports.clone(), tracks, ..Self::default() }
    }

    fn ask(&mut self, commands: &str, wire: &mut Wire) {
        self.owed += 1;
        self.greetings += u32::from(commands.contains("<s>"));
        self.meter.is_asked |= commands.contains("<JI>");
        wire.send(format!("{commands}<#>"));
    }

    fn read(&mut self, frame: &str, wire: &mut Wire) -> Option<()> {
        let words: Vec<&str> = frame.split_whitespace().collect();
        match words[..] {
            ["#", count] if count.parse::<u32>().is_ok() => self.read_end(wire),
            ["X"] if self.owed == 1 => {
                let is_aspect = self.awaited.step()?.port.sort == ASPECT;
                let why = match is_aspect && self.is_older_than(HAS_ASPECTS) {
                    true => "aspects need DCC-EX 5.4 or later",
                    false => "the command station refuses it",
                };
                self.awaited.finish(Event::Refused(why.to_owned()), wire);
            }
            [state @ ("Q" | "q"), id] => {
                self.unconfirmed.push(numbered(SENSOR, id.parse().ok()?), (state == "Q").into());
                if !self.meter.exists {
                    self.unconfirmed.release(wire);
                }
            }
            ["H", id, state @ ("0" | "1")] | ["jT", id, state @ ("C" | "T"), ..] => {
                let port = numbered(TURNOUT, id.parse().ok()?);
                let level = if matches!(state, "1" | "T") { Level::On } else { Level::Off };
                // It starts with power off and every turnout thrown, and the start can go unseen.
                let is_credible =
                    self.tracks.has_power() == Some(true) && self.ports.outputs.contains(&port);
                let is_asked = self.is_listing || words[0] == "jT";
                if !is_asked || is_credible || self.ports.is_monitor {
                    self.awaited.observe(port, Some(level), wire);
                }
            }
            [state @ ("p0" | "p1"), ref which @ ..] if which.len() < 2 => {
                // Unasked, it says that power is on only if it was off, or if a throttle asks.
                if state == "p1" && !self.is_listing && mem::take(&mut self.may_have_missed) {
                    self.told_power = Some(false);
                    wire.tell(Event::Power(false));
                }
                self.tracks.read_power(state == "p1", which.first().copied());
                self.tell_state(wire);
            }
            ["=", letter, mode, ..] => self.tracks.read_mode(letter, mode),
            ["jG", ref limits @ ..] => self.tracks.read_limits(limits),
            ["jI", ref currents @ ..] => {
                self.meter = Meter { exists: true, is_asked: false, has_answered: true };
                self.tracks.read_currents(currents);
                self.tell_state(wire);
                self.unconfirmed.release(wire);
            }
            ["*", ref diagnostic @ ..] => self.read_diagnostic(diagnostic, wire),
            ["iDCC-EX", ref rest @ ..] if self.greetings > 0 => {
                (self.greetings, self.is_listing) = (self.greetings - 1, true);
                self.may_have_missed = false;
                self.version = rest.first().and_then(|word| version(word));
            }
            // Over USB it says this unasked when it starts.
            ["iDCC-EX", ..] if self.is_up => wire.tell(Event::Restarted),
            _ => {}
        }
        Some(())
    }

    /// These come only over USB.
    fn read_diagnostic(&mut self, words: &[&str], wire: &mut Wire) {
        match *words {
            // The first thing that it says when it starts.
            ["License", ..] if self.is_up => wire.tell(Event::Restarted),
            ["TRACK", letter, "POWER", "OVERLOAD", ..]
            | ["TRACK", letter, "FAULT", "PIN", "detected", ..] => {
                tracks::index(letter).into_iter().for_each(|it| self.tracks.begin_short(it));
                self.tell_state(wire);
            }
            // A reversing loop causes this too, so it is no power cut. But it can spoil a packet.
            ["TRACK", letter, "ALERT", ..]
                if self.tracks.feeds_layout(letter) && mem::take(&mut self.is_on_rails) =>
            {
                self.awaited.abandon();
                wire.tell(Event::Refused("the track was overloaded".to_owned()));
            }
            _ => {}
        }
    }

    fn read_garbled(&mut self, wire: &mut Wire) {
        self.may_have_missed = self.is_up;
        self.awaited.finish(Event::Refused("its answer was garbled".to_owned()), wire);
    }

    /// The answer to `<#>`.
    fn read_end(&mut self, wire: &mut Wire) {
        (self.owed, self.is_listing) = (self.owed.saturating_sub(1), false);
        self.is_up = self.tracks.has_power().is_some();
        self.tell_state(wire);
        if !mem::take(&mut self.meter.has_answered) {
            self.meter.is_asked = false;
            self.unconfirmed.release(wire);
        }
        if self.is_up {
            wire.tell(Event::Alive);
        }
        if self.owed == 0 {
            self.awaited.finish(Event::Done, wire);
        }
    }

    fn is_older_than(&self, release: [u32; 3]) -> bool {
        self.version.is_some_and(|version| version < release)
    }

    fn tell_state(&mut self, wire: &mut Wire) {
        let Some(has_power) = self.tracks.has_power().filter(|_| self.is_up) else { return };
        if self.told_power.replace(has_power) != Some(has_power) {
            wire.tell(Event::Power(has_power));
        }
        let mut troubles = self.tracks.troubles();
        if self.is_older_than(SEES_SHORTS) {
            troubles.push("DCC-EX before 5.0 does not report short circuits; update it".to_owned());
        }
        let trouble = (!troubles.is_empty()).then(|| troubles.join("; "));
        if trouble != self.told_trouble {
            self.told_trouble.clone_from(&trouble);
            wire.tell(Event::Trouble(trouble));
        }
    }

    /// Asks for one turnout after another, in case a report was garbled.
    fn turnout_question(&self) -> Option<String> {
        let turnouts: Vec<_> = self.ports.outputs.iter().filter(|it| it.sort == TURNOUT).collect();
        let turn = self.probes.checked_rem(turnouts.len())?;
        self.meter.exists.then(|| format!("<JT {}>", turnouts[turn].id))
    }
}

/// "V-5.4.10"
fn version(word: &str) -> Option<[u32; 3]> {
    let mut parts = word.strip_prefix("V-")?.split(|it: char| !it.is_ascii_digit());
    let mut next = || parts.next()?.parse().ok();
    Some([next()?, next()?, next().unwrap_or(0)])
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        self.ask("<=><JG><s><Q><JI>", wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        for byte in bytes {
            match (byte, &mut self.frame) {
                (b'<', frame) => {
                    if frame.replace(Vec::new()).is_some_and(|it| !it.starts_with(b"*")) {
                        self.read_garbled(wire);
                    }
                }
                (b'>', Some(frame)) => {
                    let frame = mem::take(frame);
                    self.frame = None;
                    self.read(&String::from_utf8_lossy(&frame), wire);
                }
                (_, Some(frame)) if frame.len() < MAX_FRAME => frame.push(*byte),
                _ => self.frame = None,
            }
        }
        if !self.unconfirmed.is_empty() && !mem::replace(&mut self.meter.is_asked, true) {
            wire.send("<JI>");
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        // An answer that has not come by now was lost.
        let is_all_answered = mem::take(&mut self.owed) == 0;
        self.awaited.abandon();
        self.is_on_rails = false;
        if !self.is_up {
            // An Arduino hears nothing while it starts, which opening its port makes it do.
            self.greet(wire);
            return PROBE_INTERVAL;
        }
        if is_all_answered {
            self.greetings = 0;
        }
        self.probes = self.probes.wrapping_add(1);
        let is_unsure = self.may_have_missed && self.probes.is_multiple_of(PROBES_TO_RECOVER);
        let question = if self.tracks.handle_probe() || is_unsure {
            "<s>".to_owned()
        } else if self.probes.is_multiple_of(PROBES_TO_REFRESH) {
            "<=><JG><Q>".to_owned()
        } else {
            String::new()
        };
        self.ask(&format!("{question}{}<JI>", self.turnout_question().unwrap_or_default()), wire);
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let (id, is_on) = (number(&step.port.id), u8::from(step.level == Level::On));
        let command = match (&step.level, step.port.sort) {
            (Level::Aspect(aspect), _) => format!("<A {id} {aspect}>"),
            (_, TURNOUT) => format!("<T {id} {is_on}>"),
            (Level::On, PIN) => format!("<z {id}>"),
            (Level::Off, PIN) => format!("<z -{id}>"),
            _ => format!("<a {id} {is_on}>"),
        };
        if self.awaited.step().is_some() {
            self.owed = 0;
        }
        self.awaited.begin(step);
        self.is_on_rails = step.port.sort != PIN;
        // Dead rails are then told before `Done`, and the driver sends it again afterwards.
        let check = if self.is_on_rails && self.meter.exists { "<JI>" } else { "" };
        self.ask(&format!("{command}{check}"), wire);
    }

    fn update_ports(&mut self, ports: &Ports, wire: &mut Wire) -> bool {
        self.ports = ports.clone();
        wire.send("<Q>");
        true
    }

    fn cut_power(&mut self, wire: &mut Wire) {
        wire.send("<0>");
    }
}
