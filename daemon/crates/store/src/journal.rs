//! Storing what happens in one station.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{Interlocking, MoveId};

use crate::{EntryKind, Error, Store, state, writer::Draft};

/// At least one entry in this many has the whole state. Opening reads back that far, and pruning
/// cuts there.
const WHOLE_EVERY: u32 = 256;

/// Stores what happens in one station.
///
/// When an input cannot be stored, the caller either goes back to the state that it was
/// [`following`](Self::following), or goes on and says so with [`skip`](Self::skip). The first
/// entry that can be stored again is then a [`Gap`](EntryKind::Gap) with the whole state.
pub struct Journal {
    store: Store,
    name: String,
    /// The state before the next input.
    following: Interlocking,
    since_whole: u32,
    trouble: Option<Error>,
}

impl Journal {
    pub(crate) fn new(store: Store, name: &str) -> Self {
        let following = Interlocking::new(Arc::default(), Duration::ZERO);
        Self { store, name: name.to_owned(), following, since_whole: 0, trouble: None }
    }

    /// Stores the whole state, as the outcome of something that is no input.
    pub fn whole(
        &mut self,
        kind: EntryKind,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        self.catch_up(now)?;
        self.append_whole(kind, String::new(), station, now)
    }

    /// Stores an input that `station` has just handled.
    pub fn input(
        &mut self,
        id: MoveId,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        self.catch_up(now)?;
        let model = station.model();
        let (kind, line) = (EntryKind::of(&model[id]), model.move_name(id));
        if self.since_whole + 1 >= WHOLE_EVERY || !Arc::ptr_eq(model, self.following.model()) {
            return self.append_whole(kind, line, station, now);
        }
        let changed = state::differences(&self.following, station);
        self.append(Draft { kind, line, now, state: state::write(station, &changed), text: None })?;
        for var in changed {
            self.following.put(var, station.value(var), station.deadline(var));
        }
        self.since_whole += 1;
        Ok(())
    }

    /// The state before the input that could not be stored.
    pub fn following(&self) -> &Interlocking {
        &self.following
    }

    /// Goes on from this state, although it could not be stored.
    pub fn skip(&mut self, station: &Interlocking) {
        self.following = station.clone();
    }

    /// Why the last entry could not be stored.
    pub fn trouble(&self) -> Option<&Error> {
        self.trouble.as_ref()
    }

    /// Tries to end the trouble, if there is any.
    pub fn catch_up(&mut self, now: Duration) -> Result<(), Error> {
        if self.trouble.is_none() {
            return Ok(());
        }
        self.append_whole(EntryKind::Gap, String::new(), &self.following.clone(), now)
    }

    fn append_whole(
        &mut self,
        kind: EntryKind,
        line: String,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        let state = state::write(station, &state::whole(station));
        self.append(Draft { kind, line, now, state, text: Some(&station.model().text) })?;
        (self.following, self.since_whole) = (station.clone(), 0);
        Ok(())
    }

    fn append(&mut self, draft: Draft<'_>) -> Result<(), Error> {
        let outcome = self.store.0.writer().append(&self.name, draft);
        self.store.0.wake(outcome.is_err());
        self.trouble = outcome.clone().err();
        outcome
    }
}
