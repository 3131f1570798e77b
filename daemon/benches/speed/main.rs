//! The figures of docs/speed.md: `cargo bench -p seinhuis --bench speed [core|latency|scale|start]`.

mod core_moves;
mod daemon;
mod echo;
mod latency;
mod placement;
mod scale;
mod start;

use std::{env, sync::Arc, time::Duration};

use seinhuis_interlocking::Model;
use seinhuis_station::{input::Source, load};
use seinhuis_stations::{BuiltIn, STATIONS};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let wanted: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if wanted == [echo::ARGUMENT] {
        return echo::serve().await;
    }
    let is_wanted = |part: &str| wanted.is_empty() || wanted.iter().any(|word| word == part);
    let (station, model) = largest_station()?;
    if is_wanted("core") {
        core_moves::measure(station, &model)?;
    }
    if is_wanted("latency") {
        latency::measure(station, &model).await?;
    }
    if is_wanted("scale") {
        scale::measure(station, &model).await?;
    }
    if is_wanted("start") {
        start::measure().await?;
    }
    Ok(())
}

fn largest_station() -> Outcome<(&'static BuiltIn, Arc<Model>)> {
    let loaded =
        STATIONS.iter().filter_map(|it| Some((it, load(&Source::new(it.name, it.file)).model?)));
    Ok(loaded.max_by_key(|(_, model)| model.elements.len()).ok_or("no station loads")?)
}

/// The time that this share of the samples does not exceed, in microseconds.
fn percentile_us(samples: &mut [Duration], share: f64) -> f64 {
    samples.sort_unstable();
    samples[((samples.len() - 1) as f64 * share) as usize].as_secs_f64() * 1e6
}
