//! Holds parsed TOML against a JSON Schema made by schemars.
//!
//! A validator from a library would say what is wrong, but not where in the file, and could not
//! take the faulty parts out so that the rest can still be checked.

use std::{borrow::Cow, mem, ops::Range};

use serde_json::Value as Json;
use toml::{
    Spanned,
    de::{DeArray, DeTable, DeValue},
};

use crate::{Diagnostics, Fault, Text, in_both, text};

type Node<'i> = Spanned<DeValue<'i>>;

/// What a message calls a value. It is put into words only if there is a fault.
#[derive(Clone, Copy)]
enum Subject<'a> {
    File,
    Key(&'a str),
    EntryOf(&'a Subject<'a>),
}

impl Subject<'_> {
    fn text(self) -> Text {
        match self {
            Self::File => text!("the file", "het bestand"),
            Self::Key(key) => text!("`{key}`", "`{key}`"),
            Self::EntryOf(list) => {
                text!("an entry of {list}", "een onderdeel van {list}", list = list.text())
            }
        }
    }
}

pub(super) struct Conformer<'a> {
    root: &'a Json,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Conformer<'a> {
    pub(super) fn new(root: &'a Json, diagnostics: &'a mut Diagnostics) -> Self {
        Self { root, diagnostics }
    }

    pub(super) fn conform_root(&mut self, node: &mut Node<'_>) -> bool {
        self.conform(self.root, node, Subject::File)
    }

    /// Corrects what can be corrected, and returns false if `node` has to be left out.
    fn conform(&mut self, schema: &'a Json, node: &mut Node<'_>, name: Subject<'_>) -> bool {
        let mut forms = Vec::new();
        self.collect_forms(schema, &mut forms);
        widen(&forms, node);
        let span = node.span();
        let fitting: Vec<&Json> =
            forms.iter().copied().filter(|form| allows(form, node.get_ref())).collect();
        let Some(&form) = fitting.first() else {
            let message = text!(
                "{name} must be {kind}",
                "{name} moet {kind} zijn",
                name = name.text(),
                kind = describe(&forms)
            );
            self.diagnostics.add(Fault::error(span, message));
            return false;
        };
        match node.get_mut() {
            DeValue::Table(table) => self.conform_table(form, table, span, name),
            DeValue::Array(array) => self.conform_array(form, array, span, name),
            DeValue::String(word) => match fixed_words(&fitting) {
                None => true,
                Some(words) => {
                    let found = self.choose(word, &words, span, Some(name));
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
        name: Subject<'_>,
    ) -> bool {
        let known: Vec<&str> = form["properties"]
            .as_object()
            .map_or(Vec::new(), |properties| properties.keys().map(String::as_str).collect());
        let mut faulty = Vec::new();
        for (mut key, mut node) in mem::take(table) {
            let is_known = known.iter().any(|word| same_word(word, key.get_ref()));
            let schema = if is_known || (!known.is_empty() && !has_open_keys(form)) {
                let Some(word) = self.choose(key.get_ref(), &known, key.span(), None) else {
                    continue;
                };
                *key.get_mut() = word.to_owned().into();
                &form["properties"][word]
            } else {
                &form["additionalProperties"]
            };
            if !self.conform(schema, &mut node, Subject::Key(key.get_ref())) {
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
            let message = text!(
                "{name} needs the key `{key}`",
                "in {name} ontbreekt de sleutel `{key}`",
                name = name.text()
            );
            let help = about.map(|about| {
                Text::new(about.replace('\n', " "), format!("voeg `{key} = ...` toe"))
            });
            self.diagnostics.add(Fault::error(span.clone(), message).help(help));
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
            let word = key.get_ref().as_ref();
            let message = text!("`{word}` is given twice", "`{word}` is twee keer gegeven");
            return self.diagnostics.add(Fault::error(key.span(), message));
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
        name: Subject<'_>,
    ) -> bool {
        let fixed_length =
            form["minItems"].as_u64().filter(|_| form["minItems"] == form["maxItems"]);
        let given = array.len();
        if let Some(length) = fixed_length.filter(|length| *length != given as u64) {
            let message = text!(
                "{name} must have {length} entries",
                "{name} moet {length} onderdelen hebben",
                name = name.text()
            );
            self.diagnostics.add(Fault::error(span, message));
            return false;
        }
        for mut node in mem::replace(array, DeArray::new()) {
            if self.conform(&form["items"], &mut node, Subject::EntryOf(&name)) {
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
        value_of: Option<Subject<'_>>,
    ) -> Option<&'w str> {
        let found = words.iter().copied().find(|each| same_word(each, word));
        if found.is_none() {
            let message = match value_of {
                None => text!("unknown key `{word}`", "onbekende sleutel `{word}`"),
                Some(name) => text!(
                    "{name} cannot be `{word}`",
                    "{name} kan niet `{word}` zijn",
                    name = name.text()
                ),
            };
            let help = self.diagnostics.suggest(word, words);
            self.diagnostics.add(Fault::error(span, message).help(help));
        }
        found
    }

    fn in_range(
        &mut self,
        form: &Json,
        number: f64,
        span: Range<usize>,
        name: Subject<'_>,
    ) -> bool {
        let widest = if form["format"] == "uint32" { u32::MAX.into() } else { f64::MAX };
        let least = form["minimum"].as_f64().unwrap_or(f64::MIN);
        let most = form["maximum"].as_f64().unwrap_or(widest);
        let message = match number {
            _ if (least..=most).contains(&number) => return true,
            _ if number < least => text!(
                "{name} must be at least {least}",
                "{name} moet minstens {least} zijn",
                name = name.text()
            ),
            _ if number > most && number.is_finite() => text!(
                "{name} must be at most {most}",
                "{name} mag hoogstens {most} zijn",
                name = name.text()
            ),
            _ => text!(
                "{name} must be an ordinary number",
                "{name} moet een gewoon getal zijn",
                name = name.text()
            ),
        };
        self.diagnostics.add(Fault::error(span, message));
        false
    }
}

fn has_open_keys(form: &Json) -> bool {
    form["additionalProperties"].is_object()
}

pub(crate) fn same_word(word: &str, written: &str) -> bool {
    let fold = |byte: u8| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
    word.bytes().map(fold).eq(written.trim().bytes().map(fold))
}

/// Reads one entry as a list of one, a bare number as text, and a number in quotes as a number,
/// where the schema asks for that.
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
    } else if let DeValue::String(written) = node.get_ref()
        && !offers("string")
        && (offers("integer") || offers("number"))
        && let Some(number) = unquoted(written)
    {
        *node.get_mut() = number;
    }
}

/// A parsed number borrows its digits, so they are taken from the file itself.
fn unquoted<'i>(written: &Cow<'i, str>) -> Option<DeValue<'i>> {
    let Cow::Borrowed(written) = *written else { return None };
    let mut written = written.trim();
    // TOML has no leading zeros, but whoever writes "007" means 7.
    while let [b'0', b'0'..=b'9', ..] = written.as_bytes() {
        written = &written[1..];
    }
    let number = DeValue::parse(written).ok()?.into_inner();
    matches!(number, DeValue::Integer(_) | DeValue::Float(_)).then_some(number)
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

fn describe(forms: &[&Json]) -> Text {
    let mut kinds = Vec::new();
    for kind in forms.iter().flat_map(|form| types(form)) {
        let words = match kind {
            "string" => text!("text in quotes", "tekst tussen aanhalingstekens"),
            "integer" => text!("a whole number", "een geheel getal"),
            "number" => text!("a number", "een getal"),
            "boolean" => text!("true or false", "true of false"),
            "array" => text!("a list in [ ]", "een lijst tussen [ ]"),
            "object" => text!("a table", "een tabel"),
            _ => continue,
        };
        if !kinds.contains(&words) {
            kinds.push(words);
        }
    }
    in_both(|language| {
        let kinds: Vec<&str> = kinds.iter().map(|kind| kind.get(language)).collect();
        kinds.join(language.pick(" or ", " of "))
    })
}
