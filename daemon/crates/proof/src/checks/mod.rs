//! Checks of the checker: against the running interlocking, against mutants, and against ABC.

mod abc;
mod mutants;
mod walks;

use std::sync::Arc;

use seinhuis_interlocking::{Actor, Model, MoveId, RuleId, Why};
use seinhuis_station::{input::Source, load};
use seinhuis_stations::{STARTER, STATIONS};

fn stations() -> impl Iterator<Item = (&'static str, Arc<Model>)> {
    let all = STATIONS.iter().chain([&STARTER]);
    all.map(|it| (it.name, load(&Source::new(it.name, it.file)).model.unwrap()))
}

/// One for each rule that holds back a signalman: `locks`, `needs`, `bolts`, and those of the block.
fn mutants(model: &Model) -> impl Iterator<Item = (RuleId, Arc<Model>)> {
    RuleId::all(model).filter_map(|rule| {
        let (mut mutant, mut is_changed) = (model.clone(), false);
        for id in MoveId::all(model).filter(|id| model[*id].actor == Actor::Signalman) {
            is_changed |=
                mutant.guards.edit(id).extract_if(.., |it| it.why == Why::Rule(rule)).count() > 0;
        }
        is_changed.then(|| (rule, Arc::new(mutant)))
    })
}
