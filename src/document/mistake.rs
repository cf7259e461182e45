//! What can be wrong in any TOML file, whatever it describes.

use thiserror::Error;

use super::hint::Hint;
use crate::text::{fit, printable};

/// The columns that a message gives to a key, a value or a line from the file.
const COLUMNS: usize = 60;
/// A corrected line is there to be copied, so it gets more.
const CORRECTION_COLUMNS: usize = 300;

#[derive(Debug, Clone, PartialEq, Error)]
pub enum Mistake {
    // A line that is not TOML.
    #[error("{}", tr!("file.syntax", error = printable(error), line = shown(line)))]
    Syntax { error: String, line: String },
    #[error("{}", tr!("file.curly", line = shown(line)))]
    CurlyQuotes { line: String },
    /// The backticks around a block of code on a web page were copied with it.
    #[error("{}", tr!("file.fence"))]
    CodeFence,
    #[error("{}", tr!("file.unquoted", line = fit(corrected, CORRECTION_COLUMNS)))]
    Unquoted { corrected: String },
    #[error("{}", tr!("file.backslash", line = fit(corrected, CORRECTION_COLUMNS)))]
    Backslash { corrected: String },
    #[error("{}", tr!("file.unreadable_character", line = shown(line)))]
    UnreadableCharacter { line: String },

    // A key.
    #[error("{}", tr!("file.long_key", key = shown(key)))]
    LongKey { key: String },
    #[error("{}", tr!("file.twice", key = shown(key)))]
    RepeatedKey { key: String },
    #[error("{}", tr!("file.missing", key = key))]
    MissingKey { key: String },
    #[error("{}", tr!("file.unknown_key", key = shown(key), hint = hint))]
    UnknownKey { key: String, hint: Hint },
    #[error("{}", tr!("file.newer_format"))]
    NewerFormat,

    // A value. The words of these follow its key.
    #[error("{}", tr!("file.unknown_value", text = shown(text), hint = hint))]
    UnknownValue { text: String, hint: Hint },
    #[error("{}", tr!("file.want_value"))]
    NotOneValue,
    #[error("{}", tr!("file.want_integer", min = min, max = max))]
    NotAnInteger { min: i128, max: i128 },
    #[error("{}", tr!("file.want_duration"))]
    NotADuration,
    #[error("{}", tr!("file.want_words"))]
    NotWords,
    #[error("{}", tr!("file.want_table"))]
    NotATable,
}

pub fn shown(text: &str) -> String {
    fit(text, COLUMNS)
}
