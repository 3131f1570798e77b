//! Goals and routes, read from the words of a drill.

#![expect(clippy::disallowed_methods, reason = "a faulty request is answered in English")]

use seinhuis_interlocking::{Actor, ElementId, Kind, Model, MoveId, Role, Value};
use seinhuis_station::{
    drill::{Step, parse_question},
    input::{Diagnostic, did_you_mean},
    phrase::parse_element,
};

use crate::paths::{ends_at, track_name};

const TO: [&str; 2] = ["to", "naar"];

/// What a way leads to. It belongs to the model for which it was read.
#[derive(Clone, Debug)]
pub struct Goal {
    pub(crate) aim: Aim,
    words: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Aim {
    /// A main signal is off over one of these routes.
    Signal(ElementId, Vec<usize>),
    States(ElementId, Vec<Value>),
    Move(MoveId),
    Normal,
}

impl Goal {
    /// Reads `[signal] D1 [to TRACK]`, `signal D1 clear [to TRACK]`, other states, a move, or `normal`.
    pub fn parse(model: &Model, line: &str) -> Result<Self, Diagnostic> {
        let fault = |message: String| Diagnostic::error(0..line.len(), message);
        let words: Vec<&str> = line.split_whitespace().collect();
        let is_to = |word: &&str| TO.iter().any(|it| it.eq_ignore_ascii_case(word));
        // A signal by itself, as `seinhuis route` takes it, is to be cleared.
        let (signal, rest) = words.split_at(words.iter().position(is_to).unwrap_or(words.len()));
        if parse_question(model, line).is_err()
            && let Ok(signal) = parse_signal(model, &signal.join(" "))
        {
            let signal = model.element_name(signal);
            return Self::parse(model, &format!("{signal} clear {}", rest.join(" ")));
        }
        // The first three words are the element and its state, whatever they are called.
        let (question, to) = match words.iter().skip(3).position(is_to) {
            Some(at) => (words[..at + 3].join(" "), Some(words[at + 4..].join(" "))),
            None => (line.to_owned(), None),
        };
        let step = parse_question(model, &question)?;
        let mut words = step.line(model).trim_start_matches("expect ").to_owned();
        let aim = match (step, to) {
            (Step::Expect(signal, states), to) if is_route_goal(model, signal, &states) => {
                let routes = routes_to(model, signal, to.as_deref())?;
                if to.is_some() {
                    words += &format!(" to {}", track_name(model, &model.routes()[routes[0]]));
                }
                Aim::Signal(signal, routes)
            }
            (_, Some(_)) => {
                let message =
                    "`to` goes only with a main signal of the track plan that is to be clear";
                return Err(fault(message.to_owned()));
            }
            (Step::Expect(element, states), None) => Aim::States(element, states),
            (Step::Move(id), None) if matches!(model[id].actor, Actor::Field | Actor::Clock) => {
                return Err(fault(format!("no person can make the move `{words}`")));
            }
            (Step::Move(id), None) => Aim::Move(id),
            _ => Aim::Normal,
        };
        Ok(Self { aim, words })
    }

    /// The goal in its standard words.
    pub fn words(&self) -> &str {
        &self.words
    }
}

fn is_route_goal(model: &Model, signal: ElementId, states: &[Value]) -> bool {
    matches!(states, [Value::Clear | Value::OnSight | Value::Off])
        && model[signal].role == Role::Main
        && routes_from(model, signal).next().is_some()
}

/// The routes that a signal is meant for, as indices into `Model::routes`.
pub(crate) fn routes_from(model: &Model, signal: ElementId) -> impl Iterator<Item = usize> + Clone {
    let routes = model.routes().iter().enumerate();
    routes.filter(move |(_, it)| it.signal == signal && it.is_intended).map(|(index, _)| index)
}

/// The tracks on which these routes end, each once.
pub(crate) fn ends(model: &Model, routes: impl Iterator<Item = usize>) -> Vec<&str> {
    let mut ends = Vec::new();
    for end in routes.map(|it| track_name(model, &model.routes()[it])) {
        if !ends.contains(&end) {
            ends.push(end);
        }
    }
    ends
}

/// The routes from a signal to a track or a line, or to any. Never empty.
pub(crate) fn routes_to(
    model: &Model,
    signal: ElementId,
    to: Option<&str>,
) -> Result<Vec<usize>, Diagnostic> {
    let leads_to = |name: &str| -> Vec<usize> {
        let all = routes_from(model, signal);
        all.filter(|it| to.is_none() || ends_at(model, &model.routes()[*it], name)).collect()
    };
    let name: String = to.unwrap_or_default().trim().chars().take(80).collect();
    let is_kind = |word: &str| ["track", "spoor"].contains(&&*word.to_lowercase());
    let bare = name.split_once(' ').and_then(|(first, rest)| is_kind(first).then_some(rest));
    let mut readings = [Some(name.as_str()), bare].into_iter().flatten();
    readings.find_map(|it| Some(leads_to(it)).filter(|it| !it.is_empty())).ok_or_else(|| {
        let (it, ends) = (model.element_name(signal), ends(model, routes_from(model, signal)));
        match ends.is_empty() {
            true => Diagnostic::error(0..0, format!("no route of the track plan starts at {it}")),
            false => Diagnostic::error(0..0, format!("{it} does not lead to `{name}`"))
                .help(did_you_mean(&name, ends)),
        }
    })
}

/// Reads a signal, with or without its kind in front.
pub(crate) fn parse_signal(model: &Model, words: &str) -> Result<ElementId, Diagnostic> {
    let signal = match words.split_whitespace().count() {
        0 | 1 => parse_element(model, &format!("signal {words}"))?,
        _ => parse_element(model, words)?,
    };
    let fault =
        || Diagnostic::error(0..0, format!("{} is not a signal", model.element_name(signal)));
    (model[signal].kind == Kind::Signal).then_some(signal).ok_or_else(fault)
}
