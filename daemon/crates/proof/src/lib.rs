//! Proves that the locking of a station keeps its track plan safe, or shows how it does not.
//!
//! The claims come from the track plan. The model that the daemon runs becomes a circuit, in which
//! any move, report or timer can come next. Induction over the locks settles most claims, and IC3
//! the rest. A proof is checked once more by induction alone, and a danger is replayed on the real
//! interlocking. There is no I/O and no clock here.

mod aiger;
mod candidates;
#[cfg(test)]
mod checks;
mod circuit;
mod claims;
mod duty;
mod graph;
mod induction;
mod mend;
mod mining;
mod network;
mod options;
mod pdr;
mod planner;
mod prover;
mod report;
mod run;
mod sampling;
mod sat;
mod search;
mod sentence;
mod simulator;
mod state;
mod verdict;

use std::sync::Arc;

pub use duty::{Duties, Duty, DutyGroup, DutyKind, TrainCover, TrainPosition, group_duties};
pub use mend::add_mends;
pub use options::Options;
pub use report::{Finding, Outcome, Proof, Property, Verdict};
use sat::Budget;
use seinhuis_interlocking::Model;

/// Proves a station safe, or finds drills that show that it is not.
///
/// `should_stop` is asked often. Once it says yes it must keep doing so, and what has not been
/// settled by then is undecided.
pub fn prove(model: &Arc<Model>, should_stop: &dyn Fn() -> bool) -> Proof {
    prove_with(model, &Options::default(), should_stop)
}

/// As [`prove`], with options.
pub fn prove_with(model: &Arc<Model>, options: &Options, should_stop: &dyn Fn() -> bool) -> Proof {
    prover::prove(model, options, &Budget::new(should_stop))
}

/// The station as a circuit in the binary AIGER format, for another model checker. Its one output
/// is 1 in a step that breaks any property that gives the verdict, but for [`Property::Clearable`]
/// and [`Property::Routes`].
///
/// An error says why there is no circuit.
pub fn aiger(model: &Model, should_stop: &dyn Fn() -> bool) -> Result<Vec<u8>, Finding> {
    aiger_with(model, &Options::default(), should_stop)
}

/// As [`aiger`], with options.
pub fn aiger_with(
    model: &Model,
    options: &Options,
    should_stop: &dyn Fn() -> bool,
) -> Result<Vec<u8>, Finding> {
    let (budget, model) = (Budget::new(should_stop), Arc::new(model.clone()));
    let circuit = prover::circuit(&model, options.deciding_scope(&model), &budget);
    Ok(aiger::write(circuit.map_err(|abort| abort.finding(&model))?))
}
