//! The schema, and how connections are set up.

use std::{fs, io, path::Path, time::Duration};

use rusqlite::{Connection, OpenFlags, config::DbConfig};

use crate::{Error, FORMAT, folder::Folder};

/// "Sein".
const APPLICATION_ID: i64 = 0x5365_696e;

/// A move writes a whole page, so pages are small.
pub(crate) const PAGE_BYTES: u64 = 1024;
/// Enough for the last page of each log that is in use. The system caches the rest.
const CACHED_PAGES: u32 = 512;

/// `entry` has no index, so that a move changes one page. Its id is the station's, shifted left by
/// 40 bits, plus the number of the entry: that keeps each station's log together and in order.
const SCHEMA: &str = "
    CREATE TABLE station (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE version (
        id INTEGER PRIMARY KEY, station INTEGER NOT NULL, checksum INTEGER NOT NULL,
        text TEXT NOT NULL
    );
    CREATE TABLE entry (
        id INTEGER PRIMARY KEY, unix_ms INTEGER NOT NULL, clock_ms INTEGER NOT NULL,
        kind TEXT NOT NULL, move TEXT NOT NULL, version INTEGER, checksum INTEGER NOT NULL,
        state TEXT NOT NULL
    );";

/// What leads from each format to the next. [`SCHEMA`] is that of format 1.
const MIGRATIONS: [&str; FORMAT as usize - 1] = ["
    ALTER TABLE entry ADD COLUMN author TEXT NOT NULL DEFAULT '';
    ALTER TABLE entry ADD COLUMN note TEXT NOT NULL DEFAULT '';
    CREATE TABLE part (
        station INTEGER NOT NULL, name TEXT NOT NULL, checksum INTEGER NOT NULL,
        text TEXT NOT NULL, UNIQUE (station, name)
    );"];

/// Opens the database of a folder for the first time, and makes it if the folder is new.
pub(crate) fn open(folder: &Folder) -> Result<Connection, Error> {
    let path = folder.database();
    if !path.try_exists()? {
        if folder.mark()? > 0 || folder.wal().exists() {
            return Err(Error::Damaged("state.db is missing".to_owned()));
        }
        finish(create(&folder.draft())?)?;
        publish(&folder.draft(), &path)?;
    }
    // SQLite would take that for a new database, and delete the write-ahead file.
    if fs::metadata(&path)?.len() < PAGE_BYTES {
        return Err(Error::Damaged("state.db is empty, or nearly so".to_owned()));
    }
    let connection = connect(&path)?;
    match (number(&connection, "application_id")?, number(&connection, "user_version")?) {
        (APPLICATION_ID, 1..=FORMAT) => Ok(connection),
        (APPLICATION_ID, format) if format > FORMAT => Err(Error::Newer(format)),
        _ => Err(Error::Damaged("state.db is no database of Seinhuis".to_owned())),
    }
}

/// Begins a database with no station in it. [`finish`] and [`publish`] follow.
pub(crate) fn create(draft: &Path) -> Result<Connection, Error> {
    fs::write(draft, "")?;
    let connection = Connection::open(draft)?;
    connection.execute_batch(&format!(
        "PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
         PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1; {SCHEMA}"
    ))?;
    migrate(&connection)?;
    Ok(connection)
}

/// Brings a database of an earlier format up to date.
pub(crate) fn migrate(connection: &Connection) -> Result<(), Error> {
    for format in number(connection, "user_version")?..FORMAT {
        connection.execute_batch(MIGRATIONS[format as usize - 1])?;
        connection.pragma_update(None, "user_version", format + 1)?;
    }
    Ok(())
}

pub(crate) fn finish(draft: Connection) -> Result<(), Error> {
    draft.execute_batch("PRAGMA journal_mode = WAL;")?;
    Ok(draft.close().map_err(|(_, error)| error)?)
}

/// It gets its name only when it is whole, so that a file of that name without a schema is damage.
pub(crate) fn publish(draft: &Path, path: &Path) -> Result<(), Error> {
    sync(draft)?;
    Ok(fs::rename(draft, path)?)
}

pub(crate) fn connect(path: &Path) -> Result<Connection, Error> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    // With `unix-excl` a write takes no file locks, and no other program can hold one up.
    let connection = if cfg!(unix) {
        Connection::open_with_flags_and_vfs(path, flags, "unix-excl")?
    } else {
        Connection::open_with_flags(path, flags)?
    };
    // Merely closing must not write to a database that turns out to be damaged.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.busy_timeout(Duration::from_millis(100))?;
    connection.execute_batch(&format!(
        "PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON; PRAGMA wal_autocheckpoint = 0;
         PRAGMA cache_size = {CACHED_PAGES};"
    ))?;
    Ok(connection)
}

/// The value of a pragma.
pub(crate) fn number(connection: &Connection, pragma: &str) -> Result<i64, Error> {
    Ok(connection.query_row(&format!("PRAGMA {pragma}"), [], |row| row.get(0))?)
}

/// Not for the database file while it is open: closing a handle on that would drop SQLite's lock.
pub(crate) fn sync(path: &Path) -> Result<(), Error> {
    match fs::File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Error::System(format!(
            "{} is gone",
            path.file_name().unwrap_or_default().display()
        ))),
        file => Ok(file?.sync_data()?),
    }
}
