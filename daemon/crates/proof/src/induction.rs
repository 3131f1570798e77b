//! Plain induction over the steps of a circuit.

use crate::{
    circuit::{Circuit, Leaf},
    graph::Lit,
    sat::{Budget, Interrupted, Sat},
};

/// A solver that takes `known` for granted.
pub(crate) fn solver_with<'a>(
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
pub(crate) fn invariants(circuit: &Circuit, budget: &Budget) -> Result<Vec<Lit>, Interrupted> {
    let mut candidates = circuit.candidates.clone();
    loop {
        let known: Vec<Lit> = candidates.iter().map(|[now, _]| *now).collect();
        let (mut sat, mut kept) = (solver_with(circuit, &known, budget), Vec::new());
        for [now, next] in &candidates {
            if now == next || !sat.is_possible(&[], &[!*next])? {
                kept.push([*now, *next]);
            }
        }
        if kept.len() == candidates.len() {
            return Ok(known);
        }
        candidates = kept;
    }
}
