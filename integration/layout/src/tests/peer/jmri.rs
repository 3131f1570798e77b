use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Dialect, Frames, Railway};

/// Masts are called `IM5`, and heads `IH5`.
pub(crate) struct Jmri {
    /// Nothing is pushed of an object that the client has not named.
    named: BTreeSet<String>,
    mast_aspects: &'static [&'static str],
}

impl Default for Jmri {
    fn default() -> Self {
        Self::with_aspects(&["Stop", "Approach", "Clear", "Restricting", "Not Lit"])
    }
}

fn object(kind: &str, name: &str, state: u8) -> Value {
    json!({ "type": kind, "data": { "name": name, "userName": null, "state": state } })
}

fn error(code: u32, message: &str) -> Value {
    json!({ "type": "error", "data": { "code": code, "message": message } })
}

fn sensor(number: u32, is_active: bool) -> Value {
    object("sensor", &format!("IS{number}"), if is_active { 2 } else { 4 })
}

fn turnout(number: u32, is_thrown: Option<bool>) -> Value {
    object("turnout", &format!("IT{number}"), is_thrown.map_or(0, |it| if it { 4 } else { 2 }))
}

fn mast(number: u32, aspect: Option<&String>) -> Value {
    let (name, aspect) = (format!("IM{number}"), aspect.map_or("Unknown", String::as_str));
    let data =
        json!({ "name": name, "aspect": aspect, "state": aspect, "lit": true, "held": false });
    json!({ "type": "signalMast", "data": data })
}

impl Jmri {
    pub(crate) fn with_aspects(mast_aspects: &'static [&'static str]) -> Self {
        Self { named: BTreeSet::new(), mast_aspects }
    }

    fn push(&self, message: &Value) -> Frames {
        let is_named = self.named.contains(message["data"]["name"].as_str().unwrap());
        Vec::from_iter(is_named.then(|| message.to_string().into()))
    }

    /// The aspect that a signal already has is not sent again.
    fn signal(&self, request: &Value, number: u32, railway: &mut Railway) -> Value {
        let (is_mast, state) = (request["type"] == "signalMast", &request["data"]["state"]);
        if request["method"] == "post" {
            let aspect = state.as_str().map_or(state.to_string(), str::to_owned);
            let is_valid = !is_mast || self.mast_aspects.contains(&aspect.as_str());
            let is_skipped = railway.believed_aspects.get(&number) == Some(&aspect);
            if !is_valid || !(is_skipped || railway.show(number, &aspect)) {
                return error(400, "bad state");
            }
        }
        let aspect = railway.believed_aspects.get(&number);
        if is_mast {
            return mast(number, aspect);
        }
        object("signalHead", &format!("IH{number}"), aspect.map_or(0, |it| it.parse().unwrap()))
    }
}

impl Dialect for Jmri {
    fn hear(&mut self, bytes: &[u8], railway: &mut Railway) -> Frames {
        let request: Value = serde_json::from_slice(bytes).unwrap();
        let name = request["data"]["name"].as_str().unwrap_or("XX0");
        let number: u32 = name[2..].parse().unwrap();
        let mut answer = match (request["type"].as_str().unwrap(), request["method"].as_str()) {
            _ if railway.is_station_dead => return Vec::new(),
            ("ping", _) => json!({ "type": "pong" }),
            ("power", method) => {
                railway.is_unpowered |= method == Some("post") && request["data"]["state"] == 4;
                return self.power(!railway.is_dead());
            }
            ("sensor", Some("list")) => {
                railway.sensors.iter().map(|it| sensor(*it.0, *it.1)).collect()
            }
            ("turnout", Some("list")) => {
                railway.turnouts.iter().map(|it| turnout(*it, railway.believed(*it))).collect()
            }
            (_, Some("list")) => json!([]),
            _ if railway.is_loading => error(404, "not found"),
            ("sensor", Some("get")) if railway.sensors.contains_key(&number) => {
                sensor(number, railway.sensors[&number])
            }
            ("turnout", Some("post")) if !railway.set(number, request["data"]["state"] == 4) => {
                error(400, "bad state")
            }
            ("turnout", _) => turnout(number, railway.believed(number)),
            ("signalMast" | "signalHead", _) => self.signal(&request, number, railway),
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

    fn shown(&self, number: u32, aspect: &str) -> Frames {
        self.push(&mast(number, Some(&aspect.to_owned())))
    }
}
