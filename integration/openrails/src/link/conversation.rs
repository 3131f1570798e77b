//! The lines of text between the link and the script. docs/openrails.md lists them.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use seinhuis_layout::link::{Codec, Event, Id, Level, Port, Reading, Step, Wire};

use super::{BEFORE, BEYOND, POINTS, TRACK};

const VERSION: &str = "1";
const MAX_LINE: usize = 4096;
/// The script takes three seconds of silence for a lost link.
const PING_INTERVAL: Duration = Duration::from_millis(500);
/// So many pongs without `ready` mean that the script is there, but the game is not running it.
const MAX_IDLE_PONGS: u32 = 6;

enum Stage {
    Greeting,
    /// With the number of pongs so far.
    Starting(u32),
    Ready,
    Broken,
}

pub(super) struct Conversation {
    fingerprint: String,
    watched: BTreeSet<Port>,
    stage: Stage,
    line: Vec<u8>,
    /// How many throws of each set of points the script has yet to take.
    throws: BTreeMap<Id, u32>,
}

impl Conversation {
    pub(super) fn new(fingerprint: String, watched: BTreeSet<Port>) -> Self {
        Self {
            fingerprint,
            watched,
            stage: Stage::Greeting,
            line: Vec::new(),
            throws: BTreeMap::new(),
        }
    }

    /// An error ends the conversation.
    fn read(&mut self, line: &str, wire: &mut Wire) -> Result<(), String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        match (&mut self.stage, &words[..]) {
            (_, ["fault", why @ ..]) => return Err(format!("Open Rails says: {}", why.join(" "))),
            (Stage::Greeting, _) => self.read_greeting(&words, wire)?,
            (Stage::Starting(MAX_IDLE_PONGS), ["pong"]) => {
                return Err("Open Rails is paused, or still loading".to_owned());
            }
            (Stage::Starting(pongs), ["pong"]) => *pongs += 1,
            (Stage::Starting(_), ["ready"]) | (Stage::Ready, ["pong"]) => {
                self.stage = Stage::Ready;
                wire.tell(Event::Alive);
            }
            (Stage::Ready, ["trouble", what @ ..]) => {
                wire.tell(Event::Trouble(Some(what.join(" "))))
            }
            (Stage::Ready, ["taken", number]) => {
                self.throws.entry(Id::from(*number)).and_modify(|it| *it = it.saturating_sub(1));
            }
            (Stage::Ready, [POINTS, number, position]) => self.read_points(number, position, wire),
            (Stage::Ready, [kind, number, state]) => {
                let sort = [TRACK, BEFORE, BEYOND].into_iter().find(|it| it == kind);
                let port =
                    Port { sort: sort.ok_or_else(|| nonsense(line))?, id: Id::from(*number) };
                let reading = match *state {
                    "occupied" => Reading::Active,
                    "vacant" => Reading::Inactive,
                    _ => Reading::Unknown,
                };
                wire.tell(Event::Input(port, reading));
            }
            // It may have been a report, and the script tells each change only once.
            _ => return Err(nonsense(line)),
        }
        Ok(())
    }

    fn read_greeting(&mut self, words: &[&str], wire: &mut Wire) -> Result<(), String> {
        match *words {
            ["seinhuis", VERSION, fingerprint] if fingerprint == self.fingerprint => {}
            ["seinhuis", VERSION, other] => {
                return Err(format!(
                    "the layout file was made for track database {}, but Open Rails has loaded {other}",
                    self.fingerprint
                ));
            }
            ["seinhuis", other, ..] if other != VERSION => {
                return Err(format!(
                    "the route's script speaks version {other}, and this link version {VERSION}; \
                     run `seinhuis openrails install` again"
                ));
            }
            _ => return Err("what answers is not the Seinhuis script".to_owned()),
        }
        let watches: String = self.watched.iter().map(|port| format!("watch {port}\n")).collect();
        wire.send(watches + "start\n");
        self.stage = Stage::Starting(0);
        Ok(())
    }

    fn read_points(&self, number: &str, position: &str, wire: &mut Wire) {
        let port = Port { sort: POINTS, id: Id::from(number) };
        if self.throws.get(&port.id).is_some_and(|waiting| *waiting > 0) {
            return;
        }
        let (reading, level) = match position {
            "0" => (Reading::Inactive, Some(Level::Off)),
            "1" => (Reading::Active, Some(Level::On)),
            _ => (Reading::Unknown, None),
        };
        // By this the driver knows that someone else has moved them.
        wire.tell(Event::Output(port.clone(), level));
        wire.tell(Event::Input(port, reading));
    }
}

