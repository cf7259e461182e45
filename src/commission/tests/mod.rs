//! Commissioning on the real station, through bytes, against simulated testers with a resistor on their leads.

mod files;
mod refusals;
mod variants;

use std::path::PathBuf;
use std::sync::Arc;

use super::{Commissioned, Commissioning, Halt, Load, Progress, Request};
use crate::clock::Clock;
use crate::document::Source;
use crate::id::InstrumentId;
use crate::plan::{Plan, Verdict};
use crate::profile::{Instrument, Profile};
use crate::record::{Entry, Journal, Run};
use crate::sim::{Bus, Model, SharedBus, SimPort, Test, Variant};
use crate::station::{Bench, Controls, Job, Station};

/// A disk that takes everything, and keeps nothing.
struct Disk;

impl Journal for Disk {
    fn send(&mut self, entry: Entry) {
        if let Entry::Sync(done) = entry {
            done.send(Ok(())).unwrap();
        }
    }
}

struct Rig {
    bus: SharedBus,
    clock: Clock,
    controls: Controls,
    instrument: Instrument,
    folder: tempfile::TempDir,
}

impl Rig {
    /// `unit` is what is truly on the leads.
    fn new(model: Model, variants: &[Variant], unit: &str) -> Self {
        let instrument = Bench::instrument(model.name()).unwrap();
        let mut bus = Bus::new(instrument.profile.line.bauds[0], 7);
        bus.attach(model, 1);
        bus.set_unit(unit.parse().unwrap());
        for &variant in variants {
            bus.vary(variant);
        }
        let clock = Clock::simulated(f64::INFINITY);
        Self {
            bus: SharedBus::new(bus),
            clock,
            controls: Controls::default(),
            instrument,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    /// The same, with a profile that has these mistakes.
    fn misdescribed(model: Model, unit: &str, mistakes: &str) -> Self {
        let mut rig = Self::new(model, &[], unit);
        let path = rig.folder.path().join("mine.toml");
        std::fs::write(&path, format!("format = 1\nextends = '{}'\n{mistakes}", model.name())).unwrap();
        rig.instrument.profile = Profile::load(path.to_str().unwrap(), None).unwrap();
        rig
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("bench.toml")
    }

    fn station(&self) -> Station {
        let bench = Bench { instruments: vec![self.instrument.clone()], ..Bench::default() };
        let port = SimPort { bus: self.bus.clone(), clock: self.clock.clone() };
        let mut station = Station::new(&bench, Box::new(port), self.clock.clone(), self.controls.clone());
        station.set_journal(Ok(Box::new(Disk)));
        station
    }

    fn commission(&self, load: &str) -> Result<Commissioned, Halt> {
        self.commission_as(request(load, "0.25 W"), &mut |_| {})
    }

    fn commission_as(&self, request: Request, on_progress: &mut dyn FnMut(Progress)) -> Result<Commissioned, Halt> {
        let commissioning = Commissioning::prepare(&self.instrument, request, &self.path(), false)?;
        let mut station = self.station();
        let commissioned = commissioning.perform(&mut station, self.controls.confirm(), on_progress);
        let _ = station.finish();
        commissioned
    }

    /// From now on the instrument has the profile that was made for it, as it is read back from its file.
    fn adopt(&mut self, commissioned: &Commissioned) {
        std::fs::write(&commissioned.path, &commissioned.text).unwrap();
        self.instrument.profile = Profile::load(commissioned.path.to_str().unwrap(), None).unwrap();
    }

    fn run(&self, plan: &str, unit: &str) -> Arc<Run> {
        self.bus.lock().set_unit(unit.parse().unwrap());
        let plan = Plan::parse(&Source::new("plan.toml", plan), std::slice::from_ref(&self.instrument)).unwrap();
        let job = Job {
            plan: Arc::new(plan),
            dut: "SN1".into(),
            operator: String::new(),
            retest_of: None,
            override_calibration: false,
            answers_request: false,
        };
        self.station().run(job, self.controls.confirm()).unwrap().run
    }

    /// Every spell of output so far, by the simulator's own account.
    fn spells(&self) -> Vec<Test> {
        self.bus.lock().tests(self.clock.now())
    }

    fn is_live(&self) -> bool {
        self.bus.lock().is_live(self.clock.now(), 1)
    }
}

fn request(load: &str, rating: &str) -> Request {
    let load = Load { resistance: Load::parse_resistance(load).unwrap(), rating: Load::parse_rating(rating).unwrap() };
    Request::new(InstrumentId::FIRST, load)
}

fn verdict(run: &Run) -> Verdict {
    run.outcome.as_ref().unwrap().verdict
}

fn corrections(commissioned: &Commissioned) -> Vec<String> {
    let corrections = commissioned.findings.iter().filter(|finding| finding.is_correction);
    corrections.map(|finding| finding.words.en.clone()).collect()
}
