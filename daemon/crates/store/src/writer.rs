//! The one connection that writes.

use std::{
    collections::HashMap,
    time::{Duration, Instant, SystemTime},
};

use rusqlite::Connection;
use seinhuis_interlocking::FileText;

use crate::{
    Entry, EntryKind, Error, Options, Stations,
    database::{self, PAGE_BYTES},
    entry::row_id,
    folder::Folder,
    read::Log,
};

/// What the write-ahead file is cut back to, should it ever outgrow the keeper.
const MAX_WAL_BYTES: u64 = 16 << 20;

/// Where the log of a station ends.
struct Head {
    station: i64,
    last: i64,
    version: i64,
    /// The text of that version, which pruning never removes.
    text: FileText,
}

/// What an entry says, before it has a number.
pub(crate) struct Draft<'a> {
    pub(crate) kind: EntryKind,
    pub(crate) line: String,
    pub(crate) now: Duration,
    pub(crate) state: String,
    /// The text of the station, if `state` is the whole state.
    pub(crate) text: Option<&'a FileText>,
}

pub(crate) struct Writer {
    pub(crate) connection: Connection,
    heads: HashMap<String, Head>,
    /// The entries of all stations, those that have been pruned included.
    pub(crate) entries: i64,
    pub(crate) last_write: Instant,
    /// Why the keeper cannot get what is written onto the disk. Until it can, nothing is written.
    pub(crate) unsynced: Option<Error>,
}

impl Writer {
    /// Reads every station, and writes nothing to a database that was there.
    pub(crate) fn open(folder: &Folder, options: Options) -> Result<(Self, Stations), Error> {
        let connection = database::open(folder)?;
        let (mut heads, mut stations) = (HashMap::new(), Stations::new());
        for log in Log::all(&connection)? {
            let recorded = log.state()?;
            let (station, last, version) = (log.id, log.last, recorded.version);
            let text = recorded.station.model().text.clone();
            heads.insert(log.name.clone(), Head { station, last, version, text });
            stations.insert(log.name, recorded.into_station());
        }
        let entries: i64 = heads.values().map(|head| head.last).sum();
        let lost = folder.mark()? - entries;
        if lost > 0 {
            return Err(Error::Damaged(format!("its last {lost} entries are missing")));
        }
        connection.execute_batch(&format!(
            "PRAGMA max_page_count = {}; PRAGMA journal_size_limit = {MAX_WAL_BYTES};",
            2 * options.most_bytes / PAGE_BYTES
        ))?;
        let last_write = Instant::now();
        Ok((Self { connection, heads, entries, last_write, unsynced: None }, stations))
    }

    pub(crate) fn append(&mut self, name: &str, draft: Draft<'_>) -> Result<(), Error> {
        if let Some(error) = &self.unsynced {
            return Err(error.clone());
        }
        match self.heads.get_mut(name) {
            Some(head) if draft.text.is_none_or(|text| *text == head.text) => {
                insert(&self.connection, name, head, draft)?;
            }
            head => {
                let transaction = self.connection.transaction()?;
                let text = draft.text.expect("a journal begins with the whole state");
                let mut head = with_text(&transaction, name, head.as_deref(), text)?;
                insert(&transaction, name, &mut head, draft)?;
                transaction.commit()?;
                self.heads.insert(name.to_owned(), head);
            }
        }
        self.entries += 1;
        self.last_write = Instant::now();
        Ok(())
    }
}

/// Stores a new version of a station's text, and the station itself if it is new.
fn with_text(
    connection: &Connection,
    name: &str,
    head: Option<&Head>,
    text: &FileText,
) -> Result<Head, Error> {
    let (station, last) = match head {
        Some(head) => (head.station, head.last),
        None => (connection.prepare("INSERT INTO station (name) VALUES (?)")?.insert([name])?, 0),
    };
    let sql = "INSERT INTO version (station, checksum, text) VALUES (?, ?, ?)";
    let plain = text.read();
    let checksum = crc32fast::hash(plain.as_bytes());
    let version = connection.prepare(sql)?.insert((station, checksum, plain))?;
    Ok(Head { station, last, version, text: text.clone() })
}

fn insert(
    connection: &Connection,
    name: &str,
    head: &mut Head,
    draft: Draft<'_>,
) -> Result<(), Error> {
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let entry = Entry {
        number: head.last + 1,
        unix_ms: since_1970.as_millis() as i64,
        local_time: String::new(),
        kind: draft.kind,
        line: draft.line,
        clock_ms: draft.now.as_millis() as i64,
        version: draft.text.map(|_| head.version),
        state: draft.state,
    };
    connection.prepare_cached("INSERT INTO entry VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?.execute((
        row_id(head.station, entry.number),
        entry.unix_ms,
        entry.clock_ms,
        entry.kind.word(),
        &entry.line,
        entry.version,
        entry.checksum(name),
        &entry.state,
    ))?;
    head.last = entry.number;
    Ok(())
}
