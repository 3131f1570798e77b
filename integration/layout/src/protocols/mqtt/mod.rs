//! MQTT 3.1.1, with rumqttc's packets. The driver does what its event loop would.
//!
//! A retained value outlives its sender. So an aspect that clears is never retained, each signal
//! has a connection of its own whose last will is stop, and a retained input is believed only
//! while its sender is known to be alive.

mod topics;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use bytes::BytesMut;
use rumqttc::{
    Connect, ConnectReturnCode, Error, LastWill, Login, Packet, PubAck, Publish, QoS, Subscribe,
    SubscribeFilter, SubscribeReasonCode,
};
use topics::{TURNOUT_STATE, Topics, is_topic};

use super::{LIGHT, MAST, MAST_ASPECTS, PROBE_INTERVAL, SENSOR, TURNOUT};
use crate::link::{
    Codec, Event, Id, Key, Level, Link, Port, PortRequest, PortSpec, Ports, Protocol, Purpose,
    Reading, Settings, Step, Timing, Transport, Wire,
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
        Key::text("status", "The topic on which this link says `ready` or `lost`."),
        Key::text("alive", "The topic on which the sensors' board says whether it is alive."),
        Key::text("alive-payload", "What it says there while it is: \"online\"."),
        Key::text("expire", "The age at which an input that is not repeated is unknown."),
        Key::flag("trust-retained", "Believe retained inputs, even from a sender that is dead."),
    ],
    sample_address: "127.0.0.1:1883",
    open,
};

