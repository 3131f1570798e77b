use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Dialect, Frames, Railway};

#[derive(Default)]
pub(crate) struct Jmri {
    /// Nothing is pushed of an object that the client has not named.
    named: BTreeSet<String>,
}

fn object(kind: &str, name: &str, state: u8) -> Value {
    json!({ "type": kind, "data": { "name": name, "userName": null, "state": state } })
}

fn sensor(number: u32, is_active: bool) -> Value {
    object("sensor", &format!("IS{number}"), if is_active { 2 } else { 4 })
}

fn turnout(number: u32, is_thrown: Option<bool>) -> Value {
    object("turnout", &format!("IT{number}"), is_thrown.map_or(0, |it| if it { 4 } else { 2 }))
}

impl Jmri {
    fn push(&self, message: &Value) -> Frames {
        let is_named = self.named.contains(message["data"]["name"].as_str().unwrap());
        Vec::from_iter(is_named.then(|| message.to_string().into()))
    }
}

impl Dialect for Jmri {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        let request: Value = serde_json::from_slice(bytes).unwrap();
        let name = request["data"]["name"].as_str().unwrap_or("XX0");
        let number: u32 = name[2..].parse().unwrap();
        let error = |code, message| json!({ "type": "error", "data": { "code": code, "message": message } });
        let mut answer = match (request["type"].as_str().unwrap(), request["method"].as_str()) {
            ("ping", _) => json!({ "type": "pong" }),
            ("power", _) => return self.power(!railway.is_unpowered),
            ("sensor", Some("list")) => {
                railway.sensors.iter().map(|it| sensor(*it.0, *it.1)).collect()
            }
            ("sensor", Some("get")) if railway.sensors.contains_key(&number) => {
                sensor(number, railway.sensors[&number])
            }
            ("turnout", Some("post")) if !railway.set(number, request["data"]["state"] == 4) => {
                error(400, "bad state")
            }
            ("turnout", _) => turnout(number, railway.outputs.get(&number).copied()),
            _ => error(404, "not found"),
        };
        if let Some(id) = request.get("id") {
            self.named.extend((answer["type"] != "error").then(|| name.to_owned()));
            answer["id"] = id.clone();
        }
        vec![answer.to_string().into()]
    }

    fn sensor(&self, number: u32, railway: &Railway) -> Frames {
        self.push(&sensor(number, railway.sensors[&number]))
    }

    fn power(&self, is_on: bool) -> Frames {
        vec![object("power", "Internal", if is_on { 2 } else { 4 }).to_string().into()]
    }

    fn thrown(&self, number: u32, is_on: bool) -> Frames {
        self.push(&turnout(number, Some(is_on)))
    }
}
