//! The console. Only this module uses ratatui.

use std::path::PathBuf;

use crate::connect::Demo;
use crate::station::Bench;
use crate::text::Text;

/// What the command line has settled before the console opens.
#[derive(Debug, Clone)]
pub struct Launch {
    /// With no instruments or no port, and no demo, the set-up screen opens on it.
    pub bench: Bench,
    pub demo: Option<Demo>,
    /// Where the set-up screen saves the station.
    pub station_file: PathBuf,
    pub data_dir: PathBuf,
    /// Folders whose plans are offered.
    pub plan_dirs: Vec<PathBuf>,
    pub plan: Option<PathBuf>,
    pub operator: String,
    pub dut: String,
    pub override_calibration: bool,
    pub ascii: bool,
}

/// Why the console did not end well.
#[derive(Debug)]
pub enum Failure {
    /// It never opened.
    Usage(Text),
    /// Some output has not confirmed that it is off.
    Unconfirmed(Text),
}

pub fn console(launch: Launch) -> Result<(), Failure> {
    Err(Failure::Usage(Text::of(&launch.data_dir.display())))
}

/// Reopens the session whose id begins so, or else the latest that has runs.
pub fn replay(launch: Launch, _session: Option<&str>) -> Result<(), Failure> {
    console(launch)
}
