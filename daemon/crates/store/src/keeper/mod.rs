//! The thread that does all that is slow: syncing, pruning and checkpoints. While nothing is
//! written, it only looks whether the files are still in their place.

mod prune;
mod put_back;

use std::{
    mem,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use rusqlite::Connection;

use crate::{Error, FORMAT, Options, database, folder::Folder, writer::Writer};

/// Writes gather for this long, which leaves the disk the other half of the second.
const GATHER: Duration = Duration::from_millis(500);

/// How often to look for the files while nothing is written. Having the system watch them would
/// cost an event for every move.
const LOOK: Duration = Duration::from_secs(1);

/// Starting the write-ahead file anew holds up the writer, so it waits for a lull once the file
/// has the first number of pages, but no longer than until it has the second.
const WAL_PAGES_IN_A_LULL: i64 = 1024;
const MAX_WAL_PAGES: i64 = 8192;
const LULL: Duration = Duration::from_millis(300);

pub(crate) struct Keeper {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    writer: Mutex<Writer>,
    /// For work that leaves the writer free. Whoever holds it does the keeping.
    own: Mutex<Connection>,
    options: Options,
    has_work: AtomicBool,
    /// A checkpoint frees the room that the write-ahead file has.
    needs_room: AtomicBool,
    is_closed: AtomicBool,
    /// Last, so that the lock outlasts the connections.
    folder: Folder,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Keeper {
    pub(crate) fn start(folder: Folder, writer: Writer, options: Options) -> Result<Self, Error> {
        let shared = Arc::new(Shared {
            writer: Mutex::new(writer),
            own: Mutex::new(database::connect(&folder.database())?),
            options,
            has_work: AtomicBool::new(false),
            needs_room: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
            folder,
        });
        let theirs = Arc::clone(&shared);
        let thread = thread::Builder::new().name("store".to_owned()).spawn(move || theirs.run())?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub(crate) fn writer(&self) -> MutexGuard<'_, Writer> {
        lock(&self.shared.writer)
    }

    /// A connection that sees the database as it is at its first read, whatever is pruned later.
    pub(crate) fn reader(&self) -> Result<Connection, Error> {
        self.writer().stamps.check()?;
        let connection = database::connect(&self.shared.folder.database())?;
        connection.execute_batch("PRAGMA query_only = ON; BEGIN;")?;
        Ok(connection)
    }

    pub(crate) fn wake(&self, needs_room: bool) {
        if needs_room {
            self.shared.needs_room.store(true, SeqCst);
        }
        if !self.shared.has_work.swap(true, SeqCst) {
            self.thread.iter().for_each(|thread| thread.thread().unpark());
        }
    }

    pub(crate) fn flush(&self) -> Result<(), Error> {
        let mut own = lock(&self.shared.own);
        if let Err(cause) = self.shared.check_files() {
            self.shared.put_back(&mut own, &cause)?;
        }
        self.shared.folder.keep_locked()?;
        self.shared.sync()?;
        while self.shared.prune(&own)? {}
        self.writer().change(|connection| checkpoint(connection, "TRUNCATE")).map(|_| ())
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.shared.is_closed.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

impl Shared {
    /// It starts with what the last daemon may have left undone.
    fn run(&self) {
        let (mut told, mut was_displaced) = (None, false);
        loop {
            let trouble = self.keep(&mut was_displaced).err();
            if let Some(error) = trouble.as_ref().filter(|_| trouble != told) {
                tracing::error!("the stored state cannot be kept in order: {error}");
            }
            told = trouble;
            if !self.wait_for_work() {
                return;
            }
            self.has_work.store(false, SeqCst);
        }
    }

    /// False if the store has been closed.
    fn wait_for_work(&self) -> bool {
        let mut due = None;
        while !self.is_closed.load(SeqCst) {
            if !self.has_work.load(SeqCst) {
                thread::park_timeout(LOOK);
                if !self.has_work.load(SeqCst)
                    && (self.check_files().is_err() || !self.folder.is_locked())
                {
                    return !self.is_closed.load(SeqCst);
                }
                continue;
            }
            let due = *due.get_or_insert_with(|| Instant::now() + GATHER);
            match due.checked_duration_since(Instant::now()) {
                Some(left) => thread::park_timeout(left),
                None => return true,
            }
        }
        false
    }

    fn check_files(&self) -> Result<(), Error> {
        lock(&self.writer).stamps.check()
    }

    fn keep(&self, was_displaced: &mut bool) -> Result<(), Error> {
        let mut own = lock(&self.own);
        if let Err(cause) = self.check_files() {
            // Whoever is moving the files gets one round to finish.
            if !mem::replace(was_displaced, true) {
                self.has_work.store(true, SeqCst);
                return Err(cause);
            }
            self.put_back(&mut own, &cause)?;
        }
        *was_displaced = false;
        let locked = self.folder.keep_locked();
        // After a sync has failed, the next may succeed without having written anything.
        if lock(&self.writer).unsynced.is_some() {
            self.start_wal_anew(&own)?;
        }
        let synced = self.sync();
        lock(&self.writer).unsynced = synced.clone().err();
        synced?;

        let pruned = self.prune(&own);
        let is_lull = lock(&self.writer).last_write.elapsed() >= LULL;
        let most_pages = if is_lull { WAL_PAGES_IN_A_LULL } else { MAX_WAL_PAGES };
        if self.needs_room.swap(false, SeqCst) || checkpoint(&own, "NOOP")? >= most_pages {
            self.start_wal_anew(&own)?;
        }
        // The lull may be yet to come, and no write would then wake the keeper for it.
        self.has_work.fetch_or(pruned? || !is_lull, SeqCst);
        locked
    }

    fn sync(&self) -> Result<(), Error> {
        let entries = lock(&self.writer).entries;
        database::sync(&self.folder.wal())?;
        // A mark that lags behind does no harm.
        let _ = self.folder.set_mark(entries);
        Ok(())
    }

    /// SQLite starts the file anew at the first write after all of it has been copied to the
    /// database. That write syncs, so it is made here and not left to a move.
    fn start_wal_anew(&self, own: &Connection) -> Result<(), Error> {
        {
            let stamps = &mut lock(&self.writer).stamps;
            stamps.check()?;
            stamps.database.being_written();
        }
        let pages = checkpoint(own, "PASSIVE");
        let mut writer = lock(&self.writer);
        writer.stamps.database.written();
        writer.change(|connection| {
            if checkpoint(own, "NOOP")? >= pages? {
                checkpoint(own, "PASSIVE")?;
                connection.pragma_update(None, "user_version", FORMAT)?;
            }
            Ok(())
        })
    }
}

/// Gives the number of pages in the write-ahead file.
fn checkpoint(connection: &Connection, mode: &str) -> Result<i64, Error> {
    Ok(connection.query_row(&format!("PRAGMA wal_checkpoint({mode})"), [], |row| row.get(1))?)
}
