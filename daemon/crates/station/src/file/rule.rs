//! How locking is written.

use std::fmt;

use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor, value::MapAccessDeserializer},
};

use super::{Line, Lines, Wording};
use crate::input::{Many, Placed};

pub(crate) type Rules = Many<Placed<RuleEntry>>;

/// A condition, alone or with notes of its own.
#[derive(Debug, JsonSchema)]
#[schemars(untagged)]
pub(crate) enum RuleEntry {
    /// A condition, such as "lever 7 reversed".
    Plain(String),
    /// Conditions with their own source or purpose.
    Noted(NotedRule),
}

/// Conditions with their own source or purpose.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NotedRule {
    /// One condition, or a list of them.
    pub(crate) rule: Lines,
    /// A sentence that a refusal adds.
    pub(crate) because: Option<Wording>,
    /// The document, and the place in it, that states this.
    pub(crate) source: Option<String>,
    /// What you reconstructed, and why.
    pub(crate) inferred: Option<String>,
}

/// The rules of one move.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MoveRules {
    /// What must hold from this move until it is undone.
    pub(crate) locks: Rules,
    /// What must hold at the moment of this move.
    pub(crate) needs: Rules,
}

/// Each condition of a list, with its notes if it has any.
pub(crate) fn rule_lines(rules: &Rules) -> Vec<(Line, Option<&NotedRule>)> {
    let mut lines = Vec::new();
    for entry in rules.iter() {
        match &entry.value {
            RuleEntry::Plain(text) => {
                lines.push((Placed { value: text.clone(), span: entry.span.clone() }, None));
            }
            RuleEntry::Noted(noted) => {
                lines.extend(noted.rule.iter().map(|line| (line.clone(), Some(noted))));
            }
        }
    }
    lines
}

// By hand, because an untagged enum would lose the places in the file.
impl<'de> Deserialize<'de> for RuleEntry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EntryVisitor)
    }
}

struct EntryVisitor;

impl<'de> Visitor<'de> for EntryVisitor {
    type Value = RuleEntry;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a condition, or a table with `rule`")
    }

    fn visit_str<E>(self, text: &str) -> Result<RuleEntry, E> {
        Ok(RuleEntry::Plain(text.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<RuleEntry, A::Error> {
        NotedRule::deserialize(MapAccessDeserializer::new(table)).map(RuleEntry::Noted)
    }
}
