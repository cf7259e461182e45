//! Checking the values of options, and saying in the user's language what was wrong with the arguments.

use std::convert::Infallible;
use std::error::Error;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::error::{ContextKind, ErrorKind};

use super::{Exit, Failure, output};
use crate::quantity::fold;
use crate::text::{Text, fit};

pub fn number<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, Text> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let number = fold(text).parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| text!("usage.number", text = fit(text, 40), min = range.start(), max = range.end()))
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
    let part = |kind| error.get(kind).map(|part| fit(&part.to_string(), 200)).filter(|part| !part.is_empty());
    let name = part(ContextKind::InvalidArg).or(part(ContextKind::InvalidSubcommand)).unwrap_or_default();
    let nearest = [ContextKind::SuggestedArg, ContextKind::SuggestedSubcommand, ContextKind::SuggestedValue];
    let hint = match (nearest.into_iter().find_map(part), part(ContextKind::ValidValue)) {
        (Some(name), _) => text!("file.did_you_mean", name = name.rsplit(", ").next().unwrap_or_default()),
        (None, Some(names)) => text!("file.one_of", names = names),
        (None, None) => text!("usage.see_help"),
    };
    let why = match (error.kind(), part(ContextKind::InvalidValue), error.source()) {
        (ErrorKind::ValueValidation, _, Some(why)) => text!("usage.invalid", name = name, why = why),
        (ErrorKind::InvalidValue, Some(text), _) => {
            text!("usage.invalid", name = name, why = tr!("file.unknown_value", text = text, hint = hint))
        }
        (ErrorKind::InvalidValue, None, _) => text!("usage.no_value", name = name, hint = hint),
        (ErrorKind::InvalidSubcommand, ..) => text!("usage.no_command", name = name, hint = hint),
        (ErrorKind::UnknownArgument, ..) => text!("usage.unexpected", name = name, hint = hint),
        (ErrorKind::MissingRequiredArgument, ..) => text!("usage.missing", name = name, hint = hint),
        (ErrorKind::ArgumentConflict, ..) => match part(ContextKind::PriorArg).filter(|other| *other != name) {
            Some(other) => text!("usage.conflict", name = name, other = other),
            None => text!("usage.twice", name = name),
        },
        _ => {
            let said = error.to_string();
            text!(
                "usage.other",
                why = said.lines().next().unwrap_or_default().trim_start_matches("error: "),
                hint = hint
            )
        }
    };
    Err(why.into())
}
