//! The store, as the runtime's storage.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use seinhuis_interlocking::{Interlocking, Text};
use seinhuis_runtime::{Author, Entry, Milestone, NoteKind, Storage, Stored};
use seinhuis_store::{EntryKind, Error, Journal, Stations, Store};

/// The stations that opening a store has given, each with its parts.
pub(super) fn stored(store: &Store, stations: Stations) -> BTreeMap<String, Stored> {
    let mut parts = store.parts();
    let with_parts = |(name, interlocking)| {
        let stored = Stored { interlocking, parts: parts.remove(&name).unwrap_or_default() };
        (name, stored)
    };
    stations.into_iter().map(with_parts).collect()
}

pub(super) struct Journals {
    store: Store,
    by_station: HashMap<String, Journal>,
}

impl Journals {
    pub(super) fn new(store: Store) -> Self {
        Self { store, by_station: HashMap::new() }
    }

    pub(super) fn forget(&mut self, station: &str) {
        self.by_station.remove(station);
    }

    fn journal(&mut self, station: &str) -> &mut Journal {
        // `entry` would copy the name for every move.
        if !self.by_station.contains_key(station) {
            self.by_station.insert(station.to_owned(), self.store.journal(station));
        }
        self.by_station.get_mut(station).expect("it is there now")
    }
}

fn cause(error: Error) -> Text {
    let dutch =
        if error == Error::Full { "de schijf is vol".to_owned() } else { error.to_string() };
    Text::new(error.to_string(), dutch)
}

impl Storage for Journals {
    fn set_part(&mut self, station: &str, part: &'static str, text: String) {
        self.journal(station).set_part(part, text);
    }

    fn append(
        &mut self,
        station: &str,
        entry: Entry<'_>,
        author: &Author,
        interlocking: &Interlocking,
        now: Duration,
    ) -> Result<(), Text> {
        let (journal, author) = (self.journal(station), author.as_str());
        let outcome = match entry {
            Entry::Input(id) => journal.input_by(author, id, interlocking, now),
            Entry::Milestone(milestone) => {
                let kind = match milestone {
                    Milestone::Load => EntryKind::Load,
                    Milestone::Restart => EntryKind::Restart,
                    Milestone::Reset => EntryKind::Reset,
                    Milestone::Stop => EntryKind::Stop,
                };
                journal.whole_by(author, kind, interlocking, now)
            }
            Entry::Note(kind, text) => {
                let kind = match kind {
                    NoteKind::Order => EntryKind::Order,
                    NoteKind::Incident => EntryKind::Incident,
                    NoteKind::Alarm => EntryKind::Alarm,
                    NoteKind::Handover => EntryKind::Handover,
                };
                journal.note(author, kind, text, interlocking, now)
            }
        };
        outcome.map_err(cause)
    }

    fn flush(&mut self, stations: &[&str], now: Duration) -> Result<(), Text> {
        // Taken out, since a map lends only one of its values at a time.
        let taken = stations.iter().filter_map(|name| self.by_station.remove_entry(*name));
        let mut taken: Vec<(String, Journal)> = taken.collect();
        let mut journals: Vec<&mut Journal> = taken.iter_mut().map(|(_, it)| it).collect();
        let outcome = Journal::store_parts(&mut journals, now);
        self.by_station.extend(taken);
        outcome.map_err(cause)
    }

    fn last_state(&mut self, station: &str) -> &Interlocking {
        self.journal(station).following()
    }

    fn skip(&mut self, station: &str, interlocking: &Interlocking) {
        self.journal(station).skip(interlocking);
    }
}
