//! JMRI's JSON protocol, over a WebSocket.

mod conversation;
mod signals;

use std::sync::Arc;

use conversation::Conversation;

use super::{LIGHT, MAST, MAST_ASPECTS, SENSOR, TURNOUT};
use crate::link::{
    Codec, Id, Key, Link, Port, PortRequest, PortSpec, Ports, Protocol, Purpose, Settings,
    Transport, same_key,
};
use seinhuis_input::{Text, text};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "jmri",
    keys: &[
        Key::text("system", "The prefix that makes system names of numbers: \"I\"."),
        Key::text("dark", "The aspect of a dark mast, by way of which stop is repeated."),
    ],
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
/// What JMRI's signal systems call a mast that shows nothing.
const DARK_ASPECTS: [&str; 3] = ["Not Lit", "Unlit", "Dark"];

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let system = settings.text("system").unwrap_or_else(|| "I".to_owned());
    let dark_aspects = match settings.text("dark") {
        Some(name) => Vec::from_iter(Some(name).filter(|name| !name.trim().is_empty())),
        None => DARK_ASPECTS.map(str::to_owned).into(),
    };
    let heeds_power = !settings.is_false("track-power");
    Some(Arc::new(Jmri { address: settings.address(12080)?, system, dark_aspects, heeds_power }))
}

#[derive(Clone, Default)]
struct Jmri {
    address: String,
    system: String,
    dark_aspects: Vec<String>,
    heeds_power: bool,
}

fn spelling(sort: &str) -> (&'static str, char) {
    SORTS
        .iter()
        .find(|(each, ..)| *each == sort)
        .map_or(("", ' '), |(_, kind, letter)| (kind, *letter))
}

impl Link for Jmri {
    fn transport(&self) -> Transport {
        Transport::WebSocket { address: self.address.clone(), path: "/json/" }
    }

    crate::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        let sort = request.check_sort(match (request.purpose, &request.id) {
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
                return Err(text!(
                    "a mast has no number; give its name as `id`",
                    "een mast heeft geen nummer; geef de naam als `id`"
                ));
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

    fn check_aspect(&self, port: &Port, aspect: &Id) -> Result<Id, Text> {
        if port.sort == MAST {
            return Ok(aspect.clone());
        }
        let written = aspect.to_string().replace(' ', "-");
        let found = APPEARANCES
            .iter()
            .find(|(word, state)| same_key(word, &written) || *aspect == Id::Number(*state));
        found.map(|it| Id::Number(it.1)).ok_or_else(|| {
            let all = APPEARANCES.map(|it| it.0).join(", ");
            text!("a head can show: {all}", "een seinkop kan tonen: {all}")
        })
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation::new(self.clone(), ports))
    }

    fn can_cut_power(&self) -> bool {
        true
    }
}
