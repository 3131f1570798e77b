//! One move in the core, over all the moves of a station's drills.

use std::{
    hint::black_box,
    sync::Arc,
    time::{Duration, Instant},
};

use seinhuis_interlocking::{Interlocking, Model};
use seinhuis_station::{
    drill::{self, Step},
    input::{Diagnostics, Source},
};
use seinhuis_stations::BuiltIn;

use crate::{Outcome, percentile_us};

const ROUNDS: usize = 200;

pub(crate) fn measure(station: &BuiltIn, model: &Arc<Model>) -> Outcome {
    let source = Source::new(station.name, station.drills);
    let drills = drill::split(&source, &mut Diagnostics::default());
    let drills: Result<Vec<Vec<Step>>, _> = drills.iter().map(|each| each.steps(model)).collect();
    let drills = drills.map_err(|_| "a drill is faulty")?;
    let mut samples = Vec::new();
    for steps in drills.iter().cycle().take(ROUNDS * drills.len()) {
        let mut running = Interlocking::new(Arc::clone(model), Duration::ZERO);
        for step in steps {
            let moves = match step {
                Step::Move(id) => vec![*id],
                Step::Prepare(id) => running.plan_preparation(*id).unwrap_or_default(),
                _ => continue,
            };
            for id in moves {
                let started = Instant::now();
                let outcome = black_box(running.handle_move(black_box(id), Duration::ZERO));
                samples.push(started.elapsed());
                outcome.map_err(|_| format!("refused: {}", model.move_name(id)))?;
            }
        }
    }
    let [median, slow] = [0.5, 0.99].map(|share| percentile_us(&mut samples, share));
    println!("core: a move on {} takes {median:.2} µs; 99th percentile {slow:.2} µs", model.name);
    Ok(())
}
