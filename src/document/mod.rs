//! TOML files as people save them: any usual encoding, names in any case, and errors with file and line.

mod date;
mod hint;
mod mend;
mod node;
mod source;

pub use date::parse_date;
pub use hint::{Hint, suggest};
pub use node::{Fields, Node, Place};
pub use source::Source;

/// A TOML string that holds exactly `text`.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
