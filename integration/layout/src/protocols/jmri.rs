//! JMRI's JSON protocol, over a WebSocket. Asking for an object subscribes to it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use serde_json::{Value, json};

use super::{LIGHT, MAST, MAST_ASPECTS, PROBE_INTERVAL, SENSOR, TURNOUT};
use crate::link::{
    Codec, Event, Id, Key, Level, Link, Port, PortRequest, PortSpec, Ports, Protocol, Purpose,
    Reading, Settings, Step, Transport, Wire, same_key,
};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "jmri",
    keys: &[Key::text("system", "The prefix that makes system names of numbers: \"I\".")],
    sample_address: "127.0.0.1:12080",
    open,
};

const HEAD: &str = "head";
/// Each sort, with its JSON type and its letter in system names.
const SORTS: [(&str, &str, char); 5] = [
    (TURNOUT, "turnout", 'T'),
    (SENSOR, "sensor", 'S'),
    (LIGHT, "light", 'L'),
    (HEAD, "signalHead", 'H'),
    (MAST, "signalMast", 'F'),
];
const APPEARANCES: [(&str, u32); 9] = [
    ("dark", 0),
    ("red", 1),
    ("flashing-red", 2),
    ("yellow", 4),
    ("flashing-yellow", 8),
    ("green", 16),
    ("flashing-green", 32),
    ("lunar", 64),
    ("flashing-lunar", 128),
];
const POWER_OFF: u64 = 4;
const INCONSISTENT: u64 = 8;
/// JMRI answers before it has loaded its tables, so what is missing is asked for again.
const PROBES_TO_ASK_AGAIN: u32 = 5;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let system = settings.text("system").unwrap_or_else(|| "I".to_owned());
    Some(Arc::new(Jmri { address: settings.address(12080)?, system }))
}

struct Jmri {
    address: String,
    system: String,
}

fn spelling(sort: &str) -> (&'static str, char) {
    SORTS.iter().find(|it| it.0 == sort).map_or(("", ' '), |it| (it.1, it.2))
}

/// The states that stand for off and on. Thrown is 4, but lit and active are 2.
fn states(sort: &str) -> [u64; 2] {
    if sort == TURNOUT { [2, 4] } else { [4, 2] }
}

impl Link for Jmri {
    fn transport(&self) -> Transport {
        Transport::WebSocket { address: self.address.clone(), path: "/json/" }
    }

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        let sort = request.sort_among(match (request.purpose, &request.id) {
            (Purpose::Detector | Purpose::Contact, _) => &[SENSOR],
            (Purpose::Aspects, _) => &[MAST, HEAD],
            (Purpose::Signal, Id::Text(name)) if name.contains("F$") => {
                &[MAST, TURNOUT, LIGHT, HEAD]
            }
            (Purpose::Signal, _) => &[TURNOUT, LIGHT, MAST, HEAD],
            _ => &[TURNOUT, LIGHT],
        })?;
        let name = match &request.id {
            Id::Number(_) if sort == MAST => {
                return Err("a mast has no number; give its name as `id`".to_owned());
            }
            Id::Number(number) => format!("{}{}{number}", self.system, spelling(sort).1),
            Id::Text(name) => name.clone(),
        };
        let mut spec = PortSpec::new(sort, Id::Text(name));
        spec.needs_power = !request.purpose.is_input();
        spec.measured = (request.feedback && sort == TURNOUT).then(|| spec.port.clone());
        spec.aspects = match sort {
            MAST => Some(MAST_ASPECTS.map(Id::from)),
            HEAD => Some([1, 4, 16, 8].map(Id::Number)),
            _ => None,
        };
        Ok(spec)
    }

    fn aspect(&self, port: &Port, aspect: &Id) -> Result<Id, String> {
        if port.sort == MAST {
            return Ok(aspect.clone());
        }
        let written = aspect.to_string().replace(' ', "-");
        let found = APPEARANCES
            .iter()
            .find(|(word, state)| same_key(word, &written) || *aspect == Id::Number(*state));
        found
            .map(|it| Id::Number(it.1))
            .ok_or_else(|| format!("a head can show: {}", APPEARANCES.map(|it| it.0).join(", ")))
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation {
            ports: ports.inputs.union(&ports.outputs).cloned().collect(),
            is_monitor: ports.is_monitor,
            ..Conversation::default()
        })
    }
}

#[derive(Default)]
struct Conversation {
    ports: BTreeSet<Port>,
    is_monitor: bool,
    last_id: u64,
    /// The questions that have no answer yet, and the command.
    asked: BTreeMap<u64, Port>,
    awaited: Option<(u64, Step)>,
    missing: BTreeSet<Port>,
    probes: u32,
}

impl Conversation {
    fn next_id(&mut self) -> u64 {
        // JMRI reads it as a signed 32-bit number, and 0 as none.
        self.last_id = self.last_id % 0x7FFF_FFFF + 1;
        self.last_id
    }

