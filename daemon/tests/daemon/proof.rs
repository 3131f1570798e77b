//! `seinhuis prove`, the proof in the background, and `--require-proof`.

use std::{fs, time::Duration};

use seinhuis_proto::v1::{FileState, ProofVerdict, watch_response::Event};
use tonic::Code;

use crate::{
    state::{SERVE, restart_as},
    support::{Daemon, binary, run, soon},
};

const SOUND: &str = seinhuis_stations::STARTER.file;

/// The starter, with a signal lever that locks nothing.
fn unsound() -> String {
    SOUND.replace("locks = \"crank 3 or 4 reversed\"", "")
}

#[test]
fn a_built_in_station_is_proved_by_name_with_what_it_leaves_to_the_signalman() {
    let (status, printed) = run(binary().args(["prove", "Wijlre"]));
    assert_eq!(status, 0, "{printed}");
    assert!(
        printed.starts_with("Wijlre: proved\n") && printed.contains("'Blok bezet'"),
        "{printed}"
    );
    assert!(run(binary().args(["prove", "wijlre", "--lang", "nl"])).1.contains("Elk sein kan"));
}

#[test]
fn what_is_printed_for_an_unsafe_station_is_a_drill_that_passes_until_it_is_mended() {
    let home = tempfile::tempdir().unwrap();
    let command = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    fs::write(home.path().join("Halt.toml"), unsound()).unwrap();
    let (status, printed) = command("prove wijlre Halt.toml");
    assert!(status == 1 && printed.contains("# Halt.toml: unsafe"), "{printed}");
    fs::write(home.path().join("danger.drill"), printed).unwrap();
    assert!(command("drill danger.drill").1.ends_with("1 passed, 0 failed\n"));

    fs::write(home.path().join("Halt.toml"), SOUND).unwrap();
    assert_eq!((command("drill danger.drill").0, command("prove .").0), (1, 0));
}

#[test]
fn strict_lets_trains_decide_for_a_file_of_format_1() {
    let home = tempfile::tempdir().unwrap();
    let command = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    let head_on = include_str!("../../crates/proof/tests/stations/headon.toml");
    fs::write(home.path().join("headon.toml"), head_on).unwrap();
    let (status, printed) = command("prove headon.toml");
    assert!(status == 0 && printed.contains("on its way"), "{printed}");
    assert!(!printed.contains("Proved safe"), "{printed}");

    let (status, printed) = command("prove --strict headon.toml");
    assert!(status == 1 && printed.contains("#   [signal.D]\n#   proves = "), "{printed}");
    fs::write(home.path().join("danger.drill"), printed).unwrap();
    assert!(command("drill danger.drill").1.ends_with("2 passed, 0 failed\n"));
}

#[test]
fn json_has_a_verdict_for_each_file() {
    let home = tempfile::tempdir().unwrap();
    let command = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    for (name, text) in
        [("a", SOUND), ("b", &unsound()), ("c", "format = 1\nname = 'C'"), ("d", "?")]
    {
        fs::write(home.path().join(format!("{name}.toml")), text).unwrap();
    }
    let (status, printed) = command("prove --json . nowhere.toml");
    let report: serde_json::Value = serde_json::from_str(&printed).unwrap();
    let verdicts: Vec<_> =
        report["files"].as_array().unwrap().iter().map(|it| &it["verdict"]).collect();
    assert_eq!(verdicts, ["proved", "unsafe", "undecided", "faulty", "faulty"]);
    assert_eq!(report["files"][1]["proof"]["findings"][0]["drill"][0], "T lever 5 reverse");
    assert_eq!((status, &report["ok"]), (1, &false.into()));

    let (status, printed) = command("prove a.toml --time-limit 0s");
    assert!(
        status == 1 && printed.contains("undecided") && printed.contains("ran out"),
        "{printed}"
    );
    assert_eq!(command("prove a.toml --aiger a.aig").0, 0);
    assert!(fs::read(home.path().join("a.aig")).unwrap().starts_with(b"aig "));
    assert_eq!(
        (command("prove --aiger a.toml b.toml").0, command("prove . --aiger a.aig").0),
        (2, 2)
    );
}

#[tokio::test]
async fn each_version_that_runs_is_proved_in_the_background() {
    let daemon = Daemon::start(&[("halt", SOUND), ("twin", SOUND)], &[]);
    let mut box_ = daemon.signalman("halt").await;
    let (mut watcher, snapshot) = box_.watch(false).await;
    assert_eq!(snapshot.proof.unwrap().verdict(), ProofVerdict::Proved);
    assert!(daemon.command("show halt").1.contains("Proved safe."));

    fs::write(daemon.path("halt.toml"), unsound()).unwrap();
    let pick = |event| match event {
        Event::Proof(proof) => Some(proof),
        Event::Snapshot(snapshot) => snapshot.proof,
        _ => None,
    };
    let proof = watcher.find(|it| pick(it).filter(|it| it.verdict() == ProofVerdict::Unsafe)).await;
    box_.work(&proof.findings[0].drill.join("\n")).await;
    let list = daemon.command("show").1;
    let ends = |station, word| list.lines().any(|it| it.starts_with(station) && it.ends_with(word));
    assert!(ends("halt", "unsafe") && ends("twin", "running"), "{list}");
    assert!(daemon.log().contains("halt: Unsafe. While signal A is off"));
}

#[tokio::test]
async fn require_proof_keeps_out_what_is_not_proved() {
    let daemon = Daemon::start(&[("good", SOUND), ("bad", &unsound())], &["--require-proof"]);
    let refusal = daemon.signalman("bad").await.try_move("T lever 1 reverse").await.unwrap_err();
    assert_eq!(refusal.code(), Code::FailedPrecondition);
    assert!(refusal.message().contains("points 1 can be moved"), "{refusal}");

    let mut box_ = daemon.signalman("good").await;
    let (mut watcher, _) = box_.watch(false).await;
    fs::write(daemon.path("good.toml"), unsound()).unwrap();
    let file = watcher.file(FileState::Faulty).await;
    assert_eq!(file.revision, 1);
    box_.work("refuse T lever 5 reverse").await;

    fs::write(daemon.path("good.toml"), format!("{SOUND}\n[post.T.lever.9]")).unwrap();
    let reloaded = |event| match event {
        Event::Snapshot(snapshot) => snapshot.proof,
        _ => None,
    };
    assert_eq!(watcher.find(reloaded).await.verdict(), ProofVerdict::Proved);
    box_.work("T lever 9 reverse").await;
}

#[tokio::test]
async fn require_proof_does_not_run_an_unproved_station_from_the_store() {
    let mut daemon = Daemon::start(&[("halt", &unsound())], &[]);
    daemon.signalman("halt").await.work("T lever 1 reverse").await;
    restart_as(&mut daemon, binary().args(SERVE).arg("--require-proof"));
    let mut box_ = daemon.signalman("halt").await;
    assert_eq!(
        box_.try_move("T lever 2 reverse").await.unwrap_err().code(),
        Code::FailedPrecondition
    );

    fs::write(daemon.path("halt.toml"), SOUND).unwrap();
    soon(async {
        while box_.try_move("T lever 2 reverse").await.is_err() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    })
    .await;
    box_.work("expect T lever 1 reversed; refuse T lever 5 reverse").await;
}
