//! Checking the values of options, and saying in the user's language what was wrong with the arguments.

use std::convert::Infallible;
use std::error::Error;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::error::{ContextKind, ErrorKind};

use super::wording::short_value;
use super::{Exit, Failure, output};
use crate::quantity::fold;
use crate::text::{Text, fit};

/// How much of any one part of clap's error is repeated.
const PART_COLUMNS: usize = 200;

/// A parser for clap, which takes a number in this range.
pub fn number<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, Text> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let number = fold(text).parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| text!("usage.number", text = short_value(text), min = range.start(), max = range.end()))
    }
}

/// A scanner ends a serial with a line break.
pub fn trimmed(text: &str) -> Result<String, Infallible> {
    Ok(text.trim().to_owned())
}

/// To clap, a request for help or the version is an error too.
pub fn explain(error: &clap::Error) -> Result<Exit, Failure> {
    if !error.use_stderr() {
        output::text(error.to_string());
        return Ok(Exit::Done);
    }
    Err(in_our_words(error).into())
}

fn in_our_words(error: &clap::Error) -> Text {
    let name = part(error, ContextKind::InvalidArg).or(part(error, ContextKind::InvalidSubcommand)).unwrap_or_default();
    let hint = hint(error);
    match (error.kind(), error.source()) {
        (ErrorKind::ValueValidation, Some(why)) => text!("usage.invalid", name = name, why = why),
        (ErrorKind::InvalidValue, _) => match part(error, ContextKind::InvalidValue) {
            Some(text) => {
                let why = text!("file.unknown_value", text = text, hint = hint);
                text!("usage.invalid", name = name, why = why)
            }
            None => text!("usage.no_value", name = name, hint = hint),
        },
        (ErrorKind::InvalidSubcommand, _) => text!("usage.no_command", name = name, hint = hint),
        (ErrorKind::UnknownArgument, _) => text!("usage.unexpected", name = name, hint = hint),
        (ErrorKind::MissingRequiredArgument, _) => text!("usage.missing", name = name, hint = hint),
        (ErrorKind::ArgumentConflict, _) => match part(error, ContextKind::PriorArg) {
            Some(other) if other != name => text!("usage.conflict", name = name, other = other),
            _ => text!("usage.twice", name = name),
        },
        _ => {
            let said = error.to_string();
            let first_line = said.lines().next().unwrap_or_default();
            text!("usage.other", why = first_line.trim_start_matches("error: "), hint = hint)
        }
    }
}

fn hint(error: &clap::Error) -> Text {
    for kind in [ContextKind::SuggestedArg, ContextKind::SuggestedSubcommand, ContextKind::SuggestedValue] {
        if let Some(suggestions) = part(error, kind) {
            // clap lists the nearest last.
            let nearest = suggestions.rsplit(", ").next().unwrap_or_default();
            return text!("file.did_you_mean", name = nearest);
        }
    }
    match part(error, ContextKind::ValidValue) {
        Some(names) => text!("file.one_of", names = names),
        None => text!("usage.see_help"),
    }
}

/// One of the facts in clap's error, unless it is missing or empty.
fn part(error: &clap::Error, kind: ContextKind) -> Option<String> {
    let part = fit(&error.get(kind)?.to_string(), PART_COLUMNS);
    if part.is_empty() { None } else { Some(part) }
}
