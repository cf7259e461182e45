//! The options that every subcommand accepts, and the bench and folders that they describe.

use std::path::{Path, PathBuf};

use directories::ProjectDirs;

use super::usage::{number, trimmed};
use crate::clock::millis;
use crate::connect::Demo;
use crate::document::Source;
use crate::line::Parity;
use crate::profile::Instrument;
use crate::sim::{Injection, Specimen};
use crate::station::Bench;
use crate::text::{Lang, Text};

#[derive(Debug, Clone, clap::Args)]
pub struct Options {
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
    pub yes: bool,

    #[arg(long, global = true)]
    pub demo: bool,
    #[arg(long, global = true, value_name = "N", value_parser = number(0.01..=100_000.0_f64))]
    pub speed: Option<f64>,
    #[arg(long, value_name = "KIND[:N]")]
    pub fault: Vec<Injection>,
    #[arg(long, global = true, value_name = "good|bad|mixed")]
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
    ProjectDirs::from("", "", "ohmdeck").map_or_else(|| ".ohmdeck".into(), |dirs| folder(&dirs).to_owned())
}

impl Options {
    /// The local one, since on Windows the other may be on a file server.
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
            folders.extend(Some(folder).filter(|folder| !folders.contains(folder)));
        }
        folders
    }

    /// The simulated instruments, if they are asked for.
    pub fn demo(&self) -> Option<Demo> {
        let usual = Demo::default();
        self.demo.then(|| Demo {
            speed: self.speed.unwrap_or(usual.speed),
            faults: self.fault.clone(),
            unit: self.unit.unwrap_or(usual.unit),
        })
    }

    /// Whoever gives these believes that nothing real is connected.
    pub fn refuse_simulation_without_demo(&self) -> Result<(), Text> {
        let given =
            [("--speed", self.speed.is_some()), ("--fault", !self.fault.is_empty()), ("--unit", self.unit.is_some())];
        match given.into_iter().find(|(_, is_given)| *is_given && !self.demo) {
            Some((option, _)) => Err(text!("cli.needs_demo", option = option)),
            None => Ok(()),
        }
    }

    /// The station file with the flags laid over it. It may lack a port or instruments.
    pub fn bench(&self) -> Result<Bench, Text> {
        self.over(self.saved()?)
    }

    fn saved(&self) -> Result<Bench, Text> {
        let file = self.station_file();
        let read = || Bench::parse(&Source::read(&file)?);
        match &self.port {
            _ if self.station.is_some() => read(),
            _ if self.demo || !file.exists() => Ok(Bench::default()),
            // The flags say enough, and a broken file must not stand in the way of a stop.
            Some(port) if !self.device.is_empty() => {
                Ok(read().ok().filter(|saved| saved.port.as_ref() == Some(port)).unwrap_or_default())
            }
            _ => read(),
        }
    }

    /// Lays the flags over a bench.
    pub fn over(&self, mut bench: Bench) -> Result<Bench, Text> {
        if !self.device.is_empty() {
            let saved = std::mem::take(&mut bench.instruments);
            for spec in &self.device {
                let given = Bench::instrument(spec)?;
                // Naming an instrument again must not shed its calibration date.
                let known = saved.iter().find(|known| {
                    known.address == given.address && known.profile.lineage.last() == given.profile.lineage.last()
                });
                bench.add_given(match known {
                    Some(known) if known.profile.name == given.profile.name => {
                        Instrument { profile: given.profile, ..known.clone() }
                    }
                    Some(known) => {
                        Instrument { serial: known.serial.clone(), calibration_due: known.calibration_due, ..given }
                    }
                    None => given,
                })?;
            }
        }
        bench.port = self.port.clone().or(bench.port);
        bench.baud = self.baud.or(bench.baud);
        bench.parity = self.parity.unwrap_or(bench.parity);
        bench.two_stop_bits = self.stop_bits.map_or(bench.two_stop_bits, |bits| bits == 2);
        bench.timeout = self.timeout.map(millis).or(bench.timeout);
        bench.read_only |= self.read_only;
        match (self.demo, &self.port) {
            (true, Some(_)) => return Err(text!("cli.demo_and_port")),
            (true, None) => Demo::furnish(&mut bench).map_err(|why| why.text())?,
            (false, _) => {}
        }
        Ok(bench)
    }
}
