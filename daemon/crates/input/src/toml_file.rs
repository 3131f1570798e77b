//! Reads a TOML file into serde types, and finds all its faults in one go.

use std::{borrow::Cow, ops::Deref, ops::Range};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use toml::de::{DeTable, DeValue};

use crate::{Diagnostic, Diagnostics, Fault, Source, Text, conform::Conformer, syntax};

/// Reads `source` as a `T`.
///
/// serde stops at the first fault, so the file is first held against the JSON Schema of `T`:
/// each unknown key and wrong value is reported and left out, and keys and fixed words are put in
/// the right letter case. A result can therefore come with errors; check `diagnostics`.
pub fn read_toml<T: DeserializeOwned + JsonSchema>(
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> Option<T> {
    let (table, errors) = DeTable::parse_recoverable(&source.text);
    if !errors.is_empty() {
        syntax::report(&source.text, &errors, diagnostics);
        return None;
    }
    deserialize(table, diagnostics)
}

/// Reads what can be read of a file for which [`read_toml`] gave nothing, by leaving out the lines
/// that are not TOML. It reports nothing, because what is missing would set off false errors.
pub fn read_partial_toml<T: DeserializeOwned + JsonSchema>(source: &Source) -> Option<T> {
    let text = syntax::without_broken_lines(&source.text);
    deserialize(DeTable::parse_recoverable(&text).0, &mut Diagnostics::default())
}

fn deserialize<T: DeserializeOwned + JsonSchema>(
    table: toml::Spanned<DeTable<'_>>,
    diagnostics: &mut Diagnostics,
) -> Option<T> {
    let schema = schemars::schema_for!(T);
    let mut root = toml::Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    let usable = Conformer::new(schema.as_value(), diagnostics).conform_root(&mut root);
    let span = root.span();
    let (true, DeValue::Table(table)) = (usable, root.into_inner()) else { return None };
    let result = T::deserialize(toml::de::Deserializer::from(toml::Spanned::new(span, table)));
    diagnostics.check(result.map_err(|error| {
        let message = Text::new(error.message(), "deze waarde kan hier niet staan");
        Fault::error(error.span().unwrap_or(0..0), message)
    }))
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
