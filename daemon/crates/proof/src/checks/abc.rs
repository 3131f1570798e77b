//! A second opinion from Berkeley ABC.

use std::{fs, process::Command, sync::Arc};

use seinhuis_interlocking::Model;

use super::{HAVEN, haven_mutants, load_text, mutants, stations};
use crate::{
    Duties, Options, Verdict, aiger,
    circuit::{Circuit, Field},
    claims::Scope,
    prove,
    prover::{problem, settle},
    sat::Budget,
    search::Effort,
};

fn abc(circuit: &[u8], commands: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("station.aig"), circuit).unwrap();
    let mut abc = Command::new("berkeley-abc");
    let abc = abc.current_dir(&folder).args(["-c", &format!("read station.aig; {commands}")]);
    String::from_utf8_lossy(&abc.output().expect("berkeley-abc runs").stdout).into_owned()
}

fn pdr_verdict(model: &Model) -> Verdict {
    match abc(&aiger(model, &|| false).unwrap(), "pdr") {
        said if said.contains("Property proved") => Verdict::Proved,
        said if said.contains("was asserted in frame") => Verdict::Unsafe,
        said => panic!("{said}"),
    }
}

/// The circuit, with a stricter output: it is 1 also where one of our invariants fails.
fn with_invariants(model: &Arc<Model>) -> Circuit {
    let budget = Budget::new(&|| false);
    let scope = Options::default().deciding_scope(model);
    let mut problem = problem(model, &Duties::new(model), scope, &budget).ok().unwrap();
    let (part, mut never) = ((&[Scope::Locking, Scope::Whole][..], Effort::Verdict), Vec::new());
    settle(model, &mut problem, &[part], &Options::default(), &budget, &mut |search| {
        never = search.lemmas()
    });
    // Made anew, the circuit has the same nodes.
    let mut circuit = Circuit::new(&problem, Field::Any, &budget).unwrap();
    let facts = circuit.latches.iter().flat_map(|latch| &latch.facts);
    circuit.broken.extend(facts.map(|fact| !*fact));
    circuit.broken.extend(never.into_iter().map(|cube| circuit.graph.all(cube)));
    circuit
}

fn is_inductive(circuit: Circuit) -> bool {
    let said = abc(&aiger::write(circuit), "bmc3 -F 2; ind -F 2");
    said.contains("No output asserted in 2 frames") && said.contains("Networks are equivalent")
}

/// ABC takes none of our invariants on trust: it proves them along with the claims. That is far
/// less work for it than to find its own, which matters for hundreds of mutants.
pub(super) fn proves_by_induction(model: &Arc<Model>) -> bool {
    is_inductive(with_invariants(model))
}

#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/test.sh"]
fn abc_proves_each_station_unaided() {
    for (name, model) in stations() {
        assert_eq!(pdr_verdict(&model), Verdict::Proved, "{name}");
    }
}

#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/test.sh"]
fn abc_agrees_unaided_on_each_mutant_of_the_small_stations() {
    for (name, model) in stations().filter(|(_, model)| model.rules.len() < 80) {
        for (rule, mutant) in mutants(&model) {
            assert_eq!(
                pdr_verdict(&mutant),
                prove(&mutant, &|| false).verdict(),
                "{name} {rule:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/test.sh"]
fn abc_agrees_unaided_on_the_claims_about_trains() {
    assert_eq!(pdr_verdict(&load_text(HAVEN)), Verdict::Proved);
    for (rule, mutant) in haven_mutants() {
        assert_eq!(pdr_verdict(&mutant), prove(&mutant, &|| false).verdict(), "{rule}");
    }
}

#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/long.sh"]
fn long_abc_confirms_the_invariants_of_relay_logic() {
    assert!(proves_by_induction(&load_text(include_str!("../../tests/stations/meerbeek-nx.toml"))));
}

#[test]
#[ignore = "needs berkeley-abc; run by integration/tests/abc/test.sh"]
fn abc_rejects_a_false_invariant() {
    let (_, model) = stations().next().unwrap();
    assert!(proves_by_induction(&model));
    let mut circuit = with_invariants(&model);
    circuit.broken.push(circuit.cleared[1]);
    assert!(!is_inductive(circuit));
}
