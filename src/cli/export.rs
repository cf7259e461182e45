//! `export`: writes stored runs or frames to a file.

use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::options::Options;
use super::selection::Selection;
use super::{Exit, Failure, output};
use crate::record::{self, Exported, Filter, Format, Store};
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct Export {
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    format: Option<Format>,
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Export {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let (format, data_dir, mut filter) = (self.format()?, options.data_dir(), self.selection.filter(options)?);
        let (store, is_frames) = (Store::open(&data_dir)?, matches!(format, Format::Hex | Format::Pcap));
        if filter == Filter::default() {
            // A `read` or a `stop` after a test is a session too, but has no results to export.
            let with_runs = if is_frames { None } else { store.latest_session_with_runs()? };
            let latest = with_runs.or(store.latest_session()?);
            filter.session =
                Some(latest.ok_or_else(|| text!("cli.no_sessions", folder = data_dir.display()))?.id.to_string());
        }
        let path = self.output.clone().unwrap_or_else(|| record::default_path(&data_dir, format, &filter));
        if path.is_file() && !self.force {
            return Err(text!("cli.exists", path = path.display()).into());
        }
        let Exported { runs, frames } = record::export(&store, format, &filter, &path, self.force)?;
        if options.json {
            let file = path.to_string_lossy();
            output::json(&json!({ "file": file, "format": format.name(), "runs": runs, "frames": frames }));
        } else {
            output::line(&path.display());
        }
        match (runs + frames, is_frames) {
            (0, _) => output::warning(&tr!("cli.exported_nothing")),
            _ if options.json => {}
            (_, true) => output::note(&tr!("cli.exported_frames", count = frames)),
            (_, false) => output::note(&tr!("cli.exported_runs", count = runs)),
        }
        Ok(Exit::Done)
    }

    fn format(&self) -> Result<Format, Text> {
        match (self.format, &self.output) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(Format::Csv),
            (None, Some(path)) => {
                let named = path.extension().and_then(|ending| Format::from_str(ending.to_str()?, true).ok());
                named.ok_or_else(|| {
                    text!("cli.which_format", path = path.display(), names = list(Format::ALL.map(Format::name)))
                })
            }
        }
    }
}
