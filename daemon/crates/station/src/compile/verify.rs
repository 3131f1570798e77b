//! Checks that need the finished model.

use seinhuis_input::{in_both, text};
use seinhuis_interlocking::{Actor, Demand, Facet, MoveId, Oscillation, RuleId, Value, VarId, say};

use super::Compiler;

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
                let help = text!(
                    "{rule} That does not hold at the start: change the rule, or a `normal`.",
                    "{rule} Dat geldt bij het begin niet: wijzig de regel, of een `normal`.",
                    rule = in_both(|language| self.model.describe_rule(rule, language))
                );
                self.error(
                    &self.places.rules[rule.index()].clone(),
                    text!(
                        "the normal state breaks this lock",
                        "de normale toestand is in strijd met deze sluiting"
                    ),
                    help,
                );
            }
        }
        for oscillation in self.model.find_unrest() {
            self.report_oscillation(&oscillation);
        }
    }

    fn verify_lockable(&mut self, id: RuleId, is_set_by_hand: &[bool]) {
        let (rule, span) = (&self.model[id], self.places.rules[id.index()].clone());
        match &rule.demand {
            Demand::LocksEitherWay(_, held) if self.model[*held].position.is_none() => {
                let message = text!(
                    "nobody moves {it}, so it cannot be locked",
                    "niemand bedient {it}, dus vastleggen kan niet",
                    it = self.title(*held)
                );
                self.error(&span, message, None);
            }
            Demand::LocksEitherWay(_, held) if *held == rule.element => {
                self.error(
                    &span,
                    text!(
                        "this would lock itself for ever",
                        "dit zou zichzelf voorgoed vastleggen"
                    ),
                    None,
                );
            }
            Demand::Locks(_, condition) => {
                let vars = condition.expr(&self.model).vars();
                if !vars.is_empty() && !vars.iter().any(|var| is_set_by_hand[var.index()]) {
                    let help = text!(
                        "write `needs` for a check at the move, or `proves` on a signal for a lasting one",
                        "schrijf `needs` voor een controle bij de handeling, of `proves` bij een sein voor een blijvende"
                    );
                    let message = text!(
                        "nobody moves this by hand, so the lock cannot hold it",
                        "niemand bedient dit met de hand, dus de sluiting kan het niet vasthouden"
                    );
                    self.warn(&span, message, help);
                }
            }
            _ => {}
        }
    }

    fn report_oscillation(&mut self, oscillation: &Oscillation) {
        let model = &self.model;
        let help = in_both(|language| {
            let name = |var: &VarId| model.title(model[*var].element, language);
            let restless = oscillation.restless.iter().map(name).collect::<Vec<_>>().join(", ");
            let given =
                oscillation.given.iter().filter(|(var, _)| model[*var].facet != Facet::Control);
            let given: Vec<String> = given
                .map(|(var, value)| format!("{} {}", name(var), value.word(language)))
                .collect();
            let with = if given.is_empty() { "" } else { language.pick(", with ", ", bij ") };
            let given = given.join(language.pick(" and ", " en "));
            say!(
                language,
                "this keeps changing: {restless}{with}{given}",
                "dit blijft veranderen: {restless}{with}{given}"
            )
        });
        let span = self.span(model[oscillation.restless[0]].element);
        self.error(
            &span,
            text!(
                "this relay logic never comes to rest",
                "deze relaisschakeling komt nooit tot rust"
            ),
            help,
        );
    }
}
