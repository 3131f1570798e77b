//! The proof against the simulator, which shares no code with it.

use std::sync::Arc;

use seinhuis_interlocking::Model;

use super::{HAVEN, haven_mutants, load_text, mutants, player::play, stations};
use crate::{Options, Verdict, prove_with};

fn whole_verdict(model: &Arc<Model>) -> Verdict {
    prove_with(model, &Options { is_strict: true, ..Options::default() }, &|| false).verdict()
}

/// `PLAY_ON=elst,wijlre` plays only on those stations.
fn play_each_proved_station(moves: usize) {
    let is_wanted = |name: &str| std::env::var("PLAY_ON").map_or(true, |it| it.contains(name));
    for (name, model) in
        stations().chain([("haven", load_text(HAVEN))]).filter(|it| is_wanted(it.0))
    {
        // The verdict of format 1 promises nothing about trains.
        if model.format > 1 || whole_verdict(&model) == Verdict::Proved {
            let score = play(&model, moves, 7346, true);
            println!("{name}: {} moves, {} starts from a signal", score.moves, score.journeys);
            assert!(score.incident.is_none(), "{name}: {}", score.incident.unwrap());
            assert!(score.journeys > moves / 2000, "{name}: {score:?}");
        }
    }
}

#[test]
fn play_that_keeps_the_duties_has_no_incident() {
    play_each_proved_station(10_000);
}

#[test]
#[ignore = "takes minutes; run by integration/tests/abc/long.sh"]
fn long_a_million_moves_have_no_incident() {
    play_each_proved_station(1_000_000);
}

#[test]
fn play_that_neglects_the_duties_wrecks_trains() {
    let (_, model) = stations().find(|(name, _)| *name == "wijlre").unwrap();
    assert!(play(&model, 100_000, 7346, false).incident.is_some());
}

/// Counts the mutants, those that are unsafe, and those on which play has an incident.
fn play_mutants(all: impl Iterator<Item = (String, Arc<Model>)>, moves: usize) -> [usize; 3] {
    let mut counts = [0; 3];
    for (rule, mutant) in all {
        let (verdict, score) = (whole_verdict(&mutant), play(&mutant, moves, 1, true));
        assert!(
            verdict == Verdict::Unsafe || score.incident.is_none(),
            "without {rule}: {}",
            score.incident.unwrap()
        );
        counts[0] += 1;
        counts[1] += usize::from(verdict == Verdict::Unsafe);
        counts[2] += usize::from(score.incident.is_some());
    }
    counts
}

#[test]
fn each_mutant_that_wrecks_a_train_is_unsafe() {
    let [all, caught, wrecked] = play_mutants(haven_mutants(), 3000);
    assert_eq!([all, caught], [29, 29]);
    assert!(wrecked >= 10, "{wrecked}");
}

#[test]
#[ignore = "takes minutes; run by integration/tests/abc/long.sh"]
fn long_each_mutant_of_a_station_that_wrecks_a_train_is_unsafe() {
    for (name, model) in stations().filter(|(_, model)| model.format > 1) {
        let named = mutants(&model).map(|(rule, it)| (format!("{name} {rule:?}"), it));
        let [all, caught, wrecked] = play_mutants(named, 10_000);
        println!("{name}: {all} mutants, {caught} unsafe, {wrecked} with an incident");
    }
}
