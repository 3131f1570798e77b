//! Reading the log of a station, and its state from that.

use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};
use seinhuis_interlocking::Model;
use seinhuis_station::{
    input::{Source, did_you_mean},
    load,
};

use crate::{
    Entry, EntryKind, Error, Store,
    entry::{LAST_NUMBER, row_id},
    state::Recorded,
};

/// Part of a station's log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Page {
    /// The entries, oldest first.
    pub entries: Vec<Entry>,
    /// The number of the oldest entry that has not been pruned.
    pub first_kept: i64,
}

impl Store {
    /// The newest `limit` entries of these kinds whose number is at most `last`.
    pub fn read(
        &self,
        station: &str,
        kinds: &[EntryKind],
        last: i64,
        limit: u32,
    ) -> Result<Page, Error> {
        let connection = self.0.reader()?;
        let log = Log::named(&connection, station)?;
        let kinds: Vec<String> = kinds.iter().map(|kind| format!("'{}'", kind.word())).collect();
        let mut select = connection.prepare(&format!(
            "SELECT {} FROM entry WHERE id BETWEEN ? AND ? AND kind IN ({}) ORDER BY id DESC LIMIT ?",
            Entry::COLUMNS,
            kinds.join(", ")
        ))?;
        let range = (row_id(log.id, 0), row_id(log.id, last), limit);
        let entries = select.query_and_then(range, |row| Entry::from_row(row, station))?;
        let mut entries = entries.collect::<Result<Vec<_>, _>>()?;
        entries.reverse();
        Ok(Page { entries, first_kept: log.first })
    }
}

/// The log of one station. It is never empty, and its first entry has the whole state.
pub(crate) struct Log<'a> {
    connection: &'a Connection,
    pub(crate) id: i64,
    pub(crate) name: String,
    pub(crate) first: i64,
    pub(crate) last: i64,
}

fn stations(connection: &Connection) -> Result<Vec<(i64, String)>, Error> {
    let mut select = connection.prepare_cached("SELECT id, name FROM station")?;
    let rows = select.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
    Ok(rows.collect::<Result<_, _>>()?)
}

impl<'a> Log<'a> {
    pub(crate) fn all(connection: &'a Connection) -> Result<Vec<Self>, Error> {
        let stations = stations(connection)?.into_iter();
        stations.map(|(id, name)| Self::new(connection, id, name)).collect()
    }

    pub(crate) fn named(connection: &'a Connection, name: &str) -> Result<Self, Error> {
        let stations = stations(connection)?;
        if let Some((id, _)) = stations.iter().find(|(_, each)| each == name) {
            return Self::new(connection, *id, name.to_owned());
        }
        let name: String = name.chars().take(80).collect();
        let help = did_you_mean(&name, stations.iter().map(|(_, name)| name));
        let help = help.unwrap_or_else(|| "there are none".to_owned());
        Err(Error::NotFound(format!("there is no log of a station `{name}`; {help}")))
    }

    fn new(connection: &'a Connection, id: i64, name: String) -> Result<Self, Error> {
        let mut select = connection.prepare_cached(
            "SELECT (SELECT min(id) FROM entry WHERE id BETWEEN ?1 AND ?2),
                    (SELECT max(id) FROM entry WHERE id BETWEEN ?1 AND ?2)",
        )?;
        let ends: (Option<i64>, Option<i64>) =
            select.query_row((row_id(id, 0), row_id(id, LAST_NUMBER)), |row| row.try_into())?;
        let (Some(first), Some(last)) = ends else {
            return Err(Error::Damaged(format!("the log of {name} is missing")));
        };
        Ok(Self { connection, id, name, first: first & LAST_NUMBER, last: last & LAST_NUMBER })
    }

    fn has_a_hole(&self) -> Error {
        Error::Damaged(format!("entries of {} are missing", self.name))
    }

    /// Gives `visit` the entries up to `last`, from the newest one with the whole state whose
    /// number is at most `first`.
    pub(crate) fn for_each(
        &self,
        first: i64,
        last: i64,
        mut visit: impl FnMut(Entry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut whole = self.connection.prepare_cached(
            "SELECT id FROM entry WHERE id BETWEEN ? AND ? AND version NOT NULL
             ORDER BY id DESC LIMIT 1",
        )?;
        let range = (row_id(self.id, 0), row_id(self.id, first));
        let start: Option<i64> = whole.query_row(range, |row| row.get(0)).optional()?;
        let start = start.ok_or_else(|| self.has_a_hole())?;

        let sql = format!("SELECT {} FROM entry WHERE id BETWEEN ? AND ?", Entry::COLUMNS);
        let mut select = self.connection.prepare_cached(&sql)?;
        let mut rows = select.query((start, row_id(self.id, last)))?;
        for number in start & LAST_NUMBER..=last {
            let entry = rows.next()?.map(|row| Entry::from_row(row, &self.name)).transpose()?;
            visit(entry.filter(|it| it.number == number).ok_or_else(|| self.has_a_hole())?)?;
        }
        Ok(())
    }

    /// Brings `recorded` up to date with the next entry.
    pub(crate) fn follow<'r>(
        &self,
        recorded: &'r mut Option<Recorded>,
        entry: &Entry,
    ) -> Result<&'r Recorded, Error> {
        let known = recorded.as_ref().map(|it| it.version);
        if let Some(version) = entry.version.filter(|version| Some(*version) != known) {
            *recorded = Some(Recorded::new(version, self.model(version)?));
        }
        let recorded = recorded.as_mut().ok_or_else(|| self.has_a_hole())?;
        recorded.apply(entry, &self.name)?;
        Ok(recorded)
    }

    /// The state after the last entry.
    pub(crate) fn state(&self) -> Result<Recorded, Error> {
        let mut recorded = None;
        self.for_each(self.last, self.last, |it| self.follow(&mut recorded, &it).map(|_| ()))?;
        recorded.ok_or_else(|| self.has_a_hole())
    }

    fn model(&self, version: i64) -> Result<Arc<Model>, Error> {
        let name = &self.name;
        let select = "SELECT checksum, text FROM version WHERE id = ?";
        let stored: Option<(u32, String)> =
            self.connection.query_row(select, [version], |row| row.try_into()).optional()?;
        let (_, text) = stored
            .filter(|(checksum, text)| *checksum == crc32fast::hash(text.as_bytes()))
            .ok_or_else(|| Error::Damaged(format!("the stored file of {name} is garbled")))?;
        let loaded = load(&Source { name: format!("{name}.toml"), text });
        loaded.model.ok_or_else(|| {
            let fault = loaded.diagnostics.first().map_or("", |fault| &fault.message);
            Error::Damaged(format!("the stored file of {name} does not load: {fault}"))
        })
    }
}
