//! The station against the simulator, through bytes, on the injected clock.

mod accidents;
mod bad_lines;
mod cues;
mod dangers;
mod false_pass;
mod files;
mod frames;
mod guard;
mod heartbeat;
mod manuals;
mod panel;
mod pauses;
mod plans;
mod polling;
mod records;
mod reopening;
mod requests;
mod rig;
mod soak;
mod stops;
mod unearned;
mod variants;
mod witness;
mod writes;

use std::sync::Arc;
use std::time::Duration;

use cues::*;
use rig::*;

use super::*;
use crate::clock::{Moment, millis};
use crate::id::{Channel, InstrumentId};
use crate::plan::Verdict;
use crate::quantity::Measurement;
use crate::record::{Entry, Run, StepResult};
use crate::sim::{self, Injection, Kind, Specimen, Table, Variant};

const FIRST: InstrumentId = InstrumentId::FIRST;

/// 2.5 s with its ramp.
const AC: &str =
    "[[step]]\ndevice = 'cht9922'\ntest = 'ac_withstand'\nvoltage = '1.5 kV'\nmax_current = '5 mA'\ntime = '2 s'\n";
/// 1.5 s with its delay.
const IR: &str =
    "[[step]]\ndevice = 'cht9922'\ntest = 'insulation'\nvoltage = '500 V'\nmin_resistance = '100 MΩ'\ntime = '1 s'\n";
const WITHSTAND: &str =
    "[[step]]\ndevice = 'analyzer6'\ntest = 'withstand'\nvoltage = '1 kV'\nmax_current = '20 mA'\ntime = '2.5 s'\n";
/// 20 s.
const WINDING: &str = "[[step]]\ndevice = 'etcr3580'\ntest = 'insulation'\nchannels = [3]\nvoltage = '250 V'\nmin_resistance = '100 MΩ'\n";
/// 61 s.
const DAR: &str = "[[step]]\ndevice = 'etcr3580'\ntest = 'dar'\nchannels = [1]\nvoltage = '500 V'\nmin_dar = 1.25\n";

/// Each tester, with a plan of one step that a good unit passes.
const TESTERS: [(&str, &str); 4] =
    [("cht9922", AC), ("analyzer6", WITHSTAND), ("etcr3580", WINDING), ("etcr3580-bt", WINDING)];
const ALL_FOUR: [&str; 4] = ["etcr3580", "cht9922", "analyzer6", "rd-relay"];

fn verdict(run: &Run) -> Verdict {
    run.outcome.as_ref().unwrap().verdict
}

#[track_caller]
fn assert_ends(run: &Run, expected: Verdict, reason: &str) {
    let outcome = run.outcome.as_ref().unwrap();
    let why = outcome.reason.as_ref().map_or("", |why| &why.en);
    assert!(
        outcome.verdict == expected && why.contains(reason),
        "{}: {:?}: {why}",
        run.steps[0].device,
        outcome.verdict
    );
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Trouble>, reason: &str) {
    let why = result.unwrap_err().text().en;
    assert!(why.contains(reason), "{why}");
}

fn step_verdicts(run: &Run) -> Vec<Verdict> {
    run.steps.iter().map(|step| step.verdict).collect()
}

fn reading(step: &StepResult, measurement: Measurement) -> f64 {
    let reading = step.readings.iter().find(|reading| reading.measurement == measurement).unwrap();
    reading.value.number().unwrap().to_f64()
}

/// Whether a step's main reading is what this test truly measured. A register holds four digits at least.
fn has_readings_of(step: &StepResult, test: &sim::Test) -> bool {
    (reading(step, step.readings[0].measurement) / test.settings.judged(&test.readings) - 1.0).abs() < 1e-3
}

/// So many seconds after the rig was made.
fn moment(seconds: f64) -> Moment {
    Moment::ORIGIN + secs(seconds)
}

fn secs(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}
