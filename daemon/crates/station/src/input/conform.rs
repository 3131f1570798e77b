//! Holds parsed TOML against a JSON Schema made by schemars.
//!
//! A validator from a library would say what is wrong, but not where in the file, and could not
//! take the faulty parts out so that the rest can still be checked.

use std::{mem, ops::Range};

use serde_json::Value as Json;
use toml::{
    Spanned,
    de::{DeArray, DeTable, DeValue},
};

use super::{Diagnostic, Diagnostics, did_you_mean};

type Node<'i> = Spanned<DeValue<'i>>;

pub(super) struct Conformer<'a> {
    root: &'a Json,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Conformer<'a> {
    pub(super) fn new(root: &'a Json, diagnostics: &'a mut Diagnostics) -> Self {
        Self { root, diagnostics }
    }

    pub(super) fn conform_root(&mut self, node: &mut Node<'_>) -> bool {
        self.conform(self.root, node, "the file")
    }

    /// Mends what can be mended, and returns false if `node` has to be left out.
    fn conform(&mut self, schema: &'a Json, node: &mut Node<'_>, name: &str) -> bool {
        let mut forms = Vec::new();
        self.collect_forms(schema, &mut forms);
        widen(&forms, node);
        let span = node.span();
        let fitting: Vec<&Json> =
            forms.iter().copied().filter(|form| allows(form, node.get_ref())).collect();
        let Some(&form) = fitting.first() else {
            let message = format!("{name} must be {}", describe(&forms));
            self.diagnostics.push(Diagnostic::error(span, message));
            return false;
        };
        match node.get_mut() {
            DeValue::Table(table) => self.conform_table(form, table, span, name),
            DeValue::Array(array) => self.conform_array(form, array, span, name),
            DeValue::String(word) => match fixed_words(&fitting) {
                None => true,
                Some(words) => {
                    let found = self.choose(word, &words, span, &format!("value for {name}"));
                    found.map(|found| *word = found.to_owned().into()).is_some()
                }
            },
            DeValue::Integer(integer) => {
                let number = i128::from_str_radix(integer.as_str(), integer.radix());
                self.in_range(form, number.map_or(f64::NAN, |number| number as f64), span, name)
            }
            DeValue::Float(float) => {
                self.in_range(form, float.as_str().parse().unwrap_or(f64::NAN), span, name)
            }
            DeValue::Boolean(_) | DeValue::Datetime(_) => true,
        }
    }

    fn collect_forms(&self, schema: &'a Json, forms: &mut Vec<&'a Json>) {
        let reference = schema["$ref"].as_str().and_then(|to| self.root.pointer(&to[1..]));
        let choices = schema["anyOf"].as_array().or(schema["oneOf"].as_array());
        match (reference, choices) {
            (Some(target), _) => self.collect_forms(target, forms),
            (None, Some(choices)) => choices.iter().for_each(|one| self.collect_forms(one, forms)),
            (None, None) => forms.push(schema),
        }
    }

    fn conform_table(
        &mut self,
        form: &'a Json,
        table: &mut DeTable<'_>,
        span: Range<usize>,
        name: &str,
    ) -> bool {
        let known: Vec<&str> = form["properties"]
            .as_object()
            .map_or(Vec::new(), |properties| properties.keys().map(String::as_str).collect());
        let mut faulty = Vec::new();
        for (mut key, mut node) in mem::take(table) {
            let is_known = known.iter().any(|word| same_word(word, key.get_ref()));
            let schema = if is_known || (!known.is_empty() && !has_open_keys(form)) {
                let Some(word) = self.choose(key.get_ref(), &known, key.span(), "key") else {
                    continue;
                };
                *key.get_mut() = word.to_owned().into();
                &form["properties"][word]
            } else {
                &form["additionalProperties"]
            };
            if !self.conform(schema, &mut node, &format!("`{}`", key.get_ref())) {
                faulty.push(key.into_inner());
            } else if let Some(earlier) = table.get_mut(&key) {
                self.merge(&key, earlier, node);
            } else {
                table.insert(key, node);
            }
        }

        let required = form["required"].as_array().into_iter().flatten().filter_map(Json::as_str);
        let missing: Vec<&str> = required.filter(|key| !table.contains_key(*key)).collect();
        for key in missing.iter().filter(|key| !faulty.iter().any(|each| each == *key)) {
            let about = form["properties"][key]["description"].as_str();
            self.diagnostics.push(
                Diagnostic::error(span.clone(), format!("{name} needs the key `{key}`"))
                    .help(about.map(|about| about.replace('\n', " "))),
            );
        }
        missing.is_empty()
    }

    /// Joins `[Post.T.lever.1]` and `[post.T.lever.2]`, which TOML keeps apart.
    fn merge<'i>(
        &mut self,
        key: &Spanned<impl AsRef<str>>,
        earlier: &mut Node<'i>,
        later: Node<'i>,
    ) {
        let (DeValue::Table(earlier), DeValue::Table(later)) =
            (earlier.get_mut(), later.into_inner())
        else {
            let message = format!("`{}` is given twice", key.get_ref().as_ref());
            return self.diagnostics.push(Diagnostic::error(key.span(), message));
        };
        for (key, node) in later {
            match earlier.get_mut(&key) {
                Some(twin) => self.merge(&key, twin, node),
                None => drop(earlier.insert(key, node)),
            }
        }
    }

    fn conform_array(
        &mut self,
        form: &'a Json,
        array: &mut DeArray<'_>,
        span: Range<usize>,
        name: &str,
    ) -> bool {
        let fixed_length =
            form["minItems"].as_u64().filter(|_| form["minItems"] == form["maxItems"]);
        let given = array.len();
        if let Some(length) = fixed_length.filter(|length| *length != given as u64) {
            let message = format!("{name} must have {length} entries");
            self.diagnostics.push(Diagnostic::error(span, message));
            return false;
        }
        for mut node in mem::replace(array, DeArray::new()) {
            if self.conform(&form["items"], &mut node, &format!("an entry of {name}")) {
                array.push(node);
            }
        }
        fixed_length.is_none() || array.len() == given
    }

    fn choose<'w>(
        &mut self,
        word: &str,
        words: &[&'w str],
        span: Range<usize>,
        what: &str,
    ) -> Option<&'w str> {
        let found = words.iter().copied().find(|each| same_word(each, word));
        if found.is_none() {
            let message = match what {
                "key" => format!("unknown key `{word}`"),
                _ => format!("`{word}` is no {what}"),
            };
            self.diagnostics.push(Diagnostic::error(span, message).help(did_you_mean(word, words)));
        }
        found
    }

    fn in_range(&mut self, form: &Json, number: f64, span: Range<usize>, name: &str) -> bool {
        let widest = if form["format"] == "uint32" { u32::MAX.into() } else { f64::MAX };
        let least = form["minimum"].as_f64().unwrap_or(f64::MIN);
        let most = form["maximum"].as_f64().unwrap_or(widest);
        let message = match number {
            _ if (least..=most).contains(&number) => return true,
            _ if number < least => format!("{name} must be at least {least}"),
            _ if number > most && number.is_finite() => format!("{name} must be at most {most}"),
            _ => format!("{name} must be an ordinary number"),
        };
        self.diagnostics.push(Diagnostic::error(span, message));
        false
    }
}

