//! `locks`, `needs` and `bolts`.

use std::ops::Range;

use seinhuis_input::{Fault, text};
use seinhuis_interlocking::{
    Actor, Condition, Demand, ElementId, Expr, Kind, MoveId, Rule, RuleId, Text, Value, Verb, Why,
};

use super::Compiler;
use crate::{
    file::{Description, Line, MoveRules, NotedRule, Rules, Wording, rule_lines},
    phrase::{Moment, Phrase},
};

/// The most rules that one station may have.
const MAX_RULES: usize = 10_000;

impl Compiler<'_> {
    /// A rule that applies always, and comes from where its element does.
    pub(super) fn plain_rule(&self, element: ElementId, demand: Demand) -> Rule {
        let provenance = self.model[element].provenance.clone();
        Rule { element, demand, when: Condition::ALWAYS, because: None, provenance }
    }

    /// `None` if the station has too many.
    pub(super) fn add_rule(&mut self, rule: Rule, span: &Range<usize>) -> Option<RuleId> {
        if self.model.rules.len() >= MAX_RULES {
            let message = text!(
                "a station can have at most {MAX_RULES} rules",
                "een station kan hoogstens {MAX_RULES} regels hebben"
            );
            self.diagnostics.add(Fault::limit(span.clone(), message));
            return None;
        }
        self.model.rules.push(rule);
        self.places.rules.push(span.clone());
        Some(RuleId::new(self.model.rules.len() - 1))
    }

    /// Guards a move on behalf of a block system or a coupling, stated for `owner`.
    pub(super) fn built_in(&mut self, owner: ElementId, id: MoveId, holds: Expr, because: Text) {
        let rule = Rule {
            element: self.model[id].element,
            because: Some(because),
            ..self.plain_rule(owner, Demand::BuiltIn)
        };
        if let Some(rule) = self.add_rule(rule, &self.span(owner)) {
            self.guard(id, holds, Why::Rule(rule));
        }
    }

    pub(super) fn add_move_rules(
        &mut self,
        id: ElementId,
        verb: Verb,
        state: Value,
        rules: &MoveRules,
    ) {
        self.add_locks(id, state, &rules.locks);
        self.add_needs(id, &[verb], &rules.needs);
    }

    pub(super) fn add_locks(&mut self, id: ElementId, state: Value, rules: &Rules) {
        for (line, notes) in rule_lines(rules) {
            let read = |it: &mut Phrase<'_, '_>| {
                let demands: Vec<Demand> = match it.either_way() {
                    Some(held) => {
                        held.into_iter().map(|it| Demand::LocksEitherWay(state, it)).collect()
                    }
                    None => {
                        let parts = parts_of(it.condition(Moment::AtRest)?).into_iter();
                        parts.map(|part| Demand::Locks(state, part)).collect()
                    }
                };
                Ok((demands, it.proviso(Moment::AtRest)?))
            };
            if let Some((demands, when)) = self.read(id, &line, read) {
                self.add_stated(id, demands, &when, notes, &line);
            }
        }
    }

    pub(super) fn add_needs(&mut self, id: ElementId, verbs: &[Verb], rules: &Rules) {
        for (line, notes) in rule_lines(rules) {
            let read = |it: &mut Phrase<'_, '_>| {
                Ok((it.condition(Moment::AtRest)?, it.proviso(Moment::AtRest)?))
            };
            let Some((condition, when)) = self.read(id, &line, read) else { continue };
            if self.model.moves_of[id]
                .iter()
                .all(|each| self.model[*each].actor != Actor::Signalman)
            {
                let message = text!(
                    "{it} is not moved by hand",
                    "{it} wordt niet met de hand bediend",
                    it = self.title(id)
                );
                self.error(
                    &line.span,
                    message,
                    text!(
                        "put `needs` on the lever that works it",
                        "zet `needs` bij het handel dat het bedient"
                    ),
                );
            }
            let parts = parts_of(condition);
            let demands = verbs
                .iter()
                .flat_map(|verb| parts.iter().map(|it| Demand::Needs(*verb, it.clone())));
            self.add_stated(id, demands.collect(), &when, notes, &line);
        }
    }

    pub(super) fn add_bolts(&mut self, id: ElementId, state: Value, lines: &[Line]) {
        for line in lines {
            let read = |it: &mut Phrase<'_, '_>| {
                let points = it.element_of(&[Kind::Points, Kind::Derailer])?;
                Ok(match it.peek() {
                    None => Demand::LocksEitherWay(state, points),
                    Some(_) => Demand::Locks(
                        state,
                        Condition::Is(points, it.state(points, Moment::AtRest)?),
                    ),
                })
            };
            if let Some(demand) = self.read(id, line, read) {
                self.add_stated(id, vec![demand], &Condition::ALWAYS, None, line);
            }
        }
    }

    fn add_stated(
        &mut self,
        id: ElementId,
        demands: Vec<Demand>,
        when: &Condition,
        notes: Option<&NotedRule>,
        line: &Line,
    ) {
        let because = notes.and_then(|it| it.because.as_ref()).map(|it| Wording::text(Some(it)));
        let own = notes.filter(|it| it.source.is_some() || it.inferred.is_some()).map(|it| {
            self.citations.provenance(&Description {
                label: None,
                source: it.source.as_deref(),
                inferred: it.inferred.as_deref(),
            })
        });
        for demand in demands {
            let mut rule = Rule {
                when: when.clone(),
                because: because.clone(),
                ..self.plain_rule(id, demand)
            };
            rule.provenance = own.clone().unwrap_or(rule.provenance);
            if self.add_rule(rule, &line.span).is_none() {
                return;
            }
        }
    }
}

/// Each part of `a and b` is a rule of its own, so that a refusal names only the one that fails.
fn parts_of(condition: Condition) -> Vec<Condition> {
    match condition {
        Condition::All(parts) => parts.into_iter().flat_map(parts_of).collect(),
        other => vec![other],
    }
}
