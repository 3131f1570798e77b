//! Locking is stated once, and becomes a guard on every move that could break it.

use arcstr::ArcStr;

use crate::{
    Actor, Condition, Effect, ElementId, Expr, Guard, Kind, Model, MoveId, RuleId, Text, Value,
    Verb, Why,
};

/// Where something in a station file comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Provenance {
    /// The document that states it.
    pub source: Option<ArcStr>,
    /// Why it was reconstructed.
    pub inferred: Option<ArcStr>,
}

/// One line of the locking table.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// The element for which it is stated.
    pub element: ElementId,
    /// What it asks.
    pub demand: Demand,
    /// It applies only while this holds.
    pub when: Condition,
    /// Its purpose, in the author's words.
    pub because: Option<Text>,
    /// Where it comes from.
    pub provenance: Provenance,
}

/// What a rule asks.
#[derive(Clone, Debug, PartialEq)]
pub enum Demand {
    /// For as long as the element is in this state, the condition holds: neither side can move so
    /// as to break that.
    Locks(Value, Condition),
    /// For as long as the element is in this state, the other cannot move at all.
    LocksEitherWay(Value, ElementId),
    /// The condition holds at the moment of this move.
    Needs(Verb, Condition),
    /// Part of a block system or a coupling, which has added its own guards. `because` says it.
    BuiltIn,
}

impl Model {
    /// When a lock is in force. `None` for a rule that is no lock.
    pub fn lock_in_force(&self, rule: RuleId) -> Option<Expr> {
        let rule = &self[rule];
        let (Demand::Locks(state, _) | Demand::LocksEitherWay(state, _)) = &rule.demand else {
            return None;
        };
        let holder = rule.element;
        let holding = match (self[holder].kind, *state) {
            // A bridge holds its locks until it is seen to be closed again.
            (Kind::Bridge, Value::Open) => !self.state(holder, Value::Closed),
            // Other things in the field take theirs at the command, before any detection.
            (Kind::Bridge | Kind::Crossing | Kind::Points | Kind::Derailer, state) => {
                self.commanded(holder, state)
            }
            (_, state) => self.state(holder, state),
        };
        Some(holding & rule.when.expr(self))
    }

    /// What a lock keeps true. `None` for other rules.
    pub fn invariant(&self, rule: RuleId) -> Option<Expr> {
        let Demand::Locks(_, condition) = &self[rule].demand else { return None };
        Some(Expr::when(self.lock_in_force(rule)?, condition.expr(self)))
    }

    pub(crate) fn derive_guards(&mut self) {
        let mut writers: Vec<Vec<MoveId>> = vec![Vec::new(); self.vars.len()];
        for id in MoveId::all(self).filter(|id| self[*id].actor == Actor::Signalman) {
            self.effects[id].iter().for_each(|effect| writers[effect.var.index()].push(id));
        }
        for rule in RuleId::all(self) {
            for (id, holds) in self.guards_of(rule, &writers) {
                if holds != Expr::TRUE {
                    let holds = self.store(&holds);
                    self.guards.push(id, Guard { holds, why: Why::Rule(rule) });
                }
            }
        }
    }

    fn guards_of(&self, id: RuleId, writers: &[Vec<MoveId>]) -> Vec<(MoveId, Expr)> {
        let rule = &self[id];
        let guard_writers = |watched: &Expr, guard: &dyn Fn(&[Effect]) -> Expr| {
            let mut moves: Vec<MoveId> =
                watched.vars().iter().flat_map(|var| &writers[var.index()]).copied().collect();
            moves.sort_unstable();
            moves.dedup();
            moves.into_iter().map(|each| (each, guard(&self.effects[each]))).collect()
        };
        match (&rule.demand, self.invariant(id), self.lock_in_force(id)) {
            (_, Some(invariant), _) => {
                // Nothing stops a relay or a catch from taking a lock that is not met yet.
                let may_be_unmet = matches!(self[rule.element].kind, Kind::Relay | Kind::Catch);
                guard_writers(&invariant, &|effects| match undoing(&invariant, effects) {
                    Expr::Const(false) => Expr::TRUE,
                    undoes if may_be_unmet => Expr::when(undoes, self.before(&invariant, effects)),
                    _ => self.before(&invariant, effects),
                })
            }
            (Demand::LocksEitherWay(_, held), _, Some(in_force)) => {
                let Some(var) = self[*held].position else { return Vec::new() };
                guard_writers(&Expr::is(var, self[var].domain), &|effects| {
                    let moving = effects.iter().filter(|effect| effect.var == var);
                    let moving = moving.map(|it| self.expr(it.when) & !Expr::is(var, it.value));
                    Expr::when(Expr::any(moving), !in_force.clone())
                })
            }
            (Demand::Needs(verb, condition), ..) => {
                let holds = Expr::when(rule.when.expr(self), condition.expr(self));
                // Holding a button starts as pressing it does.
                let verbs = [*verb].into_iter().chain((*verb == Verb::Press).then_some(Verb::Hold));
                let moves = verbs.filter_map(|verb| self.move_of(rule.element, verb));
                moves.map(|each| (each, holds.clone())).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What must hold before `effects` for `wanted` to hold after them.
    fn before(&self, wanted: &Expr, effects: &[Effect]) -> Expr {
        wanted.map_atoms(&|var, set| {
            effects.iter().filter(|effect| effect.var == var).fold(
                Expr::Is(var, set),
                |kept, effect| {
                    if set.contains(effect.value) {
                        self.expr(effect.when) | kept
                    } else {
                        !self.expr(effect.when) & kept
                    }
                },
            )
        })
    }
}

/// When effects can undo a part of `wanted` that holds. A move that undoes nothing is never held by
/// it, even if it does not meet it at once, as when the field has yet to follow.
fn undoing(wanted: &Expr, effects: &[Effect]) -> Expr {
    match wanted {
        Expr::Is(var, set)
            if effects.iter().any(|it| it.var == *var && !set.contains(it.value)) =>
        {
            wanted.clone()
        }
        Expr::Const(_) | Expr::Is(..) => Expr::FALSE,
        Expr::All(parts) | Expr::Any(parts) => {
            Expr::any(parts.iter().map(|it| undoing(it, effects)))
        }
        Expr::When(parts) => undoing(&!parts[0].clone(), effects) | undoing(&parts[1], effects),
    }
}
