//! What is stored beside the interlocking.

use std::{fs, path::Path};

use seinhuis_store::{Error, Journal, Parts};

use crate::{TIMERS, Walk, copy_of, open, until};

fn trains(text: &str) -> Parts {
    [("trains".to_owned(), text.to_owned())].into()
}

#[test]
fn a_part_is_stored_with_the_next_entry_or_by_itself_and_not_before() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = open(folder.path()).unwrap();
    let [mut one, mut other] = ["one", "other"].map(|name| Walk::new(&store, name, TIMERS));
    let found = || {
        store.flush().unwrap();
        let parts = open(copy_of(folder.path()).path()).unwrap().0.parts();
        [parts["one"].clone(), parts["other"].clone()]
    };
    one.journal.set_part("trains", "a".to_owned());
    assert_eq!(found(), [Parts::new(), Parts::new()]);
    one.steps(1);
    assert_eq!(found(), [trains("a"), Parts::new()]);

    one.journal.set_part("trains", "b".to_owned());
    other.journal.set_part("trains", "c".to_owned());
    Journal::store_parts(&mut [&mut one.journal, &mut other.journal], one.now).unwrap();
    assert_eq!(found(), [trains("b"), trains("c")]);
}

#[cfg(unix)]
#[test]
fn parts_are_written_anew_after_the_database_was_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = open(folder.path()).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    walk.journal.set_part("trains", "kept".to_owned());
    walk.steps(1);
    store.flush().unwrap();
    fs::write(folder.path().join("state.db"), "something else").unwrap();
    until(|| folder.path().join("replaced-1").exists() && store.flush().is_ok());
    drop((walk, store));
    assert_eq!(open(folder.path()).unwrap().0.parts()["it"], trains("kept"));
}

/// Opens a sample in which each occurrence of these bytes is garbled.
fn assert_refused_and_left_alone(format: i64, damaged: &[u8]) {
    let sample = format!("../../tests/samples/format-{format}/state.db");
    let mut bytes = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(sample)).unwrap();
    for at in 0..bytes.len() {
        bytes[at] ^= u8::from(bytes[at..].starts_with(damaged));
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("state.db"), &bytes).unwrap();
    assert!(matches!(open(folder.path()), Err(Error::Damaged(_))));
    assert!(fs::read(folder.path().join("state.db")).unwrap() == bytes);
    assert!(fs::read(folder.path().join("state.db-wal")).unwrap_or_default().is_empty());
}

#[test]
fn a_garbled_part_is_damage() {
    assert_refused_and_left_alone(2, b"length_um");
}

#[test]
fn a_damaged_database_of_format_1_is_not_migrated() {
    assert_refused_and_left_alone(1, b"position reversed");
}
