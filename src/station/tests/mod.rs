//! The station against the simulator, through bytes, on the injected clock.

mod plans;

use std::sync::{Arc, Mutex};

use super::*;
use crate::document::Source;
use crate::plan::{Plan, Verdict};
use crate::record::Run;
use crate::sim::{Bus, Model, SharedBus, SimPort};

/// A journal that keeps its entries, and answers each sync at once.
#[derive(Clone, Default)]
struct Memory(Arc<Mutex<Vec<Entry>>>);

impl Journal for Memory {
    fn send(&mut self, entry: Entry) {
        if let Entry::Sync(done) = &entry {
            done.send(Ok(())).unwrap();
        }
        self.0.lock().unwrap().push(entry);
    }
}

struct Rig {
    station: Station,
    bus: SharedBus,
    clock: Clock,
    controls: Controls,
    bench: Bench,
    journal: Memory,
}

impl Rig {
    /// The instruments get the addresses 1, 2 and so on.
    fn new(profiles: &[&str]) -> Self {
        let mut bench = Bench { simulated: true, ..Bench::default() };
        for (profile, address) in profiles.iter().zip(1..) {
            bench.add(Bench::instrument(&format!("{profile}@{address}")).unwrap()).unwrap();
        }
        let mut bus = Bus::new(bench.settings().baud, 1);
        profiles.iter().zip(1..).for_each(|(profile, address)| bus.attach(Model::named(profile).unwrap(), address));
        let (bus, clock, controls, journal) =
            (SharedBus::new(bus), Clock::simulated(f64::INFINITY), Controls::default(), Memory::default());
        let port = SimPort { bus: bus.clone(), clock: clock.clone() };
        let mut station = Station::new(&bench, Box::new(port), clock.clone(), controls.clone());
        station.set_journal(Ok(Box::new(journal.clone())));
        Self { station, bus, clock, controls, bench, journal }
    }

    fn job(&self, plan: &str) -> Job {
        let plan = Arc::new(Plan::parse(&Source::new("plan.toml", plan), &self.bench.instruments).unwrap());
        Job {
            plan,
            dut: "SN1".into(),
            operator: "07".into(),
            retest_of: None,
            override_calibration: false,
            answers_request: false,
        }
    }

    fn run(&mut self, plan: &str) -> Arc<Run> {
        self.station.run(self.job(plan), self.controls.confirm()).unwrap().run
    }
}

fn verdict(run: &Run) -> Verdict {
    run.outcome.as_ref().unwrap().verdict
}
