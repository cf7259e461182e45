//! A file's text, whatever editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use thiserror::Error;

use super::diagnostic::Diagnostic;
use super::encoding::{self, Doubt};
use crate::text::{Text, printable};

const MAX_BYTES: u64 = 1 << 20;

#[derive(Debug, Error)]
enum ReadError {
    #[error("{}", tr!("file.unreadable", file = file, error = error))]
    Unreadable { file: String, error: io::Error },
    #[error("{}", tr!("file.too_large", file = file))]
    TooLarge { file: String },
}

#[derive(Debug, Clone)]
pub struct Source {
    /// What errors call it.
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// `None` for text that is built in or comes from a record.
    pub path: Option<PathBuf>,
    pub doubt: Option<Doubt>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        Self {
            name: printable(name).into(),
            text: text.replace("\r\n", "\n").replace('\r', "\n").into(),
            path: None,
            doubt: None,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let file = printable(&path.display().to_string());
        let bytes = match read_at_most(path, MAX_BYTES + 1) {
            Ok(bytes) => bytes,
            Err(error) => return Err(Diagnostic::unplaced(ReadError::Unreadable { file, error })),
        };
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Diagnostic::unplaced(ReadError::TooLarge { file }));
        }
        let (text, doubt) = encoding::decode(&bytes);
        Ok(Self { path: Some(path.to_owned()), doubt, ..Self::new(&file, &text) })
    }

    /// For a file that loads, although it seems to have been read in the wrong encoding.
    pub fn warning(&self) -> Option<Text> {
        let Some(Doubt::SavedAs(encoding)) = self.doubt else { return None };
        Some(text!("file.garbled", file = self.name, encoding = encoding))
    }

    /// A path that this file names, which is relative to the file's own folder.
    pub fn beside(&self, name: &str) -> PathBuf {
        let folder = self.path.as_deref().and_then(Path::parent);
        folder.unwrap_or(Path::new("")).join(name)
    }
}

fn read_at_most(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}
