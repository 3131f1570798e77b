//! Checks of the checker: against the running interlocking, against mutants, and against ABC.

mod abc;
mod mutants;
mod walks;

use std::sync::Arc;

use seinhuis_interlocking::Model;
use seinhuis_station::{input::Source, load};
use seinhuis_stations::{STARTER, STATIONS};

fn stations() -> impl Iterator<Item = (&'static str, Arc<Model>)> {
    let all = STATIONS.iter().chain([&STARTER]);
    all.map(|it| (it.name, load(&Source::new(it.name, it.file)).model.unwrap()))
}
