//! `export`: writes stored runs or frames to a file, or to standard output.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::json;
use strum::VariantArray;

use super::options::Options;
use super::selection::{Selection, note_why_empty};
use super::{Exit, Failure, output};
use crate::record::{self, Exported, Filter, Format, FormatError, IfExists, Store};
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
        let (store, is_frames) = (Store::open(&data_dir)?, format.is_frame_log());
        if filter == Filter::default() {
            // A `read` or a `stop` after a test is a session too, but has no results to export.
            let with_runs = if is_frames { None } else { store.latest_session_with_runs()? };
            let latest = with_runs.or(store.latest_session()?);
            filter.session =
                Some(latest.ok_or_else(|| text!("cli.no_sessions", folder = data_dir.display()))?.id.to_string());
        }
        let Exported { runs, frames } = match &self.output {
            Some(path) if output::is_standard(path) => match print(&store, format, &filter)? {
                Some(exported) => exported,
                None => return Ok(Exit::Done),
            },
            Some(path) => self.save(options, &store, format, &filter, path)?,
            None => self.save(options, &store, format, &filter, &record::default_path(&data_dir, format, &filter))?,
        };
        match (is_frames, if is_frames { frames } else { runs }) {
            (true, 0) => output::warning(&tr!("cli.exported_no_frames")),
            (false, 0) => output::warning(&tr!("cli.exported_no_runs")),
            _ if options.json => {}
            (true, count) => output::note(&tr!("cli.exported_frames", count = count)),
            (false, count) => output::note(&tr!("cli.exported_runs", count = count)),
        }
        if runs + frames == 0 {
            note_why_empty(options, &store, &filter)?;
        }
        Ok(Exit::Done)
    }

    fn save(
        &self,
        options: &Options,
        store: &Store,
        format: Format,
        filter: &Filter,
        path: &Path,
    ) -> Result<Exported, Text> {
        if path.is_file() && !self.force {
            return Err(text!("cli.exists", path = path.display()));
        }
        let if_exists = if self.force { IfExists::Replace } else { IfExists::Refuse };
        let exported @ Exported { runs, frames } = record::export(store, format, filter, path, if_exists)?;
        if options.json {
            let file = path.to_string_lossy();
            output::json(&json!({ "file": file, "format": format.name(), "runs": runs, "frames": frames }));
        } else {
            output::line(&path.display());
        }
        if let Some(named) = format_named_by(path).filter(|&named| named != format) {
            output::warning(&tr!(
                "cli.other_ending",
                path = path.display(),
                format = format.name(),
                named = named.name()
            ));
        }
        Ok(exported)
    }

    fn format(&self) -> Result<Format, Text> {
        match (self.format, &self.output) {
            (Some(format), _) => Ok(format),
            (None, Some(path)) if !output::is_standard(path) => format_named_by(path).ok_or_else(|| {
                text!(
                    "cli.which_format",
                    path = path.display(),
                    names = list(Format::VARIANTS.iter().map(|format| format.name()))
                )
            }),
            (None, _) => Ok(Format::Csv),
        }
    }
}

fn format_named_by(path: &Path) -> Option<Format> {
    Format::from_str(path.extension()?.to_str()?, true).ok()
}

/// `None` if the reader has gone, as `head` does.
fn print(store: &Store, format: Format, filter: &Filter) -> Result<Option<Exported>, Text> {
    // These hold bytes that a terminal would obey.
    if io::stdout().is_terminal() && matches!(format, Format::Xlsx | Format::Pcap | Format::Json) {
        return Err(text!("cli.not_for_terminal", format = format.name()));
    }
    let mut out = StandardOutput { is_closed: false };
    match record::export_to(store, format, filter, &mut out) {
        Ok(exported) => Ok(Some(exported)),
        Err(_) if out.is_closed => Ok(None),
        Err(FormatError::Records(error)) => Err(error.into()),
        Err(error) => Err(text!("cli.cannot_print", error = error)),
    }
}

/// Remembers a broken pipe, which each format's library would report in its own way.
struct StandardOutput {
    is_closed: bool,
}

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        self.is_closed |= written.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        written.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
