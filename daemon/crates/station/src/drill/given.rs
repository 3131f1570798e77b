//! `given`: a drill that starts in the middle, as one from a log can.

use std::time::Duration;

use seinhuis_input::{Fault, read_duration, suggest, text};
use seinhuis_interlocking::{Model, Value, VarId};

use super::Step;
use crate::phrase::{Phrase, suggest_word, title};

pub(super) const GIVEN: &[&str] = &["given", "gegeven"];

/// Reads `[POST] KIND NAME PART VALUE [TIME]`, the rest of `line`.
pub(super) fn parse(mut phrase: Phrase<'_, '_>, line: &str) -> Result<Step, Fault> {
    let (model, element) = (phrase.model, phrase.element()?);
    let vars = &model.vars_of[element];

    let word = phrase.take(["a part, such as `position`", "een onderdeel, zoals `position`,"])?;
    let var = vars.iter().copied().find(|var| word.is(&[model[*var].facet.word()]));
    let var = var.ok_or_else(|| {
        let written = word.text;
        let help = suggest(written, vars.iter().map(|var| model[*var].facet.word()));
        word.fault(text!(
            "`{written}` is not a part of {it}",
            "`{written}` is geen onderdeel van {it}",
            it = title(model, element)
        ))
        .help(help)
    })?;

    let word = phrase.take(["a value", "een waarde"])?;
    let is_lasting = |it: &Value| !matches!(it, Value::Entered | Value::Passed | Value::Operated);
    let values = || model[var].domain.iter().filter(is_lasting);
    let value = values().find(|value| value.is_spelled(word.text)).ok_or_else(|| {
        let written = word.text;
        let help = suggest_word(written, values().map(Value::spellings));
        word.fault(text!("`{written}` is not possible here", "`{written}` kan hier niet"))
            .help(help)
    })?;

    match phrase.peek().filter(|_| value == Value::Running) {
        None => phrase.whole(|_| Ok(Step::Given(var, value, None))),
        Some(word) => {
            let span = word.span().start..line.len();
            let left = read_duration(&line[span.clone()]);
            Ok(Step::Given(var, value, Some(left.map_err(|it| it.at(span))?)))
        }
    }
}

pub(super) fn line(model: &Model, var: VarId, value: Value, left: Option<Duration>) -> String {
    let left = left.map_or(String::new(), |it| format!(" {}", humantime::format_duration(it)));
    let (name, part) = (model.element_name(model[var].element), model[var].facet.word());
    format!("given {name} {part} {value}{left}")
}