fn nonsense(line: &str) -> String {
    format!("the script said {:?}, which makes no sense", line.chars().take(60).collect::<String>())
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        wire.send(format!("seinhuis {VERSION} {}\n", self.fingerprint));
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        for &byte in bytes {
            let outcome = match byte {
                _ if matches!(self.stage, Stage::Broken) => return,
                b'\n' => {
                    let line = mem::take(&mut self.line);
                    self.read(&String::from_utf8_lossy(&line), wire)
                }
                _ if self.line.len() == MAX_LINE => {
                    Err("a line from the script is too long".to_owned())
                }
                _ => {
                    self.line.push(byte);
                    Ok(())
                }
            };
            if let Err(why) = outcome {
                self.stage = Stage::Broken;
                wire.tell(Event::Broken(why));
            }
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        wire.send("ping\n");
        PING_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let number = &step.port.id;
        wire.send(match &step.level {
            level if step.port.sort == POINTS => {
                format!("throw {number} {}\n", u8::from(*level == Level::On))
            }
            Level::Aspect(aspect) => format!("show {number} {aspect}\n"),
            Level::On => format!("show {number} CLEAR_2\n"),
            Level::Off => format!("show {number} STOP\n"),
        });
        if step.port.sort == POINTS {
            *self.throws.entry(number.clone()).or_default() += 1;
            wire.tell(Event::Input(step.port.clone(), Reading::Between));
        }
        // A paused game carries out nothing, and that is no fault: the script keeps it for later.
        wire.tell(Event::Done);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const READY: &str = "seinhuis 1 0badf00d\nready\n";

    fn points() -> Port {
        Port { sort: POINTS, id: Id::Number(3) }
    }

    fn conversation() -> Conversation {
        Conversation::new("0badf00d".to_owned(), BTreeSet::from([points()]))
    }

    /// Byte by byte, as the worst of networks would.
    fn hear(conversation: &mut Conversation, text: &str) -> Wire {
        let mut wire = Wire::default();
        text.bytes().for_each(|byte| conversation.receive(&[byte], &mut wire));
        wire
    }

    #[test]
    fn the_link_is_up_only_once_the_game_has_taken_its_watches() {
        let mut conversation = conversation();
        let wire = hear(&mut conversation, "seinhuis 1 0badf00d\r\npong\n");
        assert_eq!((wire.frames, wire.events), (vec![b"watch points 3\nstart\n".to_vec()], vec![]));
        assert_eq!(hear(&mut conversation, "ready\n").events, [Event::Alive]);
    }

    #[test]
    fn a_report_from_before_a_throw_is_no_detection() {
        let mut conversation = conversation();
        hear(&mut conversation, READY);
        for level in [Level::Off, Level::On] {
            conversation.set(&Step::new(points(), level), &mut Wire::default());
        }
        assert_eq!(hear(&mut conversation, "points 3 1\ntaken 3\npoints 3 0\n").events, []);
        let events = hear(&mut conversation, "taken 3\npoints 3 1\n").events;
        assert_eq!(events.last(), Some(&Event::Input(points(), Reading::Active)));
    }

    #[test]
    fn what_is_wrong_ends_the_conversation_with_its_cause() {
        let cases = [
            ("seinhuis 1 12345678\n".to_owned(), "has loaded 12345678"),
            ("seinhuis 2 0badf00d more\n".to_owned(), "speaks version 2"),
            ("HTTP/1.1 400 Bad Request\n".to_owned(), "not the Seinhuis script"),
            ("fault it lacks X\n".to_owned(), "Open Rails says: it lacks X"),
            (format!("seinhuis 1 0badf00d\n{}", "pong\n".repeat(7)), "paused"),
            (format!("{READY}tra\0ck 2 occupied\n"), "makes no sense"),
            (format!("{READY}{}", "x".repeat(5000)), "too long"),
        ];
        for (text, cause) in cases {
            let events = hear(&mut conversation(), &format!("{text}track 2 vacant\n")).events;
            assert!(
                matches!(events.last(), Some(Event::Broken(why)) if why.contains(cause)),
                "{events:?}"
            );
        }
    }
}
