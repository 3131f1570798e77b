//! Times the whole proof against `pdr` of Berkeley ABC on the same circuit, in CPU time.
//!
//! Run it with `cargo run --release -p seinhuis-proof --example versus_abc [FILE...]`. Without
//! files it takes the built-in stations. It needs bash. `ABC_SECONDS` limits ABC; 0 leaves it out.

use std::{env, error::Error, fs, path::Path, process::Command};

use cpu_time::ProcessTime;
use seinhuis_proof::{Options, aiger_with, prove_with};
use seinhuis_station::{input::Source, load};

/// The seconds of CPU time that ABC takes for these commands, and what it says.
fn abc(folder: &Path, commands: &str) -> Result<(f64, String), Box<dyn Error>> {
    let script =
        format!("TIMEFORMAT='%3U %3S'; time berkeley-abc -c 'read station.aig; {commands}'");
    let output = Command::new("bash")
        .args(["-c", &script])
        .env("LC_ALL", "C")
        .current_dir(folder)
        .output()?;
    let [said, times] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    if !output.status.success() {
        return Err(format!("{said}{times}").into());
    }
    let seconds = times.split_whitespace().map(str::parse::<f64>).sum::<Result<_, _>>()?;
    Ok((seconds, said.into_owned()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let limit: u32 = env::var("ABC_SECONDS").map_or(Ok(120), |it| it.parse())?;
    let mut texts = env::args().skip(1).map(fs::read_to_string).collect::<Result<Vec<_>, _>>()?;
    if texts.is_empty() {
        texts.extend(seinhuis_stations::STATIONS.iter().map(|it| it.file.to_owned()));
    }
    let mut options = Options::default();
    options.is_strict = true;
    println!(
        "| Station | Claims | Verdict | Seinhuis | ABC `pdr` | Ratio |\n|---|---|---|---|---|---|"
    );
    for text in texts {
        let model = load(&Source::new("station.toml", text)).model.ok_or("a faulty station")?;
        let start = ProcessTime::now();
        let proof = prove_with(&model, &options, &|| false);
        let ours = start.elapsed().as_secs_f64();
        let claims: usize = proof.outcomes.iter().map(|it| it.claims).sum();
        print!("| {} | {claims} | {:?} | {ours:.2} s |", model.name, proof.verdict());
        if limit > 0 {
            let circuit = aiger_with(&model, &options, &|| false)
                .map_err(|it| it.text.english.to_string())?;
            fs::write(folder.path().join("station.aig"), circuit)?;
            let (seconds, said) = abc(folder.path(), &format!("pdr -T {limit}"))?;
            // Starting up and reading the file are not held against ABC.
            let theirs = seconds - abc(folder.path(), "print_stats")?.0;
            let has_answer = said.contains("Property proved") || said.contains("was asserted");
            let over = if has_answer { "" } else { "over " };
            print!(" {over}{theirs:.2} s | {over}{:.1} |", theirs / ours);
        }
        println!();
    }
    Ok(())
}
