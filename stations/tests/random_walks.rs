//! What must hold in every station, whatever is done to it. The walks are seeded.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{Actor, Interlocking, Language, Model, MoveId, Reason};
use seinhuis_station::{
    drill::{Step, parse_step},
    input::Source,
    load,
};
use seinhuis_stations::STATIONS;

fn models() -> impl Iterator<Item = Arc<Model>> {
    STATIONS.iter().map(|station| load(&Source::new(station.name, station.file)).model.unwrap())
}

/// Makes free moves at random, and gives each state to `check` with the time and a random move.
fn walk(model: &Arc<Model>, steps: usize, mut check: impl FnMut(&Interlocking, Duration, MoveId)) {
    let mut random = fastrand::Rng::with_seed(1967);
    let mut station = Interlocking::new(Arc::clone(model), Duration::ZERO);
    for step in 0..steps {
        let now = Duration::from_secs(step as u64);
        while station.handle_timeout(now).is_some() {}
        // Shields and a lost field would soon bring everything to a halt.
        let is_rare = random.u8(..100) < 2;
        let wanted = |id: &MoveId| match model[*id].actor {
            Actor::Clock => false,
            Actor::Field | Actor::Reminder => is_rare,
            _ => true,
        };
        let free: Vec<MoveId> =
            MoveId::all(model).filter(wanted).filter(|id| station.is_free(*id)).collect();
        station.handle_move(random.choice(free).unwrap(), now).unwrap();
        check(&station, now, MoveId::new(random.usize(..model.moves.len())));
    }
}

fn remedies(reasons: &[Reason]) -> Vec<&Reason> {
    let own = reasons.iter().filter(|reason| reason.remedy.is_some());
    own.chain(reasons.iter().flat_map(|reason| remedies(&reason.behind))).collect()
}

#[test]
fn a_refusal_changes_nothing_and_always_has_a_reason() {
    for model in models() {
        walk(&model, 1000, |station, now, id| {
            let mut tried = station.clone();
            let is_refused = tried.handle_move(id, now).is_err();
            let reasons = station.why_held(id, now, Language::Dutch);
            assert_eq!(is_refused, !reasons.is_empty(), "{}", model.move_name(id));
            assert!(!is_refused || tried.values() == station.values());
            assert!(reasons.iter().all(|reason| !reason.text.is_empty()));
            for reason in remedies(&reasons) {
                let step = parse_step(&model, reason.remedy.as_ref().unwrap()).unwrap();
                assert!(
                    matches!(step, Step::Move(it) if station.is_free(it) == reason.remedy_is_free)
                );
            }
        });
    }
}

#[test]
fn every_reaction_is_at_rest_after_every_move() {
    for model in models() {
        walk(&model, 1000, |station, _, _| {
            for reaction in &model.reactions {
                let case = reaction.cases.iter().find(|(case, _)| station.meets(*case));
                let is_at_rest =
                    case.is_none_or(|(_, value)| station.value(reaction.var) == *value);
                assert!(is_at_rest, "{}", model.var_key(reaction.var));
            }
        });
    }
}

#[test]
fn saving_a_file_unchanged_never_waits_and_loses_nothing() {
    for model in models() {
        walk(&model, 300, |station, now, _| {
            let carried = station.carried_to(Arc::clone(&model), now, Language::English).unwrap();
            assert_eq!(carried.values(), station.values());
            assert_eq!(carried.next_deadline(), station.next_deadline());
        });
    }
}

#[test]
fn a_mangled_file_is_diagnosed_without_a_panic() {
    let mut random = fastrand::Rng::with_seed(1972);
    for station in STATIONS {
        let words: Vec<&str> = station.file.split_inclusive([' ', '\n', '.', '"']).collect();
        for _ in 0..25 {
            let mut mangled = words.clone();
            for _ in 0..random.usize(1..4) {
                mangled[random.usize(..words.len())] = words[random.usize(..words.len())];
            }
            let loaded = load(&Source::new(station.name, mangled.concat()));
            assert!(loaded.model.is_some() || !loaded.diagnostics.is_empty());
        }
    }
}
