//! Checks that need the finished model.

use seinhuis_interlocking::{
    Actor, Demand, Facet, Language, MoveId, Oscillation, RuleId, Value, VarId,
};

use super::Compiler;
use crate::input::Diagnostic;

impl Compiler<'_> {
    pub(super) fn verify(&mut self) {
        let normal: Vec<Value> = self.model.vars.iter().map(|var| var.normal).collect();
        let mut is_set_by_hand = vec![false; normal.len()];
        let by_hand =
            MoveId::all(&self.model).filter(|each| self.model[*each].actor == Actor::Signalman);
        by_hand
            .flat_map(|each| &self.model.effects[each])
            .for_each(|effect| is_set_by_hand[effect.var.index()] = true);

        for rule in RuleId::all(&self.model) {
            self.verify_lockable(rule, &is_set_by_hand);
            if self.model.invariant(rule).is_some_and(|invariant| !invariant.holds(&normal)) {
                let text = self.model.describe_rule(rule, Language::English);
                let help = format!(
                    "{text} That does not hold at the start: change the rule, or a `normal`."
                );
                self.error(
                    &self.rule_spans[rule.index()].clone(),
                    "the normal state breaks this lock",
                    &help,
                );
            }
        }
        for unrest in self.model.find_unrest() {
            self.report_unrest(&unrest);
        }
    }

    fn verify_lockable(&mut self, id: RuleId, is_set_by_hand: &[bool]) {
        let (rule, span) = (&self.model[id], self.rule_spans[id.index()].clone());
        match &rule.demand {
            Demand::LocksEitherWay(_, held) if self.model[*held].position.is_none() => {
                let message = format!(
                    "nobody moves {}, so it cannot be locked",
                    self.model.element_name(*held)
                );
                self.error(&span, message, "");
            }
            Demand::LocksEitherWay(_, held) if *held == rule.element => {
                self.error(&span, "this would lock itself for ever", "");
            }
            Demand::Locks(_, condition) => {
                let vars = condition.expr(&self.model).vars();
                if !vars.is_empty() && !vars.iter().any(|var| is_set_by_hand[var.index()]) {
                    let help = "`needs` says what this does; a signal can keep watch with `proves`"
                        .to_owned();
                    let message = "nobody moves this by hand, so the lock cannot hold it";
                    self.diagnostics.push(Diagnostic::warning(span, message).help(help));
                }
            }
            _ => {}
        }
    }

    fn report_unrest(&mut self, unrest: &Oscillation) {
        let name = |var: &VarId| self.model.element_name(self.model[*var].element);
        let restless: Vec<String> = unrest.restless.iter().map(name).collect();
        let given = unrest.given.iter().filter(|(var, _)| self.model[*var].facet != Facet::Control);
        let given: Vec<String> =
            given.map(|(var, value)| format!("{} {value}", name(var))).collect();
        let mut help = format!("this keeps changing: {}", restless.join(", "));
        if !given.is_empty() {
            help += &format!(", with {}", given.join(" and "));
        }
        let span = self.span(self.model[unrest.restless[0]].element);
        self.error(&span, "this relay logic never comes to rest", &help);
    }
}
