//! Values as text, by name: a line `t lever 10 position reversed` for each. A running timer adds
//! its deadline by the daemon's clock: `timer t position running@120500`.

use std::{collections::HashMap, fmt::Write, sync::Arc, time::Duration};

use seinhuis_interlocking::{Interlocking, Language, Model, Value, VarId};

use crate::{Entry, Error};

/// The variables whose value or deadline differs between two states of one model.
pub(crate) fn differences(old: &Interlocking, new: &Interlocking) -> Vec<VarId> {
    // Few values change, and a run is compared at once if the comparison does not stop early.
    const RUN: usize = 64;
    let runs = old.values().chunks(RUN).zip(new.values().chunks(RUN)).enumerate();
    let differing = runs.filter(|(_, (old, new))| {
        old.iter().zip(*new).fold(false, |differs, (old, new)| differs | (old != new))
    });
    let changed = differing.flat_map(|(run, (old, new))| {
        (0..old.len()).filter(|at| old[*at] != new[*at]).map(move |at| VarId::new(run * RUN + at))
    });
    let timers = new.model().timers.iter().map(|timer| timer.var);
    let restarted = timers
        .filter(|it| old.value(*it) == new.value(*it) && old.deadline(*it) != new.deadline(*it));
    changed.chain(restarted).collect()
}

/// The variables that a station in its normal state has to be given.
pub(crate) fn whole(station: &Interlocking) -> Vec<VarId> {
    let model = station.model();
    let counts = |it: &VarId| station.value(*it) != model[*it].normal;
    VarId::all(model).filter(|var| counts(var) || station.deadline(*var).is_some()).collect()
}

pub(crate) fn write(station: &Interlocking, vars: &[VarId]) -> String {
    let mut text = String::with_capacity(48 * vars.len());
    for var in vars {
        let value = station.value(*var).word(Language::English);
        text.extend([&station.model().var_key(*var), " ", value]);
        if let Some(deadline) = station.deadline(*var) {
            // Rounded up, as the time of an entry is rounded down: a timer never runs short.
            let _ = write!(text, "@{}", deadline.as_nanos().div_ceil(1_000_000));
        }
        text.push('\n');
    }
    text
}

/// The state of a station as its entries give it, one after the other.
pub(crate) struct Recorded {
    pub(crate) version: i64,
    pub(crate) station: Interlocking,
    /// The daemon's clock at the last entry.
    pub(crate) clock: Duration,
    vars: HashMap<String, VarId>,
}

impl Recorded {
    pub(crate) fn new(version: i64, model: Arc<Model>) -> Self {
        let vars = VarId::all(&model).map(|var| (model.var_key(var), var)).collect();
        let clock = Duration::ZERO;
        Self { version, station: Interlocking::new(model, clock), clock, vars }
    }

    pub(crate) fn apply(&mut self, entry: &Entry, name: &str) -> Result<(), Error> {
        let model = Arc::clone(self.station.model());
        self.clock = Duration::from_millis(entry.clock_ms.unsigned_abs());
        if entry.version.is_some() {
            self.station = Interlocking::new(Arc::clone(&model), self.clock);
        }
        for line in entry.state.lines() {
            let (var, value, deadline) = self.read(&model, line).ok_or_else(|| {
                Error::Damaged(format!("station {name} has no place for the stored `{line}`"))
            })?;
            self.station.put(var, value, deadline);
        }
        Ok(())
    }

    fn read(&self, model: &Model, line: &str) -> Option<(VarId, Value, Option<Duration>)> {
        let (key, word) = line.rsplit_once(' ')?;
        let (word, deadline) = match word.split_once('@') {
            Some((word, deadline)) => (word, Some(Duration::from_millis(deadline.parse().ok()?))),
            None => (word, None),
        };
        let var = *self.vars.get(key)?;
        let value = model[var].domain.iter().find(|it| it.word(Language::English) == word)?;
        Some((var, value, deadline))
    }

    /// The time that a running timer had left at the last entry.
    pub(crate) fn left(&self, var: VarId) -> Option<Duration> {
        self.station.deadline(var).map(|deadline| deadline.saturating_sub(self.clock))
    }

    /// The station on a clock that starts at zero. Time without a daemon does not count, because
    /// nothing trustworthy measures it: a Raspberry Pi does not know the time when it starts.
    pub(crate) fn into_station(self) -> Interlocking {
        let mut station = self.station.clone();
        for timer in &self.station.model().timers {
            station.put(timer.var, station.value(timer.var), self.left(timer.var));
        }
        station
    }
}
