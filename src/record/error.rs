//! What can go wrong with the records, and the words for it.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

use crate::text::{Text, fit, printable};

/// How much of an id that a user typed is repeated in a message.
const ID_COLUMNS: usize = 40;

/// `path` is the database file, and `detail` is what SQLite or the system said.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum RecordError {
    Newer {
        path: PathBuf,
        found: i32,
        known: i32,
    },
    Foreign {
        path: PathBuf,
    },
    Damaged {
        path: PathBuf,
        detail: String,
    },
    Full {
        path: PathBuf,
    },
    Locked {
        path: PathBuf,
    },
    /// It went from its path, and the run could not be stored anew.
    Moved {
        path: PathBuf,
    },
    Unusable {
        path: PathBuf,
        detail: String,
    },
    /// The file needs an upgrade from the format `found`, which would leave that program unable to record.
    OlderIsRecording {
        path: PathBuf,
        found: i32,
        known: i32,
    },
    NoBackup {
        path: PathBuf,
        backup: PathBuf,
        detail: String,
    },
    /// The rung that leads up from `format` was rolled back.
    RungFailed {
        path: PathBuf,
        format: i32,
        backup: PathBuf,
        detail: Text,
    },
    /// Entries come faster than the disk takes them.
    Stalled,
    /// The thread that writes has ended.
    Closed,
    NoSession {
        id: String,
    },
    NoRun {
        id: String,
    },
    AmbiguousId {
        id: String,
    },
}

/// In the current language.
impl Display for RecordError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self {
            Self::Newer { path, found, known } => tr!("record.newer", path = shown(path), found = found, known = known),
            Self::Foreign { path } => tr!("record.foreign", path = shown(path)),
            Self::Damaged { path, detail } => tr!("record.damaged", path = shown(path), error = printable(detail)),
            Self::Full { path } => tr!("record.full", path = shown(path)),
            Self::Locked { path } => tr!("record.busy", path = shown(path)),
            Self::Moved { path } => tr!("record.moved", path = shown(path)),
            Self::Unusable { path, detail } => tr!("record.unusable", path = shown(path), error = printable(detail)),
            Self::OlderIsRecording { path, found, known } => {
                tr!("record.older_recording", path = shown(path), found = found, known = known)
            }
            Self::NoBackup { path, backup, detail } => {
                tr!("record.no_backup", path = shown(path), backup = shown(backup), error = printable(detail))
            }
            Self::RungFailed { path, format, backup, detail } => tr!(
                "record.rung_failed",
                path = shown(path),
                format = format,
                backup = shown(backup),
                error = printable(detail.as_str())
            ),
            Self::Stalled => tr!("record.stalled"),
            Self::Closed => tr!("record.closed"),
            Self::NoSession { id } => tr!("record.no_session", id = fit(id, ID_COLUMNS)),
            Self::NoRun { id } => tr!("record.no_run", id = fit(id, ID_COLUMNS)),
            Self::AmbiguousId { id } => tr!("record.ambiguous", id = fit(id, ID_COLUMNS)),
        };
        f.pad(&words)
    }
}

impl From<RecordError> for Text {
    fn from(error: RecordError) -> Self {
        Self::of(&error)
    }
}

/// An error as it first comes up, so that `?` works on SQLite's and the system's. Those do not say which file they
/// are about: [`RawError::at`] adds that before the error leaves this layer.
#[derive(Debug, thiserror::Error)]
pub enum RawError {
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Record(#[from] RecordError),
    /// A rung has left references to rows that are not there.
    #[error("{}", tr!("record.orphans"))]
    Orphans,
}

impl RawError {
    pub fn at(self, database: &Path) -> RecordError {
        let path = database.to_owned();
        match self {
            Self::Record(error) => error,
            Self::Orphans => RecordError::Damaged { path, detail: self.to_string() },
            Self::Io(error) if error.kind() == io::ErrorKind::StorageFull => RecordError::Full { path },
            Self::Io(error) => RecordError::Unusable { path, detail: error.to_string() },
            Self::Sql(error) => match error.sqlite_error_code() {
                Some(ErrorCode::NotADatabase) => RecordError::Foreign { path },
                Some(ErrorCode::DiskFull) => RecordError::Full { path },
                Some(ErrorCode::DatabaseBusy) => RecordError::Locked { path },
                _ if shows_damage(&error) => RecordError::Damaged { path, detail: error.to_string() },
                _ => RecordError::Unusable { path, detail: error.to_string() },
            },
        }
    }
}

/// Another connection holds a lock that was needed.
pub fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

/// SQLite has found the file corrupt, or a column holds something that we never store there.
fn shows_damage(error: &rusqlite::Error) -> bool {
    use rusqlite::Error::{FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType};
    error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt)
        || matches!(error, FromSqlConversionFailure(..) | IntegralValueOutOfRange(..) | InvalidColumnType(..))
}

/// A path as a message names it.
pub fn shown(path: &Path) -> String {
    printable(&path.display().to_string())
}
