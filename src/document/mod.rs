//! TOML files as people save them: any usual encoding, names in any case, and errors with file and line.

mod date;
mod diagnostic;
mod encoding;
mod hint;
mod mend;
mod mistake;
mod node;
mod source;

pub use date::parse_date;
pub use diagnostic::{Diagnostic, Place};
pub use hint::{Hint, suggest};
pub use mistake::Mistake;
pub use node::{Fields, Node};
pub use source::Source;

/// A TOML string that holds exactly `text`.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
