use std::fs;

use seinhuis_interlocking::Value;
use seinhuis_store::Error;
use tempfile::TempDir;

use crate::{TIMERS, Walk, copy_of, open, until};

/// A closed store, and the values that are in it.
fn stored(is_flushed: bool) -> (TempDir, Vec<Value>) {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = open(folder.path()).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    walk.steps(60);
    if is_flushed {
        store.flush().unwrap();
    }
    let mark = || fs::read_to_string(folder.path().join("state.lock")).unwrap();
    until(|| mark().trim().parse() == Ok(walk.history.len()));
    (folder, walk.station.values().to_vec())
}

#[test]
fn damage_anywhere_is_harmless_or_refused_and_the_file_is_left_as_it_is() {
    let mut random = fastrand::Rng::with_seed(1972);
    for (is_flushed, file) in [(true, "state.db"), (false, "state.db-wal")] {
        let (folder, values) = stored(is_flushed);
        let mut refused = 0;
        for round in 0..150 {
            let copy = copy_of(folder.path());
            let path = copy.path().join(file);
            let mut bytes = fs::read(&path).unwrap();
            let at = random.usize(..bytes.len());
            match round % 5 {
                0 => bytes.truncate(at),
                1 => bytes[at..].iter_mut().take(1024).for_each(|byte| *byte = 0),
                _ => bytes[at] ^= 1 << random.u8(..8),
            }
            fs::write(&path, &bytes).unwrap();
            match open(copy.path()) {
                Ok((_, stations)) => assert_eq!(stations["it"].values(), values, "{file} at {at}"),
                Err(Error::Damaged(_) | Error::Newer(_)) => refused += 1,
                Err(other) => panic!("{file} at {at}: {other}"),
            }
            assert!(fs::read(&path).unwrap() == bytes, "{file} at {at}");
        }
        assert!(refused > 50, "{file}: {refused}");
    }
}

#[test]
fn a_missing_file_or_one_of_another_program_is_no_new_database() {
    let (folder, _) = stored(false);
    for file in ["state.db", "state.db-wal"] {
        let copy = copy_of(folder.path());
        fs::remove_file(copy.path().join(file)).unwrap();
        assert!(matches!(open(copy.path()), Err(Error::Damaged(_))), "{file}");
    }
    let other = tempfile::tempdir().unwrap();
    let connection = rusqlite::Connection::open(other.path().join("state.db")).unwrap();
    connection.execute_batch("CREATE TABLE members (name)").unwrap();
    drop(connection);
    let refusal = Error::Damaged("state.db is no database of Seinhuis".to_owned());
    assert_eq!(open(other.path()).err(), Some(refusal));
}
