//! Times the proof of each built-in station against `pdr` of Berkeley ABC, in CPU time.
//!
//! Run it with `cargo run --release -p seinhuis-proof --example versus_abc`. It needs bash.

use std::{error::Error, fs, path::Path, process::Command};

use cpu_time::ThreadTime;
use seinhuis_proof::{Verdict, aiger, prove};
use seinhuis_station::{input::Source, load};

/// The seconds of CPU time that ABC takes for these commands.
fn abc(folder: &Path, commands: &str, expected: &str) -> Result<f64, Box<dyn Error>> {
    let script =
        format!("TIMEFORMAT='%3U %3S'; time berkeley-abc -c 'read station.aig; {commands}'");
    let output = Command::new("bash")
        .args(["-c", &script])
        .env("LC_ALL", "C")
        .current_dir(folder)
        .output()?;
    let [said, times] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    if !output.status.success() || !said.contains(expected) {
        return Err(format!("{said}{times}").into());
    }
    times.split_whitespace().map(|it| Ok(it.parse::<f64>()?)).sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    println!("| Station | Claims | Seinhuis | ABC `pdr` | Ratio |\n|---|---|---|---|---|");
    for station in seinhuis_stations::STATIONS {
        let model =
            load(&Source::new(station.name, station.file)).model.ok_or("a faulty station")?;
        let start = ThreadTime::now();
        let proof = prove(&model, &|| false);
        let ours = start.elapsed().as_secs_f64();
        if proof.verdict() != Verdict::Proved {
            return Err(format!("{} is not proved", model.name).into());
        }
        let circuit =
            aiger(&model, &|| false).map_err(|finding| finding.text.english.to_string())?;
        fs::write(folder.path().join("station.aig"), circuit)?;
        // Starting up and reading the file are not held against ABC.
        let theirs = abc(folder.path(), "pdr", "Property proved")?
            - abc(folder.path(), "print_stats", "lat =")?;
        let claims: usize = proof.outcomes.iter().map(|it| it.claims).sum();
        println!(
            "| {} | {claims} | {ours:.3} s | {theirs:.3} s | {:.1} |",
            model.name,
            theirs / ours
        );
    }
    Ok(())
}
