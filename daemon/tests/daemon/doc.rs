//! `seinhuis doc`.

use std::fs;

use seinhuis_stations::STARTER;

use crate::support::{binary, run};

#[test]
fn a_built_in_station_is_printed_by_name() {
    let (status, page) = run(binary().args(["doc", "Wijlre", "--lang", "nl"]));
    assert_eq!(status, 0);
    assert!(page.starts_with("<!DOCTYPE html>") && page.contains("Leg T handel 7 om"));
    let (status, printed) = run(binary().args(["doc", "wylre"]));
    assert!(status == 2 && printed.contains("wijlre"), "{printed}");
}

#[test]
fn a_file_is_printed_with_the_drills_beside_it_if_they_pass() {
    let home = tempfile::tempdir().unwrap();
    let doc = |words: &str| run(binary().arg("doc").args(words.split(' ')).current_dir(&home));
    fs::write(home.path().join("Example.toml"), STARTER.file).unwrap();
    fs::write(home.path().join("example.DRILL"), STARTER.drills).unwrap();
    assert_eq!(doc("Example.toml -o page.html"), (0, String::new()));
    assert!(
        fs::read_to_string(home.path().join("page.html")).unwrap().contains("A train to track 2")
    );
    assert_eq!(doc("Example.toml -o Example.toml").0, 2);
    assert_eq!(doc("missing.toml").0, 1);

    fs::write(home.path().join("example.DRILL"), STARTER.drills.replace("refuse ", "")).unwrap();
    let (status, printed) = doc("Example.toml");
    assert!(
        status == 1 && printed.contains("example.DRILL:4") && !printed.contains("<html"),
        "{printed}"
    );
    assert_eq!(doc("Example.toml --no-drills").0, 0);
}
