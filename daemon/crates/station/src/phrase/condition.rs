//! Conditions: states joined by `and`, `or`, `not` and brackets.

use seinhuis_input::{Fault, text};
use seinhuis_interlocking::{Condition, ElementId, Kind, Value};

use super::Phrase;

const AND: &[&str] = &["and", "en"];
const OR: &[&str] = &["or", "of"];
const MAX_DEPTH: usize = 16;

/// When a condition is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// Between moves, when events such as `passed` are over.
    AtRest,
    /// Also during a move.
    Always,
}

impl Phrase<'_, '_> {
    pub(crate) fn condition(&mut self, moment: Moment) -> Result<Condition, Fault> {
        self.alternatives(moment, 0, false)
    }

    /// Reads `when CONDITION`, if that is next.
    pub(crate) fn proviso(&mut self, moment: Moment) -> Result<Condition, Fault> {
        if self.skip(&["when", "als", "bij"]) {
            self.condition(moment)
        } else {
            Ok(Condition::ALWAYS)
        }
    }

    /// Reads `[POST] KIND NAME, NAME... either way`, if that is next.
    pub(crate) fn either_way(&mut self) -> Option<Vec<ElementId>> {
        let mut ahead = self.clone().helping(false);
        let (elements, is_choice) = ahead.elements().ok()?;
        let mut follows = |words: &[&str]| words.iter().all(|word| ahead.skip(&[word]));
        let is_next = !is_choice
            && (follows(&["either", "way"])
                || follows(&["either-way"])
                || follows(&["in", "beide", "standen"]));
        is_next.then(|| {
            self.next = ahead.next;
            elements
        })
    }

    /// Reads `[POST] KIND NAME`, and more names after commas, `and` or `or`. True for `or`.
    pub(crate) fn elements(&mut self) -> Result<(Vec<ElementId>, bool), Fault> {
        let (post, kind) = self.post_and_kind()?;
        let mut elements = vec![self.name(post, kind)?];
        let mut is_choice = false;
        loop {
            let has_comma = self.skip(&[","]);
            let has_or = self.skip(OR);
            if let Some(word) = self.peek().filter(|word| is_choice && word.is(AND)) {
                return Err(word.fault(text!(
                    "a list of names can have `and` or `or`, but not both",
                    "in een lijst van namen kan `en` of `of` staan, maar niet allebei"
                )));
            }
            if !(has_or || self.skip(AND) || has_comma) {
                return Ok((elements, is_choice));
            }
            is_choice |= has_or;
            elements.push(self.name(post, kind)?);
        }
    }

    fn alternatives(
        &mut self,
        moment: Moment,
        depth: usize,
        negated: bool,
    ) -> Result<Condition, Fault> {
        let mut alternatives = Vec::new();
        loop {
            let mut parts = vec![self.term(moment, depth, negated)?];
            while self.skip(AND) {
                parts.push(self.term(moment, depth, negated)?);
            }
            alternatives.push(joined(parts, Condition::All));
            if !self.skip(OR) {
                return Ok(joined(alternatives, Condition::Any));
            }
        }
    }

    fn term(&mut self, moment: Moment, depth: usize, negated: bool) -> Result<Condition, Fault> {
        if let Some(word) = self.peek().filter(|_| depth > MAX_DEPTH) {
            return Err(Fault::limit(
                word.span(),
                text!(
                    "this is nested deeper than the limit of {MAX_DEPTH}",
                    "dit is dieper genest dan de limiet van {MAX_DEPTH}"
                ),
            ));
        }
        if self.skip(&["always", "altijd"]) {
            Ok(Condition::ALWAYS)
        } else if self.skip(&["never", "nooit"]) {
            Ok(Condition::Any(Vec::new()))
        } else if self.skip(&["not", "niet"]) {
            Ok(Condition::Not(Box::new(self.term(moment, depth + 1, !negated)?)))
        } else if self.skip(&["("]) {
            let inner = self.alternatives(moment, depth + 1, negated)?;
            let closing = self.take(["`)`", "`)`"])?;
            if closing.is(&[")"]) {
                Ok(inner)
            } else {
                Err(closing.fault(text!("expected `)` here", "hier wordt `)` verwacht")))
            }
        } else {
            self.states(moment, negated)
        }
    }

    fn states(&mut self, moment: Moment, negated: bool) -> Result<Condition, Fault> {
        let start = self.next;
        let (elements, is_choice) = self.elements()?;
        let mut parts = Vec::new();
        let before_state = self.next;
        for element in elements {
            self.next = before_state;
            let state = self.state(element, moment)?;
            if negated && self.model[element].kind == Kind::Section && state == Value::Occupied {
                let message = text!(
                    "`not occupied` would also hold when the detector is lost",
                    "`niet bezet` zou ook gelden als de melder is weggevallen"
                );
                let help = text!("write `vacant`, without `not`", "schrijf `vrij`, zonder `niet`");
                return Err(Fault::error(self.span_since(start), message).help(help));
            }
            parts.push(Condition::Is(element, state));
        }
        Ok(joined(parts, if is_choice { Condition::Any } else { Condition::All }))
    }
}

fn joined(mut parts: Vec<Condition>, join: fn(Vec<Condition>) -> Condition) -> Condition {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}
