//! Asking for an object subscribes to it. Each request has an id, which its answer repeats.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use serde_json::{Value, json};

use super::{
    super::{MAST, PROBE_INTERVAL, SENSOR, TURNOUT, pending::Awaited},
    HEAD, Jmri, SORTS,
    signals::Signal,
    spelling,
};
use crate::link::{Codec, Event, Id, Level, Port, Ports, Reading, Step, Wire};

const POWER_ON: u64 = 2;
const POWER_OFF: u64 = 4;
const INCONSISTENT: u64 = 8;
/// JMRI answers before it has loaded its tables, so what is missing is asked for again.
const PROBES_TO_ASK_AGAIN: u32 = 5;
/// The first version of the JSON protocol whose answers have an id.
const HAS_IDS: u32 = 5;

/// The states that stand for off and on. Thrown is 4, but lit and active are 2.
fn states(sort: &str) -> [u64; 2] {
    if sort == TURNOUT { [2, 4] } else { [4, 2] }
}

fn read_state(sort: &str, data: &Value) -> (Option<Level>, Reading) {
    let aspect = |id| (Some(Level::Aspect(id)), Reading::Unknown);
    let [off, on] = states(sort);
    match (sort, data["state"].as_u64(), data["aspect"].as_str()) {
        (MAST | HEAD, ..) if data["lit"] == false => aspect("unlit".into()),
        (MAST, _, Some(name)) if name != "Unknown" => aspect(name.into()),
        (MAST, ..) => (None, Reading::Unknown),
        (HEAD, Some(state), _) => aspect(Id::Number(state as u32)),
        (_, Some(state), _) if state == off => (Some(Level::Off), Reading::Inactive),
        (_, Some(state), _) if state == on => (Some(Level::On), Reading::Active),
        (TURNOUT, Some(INCONSISTENT), _) => (None, Reading::Between),
        _ => (None, Reading::Unknown),
    }
}

#[derive(Default)]
pub(super) struct Conversation {
    link: Jmri,
    ports: Ports,
    is_too_old: bool,
    is_unpowered: bool,
    last_id: u64,
    /// The questions that have no answer yet.
    asked: BTreeMap<u64, Port>,
    awaited: Awaited,
    /// The id of the command. Those of its detour come just before it.
    command_id: u64,
    unanswered_detours: usize,
    missing: BTreeSet<Port>,
    /// What JMRI last said of each object.
    seen: BTreeMap<Port, Option<Level>>,
    signals: BTreeMap<Port, Signal>,
    probes: u32,
}

impl Conversation {
    pub(super) fn new(link: Jmri, ports: &Ports) -> Self {
        Self { link, ports: ports.clone(), ..Self::default() }
    }

    fn is_bound(&self, port: &Port) -> bool {
        self.ports.inputs.contains(port) || self.ports.outputs.contains(port)
    }

    fn request(&mut self, method: &str, sort: &str, data: &Value, wire: &mut Wire) -> u64 {
        // JMRI reads it as a signed 32-bit number, and 0 as none.
        self.last_id = self.last_id % 0x7FFF_FFFF + 1;
        let (kind, id) = (spelling(sort).0, self.last_id);
        wire.send(json!({ "type": kind, "method": method, "data": data, "id": id }).to_string());
        id
    }

    fn get(&mut self, port: Port, wire: &mut Wire) {
        let id = self.request("get", port.sort, &json!({ "name": port.id.to_string() }), wire);
        self.asked.insert(id, port);
    }

    fn post(&mut self, port: &Port, level: &Level, wire: &mut Wire) -> u64 {
        let state = match level {
            Level::Aspect(Id::Number(state)) if port.sort == HEAD => json!(state),
            Level::Aspect(name) => json!(name.to_string()),
            level => json!(states(port.sort)[usize::from(*level == Level::On)]),
        };
        let data = json!({ "name": port.id.to_string(), "state": state });
        self.request("post", port.sort, &data, wire)
    }

