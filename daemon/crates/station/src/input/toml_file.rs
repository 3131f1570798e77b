//! Reads a TOML file into serde types, and finds all its faults in one go.

use std::{borrow::Cow, ops::Deref, ops::Range};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use toml::de::{DeTable, DeValue};

use super::{Diagnostic, Diagnostics, Source, conform::Conformer};

/// Reads `source` as a `T`.
///
/// serde stops at the first fault, so the file is first held against the JSON Schema of `T`:
/// each unknown key and wrong value is reported and left out, and keys and fixed words are put in
/// the right letter case. A result can therefore come with errors; check `diagnostics`.
pub fn read_toml<T: DeserializeOwned + JsonSchema>(
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> Option<T> {
    let (table, faults) = DeTable::parse_recoverable(&source.text);
    if !faults.is_empty() {
        report_syntax(source, &faults, diagnostics);
        return None;
    }
    let schema = schemars::schema_for!(T);
    let mut root = toml::Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    let usable = Conformer::new(schema.as_value(), diagnostics).conform_root(&mut root);
    let span = root.span();
    let (true, DeValue::Table(table)) = (usable, root.into_inner()) else { return None };
    let result = T::deserialize(toml::de::Deserializer::from(toml::Spanned::new(span, table)));
    diagnostics.accept(
        result.map_err(|fault| Diagnostic::error(fault.span().unwrap_or(0..0), fault.message())),
    )
}

/// One fault a line: the others on it follow from the first.
fn report_syntax(source: &Source, faults: &[toml::de::Error], diagnostics: &mut Diagnostics) {
    let mut reported_lines = Vec::new();
    for fault in faults.iter().take(Diagnostics::MOST * 4) {
        let span = fault.span().unwrap_or(0..0);
        let start = source.text.floor_char_boundary(span.start);
        let line_start = source.text[..start].rfind('\n').map_or(0, |end| end + 1);
        if reported_lines.contains(&line_start) {
            continue;
        }
        reported_lines.push(line_start);
        let line = source.text[line_start..].lines().next().unwrap_or_default();
        let help = if line.contains(['“', '”', '„', '‘', '’']) {
            Some("use straight quotes (\"), not a word processor's curly ones".to_owned())
        } else if fault.message().contains("unquoted key") {
            Some("put a name in quotes if it has more than letters, digits, - and _".to_owned())
        } else {
            None
        };
        diagnostics.push(Diagnostic::error(span, fault.message()).help(help));
    }
}

/// A value, or the key of a table, with its place in the file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Placed<T> {
    /// The value.
    pub value: T,
    /// Its bytes in the source, with the quotes.
    pub span: Range<usize>,
}

impl Placed<String> {
    /// The place in the file of a byte range of the string; of the whole string where escapes
    /// make that uncertain.
    pub fn span_of(&self, part: Range<usize>) -> Range<usize> {
        let quotes = match self.span.len().checked_sub(self.value.len()) {
            Some(0) => 0,
            Some(2) => 1,
            _ => return self.span.clone(),
        };
        self.span.start + quotes + part.start..self.span.start + quotes + part.end
    }

    /// Moves a fault that was found in the string to its place in the file.
    pub fn place(&self, fault: Diagnostic) -> Diagnostic {
        Diagnostic { span: self.span_of(fault.span.clone()), ..fault }
    }
}

impl<T> Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Placed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = toml::Spanned::<T>::deserialize(deserializer)?;
        Ok(Self { span: spanned.span(), value: spanned.into_inner() })
    }
}

impl<T: JsonSchema> JsonSchema for Placed<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// A list that may be written without brackets when it has one entry.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(transparent)]
pub struct Many<T>(pub Vec<T>);

impl<T> Default for Many<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Deref for Many<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: JsonSchema> JsonSchema for Many<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Many{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let one = generator.subschema_for::<T>();
        json_schema!({ "anyOf": [{ "type": "array", "items": one }, one] })
    }
}
