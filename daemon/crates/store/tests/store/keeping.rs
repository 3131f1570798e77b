use std::{fs, time::Duration};

use seinhuis_interlocking::VarId;
use seinhuis_store::{EntryKind, Error, Options, Store};

use crate::{TIMERS, Walk, copy_of, open, until};

fn small() -> Options {
    let mut options = Options::default();
    options.most_bytes = 200_000;
    options
}

#[test]
fn every_station_comes_back_as_it_was_and_no_timer_is_short() {
    let built_in = seinhuis_stations::STATIONS.iter().map(|station| station.file);
    for text in built_in.chain([TIMERS]) {
        let folder = tempfile::tempdir().unwrap();
        let (store, _) = open(folder.path()).unwrap();
        let mut walk = Walk::new(&store, "it", text);
        for _ in 0..if text == TIMERS { 40 } else { 2 } {
            walk.steps(if text == TIMERS { 7 } else { 200 });
            walk.whole(EntryKind::Stop);
            store.flush().unwrap();
            walk.steps(3);
            let back = open(copy_of(folder.path()).path()).unwrap().1.remove("it").unwrap();
            assert_eq!((back.values(), &*back.model().text.read()), (walk.station.values(), text));
            for var in VarId::all(back.model()) {
                let left = walk.station.deadline(var).map(|deadline| deadline - walk.now);
                assert!(back.deadline(var) >= left);
                assert!(back.deadline(var) <= left.map(|it| it + Duration::from_millis(2)));
            }
        }
    }
}

#[test]
fn what_is_written_reaches_the_disk_by_itself_and_then_nothing_more_is_done() {
    let folder = tempfile::tempdir().unwrap();
    let mut walk = Walk::new(&open(folder.path()).unwrap().0, "it", TIMERS);
    walk.steps(10);
    // The store writes this number after each sync.
    let lock = folder.path().join("state.lock");
    until(|| fs::read_to_string(&lock).unwrap().trim().parse() == Ok(walk.history.len()));
    until(|| {
        fs::write(&lock, "").unwrap();
        std::thread::sleep(Duration::from_millis(1200));
        fs::read(&lock).unwrap().is_empty()
    });
}

/// A power cut leaves any part of what had not been synced.
#[test]
fn a_power_cut_leaves_a_state_that_the_station_was_in() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = open(folder.path()).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    walk.steps(50);
    store.flush().unwrap();
    let (synced, on_disk) = (walk.history.len(), copy_of(folder.path()));
    walk.steps(200);
    let wal = fs::read(folder.path().join("state.db-wal")).unwrap();
    let mut reached = Vec::new();
    for round in 0..40 {
        let (copy, mut wal) = (copy_of(on_disk.path()), wal.clone());
        let at = walk.random.usize(..wal.len() - 512);
        if round % 2 == 0 {
            wal.truncate(at)
        } else {
            wal[at..at + 512].fill(0)
        }
        fs::write(copy.path().join("state.db-wal"), wal).unwrap();
        let (store, stations) = open(copy.path()).unwrap();
        let last =
            store.read("it", EntryKind::ALL, i64::MAX, 1).unwrap().entries[0].number as usize;
        assert!(last >= synced);
        assert_eq!(stations["it"].values(), walk.history[last - 1]);
        reached.push(last);
    }
    assert!(reached.iter().min() < reached.iter().max());
}

#[test]
fn the_longest_log_is_pruned_and_the_size_is_bounded() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), small()).unwrap();
    let mut quiet = Walk::new(&store, "quiet", TIMERS);
    quiet.steps(300);
    let mut busy = Walk::new(&store, "busy", TIMERS);
    for round in 0..20 {
        busy.steps(400);
        Walk::new(&store, "edited", &format!("{TIMERS}\n# {}", round.to_string().repeat(10_000)));
        store.flush().unwrap();
    }
    assert!(fs::metadata(folder.path().join("state.db")).unwrap().len() < 320_000);
    let first = |name| store.read(name, &[], 0, 0).unwrap().first_kept;
    let [quiet, busy_first, edited] = ["quiet", "busy", "edited"].map(first);
    assert!(quiet == 1 && busy_first > 5000 && edited > 10, "{quiet} {busy_first} {edited}");
    let stations = open(copy_of(folder.path()).path()).unwrap().1;
    assert_eq!(stations["busy"].values(), busy.station.values());
    assert!(stations["edited"].model().text.read().ends_with("1919"));
}

#[test]
fn daemons_that_live_only_a_moment_prune_too() {
    let folder = tempfile::tempdir().unwrap();
    for _ in 0..20 {
        Walk::new(&Store::open(folder.path(), small()).unwrap().0, "it", TIMERS).steps(300);
    }
}

#[test]
fn the_write_ahead_file_is_used_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut walk = Walk::new(&open(folder.path()).unwrap().0, "it", TIMERS);
    // SQLite counts in this part of the header how often it has started the file anew.
    let header = || fs::read(folder.path().join("state.db-wal")).unwrap()[12..20].to_vec();
    let first = header();
    walk.steps(1500);
    until(|| header() != first);
    drop(walk.journal);
    assert_eq!(open(folder.path()).unwrap().1["it"].values(), walk.station.values());
}

#[test]
fn a_failure_to_store_ends_with_a_gap() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), small()).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    let huge = format!("{TIMERS}\n# {}", "x".repeat(500_000));
    let huge = seinhuis_interlocking::Interlocking::new(crate::model(&huge), walk.now);
    assert_eq!(walk.journal.whole(EntryKind::Load, &huge, walk.now), Err(Error::Full));
    assert_eq!(walk.journal.trouble(), Some(&Error::Full));
    walk.steps(1);
    assert_eq!(walk.journal.trouble(), None);
    let log = store.read("it", EntryKind::ALL, i64::MAX, 9).unwrap().entries;
    assert_eq!((log.len(), log[1].kind), (3, EntryKind::Gap));
}

#[test]
fn a_folder_is_free_again_once_its_store_is_gone() {
    let folder = tempfile::tempdir().unwrap();
    let journal = open(folder.path()).unwrap().0.journal("it");
    assert_eq!(open(folder.path()).err(), Some(Error::InUse));
    drop(journal);
    assert!(open(folder.path()).is_ok());
}
