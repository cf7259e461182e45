//! Why an export did not come about.

use std::fmt::{self, Display};
use std::io;
use std::path::PathBuf;

use crate::record::error::{RecordError, shown};
use crate::text::Text;

/// Why no file was made. `path` is the destination, as the user named it.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ExportError {
    Records(#[from] RecordError),
    Exists {
        path: PathBuf,
    },
    /// It is a folder, a device or the database.
    NotAFile {
        path: PathBuf,
    },
    CannotWrite {
        path: PathBuf,
        detail: String,
    },
}

/// In the current language.
impl Display for ExportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self {
            Self::Records(error) => error.to_string(),
            Self::Exists { path } => tr!("record.export_exists", path = shown(path)),
            Self::NotAFile { path } => tr!("record.export_not_a_file", path = shown(path)),
            Self::CannotWrite { path, detail } => tr!("record.export_failed", path = shown(path), error = detail),
        };
        f.pad(&words)
    }
}

impl From<ExportError> for Text {
    fn from(error: ExportError) -> Self {
        Self::of(&error)
    }
}

/// Why a format was not written to its end: the records could not be read, or the output could not be made.
#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error(transparent)]
    Records(#[from] RecordError),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Csv(#[from] csv::Error),
    #[error(transparent)]
    Workbook(#[from] rust_xlsxwriter::XlsxError),
    #[error(transparent)]
    Template(#[from] minijinja::Error),
    #[error(transparent)]
    Number(#[from] std::num::ParseFloatError),
}
