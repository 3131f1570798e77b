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
    parts::{self, Parts},
    read::Log,
    stamps::Stamps,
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
    /// The entries that make up the state: the last whole one, and those after it.
    recent: Vec<Entry>,
    parts: Parts,
}

impl Head {
    /// Takes note of what has been written.
    fn advance(&mut self, entry: Entry, parts: &mut Parts) {
        self.last = entry.number;
        if entry.version.is_some() {
            self.recent.clear();
        }
        self.recent.push(entry);
        self.parts.append(parts);
    }
}

/// What an entry says, before it has a number.
pub(crate) struct Draft<'a> {
    pub(crate) kind: EntryKind,
    pub(crate) line: String,
    pub(crate) author: String,
    pub(crate) note: String,
    pub(crate) now: Duration,
    pub(crate) state: String,
    /// The text of the station, if `state` is the whole state.
    pub(crate) text: Option<&'a FileText>,
}

impl Draft<'_> {
    pub(crate) fn new(kind: EntryKind, author: &str, now: Duration) -> Self {
        let [line, note, state] = [const { String::new() }; 3];
        Self { kind, line, author: author.to_owned(), note, now, state, text: None }
    }
}

pub(crate) struct Writer {
    pub(crate) connection: Connection,
    pub(crate) stamps: Stamps,
    heads: HashMap<String, Head>,
    /// The entries of all stations, those that have been pruned included.
    pub(crate) entries: i64,
    pub(crate) last_write: Instant,
    /// Why the keeper cannot get what is written onto the disk. Until it can, nothing is written.
    pub(crate) unsynced: Option<Error>,
}

impl Writer {
    /// Reads every station, and migrates the database only if that has succeeded.
    pub(crate) fn open(folder: &Folder, options: Options) -> Result<(Self, Stations), Error> {
        let connection = database::open(folder)?;
        let migration = connection.unchecked_transaction()?;
        database::migrate(&connection)?;
        let mut parts = parts::read(&connection)?;
        let (mut heads, mut stations) = (HashMap::new(), Stations::new());
        for log in Log::all(&connection)? {
            let recorded = log.state()?;
            let (station, last, version) = (log.id, log.last, recorded.version);
            let text = recorded.station.model().text.clone();
            let (recent, parts) = (recent(&log)?, parts.remove(&station).unwrap_or_default());
            heads.insert(log.name.clone(), Head { station, last, version, text, recent, parts });
            stations.insert(log.name, recorded.into_station());
        }
        let entries: i64 = heads.values().map(|head| head.last).sum();
        let lost = folder.mark()? - entries;
        if lost > 0 {
            return Err(Error::Damaged(format!("its last {lost} entries are missing")));
        }
        migration.commit()?;
        set_limits(&connection, options)?;
        let (stamps, last_write) = (Stamps::take(folder)?, Instant::now());
        Ok((Self { connection, stamps, heads, entries, last_write, unsynced: None }, stations))
    }

    /// Goes on in a database that has all that this one has written.
    pub(crate) fn connect_anew(&mut self, folder: &Folder, options: Options) -> Result<(), Error> {
        self.connection = database::open(folder)?;
        set_limits(&self.connection, options)?;
        (self.stamps, self.unsynced) = (Stamps::take(folder)?, None);
        Ok(())
    }

    /// Whether each of these logs ends as it was written, and none is missing.
    pub(crate) fn agrees_with(&self, logs: &[Log<'_>]) -> Result<bool, Error> {
        for log in logs {
            let checksum = |entry: &Entry| entry.checksum(&log.name);
            let Some(head) = self.heads.get(&log.name) else { return Ok(false) };
            if !recent(log)?.iter().map(checksum).eq(head.recent.iter().map(checksum)) {
                return Ok(false);
            }
        }
        Ok(logs.len() == self.heads.len())
    }

    /// The parts of each station, as they have been written.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (&String, &Parts)> {
        self.heads.iter().map(|(name, head)| (name, &head.parts))
    }

    /// Whether a database has just those.
    pub(crate) fn has_parts_of(&self, connection: &Connection) -> Result<bool, Error> {
        let found = parts::read(connection)?;
        let is_same =
            |head: &Head| found.get(&head.station).unwrap_or(&Parts::new()) == &head.parts;
        Ok(self.heads.values().all(is_same))
    }

    /// Gives an empty database the state of each station, from memory.
    pub(crate) fn write_recent_to(&self, connection: &Connection) -> Result<(), Error> {
        connection.execute_batch("BEGIN")?;
        for (name, head) in &self.heads {
            connection.execute("INSERT INTO station VALUES (?, ?)", (head.station, name))?;
            insert_text(connection, Some(head.version), head.station, &head.text)?;
            parts::write(connection, head.station, &head.parts)?;
            for entry in &head.recent {
                insert_row(connection, name, head.station, entry)?;
            }
        }
        Ok(connection.execute_batch("COMMIT")?)
    }

