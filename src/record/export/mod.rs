//! Writing records to a file: whole or not at all, and never over another file unasked.

mod csv;
mod error;
mod hex;
mod html;
mod json;
mod log;
mod pcap;
mod plot;
mod table;
#[cfg(test)]
mod tests;
mod xlsx;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use tempfile::NamedTempFile;

pub use error::{ExportError, FormatError};

use super::{Filter, RecordError, Stamp, Store};

/// The same word in every language, so that a script can look for it.
const SIMULATED: &str = "SIMULATED";

/// How much of a serial, and of an id, goes into a file's name.
const SERIAL_CHARACTERS: usize = 40;
const ID_CHARACTERS: usize = 13;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Format {
    Csv,
    Xlsx,
    Html,
    Json,
    Hex,
    Pcap,
}

impl Format {
    /// The name on the command line, which is also the file's extension.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it holds frames, and no results.
    pub fn is_frame_log(self) -> bool {
        matches!(self, Self::Hex | Self::Pcap)
    }
}

/// What an export does when its destination is there already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IfExists {
    Refuse,
    Replace,
}

/// What an export holds. A format of results has no frames, and one of frames has no runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Exported {
    pub runs: usize,
    pub frames: usize,
}

/// Missing folders are created. If nothing matches, the file is valid and holds no records.
pub fn export(
    store: &Store,
    format: Format,
    filter: &Filter,
    named: &Path,
    if_exists: IfExists,
) -> Result<Exported, ExportError> {
    let path = resolve(named).map_err(|error| cannot_write(named, error))?;
    if store.owns(&path) || (path.exists() && !path.is_file()) {
        return Err(ExportError::NotAFile { path: named.to_owned() });
    }
    if path.exists() && if_exists == IfExists::Refuse {
        return Err(ExportError::Exists { path: named.to_owned() });
    }
    // A wrong id is refused before any folder is made.
    store.check_ids(filter)?;

    let mut draft = draft_beside(&path).map_err(|error| cannot_write(named, error))?;
    let exported = export_to(store, format, filter, draft.as_file_mut()).map_err(|error| cannot_write(named, error))?;
    draft.as_file().sync_all().map_err(|error| cannot_write(named, error))?;

    let renamed = match if_exists {
        IfExists::Replace => draft.persist(&path),
        IfExists::Refuse => draft.persist_noclobber(&path),
    };
    match renamed {
        Ok(_) => Ok(exported),
        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => {
            Err(ExportError::Exists { path: named.to_owned() })
        }
        Err(failed) => Err(cannot_write(named, failed.error)),
    }
}

/// A link is followed, so that it is the file that is replaced.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path))
}

/// A hidden file in the destination's folder, which is removed unless it is given the destination's name.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    // Made as any other file is, since a temporary file would be private to this user.
    tempfile::Builder::new().prefix(".ohmdeck-").suffix(".part").make_in(folder, |path| fs::File::create_new(path))
}

/// Trouble with reading the records is not blamed on the destination.
fn cannot_write(path: &Path, error: impl Into<FormatError>) -> ExportError {
    match error.into() {
        FormatError::Records(error) => ExportError::Records(error),
        error => ExportError::CannotWrite { path: path.to_owned(), detail: error.to_string() },
    }
}

pub fn export_to(
    store: &Store,
    format: Format,
    filter: &Filter,
    out: impl Write + Send,
) -> Result<Exported, FormatError> {
    let mut out = BufWriter::new(out);
    let exported = match format {
        Format::Csv => csv::write(store, filter, &mut out),
        Format::Xlsx => xlsx::write(store, filter, &mut out, xlsx::SHEET_ROWS),
        Format::Html => html::write(store, filter, &mut out),
        Format::Json => json::write(store, filter, &mut out),
        Format::Hex => hex::write(store, filter, &mut out),
        Format::Pcap => pcap::write(store, filter, &mut out),
    }?;
    out.flush()?;
    Ok(exported)
}

/// An unused name in the data folder's `exports`, from the filter's serial, run or session and the time of day.
pub fn default_path(data_dir: &Path, format: Format, filter: &Filter) -> PathBuf {
    // The word in front keeps a serial from being a device name on Windows, a hidden file or an option.
    let subject = match filter {
        Filter { dut: Some(dut), .. } => format!("unit-{}", safe_in_a_name(dut, SERIAL_CHARACTERS)),
        Filter { run: Some(run), .. } => format!("run-{}", safe_in_a_name(run, ID_CHARACTERS)),
        Filter { session: Some(session), .. } => format!("session-{}", safe_in_a_name(session, ID_CHARACTERS)),
        _ => "runs".into(),
    };
    let time = Stamp::local(Timestamp::now()).civil().strftime("%Y%m%d-%H%M%S");
    let folder = data_dir.join("exports");
    let extension = format.name();
    let mut path = folder.join(format!("{subject}-{time}.{extension}"));
    let mut copy = 1;
    while path.symlink_metadata().is_ok() {
        copy += 1;
        path = folder.join(format!("{subject}-{time}-{copy}.{extension}"));
    }
    path
}

fn safe_in_a_name(text: &str, length: usize) -> String {
    text.chars().take(length).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

fn has_simulated_runs(store: &Store, filter: &Filter) -> Result<bool, RecordError> {
    let simulated = Filter { simulated: Some(true), ..filter.clone() };
    Ok(filter.simulated != Some(false) && !store.newest(&simulated, 1)?.is_empty())
}
