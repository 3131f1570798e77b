//! `seinhuis check`.

use std::path::{Path, PathBuf};

use clap::Args;
use seinhuis_input::{Diagnostics, Located, Report, Severity, Source, escape_controls};
use seinhuis_interlocking::{Language, say};
use seinhuis_station::{
    drill::{self, MAX_DRILL_BYTES},
    station_name,
};
use serde_json::json;

use super::{
    files::{built_in, expand, is_drill},
    output::{Lang, Outcome, print_error, print_line},
    stations::{StationFinder, load_built_in},
};

#[derive(Args)]
pub(super) struct Check {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The language of the faults
    #[arg(long, value_enum, ignore_case = true, default_value = "en", env = "SEINHUIS_LANG")]
    lang: Lang,
    /// The folder of the stations that layout files and drills name, if they are not beside them
    #[arg(long, value_name = "DIR")]
    stations: Option<PathBuf>,
    /// Station files, layout files and drills, folders of them, or built-in stations. A drill is only read, not run
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Check {
    pub(super) fn run(self) -> Outcome {
        let language = self.lang.into();
        let mut finder = StationFinder::new(self.stations.clone()).in_language(language);
        let mut files = Vec::new();
        let mut is_all_well = true;
        for path in expand(&self.files, |path| station_name(path).is_some() || is_drill(path)) {
            let diagnostics = match built_in(&path)? {
                Some(station) => load_built_in(station).diagnostics,
                None => check_file(&path, &mut finder, language),
            };
            let errors = diagnostics.iter().filter(|it| it.severity == Severity::Error).count();
            is_all_well &= errors == 0;
            if !self.json {
                diagnostics.iter().for_each(|each| print_error(format!("{each}\n")));
                print_line(format!(
                    "{}: {}",
                    escape_controls(&path.to_string_lossy()),
                    summary(errors, diagnostics.len() - errors, language)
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

fn summary(errors: usize, warnings: usize, language: Language) -> String {
    let errors_text = match errors {
        0 => say!(language, "ok", "in orde"),
        // Faults beyond these are not listed, and so not counted.
        _ if errors + warnings > Diagnostics::MAX_LISTED => {
            return say!(language, "at least {errors} errors", "minstens {errors} fouten");
        }
        1 => say!(language, "1 error", "1 fout"),
        _ => say!(language, "{errors} errors", "{errors} fouten"),
    };
    match warnings {
        0 => errors_text,
        1 => say!(language, "{errors_text}, 1 warning", "{errors_text}, 1 waarschuwing"),
        _ => say!(
            language,
            "{errors_text}, {warnings} warnings",
            "{errors_text}, {warnings} waarschuwingen"
        ),
    }
}

fn check_file(path: &Path, finder: &mut StationFinder, language: Language) -> Vec<Located> {
    let reports = if is_drill(path) {
        check_drills(path, finder)
    } else if let Some(faults) = super::layout::check(path, finder, language) {
        return faults;
    } else {
        super::joins::check_station(path)
    };
    reports.iter().map(|report| report.get(language).clone()).collect()
}

fn check_drills(path: &Path, finder: &mut StationFinder) -> Vec<Report> {
    let source = match Source::read(path, MAX_DRILL_BYTES) {
        Ok(source) => source,
        Err(error) => return vec![Report::unreadable(path, &error)],
    };
    let mut faults = Diagnostics::default();
    for each in drill::split(&source, &mut faults) {
        if let Some(model) = faults.check(finder.of_drill(&each, path)) {
            each.read(&model, &mut faults);
        }
    }
    faults.reports(&source)
}
