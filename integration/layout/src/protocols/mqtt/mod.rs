//! MQTT 3.1.1, with rumqttc's packets. The driver does what its event loop would.
//!
//! A retained value outlives its sender. So an aspect that clears is never retained, each signal
//! has a connection of its own whose last will is stop, and a retained input is believed only
//! while its sender is known to be alive.

mod conversation;
mod topics;

use std::{sync::Arc, time::Duration};

use conversation::Conversation;
use rumqttc::Login;
use seinhuis_input::{Text, text};
use topics::{TURNOUT_STATE, Topics, is_topic};

use super::{LIGHT, MAST, MAST_ASPECTS, SENSOR, TURNOUT};
use crate::link::{
    Codec, Id, Key, Link, Port, PortRequest, PortSpec, Ports, Protocol, Purpose, Settings, Step,
    Timing, Transport,
};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "mqtt",
    keys: &[
        Key::text("user", "The name to log in with."),
        Key::text("password", "The password to log in with."),
        Key::text("prefix", "What comes before every topic."),
        Key::text("turnout", "The topic of a turnout's commands: \"track/turnout/{id}\"."),
        Key::text("turnout-state", "The topic on which a turnout reports its position."),
        Key::text("sensor", "The topic of a sensor: \"track/sensor/{id}\"."),
        Key::text("light", "The topic of a light: \"track/light/{id}\"."),
        Key::text("mast", "The topic of a signal mast: \"track/signalmast/{id}\"."),
        Key::text("closed", "The payload for a closed turnout."),
        Key::text("thrown", "The payload for a thrown turnout."),
        Key::text("inactive", "The payload of an inactive sensor."),
        Key::text("active", "The payload of an active sensor."),
        Key::text("off", "The payload for a light that is off."),
        Key::text("on", "The payload for a light that is on."),
        Key::text("mast-payload", "The payload for a mast: \"{aspect}; Lit; Unheld\"."),
        Key::text("power", "The topic that switches track power, with the payloads of a light."),
        Key::text("power-state", "The topic on which track power is reported, if it is another."),
        Key::text("status", "The topic on which this link says `ready` or `lost`."),
        Key::text("alive", "The topic on which the sensors' board says whether it is alive."),
        Key::text("alive-payload", "What it says there while it is: \"online\"."),
        Key::text("expire", "The age at which an input that is not repeated is unknown."),
        Key::flag("trust-retained", "Believe retained inputs, even from a sender that is dead."),
    ],
    sample_address: "127.0.0.1:1883",
    open,
};

const MAX_LOGIN: usize = 4096;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let topics = Topics::read(settings);
    let name = settings.name.replace(|it: char| !it.is_alphanumeric() && it != '-', "_");
    let status = topics.named(settings, "status");
    let status = status.unwrap_or_else(|| topics.prefixed(&format!("seinhuis/{name}/state")));
    let alive_payload = settings.text("alive-payload").unwrap_or_else(|| "online".to_owned());
    let login = match [settings.text("user"), settings.text("password")] {
        [None, None] => None,
        [Some(user), password]
            if user.len() + password.as_ref().map_or(0, String::len) <= MAX_LOGIN =>
        {
            Some(Login::new(user, password.unwrap_or_default()))
        }
        _ => {
            settings.refuse(
                "password",
                text!(
                    "a login is a `user` and a `password`, of {MAX_LOGIN} bytes at most",
                    "een login bestaat uit `user` en `password`, van hoogstens {MAX_LOGIN} bytes"
                ),
            );
            None
        }
    };
    let power = topics.named(settings, "power");
    Some(Arc::new(Mqtt {
        power_state: topics.named(settings, "power-state").or_else(|| power.clone()),
        power,
        client: client_id(),
        login,
        will: (status, "lost".to_owned()),
        is_guard: false,
        alive: topics.named(settings, "alive").map(|topic| (topic, alive_payload)),
        trusts_retained: settings.flag("trust-retained").unwrap_or(false),
        expiry: settings.time("expire", 100..=86_400_000),
        topics,
        address: settings.address(1883)?,
    }))
}

/// It stays the same across connections, so that a new one ends the old one first.
fn client_id() -> String {
    format!("seinhuis{:012x}", fastrand::u64(..1 << 48))
}

#[derive(Clone)]
struct Mqtt {
    address: String,
    client: String,
    login: Option<Login>,
    topics: Topics,
    /// A topic and a payload, like `alive`.
    will: (String, String),
    is_guard: bool,
    alive: Option<(String, String)>,
    power: Option<String>,
    power_state: Option<String>,
    trusts_retained: bool,
    expiry: Option<Duration>,
}

impl Link for Mqtt {
    fn transport(&self) -> Transport {
        Transport::Tcp(self.address.clone())
    }

    fn timing(&self) -> Timing {
        Timing { expiry: self.expiry, ..Timing::default() }
    }

    crate::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        let sort = request.check_sort(match request.purpose {
            Purpose::Detector | Purpose::Contact => &[SENSOR],
            Purpose::Points | Purpose::Barrier => &[TURNOUT, LIGHT],
            Purpose::Aspects => &[MAST],
            Purpose::Signal => &[MAST, TURNOUT, LIGHT],
            Purpose::SignalPart | Purpose::Lamp => &[LIGHT, TURNOUT],
        })?;
        if !is_topic(&request.id.to_string()) {
            return Err(text!(
                "a name in a topic cannot have + or #",
                "in een naam in een topic mag geen + of # staan"
            ));
        }
        let mut spec = PortSpec::new(sort, request.id.clone());
        spec.needs_power = self.power_state.is_some() && !request.purpose.is_input();
        spec.aspects = (sort == MAST).then(|| MAST_ASPECTS.map(Id::from));
        spec.measured = (request.feedback && sort == TURNOUT)
            .then(|| Port { sort: TURNOUT_STATE, id: request.id.clone() });
        Ok(spec)
    }

    fn check_aspect(&self, _: &Port, aspect: &Id) -> Result<Id, Text> {
        Ok(aspect.clone())
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation::new(self.clone(), ports))
    }

    fn location(&self, port: &Port) -> String {
        self.topics.topic(port)
    }

    fn relays_commands(&self) -> bool {
        true
    }

    fn can_cut_power(&self) -> bool {
        self.power.is_some()
    }

    fn guard(&self, rest: &Step) -> Option<Arc<dyn Link>> {
        let will = (self.topics.topic(&rest.port), self.topics.payload(rest));
        Some(Arc::new(Self {
            client: client_id(),
            will,
            is_guard: true,
            alive: None,
            power_state: None,
            ..self.clone()
        }))
    }
}
