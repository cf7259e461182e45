//! Each reason why a result is not a pass, with its facts and the verdict that it leads to.

use std::time::Duration;

use thiserror::Error;

use super::seconds;
use super::verdict::Verdict;
use crate::profile::Point;
use crate::quantity::{Measurement, Quantity, Value};
use crate::text::Text;

#[derive(Debug, Clone, PartialEq, Error)]
pub enum Flaw {
    #[error("{}", tr!("judge.never_seen"))]
    NeverSeenRunning,
    /// A test that runs until it is stopped has ended, and we did not stop it.
    #[error("{}", tr!("judge.endless_ended"))]
    EndlessTestEnded,
    #[error("{}", tr!("judge.early", lasted = seconds(*at_most), due = seconds(*due)))]
    EndedEarly { at_most: Duration, due: Duration },
    /// It may have run its whole time, but too little of that was seen.
    #[error("{}", tr!("judge.unproved", lasted = seconds(*seen), due = seconds(*due)))]
    LengthUnproved { seen: Duration, due: Duration },
    /// It went straight to ready, as it does after a stop too, and not after its whole time.
    #[error("{}", tr!("judge.ready_early", lasted = hundredths(*lasted), due = hundredths(*due)))]
    ReadyTooSoon { lasted: Duration, due: Duration },
    #[error("{}", tr!("judge.unchanged_early", lasted = hundredths(*at_most), due = hundredths(*due), name = point))]
    UnchangedAndEarly { point: String, at_most: Duration, due: Duration },
    #[error("{}", tr!("judge.unchanged_late", lasted = hundredths(*seen), due = hundredths(*due), name = point))]
    UnchangedAndLate { point: String, seen: Duration, due: Duration },
    #[error("{}", tr!("judge.live_late", lasted = hundredths(*seen), due = hundredths(*due)))]
    LiveAndLate { seen: Duration, due: Duration },
    /// It may have ended on time, but replies were lost when it began or ended.
    #[error("{}", tr!("judge.unchanged_unseen", name = point))]
    UnchangedAndUnseen { point: String },
    /// The result lacks a mark of this test, as it did before the start.
    #[error("{}", tr!("judge.no_new_result", name = _0.point, found = _0.found, wanted = _0.wanted))]
    NoNewResult(Box<Mismatch>),
    /// The test left no finished status, and the registers hold the FAIL that they held before it.
    #[error("{}", tr!("judge.old_failure"))]
    OldFailure,
    /// The instrument has failed the step with this flaw, but it had done the same before the start.
    #[error("{}", tr!("judge.as_before", why = _0))]
    AsBefore(Box<Flaw>),
    #[error("{}", tr!("station.unsteady", name = _0.point, first = _0.wanted, second = _0.found))]
    SecondReadDiffers(Box<Mismatch>),
    #[error("{}", tr!("station.moved_on", model = model))]
    NoLongerFinished { model: String },
    #[error("{}", tr!("judge.not_ours", name = _0.point, found = _0.found, wanted = _0.wanted))]
    NotOurResult(Box<Mismatch>),
    #[error("{}", tr!("tester.stale", name = counter))]
    StaleReading { counter: String },
    #[error("{}", tr!("tester.step_not_run", n = slot))]
    StepNotRun { slot: u16 },
    /// It was seen under way, and has left no verdict.
    #[error("{}", tr!("tester.step_cut_short", n = slot))]
    StepCutShort { slot: u16 },
    #[error("{}", tr!("tester.unplanned", n = slot, state = state))]
    UnplannedStep { slot: u16, state: Text },
    #[error("{}", tr!("tester.unplanned_failure", n = slot, state = state))]
    UnplannedFailure { slot: u16, state: Text },
    #[error("{}", tr!("judge.unknown_verdict", value = _0))]
    UnknownVerdict(Text),
    #[error("{}", tr!("judge.instrument_aborted", model = model, name = name))]
    InstrumentAborted { model: String, name: Text },
    #[error("{}", tr!("judge.instrument_failed", model = model))]
    InstrumentFailedStep { model: String },
    /// The instrument has a name for this kind of failure.
    #[error("{}", tr!("judge.named_failure", model = model, name = name))]
    NamedFailure { model: String, name: Text },
    #[error("{}", tr!("judge.program_failed", model = model))]
    InstrumentFailedProgram { model: String },
    #[error("{}", tr!("judge.missing", name = _0))]
    Missing(Measurement),
    #[error("{}", tr!("judge.unusable", name = measurement, value = value))]
    NotANumber { measurement: Measurement, value: Value },
    #[error("{}", tr!(if value.bound().is_some() { "tester.bound_below" } else { "judge.below" }, name = measurement, value = value, limit = limit))]
    Below { measurement: Measurement, value: Value, limit: Quantity },
    #[error("{}", tr!(if value.bound().is_some() { "tester.bound_above" } else { "judge.above" }, name = measurement, value = value, limit = limit))]
    Above { measurement: Measurement, value: Value, limit: Quantity },
    /// The true value may be on either side of this limit.
    #[error("{}", tr!("judge.only_a_bound", name = measurement, value = value, limit = limit))]
    OnlyABound { measurement: Measurement, value: Value, limit: Quantity },
    #[error("{}", tr!("judge.over_range", name = _0))]
    OverRange(Measurement),
    #[error("{}", tr!("judge.low_output", measured = measured, set = set))]
    LowVoltage { measured: Quantity, set: Quantity },
    #[error("{}", tr!("judge.high_output", measured = measured, set = set))]
    HighVoltage { measured: Quantity, set: Quantity },
    #[error("{}", tr!("tester.sagged", lowest = lowest))]
    VoltageSagged { lowest: Quantity },
    /// A reading has this flaw, although the instrument passed the step.
    #[error("{}", tr!("judge.despite_pass", why = flaw, model = model))]
    DespitePass { flaw: Box<Flaw>, model: String },
    #[error("{}", tr!("tester.despite_no_alarm", why = flaw, model = model))]
    DespiteNoAlarm { flaw: Box<Flaw>, model: String },
    /// The front panel started a test that ran on into groups whose limits and times were never read.
    #[error("{}", tr!("judge.links_on"))]
    LaterGroupsUnknown,
    #[error("{}", tr!("station.unsaved", verdict = verdict, why = why))]
    Unsaved { verdict: Verdict, why: Text },
}

