//! The options that every subcommand accepts, and the bench and folders that they describe.

use std::path::{Path, PathBuf};

use directories::ProjectDirs;

use super::usage::{number, trimmed};
use crate::clock::millis;
use crate::connect::Demo;
use crate::document::Source;
use crate::modbus::{Parity, Rts};
use crate::profile::Instrument;
use crate::sim::{Injection, Specimen, Variant};
use crate::station::Bench;
use crate::text::{Lang, Text};

#[derive(Debug, Clone, clap::Args)]
pub struct CommonOptions {
    #[arg(long, global = true, value_name = "PATH")]
    pub port: Option<String>,
    #[arg(long, value_name = "PROFILE[@ADDRESS]")]
    pub device: Vec<String>,
    #[arg(long, global = true, value_name = "N", value_parser = number(50..=4_000_000_u32))]
    pub baud: Option<u32>,
    #[arg(long, global = true, value_name = "none|even|odd", ignore_case = true)]
    pub parity: Option<Parity>,
    #[arg(long, global = true, value_name = "1|2", value_parser = number(1..=2_u8))]
    pub stop_bits: Option<u8>,
    #[arg(long, global = true, value_name = "none|high|low", ignore_case = true)]
    pub rts: Option<Rts>,
    #[arg(long, global = true, value_name = "MS", value_parser = number(1..=60_000_u64))]
    pub timeout: Option<u64>,
    #[arg(long, global = true, value_name = "FILE")]
    pub station: Option<PathBuf>,
    #[arg(long, global = true)]
    pub read_only: bool,

    #[arg(long, global = true, value_name = "PLAN")]
    pub plan: Option<PathBuf>,
    #[arg(long, global = true, value_name = "SERIAL", value_parser = trimmed)]
    pub dut: Option<String>,
    #[arg(long, global = true, value_name = "NAME", value_parser = trimmed)]
    pub operator: Option<String>,
    #[arg(long, global = true)]
    pub override_calibration: bool,
    #[arg(long, global = true)]
    pub clock_is_right: bool,
    #[arg(long, global = true)]
    pub yes: bool,

    #[arg(long, global = true)]
    pub demo: bool,
    #[arg(long, global = true, value_name = "N", value_parser = number(0.01..=100_000.0_f64))]
    pub speed: Option<f64>,
    #[arg(long, value_name = "KIND[:N]")]
    pub fault: Vec<Injection>,
    #[arg(long, value_name = "NAME")]
    pub variant: Vec<Variant>,
    #[arg(long, global = true, value_name = "UNIT")]
    pub unit: Option<Specimen>,

    #[arg(long, global = true, value_name = "DIR")]
    pub data_dir: Option<PathBuf>,
    #[arg(long, global = true)]
    pub json: bool,
    #[arg(long, global = true, value_name = "en|zh", ignore_case = true)]
    pub lang: Option<Lang>,
    #[arg(long, global = true)]
    pub ascii: bool,
}

/// One of the platform's usual folders. An account with no home gets one in the working folder.
fn usual(folder: fn(&ProjectDirs) -> &Path) -> PathBuf {
    match ProjectDirs::from("", "", "ohmdeck") {
        Some(dirs) => folder(&dirs).to_owned(),
        None => ".ohmdeck".into(),
    }
}

impl CommonOptions {
    /// By default the local data folder, since on Windows the roaming one may be on a file server.
    pub fn data_dir(&self) -> PathBuf {
        self.data_dir.clone().unwrap_or_else(|| usual(ProjectDirs::data_local_dir))
    }

    pub fn station_file(&self) -> PathBuf {
        self.station.clone().unwrap_or_else(|| usual(ProjectDirs::config_dir).join("station.toml"))
    }

