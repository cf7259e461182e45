//! Makes a station for a bench: on its serial port, or on simulated instruments.

use std::path::Path;

use jiff::Timestamp;
use strum::VariantArray;

use crate::awake::Awake;
use crate::clock::Clock;
use crate::id::InstrumentId;
use crate::line::{Port, SerialPort};
use crate::profile::Instrument;
use crate::record::{Entry, Flusher, Journal, RecordError, Recorder};
use crate::rehearsal::{Foresight, StandIn};
use crate::sim::{Bus, Injection, Kind, Model, SharedBus, SimPort, Specimen, Variant};
use crate::station::{Bench, BenchError, Controls, Station};
use crate::text::{Text, list};

/// Four instruments would fill a slower line.
const DEMO_BAUD: u32 = 38_400;

/// Why no station can be made for a bench.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    /// The bench breaks one of its own rules.
    #[error(transparent)]
    Bench(BenchError),
    #[error("{}", tr!("bench.no_port"))]
    NoPort,
    /// Every instrument is a stand-in, and the fault needs knowledge of a model.
    #[error("{}", tr!("simulator.no_such_fault", fault = _0.name(), faults = stand_in_faults()))]
    NoSuchFault(Kind),
    #[error("{}", tr!("simulator.no_such_variant", variant = _0.name(), models = model_names(_0.models())))]
    NoSuchVariant(Variant),
}

impl ConnectError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

fn model_names(models: &[Model]) -> String {
    list(models.iter().map(|model| model.name()))
}

fn stand_in_faults() -> String {
    list(Kind::VARIANTS.iter().filter(|&&kind| StandIn::can_have(kind)).map(|kind| kind.name()))
}

/// The model that an instrument's profile is, or extends.
fn model_of(instrument: &Instrument) -> Option<Model> {
    instrument.profile.lineage.iter().find_map(|name| name.parse().ok())
}

#[derive(Debug, Clone)]
pub struct Demo {
    /// How many times faster than real time its clock runs.
    pub speed: f64,
    pub faults: Vec<Injection>,
    pub variants: Vec<Variant>,
    pub unit: Specimen,
    /// What tells stand-ins the limits that a good unit meets.
    pub foresight: Foresight,
}

impl Default for Demo {
    fn default() -> Self {
        Self {
            speed: 1.0,
            faults: Vec::new(),
            variants: Vec::new(),
            unit: Specimen::Mixed,
            foresight: Foresight::default(),
        }
    }
}

impl Demo {
    /// Marks a bench as simulated. If it has no instruments, it gets one of each kind that can share a line.
    pub fn furnish(bench: &mut Bench) -> Result<(), ConnectError> {
        bench.simulated = true;
        bench.port = None;
        let rehearsed = bench.instruments.iter().filter(|instrument| model_of(instrument).is_none());
        bench.rehearsed = rehearsed.map(|instrument| instrument.title().to_owned()).collect();
        if !bench.instruments.is_empty() {
            return Ok(());
        }
        bench.baud.get_or_insert(DEMO_BAUD);
        for model in Model::VARIANTS {
            let address = bench.instruments.len() + 1;
            let instrument = Bench::instrument(&format!("{}@{address}", model.name())).map_err(ConnectError::Bench)?;
            // One that needs a port of its own is left out.
            let _ = bench.add(instrument);
        }
        Ok(())
    }

    /// Each instrument is played by the model that its profile is or extends, or else by a stand-in.
    pub fn bus(&self, bench: &Bench, seed: u64) -> Result<Bus, ConnectError> {
        let baud = bench.settings().baud;
        let mut bus = Bus::new(baud, seed);
        for (id, instrument) in InstrumentId::enumerate(&bench.instruments) {
            match model_of(instrument) {
                Some(model) => bus.attach(model, instrument.address.0),
                None => StandIn::new(id, instrument, baud, &self.foresight).join(&mut bus, instrument.address),
            }
        }
        bus.set_unit(self.unit);
        let has_a_model = bench.instruments.iter().any(|instrument| model_of(instrument).is_some());
        for &fault in &self.faults {
            if !has_a_model && !StandIn::can_have(fault.kind()) {
                return Err(ConnectError::NoSuchFault(fault.kind()));
            }
            bus.inject(fault);
        }
        for &variant in &self.variants {
            if !bus.vary(variant) {
                return Err(ConnectError::NoSuchVariant(variant));
            }
        }
        Ok(bus)
    }
}

/// A bench's port, not yet opened, and the clock that it runs on.
pub fn port(bench: &Bench, demo: Option<&Demo>) -> Result<(Box<dyn Port>, Clock), ConnectError> {
    if let Some(demo) = demo {
        let clock = Clock::simulated(demo.speed);
        let bus = SharedBus::new(demo.bus(bench, fastrand::u64(..))?);
        return Ok((Box::new(SimPort { bus, clock: clock.clone() }), clock));
    }
    let path = bench.port.as_ref().ok_or(ConnectError::NoPort)?;
    let clock = Clock::real();
    Ok((Box::new(SerialPort::new(path, clock.clone())), clock))
}

/// Nothing is opened yet.
pub fn station(bench: &Bench, demo: Option<&Demo>, controls: &Controls) -> Result<Station, ConnectError> {
    bench.check().map_err(ConnectError::Bench)?;
    let (port, clock) = port(bench, demo)?;
    let mut station = Station::new(bench, port, clock, controls.clone());
    if let Some(demo) = demo {
        let foresight = demo.foresight.clone();
        station.set_herald(Box::new(move |plan| foresight.expect(plan)));
    }
    Ok(station)
}

/// Has the station record its session in the data folder. If that fails, it can read and stop, but starts no test.
pub fn record(station: &mut Station, data_dir: &Path) -> Result<Flusher, RecordError> {
    match Recorder::open(data_dir, station.session().clone()) {
        Ok(recorder) => {
            let flusher = recorder.flusher();
            let journal: Box<dyn Journal> = if station.session().simulated {
                Box::new(recorder)
            } else {
                Box::new(AwakeDuringRuns { recorder, awake: None })
            };
            station.set_journal(Ok(journal));
            Ok(flusher)
        }
        Err(why) => {
            station.set_journal(Err(Text::of(&why)));
            Err(why)
        }
    }
}

/// Keeps the computer awake from each run's beginning to its end. The journal hears of every run, whoever started it.
struct AwakeDuringRuns {
    recorder: Recorder,
    awake: Option<Awake>,
}

// A method that was left to its default would hide the recorder's own.
#[deny(clippy::missing_trait_methods)]
impl Journal for AwakeDuringRuns {
    fn send(&mut self, entry: Entry) {
        if matches!(entry, Entry::Begin(_)) {
            self.awake = Some(Awake::ask());
        } else if matches!(entry, Entry::End(_)) {
            self.awake = None;
        }
        self.recorder.send(entry);
    }

    fn newest_record(&self) -> Option<Timestamp> {
        self.recorder.newest_record()
    }
}
