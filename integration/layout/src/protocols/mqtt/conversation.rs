//! One connection to the broker.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use bytes::BytesMut;
use rumqttc::{
    Connect, ConnectReturnCode, Error, LastWill, Packet, PubAck, Publish, QoS, Subscribe,
    SubscribeFilter, SubscribeReasonCode, Unsubscribe,
};

use super::{
    super::{LIGHT, MAST, PROBE_INTERVAL, SENSOR, TURNOUT, pending::Awaited},
    Mqtt,
    topics::TURNOUT_STATE,
};
use crate::link::{Codec, Event, Level, Port, Ports, Reading, Step, Wire};

/// A broker sends the last will after one and a half times this.
const KEEP_ALIVE_SECONDS: u16 = 4;
const MAX_PACKET: usize = 1 << 20;
/// Packet ids. Commands have the lower ones.
const SUBSCRIPTION_ID: u16 = u16::MAX;
const LEARNING_ID: u16 = u16::MAX - 1;
const UNSUBSCRIPTION_ID: u16 = u16::MAX - 2;

pub(super) struct Conversation {
    link: Mqtt,
    /// By topic.
    ports: BTreeMap<String, Port>,
    is_monitor: bool,
    is_learning: bool,
    buffer: BytesMut,
    is_accepted: bool,
    is_subscribed: bool,
    last_id: u16,
    awaited: Awaited,
    /// Inputs that have been reported. A further subscription brings their old values again.
    heard: BTreeSet<Port>,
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

fn subscribe_to(topics: Vec<String>, pkid: u16, wire: &mut Wire) {
    if !topics.is_empty() {
        let filters = topics.into_iter().map(|topic| SubscribeFilter::new(topic, QoS::AtMostOnce));
        send(&Packet::Subscribe(Subscribe { pkid, filters: filters.collect() }), wire);
    }
}

impl Conversation {
    pub(super) fn new(link: Mqtt, ports: &Ports) -> Self {
        Self {
            ports: link.topics.of(ports),
            link,
            is_monitor: ports.is_monitor,
            is_learning: ports.is_learning,
            buffer: BytesMut::new(),
            is_accepted: false,
            is_subscribed: false,
            last_id: 0,
            awaited: Awaited::default(),
            heard: BTreeSet::new(),
            is_alive: false,
            held: BTreeMap::new(),
            doubted: BTreeSet::new(),
        }
    }

    fn learning_filters(&self) -> BTreeSet<String> {
        let sorts = [SENSOR, TURNOUT, LIGHT, MAST].into_iter().filter(|_| self.is_learning);
        sorts.map(|sort| self.link.topics.filter(sort)).collect()
    }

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
            // A broker may forbid wildcards, and the layout has to go on working then.
            Packet::SubAck(answer) if answer.pkid == LEARNING_ID => {}
            Packet::SubAck(answer)
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
            {
                wire.tell(Event::Broken("the broker refuses a subscription".to_owned()));
            }
            Packet::SubAck(_) if !self.is_subscribed => self.become_ready(wire),
            Packet::PingResp if self.is_subscribed => wire.tell(Event::Alive),
            Packet::PubAck(answer) if answer.pkid == self.last_id => {
                self.awaited.finish(Event::Done, wire)
            }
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
        self.is_accepted = true;
        let mut topics: Vec<String> = self.link.alive.iter().map(|it| it.0.clone()).collect();
        topics.extend(self.link.power_state.clone());
        topics.extend(self.ports.keys().cloned());
        topics.extend(self.is_monitor.then(|| self.link.topics.filter(SENSOR)));
        if topics.is_empty() {
            self.become_ready(wire);
        }
        subscribe_to(topics, SUBSCRIPTION_ID, wire);
        subscribe_to(Vec::from_iter(self.learning_filters()), LEARNING_ID, wire);
    }

