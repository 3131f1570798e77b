//! Files of every format version that has been released still open, and mean the same.
//! A sample is never changed: a new format gets a new folder.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Instant,
};

use crate::{
    state::{kill, restart},
    support::{Daemon, TIMEOUT, binary, run},
    traffic::succeed,
};

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples")
}

/// The folders that have a file of this name.
fn with(file: &str) -> Vec<PathBuf> {
    let folders = fs::read_dir(samples()).unwrap().map(|entry| entry.unwrap().path());
    let found: Vec<PathBuf> = folders.filter(|folder| folder.join(file).exists()).collect();
    assert!(!found.is_empty(), "{file}");
    found
}

fn passes(folder: &Path, words: &[&str]) {
    let (status, printed) = run(binary().args(words).current_dir(folder));
    assert_eq!(status, 0, "{}: {printed}", folder.display());
}

#[test]
fn each_format_has_a_sample() {
    let station = (1..=seinhuis_station::FORMAT).map(|it| format!("format-{it}/sample.toml"));
    let state = (1..=seinhuis_store::FORMAT).map(|it| format!("format-{it}/state.db"));
    for file in station.chain(state) {
        assert!(samples().join(&file).exists(), "{file}");
    }
}

#[test]
fn stored_stations_check_and_their_drills_pass() {
    for folder in with("sample.toml") {
        passes(&folder, &["check", "sample.toml"]);
        passes(&folder, &["drill", "sample.drill"]);
    }
}

#[test]
fn stored_layouts_check() {
    with("layout.toml").iter().for_each(|folder| passes(folder, &["check", "layout.toml"]));
}

/// A daemon without station files, which has gone on from the state in this folder.
fn started_from(folder: &Path) -> Daemon {
    restarted_from(Daemon::start(&[], &[]), folder)
}

fn restarted_from(mut daemon: Daemon, folder: &Path) -> Daemon {
    kill(&mut daemon);
    let state = daemon.home.path().join("state");
    fs::remove_dir_all(&state).unwrap();
    fs::create_dir(&state).unwrap();
    fs::copy(folder.join("state.db"), state.join("state.db")).unwrap();
    restart(&mut daemon);
    daemon
}

#[tokio::test]
async fn stored_state_is_taken_up_and_its_log_replays() {
    for folder in with("state.db") {
        let daemon = started_from(&folder);

        // Their files are gone, but each has a route set, and so runs on from its stored text.
        let expected = fs::read_to_string(folder.join("state.expected")).unwrap();
        for part in expected.split("station ").skip(1) {
            let (station, lines) = part.split_once('\n').unwrap();
            passes(daemon.home.path(), &["export", station, station, "--connect", &daemon.address]);
            let drill = daemon.home.path().join(format!("{station}/{station}.drill"));
            assert!(!fs::read_to_string(&drill).unwrap().contains("does not come to the state"));
            passes(daemon.home.path(), &["drill", drill.to_str().unwrap()]);
            daemon.signalman(station).await.work(lines).await;
        }
    }
}

#[test]
fn migrated_state_stores_trains_and_keeps_its_old_log() {
    let mut daemon = started_from(&samples().join("format-1"));
    let old = succeed(&daemon, "log wijlre --before 5");
    succeed(&daemon, "train add wijlre --on 2 --name goods");
    restart(&mut daemon);
    assert!(succeed(&daemon, "train list wijlre").contains("Train goods stands on track 2"));
    assert_eq!(succeed(&daemon, "log wijlre --before 5"), old);
    assert!(old.lines().count() == 4 && !old.contains("client"), "{old}");
}

/// The sample has the built-in stations as they were in format 1, each in the middle of something.
#[test]
fn a_stored_built_in_station_goes_on_and_becomes_the_present_one() {
    let daemon = Daemon::serving(&["dijksgracht", "elst", "ruurlo", "wijlre", "wormerveer"]);
    let daemon = restarted_from(daemon, &samples().join("format-1/built-in"));
    for (station, lines) in [
        ("dijksgracht", "expect points 868 right; refuse points 868 left"),
        ("wijlre", "expect T window 12 free; refuse T crank 9 restore; T window 12 operate"),
        ("ruurlo", "expect points 6 right; points 6 left; T key H6-St6 return"),
        ("ruurlo", "expect derailer St6 on"),
        ("elst", "T crank 28 restore; prepare T normal; T crossing Bemmelseweg open"),
        ("elst", "T bell I announce"),
        ("wormerveer", "70 lever A3 restore; 70 slide 7 restore; 70 window 7 operate"),
        ("wormerveer", "T slide 5 restore; T window 16 operate; I slide 18 restore"),
        ("wormerveer", "prepare T normal; expect derailer St5 on; expect normal"),
    ] {
        for words in lines.split("; ").map(|line| format!("do {station} {line}")) {
            let started = Instant::now();
            while daemon.command(&words).0 != 0 {
                assert!(started.elapsed() < TIMEOUT, "{words}: {}", daemon.command(&words).1);
            }
        }
    }
}

/// `commands.expected` has commands, each after a `$`, with what they come to print.
#[test]
fn stored_trains_posts_and_authors_are_taken_up() {
    for folder in with("commands.expected") {
        let daemon = started_from(&folder);
        let expected = fs::read_to_string(folder.join("commands.expected")).unwrap();
        for part in expected.split("$ ").skip(1) {
            let (words, lines) = part.split_once('\n').unwrap();
            let has_all = || {
                let printed = daemon.command(words).1;
                let squeezed = printed.split_whitespace().collect::<Vec<_>>().join(" ");
                lines.lines().all(|line| squeezed.contains(line))
            };
            let started = Instant::now();
            while !has_all() {
                assert!(started.elapsed() < TIMEOUT, "{words}: {}", daemon.command(words).1);
            }
        }
    }
}
