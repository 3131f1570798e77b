//! Keeps the database within its size. The longest log loses its oldest entries, so that one
//! flickering detector does not cost the other stations their history.

use std::{
    collections::{BinaryHeap, HashMap},
    thread,
    time::{Duration, Instant},
};

use rusqlite::{Connection, OptionalExtension};

use super::{Shared, lock};
use crate::{
    Error,
    database::{PAGE_BYTES, number},
    entry::{LAST_NUMBER, row_id},
    read::Log,
};

/// About what an entry takes. It only serves to compare stations.
const ENTRY_BYTES: i64 = 128;
/// The next sync must not wait for a long prune.
const MAX_DURATION: Duration = Duration::from_millis(200);
/// Between two cuts, so that a move that waits gets its turn.
const PAUSE: Duration = Duration::from_millis(1);

impl Shared {
    /// True if there is more to prune than there was time for.
    pub(super) fn prune(&self, own: &Connection) -> Result<bool, Error> {
        let is_over = || -> Result<bool, Error> {
            let pages = number(own, "page_count")? - number(own, "freelist_count")?;
            Ok(pages.unsigned_abs() * PAGE_BYTES > self.options.most_bytes)
        };
        if !is_over()? {
            return Ok(false);
        }
        let (mut logs, started) = (by_size(own)?, Instant::now());
        while let Some((bytes, station)) = logs.pop().filter(|_| is_over() == Ok(true)) {
            let freed = lock(&self.writer).change(|it| cut_oldest(it, station))?;
            logs.extend(freed.map(|freed| (bytes - freed, station)));
            if freed.is_some() && started.elapsed() > MAX_DURATION {
                return Ok(true);
            }
            thread::sleep(PAUSE);
        }
        Ok(false)
    }
}

/// Each station that has something to lose, with the size of that.
fn by_size(connection: &Connection) -> Result<BinaryHeap<(i64, i64)>, Error> {
    let mut select = connection.prepare(
        "SELECT station, sum(octet_length(text)) FROM version
         WHERE id NOT IN (SELECT max(id) FROM version GROUP BY station) GROUP BY station",
    )?;
    let old_texts: HashMap<i64, i64> =
        select.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
    let size = |log: &Log<'_>| {
        (log.last - log.first) * ENTRY_BYTES + old_texts.get(&log.id).copied().unwrap_or(0)
    };
    let logs = Log::all(connection)?;
    Ok(logs.iter().map(|log| (size(log), log.id)).filter(|(bytes, _)| *bytes > 0).collect())
}

/// Cuts a log off before its second entry with the whole state, and gives the bytes that are
/// freed. `None` if it has only one.
fn cut_oldest(connection: &mut Connection, station: i64) -> Result<Option<i64>, Error> {
    let transaction = connection.transaction()?;
    let start = row_id(station, 0);
    let second: Option<(i64, i64)> = transaction
        .prepare_cached(
            "SELECT id, version FROM entry WHERE id BETWEEN ? AND ? AND version NOT NULL
             ORDER BY id LIMIT 1 OFFSET 1",
        )?
        .query_row((start, row_id(station, LAST_NUMBER)), |row| row.try_into())
        .optional()?;
    let Some((id, version)) = second else { return Ok(None) };
    let entries = transaction
        .prepare_cached("DELETE FROM entry WHERE id >= ? AND id < ?")?
        .execute((start, id))?;
    let texts = transaction
        .prepare_cached(
            "DELETE FROM version WHERE station = ? AND id < ? RETURNING octet_length(text)",
        )?
        .query_map((station, version), |row| row.get::<_, i64>(0))?
        .sum::<Result<i64, _>>()?;
    transaction.commit()?;
    Ok(Some(entries as i64 * ENTRY_BYTES + texts))
}
