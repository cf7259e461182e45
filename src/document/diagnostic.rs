//! Why a file is refused, and where in it.

use std::error::Error;
use std::fmt::{self, Display};
use std::sync::Arc;

use super::encoding::Doubt;

/// A file and line. The default is no place: a value that was typed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Place {
    pub file: Arc<str>,
    /// From 1. It is 0 for no place.
    pub line: usize,
    /// The doubt about the file's encoding, if the line has characters that depend on that.
    pub(super) doubt: Option<Doubt>,
}

impl Place {
    pub fn error(&self, cause: impl Cause) -> Diagnostic {
        Diagnostic { place: self.clone(), key: None, cause: Arc::new(cause) }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Each kind of file has errors of its own. They must display in the current language.
pub trait Cause: Error + Send + Sync + 'static {}

impl<T: Error + Send + Sync + 'static> Cause for T {}

/// `kettle.toml:9: voltage "15 kV" is above the CHT9922's 5 kV`: a place, a key and a cause.
#[derive(Debug, Clone)]
pub struct Diagnostic {
    pub place: Place,
    /// The key that begins the sentence, if the cause's words are only the rest of it.
    pub(super) key: Option<String>,
    pub cause: Arc<dyn Error + Send + Sync>,
}

impl Diagnostic {
    /// For a cause that belongs to no line, such as a file that cannot be opened.
    pub fn unplaced(cause: impl Cause) -> Self {
        Place::default().error(cause)
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match &self.key {
            Some(key) => format!("{key} {}", self.cause),
            None => self.cause.to_string(),
        };
        if self.place.line == 0 {
            return f.write_str(&what);
        }
        match self.place.doubt {
            Some(Doubt::ReadAs(name)) => {
                f.write_str(&tr!("file.guessed", place = self.place, what = what, encoding = name))
            }
            // The line was misread, so what seems wrong with it would only mislead.
            Some(Doubt::SavedAs(name)) => f.write_str(&tr!("file.other_encoding", place = self.place, encoding = name)),
            None => write!(f, "{}: {what}", self.place),
        }
    }
}

impl Error for Diagnostic {}

into_text!(Diagnostic);
