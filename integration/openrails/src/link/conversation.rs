//! The lines of text between the link and the script. docs/openrails.md lists them.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use seinhuis_layout::link::{Codec, Event, Id, Level, Port, Ports, Reading, Step, Wire};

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
    /// Every track and set of points that the route has.
    everything: Arc<[Port]>,
    /// The script cannot stop watching, so this only grows.
    watched: BTreeSet<Port>,
    outputs: BTreeSet<Port>,
    /// The script tells each change only once, also if an input is bound anew.
    readings: BTreeMap<Port, Reading>,
    stage: Stage,
    line: Vec<u8>,
    /// How many throws of each set of points the script has yet to take.
    throws: BTreeMap<Id, u32>,
}

impl Conversation {
    pub(super) fn new(fingerprint: String, everything: Arc<[Port]>, ports: &Ports) -> Self {
        Self {
            fingerprint,
            watched: wanted(ports, &everything),
            everything,
            outputs: ports.outputs.clone(),
            readings: BTreeMap::new(),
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
                self.readings.insert(port.clone(), reading);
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
        wire.send(watches(&self.watched) + "start\n");
        self.stage = Stage::Starting(0);
        Ok(())
    }

    fn read_points(&mut self, number: &str, position: &str, wire: &mut Wire) {
        let port = Port { sort: POINTS, id: Id::from(number) };
        if self.throws.get(&port.id).is_some_and(|waiting| *waiting > 0) {
            return;
        }
        let (reading, level) = match position {
            "0" => (Reading::Inactive, Some(Level::Off)),
            "1" => (Reading::Active, Some(Level::On)),
            _ => (Reading::Unknown, None),
        };
        let has_moved = self.readings.insert(port.clone(), reading).is_some_and(|it| it != reading);
        // By this the driver knows that someone else has moved them.
        if has_moved || self.outputs.contains(&port) {
            wire.tell(Event::Output(port.clone(), level));
        }
        wire.tell(Event::Input(port, reading));
    }
}

fn wanted(ports: &Ports, everything: &[Port]) -> BTreeSet<Port> {
    let is_wanted = |port: &&Port| ports.is_learning || (ports.is_monitor && port.sort == TRACK);
    let others = everything.iter().filter(is_wanted);
    ports.inputs.iter().chain(&ports.outputs).chain(others).cloned().collect()
}

fn watches(ports: &BTreeSet<Port>) -> String {
    ports.iter().map(|port| format!("watch {port}\n")).collect()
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
            self.readings.insert(step.port.clone(), Reading::Between);
            wire.tell(Event::Input(step.port.clone(), Reading::Between));
        }
        // A paused game carries out nothing, and that is no fault: the script keeps it for later.
        wire.tell(Event::Done);
    }

    fn update_ports(&mut self, ports: &Ports, wire: &mut Wire) -> bool {
        let new = &wanted(ports, &self.everything) - &self.watched;
        if !new.is_empty() && !matches!(self.stage, Stage::Greeting) {
            wire.send(watches(&new));
        }
        self.watched.extend(new);
        self.outputs.clone_from(&ports.outputs);
        let is_read = |port: &Port| ports.is_learning || ports.inputs.contains(port);
        for (port, reading) in self.readings.iter().filter(|(port, _)| is_read(port)) {
            wire.tell(Event::Input(port.clone(), *reading));
        }
        true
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
        let everything = [points(), Port { sort: POINTS, id: Id::Number(4) }, track()];
        Conversation::new("0badf00d".to_owned(), everything.into(), &ports())
    }

    fn track() -> Port {
        Port { sort: TRACK, id: Id::Number(2) }
    }

    fn ports() -> Ports {
        let mut ports = Ports::default();
        ports.outputs.insert(points());
        ports
    }

    #[test]
    fn a_changed_file_is_followed_on_the_same_connection() {
        let (mut conversation, mut with_track) = (conversation(), ports());
        with_track.inputs.insert(track());
        hear(&mut conversation, READY);
        let mut wire = Wire::default();
        assert!(conversation.update_ports(&with_track, &mut wire));
        assert_eq!(wire.frames, [b"watch track 2\n"]);

        conversation.update_ports(&ports(), &mut Wire::default());
        hear(&mut conversation, "track 2 occupied\n");
        let mut wire = Wire::default();
        conversation.update_ports(&with_track, &mut wire);
        assert_eq!(
            (wire.frames, wire.events),
            (vec![], vec![Event::Input(track(), Reading::Active)])
        );
    }

    #[test]
    fn learning_watches_everything_and_tells_points_that_move() {
        let (mut conversation, mut learning, mut wire) = (conversation(), ports(), Wire::default());
        learning.is_learning = true;
        hear(&mut conversation, READY);
        conversation.update_ports(&learning, &mut wire);
        assert_eq!(wire.frames, [b"watch points 4\nwatch track 2\n"]);
        let mut events = hear(&mut conversation, "points 4 0\npoints 4 1\n").events;
        events.retain(|it| matches!(it, Event::Output(..)));
        assert_eq!(
            events,
            [Event::Output(Port { sort: POINTS, id: Id::Number(4) }, Some(Level::On))]
        );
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
