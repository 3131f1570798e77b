//! `seinhuis prove`.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use clap::Args;
use seinhuis_input::{Language, one_line};
use seinhuis_proto::{
    json::to_json,
    v1::{self, ProofVerdict},
};
use seinhuis_station::{Loaded, compile_file, drill::parse_duration, station_name};
use serde_json::json;

use super::{
    files::{built_in, expand, has_ending, is_drill},
    output::{Failure, Outcome, Report, print_error, print_line, table},
    stations::load_built_in,
};
use crate::{folder::is_layout_file, wire};

#[derive(Args)]
pub(super) struct Prove {
    #[command(flatten)]
    report: Report,
    /// The time for each station; what is not settled by then is undecided
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = duration)]
    time_limit: Duration,
    /// Do not prove, but write one station as an AIGER circuit for another model checker
    #[arg(long, value_name = "OUT", conflicts_with = "json")]
    aiger: Option<PathBuf>,
    /// Station files, folders of them, or the names of built-in stations
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn duration(text: &str) -> Result<Duration, String> {
    parse_duration(text).map_err(|fault| format!("{}; write it as `30s` or `5m`", fault.message))
}

struct Subject {
    file: String,
    /// Its name in a drill.
    station: String,
    loaded: Loaded,
}

fn subject(path: &Path, language: Language) -> Result<Subject, Failure> {
    Ok(Subject {
        file: path.display().to_string(),
        station: path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase(),
        loaded: built_in(path)?
            .map_or_else(|| compile_file(path).in_language(language), load_built_in),
    })
}

impl Prove {
    pub(super) fn run(self) -> Outcome {
        let files = expand(&self.files, |it| station_name(it).is_some() && !is_layout_file(it));
        let subjects = files
            .iter()
            .map(|path| subject(path, self.report.language()))
            .collect::<Result<Vec<_>, _>>()?;
        if !self.report.json {
            let diagnostics = subjects.iter().flat_map(|it| &it.loaded.diagnostics);
            diagnostics.for_each(|each| print_error(format!("{each}\n")));
        }
        if let Some(out) = &self.aiger {
            return self.write_circuit(&subjects, out);
        }
        let results: Vec<_> = subjects.iter().map(|it| (it, self.prove(it))).collect();
        let is = |verdict, proof: &Option<v1::Proof>| {
            proof.as_ref().is_some_and(|it| it.verdict() == verdict)
        };
        let is_all_well = results.iter().all(|(_, proof)| is(ProofVerdict::Proved, proof));
        if self.report.json {
            let entry = |(it, proof): &(&Subject, Option<v1::Proof>)| {
                json!({
                    "file": it.file,
                    "station": it.station,
                    "verdict": proof.as_ref().map_or("faulty", |it| verdict_words(it.verdict())[0]),
                    "diagnostics": it.loaded.diagnostics,
                    "proof": proof.as_ref().map(to_json),
                })
            };
            print_line(
                json!({ "ok": is_all_well, "files": results.iter().map(entry).collect::<Vec<_>>() }),
            );
            return Ok(is_all_well);
        }
        // With the rest as comments, the whole output is a drill file.
        let has_drills = results.iter().any(|(_, proof)| is(ProofVerdict::Unsafe, proof));
        let texts = results.iter().map(|(it, proof)| self.text(it, proof.as_ref(), has_drills));
        print_line(texts.collect::<Vec<_>>().join("\n\n"));
        Ok(is_all_well)
    }

    fn timer(&self) -> impl Fn() -> bool + use<> {
        let deadline = Instant::now() + self.time_limit;
        move || Instant::now() >= deadline
    }

    fn prove(&self, subject: &Subject) -> Option<v1::Proof> {
        let model = subject.loaded.model.as_ref()?;
        let proof = seinhuis_proof::prove(model, &self.timer());
        Some(wire::proof(&proof, model, self.report.language()))
    }

    fn write_circuit(&self, subjects: &[Subject], out: &Path) -> Outcome {
        let [subject] = subjects else { return Err(Failure::usage("--aiger takes one station")) };
        if has_ending(out, "toml") || is_drill(out) {
            return Err(Failure::usage(
                "--aiger is followed by the file to write, such as out.aig",
            ));
        }
        let Some(model) = &subject.loaded.model else { return Ok(false) };
        let circuit = seinhuis_proof::aiger(model, &self.timer())
            .map_err(|finding| Failure::faulty(finding.text.get(self.report.language())))?;
        fs::write(out, circuit)
            .map_err(|error| Failure::usage(format!("cannot write {}: {error}", out.display())))?;
        Ok(true)
    }

    fn text(&self, subject: &Subject, proof: Option<&v1::Proof>, is_drill: bool) -> String {
        let language = self.report.language();
        let faulty = language.pick("it does not load", "het is niet te laden");
        let word = proof.map_or(faulty, |it| verdict_word(it.verdict(), self.report));
        let mut account = format!("{}: {word}", one_line(&subject.file));
        for line in proof.map(|it| details(it, self.report)).unwrap_or_default().lines() {
            account += &format!("\n  {line}");
        }
        if !is_drill {
            return account;
        }
        let mut parts =
            vec![account.lines().map(|it| format!("# {it}")).collect::<Vec<_>>().join("\n")];
        let dangers = proof.iter().flat_map(|it| &it.findings).filter(|it| !it.drill.is_empty());
        let drills: Vec<String> = dangers
            .map(|it| format!("drill {}\n{}", one_line(&it.text), it.drill.join("\n")))
            .collect();
        parts.extend(
            (!drills.is_empty()).then(|| format!("station {}", one_line(&subject.station))),
        );
        parts.extend(drills);
        parts.join("\n\n")
    }
}

fn verdict_words(verdict: ProofVerdict) -> [&'static str; 2] {
    match verdict {
        ProofVerdict::Proved => ["proved", "bewezen"],
        ProofVerdict::Unsafe => ["unsafe", "onveilig"],
        ProofVerdict::Undecided => ["undecided", "onbeslist"],
        ProofVerdict::Pending => ["being proved", "wordt bewezen"],
        ProofVerdict::Unspecified => ["", ""],
    }
}

pub(super) fn verdict_word(verdict: ProofVerdict, report: Report) -> &'static str {
    let [english, dutch] = verdict_words(verdict);
    report.language().pick(english, dutch)
}

/// Each property, what is undecided, and what is left to the signalman.
fn details(proof: &v1::Proof, report: Report) -> String {
    let row =
        |it: &v1::ProofProperty| [verdict_word(it.verdict(), report).to_owned(), it.text.clone()];
    let mut parts = vec![table(&proof.properties.iter().map(row).collect::<Vec<_>>())];
    let undecided = proof.findings.iter().filter(|it| it.drill.is_empty());
    parts.extend(undecided.map(|it| format!("- {}", one_line(&it.text))));
    if !proof.relies_on.is_empty() {
        let heading =
            report.language().pick("Left to the signalman:", "Aan de bediener overgelaten:");
        parts.push(report.with_reasons(heading, &proof.relies_on));
    }
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

/// For a running station: the answer, and whatever else is wrong.
pub(super) fn proof_text(proof: &v1::Proof) -> String {
    let others = proof.findings.iter().skip(1);
    others.fold(one_line(&proof.summary).into_owned(), |text, it| {
        format!("{text}\n  {}", one_line(&it.text))
    })
}
