//! Checks of the checker: against the running interlocking, mutants, simulated trains and ABC.

mod abc;
mod mutants;
mod play;
mod player;
mod walks;

use std::sync::Arc;

use seinhuis_interlocking::{Actor, Model, MoveId, RuleId, Why};
use seinhuis_station::{input::Source, load};
use seinhuis_stations::{STARTER, STATIONS};

const HAVEN: &str = include_str!("../../tests/stations/haven.toml");

#[track_caller]
fn load_text(text: &str) -> Arc<Model> {
    let loaded = load(&Source::new("test.toml", text));
    loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
}

/// Haven without one of its marked lines. Unlike `mutants`, that also takes out what signals prove.
fn haven_mutants() -> impl Iterator<Item = (String, Arc<Model>)> {
    let rules = HAVEN.lines().enumerate().filter(|(_, line)| line.ends_with(" # rule"));
    rules.map(|(at, rule)| {
        let kept = HAVEN.lines().enumerate().filter(|(each, _)| *each != at).map(|(_, line)| line);
        (format!("line {}: {rule}", at + 1), load_text(&kept.collect::<Vec<_>>().join("\n")))
    })
}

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
