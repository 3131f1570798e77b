//! The files of a state folder, and the lock on it.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use crate::{Error, stamps::Identity};

const DATABASE: &str = "state.db";
const DRAFT: &str = "state.new";
const WAL: &str = "state.db-wal";
const WAL_INDEX: &str = "state.db-shm";
const LOCK: &str = "state.lock";

/// A tool that replaces the database again and again must not fill the disk.
const MAX_REPLACED: u32 = 3;

pub(crate) struct Folder {
    path: PathBuf,
    /// The system gives up the lock when the process ends, in whatever way.
    lock: Mutex<File>,
}

impl Folder {
    pub(crate) fn lock(path: &Path) -> Result<Self, Error> {
        Ok(Self { lock: Mutex::new(take_lock(path)?), path: std::path::absolute(path)? })
    }

    fn lock_file(&self) -> MutexGuard<'_, File> {
        self.lock.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// False if the file that has the lock is no longer the one in the folder.
    pub(crate) fn is_locked(&self) -> bool {
        match (self.lock_file().metadata(), fs::metadata(self.path.join(LOCK))) {
            (Ok(held), Ok(found)) => Identity::of(&held) == Identity::of(&found),
            _ => false,
        }
    }

    /// Makes and locks the folder anew, if need be.
    pub(crate) fn keep_locked(&self) -> Result<(), Error> {
        if !self.is_locked() {
            *self.lock_file() = take_lock(&self.path)?;
        }
        Ok(())
    }

    /// Where a database is written until it is whole.
    pub(crate) fn draft(&self) -> PathBuf {
        self.path.join(DRAFT)
    }

    pub(crate) fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub(crate) fn wal(&self) -> PathBuf {
        self.path.join(WAL)
    }

    /// How many entries had reached the disk, at least. SQLite takes damage to its write-ahead
    /// file for a power cut, and goes back to an older state in silence; this number tells.
    pub(crate) fn mark(&self) -> io::Result<i64> {
        let mut bytes = Vec::new();
        let mut file = self.lock_file();
        file.rewind()?;
        (&*file).take(64).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim().parse().unwrap_or(0))
    }

    pub(crate) fn set_mark(&self, entries: i64) -> io::Result<()> {
        let mut file = self.lock_file();
        file.rewind()?;
        file.write_all(format!("{entries:020}\n").as_bytes())
    }

    /// Moves the database to a new subfolder, and gives that.
    pub(crate) fn set_aside(&self) -> io::Result<PathBuf> {
        let mut names = (1..).map(|number| self.path.join(format!("damaged-{number}")));
        let aside = names.find(|it| !it.exists()).expect("the numbers do not end");
        self.move_to(&aside)?;
        Ok(aside)
    }

    /// The same for files that took the place of the store's own, if there are any.
    pub(crate) fn set_aside_replaced(&self) -> io::Result<Option<PathBuf>> {
        if self.database_files().next().is_none() {
            return self.set_mark(0).map(|()| None);
        }
        let named = |number| self.path.join(format!("replaced-{number}"));
        let aside = (1..MAX_REPLACED).map(named).find(|it| !it.exists());
        let aside = aside.unwrap_or_else(|| named(MAX_REPLACED));
        for name in [DATABASE, WAL, WAL_INDEX].iter().filter(|it| aside.join(it).exists()) {
            fs::remove_file(aside.join(name))?;
        }
        self.move_to(&aside)?;
        Ok(Some(aside))
    }

    fn database_files(&self) -> impl Iterator<Item = &'static str> {
        [DATABASE, WAL, WAL_INDEX].into_iter().filter(|it| self.path.join(it).exists())
    }

    fn move_to(&self, aside: &Path) -> io::Result<()> {
        fs::create_dir_all(aside)?;
        for name in self.database_files() {
            fs::rename(self.path.join(name), aside.join(name))?;
        }
        self.set_mark(0)?;
        self.lock_file().sync_all()
    }
}

fn take_lock(folder: &Path) -> Result<File, Error> {
    if folder.is_file() {
        return Err(Error::System("it is a file, not a folder".to_owned()));
    }
    fs::create_dir_all(folder)?;
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let lock = options.open(folder.join(LOCK))?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => Err(Error::InUse),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

/// A name that a person recognises, and that differs for folders that are called alike.
pub(crate) fn name_for(stations: &Path) -> String {
    let whole = fs::canonicalize(stations).unwrap_or_else(|_| stations.to_owned());
    let last = whole.file_name().unwrap_or_default().to_string_lossy();
    let plain = last.chars().filter(|it| it.is_alphanumeric() || "-_".contains(*it)).take(40);
    let checksum = crc32fast::hash(whole.to_string_lossy().as_bytes());
    format!("{}-{checksum:08x}", plain.collect::<String>())
}
