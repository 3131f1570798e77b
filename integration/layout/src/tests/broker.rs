//! One client's view of a broker with a layout behind it. Its sensors speak when subscribed to.

use bytes::BytesMut;
use rumqttc::{
    ConnAck, ConnectReturnCode, Packet, PubAck, Publish, QoS, SubAck, SubscribeReasonCode, UnsubAck,
};

use super::peer::{Dialect, Frames, Railway};

#[derive(Default)]
pub(super) struct Broker {
    subscribed: Vec<String>,
}

fn frame(packet: &Packet) -> Vec<u8> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, 1 << 16).unwrap();
    bytes.into()
}

pub(super) fn packet(bytes: &[u8]) -> Packet {
    Packet::read(&mut bytes.into(), 1 << 16).unwrap()
}

pub(super) fn message(topic: &str, payload: &str, retain: bool) -> Vec<u8> {
    frame(&Packet::Publish(Publish { retain, ..Publish::new(topic, QoS::AtMostOnce, payload) }))
}

impl Broker {
    fn forward(&self, topic: &str, payload: &str) -> Frames {
        let is_wanted = self.subscribed.iter().any(|filter| rumqttc::matches(topic, filter));
        Vec::from_iter(is_wanted.then(|| message(topic, payload, false)))
    }

    /// Another client overrules the command.
    fn put_back(&self, topic: &str, number: u32, railway: &Railway) -> Frames {
        let payloads = match topic.split('/').nth(1) {
            Some("signalmast") => ["Stop; Lit; Unheld", "Clear; Lit; Unheld"],
            Some("light") => ["OFF", "ON"],
            _ => ["CLOSED", "THROWN"],
        };
        let kept = railway.outputs.get(&number).filter(|_| railway.stubborn.contains(&number));
        kept.map_or(Vec::new(), |is_on| self.forward(topic, payloads[usize::from(*is_on)]))
    }
}

impl Dialect for Broker {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        match packet(bytes) {
            _ if railway.is_station_dead => Vec::new(),
            Packet::Connect(_) => {
                vec![frame(&Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)))]
            }
            Packet::PingReq => vec![frame(&Packet::PingResp)],
            Packet::Subscribe(asked) => {
                let new =
                    Self { subscribed: asked.filters.into_iter().map(|it| it.path).collect() };
                let codes =
                    vec![SubscribeReasonCode::Success(QoS::AtMostOnce); new.subscribed.len()];
                let mut answers = vec![frame(&Packet::SubAck(SubAck::new(asked.pkid, codes)))];
                answers.extend(railway.sensors.keys().flat_map(|it| new.sensor(*it, railway)));
                answers.extend(new.power(!railway.is_dead()));
                self.subscribed.extend(new.subscribed);
                answers
            }
            Packet::Unsubscribe(asked) => {
                self.subscribed.retain(|filter| !asked.topics.contains(filter));
                vec![frame(&Packet::UnsubAck(UnsubAck::new(asked.pkid)))]
            }
            Packet::Publish(it) if it.topic == "track/power" => {
                railway.is_unpowered = it.payload == "OFF";
                self.power(!railway.is_unpowered)
            }
            Packet::Publish(it) => {
                let payload = str::from_utf8(&it.payload).unwrap();
                let is_on = ["THROWN", "ON", "Clear; Lit; Unheld"].contains(&payload);
                match it.topic.rsplit('/').next().unwrap().parse() {
                    // MQTT 3.1.1 has no way to refuse but to stay silent.
                    Ok(number) if railway.set(number, is_on) => [
                        vec![frame(&Packet::PubAck(PubAck::new(it.pkid)))],
                        self.forward(&it.topic, payload),
                        self.put_back(&it.topic, number, railway),
                    ]
                    .concat(),
                    _ => Vec::new(),
                }
            }
            _ => Vec::new(),
        }
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        self.forward(
            &format!("track/sensor/{number}"),
            if railway.sensors[&number] { "ACTIVE" } else { "INACTIVE" },
        )
    }

    fn power(&self, is_on: bool) -> Frames {
        self.forward("track/power", if is_on { "ON" } else { "OFF" })
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        self.forward(&format!("track/turnout/{number}"), if is_on { "THROWN" } else { "CLOSED" })
    }
}
