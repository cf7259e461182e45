//! `export`: writes stored runs or frames to a file, or to standard output.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::json;
use strum::VariantArray;

use super::filter::{FilterArgs, note_why_empty};
use super::options::CommonOptions;
use super::{Exit, Failure, output};
use crate::record::{self, Exported, Filter, Format, FormatError, IfExists, RecordError, Session, Store};
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct ExportArgs {
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    format: Option<Format>,
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    filter: FilterArgs,
}

impl ExportArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let format = self.format()?;
        let mut filter = self.filter.to_filter(options)?;
        let data_dir = options.data_dir();
        let store = Store::open(&data_dir)?;
        if filter == Filter::default() {
            let session = usual_session(&store, format)?;
            let session = session.ok_or_else(|| text!("cli.no_sessions", folder = data_dir.display()))?;
            filter.session = Some(session.id.to_string());
        }
        let exported = match &self.output {
            Some(path) if output::is_standard(path) => match print(&store, format, &filter)? {
                Some(exported) => exported,
                None => return Ok(Exit::Done),
            },
            Some(path) => self.save(options, &store, format, &filter, path)?,
            None => self.save(options, &store, format, &filter, &record::default_path(&data_dir, format, &filter))?,
        };
        note_count(options, format, exported);
        if exported == Exported::default() {
            note_why_empty(options, &store, &filter)?;
        }
        Ok(Exit::Done)
    }

    fn save(
        &self,
        options: &CommonOptions,
        store: &Store,
        format: Format,
        filter: &Filter,
        path: &Path,
    ) -> Result<Exported, Text> {
        // `record::export` would refuse too, but its message cannot name `--force`.
        if path.is_file() && !self.force {
            return Err(text!("cli.exists", path = path.display()));
        }
        let if_exists = if self.force { IfExists::Replace } else { IfExists::Refuse };
        let exported = record::export(store, format, filter, path, if_exists)?;
        if options.json {
            output::json(&json!({
                "file": path.to_string_lossy(),
                "format": format.name(),
                "runs": exported.runs,
                "frames": exported.frames,
            }));
        } else {
            output::line(&path.display());
        }
        if let Some(named) = format_named_by(path)
            && named != format
        {
            let why = tr!("cli.other_ending", path = path.display(), format = format.name(), named = named.name());
            output::warning(&why);
        }
        Ok(exported)
    }

    /// The one that was asked for, or else the one that the file's name tells, or with no file CSV.
    fn format(&self) -> Result<Format, Text> {
        if let Some(format) = self.format {
            return Ok(format);
        }
        let Some(path) = self.output.as_ref().filter(|path| !output::is_standard(path)) else {
            return Ok(Format::Csv);
        };
        format_named_by(path).ok_or_else(|| {
            let names = list(Format::VARIANTS.iter().map(|format| format.name()));
            text!("cli.which_format", path = path.display(), names = names)
        })
    }
}

/// The session that is exported when nothing is chosen.
fn usual_session(store: &Store, format: Format) -> Result<Option<Session>, RecordError> {
    // A `read` or a `stop` after a test is a session too, but has no results to export.
    let with_runs = if format.is_frame_log() { None } else { store.latest_session_with_runs()? };
    Ok(with_runs.or(store.latest_session()?))
}

fn note_count(options: &CommonOptions, format: Format, exported: Exported) {
    if format.is_frame_log() {
        if exported.frames == 0 {
            output::warning(&tr!("cli.exported_no_frames"));
        } else if !options.json {
            output::note(&tr!("cli.exported_frames", count = exported.frames));
        }
    } else if exported.runs == 0 {
        output::warning(&tr!("cli.exported_no_runs"));
    } else if !options.json {
        output::note(&tr!("cli.exported_runs", count = exported.runs));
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
        if let Err(error) = written {
            if error.kind() == io::ErrorKind::BrokenPipe {
                self.is_closed = true;
            }
            return Err(error);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
