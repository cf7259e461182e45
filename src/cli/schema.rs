//! `schema`: the JSON Schema with which an editor completes and checks a kind of file. `new` puts it beside its file.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Exit, output};
use crate::document::{Source, json_schema, with_schema_line};
use crate::{plan, profile, station};

#[derive(Debug, Clone, Copy, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum FileKind {
    Profile,
    Plan,
    Station,
}

#[derive(Debug, clap::Args)]
pub struct SchemaArgs {
    #[arg(id = "schema_kind", value_name = "profile|plan|station", ignore_case = true)]
    kind: FileKind,
}

impl SchemaArgs {
    pub fn execute(&self) -> Exit {
        output::text(self.kind.schema());
        Exit::Done
    }
}

impl FileKind {
    fn schema(self) -> String {
        let keys = match self {
            Self::Profile => &profile::KEYS,
            Self::Plan => &plan::KEYS,
            Self::Station => &station::STATION_KEYS,
        };
        format!("{:#}\n", json_schema(&self.title(), keys))
    }

    /// It is the same in every language and version, since it is how a schema is known as ours.
    fn title(self) -> String {
        format!("ohmdeck {self}")
    }

    /// One schema serves all the files of its kind in a folder. So no name of the user's goes into a `#:schema` line.
    fn schema_name(self) -> String {
        format!("ohmdeck-{self}.schema.json")
    }
}

/// The schema that goes beside a new file.
pub struct SchemaFile {
    kind: FileKind,
    path: PathBuf,
    is_there: bool,
}

impl SchemaFile {
    /// `Err` has the path, if something that is not our schema has it, or will have.
    pub fn beside(file: &Path, kind: FileKind) -> Result<Self, PathBuf> {
        let path = file.with_file_name(kind.schema_name());
        let is_there = path.symlink_metadata().is_ok();
        if path == file || (is_there && !is_our_schema(&path, kind)) {
            return Err(path);
        }
        Ok(Self { kind, path, is_there })
    }

    pub fn named_in(&self, text: &str) -> String {
        with_schema_line(text, &self.kind.schema_name())
    }

    /// Writes it, or renews it. The new file is of use without it, so a failure is only a warning.
    pub fn write(&self) {
        match self.try_to_write() {
            Ok(()) => output::note(&tr!("cli.schema_written", path = self.path.display())),
            Err(error) => output::warning(&text!("record.export_failed", path = self.path.display(), error = error)),
        }
    }

    fn try_to_write(&self) -> io::Result<()> {
        let mut file = if self.is_there { File::create(&self.path)? } else { File::create_new(&self.path)? };
        let written = file.write_all(self.kind.schema().as_bytes());
        if written.is_err() {
            // Half a schema would not be known as ours, and so never be renewed.
            let _ = std::fs::remove_file(&self.path);
        }
        written
    }
}

fn is_our_schema(path: &Path, kind: FileKind) -> bool {
    if path.is_file()
        && let Ok(source) = Source::read(path)
        && let Ok(schema) = serde_json::from_str::<Value>(&source.text)
    {
        return schema["title"] == kind.title() && schema["$schema"].is_string();
    }
    false
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    /// The catalogue panics on a missing entry in a debug build, and otherwise gives the entry's own key.
    #[test]
    fn every_key_has_a_description() {
        for kind in FileKind::value_variants() {
            assert!(!kind.schema().contains("\"schema_"), "{kind}");
        }
    }
}