fn has_open_keys(form: &Json) -> bool {
    form["additionalProperties"].is_object()
}

fn same_word(word: &str, written: &str) -> bool {
    word.replace('_', "-").eq_ignore_ascii_case(&written.trim().replace('_', "-"))
}

/// Reads one entry as a list of one, and a bare number as text, where the schema asks for that.
fn widen(forms: &[&Json], node: &mut Node<'_>) {
    let offers = |kind| forms.iter().any(|form| types(form).any(|each| each == kind));
    let is_list_of_one = forms.len() > 1
        && forms[0]["type"] == "array"
        && forms[0]["minItems"].is_null()
        && !node.get_ref().is_array();
    if is_list_of_one {
        let one = mem::replace(node, Spanned::new(node.span(), DeValue::Boolean(false)));
        *node.get_mut() = DeValue::Array([one].into_iter().collect());
    } else if let DeValue::Integer(number) = node.get_ref()
        && offers("string")
        && !offers("integer")
        && !offers("number")
    {
        *node.get_mut() = DeValue::String(number.to_string().into());
    }
}

fn types(form: &Json) -> impl Iterator<Item = &str> {
    let several = form["type"].as_array().into_iter().flatten();
    several.chain([&form["type"]]).filter_map(Json::as_str)
}

fn allows(form: &Json, value: &DeValue<'_>) -> bool {
    let fits = |kind| match value {
        DeValue::String(_) => kind == "string",
        DeValue::Integer(_) => kind == "integer" || kind == "number",
        DeValue::Float(_) => kind == "number",
        DeValue::Boolean(_) => kind == "boolean",
        DeValue::Array(_) => kind == "array",
        DeValue::Table(_) => kind == "object",
        DeValue::Datetime(_) => false,
    };
    form["type"].is_null() || types(form).any(fits)
}

/// The words that the forms allow, or `None` if any text will do.
fn fixed_words<'a>(forms: &[&'a Json]) -> Option<Vec<&'a str>> {
    let mut words = Vec::new();
    for form in forms {
        match (form["const"].as_str(), form["enum"].as_array()) {
            (Some(word), _) => words.push(word),
            (None, Some(list)) => words.extend(list.iter().filter_map(Json::as_str)),
            (None, None) => return None,
        }
    }
    Some(words)
}

fn describe(forms: &[&Json]) -> String {
    let mut kinds = Vec::new();
    for kind in forms.iter().flat_map(|form| types(form)) {
        let words = match kind {
            "string" => "text in quotes",
            "integer" => "a whole number",
            "number" => "a number",
            "boolean" => "true or false",
            "array" => "a list in [ ]",
            "object" => "a table",
            _ => continue,
        };
        if !kinds.contains(&words) {
            kinds.push(words);
        }
    }
    kinds.join(" or ")
}