    /// Asks for what these ports have and `known` had not.
    fn subscribe(&mut self, known: &Ports, wire: &mut Wire) {
        let new_inputs = &self.ports.inputs - &known.inputs;
        for port in &new_inputs | &(&self.ports.outputs - &known.outputs) {
            self.get(port, wire);
        }
        let is_listed = |sort| {
            (self.ports.is_learning && !known.is_learning)
                || (sort == SENSOR && self.ports.is_monitor && !known.is_monitor)
        };
        for (_, kind, _) in SORTS.iter().filter(|(sort, ..)| is_listed(*sort)) {
            wire.send(json!({ "type": kind, "method": "list" }).to_string());
        }
    }

    fn read(&mut self, message: &Value, wire: &mut Wire) {
        let (data, id) = (&message["data"], message["id"].as_u64());
        let asked = id.and_then(|id| self.asked.remove(&id));
        match message["type"].as_str().unwrap_or_default() {
            "pong" => wire.tell(Event::Alive),
            "hello" => {
                let major = data["json"].as_str().and_then(|it| it.split('.').next()?.parse().ok());
                self.is_too_old = major.is_some_and(|major: u32| major < HAS_IDS);
                self.tell_trouble(wire);
            }
            "goodbye" => wire.tell(Event::Broken("JMRI has said goodbye".to_owned())),
            // It passes through unknown when it is switched, so that changes nothing.
            "power" if data["default"] != false => {
                if let Some(state @ (POWER_ON | POWER_OFF)) = data["state"].as_u64() {
                    self.power(state == POWER_ON, wire);
                }
            }
            "error" => self.read_error(asked, id, data, wire),
            kind => {
                let Some((sort, ..)) = SORTS.iter().find(|it| it.1 == kind) else { return };
                let wants_all = self.ports.is_monitor || self.ports.is_learning;
                for name in ["name", "userName"].iter().filter_map(|key| data[key].as_str()) {
                    let port = Port { sort, id: Id::Text(name.to_owned()) };
                    let is_other = wants_all && data["name"] == name && !self.is_bound(&port);
                    if is_other && !self.seen.contains_key(&port) {
                        self.get(port.clone(), wire);
                    }
                    // An output that is being tested, or has just left the file, is not bound.
                    let is_in_use = self.signals.contains_key(&port)
                        || self.awaited.step().is_some_and(|step| step.port == port);
                    if is_other || is_in_use || self.is_bound(&port) {
                        self.read_object(port, data, id, wire);
                    }
                }
            }
        }
    }

    fn power(&mut self, is_on: bool, wire: &mut Wire) {
        self.is_unpowered = !is_on && self.link.heeds_power;
        if self.is_unpowered {
            self.signals.values_mut().for_each(Signal::handle_power_cut);
        }
        wire.tell(Event::Power(is_on));
    }

    fn read_error(&mut self, asked: Option<Port>, id: Option<u64>, data: &Value, wire: &mut Wire) {
        if let Some(port) = asked {
            if self.is_bound(&port) && self.missing.insert(port) {
                self.tell_trouble(wire);
            }
        } else if id.is_none() && self.unanswered_detours > 0 {
            self.unanswered_detours -= 1;
        } else if id.is_none_or(|id| id == self.command_id) {
            let why: String =
                data["message"].as_str().unwrap_or("an error").chars().take(200).collect();
            self.awaited.finish(Event::Refused(format!("JMRI says: {why}")), wire);
        }
    }

