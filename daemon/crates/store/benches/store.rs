//! What storing adds to a move and to a start: `cargo bench -p seinhuis-store`.
//!
//! The yardstick, in the same run and folder, is one bare write of the same number of bytes. Set
//! `TMPDIR` to try another disk.

use std::{
    fs::File,
    io::Write,
    sync::Arc,
    time::{Duration, Instant},
};

use seinhuis_interlocking::{Actor, Interlocking, Model, MoveId};
use seinhuis_station::{input::Source, load};
use seinhuis_stations::STATIONS;
use seinhuis_store::{EntryKind, Options, Store};

const MOVES: usize = 50_000;
/// The pace of one client that waits for each answer; the store syncs and prunes meanwhile.
const PACE: Duration = Duration::from_micros(100);
/// A page, with its header in the write-ahead file.
const FRAME: [u8; 1048] = [1; 1048];

fn main() {
    let models: Vec<Arc<Model>> =
        STATIONS.iter().map(|it| load(&Source::new(it.name, it.file)).model.unwrap()).collect();
    println!("stations  database   storing a move, µs (times a bare write)       opening");
    println!("                     median        99th percentile   longest");
    for (stations, mebibytes) in [(5, 64), (400, 64), (5, 2)] {
        measure(&models, stations, mebibytes);
    }
}

fn measure(models: &[Arc<Model>], count: usize, mebibytes: u64) {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    options.most_bytes = mebibytes << 20;
    let (store, _) = Store::open(folder.path(), options).unwrap();
    let mut bare = File::create(folder.path().join("bare")).unwrap();
    let mut stations = Vec::new();
    for (index, model) in models.iter().cycle().take(count).enumerate() {
        let station = Interlocking::new(Arc::clone(model), Duration::ZERO);
        let mut journal = store.journal(&format!("station-{index}"));
        journal.whole(EntryKind::Load, &station, Duration::ZERO).unwrap();
        stations.push((station, journal));
    }

    let (mut random, started) = (fastrand::Rng::with_seed(1967), Instant::now());
    let (mut stored, mut written) = (Vec::new(), Vec::new());
    while stored.len() < MOVES {
        let (station, journal) = &mut stations[random.usize(..count)];
        let id = MoveId::new(random.usize(..station.model().moves.len()));
        let (turn, now) = (Instant::now(), started.elapsed());
        if station.model()[id].actor != Actor::Signalman || station.handle_move(id, now).is_err() {
            continue;
        }
        stored.push(timed(|| journal.input(id, station, now).unwrap()));
        written.push(timed(|| bare.write_all(&FRAME).unwrap()));
        while turn.elapsed() < PACE {}
    }
    drop((stations, store));
    let opening = timed(|| drop(Store::open(folder.path(), options).unwrap())) / 1000.0;

    let [median, rare] = [0.5, 0.99].map(|share| {
        let time = quantile(&mut stored, share);
        format!("{time:.1} ({:.1})", time / quantile(&mut written, share))
    });
    let (longest, size) = (quantile(&mut stored, 1.0), format!("{mebibytes} MiB"));
    println!("{count:<9} {size:10} {median:13} {rare:17} {longest:<13.0} {opening:.1} ms");
}

/// In microseconds.
fn timed(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e6
}

fn quantile(times: &mut [f64], share: f64) -> f64 {
    times.sort_by(f64::total_cmp);
    times[((times.len() - 1) as f64 * share) as usize]
}
