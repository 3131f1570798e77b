//! Storing what happens in one station.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{Interlocking, MoveId, Text};

use crate::{EntryKind, Error, Parts, Store, state, writer::Draft};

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
    /// Those that have yet to be stored.
    parts: Parts,
    since_whole: u32,
    trouble: Option<Error>,
}

impl Journal {
    pub(crate) fn new(store: Store, name: &str) -> Self {
        let following = Interlocking::new(Arc::default(), Duration::ZERO);
        let (name, parts) = (name.to_owned(), Parts::new());
        Self { store, name, following, parts, since_whole: 0, trouble: None }
    }

    /// Stores the whole state, as the outcome of something that is no input.
    pub fn whole(
        &mut self,
        kind: EntryKind,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        self.whole_by("", kind, station, now)
    }

    /// As [`whole`](Self::whole), with who made it.
    #[doc(hidden)]
    pub fn whole_by(
        &mut self,
        author: &str,
        kind: EntryKind,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        self.catch_up(now)?;
        self.append_whole(Draft::new(kind, author, now), station)
    }

    /// Stores an input that `station` has just handled.
    pub fn input(
        &mut self,
        id: MoveId,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        self.input_by("", id, station, now)
    }

    /// As [`input`](Self::input), with who made it.
    #[doc(hidden)]
    pub fn input_by(
        &mut self,
        author: &str,
        id: MoveId,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        let model = station.model();
        let draft = Draft::new(EntryKind::of(&model[id]), author, now);
        self.append_changes(Draft { line: model.move_name(id), ..draft }, station)
    }

    /// Stores a sentence about something that is no input to the interlocking.
    #[doc(hidden)]
    pub fn note(
        &mut self,
        author: &str,
        kind: EntryKind,
        text: &Text,
        station: &Interlocking,
        now: Duration,
    ) -> Result<(), Error> {
        let note = [&text.english, &text.dutch].map(|it| it.replace(char::is_control, " "));
        let draft = Draft { note: note.join("\n"), ..Draft::new(kind, author, now) };
        self.append_changes(draft, station)
    }

    /// Gives a part a new text, which is stored together with the next entry.
    #[doc(hidden)]
    pub fn set_part(&mut self, name: &str, text: String) {
        self.parts.insert(name.to_owned(), text);
    }

    /// Stores the new parts of these stations without an entry: all of them, or none.
    #[doc(hidden)]
    pub fn store_parts(journals: &mut [&mut Self], now: Duration) -> Result<(), Error> {
        journals.iter_mut().try_for_each(|journal| journal.catch_up(now))?;
        let Some(first) = journals.iter().find(|it| !it.parts.is_empty()) else { return Ok(()) };
        let store = first.store.clone();
        let mut stations: Vec<_> =
            journals.iter_mut().map(|it| (&*it.name, &mut it.parts)).collect();
        let outcome = store.0.writer().write_parts(&mut stations);
        journals.iter_mut().for_each(|journal| journal.take_outcome(&outcome));
        outcome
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
        self.append_whole(Draft::new(EntryKind::Gap, "daemon", now), &self.following.clone())
    }

    fn append_changes(&mut self, draft: Draft<'_>, station: &Interlocking) -> Result<(), Error> {
        self.catch_up(draft.now)?;
        let is_same_model = Arc::ptr_eq(station.model(), self.following.model());
        if self.since_whole + 1 >= WHOLE_EVERY || !is_same_model {
            return self.append_whole(draft, station);
        }
        let changed = state::differences(&self.following, station);
        self.append(Draft { state: state::write(station, &changed), ..draft })?;
        for var in changed {
            self.following.put(var, station.value(var), station.deadline(var));
        }
        self.since_whole += 1;
        Ok(())
    }

    fn append_whole(&mut self, draft: Draft<'_>, station: &Interlocking) -> Result<(), Error> {
        let state = state::write(station, &state::whole(station));
        self.append(Draft { state, text: Some(&station.model().text), ..draft })?;
        (self.following, self.since_whole) = (station.clone(), 0);
        Ok(())
    }

    fn append(&mut self, draft: Draft<'_>) -> Result<(), Error> {
        let outcome = self.store.0.writer().append(&self.name, draft, &mut self.parts);
        self.take_outcome(&outcome);
        outcome
    }

    fn take_outcome(&mut self, outcome: &Result<(), Error>) {
        self.store.0.wake(outcome.is_err());
        self.trouble = outcome.clone().err();
    }
}
