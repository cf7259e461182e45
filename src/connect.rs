//! Makes a station for a bench: on its serial port, or on simulated instruments.

use std::path::Path;

use crate::clock::Clock;
use crate::line::{Port, SerialPort};
use crate::record::{Flusher, Recorder};
use crate::sim::{Bus, Injection, Model, SharedBus, SimPort, Specimen};
use crate::station::{Bench, Controls, Station};
use crate::text::Text;

/// Four instruments would fill a slower line.
const DEMO_BAUD: u32 = 38_400;

#[derive(Debug, Clone)]
pub struct Demo {
    /// How many times faster than real time its clock runs.
    pub speed: f64,
    pub faults: Vec<Injection>,
    pub unit: Specimen,
}

impl Default for Demo {
    fn default() -> Self {
        Self { speed: 1.0, faults: Vec::new(), unit: Specimen::Mixed }
    }
}

impl Demo {
    /// Marks a bench as simulated. If it has no instruments, it gets one of each kind that can share a line.
    pub fn furnish(bench: &mut Bench) -> Result<(), Text> {
        (bench.simulated, bench.port) = (true, None);
        if bench.instruments.is_empty() {
            bench.baud = bench.baud.or(Some(DEMO_BAUD));
            for model in Model::ALL {
                let instrument = Bench::instrument(&format!("{}@{}", model.name(), bench.instruments.len() + 1))?;
                // One that needs a port of its own is left out.
                let _ = bench.add(instrument);
            }
        }
        Ok(())
    }

    /// Each instrument is played by the model that its profile is, or extends.
    pub fn bus(&self, bench: &Bench, seed: u64) -> Result<Bus, Text> {
        let mut bus = Bus::new(bench.settings().baud, seed);
        for instrument in &bench.instruments {
            let model = instrument.profile.lineage.iter().find_map(|name| Model::named(name));
            let names = || crate::text::list(Model::ALL.map(Model::name));
            bus.attach(
                model.ok_or_else(|| text!("bench.no_simulator", name = instrument.name, names = names()))?,
                instrument.address.0,
            );
        }
        bus.set_unit(self.unit);
        self.faults.iter().for_each(|&fault| bus.inject(fault));
        Ok(bus)
    }
}

/// A bench's port, not yet opened, and the clock that it runs on.
pub fn port(bench: &Bench, demo: Option<&Demo>) -> Result<(Box<dyn Port>, Clock), Text> {
    match (demo, &bench.port) {
        (Some(demo), _) => {
            let (clock, bus) = (Clock::simulated(demo.speed), SharedBus::new(demo.bus(bench, fastrand::u64(..))?));
            Ok((Box::new(SimPort { bus, clock: clock.clone() }), clock))
        }
        (None, Some(path)) => {
            let clock = Clock::real();
            Ok((Box::new(SerialPort::new(path, clock.clone())), clock))
        }
        (None, None) => Err(text!("bench.no_port")),
    }
}

/// Nothing is opened yet.
pub fn station(bench: &Bench, demo: Option<&Demo>, controls: &Controls) -> Result<Station, Text> {
    bench.check()?;
    let (port, clock) = port(bench, demo)?;
    Ok(Station::new(bench, port, clock, controls.clone()))
}

/// Has the station record its session in the data folder. If that fails, it can still read and stop, but starts no test.
pub fn record(station: &mut Station, data_dir: &Path) -> Result<Flusher, Text> {
    let recorder = Recorder::open(data_dir, station.session().clone());
    let flusher = recorder.as_ref().map(Recorder::flusher).map_err(Text::clone);
    station.set_journal(recorder.map(|recorder| Box::new(recorder) as _));
    flusher
}
