//! Puts the database back in the state folder, after it was deleted, replaced or overwritten.
//!
//! What the daemon has is the truth, because that is how the railway stands. So whatever is in the
//! folder is set aside, never taken up.

use std::{fs, path::Path};

use rusqlite::Connection;

use super::{Shared, lock};
use crate::{Error, database, read::Log, writer::Writer};

impl Shared {
    /// Nothing is written meanwhile: `cause` is what a move is refused with.
    pub(super) fn put_back(&self, own: &mut Connection, cause: &Error) -> Result<(), Error> {
        lock(&self.writer).unsynced = Some(cause.clone());
        self.folder.keep_locked()?;
        let draft = self.folder.draft();
        let is_whole =
            self.write_draft(own, &draft).inspect_err(|_| _ = fs::remove_file(&draft))?;
        let aside = self.folder.set_aside_replaced()?;
        database::publish(&draft, &self.folder.database())?;
        *own = database::connect(&self.folder.database())?;
        lock(&self.writer).connect_anew(&self.folder, self.options)?;

        let log = if is_whole { "with its whole log" } else { "with only the end of its log" };
        let aside = aside.map(|it| format!("; what was there is kept in {}", it.display()));
        tracing::warn!(
            "{cause}. The state has been written anew, {log}{}",
            aside.unwrap_or_default()
        );
        Ok(())
    }

    /// True if the open database could be copied. If it was overwritten, the writer still knows
    /// the entries that make up each station's state.
    fn write_draft(&self, own: &Connection, draft: &Path) -> Result<bool, Error> {
        match self.copy(own, draft) {
            Ok(()) => Ok(true),
            Err(Error::Full) => Err(Error::Full),
            Err(_) => {
                let connection = database::create(draft)?;
                lock(&self.writer).write_recent_to(&connection)?;
                database::finish(connection)?;
                Ok(false)
            }
        }
    }

    fn copy(&self, own: &Connection, draft: &Path) -> Result<(), Error> {
        fs::write(draft, "")?;
        // As bytes, because a path need not be UTF-8.
        own.execute("VACUUM INTO CAST(? AS TEXT)", [draft.as_os_str().as_encoded_bytes()])?;
        let copy = Connection::open(draft)?;
        let verdict: String = copy.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        let rows: i64 = copy.query_row("SELECT count(*) FROM entry", [], |row| row.get(0))?;
        let logs = Log::all(&copy)?;
        let has_no_hole = rows == logs.iter().map(|log| log.last - log.first + 1).sum::<i64>();
        let agrees = |writer: &Writer| {
            Ok::<_, Error>(writer.agrees_with(&logs)? && writer.has_parts_of(&copy)?)
        };
        if verdict != "ok" || !has_no_hole || !agrees(&lock(&self.writer))? {
            return Err(Error::Damaged("it is not what was written".to_owned()));
        }
        database::finish(copy)
    }
}
