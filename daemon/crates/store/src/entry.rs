//! One row of the log.

use seinhuis_interlocking::{Actor, Move, Text, Verb};

use crate::Error;

/// What sort of thing an entry records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryKind {
    /// A move by a signalman, a neighbour or a train on a simulated section.
    Move,
    /// A move that broke a seal.
    Unseal,
    /// A claim, a report or a loss in the field.
    Field,
    /// A timer ran out.
    Timer,
    /// A version of the station file began to run.
    Load,
    /// The daemon was stopped in good order.
    Stop,
    /// The daemon started, and took up the stored state.
    Restart,
    /// The station was put in its normal state.
    Reset,
    /// Storing works again, and this is the state that has come about since it failed.
    Gap,
    /// An order for a train, a neighbour, the pace or the automatic posts.
    Order,
    /// Something went wrong with a train.
    Incident,
    /// An alarm began or ended, or a link went down or came back.
    Alarm,
    /// A post was handed to the daemon or taken back, or a train passed to a joined station.
    Handover,
}

impl EntryKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Move,
        Self::Unseal,
        Self::Field,
        Self::Timer,
        Self::Load,
        Self::Stop,
        Self::Restart,
        Self::Reset,
        Self::Gap,
        Self::Order,
        Self::Incident,
        Self::Alarm,
        Self::Handover,
    ];

    /// Its name in the database. It never changes.
    pub fn word(self) -> &'static str {
        match self {
            Self::Move => "move",
            Self::Unseal => "unseal",
            Self::Field => "field",
            Self::Timer => "timer",
            Self::Load => "load",
            Self::Stop => "stop",
            Self::Restart => "restart",
            Self::Reset => "reset",
            Self::Gap => "gap",
            Self::Order => "order",
            Self::Incident => "incident",
            Self::Alarm => "alarm",
            Self::Handover => "handover",
        }
    }

    pub(crate) fn of(input: &Move) -> Self {
        match (input.actor, input.verb) {
            (Actor::Field, _) => Self::Field,
            (Actor::Clock, _) => Self::Timer,
            (_, Verb::Unseal) => Self::Unseal,
            _ => Self::Move,
        }
    }
}

/// One thing that happened in a station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Counts the station's entries from 1.
    pub number: i64,
    /// When, in milliseconds since 1970.
    pub unix_ms: i64,
    /// The same in this machine's time zone.
    pub local_time: String,
    /// What sort of thing it was.
    pub kind: EntryKind,
    /// For an input, its drill line.
    pub line: String,
    /// Who made it, such as `token anna`. Empty in an entry from format 1.
    pub author: String,
    /// A sentence in English, a line feed, and the sentence in Dutch.
    pub(crate) note: String,
    /// The time since the daemon started. Unlike the time of day, it never jumps.
    pub(crate) clock_ms: i64,
    /// The station's text, if `state` is all that is not normal, rather than what changed.
    pub(crate) version: Option<i64>,
    pub(crate) state: String,
}

const NUMBER_BITS: u32 = 40;
pub(crate) const LAST_NUMBER: i64 = (1 << NUMBER_BITS) - 1;

/// The id of the row with this entry of this station.
pub(crate) fn row_id(station: i64, number: i64) -> i64 {
    (station << NUMBER_BITS) + number.clamp(0, LAST_NUMBER)
}

impl Entry {
    pub(crate) const COLUMNS: &str = "id, unix_ms, datetime(unix_ms / 1000, 'unixepoch', \
        'localtime'), kind, move, clock_ms, version, state, checksum, author, note";

    /// For an order, an incident, an alarm or a hand-over: what happened.
    pub fn text(&self) -> Option<Text> {
        self.note.split_once('\n').map(|(english, dutch)| Text::new(english, dutch))
    }

    /// Reads a row that has [`Self::COLUMNS`].
    pub(crate) fn from_row(row: &rusqlite::Row<'_>, station: &str) -> Result<Self, Error> {
        let (number, word) = (row.get::<_, i64>(0)? & LAST_NUMBER, row.get::<_, String>(3)?);
        let damaged = || Error::Damaged(format!("entry {number} of {station} is garbled"));
        let entry = Self {
            number,
            unix_ms: row.get(1)?,
            local_time: row.get::<_, Option<String>>(2)?.unwrap_or_default(),
            kind: *EntryKind::ALL.iter().find(|it| it.word() == word).ok_or_else(damaged)?,
            line: row.get(4)?,
            clock_ms: row.get(5)?,
            version: row.get(6)?,
            state: row.get(7)?,
            author: row.get(9)?,
            note: row.get(10)?,
        };
        if row.get::<_, i64>(8)? == entry.checksum(station) { Ok(entry) } else { Err(damaged()) }
    }

    /// SQLite checks its own structure, but not what is in a row.
    pub(crate) fn checksum(&self, station: &str) -> i64 {
        let mut hasher = crc32fast::Hasher::new();
        for number in [self.number, self.unix_ms, self.clock_ms, self.version.unwrap_or(0)] {
            hasher.update(&number.to_le_bytes());
        }
        for text in [station, self.kind.word(), &self.line, &self.state] {
            hasher.update(text.as_bytes());
            hasher.update(&[0]);
        }
        // Entries of format 1 have neither, and keep their checksum.
        for text in [&self.author, &self.note].into_iter().filter(|text| !text.is_empty()) {
            hasher.update(text.as_bytes());
            hasher.update(&[0]);
        }
        hasher.finalize().into()
    }
}
