//! Small pieces of wording that several subcommands share.

use crate::text::fit;

const NAME_COLUMNS: usize = 60;
const VALUE_COLUMNS: usize = 40;

/// A user's name for something, such as a serial, a plan or a point, cut to what a message has room for.
pub fn short_name(name: &str) -> String {
    fit(name, NAME_COLUMNS)
}

/// The same for what is usually shorter, such as a number or a date.
pub fn short_value(value: &str) -> String {
    fit(value, VALUE_COLUMNS)
}

/// The word that marks simulated data, or nothing.
pub fn simulated_mark(is_simulated: bool) -> String {
    if is_simulated { tr!("word.simulated") } else { String::new() }
}
