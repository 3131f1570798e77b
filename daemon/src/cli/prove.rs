//! `seinhuis prove`.

use std::{
    cell::Cell,
    fs,
    io::{IsTerminal, stderr},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use clap::Args;
use seinhuis_input::{Language, one_line};
use seinhuis_interlocking::say;
use seinhuis_proof::Options;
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

/// How long a proof runs before it says how far it is, and then between two reports.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);
/// Long lists of duties are wrapped at this many characters.
const WIDTH: usize = 100;

#[derive(Args)]
pub(super) struct Prove {
    #[command(flatten)]
    report: Report,
    /// Let the whole proof, with trains, give the verdict also for a file of format 1
    #[arg(long)]
    strict: bool,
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

    fn options<'a>(&self) -> Options<'a> {
        let mut options = Options::default();
        options.is_strict = self.strict;
        options
    }

    fn tell_progress(&self, file: &str, (settled, total): (usize, usize)) {
        if !self.report.json {
            print_error(say!(
                self.report.language(),
                "# {file}: {settled} of {total} claims are settled so far",
                "# {file}: {settled} van {total} beweringen zijn tot nu toe beslist"
            ));
        }
    }

    fn prove(&self, subject: &Subject) -> Option<v1::Proof> {
        let model = subject.loaded.model.as_ref()?;
        let (is_late, progress) = (self.timer(), Cell::new((0, 0)));
        let note = |settled, total| progress.set((settled, total));
        let next_report = Cell::new(Instant::now() + PROGRESS_INTERVAL);
        let should_stop = || {
            if Instant::now() >= next_report.get() {
                next_report.set(
                    Instant::now() + PROGRESS_INTERVAL * if stderr().is_terminal() { 1 } else { 5 },
                );
                self.tell_progress(&subject.file, progress.get());
            }
            is_late()
        };
        let mut options = self.options();
        options.on_progress = Some(&note);
        let mut proof = seinhuis_proof::prove_with(model, &options, &should_stop);
        seinhuis_proof::add_mends(model, &mut proof, &is_late);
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
        let circuit = seinhuis_proof::aiger_with(model, &self.options(), &self.timer())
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
        let drill = |it: &v1::ProofFinding| {
            let mend = mend_lines(it, self.report).into_iter().map(|line| format!("# {line}"));
            let lines =
                [format!("drill {}", one_line(&it.text))].into_iter().chain(it.drill.clone());
            lines.chain(mend).collect::<Vec<_>>().join("\n")
        };
        let drills: Vec<String> = dangers.map(drill).collect();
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

fn mend_lines(finding: &v1::ProofFinding, report: Report) -> Vec<String> {
    let heading = report
        .language()
        .pick("This mends it, and has been tried:", "Dit verhelpt het, en is beproefd:");
    let lines = finding.mend.iter().map(|line| format!("  {}", one_line(line)));
    (!finding.mend.is_empty()).then(|| heading.to_owned()).into_iter().chain(lines).collect()
}

/// An item of a list, with its further lines indented.
fn item(text: &str) -> String {
    let (mut item, mut column) = ("-".to_owned(), 1);
    for word in text.split_whitespace() {
        let length = word.chars().count() + 1;
        if column + length > WIDTH && column > 1 {
            item += "\n ";
            column = 1;
        }
        item += &format!(" {word}");
        column += length;
    }
    item
}

/// Each property, what is undecided, the warnings, and what is left to the signalman.
fn details(proof: &v1::Proof, report: Report) -> String {
    let language = report.language();
    let row =
        |it: &v1::ProofProperty| [verdict_word(it.verdict(), report).to_owned(), it.text.clone()];
    let mut parts = vec![table(&proof.properties.iter().map(row).collect::<Vec<_>>())];
    let with_mend = |first: String, it: &v1::ProofFinding| {
        mend_lines(it, report).iter().fold(first, |text, line| format!("{text}\n  {line}"))
    };
    let undecided = proof.findings.iter().filter(|it| it.drill.is_empty());
    parts.extend(undecided.map(|it| with_mend(format!("- {}", one_line(&it.text)), it)));
    let warning = language.pick("warning", "waarschuwing");
    parts.extend(proof.warnings.iter().map(|it| format!("{warning}: {}", one_line(&it.text))));
    if !proof.warnings.is_empty() {
        parts.push(say!(
            language,
            "In format 1 these do not count. `prove --strict` gives their drills, and what mends them.",
            "In formaat 1 tellen deze niet mee. `prove --strict` geeft hun oefeningen, en wat ze verhelpt."
        ));
    }
    if proof.proved_safe {
        parts.push(proof.summary.clone());
    }
    if !proof.duty_groups.is_empty() {
        parts.push(say!(language, "Duties of the signalman:", "Plichten van de bediener:"));
        parts.extend(
            proof.duty_groups.iter().map(|it| format!("  {}", item(it).replace('\n', "\n  "))),
        );
    }
    if !proof.relies_on.is_empty() {
        let heading = language.pick("Left to the signalman:", "Aan de bediener overgelaten:");
        parts.push(report.with_reasons(heading, &proof.relies_on));
    }
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

/// For a running station: the answer, whatever else is wrong, and the duties.
pub(super) fn proof_text(proof: &v1::Proof) -> String {
    let others = proof
        .findings
        .iter()
        .chain(&proof.warnings)
        .skip(1)
        .map(|it| one_line(&it.text).into_owned());
    let duties = proof.duty_groups.iter().map(|it| item(it).replace('\n', "\n  "));
    others
        .chain(duties)
        .fold(one_line(&proof.summary).into_owned(), |text, line| format!("{text}\n  {line}"))
}
