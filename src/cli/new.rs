//! `new`: writes out a built-in profile or the start of a new one, an example plan or a station file, to edit.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::options::CommonOptions;
use super::schema::{FileKind, SchemaFile};
use super::wording::short_name;
use super::{Exit, Failure, output};
use crate::document::{Source, suggest};
use crate::plan::EXAMPLES;
use crate::profile::BUILT_IN;
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, list};

/// The starting point for a tester that is not built in, and its name.
const TESTER: (&str, &str) = ("tester", include_str!("../../config/tester.toml"));
const STATION: &str = include_str!("../../config/station.toml");

#[derive(Debug, clap::Args)]
pub struct NewArgs {
    #[arg(value_name = "profile|plan|station", ignore_case = true)]
    kind: FileKind,
    #[arg(value_name = "NAME")]
    template: Option<String>,
    #[arg(id = "new_file", long = "output", short = 'o', value_name = "FILE")]
    output: Option<PathBuf>,
}

impl NewArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let text = match (self.kind, self.template.as_deref()) {
            (FileKind::Profile, None) => {
                return Err(text!("cli.which_profile", names = list(BUILT_IN.map(|(name, _)| name))).into());
            }
            (FileKind::Profile, Some(name)) => built_in(&[BUILT_IN.as_slice(), &[TESTER]].concat(), name)?,
            (FileKind::Plan, name) => built_in(&EXAMPLES, name.unwrap_or(EXAMPLES[0].0))?,
            (FileKind::Station, name) => station(options, name)?,
        };
        match self.output.as_ref().filter(|path| !output::is_standard(path)) {
            Some(path) => create_with_schema(path, self.kind, &text)?,
            // There is no folder for a schema, so no line names one.
            None => output::text(text),
        }
        Ok(Exit::Done)
    }
}

/// `files` are names, each with its text.
fn built_in(files: &[(&str, &str)], name: &str) -> Result<String, Text> {
    let wanted = fold(name);
    if let Some(&(_, text)) = files.iter().find(|(known, _)| *known == wanted) {
        return Ok(text.to_owned());
    }
    let hint = suggest(name, files.iter().map(|(known, _)| known));
    Err(text!("file.unknown_value", text = short_name(name), hint = hint))
}

/// The line that the flags describe, or with no `--device` the example. Its comments are in the user's language.
fn station(options: &CommonOptions, name: Option<&str>) -> Result<String, Text> {
    let base =
        if options.device.is_empty() { Bench::parse(&Source::new("station.toml", STATION))? } else { Bench::default() };
    let mut bench = options.over(base)?;
    bench.check()?;
    if let Some(name) = name {
        bench.name = name.to_owned();
    }
    Ok(bench.to_toml())
}

fn create_with_schema(path: &Path, kind: FileKind, text: &str) -> Result<(), Text> {
    match SchemaFile::beside(path, kind) {
        Ok(schema) => {
            create(path, &schema.named_in(text))?;
            schema.write();
        }
        Err(taken) => {
            create(path, text)?;
            output::warning(&text!("cli.schema_name_taken", path = taken.display(), kind = kind));
        }
    }
    Ok(())
}

fn create(path: &Path, text: &str) -> Result<(), Text> {
    match write_new_file(path, text) {
        Ok(()) => {
            output::note(&tr!("cli.created", path = path.display()));
            Ok(())
        }
        // A file that stands in the place of one of its folders gives the same error.
        Err(error) if error.kind() == ErrorKind::AlreadyExists && path.exists() => {
            Err(text!("record.export_exists", path = path.display()))
        }
        Err(error) => Err(text!("record.export_failed", path = path.display(), error = error)),
    }
}

fn write_new_file(path: &Path, text: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    let mut file = File::create_new(path)?;
    let written = file.write_all(text.as_bytes());
    if written.is_err() {
        // Half a plan might still load.
        let _ = std::fs::remove_file(path);
    }
    written
}
