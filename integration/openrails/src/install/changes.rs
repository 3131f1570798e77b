//! Changes to a route's files. All are worked out before the first is made.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde::Serialize;

use crate::{Fault, route_file::fault};

/// A file that was written or removed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// `added`, `changed` or `removed`.
    pub action: &'static str,
    /// The file.
    pub file: String,
}

/// What each file is to hold, or `None` if it is to go.
#[derive(Default)]
pub(super) struct Changes(Vec<(PathBuf, Option<Vec<u8>>)>);

impl Changes {
    pub(super) fn set(&mut self, path: &Path, bytes: Option<Vec<u8>>) -> Result<(), Fault> {
        if fs::read(path).ok() == bytes {
            return Ok(());
        }
        if fs::metadata(path).is_ok_and(|it| it.permissions().readonly()) {
            return Err(fault(path, "is read-only, so nothing was changed"));
        }
        self.0.push((path.to_owned(), bytes));
        Ok(())
    }

    pub(super) fn make(self) -> Result<Vec<Change>, Fault> {
        let make = |(path, bytes): (PathBuf, Option<Vec<u8>>)| {
            let (action, outcome) = match bytes {
                None => ("removed", fs::remove_file(&path)),
                Some(bytes) if path.exists() => ("changed", replace(&path, &bytes)),
                Some(bytes) => ("added", add(&path, &bytes)),
            };
            let again = "mend that and run the command again";
            outcome
                .map_err(|error| fault(&path, &format!("cannot be {action}: {error}; {again}")))?;
            Ok(Change { action, file: path.display().to_string() })
        };
        self.0.into_iter().map(make).collect()
    }
}

fn add(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    fs::write(path, bytes)
}

/// The file is either the old one or the new one, also if the disk fills up or the power fails.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    let mut new = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    new.write_all(bytes)?;
    new.as_file().set_permissions(fs::metadata(&path)?.permissions())?;
    new.as_file().sync_all()?;
    new.persist(&path)?;
    Ok(())
}
