//! What can go wrong, sorted by what a user has to do about it.

use std::io;

use rusqlite::ErrorCode;

/// Why a store cannot be opened, written or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Another store has the folder open.
    #[error("another daemon is using it")]
    InUse,
    /// The database has this format, which only a later release knows.
    #[error("a newer release wrote it, in format {0}; this one knows format {known}", known = crate::FORMAT)]
    Newer(i64),
    /// The database is not as it was written.
    #[error("it is damaged: {0}")]
    Damaged(String),
    /// There is no room.
    #[error("the disk is full")]
    Full,
    /// The system refuses for another reason.
    #[error("{0}")]
    System(String),
    /// The log has nothing of what was asked for.
    #[error("{0}")]
    NotFound(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::System(error.to_string()),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Self::System("another program has the database open".to_owned())
            }
            Some(ErrorCode::SystemIoFailure) => Self::System(
                "the disk is full or faulty, or a file is at its size limit".to_owned(),
            ),
            // Without a code, a table or a column is not what the schema says.
            None
            | Some(
                ErrorCode::DatabaseCorrupt
                | ErrorCode::NotADatabase
                | ErrorCode::ConstraintViolation
                | ErrorCode::Unknown,
            ) => Self::Damaged(error.to_string()),
            Some(_) => Self::System(error.to_string()),
        }
    }
}
