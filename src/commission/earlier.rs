//! What the records hold of an instrument's last trials, on which another resistor can serve as a second load.

use jiff::{SignedDuration, Timestamp};

use crate::plan::Reading;
use crate::profile::Instrument;
use crate::quantity::{Quantity, Unit};
use crate::record::{Filter, Origin, Run, Store};

/// The name that the records give as the plan of each trial.
pub const PLAN_NAME: &str = "commissioning";

/// Older trials may be of another instrument at the same address.
const RECENT: SignedDuration = SignedDuration::from_hours(1);

/// A step of an earlier trial.
#[derive(Debug, Clone)]
pub struct Earlier {
    /// As it was declared then.
    pub load: Quantity,
    pub test: String,
    pub output: Option<Quantity>,
    pub readings: Vec<Reading>,
}

impl Earlier {
    /// Records that cannot be read are no evidence, and no reason to refuse.
    pub fn in_records(store: &Store, instrument: &Instrument, is_simulated: bool) -> Vec<Self> {
        let since = Some(Timestamp::now() - RECENT);
        let filter = Filter { plan: Some(PLAN_NAME.into()), since, simulated: Some(is_simulated), ..Filter::default() };
        let mut earlier = Vec::new();
        for run in store.runs_without_curves(&filter).map_while(Result::ok) {
            let Ok(load) = Quantity::parse(&run.dut, Unit::Ohm) else { continue };
            if run.origin == Origin::Commissioning && is_of(&run, instrument) {
                for step in run.steps {
                    earlier.push(Self { load, test: step.test, output: step.output, readings: step.readings });
                }
            }
        }
        earlier
    }
}

fn is_of(run: &Run, instrument: &Instrument) -> bool {
    let Some(step) = run.steps.first() else { return false };
    let Some(recorded) = run.instruments.iter().find(|recorded| recorded.name == step.device) else { return false };
    recorded.address == instrument.address.0 && recorded.sources.last() == instrument.profile.sources.last()
}
