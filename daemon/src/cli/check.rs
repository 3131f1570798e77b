//! `seinhuis check`.

use std::path::{Path, PathBuf};

use clap::Args;
use seinhuis_station::{
    drill::{self, MAX_DRILL_BYTES},
    input::{Diagnostic, Diagnostics, Located, Severity, Source},
    station_name,
};
use serde_json::json;

use super::{
    files::{built_in, expand, is_drill},
    output::{Outcome, print_error, print_line},
    stations::{StationFinder, load_built_in},
};

#[derive(Args)]
pub(super) struct Check {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The folder of the stations that layout files and drills name, if they are not beside them
    #[arg(long, value_name = "DIR")]
    stations: Option<PathBuf>,
    /// Station files, layout files and drills, folders of them, or built-in stations. A drill is only read, not run
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Check {
    pub(super) fn run(self) -> Outcome {
        let mut finder = StationFinder::new(self.stations.clone());
        let mut files = Vec::new();
        let mut is_all_well = true;
        for path in expand(&self.files, |path| station_name(path).is_some() || is_drill(path)) {
            let diagnostics = match built_in(&path)? {
                Some(station) => load_built_in(station).diagnostics,
                None => check_file(&path, &mut finder),
            };
            let errors = diagnostics.iter().filter(|it| it.severity == Severity::Error).count();
            is_all_well &= errors == 0;
            if !self.json {
                diagnostics.iter().for_each(|each| print_error(format!("{each}\n")));
                print_line(format!(
                    "{}: {}",
                    path.display(),
                    summary(errors, diagnostics.len() - errors)
                ));
            }
            files.push(json!({ "file": path.display().to_string(), "ok": errors == 0, "diagnostics": diagnostics }));
        }
        if self.json {
            print_line(json!({ "ok": is_all_well, "files": files }));
        }
        Ok(is_all_well)
    }
}

fn summary(errors: usize, warnings: usize) -> String {
    let count = |number, what| format!("{number} {what}{}", if number == 1 { "" } else { "s" });
    match (errors, warnings) {
        (0, 0) => "ok".to_owned(),
        (0, _) => format!("ok, {}", count(warnings, "warning")),
        (_, 0) => count(errors, "error"),
        _ => format!("{}, {}", count(errors, "error"), count(warnings, "warning")),
    }
}

fn check_file(path: &Path, finder: &mut StationFinder) -> Vec<Located> {
    if is_drill(path) {
        check_drills(path, finder)
    } else {
        super::layout::check(path, finder).unwrap_or_else(|| super::joins::check_station(path))
    }
}

fn check_drills(path: &Path, finder: &mut StationFinder) -> Vec<Located> {
    let source = match Source::read(path, MAX_DRILL_BYTES) {
        Ok(source) => source,
        Err(error) => return vec![Located::unreadable(path, &error)],
    };
    let mut faults = Diagnostics::default();
    for each in drill::split(&source, &mut faults) {
        match finder.find(each.station.text, path) {
            Ok(model) => {
                each.steps(&model).err().into_iter().flatten().for_each(|it| faults.push(it))
            }
            Err((message, help)) => {
                faults.push(Diagnostic::error(each.station.span(), message).help(help))
            }
        }
    }
    faults.locate(&source)
}
