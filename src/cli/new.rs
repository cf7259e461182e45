//! `new`: writes out a built-in profile, an example plan or a station file, to edit.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::options::Options;
use super::{Exit, Failure, output};
use crate::document::{Source, suggest};
use crate::plan::EXAMPLES;
use crate::profile::BUILT_IN;
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, fit, list};

const STATION: &str = include_str!("../../config/station.toml");

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Kind {
    Profile,
    Plan,
    Station,
}

#[derive(Debug, clap::Args)]
pub struct New {
    #[arg(value_name = "profile|plan|station", ignore_case = true)]
    kind: Kind,
    #[arg(value_name = "NAME")]
    template: Option<String>,
    #[arg(id = "new_file", long = "output", short = 'o', value_name = "FILE")]
    output: Option<PathBuf>,
}

impl New {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let text = match (self.kind, self.template.as_deref()) {
            (Kind::Profile, None) => {
                return Err(text!("cli.which_profile", names = list(BUILT_IN.map(|(name, _)| name))).into());
            }
            (Kind::Profile, Some(name)) => built_in(&BUILT_IN, name)?,
            (Kind::Plan, name) => built_in(&EXAMPLES, name.unwrap_or(EXAMPLES[0].0))?,
            (Kind::Station, name) => station(options, name)?,
        };
        match self.output.as_ref().filter(|path| !output::is_standard(path)) {
            Some(path) => create(path, &text)?,
            None => output::text(text),
        }
        Ok(Exit::Done)
    }
}

fn built_in(known: &[(&str, &str)], name: &str) -> Result<String, Text> {
    let found = known.iter().find(|(known, _)| *known == fold(name)).map(|(_, text)| (*text).to_owned());
    found.ok_or_else(|| {
        text!("file.unknown_value", text = fit(name, 60), hint = suggest(name, known.iter().map(|(name, _)| name)))
    })
}

/// The line that the flags describe, or with no `--device` the example. Its comments are in the user's language.
fn station(options: &Options, name: Option<&str>) -> Result<String, Text> {
    let example = || Bench::parse(&Source::new("station.toml", STATION));
    let mut bench = options.over(if options.device.is_empty() { example()? } else { Bench::default() })?;
    bench.check()?;
    bench.name = name.map_or(bench.name, str::to_owned);
    Ok(bench.to_toml())
}

fn create(path: &Path, text: &str) -> Result<(), Text> {
    let folders = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    let written = folders.and_then(|()| File::create_new(path)).and_then(|mut file| {
        // Half a plan might still load.
        file.write_all(text.as_bytes()).inspect_err(|_| drop(std::fs::remove_file(path)))
    });
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists if path.exists() => text!("record.export_exists", path = path.display()),
        _ => text!("record.export_failed", path = path.display(), error = error),
    })?;
    output::note(&tr!("cli.created", path = path.display()));
    Ok(())
}
