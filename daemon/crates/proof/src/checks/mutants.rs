//! Each station with one lock taken out.

use std::sync::Arc;

use seinhuis_interlocking::{Language, Model};
use seinhuis_station::drill::{Runner, parse_step};

use super::{abc, mutants, stations};
use crate::{Verdict, prove};

/// For a station and a step through its mutants: how many are caught, and how many are safe. A change
/// to a station changes these; a change to the proof should not.
const PINNED: &[(&str, usize, [usize; 2])] = &[
    ("dijksgracht", 10, [1, 4]),
    ("elst", 10, [24, 16]),
    ("ruurlo", 10, [8, 5]),
    ("wijlre", 10, [2, 3]),
    ("wormerveer", 10, [11, 7]),
    ("example", 10, [1, 0]),
];

fn replays(model: &Arc<Model>, drill: &[String]) -> bool {
    let mut runner = Runner::new(Arc::clone(model), Language::English);
    drill.iter().all(|line| runner.step(&parse_step(model, line).unwrap()).is_ok())
}

/// Counts the mutants that are caught, and those that are safe and pass `confirm`.
fn try_mutants(
    model: &Arc<Model>,
    every: usize,
    confirm: impl Fn(&Arc<Model>) -> bool,
) -> [usize; 2] {
    let (mut caught, mut safe) = (0, 0);
    for (rule, mutant) in mutants(model).step_by(every) {
        let about =
            format!("{} without: {}", model.name, model.describe_rule(rule, Language::English));
        let proof = prove(&mutant, &|| false);
        match proof.verdict() {
            Verdict::Undecided => panic!("{about}\n{proof:#?}"),
            Verdict::Proved => {
                assert!(confirm(&mutant), "{about}");
                safe += 1;
            }
            Verdict::Unsafe => {
                for finding in &proof.findings {
                    assert!(!finding.drill.is_empty(), "{about}\n{finding:#?}");
                    assert!(replays(&mutant, &finding.drill), "{about}\n{finding:#?}");
                    assert!(!replays(model, &finding.drill), "{about}\n{finding:#?}");
                }
                caught += 1;
            }
        }
    }
    [caught, safe]
}

#[test]
fn a_drill_works_only_without_the_lock() {
    for (_, model) in stations().filter(|(name, _)| ["wijlre", "example"].contains(name)) {
        let [caught, _] = try_mutants(&model, 1, |_| true);
        assert!(caught > 0, "{}", model.name);
    }
}

/// `MUTANTS_EVERY=5` tries only each fifth, and `MUTANTS_OF=elst,wijlre` only those stations.
#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/test.sh"]
fn each_mutant_is_caught_or_safe_by_abc_too() {
    let every = std::env::var("MUTANTS_EVERY").map_or(1, |it| it.parse().unwrap());
    let is_wanted = |name: &str| std::env::var("MUTANTS_OF").map_or(true, |it| it.contains(name));
    for (name, model) in stations().filter(|(name, _)| is_wanted(name)) {
        let [caught, safe] = try_mutants(&model, every, abc::proves_by_induction);
        println!("{name}: {} mutants, {caught} caught, {safe} safe", caught + safe);
        let pinned = PINNED.iter().find(|it| (it.0, it.1) == (name, every));
        assert!(pinned.is_none_or(|it| it.2 == [caught, safe]), "{name}: {pinned:?}");
    }
}
