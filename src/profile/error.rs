//! Why a name finds nothing, and why a value cannot go into a point.

use thiserror::Error;

use crate::document::Hint;
use crate::quantity::{ParseError, Quantity, Value};
use crate::text::{fit, list};

/// The columns that a message gives to a name, and to a typed value.
const NAME_COLUMNS: usize = 60;
const VALUE_COLUMNS: usize = 40;

#[derive(Debug, Clone, PartialEq, Error)]
pub enum LookupError {
    #[error("{}", tr!("profile.no_point", model = model, name = fit(name, NAME_COLUMNS), hint = hint))]
    NoPoint { model: String, name: String, hint: Hint },
    #[error("{}", tr!("station.no_command", model = model, name = fit(name, NAME_COLUMNS), hint = hint))]
    NoCommand { model: String, name: String, hint: Hint },
    #[error("{}", tr!("profile.no_instrument", name = fit(name, NAME_COLUMNS), hint = hint))]
    NoInstrument { name: String, hint: Hint },
    #[error("{}", tr!("profile.many_instruments", name = fit(name, NAME_COLUMNS), names = list(matches)))]
    ManyInstruments { name: String, matches: Vec<String> },
}

/// Why a value is not one that the profile allows. Its words end a sentence that begins with the point's name.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Objection {
    #[error("{}", tr!("profile.below", text = value, model = model, limit = limit))]
    Below { model: String, value: Quantity, limit: Quantity },
    #[error("{}", tr!("profile.above", text = value, model = model, limit = limit))]
    Above { model: String, value: Quantity, limit: Quantity },
    /// A code that has no name, or bits that are no number.
    #[error("{}", tr!("profile.reads", value = value))]
    Meaningless { value: Value },
}

/// Why typed text cannot go into a point. Its words end a sentence that begins with the point's or the key's name.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum EncodeError {
    #[error("{}", tr!("profile.cannot_be_written"))]
    TextPoint,
    /// The point that picks its unit is unknown, or picks none.
    #[error("{}", tr!("profile.not_in_this_mode"))]
    NotInThisMode,
    #[error("{}", tr!("file.unknown_value", text = shown(text), hint = hint))]
    UnknownChoice { text: String, hint: Hint },
    #[error(transparent)]
    Unreadable(#[from] ParseError),
    #[error(transparent)]
    NotAllowed(#[from] Objection),
    /// It lies between `low` and `high`, which are neighbours in the register.
    #[error("{}", tr!("profile.too_fine", text = shown(text), model = model, low = low, high = high))]
    TooFine { model: String, text: String, low: Box<Value>, high: Box<Value> },
    /// The code that one case gives for it would be read by another.
    #[error("{}", tr!("profile.in_no_case", text = shown(text), model = model))]
    InNoCase { model: String, text: String },
    #[error("{}", tr!("profile.below", text = shown(text), model = model, limit = least))]
    BelowRegister { model: String, text: String, least: Value },
    #[error("{}", tr!("profile.above", text = shown(text), model = model, limit = most))]
    AboveRegister { model: String, text: String, most: Value },
}

/// A value was given for a point of a program's step, and the step's test has no use for that point.
#[derive(Debug, Clone, PartialEq, Error)]
#[error("{point} {}", tr!("profile.not_in_this_mode"))]
pub struct UnusedPoint {
    pub point: String,
}

into_text!(LookupError, Objection, EncodeError, UnusedPoint);

fn shown(text: &str) -> String {
    fit(text.trim(), VALUE_COLUMNS)
}
