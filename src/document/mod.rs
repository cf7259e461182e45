//! TOML files as people save them: any usual encoding, names in any case, and errors with file and line.

mod date;
mod mend;
mod node;
mod source;

pub use date::parse_date;
pub use node::{Fields, Node, Place};
pub use source::Source;

use crate::quantity::fold;
use crate::text::{Text, fit, list};

/// What to say after an unknown name: the nearest known one, or else all of them.
pub fn suggest<T: AsRef<str>>(unknown: &str, known: impl IntoIterator<Item = T>) -> Text {
    let unknown = fold(&fit(unknown, 80));
    let known: Vec<T> = known.into_iter().collect();
    let scored = known.iter().map(|name| (strsim::damerau_levenshtein(&unknown, &fold(name.as_ref())), name.as_ref()));
    match scored.min_by_key(|(distance, _)| *distance) {
        Some((distance, name)) if distance <= (unknown.len() / 3).min(3) => text!("file.did_you_mean", name = name),
        Some(_) => text!("file.one_of", names = fit(&list(known.iter().map(T::as_ref)), 240)),
        None => text!("file.none_known"),
    }
}

/// A TOML string that holds exactly `text`.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