    /// For the keeper's own writes, which may change either file.
    pub(crate) fn change<T>(
        &mut self,
        write: impl FnOnce(&mut Connection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.stamps.check()?;
        let outcome = write(&mut self.connection);
        self.stamps.database.written();
        self.stamps.wal.written();
        outcome
    }

    /// Writes the entry and the parts together, or not at all. Parts that are written are taken.
    pub(crate) fn append(
        &mut self,
        name: &str,
        draft: Draft<'_>,
        parts: &mut Parts,
    ) -> Result<(), Error> {
        self.guarded(|writer| writer.write(name, draft, parts))
    }

    /// Writes parts without an entry, those of all these stations or of none.
    pub(crate) fn write_parts(&mut self, stations: &mut [(&str, &mut Parts)]) -> Result<(), Error> {
        self.guarded(|Self { connection, heads, .. }| {
            let transaction = connection.transaction()?;
            for (name, parts) in stations.iter() {
                let no_log = || Error::NotFound(format!("there is no log of a station `{name}`"));
                parts::write(&transaction, heads.get(*name).ok_or_else(no_log)?.station, parts)?;
            }
            transaction.commit()?;
            for (name, parts) in stations {
                heads.get_mut(*name).into_iter().for_each(|head| head.parts.append(parts));
            }
            Ok(())
        })
    }

    /// Writes, unless that would not reach the files in the state folder.
    fn guarded(&mut self, write: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        if let Some(error) = &self.unsynced {
            return Err(error.clone());
        }
        // Windows lets nobody delete or replace an open file, and asking is slow there.
        if cfg!(unix) {
            self.stamps.check()?;
        }
        let outcome = write(self);
        if cfg!(unix) {
            self.stamps.wal.written();
        }
        outcome.inspect(|()| self.last_write = Instant::now())
    }

    fn write(&mut self, name: &str, draft: Draft<'_>, parts: &mut Parts) -> Result<(), Error> {
        match self.heads.get_mut(name) {
            Some(head) if draft.text.is_none_or(|text| *text == head.text) => {
                let transaction =
                    (!parts.is_empty()).then(|| self.connection.unchecked_transaction());
                let transaction = transaction.transpose()?;
                let entry = insert(&self.connection, name, head, draft)?;
                if let Some(transaction) = transaction {
                    parts::write(&transaction, head.station, parts)?;
                    transaction.commit()?;
                }
                head.advance(entry, parts);
            }
            head => {
                let transaction = self.connection.transaction()?;
                let text = draft.text.expect("a journal begins with the whole state");
                let mut head = with_text(&transaction, name, head.as_deref(), text)?;
                let entry = insert(&transaction, name, &head, draft)?;
                parts::write(&transaction, head.station, parts)?;
                transaction.commit()?;
                head.advance(entry, parts);
                self.heads.insert(name.to_owned(), head);
            }
        }
        self.entries += 1;
        Ok(())
    }
}

fn set_limits(connection: &Connection, options: Options) -> Result<(), Error> {
    Ok(connection.execute_batch(&format!(
        "PRAGMA max_page_count = {}; PRAGMA journal_size_limit = {MAX_WAL_BYTES};",
        2 * options.most_bytes / PAGE_BYTES
    ))?)
}

fn recent(log: &Log<'_>) -> Result<Vec<Entry>, Error> {
    let mut entries = Vec::new();
    log.for_each(log.last, log.last, |entry| {
        entries.push(entry);
        Ok(())
    })?;
    Ok(entries)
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
    let version = insert_text(connection, None, station, text)?;
    let parts = head.map(|head| head.parts.clone()).unwrap_or_default();
    Ok(Head { station, last, version, text: text.clone(), recent: Vec::new(), parts })
}

/// Gives the id of the version, which is a new one unless `id` names it.
fn insert_text(
    connection: &Connection,
    id: Option<i64>,
    station: i64,
    text: &FileText,
) -> Result<i64, Error> {
    let sql = "INSERT INTO version (id, station, checksum, text) VALUES (?, ?, ?, ?)";
    let plain = text.read();
    let checksum = crc32fast::hash(plain.as_bytes());
    Ok(connection.prepare(sql)?.insert((id, station, checksum, plain))?)
}

fn insert(
    connection: &Connection,
    name: &str,
    head: &Head,
    draft: Draft<'_>,
) -> Result<Entry, Error> {
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let entry = Entry {
        number: head.last + 1,
        unix_ms: since_1970.as_millis() as i64,
        local_time: String::new(),
        kind: draft.kind,
        line: draft.line,
        author: draft.author,
        note: draft.note,
        clock_ms: draft.now.as_millis() as i64,
        version: draft.text.map(|_| head.version),
        state: draft.state,
    };
    insert_row(connection, name, head.station, &entry)?;
    Ok(entry)
}

fn insert_row(
    connection: &Connection,
    name: &str,
    station: i64,
    entry: &Entry,
) -> Result<(), Error> {
    let sql = "INSERT INTO entry VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    connection.prepare_cached(sql)?.execute((
        row_id(station, entry.number),
        entry.unix_ms,
        entry.clock_ms,
        entry.kind.word(),
        &entry.line,
        entry.version,
        entry.checksum(name),
        &entry.state,
        &entry.author,
        &entry.note,
    ))?;
    Ok(())
}
