//! Finds elements, states and moves in a station's description, in either language.

use seinhuis_input::{Diagnostic, did_you_mean};
use seinhuis_interlocking::{Kind, Value, Verb};
use seinhuis_proto::v1;

use crate::file::Line;

/// Reads `[POST] KIND NAME`.
pub(super) fn element<'a>(
    station: &'a v1::Station,
    key: &Line,
) -> Result<&'a v1::Element, Diagnostic> {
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
    let fault = |message: String| Diagnostic::error(key.span.clone(), message);
    match named[..] {
        [only] => Ok(only),
        [] => {
            let candidates = station
                .elements
                .iter()
                .filter(|it| kind.is_none() || Kind::parse(&it.kind) == kind);
            // Among one kind the names differ too little for a guess.
            let written = if kind.is_some() { "" } else { key.as_str() };
            let help = did_you_mean(written, candidates.map(|it| &it.element));
            Err(fault(format!("{} has no `{}`", station.name, key.value)).help(help))
        }
        _ => Err(fault(format!("say of which post `{}` is", key.value))
            .help(did_you_mean("", named.iter().map(|it| &it.element)))),
    }
}

/// The standard word for a state of the element.
pub(super) fn state(element: &v1::Element, written: &Line) -> Result<String, Diagnostic> {
    let spellings = Value::ALL.iter().map(|it| it.spellings());
    word(&element.states, spellings, written, &format!("state of {}", element.element))
}

/// The standard word for a move of the element.
pub(super) fn a_move(element: &v1::Element, written: &Line) -> Result<String, Diagnostic> {
    let spellings = Verb::ALL.iter().map(|it| it.spellings());
    word(&element.moves, spellings, written, &format!("move of {}", element.element))
}

fn word(
    own: &[String],
    spellings: impl Iterator<Item = &'static [&'static str]>,
    written: &Line,
    what: &str,
) -> Result<String, Diagnostic> {
    let meant = spellings.filter(|all| all.iter().any(|it| crate::link::same_key(it, written)));
    meant.map(|all| all[0].to_owned()).find(|word| own.contains(word)).ok_or_else(|| {
        Diagnostic::error(written.span.clone(), format!("`{}` is no {what}", written.value))
            .help(did_you_mean(written, own))
    })
}
