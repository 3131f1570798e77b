//! The files of a state folder, and the lock on it.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
};

use crate::Error;

const DATABASE: &str = "state.db";
const WAL: &str = "state.db-wal";
const WAL_INDEX: &str = "state.db-shm";
const LOCK: &str = "state.lock";

pub(crate) struct Folder {
    path: PathBuf,
    /// The system gives up the lock when the process ends, in whatever way.
    lock: File,
}

impl Folder {
    pub(crate) fn lock(path: &Path) -> Result<Self, Error> {
        if path.is_file() {
            return Err(Error::System("it is a file, not a folder".to_owned()));
        }
        fs::create_dir_all(path)?;
        let path = std::path::absolute(path)?;
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        let lock = options.open(path.join(LOCK))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path, lock }),
            Err(TryLockError::WouldBlock) => Err(Error::InUse),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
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
        (&self.lock).rewind()?;
        (&self.lock).take(64).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim().parse().unwrap_or(0))
    }

    pub(crate) fn set_mark(&self, entries: i64) -> io::Result<()> {
        (&self.lock).rewind()?;
        (&self.lock).write_all(format!("{entries:020}\n").as_bytes())
    }

    /// Moves the database to a new subfolder, and gives that.
    pub(crate) fn set_aside(&self) -> io::Result<PathBuf> {
        let mut names = (1..).map(|number| self.path.join(format!("damaged-{number}")));
        let aside = names.find(|it| !it.exists()).expect("the numbers do not end");
        fs::create_dir(&aside)?;
        for name in [DATABASE, WAL, WAL_INDEX].iter().filter(|it| self.path.join(it).exists()) {
            fs::rename(self.path.join(name), aside.join(name))?;
        }
        self.set_mark(0)?;
        self.lock.sync_all()?;
        Ok(aside)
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
