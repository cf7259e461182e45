//! What the command line has settled before the console opens.

use std::path::PathBuf;

use crate::connect::Demo;
use crate::document::Source;
use crate::station::Bench;

#[derive(Debug, Clone)]
pub struct Launch {
    /// If it lacks instruments, or a port and is no demo, the console opens on the set-up screen.
    pub bench: Bench,
    pub demo: Option<Demo>,
    /// Where the set-up screen saves the station.
    pub station_file: PathBuf,
    pub data_dir: PathBuf,
    /// Folders whose plans are offered.
    pub plan_dirs: Vec<PathBuf>,
    pub plan: Option<Source>,
    pub operator: String,
    pub dut: String,
    pub override_calibration: bool,
    pub ascii: bool,
}
