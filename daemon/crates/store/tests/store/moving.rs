//! The state folder is deleted, swapped or overwritten under an open store.

use std::{fs, path::Path};

use seinhuis_store::{EntryKind, Error, Store};
use tempfile::TempDir;

use crate::{TIMERS, Walk, copy_of, open, until};

/// Does something to the state folder, with the help of an older copy of it.
type Mishap = fn(folder: &Path, copy: &Path);

const FILES: [&str; 3] = ["state.db", "state.db-wal", "state.lock"];

fn swap(folder: &Path, copy: &Path) {
    fs::rename(folder, folder.with_extension("old")).unwrap();
    fs::rename(copy, folder).unwrap();
}

fn replace(folder: &Path, copy: &Path, files: &[&str]) {
    files.iter().for_each(|file| fs::rename(copy.join(file), folder.join(file)).unwrap());
}

fn overwrite(folder: &Path, copy: &Path) {
    FILES.iter().for_each(|file| _ = fs::copy(copy.join(file), folder.join(file)).unwrap());
}

/// After these the open files are unharmed, so the whole log can be saved.
const DISPLACEMENTS: [(&str, Mishap); 6] = [
    ("swapped", swap),
    ("deleted", |folder, _| fs::remove_dir_all(folder).unwrap()),
    ("every file replaced", |folder, copy| replace(folder, copy, &FILES)),
    ("database replaced", |folder, copy| replace(folder, copy, &["state.db"])),
    ("write-ahead file replaced", |folder, copy| replace(folder, copy, &["state.db-wal"])),
    ("database deleted", |folder, _| fs::remove_file(folder.join("state.db")).unwrap()),
];

const OVERWRITES: [(&str, Mishap); 3] = [
    ("overwritten", overwrite),
    ("write-ahead file emptied", |folder, _| fs::write(folder.join("state.db-wal"), "").unwrap()),
    ("database garbled", |folder, _| fs::write(folder.join("state.db"), [7; 5000]).unwrap()),
];

/// Two stations that have been worked since a copy of their folder was made.
struct Running {
    home: TempDir,
    store: Store,
    busy: Walk,
    quiet: Walk,
}

impl Running {
    fn after(mishap: Mishap) -> Self {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join("state");
        let (store, _) = open(&folder).unwrap();
        let [mut busy, mut quiet] = ["busy", "quiet"].map(|name| Walk::new(&store, name, TIMERS));
        busy.steps(20);
        let copy = copy_of(&folder);
        busy.steps(300);
        store.flush().unwrap();
        quiet.steps(9);
        mishap(&folder, copy.path());
        Self { home, store, busy, quiet }
    }

    /// Whether a start after `kill -9` would find both stations as they are.
    fn would_survive(&self) -> bool {
        let copy = tempfile::tempdir().unwrap();
        for file in FILES {
            let _ = fs::copy(self.home.path().join("state").join(file), copy.path().join(file));
        }
        let Ok((store, stations)) = open(copy.path()) else { return false };
        [("busy", &self.busy), ("quiet", &self.quiet)].iter().all(|(name, walk)| {
            let last = |store: &Store| store.read(name, EntryKind::ALL, i64::MAX, 1).ok();
            last(&store).map(|it| it.entries) == last(&self.store).map(|it| it.entries)
                && stations.get(*name).is_some_and(|it| it.values() == walk.station.values())
        })
    }
}

#[test]
fn no_entry_goes_to_files_that_a_start_would_not_find() {
    for (name, mishap) in DISPLACEMENTS.into_iter().chain(OVERWRITES) {
        let mut running = Running::after(mishap);
        let Walk { journal, station, now, .. } = &mut running.busy;
        // The store is only that quick if this thread has been held up.
        let is_stored = journal.whole(EntryKind::Stop, station, *now).is_ok();
        assert!(!is_stored || running.would_survive(), "{name}");

        running.store.flush().unwrap();
        running.busy.steps(5);
        assert!(running.would_survive(), "{name}");
        assert_eq!(open(&running.home.path().join("state")).err(), Some(Error::InUse), "{name}");
        if DISPLACEMENTS.iter().any(|(each, _)| *each == name) {
            assert_eq!(running.store.read("busy", &[], 0, 0).unwrap().first_kept, 1, "{name}");
        }
    }
}

#[test]
fn a_store_that_is_idle_puts_itself_back() {
    let all = DISPLACEMENTS.into_iter().chain(OVERWRITES).map(|(_, it)| Running::after(it));
    for running in Vec::from_iter(all) {
        until(|| running.would_survive());
    }
}

#[test]
fn what_took_its_place_is_kept_but_not_without_end() {
    let running = Running::after(swap);
    let folder = running.home.path().join("state");
    running.store.flush().unwrap();
    let kept = copy_of(&folder.join("replaced-1"));
    let (older, _) = open(kept.path()).unwrap();
    assert_eq!(older.read("quiet", EntryKind::ALL, i64::MAX, 99).unwrap().entries.len(), 1);
    for _ in 0..5 {
        replace(&folder, copy_of(&folder.join("replaced-1")).path(), &["state.db"]);
        running.store.flush().unwrap();
    }
    assert!(folder.join("replaced-3").exists() && !folder.join("replaced-4").exists());
}

#[test]
fn a_folder_that_another_store_has_taken_is_left_alone() {
    let mut running = Running::after(|_, _| ());
    let (folder, theirs) = (running.home.path().join("state"), tempfile::tempdir().unwrap());
    let other = open(theirs.path()).unwrap();
    swap(&folder, theirs.path());
    assert_eq!(running.store.flush(), Err(Error::InUse));
    assert!(running.busy.step().is_err());
    drop(other);
    running.store.flush().unwrap();
}

#[test]
fn a_lock_file_that_is_deleted_is_locked_again() {
    let running = Running::after(|folder, _| fs::remove_file(folder.join("state.lock")).unwrap());
    let folder = running.home.path().join("state");
    running.store.flush().unwrap();
    assert_eq!(open(&folder).err(), Some(Error::InUse));
    assert!(!folder.join("replaced-1").exists());
}
