//! Files that only their owner can read.

use std::{
    fs::{File, OpenOptions},
    io,
    path::Path,
};

/// Makes a file that is not there yet.
pub(super) fn create(path: &Path) -> io::Result<File> {
    open(File::options().write(true).create_new(true), path)
}

/// Opens a file, and makes it if need be.
pub(super) fn open_or_create(path: &Path) -> io::Result<File> {
    match create(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => File::open(path),
        made => made,
    }
}

#[cfg(unix)]
fn open(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
    let file = options.mode(0o600).open(path)?;
    // Under `sudo`, the daemon's own user must still be able to read it. Only root can do this.
    if let Some(Ok(folder)) = std::path::absolute(path)?.parent().map(Path::metadata) {
        let _ = fchown(&file, Some(folder.uid()), None);
    }
    Ok(file)
}

/// The file takes over the permissions of its folder.
#[cfg(not(unix))]
fn open(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    options.open(path)
}
