//! Conditions as the author of a station wrote them: about elements, not variables.

use crate::{ElementId, Expr, Language, Model, Value};

/// A condition over the named states of elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The element is in this state.
    Is(ElementId, Value),
    /// The opposite.
    Not(Box<Condition>),
    /// Every part holds; always, if there are none.
    All(Vec<Condition>),
    /// Some part holds; never, if there are none.
    Any(Vec<Condition>),
}

impl Condition {
    /// Holds always.
    pub const ALWAYS: Self = Self::All(Vec::new());

    /// What it means in terms of variables.
    pub fn expr(&self, model: &Model) -> Expr {
        match self {
            Self::Is(element, value) => model.state(*element, *value),
            Self::Not(inner) => !inner.expr(model),
            Self::All(parts) => Expr::all(parts.iter().map(|part| part.expr(model))),
            Self::Any(parts) => Expr::any(parts.iter().map(|part| part.expr(model))),
        }
    }

    /// The condition in words: "T lever 7 reversed and T window 9 free".
    pub fn describe(&self, model: &Model, language: Language) -> String {
        let nested = |part: &Self| match part {
            Self::All(parts) | Self::Any(parts) if parts.len() > 1 => {
                format!("({})", part.describe(model, language))
            }
            _ => part.describe(model, language),
        };
        let join = |parts: &[Self], word| parts.iter().map(nested).collect::<Vec<_>>().join(word);
        match self {
            Self::Is(element, value) => {
                format!("{} {}", model.title(*element, language), value.word(language))
            }
            Self::Not(inner) => format!("{} {}", language.pick("not", "niet"), nested(inner)),
            Self::All(parts) if parts.is_empty() => language.pick("always", "altijd").to_owned(),
            Self::Any(parts) if parts.is_empty() => language.pick("never", "nooit").to_owned(),
            Self::All(parts) => join(parts, language.pick(" and ", " en ")),
            Self::Any(parts) => join(parts, language.pick(" or ", " of ")),
        }
    }
}
