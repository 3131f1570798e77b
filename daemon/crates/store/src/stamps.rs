//! Tells whether the files in the state folder are still the ones that SQLite has open.
//!
//! A file that has been deleted or replaced takes every write without complaint, and so does one
//! that another program has overwritten. Only the next start would show that the writes are lost.

use std::{
    fs::{self, Metadata},
    io,
    path::PathBuf,
    time::SystemTime,
};

use crate::{Error, folder::Folder};

/// The files as the store last left them.
pub(crate) struct Stamps {
    pub(crate) database: Stamp,
    pub(crate) wal: Stamp,
}

impl Stamps {
    pub(crate) fn take(folder: &Folder) -> io::Result<Self> {
        Ok(Self { database: Stamp::take(folder.database())?, wal: Stamp::take(folder.wal())? })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.database.check()?;
        self.wal.check()
    }
}

pub(crate) struct Stamp {
    path: PathBuf,
    identity: Identity,
    /// `None` while that says nothing.
    contents: Option<Contents>,
}

impl Stamp {
    fn take(path: PathBuf) -> io::Result<Self> {
        let metadata = fs::metadata(&path)?;
        Ok(Self { path, identity: Identity::of(&metadata), contents: Contents::of(&metadata) })
    }

    fn check(&self) -> Result<(), Error> {
        let fate = match fs::metadata(&self.path) {
            Ok(now) if Identity::of(&now) != self.identity => "has been replaced",
            Ok(now) if self.contents.is_some() && Contents::of(&now) != self.contents => {
                "has been changed by another program"
            }
            Ok(_) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => "is gone",
            Err(error) => return Err(error.into()),
        };
        let name = self.path.file_name().unwrap_or_default().display();
        Err(Error::System(format!("{name} {fate}")))
    }

    /// Until [`written`](Self::written), changes to the file are taken for the store's own.
    pub(crate) fn being_written(&mut self) {
        self.contents = None;
    }

    pub(crate) fn written(&mut self) {
        if let Ok(now) = fs::metadata(&self.path)
            && Identity::of(&now) == self.identity
        {
            self.contents = Contents::of(&now);
        }
    }
}

#[derive(PartialEq)]
struct Contents {
    bytes: u64,
    modified: Option<SystemTime>,
}

impl Contents {
    /// Windows brings the time of an open file up to date when it pleases.
    fn of(metadata: &Metadata) -> Option<Self> {
        cfg!(unix).then(|| Self { bytes: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// What a file does not share with a copy of it.
#[derive(PartialEq)]
pub(crate) struct Identity {
    #[cfg(unix)]
    device: u64,
    #[cfg(unix)]
    inode: u64,
    #[cfg(not(unix))]
    created: Option<SystemTime>,
}

impl Identity {
    #[cfg(unix)]
    pub(crate) fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    #[cfg(not(unix))]
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self { created: metadata.created().ok() }
    }
}
