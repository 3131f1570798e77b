use std::time::Duration;

use seinhuis_interlocking::{Interlocking, Language, Value};
use seinhuis_station::{
    drill::{Runner, split},
    input::{Diagnostics, Source},
};
use seinhuis_store::{EntryKind, Error, Options, Store};

use crate::{TIMERS, Walk, model, open};

/// Runs the exported drills, and gives their titles without the time, and the last state.
fn replay(store: &Store, first: i64, last: i64) -> (Vec<String>, Vec<Value>) {
    let files = store.export("it", first, last).unwrap();
    let text = |name: &str| &files.iter().find(|file| file.0 == name).unwrap().1;
    let (source, mut faults) = (Source::new("it.drill", text("it.drill")), Diagnostics::default());
    let (mut titles, mut values) = (Vec::new(), Vec::new());
    for drill in split(&source, &mut faults) {
        let station = model(text(&format!("{}.toml", drill.station.text)));
        let mut runner = Runner::new(station, Language::English);
        runner.run(&drill).unwrap();
        let (start, why) = drill.title.text.rsplit_once(": ").unwrap();
        titles.push(format!("{}: {why}", start.split_once(',').unwrap().0));
        values = runner.station.values().to_vec();
    }
    assert!(!faults.has_errors());
    (titles, values)
}

#[test]
fn an_evening_with_timers_field_events_and_restarts_is_one_drill() {
    let built_in = seinhuis_stations::STATIONS.iter().map(|station| station.file);
    for text in built_in.chain([TIMERS]) {
        let folder = tempfile::tempdir().unwrap();
        let mut walk = Walk::new(&open(folder.path()).unwrap().0, "it", text);
        let mut store = None;
        for _ in 0..3 {
            walk.steps(150);
            let Walk { history, random, journal, .. } = walk;
            drop((journal, store.take()));
            let (opened, mut stations) = open(folder.path()).unwrap();
            let (mut station, now) = (stations.remove("it").unwrap(), Duration::ZERO);
            station.restart(now);
            walk = Walk { station, journal: opened.journal("it"), now, random, history };
            walk.whole(EntryKind::Restart);
            store = Some(opened);
        }
        let (titles, values) = replay(&store.unwrap(), 0, i64::MAX);
        assert_eq!(titles, ["After entry 1: the station file was loaded"]);
        assert_eq!(values, walk.station.values());
    }
}

#[test]
fn any_part_can_be_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = open(folder.path()).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    walk.steps(500);
    for first in (3..450).step_by(17) {
        let (titles, values) = replay(&store, first, first + 30);
        let title = format!("After entry {}: what came before was not asked for", first - 1);
        assert_eq!((titles, &values), (vec![title], &walk.history[first as usize + 29]));
    }
    assert!(matches!(store.export("it", 9000, 9001), Err(Error::NotFound(_))));
}

#[test]
fn a_pruned_beginning_an_edit_and_a_reset_each_start_a_drill() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    options.most_bytes = 100_000;
    let (store, _) = Store::open(folder.path(), options).unwrap();
    let mut walk = Walk::new(&store, "it", TIMERS);
    for _ in 0..5 {
        walk.steps(300);
        store.flush().unwrap();
    }
    let edited = model(&TIMERS.replace("2s", "3s"));
    walk.station = walk.station.carried_to(edited.clone(), walk.now, Language::English).unwrap();
    walk.whole(EntryKind::Load);
    walk.steps(20);
    walk.station = Interlocking::new(edited, walk.now);
    walk.whole(EntryKind::Reset);
    // Longer than one `wait` can be.
    walk.now += Duration::from_secs(20 * 24 * 3600);
    walk.steps(20);

    let (titles, values) = replay(&store, 0, i64::MAX);
    let whys: Vec<&str> = titles.iter().map(|title| title.split_once(": ").unwrap().1).collect();
    let expected = [
        "what came before has been pruned",
        "the station file was loaded",
        "the station was reset",
    ];
    assert_eq!((whys, &*values), (expected.to_vec(), walk.station.values()));
}
