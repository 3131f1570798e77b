//! Candidate invariants. Induction keeps those that hold.

use seinhuis_interlocking::{Effect, Expr, ExprId, Facet, Model, MoveId, RuleId, Value, VarId};

/// What holds at the start, and probably always. The locking gives no claims, but it does give
/// good guesses at why they hold.
pub(crate) fn candidates(model: &Model, moves: &[MoveId]) -> Vec<Expr> {
    // No lock can keep the field from failing.
    let is_detection = |var: VarId| model[var].facet == Facet::Detection;
    let lenient = |var, set| if is_detection(var) { Expr::TRUE } else { Expr::Is(var, set) };
    let locks = RuleId::all(model).filter_map(|rule| model.invariant(rule));
    let mut candidates: Vec<Expr> = locks.map(|lock| (!!lock).map_atoms(&lenient)).collect();
    candidates.extend(model.timers.iter().map(|timer| !Expr::is(timer.var, Value::Passed)));
    candidates.extend(moves.iter().flat_map(|id| partner_candidates(model, *id)));
    let normal: Vec<Value> = model.vars.iter().map(|var| var.normal).collect();
    candidates.retain(|candidate| candidate.holds(&normal));
    candidates
}

/// Windows and the block pass a permission to and fro. So what one move sets mostly stays together,
/// and what it chooses between stays apart.
fn partner_candidates(model: &Model, id: MoveId) -> Vec<Expr> {
    const MAX_EFFECTS: usize = 24;
    let lasts = |it: &&Effect| {
        !matches!(model[it.var].facet, Facet::Event | Facet::Detection | Facet::Passage)
    };
    let effects: Vec<&Effect> = model.effects[id].iter().filter(lasts).take(MAX_EFFECTS).collect();
    let mut candidates = Vec::new();
    for one in effects.iter().filter(|it| it.value != model[it.var].normal) {
        let unset = || !Expr::is(one.var, one.value);
        candidates.push(unset() | model.expr(one.when));
        for other in effects.iter().filter(|other| other.var != one.var) {
            let is_alternative = other.when != ExprId::TRUE && other.when != one.when;
            let is_set = Expr::is(other.var, other.value);
            candidates.push(unset() | if is_alternative { !is_set } else { is_set });
        }
    }
    candidates
}
