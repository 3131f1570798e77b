//! What the runtime needs of a disk.

use std::{collections::BTreeMap, time::Duration};

use seinhuis_interlocking::{Interlocking, MoveId, Text};

use crate::Author;

/// Keeps the log and the state of stations. What a method has accepted survives the end of the
/// process. An error is the cause, as the end of a sentence: "the disk is full".
pub trait Storage {
    /// Gives a part of a station a new text. It is stored together with whatever is stored next.
    fn set_part(&mut self, station: &str, part: &'static str, text: String);

    /// Stores an entry, with the interlocking as it is after it and the new parts.
    fn append(
        &mut self,
        station: &str,
        entry: Entry<'_>,
        author: &Author,
        interlocking: &Interlocking,
        now: Duration,
    ) -> Result<(), Text>;

    /// Stores the new parts of these stations, all or none, and whatever they have skipped.
    fn flush(&mut self, stations: &[&str], now: Duration) -> Result<(), Text>;

    /// The interlocking as it was last stored or skipped.
    fn last_state(&mut self, station: &str) -> &Interlocking;

    /// The station goes on from this state, although it could not be stored.
    fn skip(&mut self, station: &str, interlocking: &Interlocking);
}

/// What an entry of the log records.
#[derive(Clone, Copy, Debug)]
pub enum Entry<'a> {
    /// An input to the interlocking.
    Input(MoveId),
    /// Something after which the whole state is stored.
    Milestone(Milestone),
    /// Something that is told in a sentence.
    Note(NoteKind, &'a Text),
}

/// Something that happens to a station as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Milestone {
    /// A version of its file began to run.
    Load,
    /// It went on from its stored state.
    Restart,
    /// It was put in its normal state.
    Reset,
    /// The daemon was stopped in good order.
    Stop,
}

/// What a note is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    /// An order for a train, a neighbour, the pace or the automatic posts.
    Order,
    /// Something went wrong with a train.
    Incident,
    /// An alarm began or ended, or a link went down or came back.
    Alarm,
    /// A post was handed over or taken back, or a train passed to a joined station.
    Handover,
}

/// A station as it was last stored.
#[derive(Clone)]
pub struct Stored {
    /// Its clock starts at zero, and each timer has the time that it had left.
    pub interlocking: Interlocking,
    /// The last text of each part, by name. State of format 1 has none.
    pub parts: BTreeMap<String, String>,
}
