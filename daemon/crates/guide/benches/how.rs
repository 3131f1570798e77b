//! Times `how` on each built-in station: `cargo bench -p seinhuis-guide`.
//!
//! Each question counts with its best of five, so that other work on the machine weighs little.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use seinhuis_guide::{Goal, Guide, Seals, Step};
use seinhuis_interlocking::{Interlocking, Language, Model};
use seinhuis_station::{input::Source, load};

const NOW: Duration = Duration::ZERO;

fn best_of_five<T>(work: impl Fn() -> T) -> (Duration, T) {
    let timed = |_| {
        let start = Instant::now();
        let outcome = work();
        (start.elapsed(), outcome)
    };
    (0..5).map(timed).min_by_key(|it| it.0).expect("there are five")
}

fn ask(guide: &Guide, station: &Interlocking, goal: &str) -> (Duration, Option<Vec<Step>>) {
    best_of_five(|| {
        let goal = Goal::parse(guide.model(), goal).ok()?;
        guide.find_way(station, NOW, &goal, Seals::Keep, Language::English).ok()
    })
}

fn follow(model: &Arc<Model>, steps: &[Step]) -> Interlocking {
    let mut station = Interlocking::new(Arc::clone(model), NOW);
    for step in steps {
        match step.input {
            Some(id) => station.handle_move(id, NOW).expect("a way can be followed"),
            None => while station.handle_timeout(Duration::MAX).is_some() {},
        }
    }
    station
}

fn report(what: &str, mut answers: Vec<(Duration, bool)>) {
    answers.sort_unstable();
    let (count, found) = (answers.len(), answers.iter().filter(|it| it.1).count());
    let (median, worst) = (answers[count / 2].0, answers[count - 1].0);
    println!(
        "  {what:28} {found:3} of {count:3} found   median {median:8.1?}   worst {worst:8.1?}"
    );
}

fn main() {
    for built_in in seinhuis_stations::STATIONS {
        let model = load(&Source::new(built_in.name, built_in.file)).model.expect("it loads");
        let (once, guide) = best_of_five(|| Guide::new(Arc::clone(&model)));
        println!("{} (the first question takes {once:.1?} more)", model.name);
        let routes = model.plan.routes.iter().filter(|it| it.intended);
        let mut goals: Vec<String> = routes
            .map(|it| (model.element_name(it.signal), &model.plan.tracks[it.last_track()].name))
            .map(|(signal, to)| format!("{signal} clear to {to}"))
            .collect();
        goals.sort();
        goals.dedup();

        let (mut out, mut back, mut across) = (Vec::new(), Vec::new(), Vec::new());
        for (index, goal) in goals.iter().enumerate() {
            let (time, way) = ask(&guide, &follow(&model, &[]), goal);
            out.push((time, way.is_some()));
            let set = follow(&model, &way.unwrap_or_default());
            let timed = |goal: &str| {
                let (time, way) = ask(&guide, &set, goal);
                (time, way.is_some())
            };
            back.push(timed("normal"));
            across.extend(
                goals.iter().cycle().skip(index + 1).step_by(7).take(5).map(|it| timed(it)),
            );
        }
        report("a route, from normal", out);
        report("normal, from a route", back);
        report("a route, from another route", across);
    }
}
