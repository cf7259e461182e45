//! Writing the commissioned profile, and beside it a report with every frame.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::error::Refusal;
use super::{Commissioned, Finding};
use crate::document::replace_file;
use crate::plan::seconds;
use crate::record::{Filter, Format, Store, export_to};
use crate::text::{Text, printable};

/// Refuses a place where the results of minutes of testing could not be kept.
pub fn check_writable(path: &Path) -> Result<(), Refusal> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let nearest = folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let mut checked = tempfile::tempfile_in(nearest).map(drop);
    if path.file_name().is_none() || report_path(path).is_dir() {
        checked = Err(io::ErrorKind::IsADirectory.into());
    }
    checked.map_err(|error| unwritable(path, &error))
}

/// `bench.report.txt` for `bench.toml`.
pub fn report_path(profile: &Path) -> PathBuf {
    profile.with_extension("report.txt")
}

impl Commissioned {
    /// The report comes first, and is added to any that is there. A profile that is replaced is kept as a copy.
    pub fn save(&self, data_dir: &Path) -> Result<(), Refusal> {
        let report = report_path(&self.path);
        self.write_report(&report, data_dir).map_err(|error| unwritable(&report, &error))?;
        replace_file(&self.path, &self.text).map_err(|error| unwritable(&self.path, &error))?;
        Ok(())
    }

    fn write_report(&self, path: &Path, data_dir: &Path) -> io::Result<()> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut file = OpenOptions::new().create(true).append(true).open(path)?;
        writeln!(file, "{}\n", self.summary().join("\n"))?;
        writeln!(file, "{}\n\n{}\n{}\n", tr!("commission.report_profile"), self.text, tr!("commission.report_frames"))?;
        let filter = Filter { session: Some(self.session.to_string()), ..Filter::default() };
        let store = Store::open(data_dir).map_err(|why| io::Error::other(why.to_string()))?;
        export_to(&store, Format::Hex, &filter, &mut file).map_err(|why| io::Error::other(why.to_string()))?;
        writeln!(file)?;
        file.sync_all()
    }

    fn summary(&self) -> Vec<String> {
        let mut lines = vec![tr!(
            "commission.report_heading",
            model = self.profile.model,
            date = self.date,
            version = env!("CARGO_PKG_VERSION")
        )];
        if self.is_simulated {
            lines.push(tr!("commission.simulated"));
        }
        let firmware = self.firmware.clone().unwrap_or_else(|| "–".to_owned());
        let lineage = self.profile.lineage.join(" < ");
        lines.push(tr!("commission.report_instrument", profile = lineage, firmware = firmware));
        let load = self.load;
        lines.push(tr!(
            "commission.report_load",
            load = load.resistance,
            rating = load.rating,
            time = seconds(self.took)
        ));
        lines.push(String::new());
        lines.extend(self.findings.iter().map(Finding::line));
        lines.extend(self.still_assumed());
        lines.iter().map(|line| printable(line)).collect()
    }

    /// Nothing, if every test is commissioned.
    pub fn still_assumed(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.assumed.iter().map(|assumed| format!("  {}", assumed.line())).collect();
        if !lines.is_empty() {
            lines.insert(0, tr!("commission.still_assumed"));
        }
        lines
    }

    /// What was written, and where.
    pub fn conclusion(&self) -> Text {
        let corrections = self.findings.iter().filter(|finding| finding.is_correction).count();
        let file = printable(&self.path.display().to_string());
        let report = printable(&report_path(&self.path).display().to_string());
        text!("commission.done", model = self.profile.model, corrections = corrections, file = file, report = report)
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Refusal {
    Refusal::Unwritable { file: printable(&path.display().to_string()), error: error.to_string() }
}
