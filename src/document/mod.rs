//! TOML files as people save them: any usual encoding, names in any case, and errors with file and line.

mod date;
mod diagnostic;
mod encoding;
mod hint;
mod keys;
mod mend;
mod mistake;
mod node;
mod replace;
mod schema;
mod source;

pub use date::parse_date;
pub use diagnostic::{Diagnostic, Place};
pub use hint::{Hint, suggest};
pub use keys::{Key, Keys, Shape, choice_names, variant_names};
pub use mistake::Mistake;
pub use node::{Fields, Node};
pub use replace::replace_file;
pub use schema::{json_schema, keeping_schema_line, with_schema_line};
pub use source::Source;

/// A TOML string that holds exactly `text`.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