    fn get(&mut self, port: Port, wire: &mut Wire) {
        let (id, data) = (self.next_id(), json!({ "name": port.id.to_string() }));
        wire.send(
            json!({ "type": spelling(port.sort).0, "method": "get", "data": data, "id": id })
                .to_string(),
        );
        self.asked.insert(id, port);
    }

    fn read(&mut self, message: &Value, wire: &mut Wire) {
        let (data, id) = (&message["data"], message["id"].as_u64());
        let asked = id.and_then(|id| self.asked.remove(&id));
        match message["type"].as_str().unwrap_or_default() {
            "pong" => wire.tell(Event::Alive),
            "goodbye" => wire.tell(Event::Broken("JMRI has said goodbye".to_owned())),
            "power" if data["default"] != false => {
                wire.tell(Event::Power(data["state"] != POWER_OFF))
            }
            "error" => {
                if let Some(port) = asked {
                    self.missing.insert(port);
                    self.tell_missing(wire);
                } else if self.awaited.take_if(|it| id.is_none_or(|id| id == it.0)).is_some() {
                    let why: String =
                        data["message"].as_str().unwrap_or("an error").chars().take(200).collect();
                    wire.tell(Event::Refused(format!("JMRI says: {why}")));
                }
            }
            kind => {
                let Some((sort, ..)) = SORTS.iter().find(|it| it.1 == kind) else { return };
                for name in ["name", "userName"].iter().filter_map(|key| data[key].as_str()) {
                    let port = Port { sort, id: Id::Text(name.to_owned()) };
                    if self.is_monitor && data["name"] == name && self.ports.insert(port.clone()) {
                        self.get(port.clone(), wire);
                    }
                    if self.ports.contains(&port) {
                        self.read_state(port, data, id, wire);
                    }
                }
            }
        }
    }

    fn read_state(&mut self, port: Port, data: &Value, id: Option<u64>, wire: &mut Wire) {
        if self.missing.remove(&port) {
            self.tell_missing(wire);
        }
        let (state, [off, on]) = (data["state"].as_u64(), states(port.sort));
        let (level, reading) = match (port.sort, state) {
            (MAST, _) => {
                (data["aspect"].as_str().map(|it| Level::Aspect(it.into())), Reading::Unknown)
            }
            (HEAD, _) => (state.map(|it| Level::Aspect(Id::Number(it as u32))), Reading::Unknown),
            (_, Some(state)) if state == off => (Some(Level::Off), Reading::Inactive),
            (_, Some(state)) if state == on => (Some(Level::On), Reading::Active),
            (TURNOUT, Some(INCONSISTENT)) => (None, Reading::Between),
            _ => (None, Reading::Unknown),
        };
        // Older releases answer without an id.
        let is_answer = |(own, step): &mut (u64, Step)| {
            id == Some(*own)
                || (id.is_none() && step.port == port && Some(&step.level) == level.as_ref())
        };
        if self.awaited.take_if(is_answer).is_some() {
            wire.tell(Event::Done);
        }
        wire.tell(Event::Output(port.clone(), level));
        wire.tell(Event::Input(port, reading));
    }

    fn tell_missing(&self, wire: &mut Wire) {
        let names: Vec<String> = self.missing.iter().take(4).map(Port::to_string).collect();
        wire.tell(Event::Trouble(
            (!names.is_empty()).then(|| format!("JMRI has no {}", names.join(", "))),
        ));
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        wire.send(r#"{"type":"power","data":{}}"#);
        self.ports.clone().into_iter().for_each(|port| self.get(port, wire));
        if self.is_monitor {
            wire.send(r#"{"type":"sensor","method":"list"}"#);
        }
        self.probe(wire);
    }

    fn receive(&mut self, text: &[u8], wire: &mut Wire) {
        match serde_json::from_slice(text) {
            Ok(Value::Array(list)) => list.iter().for_each(|message| self.read(message, wire)),
            Ok(message) => self.read(&message, wire),
            Err(_) => {}
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        self.probes = (self.probes + 1) % PROBES_TO_ASK_AGAIN;
        if self.probes == 0 {
            let mut again = self.missing.clone();
            again.extend(std::mem::take(&mut self.asked).into_values());
            again.into_iter().for_each(|port| self.get(port, wire));
        }
        wire.send(r#"{"type":"ping"}"#);
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let state = match &step.level {
            Level::Aspect(Id::Number(state)) if step.port.sort == HEAD => json!(state),
            Level::Aspect(name) => json!(name.to_string()),
            level => json!(states(step.port.sort)[usize::from(*level == Level::On)]),
        };
        let (id, data) =
            (self.next_id(), json!({ "name": step.port.id.to_string(), "state": state }));
        wire.send(
            json!({ "type": spelling(step.port.sort).0, "method": "post", "data": data, "id": id })
                .to_string(),
        );
        self.awaited = Some((id, step.clone()));
    }

    fn leave(&mut self, wire: &mut Wire) {
        wire.send(r#"{"type":"goodbye"}"#);
    }
}
