//! `seinhuis routes`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{binary, run};

const CROSSOVER: &str = r#"
format = 1
name = "Crossover"
signal = { A.when = "never", B.when = "never", C.when = "never" }
section = { s = {}, t = {} }
points.1 = { normal = "left", at = [8, 0], section = "s" }
points.2 = { normal = "left", at = [10, 2] }

[track]
a.plan = ["line W at 0,0", "signal A >", "points 1 toe"]
b.plan = ["points 1 left", "section t", "signal C >", "line E at 20,0"]
x.plan = ["points 1 right", "points 2 right"]
c.plan = ["line V at 0,2", "signal B >", "points 2 left"]
d.plan = ["points 2 toe", "buffer at 20,2"]
"#;

fn routes(station: &str, options: &[&str]) -> (i32, String) {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("it.toml"), station).unwrap();
    run(binary().args(["routes", "it.toml"]).args(options).current_dir(&home))
}

#[test]
fn routes_are_listed_as_json() {
    let (status, printed) = routes(CROSSOVER, &["--json"]);
    assert_eq!(status, 0, "{printed}");
    let line = printed.lines().find(|line| line.starts_with('{')).unwrap();
    let listed: Value = serde_json::from_str(line).unwrap();
    let names = listed["routes"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap());
    assert_eq!(Vec::from_iter(names), ["A to C", "A to d", "B to d", "C to E"]);
    let first = json!({
        "name": "A to C", "from": "A", "to": "C", "points": { "1": "left" },
        "flank": { "2": "left" }, "flank_signals": [], "derailers": {},
        "sections": ["s", "t"], "conflicts": ["A to d"],
    });
    assert_eq!(listed["routes"][0], first);
}

#[test]
fn routes_are_listed_for_people_and_only_those_that_are_meant() {
    let (status, printed) = routes(&CROSSOVER.replace("A.when", "A.to = 'd', A.when"), &[]);
    assert_eq!(status, 0, "{printed}");
    let wanted =
        "A to d\n  needs      points 1 right, points 2 right\n  flank      signal B stop\n";
    assert!(printed.contains(wanted) && !printed.contains("A to C"), "{printed}");
    assert!(routes("format = 1\nname = 'Bare'", &[]).1.contains("no routes"));
    assert_eq!(routes("format = 1\nname = 'Bare'", &["--json"]).1.trim(), r#"{"routes":[]}"#);
}

#[test]
fn a_faulty_or_missing_station_has_no_routes() {
    let (status, printed) = routes(&CROSSOVER.replace("points 2 toe", "points 3 toe"), &["--json"]);
    assert!(
        status == 1 && printed.contains("it.toml:14") && !printed.contains("\"routes\""),
        "{printed}"
    );
    assert_eq!(run(binary().args(["routes", "wylre"])).0, 2);
    assert_eq!(run(binary().args(["routes", "Wijlre"])).0, 0);
}
