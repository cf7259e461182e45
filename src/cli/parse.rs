//! Reading the words of the command line.

use std::ffi::OsString;

use clap::{ArgMatches, FromArgMatches, ValueEnum};

use super::arguments::Arguments;
use super::help;
use crate::sim::{Injection, Variant};
use crate::text::Lang;

pub fn arguments(words: &[OsString]) -> Result<Arguments, clap::Error> {
    let matches = help::command().try_get_matches_from(words)?;
    let mut arguments = Arguments::from_arg_matches(&matches)?;
    // These two may be repeated, on both sides of the subcommand. If they were global options, clap would keep only
    // the values after it. So each side has its own, and they are joined here.
    if let Some((_, after)) = matches.subcommand() {
        arguments.options.device.extend(values(after, "device"));
        arguments.options.fault.extend(values::<Injection>(after, "fault"));
        arguments.options.variant.extend(values::<Variant>(after, "variant"));
    }
    Ok(arguments)
}

fn values<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, id: &str) -> impl Iterator<Item = T> {
    matches.get_many(id).into_iter().flatten().cloned()
}

/// The language is needed before the arguments are read, for the help and for their errors. The last good one counts.
pub fn language(words: &[OsString]) -> Lang {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).take_while(|word| word != "--").collect();
    for pair in words.windows(2).rev() {
        let name = if pair[0] == "--lang" { Some(&*pair[1]) } else { pair[1].strip_prefix("--lang=") };
        if let Some(name) = name
            && let Ok(language) = <Lang as ValueEnum>::from_str(name, true)
        {
            return language;
        }
    }
    Lang::of_system()
}