/// A broker sends the last will after one and a half times this.
const KEEP_ALIVE_SECONDS: u16 = 4;
const MAX_PACKET: usize = 1 << 20;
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
            settings.error(
                "password",
                format!("a login is a `user` and a `password`, of {MAX_LOGIN} bytes at most"),
            );
            None
        }
    };
    Some(Arc::new(Mqtt {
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

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        let sort = request.sort_among(match request.purpose {
            Purpose::Detector | Purpose::Contact => &[SENSOR],
            Purpose::Points | Purpose::Barrier => &[TURNOUT, LIGHT],
            Purpose::Aspects => &[MAST],
            Purpose::Signal => &[MAST, TURNOUT, LIGHT],
            Purpose::SignalPart | Purpose::Lamp => &[LIGHT, TURNOUT],
        })?;
        if !is_topic(&request.id.to_string()) {
            return Err("a name in a topic cannot have + or #".to_owned());
        }
        let mut spec = PortSpec::new(sort, request.id.clone());
        spec.aspects = (sort == MAST).then(|| MAST_ASPECTS.map(Id::from));
        spec.measured = (request.feedback && sort == TURNOUT)
            .then(|| Port { sort: TURNOUT_STATE, id: request.id.clone() });
        Ok(spec)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        let all = ports.inputs.iter().chain(&ports.outputs);
        Box::new(Conversation {
            link: self.clone(),
            ports: all.map(|port| (self.topics.topic(port), port.clone())).collect(),
            is_monitor: ports.is_monitor,
            buffer: BytesMut::new(),
            is_subscribed: false,
            last_id: 0,
            is_alive: false,
            held: BTreeMap::new(),
            doubted: BTreeSet::new(),
        })
    }

    fn guard(&self, rest: &Step) -> Option<Arc<dyn Link>> {
        let will = (self.topics.topic(&rest.port), self.topics.payload(rest));
        Some(Arc::new(Self {
            client: client_id(),
            will,
            is_guard: true,
            alive: None,
            ..self.clone()
        }))
    }
}

struct Conversation {
    link: Mqtt,
    /// By topic.
    ports: BTreeMap<String, Port>,
    is_monitor: bool,
    buffer: BytesMut,
    is_subscribed: bool,
    last_id: u16,
    is_alive: bool,
    /// What came before `alive` said so, and whether it was retained.
    held: BTreeMap<Port, (Reading, bool)>,
    /// Inputs of which only a retained value has come.
    doubted: BTreeSet<Port>,
}

fn send(packet: &Packet, wire: &mut Wire) {
    let mut bytes = BytesMut::new();
    match packet.write(&mut bytes, MAX_PACKET) {
        Ok(_) => wire.send(bytes),
        Err(error) => wire.tell(Event::Broken(format!("cannot send: {error}"))),
    }
}

impl Conversation {
    fn read(&mut self, packet: Packet, wire: &mut Wire) {
        match packet {
            Packet::ConnAck(answer) => match answer.code {
                ConnectReturnCode::Success => self.subscribe(wire),
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized => {
                    wire.tell(Event::Broken(
                        "the broker refuses the login; check `user` and `password`".to_owned(),
                    ));
                }
                code => {
                    wire.tell(Event::Broken(format!("the broker refuses the connection: {code:?}")))
                }
            },
            Packet::SubAck(answer)
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
            {
                wire.tell(Event::Broken("the broker refuses a subscription".to_owned()));
            }
            Packet::SubAck(_) => self.become_ready(wire),
            Packet::PingResp if self.is_subscribed => wire.tell(Event::Alive),
            Packet::PubAck(answer) if answer.pkid == self.last_id => wire.tell(Event::Done),
            Packet::Publish(publish) => {
                if publish.qos == QoS::AtLeastOnce {
                    send(&Packet::PubAck(PubAck::new(publish.pkid)), wire);
                }
                self.read_message(
                    &publish.topic,
                    &String::from_utf8_lossy(&publish.payload),
                    publish.retain,
                    wire,
                );
            }
            _ => {}
        }
    }

    fn subscribe(&mut self, wire: &mut Wire) {
        let mut topics: Vec<String> = self.link.alive.iter().map(|it| it.0.clone()).collect();
        topics.extend(self.ports.keys().cloned());
        topics.extend(self.is_monitor.then(|| self.link.topics.all_sensors()));
        if topics.is_empty() {
            return self.become_ready(wire);
        }
        let filters = topics.into_iter().map(|topic| SubscribeFilter::new(topic, QoS::AtMostOnce));
        send(&Packet::Subscribe(Subscribe { pkid: u16::MAX, filters: filters.collect() }), wire);
    }

    fn become_ready(&mut self, wire: &mut Wire) {
        self.is_subscribed = true;
        if !self.link.is_guard && !self.is_monitor {
            let status = Publish {
                retain: true,
                ..Publish::new(&self.link.will.0, QoS::AtMostOnce, "ready")
            };
            send(&Packet::Publish(status), wire);
        }
        wire.tell(Event::Alive);
    }

    fn read_message(&mut self, topic: &str, payload: &str, is_retained: bool, wire: &mut Wire) {
        if let Some((_, expected)) = self.link.alive.as_ref().filter(|it| it.0 == topic) {
            return self.read_alive(expected.trim() == payload.trim(), is_retained, wire);
        }
        let monitored = || self.link.topics.sensor(topic).filter(|_| self.is_monitor);
        let Some(port) = self.ports.get(topic).cloned().or_else(monitored) else { return };
        let level = self.link.topics.level(port.sort, payload);
        if !matches!(port.sort, SENSOR | TURNOUT_STATE) {
            if !is_retained {
                wire.tell(Event::Output(port, level));
            }
            return;
        }
        let reading = match level {
            Some(level) => (level == Level::On).into(),
            None if payload == "INCONSISTENT" => Reading::Between,
            None => Reading::Unknown,
        };
        match &self.link.alive {
            _ if self.is_monitor || self.is_alive => wire.tell(Event::Input(port, reading)),
            Some(_) => _ = self.held.insert(port, (reading, is_retained)),
            None if is_retained && !self.link.trusts_retained => {
                self.doubted.insert(port);
                let doubt = "a retained value is believed only with `alive` or `trust-retained`";
                wire.tell(Event::Trouble(Some(doubt.to_owned())));
            }
            None => {
                if self.doubted.remove(&port) && self.doubted.is_empty() {
                    wire.tell(Event::Trouble(None));
                }
                wire.tell(Event::Input(port, reading));
            }
        }
    }

    fn read_alive(&mut self, is_alive: bool, is_retained: bool, wire: &mut Wire) {
        self.is_alive = is_alive;
        wire.tell(Event::Trouble(
            (!is_alive).then(|| "the sensors' board is not alive".to_owned()),
        ));
        let held = mem::take(&mut self.held);
        if !is_alive {
            return self
                .ports
                .values()
                .for_each(|port| wire.tell(Event::Input(port.clone(), Reading::Unknown)));
        }
        // What was retained before the board came to life is from an earlier life.
        for (port, (reading, _)) in held.into_iter().filter(|(_, it)| is_retained || !it.1) {
            wire.tell(Event::Input(port, reading));
        }
    }
}

impl Codec for Conversation {
    /// There is no `leave`: closing without a word makes the broker send the will.
    fn greet(&mut self, wire: &mut Wire) {
        let (topic, payload) = self.link.will.clone();
        let connect = Connect {
            keep_alive: KEEP_ALIVE_SECONDS,
            last_will: (!self.is_monitor)
                .then(|| LastWill::new(topic, payload, QoS::AtLeastOnce, true)),
            login: self.link.login.clone(),
            ..Connect::new(&self.link.client)
        };
        send(&Packet::Connect(connect), wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        self.buffer.extend_from_slice(bytes);
        loop {
            match Packet::read(&mut self.buffer, MAX_PACKET) {
                Ok(packet) => self.read(packet, wire),
                Err(Error::InsufficientBytes(_)) => return,
                Err(error) => return wire.tell(Event::Broken(format!("this is no MQTT: {error}"))),
            }
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        if self.is_subscribed {
            send(&Packet::PingReq, wire);
        }
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        self.last_id = self.last_id % (u16::MAX - 1) + 1;
        let topics = &self.link.topics;
        let publish =
            Publish::new(topics.topic(&step.port), QoS::AtLeastOnce, topics.payload(step));
        send(
            &Packet::Publish(Publish { pkid: self.last_id, retain: !step.clears, ..publish }),
            wire,
        );
    }
}
