//! `seinhuis drill`.

use std::path::{Path, PathBuf};

use clap::Args;
use seinhuis_input::{Diagnostics, Located, Source, escape_controls};
use seinhuis_station::drill::{self, MAX_DRILL_BYTES, Runner};
use serde::Serialize;
use serde_json::json;

use super::{
    files::{built_in, expand, has_ending, is_drill},
    output::{Failure, Outcome, Report, print_line},
    stations::{StationFinder, built_in_drills},
};

#[derive(Args)]
pub(super) struct Drill {
    #[command(flatten)]
    report: Report,
    /// The folder of the stations. Without it: beside each drill, and then the built-in ones
    #[arg(long, value_name = "DIR")]
    stations: Option<PathBuf>,
    /// Drill files, folders of them, or the names of built-in stations
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Verdict {
    file: String,
    station: String,
    title: String,
    passed: bool,
    diagnostics: Vec<Located>,
}

impl Drill {
    pub(super) fn run(self) -> Outcome {
        if let Some(folder) = self.stations.as_ref().filter(|it| !it.is_dir()) {
            return Err(Failure::usage(format!("{} is not a folder", folder.display())));
        }
        let mut finder =
            StationFinder::new(self.stations.clone()).in_language(self.report.language());
        let mut verdicts = Vec::new();
        for path in expand(&self.files, is_drill) {
            if has_ending(&path, "toml") {
                let (file, drills) = (path.display(), path.with_extension("drill"));
                let help = format!("did you mean `{}`?", drills.display());
                return Err(Failure::usage(format!("{file} is not a drill file; {help}")));
            }
            verdicts.extend(self.run_file(&path, &mut finder)?);
        }
        let passed = verdicts.iter().filter(|verdict| verdict.passed).count();
        let failed = verdicts.len() - passed;
        if self.report.json {
            print_line(json!({ "passed": passed, "failed": failed, "drills": verdicts }));
            return Ok(failed == 0);
        }
        for Verdict { file, station, title, passed, diagnostics } in &verdicts {
            let name =
                if station.is_empty() { file.clone() } else { format!("{station}: {title}") };
            print_line(format!(
                "{} {}",
                if *passed { "ok  " } else { "FAIL" },
                escape_controls(&name)
            ));
            diagnostics.iter().for_each(|each| _ = print_line(format!("{each}\n")));
        }
        print_line(format!("{passed} passed, {failed} failed"));
        Ok(failed == 0)
    }

    fn run_file(&self, path: &Path, finder: &mut StationFinder) -> Result<Vec<Verdict>, Failure> {
        let verdict = |station: &str, title: &str, diagnostics: Vec<Located>| Verdict {
            file: path.display().to_string(),
            station: station.to_lowercase(),
            title: title.to_owned(),
            passed: diagnostics.is_empty(),
            diagnostics,
        };
        let language = self.report.language();
        let own = built_in(path)?.map(built_in_drills);
        let source = match own.map_or_else(|| Source::read(path, MAX_DRILL_BYTES), Ok) {
            Ok(source) => source,
            Err(error) => {
                return Ok(vec![verdict(
                    "",
                    "",
                    vec![seinhuis_input::Report::unreadable(path, &error).get(language).clone()],
                )]);
            }
        };
        let mut file_faults = Diagnostics::default();
        let drills = drill::split(&source, &mut file_faults);
        let mut verdicts = Vec::from_iter(
            file_faults
                .has_errors()
                .then(|| verdict("", "", file_faults.locate_in(&source, language))),
        );
        for each in drills {
            let faults = match finder.of_drill(&each, path) {
                Err(fault) => vec![fault.in_language(language)],
                Ok(model) => Runner::new(model, language).run(&each).err().unwrap_or_default(),
            };
            let faults = faults.iter().map(|fault| fault.locate_in(&source, language));
            let diagnostics = finder.faults.drain(..).chain(faults).collect();
            verdicts.push(verdict(each.station.text, each.title.text, diagnostics));
        }
        Ok(verdicts)
    }
}
