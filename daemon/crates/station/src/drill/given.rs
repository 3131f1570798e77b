//! `given`: a drill that starts in the middle, as one from a log can.

use std::time::Duration;

use seinhuis_interlocking::{Language, Model, Value, VarId};

use super::{Step, parse_duration};
use crate::{
    input::{Diagnostic, did_you_mean},
    phrase::Phrase,
};

pub(super) const GIVEN: &[&str] = &["given", "gegeven"];

/// Reads `[POST] KIND NAME PART VALUE [TIME]`, the rest of `line`.
pub(super) fn parse(mut phrase: Phrase<'_>, line: &str) -> Result<Step, Diagnostic> {
    let (model, element) = (phrase.model, phrase.element()?);
    let (name, vars) = (model.element_name(element), &model.vars_of[element]);

    let word = phrase.take("a part, such as `position`")?;
    let var = vars.iter().copied().find(|var| word.is(&[model[*var].facet.word()]));
    let var = var.ok_or_else(|| {
        let help = did_you_mean(word.text, vars.iter().map(|var| model[*var].facet.word()));
        word.fault(format!("`{}` is no part of {name}", word.text)).help(help)
    })?;

    let word = phrase.take("a value")?;
    let is_lasting = |it: &Value| !matches!(it, Value::Entered | Value::Passed | Value::Operated);
    let values = || model[var].domain.iter().filter(is_lasting);
    let value = values().find(|value| value.is_spelled(word.text)).ok_or_else(|| {
        let help = did_you_mean(word.text, values().map(|it| it.word(Language::English)));
        word.fault(format!("`{}` is not possible here", word.text)).help(help)
    })?;

    match phrase.peek().filter(|_| value == Value::Running) {
        None => phrase.whole(|_| Ok(Step::Given(var, value, None))),
        Some(word) => {
            let span = word.span().start..line.len();
            let left = parse_duration(&line[span.clone()]);
            Ok(Step::Given(var, value, Some(left.map_err(|it| Diagnostic { span, ..it })?)))
        }
    }
}

pub(super) fn line(model: &Model, var: VarId, value: Value, left: Option<Duration>) -> String {
    let left = left.map_or(String::new(), |it| format!(" {}", humantime::format_duration(it)));
    let (name, part) = (model.element_name(model[var].element), model[var].facet.word());
    format!("given {name} {part} {value}{left}")
}
