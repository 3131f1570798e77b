//! The circuit and the real interlocking, side by side on seeded random walks.

use std::sync::Arc;

use seinhuis_interlocking::{Actor, Model, MoveId};
use seinhuis_station::{input::Source, load};

use super::{HAVEN, haven_mutants, load_text, mutants, stations};
use crate::{
    Duties,
    circuit::{Circuit, Field, Leaf},
    claims::Scope,
    graph::{Lit, Node},
    induction::invariants,
    planner::{Planner, Request},
    prover::problem,
    run::Run,
    sat::Budget,
};

/// The value of every node in one step.
fn evaluate(circuit: &Circuit, latches: &[bool], number: usize) -> impl Fn(Lit) -> bool + use<> {
    let value = |values: &[bool], lit: Lit| values[lit.node()] != lit.is_negated();
    let mut values = Vec::with_capacity(circuit.graph.nodes.len());
    for node in &circuit.graph.nodes {
        values.push(match node {
            Node::False => false,
            Node::Leaf(Leaf::Input(bit)) => number >> bit & 1 == 1,
            Node::Leaf(Leaf::Latch(latch)) => latches[*latch],
            Node::And(parts) => parts.iter().all(|part| value(&values, *part)),
        });
    }
    move |lit| value(&values, lit)
}

fn latches_of(circuit: &Circuit, run: &Run) -> Vec<bool> {
    let meanings = circuit.latches.iter().filter_map(|latch| latch.meaning);
    meanings.map(|(var, value)| run.station.value(var) == value).chain(run.kept.clone()).collect()
}

/// Walks on from each clear signal, since chance alone seldom sets a route. Gives the number of
/// steps, and of those that broke a claim.
fn walk(model: &Arc<Model>, steps_each: usize) -> (usize, usize) {
    let budget = Budget::new(&|| false);
    let problem = problem(model, &Duties::new(model), Scope::Whole, &budget).ok().unwrap();
    let circuit = Circuit::new(&problem, Field::Any, &budget).unwrap();
    let mut always = invariants(&circuit, &budget).unwrap();
    always.extend(circuit.latches.iter().flat_map(|latch| &latch.facts));
    let (claims, (vars, moves)) = (&problem.claims, problem.relevant(Field::Simulated));
    let mut planner = Planner::new(model, &claims.allowed, &vars, &moves);
    let (start, mut random) =
        (Run::new(model, claims, claims.graph.all_leaves()), fastrand::Rng::with_seed(7346));
    // Also the moves that the circuit leaves out, which must then make no difference to it.
    let is_walked = |id: &MoveId| model[*id].actor != Actor::Reminder || circuit.moves.contains(id);
    let all: Vec<MoveId> = MoveId::all(model).filter(is_walked).collect();
    let (mut steps, mut dangers) = (0, 0);
    let deciding = crate::Options::default().deciding_scope(model);

    for target in claims.targets.iter().filter(|it| it.track.is_none()) {
        let request = Request { goal: &target.expr, avoid: &[], max_states: 1000 };
        let way = planner.plan(&start.station, &request, &budget).unwrap();
        let mut way = way.unwrap_or_default().into_iter();
        let (mut run, mut latches) = (start.clone(), vec![false; circuit.latches.len()]);
        for _ in 0..way.len() + steps_each {
            let (may_fail, may_be_refused) = (random.u8(..8) == 0, random.u8(..5) == 0);
            let mut tries = std::iter::repeat_with(|| all[random.usize(..all.len())]);
            let suits = |id: &MoveId| {
                (may_fail || model[*id].actor != Actor::Field)
                    && (may_be_refused || run.is_free(*id))
            };
            let id = way.next().or_else(|| tries.find(suits)).unwrap();
            let number = circuit.moves.iter().position(|it| *it == id).map_or(0, |at| at + 1);
            let value = evaluate(&circuit, &latches, number);
            let (before, is_made) = (run.clone(), run.make(id));

            assert!(always.iter().all(|fact| value(*fact)), "{}", model.name);
            for (claim, broken) in claims.list.iter().zip(&circuit.broken) {
                let is_broken =
                    if claim.is_move { is_made && run.breaks(claim) } else { before.breaks(claim) };
                assert_eq!(value(*broken), is_broken, "{}: {}", model.name, claim.text.english);
                dangers += usize::from(is_broken && claim.scope <= deciding);
            }
            latches = circuit.latches.iter().map(|latch| value(latch.next)).collect();
            if !is_made {
                // A step without a move can only bring memories up to date.
                run.kept = claims.memories.iter().map(|next| before.holds_now(*next)).collect();
            }
            assert!(
                latches == latches_of(&circuit, &run),
                "{}: {}",
                model.name,
                model.move_name(id)
            );
            steps += 1;
        }
    }
    (steps, dangers)
}

#[test]
fn the_circuit_follows_each_station_and_finds_no_danger() {
    for (name, model) in stations() {
        let (steps, dangers) = walk(&model, 300);
        println!("{name}: {steps} steps");
        assert!(steps >= 300 && dangers == 0, "{name}");
    }
}

#[test]
fn the_circuit_sees_the_same_dangers_in_mutants() {
    let (_, model) = stations().find(|(name, _)| *name == "wijlre").unwrap();
    let with_danger = mutants(&model).filter(|(_, mutant)| walk(mutant, 100).1 > 0);
    assert!(with_danger.count() >= 5);
}

#[test]
fn the_circuit_follows_the_heads_of_trains() {
    assert_eq!(walk(&load_text(HAVEN), 300).1, 0);
    assert!(haven_mutants().filter(|(_, mutant)| walk(mutant, 60).1 > 0).count() >= 10);
}

#[test]
fn the_circuit_follows_loops_events_and_reminders() {
    let text = r#"
        format = 1
        name = "Loops"
        [post.T]
        lever.1 = { works = "signal A", needs = "lever 2 collared or relay c on" }
        lever.2 = { works = "points 1" }
        button.b = { sealed = true }
        window.1 = { normal = "free", frees = "window 2 when lever 2 normal" }
        window.2 = { frees = "window 1", freed-by = "relay c on and section s entered" }
        [relay]
        c = { set = "relay b on", reset = "window 1 operated and relay a off" }
        b = { when = "relay a on" }
        a = { set = "button b held and relay c off", reset = "timer t expired" }
        [timer]
        t = { when = "relay c on and not signal A off", after = "1s" }
        [signal]
        A = { on-sight = "section s occupied", replaced-by = "section s passed" }
        B = { when = "signal A off or window 2 free", proves = "relay b off" }
        [section.s]
        [points]
        1 = { normal = "left", at = [8, 0], travel = "1s", powered = "relay c off" }
        [track]
        in.plan = ["line West at 0,0", "signal A >", "section s", "points 1 toe"]
        1.plan = ["points 1 left", "signal B <", "buffer at 18,0"]
        2.plan = ["points 1 right", "buffer at 18,2"]
    "#;
    let loaded = load(&Source::new("loops.toml", text));
    let model = loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics));
    assert!(model.reaction_groups().iter().any(|group| group.len() >= 4));
    assert!(walk(&model, 5000).1 > 0);
}
