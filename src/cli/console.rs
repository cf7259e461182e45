//! `ohmdeck` alone, and `replay`: opening the console.

use super::options::CommonOptions;
use super::{Exit, Failure, plans};
use crate::station::Bench;
use crate::tui::{self, Launch};

fn launch(options: &CommonOptions, bench: Bench) -> Launch {
    Launch {
        bench,
        demo: options.demo(),
        station_file: options.station_file(),
        data_dir: options.data_dir(),
        plan_dirs: options.plan_dirs(),
        plan: None,
        operator: options.operator.clone().unwrap_or_default(),
        dut: options.dut.clone().unwrap_or_default(),
        override_calibration: options.override_calibration,
        ascii: options.ascii,
    }
}

impl From<tui::Failure> for Failure {
    fn from(failure: tui::Failure) -> Self {
        match failure {
            tui::Failure::Usage(why) => why.into(),
            tui::Failure::Unconfirmed(why) => Self::line(why),
        }
    }
}

pub fn open(options: &CommonOptions) -> Result<Exit, Failure> {
    // A station file that is not there yet is one for the set-up screen to write.
    let mut bench = if options.station_file().exists() { options.bench() } else { options.over(Bench::default()) }?;
    let plan = options.plan.as_deref().map(|name| plans::source(options, name)).transpose()?;
    if let Some(plan) = &plan
        && bench.port.is_some()
    {
        plans::furnish(&mut bench, plan)?;
    }
    tui::console(Launch { plan, ..launch(options, bench) })?;
    Ok(Exit::Done)
}

pub fn replay(options: &CommonOptions, session: Option<&str>) -> Result<Exit, Failure> {
    tui::replay(launch(options, Bench::default()), session)?;
    Ok(Exit::Done)
}
