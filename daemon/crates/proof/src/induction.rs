//! Plain induction over the steps of a circuit.

use seinhuis_interlocking::{Effect, Expr, ExprId, Facet, Model, MoveId, RuleId, Value, VarId};

use crate::{
    circuit::{Circuit, Leaf},
    graph::Lit,
    sat::{Budget, Sat, Spent},
};

/// What holds at the start, and probably always. The locking gives no claims, but it does give
/// good guesses at why they hold.
pub(crate) fn guesses(model: &Model, moves: &[MoveId]) -> Vec<Expr> {
    // No lock can keep the field from failing.
    let is_detection = |var: VarId| model[var].facet == Facet::Detection;
    let lenient = |var, set| if is_detection(var) { Expr::TRUE } else { Expr::Is(var, set) };
    let locks = RuleId::all(model).filter_map(|rule| model.invariant(rule));
    let mut guesses: Vec<Expr> = locks.map(|lock| (!!lock).map_atoms(&lenient)).collect();
    guesses.extend(model.timers.iter().map(|timer| !Expr::is(timer.var, Value::Passed)));
    guesses.extend(moves.iter().flat_map(|id| partner_guesses(model, *id)));
    let normal: Vec<Value> = model.vars.iter().map(|var| var.normal).collect();
    guesses.retain(|guess| guess.holds(&normal));
    guesses
}

/// Windows and the block pass a permission to and fro. So what one move sets mostly stays together,
/// and what it chooses between stays apart.
fn partner_guesses(model: &Model, id: MoveId) -> Vec<Expr> {
    const MAX_EFFECTS: usize = 24;
    let lasts = |it: &&Effect| {
        !matches!(model[it.var].facet, Facet::Event | Facet::Detection | Facet::Passage)
    };
    let effects: Vec<&Effect> = model.effects[id].iter().filter(lasts).take(MAX_EFFECTS).collect();
    let mut guesses = Vec::new();
    for one in effects.iter().filter(|it| it.value != model[it.var].normal) {
        let unset = || !Expr::is(one.var, one.value);
        guesses.push(unset() | model.expr(one.when));
        for other in effects.iter().filter(|other| other.var != one.var) {
            let is_alternative = other.when != ExprId::TRUE && other.when != one.when;
            let is_set = Expr::is(other.var, other.value);
            guesses.push(unset() | if is_alternative { !is_set } else { is_set });
        }
    }
    guesses
}

/// A solver that takes `known` for granted.
pub(crate) fn knowing<'a>(
    circuit: &'a Circuit,
    known: &[Lit],
    budget: &'a Budget<'a>,
) -> Sat<'a, Leaf> {
    let mut sat = Sat::new(&circuit.graph, budget);
    circuit.latches.iter().for_each(|latch| sat.assume_with(latch.now, &latch.facts));
    known.iter().for_each(|fact| sat.assume(*fact));
    sat
}

/// What holds in every state that can be reached: those of the circuit's guesses that keep each
/// other true.
pub(crate) fn invariants(circuit: &Circuit, budget: &Budget) -> Result<Vec<Lit>, Spent> {
    let mut guesses = circuit.guesses.clone();
    loop {
        let known: Vec<Lit> = guesses.iter().map(|[now, _]| *now).collect();
        let (mut sat, mut kept) = (knowing(circuit, &known, budget), Vec::new());
        for [now, next] in &guesses {
            if now == next || !sat.is_possible(&[], &[!*next])? {
                kept.push([*now, *next]);
            }
        }
        if kept.len() == guesses.len() {
            return Ok(known);
        }
        guesses = kept;
    }
}
