//! Which topic and payload stand for what. The defaults are JMRI's.

use std::collections::BTreeMap;

use super::super::{LIGHT, MAST, SENSOR, TURNOUT};
use crate::link::{Id, Level, Port, Ports, Settings, Step};
use seinhuis_input::text;

/// What a turnout reports of itself, apart from what it is told.
pub(super) const TURNOUT_STATE: &str = "turnout-state";

const ID: &str = "{id}";
const ASPECT: &str = "{aspect}";

const TOPICS: [(&str, &str); 5] = [
    (TURNOUT, "track/turnout/{id}"),
    (TURNOUT_STATE, "track/turnout/{id}/state"),
    (SENSOR, "track/sensor/{id}"),
    (LIGHT, "track/light/{id}"),
    (MAST, "track/signalmast/{id}"),
];

/// Text with one gap in it.
#[derive(Clone)]
struct Pattern {
    before: String,
    after: String,
}

impl Pattern {
    fn read(settings: &mut Settings<'_>, key: &str, text: &str, gap: &str) -> Self {
        let (before, after) = text.split_once(gap).unwrap_or_else(|| {
            settings.refuse(
                key,
                text!(
                    "`{key}` must have {gap} in the place where that value goes",
                    "in `{key}` moet {gap} staan, op de plaats waar die waarde komt"
                ),
            );
            ("", "")
        });
        Self { before: before.to_owned(), after: after.to_owned() }
    }

    fn fill(&self, id: &Id) -> String {
        format!("{}{id}{}", self.before, self.after)
    }

    fn find(&self, text: &str) -> Option<Id> {
        Some(text.strip_prefix(&self.before)?.strip_suffix(&self.after)?.into())
    }
}

#[derive(Clone)]
pub(super) struct Topics {
    prefix: String,
    patterns: [(&'static str, Pattern); 5],
    /// For off and on, of turnouts, sensors and lights.
    payloads: [[String; 2]; 3],
    mast_payload: Pattern,
}

pub(super) fn is_topic(text: &str) -> bool {
    text.len() <= 1000 && !text.contains(|it: char| it.is_control() || matches!(it, '+' | '#'))
}

impl Topics {
    pub(super) fn read(settings: &mut Settings<'_>) -> Self {
        let mut topics = Self {
            prefix: String::new(),
            patterns: TOPICS
                .map(|(sort, _)| (sort, Pattern { before: String::new(), after: String::new() })),
            payloads: [["closed", "thrown"], ["inactive", "active"], ["off", "on"]].map(|keys| {
                let pair = keys.map(|key| settings.text(key).unwrap_or_else(|| key.to_uppercase()));
                if pair[0] == pair[1] {
                    let [one, other] = keys;
                    settings.refuse(
                        keys[1],
                        text!(
                            "`{one}` and `{other}` have to differ",
                            "`{one}` en `{other}` moeten verschillen"
                        ),
                    );
                }
                pair
            }),
            mast_payload: {
                let text = settings.text("mast-payload");
                Pattern::read(
                    settings,
                    "mast-payload",
                    text.as_deref().unwrap_or("{aspect}; Lit; Unheld"),
                    ASPECT,
                )
            },
        };
        topics.prefix = topics.named(settings, "prefix").unwrap_or_default();
        topics.patterns = TOPICS.map(|(sort, default)| {
            let text = topics.named(settings, sort).unwrap_or_else(|| topics.prefixed(default));
            (sort, Pattern::read(settings, sort, &text, ID))
        });
        let [command, state] =
            [TURNOUT, TURNOUT_STATE].map(|sort| topics.topic(&Port { sort, id: Id::Number(1) }));
        if command == state {
            settings.refuse(
                TURNOUT_STATE,
                text!(
                    "on the topic of its commands, an echo would pass for a position",
                    "op het topic van de opdrachten zou een echo voor een stand doorgaan"
                ),
            );
        }
        topics
    }

    pub(super) fn prefixed(&self, topic: &str) -> String {
        format!("{}{topic}", self.prefix)
    }

    /// The topic that a key gives, after the prefix.
    pub(super) fn named(&self, settings: &mut Settings<'_>, key: &str) -> Option<String> {
        let text = settings.text(key)?;
        if !is_topic(&text) || (text.is_empty() && key != "prefix") {
            settings.refuse(
                key,
                text!(
                    "a topic is 1 to 1000 ordinary characters, without + and #",
                    "een topic heeft 1 tot 1000 gewone tekens, zonder + en #"
                ),
            );
        }
        Some(self.prefixed(&text))
    }

    fn pattern(&self, sort: &str) -> &Pattern {
        &self.patterns.iter().find(|it| it.0 == sort).unwrap_or(&self.patterns[0]).1
    }

    pub(super) fn topic(&self, port: &Port) -> String {
        self.pattern(port.sort).fill(&port.id)
    }

    /// The ports, by their topics.
    pub(super) fn of(&self, ports: &Ports) -> BTreeMap<String, Port> {
        let all = ports.inputs.iter().chain(&ports.outputs);
        all.map(|port| (self.topic(port), port.clone())).collect()
    }

    /// A filter that takes in every port of a sort.
    pub(super) fn filter(&self, sort: &str) -> String {
        let before = &self.pattern(sort).before;
        format!("{}#", &before[..before.rfind('/').map_or(0, |end| end + 1)])
    }

    /// Where several patterns fit, the one that leaves the shortest id is meant.
    pub(super) fn port(&self, topic: &str) -> Option<Port> {
        let fitting = self
            .patterns
            .iter()
            .filter_map(|(sort, pattern)| Some(Port { sort, id: pattern.find(topic)? }));
        fitting.min_by_key(|port| (port.id.to_string().len(), port.sort != SENSOR))
    }

    pub(super) fn power_off(&self) -> String {
        self.pair(LIGHT)[0].clone()
    }

    fn pair(&self, sort: &str) -> &[String; 2] {
        &self.payloads[[SENSOR, LIGHT].iter().position(|it| *it == sort).map_or(0, |it| it + 1)]
    }

    pub(super) fn payload(&self, step: &Step) -> String {
        match &step.level {
            Level::Aspect(aspect) => self.mast_payload.fill(aspect),
            level => self.pair(step.port.sort)[usize::from(*level == Level::On)].clone(),
        }
    }

    pub(super) fn level(&self, sort: &str, payload: &str) -> Option<Level> {
        if sort == MAST {
            return Some(Level::Aspect(
                self.mast_payload.find(payload).unwrap_or_else(|| payload.into()),
            ));
        }
        let index = self.pair(sort).iter().position(|it| it.trim() == payload.trim())?;
        Some(if index == 1 { Level::On } else { Level::Off })
    }
}
