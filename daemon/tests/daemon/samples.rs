//! Files of every format version that has been released still open, and mean the same.
//! A sample is never changed: a new format gets a new folder.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    state::{kill, restart},
    support::{Daemon, binary, run},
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

#[tokio::test]
async fn stored_state_is_taken_up_and_its_log_replays() {
    for folder in with("state.db") {
        let mut daemon = Daemon::start(&[], &[]);
        kill(&mut daemon);
        let state = daemon.home.path().join("state");
        fs::remove_dir_all(&state).unwrap();
        fs::create_dir(&state).unwrap();
        fs::copy(folder.join("state.db"), state.join("state.db")).unwrap();
        restart(&mut daemon);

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
