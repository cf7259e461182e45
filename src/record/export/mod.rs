//! Writing records to a file: whole or not at all, and never over another file unasked.

mod chart;
mod frames;
mod html;
mod json;
mod pcap;
mod table;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::database::{self, shown};
use super::{Filter, Stamp, Store};
use crate::text::Text;

/// The same word in every language, so that a script can look for it.
const SIMULATED: &str = "SIMULATED";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Csv,
    Xlsx,
    Html,
    Json,
    Hex,
    Pcap,
}

impl Format {
    pub const ALL: [Self; 6] = [Self::Csv, Self::Xlsx, Self::Html, Self::Json, Self::Hex, Self::Pcap];

    /// The name on the command line, which is also the file's extension.
    pub fn name(self) -> &'static str {
        ["csv", "xlsx", "html", "json", "hex", "pcap"][self as usize]
    }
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
    destination: &Path,
    overwrite: bool,
) -> Result<Exported, Text> {
    write(store, format, filter, destination, overwrite).map_err(|error| match error.downcast::<Text>() {
        Ok(said) => said,
        Err(error) => text!("record.export_failed", path = shown(destination), error = error),
    })
}

fn write(store: &Store, format: Format, filter: &Filter, named: &Path, overwrite: bool) -> anyhow::Result<Exported> {
    let exists = || text!("record.export_exists", path = shown(named));
    // A link is followed, so that it is the file that is replaced.
    let path = named.canonicalize().or_else(|_| std::path::absolute(named))?;
    let is_records = store.data_dir.canonicalize().is_ok_and(|folder| database::files(&folder).contains(&path));
    if is_records || (path.exists() && !path.is_file()) {
        return Err(text!("record.export_not_a_file", path = shown(named)).into());
    }
    if path.exists() && !overwrite {
        return Err(exists().into());
    }
    // A wrong id is refused before any folder is made.
    store.explained(|| store.select(filter))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    // Made as any other file is, since a temporary file would be private to this user.
    let mut file = tempfile::Builder::new()
        .prefix(".ohmdeck-")
        .suffix(".part")
        .make_in(folder, |path| fs::File::create_new(path))?;

    let exported = export_to(store, format, filter, file.as_file_mut())?;
    file.as_file().sync_all()?;

    match if overwrite { file.persist(&path) } else { file.persist_noclobber(&path) } {
        Ok(_) => Ok(exported),
        Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => Err(exists().into()),
        Err(failed) => Err(failed.error.into()),
    }
}

/// An error is a `Text` if it comes from the records, and otherwise from `out`.
pub fn export_to(store: &Store, format: Format, filter: &Filter, out: impl Write + Send) -> anyhow::Result<Exported> {
    let mut out = BufWriter::new(out);
    let exported = match format {
        Format::Csv => table::csv(store, filter, &mut out),
        Format::Xlsx => table::xlsx(store, filter, &mut out, table::SHEET_ROWS),
        Format::Html => html::write(store, filter, &mut out),
        Format::Json => json::write(store, filter, &mut out),
        Format::Hex => frames::hex(store, filter, &mut out),
        Format::Pcap => pcap::write(store, filter, &mut out),
    }?;
    out.flush()?;
    Ok(exported)
}

/// An unused name in the data folder's `exports`, from the filter's serial, run or session and the time of day.
pub fn default_path(data_dir: &Path, format: Format, filter: &Filter) -> PathBuf {
    // The word in front keeps a serial from being a device name on Windows, a hidden file or an option.
    let subject = match filter {
        Filter { dut: Some(dut), .. } => format!("unit-{}", safe(dut, 40)),
        Filter { run: Some(run), .. } => format!("run-{}", safe(run, 13)),
        Filter { session: Some(session), .. } => format!("session-{}", safe(session, 13)),
        _ => "runs".into(),
    };
    let stem = format!("{subject}-{}", Stamp::local(jiff::Timestamp::now()).civil().strftime("%Y%m%d-%H%M%S"));
    let named = |ending: &str| data_dir.join("exports").join(format!("{stem}{ending}.{}", format.name()));
    let (mut path, mut copy) = (named(""), 1);
    while path.symlink_metadata().is_ok() {
        copy += 1;
        path = named(&format!("-{copy}"));
    }
    path
}

fn safe(name: &str, length: usize) -> String {
    name.chars().take(length).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

fn has_simulated_runs(store: &Store, filter: &Filter) -> Result<bool, Text> {
    let simulated = Filter { simulated: Some(true), ..filter.clone() };
    Ok(filter.simulated != Some(false) && !store.newest(&simulated, 1)?.is_empty())
}

#[cfg(test)]
mod tests;
