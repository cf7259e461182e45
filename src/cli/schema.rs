//! `schema`: prints the JSON Schema with which an editor completes and checks a kind of file.

use super::{Exit, output};
use crate::document::json_schema;
use crate::profile;

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub enum FileKind {
    Profile,
}

#[derive(Debug, clap::Args)]
pub struct SchemaArgs {
    #[arg(value_name = "profile|plan|station", ignore_case = true)]
    kind: FileKind,
}

impl SchemaArgs {
    pub fn execute(&self) -> Exit {
        output::text(self.kind.schema());
        Exit::Done
    }
}

impl FileKind {
    pub fn schema(self) -> String {
        let schema = match self {
            Self::Profile => json_schema("ohmdeck profile", &profile::KEYS),
        };
        format!("{schema:#}\n")
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    /// The catalogue panics on a missing entry in a debug build, and otherwise gives the entry's own key.
    #[test]
    fn every_key_has_a_description() {
        for kind in FileKind::value_variants() {
            assert!(!kind.schema().contains("\"schema_"), "{kind:?}");
        }
    }
}
