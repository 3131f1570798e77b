//! DCC-EX's own commands: text in `<` and `>`, over TCP or a serial port.
//!
//! Most commands have no answer, and `<X>` does not say which one failed. So each is followed by
//! `<#>`, which is always answered: an `<X>` before that answer is a refusal.

use std::{mem, sync::Arc, time::Duration};

use super::{
    ACCESSORY, ASPECT, BAUD, FLOW_CONTROL, PROBE_INTERVAL, SENSOR, TURNOUT, aspect_up_to,
    dcc_output, dcc_sorts, number, numbered,
};
use crate::link::{
    Codec, Event, Id, Key, Level, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings,
    Step, Timing, Transport, Wire,
};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "dcc-ex",
    keys: &[BAUD, FLOW_CONTROL, Key::text("track", "The output that feeds the layout: \"A\".")],
    sample_address: "192.168.4.1:2560",
    open,
};

const PIN: &str = "pin";
const LAST_ACCESSORY: u32 = 2044;
const LAST_ID: u32 = 32_767;
const MAX_FRAME: usize = 256;
/// Every so many probes ask for the sensors again, in case a report was garbled.
const PROBES_TO_REFRESH: u32 = 10;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let track = settings.choice("track", &["A", "B", "C", "D", "E", "F", "G", "H"]).unwrap_or("A");
    Some(Arc::new(DccEx { transport: settings.serial_or_tcp(2560, 115_200)?, track }))
}

struct DccEx {
    transport: Transport,
    track: &'static str,
}

impl Link for DccEx {
    fn transport(&self) -> Transport {
        self.transport.clone()
    }

    fn timing(&self) -> Timing {
        // The command station holds a coil for 100 ms, and two at once would strain the supply.
        Timing { gap: Duration::from_millis(100), ..Timing::default() }
    }

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        let sorts = if request.purpose.is_input() {
            vec![SENSOR]
        } else {
            dcc_sorts(request.purpose, &[ACCESSORY, TURNOUT, PIN])
        };
        match request.sort_among(&sorts)? {
            sort @ (ACCESSORY | ASPECT) => dcc_output(request, sort, LAST_ACCESSORY),
            sort => {
                // Ids start at 0, but a pin has to have a sign.
                let id = if request.id == Id::Number(0) && sort != PIN {
                    0
                } else {
                    request.number(sort, LAST_ID)?
                };
                Ok(PortSpec { needs_power: sort == TURNOUT, ..PortSpec::new(sort, Id::Number(id)) })
            }
        }
    }

    fn aspect(&self, _: &Port, aspect: &Id) -> Result<Id, String> {
        aspect_up_to(31, aspect)
    }

    fn codec(&self, _: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation { track: self.track, ..Conversation::default() })
    }
}

#[derive(Default)]
struct Conversation {
    track: &'static str,
    /// What has come since the last `<`.
    frame: Option<Vec<u8>>,
    has_answered: bool,
    /// How many `<s>` may still be answered.
    greetings: u32,
    /// How many `<#>` are unanswered.
    owed: u32,
    is_commanding: bool,
    probes: u32,
}

impl Conversation {
    fn ask(&mut self, command: &str, wire: &mut Wire) {
        self.owed += 1;
        wire.send(format!("{command}<#>"));
    }

    fn read(&mut self, frame: &str, wire: &mut Wire) -> Option<()> {
        let words: Vec<&str> = frame.split_whitespace().collect();
        match words[..] {
            ["#", count] if count.parse::<u32>().is_ok() => {
                self.has_answered = true;
                self.owed = self.owed.saturating_sub(1);
                wire.tell(Event::Alive);
                if self.owed == 0 && mem::take(&mut self.is_commanding) {
                    wire.tell(Event::Done);
                }
            }
            ["X"] if self.owed == 1 && mem::take(&mut self.is_commanding) => {
                wire.tell(Event::Refused("the command station refuses it".to_owned()));
            }
            [state @ ("Q" | "q"), id] => {
                wire.tell(Event::Input(numbered(SENSOR, id.parse().ok()?), (state == "Q").into()));
            }
            ["H", id, state @ ("0" | "1")] => {
                let level = if state == "1" { Level::On } else { Level::Off };
                wire.tell(Event::Output(numbered(TURNOUT, id.parse().ok()?), Some(level)));
            }
            [state @ ("p0" | "p1")] | [state @ ("p0" | "p1"), "MAIN" | "JOIN"] => {
                wire.tell(Event::Power(state == "p1"))
            }
            [state @ ("p0" | "p1"), track] if track == self.track => {
                wire.tell(Event::Power(state == "p1"))
            }
            ["iDCC-EX", ..] if self.greetings > 0 => self.greetings -= 1,
            // It says this unasked when it starts.
            ["iDCC-EX", ..] if self.has_answered => wire.tell(Event::Restarted),
            _ => {}
        }
        Some(())
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        self.greetings += 1;
        self.ask("<s><Q>", wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        for byte in bytes {
            match (byte, &mut self.frame) {
                (b'<', _) => self.frame = Some(Vec::new()),
                (b'>', Some(frame)) => {
                    let frame = mem::take(frame);
                    self.frame = None;
                    self.read(&String::from_utf8_lossy(&frame), wire);
                }
                (_, Some(frame)) if frame.len() < MAX_FRAME => frame.push(*byte),
                _ => self.frame = None,
            }
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        // An answer that has not come by now was lost.
        (self.owed, self.is_commanding) = (0, false);
        self.probes = (self.probes + 1) % PROBES_TO_REFRESH;
        match (self.has_answered, self.probes) {
            // An Arduino hears nothing while it starts, which opening its port makes it do.
            (false, _) => self.greet(wire),
            (true, probes) => {
                self.greetings = 0;
                self.ask(if probes == 0 { "<Q>" } else { "" }, wire);
            }
        }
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
        if mem::replace(&mut self.is_commanding, true) {
            self.owed = 0;
        }
        self.ask(&command, wire);
    }
}
