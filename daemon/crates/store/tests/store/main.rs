//! The store against real files.

mod damage;
mod export;
mod keeping;
#[cfg(unix)]
mod moving;
mod parts;

use std::{
    fs,
    path::Path,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use seinhuis_interlocking::{Actor, Interlocking, Model, MoveId, Value};
use seinhuis_station::{input::Source, load};
use seinhuis_store::{EntryKind, Error, Journal, Options, Store};

/// Two timers that end together, and a third that the first starts.
const TIMERS: &str = "format = 1\nname = 'Timers'\nsection.s = {}
    post.T.lever = { 1 = {}, 2.works = 'signal A' }
    signal.A.proves = 'timer a expired'
    timer.a = { when = 'T lever 1 reversed', after = '2s' }
    timer.b = { when = 'T lever 1 reversed', after = '2s' }
    timer.c = { when = 'timer a expired and section s vacant', after = '150ms' }";

fn model(text: &str) -> Arc<Model> {
    load(&Source::new("test.toml", text)).model.unwrap()
}

fn open(folder: &Path) -> Result<(Store, seinhuis_store::Stations), Error> {
    Store::open(folder, Options::default())
}

fn copy_of(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

fn until(holds: impl Fn() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(30));
        thread::sleep(Duration::from_millis(10));
    }
}

/// A station that is worked at random, and stored as the daemon would.
struct Walk {
    station: Interlocking,
    journal: Journal,
    now: Duration,
    random: fastrand::Rng,
    /// The values after each entry.
    history: Vec<Vec<Value>>,
}

impl Walk {
    fn new(store: &Store, name: &str, text: &str) -> Self {
        let mut walk = Self {
            station: Interlocking::new(model(text), Duration::ZERO),
            journal: store.journal(name),
            now: Duration::ZERO,
            random: fastrand::Rng::with_seed(1967),
            history: Vec::new(),
        };
        walk.whole(EntryKind::Load);
        walk
    }

    fn whole(&mut self, kind: EntryKind) {
        self.journal.whole(kind, &self.station, self.now).unwrap();
        self.history.push(self.station.values().to_vec());
    }

    fn store(&mut self, id: MoveId) -> Result<(), Error> {
        self.journal.input(id, &self.station, self.now)?;
        self.history.push(self.station.values().to_vec());
        Ok(())
    }

    fn step(&mut self) -> Result<(), Error> {
        self.now += Duration::from_micros(self.random.u64(..900_000));
        while let Some(expiry) = self.station.handle_timeout(self.now) {
            self.store(expiry)?;
        }
        let (model, is_rare) = (Arc::clone(self.station.model()), self.random.u8(..20) == 0);
        let free = MoveId::all(&model).filter(|id| match model[*id].actor {
            Actor::Clock => false,
            Actor::Field | Actor::Reminder => is_rare && self.station.is_free(*id),
            _ => self.station.is_free(*id),
        });
        let Some(id) = self.random.choice(free.collect::<Vec<_>>()) else { return self.step() };
        self.station.handle_move(id, self.now).unwrap();
        self.store(id)
    }

    fn steps(&mut self, count: usize) {
        (0..count).for_each(|_| self.step().unwrap());
    }
}
