//! Station files and the rules that they compile to, tried on small stations.

mod apparatus;
mod block;
mod derailers;
mod drafts;
mod explanations;
mod faults;
mod formats;
mod posts;
mod relay_locks;
mod reload;
mod restart;
mod schematic;
mod spelling;

use std::sync::Arc;

use seinhuis_interlocking::{Language, Model};
use seinhuis_station::{
    drill::{Runner, outline, parse_step},
    input::{Located, Source},
    load,
};

fn source(tables: &str) -> Source {
    Source::new("test.toml", format!("format = 1\nname = 'Test'\n{tables}"))
}

fn format_2(tables: &str) -> Source {
    Source::new("test.toml", format!("format = 2\nname = 'Test'\n{tables}"))
}

fn diagnostics(tables: &str) -> Vec<Located> {
    load(&source(tables)).diagnostics
}

#[track_caller]
fn model(tables: &str) -> Arc<Model> {
    let loaded = load(&source(tables));
    let report: Vec<String> = loaded.diagnostics.iter().map(ToString::to_string).collect();
    loaded.model.unwrap_or_else(|| panic!("{}", report.join("\n")))
}

/// Runs drill lines, which may also be parted by `;`, from the normal state.
#[track_caller]
fn drill(tables: &str, lines: &str) -> Runner {
    let mut runner = Runner::new(model(tables), Language::English);
    go_on(&mut runner, lines);
    runner
}

#[track_caller]
fn go_on(runner: &mut Runner, lines: &str) {
    for line in lines.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()) {
        let step = parse_step(runner.station.model(), line);
        if let Err(failure) = runner.step(&step.unwrap_or_else(|fault| panic!("{line}: {fault}"))) {
            panic!("{line}: {}\n{}", failure.message, outline(&failure.reasons, Language::English));
        }
    }
}

/// One set of points with a bolt, a signal over them and a section.
const JUNCTION: &str = r#"
[post.T]
lever.1 = { works = "points 1" }
lever.2 = { bolts = "points 1" }
crank.3 = { locks = "lever 1, 2 reversed", source = "art. 3" }
lever.4 = { works = "signal A", locks = "crank 3 reversed" }
[points.1]
normal = "left"
at = [8, 0]
[signal.A]
[section.s]
[track]
in.plan = ["line West at 0,0", "signal A >", "section s", "points 1 toe"]
1.plan = ["points 1 left", "buffer at 18,0"]
2.plan = ["points 1 right", "buffer at 18,2"]
"#;

/// A passing loop in format 2.
const HEIDE: &str = r#"
[track]
west.plan = ["line West", "section w", "signal A >", "section 1T", "points 1 toe"]
1.plan = ["points 1 left", "section 1T", "signal B1 <", "section t1", "signal C1 >", "section 2T", "points 2 right"]
2.plan = ["points 1 right", "section 1T", "signal B2 <", "section t2", "signal C2 >", "section 2T", "points 2 left"]
east.plan = ["points 2 toe", "section 2T", "signal D <", "section e", "line East"]

[points]
2.normal = "right"
"#;

const SET_ROUTE: &str = "prepare T crank 3 reverse; T crank 3 reverse; T lever 4 reverse";
