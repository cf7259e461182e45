//! The subcommands, and reading the arguments. The words of `--help` are in `assets/text/help.toml`.

use std::ffi::OsString;

use clap::{ArgMatches, FromArgMatches, ValueEnum};

use super::options::Options;
use super::{check, command, export, help, history, new, read, run, scan, write};
use crate::sim::Injection;
use crate::text::Lang;

#[derive(Debug, clap::Parser)]
#[command(name = "ohmdeck", bin_name = "ohmdeck", version)]
pub struct Arguments {
    #[command(flatten)]
    pub options: Options,
    #[command(subcommand)]
    pub subcommand: Option<Subcommand>,
}

#[derive(Debug, clap::Subcommand)]
pub enum Subcommand {
    Run(run::Run),
    Stop,
    Read(read::Read),
    Write(write::Write),
    Command(command::Command),
    History(history::History),
    Export(export::Export),
    Replay {
        session: Option<String>,
    },
    Ports,
    Scan(scan::Scan),
    Check(check::Check),
    New(new::New),
    Sim,
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    Help {
        #[arg(value_name = "COMMAND")]
        topic: Option<String>,
    },
}

impl Arguments {
    pub fn read(words: &[OsString]) -> Result<Self, clap::Error> {
        let matches = help::command().try_get_matches_from(words)?;
        let mut arguments = Self::from_arg_matches(&matches)?;
        // Of a global option, clap would keep only the values after the subcommand.
        if let Some((_, after)) = matches.subcommand() {
            arguments.options.device.extend(repeated(after, "device"));
            arguments.options.fault.extend(repeated::<Injection>(after, "fault"));
        }
        Ok(arguments)
    }
}

fn repeated<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, id: &str) -> impl Iterator<Item = T> {
    matches.get_many(id).into_iter().flatten().cloned()
}

/// The language is needed before the arguments are read, for the help and for their errors.
pub fn language(words: &[OsString]) -> Lang {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).take_while(|word| word != "--").collect();
    let named = words.windows(2).filter_map(|pair| match pair[0] == "--lang" {
        true => Some(&*pair[1]),
        false => pair[1].strip_prefix("--lang="),
    });
    named.rev().find_map(|name| Lang::from_str(name, true).ok()).unwrap_or_else(Lang::of_system)
}