    /// `plans` in the working folder, beside the station file, and in the configuration folder.
    pub fn plan_dirs(&self) -> Vec<PathBuf> {
        let beside = self.station_file().with_file_name("plans");
        let mut folders = Vec::new();
        for folder in ["plans".into(), beside, usual(ProjectDirs::config_dir).join("plans")] {
            let folder = std::path::absolute(&folder).unwrap_or(folder);
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        folders
    }

    /// The simulated instruments, if they are asked for.
    pub fn demo(&self) -> Option<Demo> {
        if !self.demo {
            return None;
        }
        let usual = Demo::default();
        Some(Demo {
            speed: self.speed.unwrap_or(usual.speed),
            faults: self.fault.clone(),
            variants: self.variant.clone(),
            unit: self.unit.unwrap_or(usual.unit),
            ..usual
        })
    }

    /// Whoever gives an option of the simulator believes that nothing real is connected.
    pub fn refuse_simulation_without_demo(&self) -> Result<(), Text> {
        match self.first_simulator_option() {
            Some(option) if !self.demo => Err(text!("cli.needs_demo", option = option)),
            _ => Ok(()),
        }
    }

    fn first_simulator_option(&self) -> Option<&'static str> {
        if self.speed.is_some() {
            Some("--speed")
        } else if !self.fault.is_empty() {
            Some("--fault")
        } else if !self.variant.is_empty() {
            Some("--variant")
        } else if self.unit.is_some() {
            Some("--unit")
        } else {
            None
        }
    }

    /// The station file with the flags laid over it. It may lack a port or instruments.
    pub fn bench(&self) -> Result<Bench, Text> {
        self.over(self.saved()?)
    }

    /// What the station file says, where it counts, and otherwise an empty bench.
    fn saved(&self) -> Result<Bench, Text> {
        if self.station.is_some() {
            return self.read_station_file();
        }
        if self.demo || !self.station_file().exists() {
            return Ok(Bench::default());
        }
        if self.port.is_none() || self.device.is_empty() {
            return self.read_station_file();
        }
        // The flags say enough, and a broken file must not stand in the way of a stop.
        match self.read_station_file() {
            Ok(saved) if saved.port == self.port => Ok(saved),
            _ => Ok(Bench::default()),
        }
    }

    fn read_station_file(&self) -> Result<Bench, Text> {
        let source = Source::read(&self.station_file())?;
        Ok(Bench::parse(&source)?)
    }

    /// Lays the flags over a bench.
    pub fn over(&self, mut bench: Bench) -> Result<Bench, Text> {
        if !self.device.is_empty() {
            let saved = std::mem::take(&mut bench.instruments);
            for spec in &self.device {
                let given = Bench::instrument(spec)?;
                bench.add_given(with_saved_details(given, &saved))?;
            }
        }
        bench.port = self.port.clone().or(bench.port);
        bench.baud = self.baud.or(bench.baud);
        bench.parity = self.parity.or(bench.parity);
        bench.stop_bits = self.stop_bits.or(bench.stop_bits);
        bench.rts = self.rts.or(bench.rts);
        bench.timeout = self.timeout.map(millis).or(bench.timeout);
        bench.read_only |= self.read_only;
        bench.clock_is_right = self.clock_is_right;
        if self.demo {
            if self.port.is_some() {
                return Err(text!("cli.demo_and_port"));
            }
            Demo::furnish(&mut bench).map_err(|why| why.text())?;
        }
        Ok(bench)
    }
}

/// Naming an instrument with `--device` must not shed the calibration date that the station file has for it.
fn with_saved_details(given: Instrument, saved: &[Instrument]) -> Instrument {
    let Some(known) = saved.iter().find(|known| is_same_instrument(known, &given)) else { return given };
    if known.profile.name == given.profile.name {
        Instrument { profile: given.profile, ..known.clone() }
    } else {
        Instrument { serial: known.serial.clone(), calibration_due: known.calibration_due, ..given }
    }
}

/// They are at one address, and their profiles go back to the same one.
fn is_same_instrument(one: &Instrument, other: &Instrument) -> bool {
    one.address == other.address && one.profile.lineage.last() == other.profile.lineage.last()
}
