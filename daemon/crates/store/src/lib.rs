//! Keeps the state and the event log of stations in SQLite.
//!
//! The log is the state. Each input is one row with the values that it changed, by name. Now and
//! then a row has all values, and points to the text of the station. So one insert stores a move,
//! any beginning of the log is a state that the station was in, and reading the state back
//! replays no logic.
//!
//! 1. [`Store::open`] locks a folder, and gives back the stations that were stored in it.
//! 2. A [`Journal`] for each station is told of every input before anyone else is. Once it has
//!    answered, the input survives the end of the process.
//! 3. A thread of the store brings that to the disk itself within a second, and prunes the log.
//!    If the files are deleted or replaced meanwhile, it writes them anew.
//! 4. [`Store::read`] and [`Store::export`] can be called from any thread.

mod database;
mod entry;
mod error;
mod export;
mod folder;
mod journal;
mod keeper;
mod parts;
mod read;
mod stamps;
mod state;
mod writer;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use entry::{Entry, EntryKind};
pub use error::Error;
pub use journal::Journal;
#[doc(hidden)]
pub use parts::Parts;
pub use read::Page;
use seinhuis_interlocking::Interlocking;

use crate::{folder::Folder, keeper::Keeper, writer::Writer};

/// The version of the database that this release writes.
pub const FORMAT: i64 = 2;

/// How to open a store.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The oldest entries are pruned to stay within this. Twice this is never passed.
    pub most_bytes: u64,
    /// Move a damaged database to a subfolder and begin a new one, rather than fail.
    pub set_aside_damaged: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { most_bytes: 64 << 20, set_aside_damaged: false }
    }
}

/// The stations of a store by name, as they were last stored. Their clock starts at zero, and each
/// timer has the time that it had left.
pub type Stations = BTreeMap<String, Interlocking>;

/// An open state folder. It stays locked until the last clone and the last [`Journal`] are gone.
#[derive(Clone)]
pub struct Store(Arc<Keeper>);

impl Store {
    /// Opens a folder, and makes it if need be. A database that is refused is left as it is.
    pub fn open(path: &Path, options: Options) -> Result<(Self, Stations), Error> {
        let folder = Folder::lock(path)?;
        let (writer, stations) = match Writer::open(&folder, options) {
            Err(Error::Damaged(cause)) if options.set_aside_damaged => {
                let aside = folder.set_aside()?;
                tracing::error!(
                    "the stored state is damaged: {cause}. It is kept in {}, and EVERY STATION \
                     STARTS AT NORMAL; see that no train is under way",
                    aside.display()
                );
                Writer::open(&folder, options)?
            }
            opened => opened?,
        };
        Ok((Self(Arc::new(Keeper::start(folder, writer, options)?)), stations))
    }

    /// The subfolder of `state_folder` for this folder of stations, or for the built-in ones.
    pub fn folder_within(state_folder: &Path, stations: Option<&Path>) -> PathBuf {
        state_folder.join(stations.map_or("built-in".to_owned(), folder::name_for))
    }

    /// The way to store what happens in one station. Keep only one for each.
    pub fn journal(&self, station: &str) -> Journal {
        Journal::new(self.clone(), station)
    }

    /// Brings everything to the disk now, and into the database file itself.
    pub fn flush(&self) -> Result<(), Error> {
        self.0.flush()
    }
}
