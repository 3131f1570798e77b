//! From starting the process to an answer that lists every built-in station.

use std::time::Instant;

use seinhuis_proto::v1;
use seinhuis_stations::STATIONS;

use crate::{
    Outcome,
    daemon::{Server, home},
    percentile_us,
};

const ROUNDS: usize = 21;

pub(crate) async fn measure() -> Outcome {
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        let home = home([])?;
        for samples in &mut samples {
            let started = Instant::now();
            let daemon = Server::daemon(home.path())?;
            let listed = daemon.client().await?.list_stations(v1::ListStationsRequest {}).await?;
            samples.push(started.elapsed());
            let running = listed.get_ref().stations.iter().filter(|it| !it.name.is_empty());
            if running.count() != STATIONS.len() {
                return Err("a station is missing".into());
            }
        }
    }
    let [first, again] = samples.map(|mut samples| percentile_us(&mut samples, 0.5) / 1000.0);
    println!("start: {first:.0} ms the first time, {again:.0} ms from stored state");
    Ok(())
}
