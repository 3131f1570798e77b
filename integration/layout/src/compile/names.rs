//! Finds elements, states and moves in a station's description, in either language.

use seinhuis_input::{Fault, Text, suggest, text};
use seinhuis_interlocking::{Kind, Value, Verb};
use seinhuis_proto::v1;

use crate::file::Line;

/// Reads `[POST] KIND NAME`.
pub(crate) fn element<'a>(station: &'a v1::Station, key: &Line) -> Result<&'a v1::Element, Fault> {
    let words: Vec<&str> = key.split_whitespace().collect();
    let (post, kind, name) = match words[..] {
        [kind, name] => (None, Kind::parse(kind), name),
        [post, kind, name] => (Some(post), Kind::parse(kind), name),
        _ => (None, None, ""),
    };
    let same = |one: &str, other: &str| one.to_lowercase() == other.to_lowercase();
    let is_post = |post| station.posts.iter().any(|it| same(&it.name, post));
    let of_kind = || station.elements.iter().filter(|it| Kind::parse(&it.kind) == kind);
    let named: Vec<&v1::Element> = of_kind()
        .filter(|it| same(&it.name, name))
        .filter(|it| {
            post.is_none_or(|post| same(&it.post, post) || (it.post.is_empty() && is_post(post)))
        })
        .collect();
    let (fault, key) = (|message| Fault::error(key.span.clone(), message), key.as_str());
    match named[..] {
        [only] => Ok(only),
        [] => {
            let candidates = station
                .elements
                .iter()
                .filter(|it| kind.is_none() || Kind::parse(&it.kind) == kind);
            // Among one kind the names differ too little for a guess.
            let written = if kind.is_some() { "" } else { key };
            let help = suggest(written, candidates.map(|it| &it.element));
            let station = &station.name;
            Err(fault(text!("{station} has no `{key}`", "{station} heeft geen `{key}`")).help(help))
        }
        _ => Err(fault(text!("say of which post `{key}` is", "zeg van welke post `{key}` is"))
            .help(suggest("", named.iter().map(|it| &it.element)))),
    }
}

/// The standard word for a state of the element.
pub(crate) fn state(element: &v1::Element, written: &Line) -> Result<String, Fault> {
    let spellings = Value::ALL.iter().map(|it| it.spellings());
    let name = &element.element;
    word(&element.states, spellings, written, &text!("state of {name}", "stand van {name}"))
}

/// The standard word for a move of the element.
pub(super) fn a_move(element: &v1::Element, written: &Line) -> Result<String, Fault> {
    let spellings = Verb::ALL.iter().map(|it| it.spellings());
    let name = &element.element;
    word(&element.moves, spellings, written, &text!("move of {name}", "handeling van {name}"))
}

fn word(
    own: &[String],
    spellings: impl Iterator<Item = &'static [&'static str]>,
    written: &Line,
    what: &Text,
) -> Result<String, Fault> {
    let meant = spellings.filter(|all| all.iter().any(|it| crate::link::same_key(it, written)));
    meant.map(|all| all[0].to_owned()).find(|word| own.contains(word)).ok_or_else(|| {
        let word = written.as_str();
        Fault::error(
            written.span.clone(),
            text!("`{word}` is not a {what}", "`{word}` is geen {what}", what = what),
        )
        .help(suggest(written, own))
    })
}

/// What the field is told for a state, if it is a state that can be commanded.
pub(crate) fn command(word: &str) -> Option<v1::FieldState> {
    v1::FieldState::from_str_name(&format!("FIELD_STATE_{}", word.to_uppercase().replace('-', "_")))
}

/// The standard word of a state in the field.
pub(crate) fn word_of(state: v1::FieldState) -> String {
    state.as_str_name().trim_start_matches("FIELD_STATE_").to_lowercase().replace('_', "-")
}
