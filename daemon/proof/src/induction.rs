//! Plain induction over the steps of a circuit.

use crate::{
    circuit::{Circuit, Leaf},
    graph::Lit,
    sat::{Budget, Sat, Spent},
};

/// A solver that takes `known` for granted.
pub(crate) fn knowing<'a>(
    circuit: &'a Circuit,
    known: &[Lit],
    budget: &'a Budget<'a>,
) -> Sat<'a, Leaf> {
    let mut sat = Sat::new(&circuit.graph, budget);
    known.iter().for_each(|fact| sat.assume(*fact));
    sat
}

/// What holds in every state that can be reached: that reactions are at rest, and those of the
/// circuit's guesses that keep each other true.
pub(crate) fn invariants(circuit: &Circuit, budget: &Budget) -> Result<Vec<Lit>, Spent> {
    let mut guesses = circuit.guesses.clone();
    loop {
        let known = circuit.at_rest.iter().copied().chain(guesses.iter().map(|[now, _]| *now));
        let known: Vec<Lit> = known.collect();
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