    fn become_ready(&mut self, wire: &mut Wire) {
        self.is_subscribed = true;
        if self.link.alive.is_some() && !self.is_alive && !self.is_monitor {
            wire.tell(Event::Listening(false));
            wire.tell(Event::Trouble(Some("the board has not said that it is alive".to_owned())));
        }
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
        if self.link.power_state.as_deref() == Some(topic) {
            let level = self.link.topics.level(LIGHT, payload);
            return wire.events.extend(level.map(|level| Event::Power(level == Level::On)));
        }
        let bound = self.ports.get(topic).cloned();
        let is_other = bound.is_none();
        let other = || self.link.topics.port(topic).filter(|_| self.is_monitor || self.is_learning);
        let Some(port) = bound.or_else(other) else { return };
        let level = self.link.topics.level(port.sort, payload);
        if !matches!(port.sort, SENSOR | TURNOUT_STATE) {
            if !is_retained {
                self.awaited.observe(port, level, wire);
            }
            return;
        }
        let reading = match level {
            Some(level) => (level == Level::On).into(),
            None if payload == "INCONSISTENT" => Reading::Between,
            None => Reading::Unknown,
        };
        if !is_other && !self.heard.insert(port.clone()) && is_retained {
            return;
        }
        match &self.link.alive {
            _ if is_other || self.is_monitor || self.is_alive => {
                wire.tell(Event::Input(port, reading))
            }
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
        wire.tell(Event::Listening(is_alive));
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

    fn stand_down(&mut self, wire: &mut Wire) {
        send(&Packet::Disconnect, wire);
    }

    fn receive(&mut self, bytes: &[u8], wire: &mut Wire) {
        self.buffer.extend_from_slice(bytes);
        loop {
            match Packet::read(&mut self.buffer, MAX_PACKET) {
                Ok(packet) => self.read(packet, wire),
                Err(Error::InsufficientBytes(_)) => return,
                Err(error) => {
                    return wire
                        .tell(Event::Broken(format!("the peer does not speak MQTT: {error}")));
                }
            }
        }
    }

    fn probe(&mut self, wire: &mut Wire) -> Duration {
        if self.is_subscribed {
            send(&Packet::PingReq, wire);
        }
        self.awaited.abandon();
        PROBE_INTERVAL
    }

    fn set(&mut self, step: &Step, wire: &mut Wire) {
        self.last_id = self.last_id % (UNSUBSCRIPTION_ID - 1) + 1;
        self.awaited.begin(step);
        let topics = &self.link.topics;
        let publish =
            Publish::new(topics.topic(&step.port), QoS::AtLeastOnce, topics.payload(step));
        send(
            &Packet::Publish(Publish { pkid: self.last_id, retain: !step.clears, ..publish }),
            wire,
        );
    }

    fn update_ports(&mut self, ports: &Ports, wire: &mut Wire) -> bool {
        let old_filters = self.learning_filters();
        let old_ports = mem::replace(&mut self.ports, self.link.topics.of(ports));
        self.is_learning = ports.is_learning;
        self.heard.retain(|port| ports.inputs.contains(port));
        self.held.retain(|port, _| ports.inputs.contains(port));
        let had_doubts = !self.doubted.is_empty();
        self.doubted.retain(|port| ports.inputs.contains(port));
        if had_doubts && self.doubted.is_empty() {
            wire.tell(Event::Trouble(None));
        }
        if !self.is_accepted {
            return true;
        }
        let new = self.ports.keys().filter(|topic| !old_ports.contains_key(*topic));
        subscribe_to(new.cloned().collect(), SUBSCRIPTION_ID, wire);
        let filters = self.learning_filters();
        subscribe_to(Vec::from_iter(&filters - &old_filters), LEARNING_ID, wire);
        let gone = old_ports.into_keys().filter(|topic| !self.ports.contains_key(topic));
        let topics: Vec<String> = gone.chain(&old_filters - &filters).collect();
        if !topics.is_empty() {
            send(&Packet::Unsubscribe(Unsubscribe { pkid: UNSUBSCRIPTION_ID, topics }), wire);
        }
        true
    }

    /// It is retained, so that a booster that restarts does not find an older "on".
    fn cut_power(&mut self, wire: &mut Wire) {
        if let Some(topic) = &self.link.power {
            let publish = Publish::new(topic, QoS::AtMostOnce, self.link.topics.power_off());
            send(&Packet::Publish(Publish { retain: true, ..publish }), wire);
        }
    }
}