impl Flaw {
    /// A `fail` says that the unit is bad. An `aborted` or an `error` says nothing about the unit.
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::LaterGroupsUnknown => Verdict::Measured,
            Self::InstrumentFailedStep { .. }
            | Self::NamedFailure { .. }
            | Self::UnplannedFailure { .. }
            | Self::InstrumentFailedProgram { .. }
            | Self::Missing(_)
            | Self::Below { .. }
            | Self::Above { .. }
            | Self::OverRange(_) => Verdict::Fail,
            Self::EndlessTestEnded
            | Self::EndedEarly { .. }
            | Self::ReadyTooSoon { .. }
            | Self::UnchangedAndEarly { .. }
            | Self::UnchangedAndLate { .. }
            | Self::LiveAndLate { .. }
            | Self::NoNewResult(_)
            | Self::OldFailure
            | Self::StepCutShort { .. }
            | Self::InstrumentAborted { .. } => Verdict::Aborted,
            Self::NeverSeenRunning
            | Self::LengthUnproved { .. }
            | Self::UnchangedAndUnseen { .. }
            | Self::SecondReadDiffers(_)
            | Self::NoLongerFinished { .. }
            | Self::NotOurResult(_)
            | Self::StaleReading { .. }
            | Self::StepNotRun { .. }
            | Self::UnplannedStep { .. }
            | Self::UnknownVerdict(_)
            | Self::NotANumber { .. }
            | Self::OnlyABound { .. }
            | Self::LowVoltage { .. }
            | Self::HighVoltage { .. }
            | Self::VoltageSagged { .. }
            | Self::Unsaved { .. } => Verdict::Error,
            Self::DespitePass { flaw, .. } | Self::DespiteNoAlarm { flaw, .. } | Self::AsBefore(flaw) => flaw.verdict(),
        }
    }

    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

/// `2.46 s`, for where a tenth would not show the difference.
fn hundredths(time: Duration) -> String {
    format!("{} s", (time.as_secs_f64() * 100.0).round() / 100.0)
}

/// A point that holds one value where it should hold another. Each value is as the profile shows it.
#[derive(Debug, Clone, PartialEq)]
pub struct Mismatch {
    pub point: String,
    pub found: Text,
    pub wanted: Text,
}

impl Mismatch {
    pub fn boxed(point: &Point, found: &Value, wanted: &Value) -> Box<Self> {
        Box::new(Self {
            point: point.name.clone(),
            found: Text::each(|| point.show(found)),
            wanted: Text::each(|| point.show(wanted)),
        })
    }
}
