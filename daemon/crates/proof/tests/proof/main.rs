//! The proof, tried on the built-in stations and on the mistakes that authors make.

mod block;
mod declared;
mod duties;
mod limits;
mod mends;
mod signals;
mod trains;

use std::sync::Arc;

use seinhuis_interlocking::{Language, Model};
use seinhuis_proof::{Finding, Options, Proof, Property, Verdict, prove, prove_with};
use seinhuis_station::{
    Loaded,
    drill::{Runner, parse_step},
    input::Source,
    load,
};

/// A loop of two tracks between two plain lines, with a crossing. It is safe as it stands.
const LOOP: &str = r#"
[post.T]
lever.1 = { works = "points 1" }
lever.2 = { bolts = "points 1" }
lever.3 = { works = "points 3" }
crank.4 = { locks = ["lever 1 normal", "lever 2 reversed", "crossing x closed"] }
crank.5 = { locks = ["lever 3 either way", "crank 4 normal when lever 3 normal"] }
lever.A = { works = ["signal A", "signal Av"], locks = "crank 4 reversed" }
lever.D = { works = "signal D", locks = "crank 5 reversed" }
[points]
1 = { normal = "left", at = [8, 0] }
3 = { normal = "right", at = [20, 0] }
[signal]
Av = { type = "distant", announces = "A" }
A = { to = "1" }
D = {}
[crossing.x]
interlocked = true
[section]
s = {}
far = {}
[track]
west.plan = ["line West at 0,0", "signal Av >", "signal A >", "crossing x", "section s", "points 1 toe"]
1.plan = ["points 1 left", "stop <", "at 14,0", "stop >", "points 3 right"]
2.plan = ["points 1 right", "at 10,2", "stop <", "at 18,2", "points 3 left"]
east.plan = ["points 3 toe", "section far", "signal D <", "line East at 28,0"]
"#;

/// The lock that keeps A and D from sending trains at each other.
const HEAD_ON: &str = "crank 4 normal when lever 3 normal";

#[track_caller]
fn edited(tables: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(tables.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    })
}

/// The loop without one lock.
fn without(lock: &str) -> String {
    edited(LOOP, &[(lock, "always")])
}

fn loaded(tables: &str) -> Loaded {
    load(&Source::new("test.toml", format!("format = 1\nname = 'Test'\n{tables}")))
}

#[track_caller]
fn model(tables: &str) -> Arc<Model> {
    let loaded = loaded(tables);
    loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
}

#[track_caller]
fn assert_proved(tables: &str) -> Proof {
    let proof = prove(&model(tables), &|| false);
    assert_eq!(proof.verdict(), Verdict::Proved, "{:?}", proof.findings);
    proof
}

/// The station has this verdict, and a finding with these words. All its drills replay.
#[track_caller]
fn finding(tables: &str, verdict: Verdict, property: Property, words: &str) -> Finding {
    let model = model(tables);
    let proof = prove(&model, &|| false);
    assert_eq!(proof.verdict(), verdict, "{proof:?}");
    for finding in &proof.findings {
        assert_eq!(finding.drill.is_empty(), finding.verdict == Verdict::Undecided);
        let mut runner = Runner::new(Arc::clone(&model), Language::English);
        finding.drill.iter().for_each(|it| runner.step(&parse_step(&model, it).unwrap()).unwrap());
    }
    assert!(proof.outcomes.iter().any(|it| (it.property, it.verdict) == (property, verdict)));
    let is_it = |it: &&Finding| it.property == Some(property) && it.text.english.contains(words);
    proof.findings.iter().find(is_it).unwrap_or_else(|| panic!("{proof:?}")).clone()
}

/// Gives the drill, its lines parted by `;`.
#[track_caller]
fn assert_unsafe(tables: &str, property: Property, words: &str) -> String {
    finding(tables, Verdict::Unsafe, property, words).drill.join("; ")
}

#[track_caller]
fn assert_undecided(tables: &str, property: Property, words: &str) {
    finding(tables, Verdict::Undecided, property, words);
}

#[track_caller]
fn whole_model(text: &str) -> Arc<Model> {
    let loaded = load(&Source::new("test.toml", text));
    loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
}

/// The whole proof of a whole file. All its drills replay.
#[track_caller]
fn strictly(text: &str) -> Proof {
    let (model, mut options) = (whole_model(text), Options::default());
    options.is_strict = true;
    let proof = prove_with(&model, &options, &|| false);
    for finding in &proof.findings {
        let mut runner = Runner::new(Arc::clone(&model), Language::English);
        finding.drill.iter().for_each(|it| runner.step(&parse_step(&model, it).unwrap()).unwrap());
    }
    proof
}

fn case(name: &str) -> String {
    let path = format!("{}/tests/stations/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn every_built_in_station_is_proved() {
    for station in seinhuis_stations::STATIONS.iter().chain([&seinhuis_stations::STARTER]) {
        let model = load(&Source::new(station.name, station.file)).model.unwrap();
        let proof = prove(&model, &|| false);
        assert_eq!(proof.verdict(), Verdict::Proved, "{}: {proof:#?}", station.name);
        let has = |property| proof.outcomes.iter().any(|it| it.property == property);
        assert!(has(Property::Points) && has(Property::Clearable));
        assert_eq!(has(Property::Holding), station.name != seinhuis_stations::STARTER.name);
    }
}