    fn read_object(&mut self, port: Port, data: &Value, id: Option<u64>, wire: &mut Wire) {
        if self.missing.remove(&port) {
            if self.seen.is_empty() && !self.ports.outputs.is_empty() {
                // It has loaded its tables only now, and has refused all commands so far.
                wire.tell(Event::Restarted);
            }
            self.tell_trouble(wire);
        }
        let (level, reading) = read_state(port.sort, data);
        let before = self.seen.insert(port.clone(), level.clone());
        if matches!(port.sort, MAST | HEAD) {
            let signal = self.signals.entry(port.clone()).or_default();
            signal.observe(level.as_ref(), before.is_none(), !self.is_unpowered);
        }
        // Older releases answer without an id.
        let is_answer = self.awaited.step().is_some_and(|step| {
            step.port == port
                && id.map_or(Some(&step.level) == level.as_ref(), |id| id == self.command_id)
        });
        let has_changed = port.sort != SENSOR && before.is_some_and(|before| before != level);
        if is_answer || has_changed || self.ports.outputs.contains(&port) {
            self.awaited.observe(port.clone(), level, wire);
        }
        if is_answer {
            self.awaited.finish(self.outcome(&port), wire);
        }
        if port.sort == SENSOR || self.ports.inputs.contains(&port) {
            wire.tell(Event::Input(port, reading));
        }
    }

    fn outcome(&self, port: &Port) -> Event {
        if self.is_unpowered || !self.signals.get(port).is_some_and(Signal::is_in_doubt) {
            return Event::Done;
        }
        let why = "a power cut may have swallowed its aspect, which JMRI will not repeat; \
                   change its aspect in JMRI once";
        Event::Refused(why.to_owned())
    }

    fn tell_trouble(&self, wire: &mut Wire) {
        let names: Vec<String> = self.missing.iter().take(4).map(Port::to_string).collect();
        let missing = (!names.is_empty()).then(|| format!("JMRI has no {}", names.join(", ")));
        let age = "this JMRI is too old to say which command it answers; update it";
        let troubles: Vec<String> =
            missing.into_iter().chain(self.is_too_old.then(|| age.to_owned())).collect();
        wire.tell(Event::Trouble((!troubles.is_empty()).then(|| troubles.join("; "))));
    }
}

impl Codec for Conversation {
    fn greet(&mut self, wire: &mut Wire) {
        wire.send(r#"{"type":"power","data":{}}"#);
        self.subscribe(&Ports::default(), wire);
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
        self.awaited.abandon();
        self.signals.values_mut().for_each(Signal::handle_probe);
        self.probes = (self.probes + 1) % PROBES_TO_ASK_AGAIN;
        if self.probes == 0 {
            let mut again = self.missing.clone();
            again.extend(mem::take(&mut self.asked).into_values());
            again.into_iter().for_each(|port| self.get(port, wire));
        }
        wire.send(r#"{"type":"ping"}"#);
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        let mut detour = Vec::new();
        if matches!(step.port.sort, MAST | HEAD) {
            let signal = self.signals.entry(step.port.clone()).or_default();
            if self.is_unpowered {
                return wire.tell(match signal.has(&step.level) {
                    true => Event::Done,
                    false => Event::Refused("track power is off".to_owned()),
                });
            }
            detour = signal.detour(step, &self.link.dark_aspects);
        }
        self.unanswered_detours = detour.len();
        for level in detour {
            self.post(&step.port, &level, wire);
        }
        self.command_id = self.post(&step.port, &step.level, wire);
        self.awaited.begin(step);
    }

    fn update_ports(&mut self, ports: &Ports, wire: &mut Wire) -> bool {
        let known = mem::replace(&mut self.ports, ports.clone());
        let is_bound = |port: &Port| ports.inputs.contains(port) || ports.outputs.contains(port);
        self.missing.retain(is_bound);
        // The others are no longer followed, so what is remembered of them would go stale.
        self.seen.retain(|port, _| is_bound(port) || ports.is_learning);
        self.tell_trouble(wire);
        self.subscribe(&known, wire);
        true
    }

    fn cut_power(&mut self, wire: &mut Wire) {
        let post = json!({ "type": "power", "method": "post", "data": { "state": POWER_OFF } });
        wire.send(post.to_string());
    }

    fn leave(&mut self, wire: &mut Wire) {
        wire.send(r#"{"type":"goodbye"}"#);
    }
}
