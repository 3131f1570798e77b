//! One line of a drill.

use std::time::Duration;

use seinhuis_input::{Diagnostic, Fault, closest, read_duration, suggest, text};
use seinhuis_interlocking::{ElementId, Model, MoveId, PostId, Value, VarId};

use super::given::{self, GIVEN};
use crate::phrase::{Moment, Phrase};

/// The spellings of `refuse`.
pub const REFUSE: &[&str] = &["refuse", "weiger"];
/// The spellings of `expect`.
pub const EXPECT: &[&str] = &["expect", "verwacht"];
pub(super) const PREPARE: &[&str] = &["prepare", "bereid"];
pub(super) const WAIT: &[&str] = &["wait", "wacht"];
pub(super) const RESTART: &[&str] = &["restart", "herstart"];

/// One line of a drill.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The move must be accepted.
    Move(MoveId),
    /// The move must be refused.
    Refuse(MoveId),
    /// Every state must hold.
    Expect(ElementId, Vec<Value>),
    /// Everything must be as at the start.
    ExpectNormal,
    /// Work the point and bolt levers into what this move asks.
    Prepare(MoveId),
    /// Put the point and bolt levers of this post back.
    PrepareNormal(PostId),
    /// Time passes.
    Wait(Duration),
    /// The daemon stops, and starts again.
    Restart,
    /// A variable has this value, whatever the locking says; a running timer has this time left.
    Given(VarId, Value, Option<Duration>),
}

impl Step {
    /// The step as a line, in its standard words.
    pub fn line(&self, model: &Model) -> String {
        match self {
            Self::Move(id) => model.move_name(*id),
            Self::Refuse(id) => format!("refuse {}", model.move_name(*id)),
            Self::Expect(element, states) => {
                let states: Vec<String> = states.iter().map(Value::to_string).collect();
                format!("expect {} {}", model.element_name(*element), states.join(" "))
            }
            Self::ExpectNormal => "expect normal".to_owned(),
            Self::Prepare(id) => format!("prepare {}", model.move_name(*id)),
            Self::PrepareNormal(post) => format!("prepare {} normal", model[*post].name),
            Self::Wait(time) => format!("wait {}", humantime::format_duration(*time)),
            Self::Restart => "restart".to_owned(),
            Self::Given(var, value, left) => given::line(model, *var, *value, *left),
        }
    }
}

/// Reads one line of a drill. A fault's span is a byte range of the line.
pub fn parse_step(model: &Model, line: &str) -> Result<Step, Diagnostic> {
    Ok(read_step(Phrase::new(model, line)?, line)?)
}

pub(super) fn read_step(mut phrase: Phrase<'_, '_>, line: &str) -> Result<Step, Fault> {
    if phrase.skip(WAIT) {
        let start =
            phrase.take(["a time such as `120s`", "een tijdsduur zoals `120s`"])?.span().start;
        let time = read_duration(&line[start..]);
        return time.map(Step::Wait).map_err(|fault| fault.at(start..line.len()));
    }
    if phrase.skip(GIVEN) {
        return given::parse(phrase, line);
    }
    let first = phrase.peek();
    let step = phrase.whole(|it| {
        if it.skip(REFUSE) {
            it.a_move().map(Step::Refuse)
        } else if it.skip(EXPECT) {
            expectation(it)
        } else if it.skip(PREPARE) {
            preparation(it)
        } else if it.skip(RESTART) {
            Ok(Step::Restart)
        } else {
            it.a_move().map(Step::Move)
        }
    });
    step.map_err(|fault| {
        let keywords =
            [REFUSE, EXPECT, PREPARE, WAIT, RESTART, GIVEN, super::STATION, super::DRILL].concat();
        let slip = first.filter(|word| word.span() == fault.span && !word.is(&keywords));
        match slip.and_then(|word| Some((word, closest(word.text, keywords)?))) {
            Some((word, keyword)) => {
                let written = word.text;
                word.fault(text!("unknown word `{written}`", "onbekend woord `{written}`"))
                    .help(suggest(written, [keyword]))
            }
            None => fault,
        }
    })
}

/// Reads a move, or states with or without `expect` in front. Where a word is both, as `open`
/// and `left` are, it is the move.
pub fn parse_question(model: &Model, line: &str) -> Result<Step, Diagnostic> {
    let mut phrase = Phrase::new(model, line)?;
    if phrase.skip(EXPECT) {
        return Ok(phrase.whole(expectation)?);
    }
    let as_move = phrase.clone().whole(Phrase::a_move).map(Step::Move);
    as_move.or_else(|not_a_move| {
        let has_moves = phrase
            .clone()
            .element()
            .is_ok_and(|it| model[it].position.is_some_and(|var| model[var].element == it));
        phrase
            .whole(expectation)
            .map_err(|not_a_state| if has_moves { not_a_move } else { not_a_state }.into())
    })
}

fn expectation(it: &mut Phrase<'_, '_>) -> Result<Step, Fault> {
    if it.skip(Value::Normal.spellings()) {
        return Ok(Step::ExpectNormal);
    }
    let element = it.element()?;
    let mut states = vec![it.state(element, Moment::AtRest)?];
    while it.peek().is_some() {
        states.push(it.state(element, Moment::AtRest)?);
    }
    Ok(Step::Expect(element, states))
}

fn preparation(it: &mut Phrase<'_, '_>) -> Result<Step, Fault> {
    let mut ahead = it.clone();
    match ahead.post() {
        Ok(post) if ahead.skip(Value::Normal.spellings()) => {
            *it = ahead;
            Ok(Step::PrepareNormal(post))
        }
        _ => it.a_move().map(Step::Prepare),
    }
}
