//! What must be true of a test before it is a pass. Each function is one row of "A pass is proved" in
//! `docs/safety.md`. They stand in the page's order, which is not the order in which they are tried.
//!
//! A proof is pure: it is given what was observed, and returns the flaw that it finds. `judge` gathers the
//! observations and calls them. What the status reads show of a test's start and end is in `station/witness.rs`.

#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::time::Duration;

use super::flaw::{Flaw, Mismatch};
use super::verdict::{Reading, Verdict};
use crate::profile::{Meaning, OwnVerdict, Phase, Point};
use crate::quantity::{Limits, Measurement, Quantity, Unit, Value};
use crate::text::Text;

/// An unloaded tester may put out more than its setting, but not this many times as much.
const MOST_VOLTAGE_SHARE: f64 = 1.5;

/// What watching a test has shown of its length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timing {
    /// The time between the first read that saw it running and the last; `None` if none did.
    pub seen: Option<Duration>,
    /// The polling's own slack: how much longer it may have run, between reads that were answered one after another.
    pub slack: Duration,
    /// The same, at a beginning or an end where replies were lost.
    pub blind_slack: Duration,
    /// It cannot have run for longer than this.
    pub at_most: Duration,
}

impl Timing {
    /// What is left of it without a time in which the status says running, but output is off.
    pub fn without(self, discharge: Duration) -> Self {
        let seen = self.seen.map(|seen| seen.saturating_sub(discharge));
        Self { seen, at_most: self.at_most.saturating_sub(discharge), ..self }
    }

    /// The best guess at its length, for the record. It proves nothing.
    pub fn likely(self) -> Duration {
        self.seen.map_or(Duration::ZERO, |seen| seen + (self.slack + self.blind_slack) / 2)
    }

    /// Whether what was seen, with all the slack, comes to this.
    pub fn reaches(self, time: Duration) -> bool {
        self.seen.is_some_and(|seen| seen + self.slack + self.blind_slack >= time)
    }

    /// Whether it leaves no room for doubt that the test lasted one of these times.
    pub fn is_within(self, times: &RangeInclusive<Duration>) -> bool {
        let is_long_enough = self.seen.is_some_and(|seen| seen + self.slack >= *times.start());
        is_long_enough && self.at_most.saturating_sub(self.slack) <= *times.end()
    }
}

/// What a step's own state has shown since the start.
#[derive(Debug, Clone, Copy)]
pub struct StepSeen {
    pub was_under_way: bool,
    /// Of its time at full output.
    pub timing: Timing,
}

/// How long a test should last.
#[derive(Debug, Clone)]
pub struct Due {
    /// The time that it was set to.
    pub full: Duration,
    /// The least that it must be seen running for. See `Tester::least_time`.
    pub least: Duration,
    /// The lengths that are on time. See `Tester::on_time`.
    pub on_time: RangeInclusive<Duration>,
}

/// What a point holds, and what it should hold.
pub struct Expectation<'a> {
    pub point: &'a Point,
    pub found: Value,
    pub wanted: Value,
}

/// What a point held before the start, and after the end. `None` where it was not read.
pub struct BeforeAndAfter<'a> {
    pub point: &'a Point,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

/// The test was seen running after our start. Returns for how long.
pub fn seen_running(timing: Timing) -> Result<Duration, Flaw> {
    timing.seen.ok_or(Flaw::NeverSeenRunning)
}

/// It was seen running for nearly all of its time. `due` is `None` for a test that runs until it is stopped.
pub fn ran_its_time(timing: Timing, due: Option<&Due>) -> Result<(), Flaw> {
    let Some(due) = due else {
        return Err(Flaw::EndlessTestEnded);
    };
    if timing.at_most < due.least {
        return Err(Flaw::EndedEarly { at_most: timing.at_most, due: due.full });
    }
    let seen = seen_running(timing)?;
    if !timing.reaches(due.least) {
        return Err(Flaw::LengthUnproved { seen, due: due.full });
    }
    Ok(())
}

/// The measured voltage was not seen to fall before that time. `fell_after` is when it was, if it was.
///
/// A status may go on saying running while the unit is discharged, and so make a stopped test look long enough.
pub fn output_stayed_on(fell_after: Option<Duration>, due: &Due) -> Result<(), Flaw> {
    match fell_after {
        Some(at_most) if at_most < due.least => Err(Flaw::EndedEarly { at_most, due: due.full }),
        _ => Ok(()),
    }
}

/// A test that went straight to ready ran its whole time, since a stop or a restart leads to ready too.
pub fn ready_only_after_its_time(ended_as: Option<Phase>, timing: Timing, due: &Due) -> Result<(), Flaw> {
    if ended_as == Some(Phase::Ready) && !timing.reaches(*due.on_time.start()) {
        return Err(Flaw::ReadyTooSoon { lasted: timing.seen.unwrap_or_default(), due: due.full });
    }
    Ok(())
}

/// Each reading differs from what it was before the start, or else the test ended on time, neither early nor late.
///
/// STOP on the instrument may leave the same status as a whole test does, over the last unit's result. It makes a test
/// short; but a discharge that shows as running can make it long again.
pub fn readings_are_new(timing: Timing, due: &Due, readings: &[BeforeAndAfter]) -> Result<(), Flaw> {
    let unchanged = readings.iter().find(|reading| reading.before.is_none() || reading.before == reading.after);
    let Some(unchanged) = unchanged else { return Ok(()) };
    if timing.is_within(&due.on_time) {
        return Ok(());
    }
    let point = unchanged.point.name.clone();
    let seen = seen_running(timing)?;
    if timing.at_most < *due.on_time.start() {
        Err(Flaw::UnchangedAndEarly { point, at_most: timing.at_most, due: due.full })
    } else if seen > *due.on_time.end() {
        Err(Flaw::UnchangedAndLate { point, seen, due: due.full })
    } else {
        Err(Flaw::UnchangedAndUnseen { point })
    }
}

/// For a live reading beside the last unit's verdict: the status did not outlast the test's time, as it may after a STOP.
pub fn did_not_end_late(timing: Timing, due: &Due) -> Result<(), Flaw> {
    let seen = seen_running(timing)?;
    if seen > *due.on_time.end() { Err(Flaw::LiveAndLate { seen, due: due.full }) } else { Ok(()) }
}

/// A second read gives the same result. For each point, `wanted` is the first read and `found` is the second.
pub fn second_read_agrees(points: &[Expectation]) -> Result<(), Flaw> {
    match first_mismatch(points) {
        Some(mismatch) => Err(Flaw::SecondReadDiffers(mismatch)),
        None => Ok(()),
    }
}

/// The status that was read with the result is one that a whole test leaves, so no new test has replaced the result.
pub fn still_finished(phase: Option<Phase>, ready_after_pass: bool, model: &str) -> Result<(), Flaw> {
    match phase {
        Some(Phase::Finished) => Ok(()),
        Some(Phase::Ready) if ready_after_pass => Ok(()),
        _ => Err(Flaw::NoLongerFinished { model: model.to_owned() }),
    }
}

/// The counter that moves with each new reading has moved since the start.
pub fn counter_has_moved(counter: Option<&BeforeAndAfter>) -> Result<(), Flaw> {
    match counter {
        Some(counter) if counter.before.is_none() || counter.before == counter.after => {
            Err(Flaw::StaleReading { counter: counter.point.name.clone() })
        }
        _ => Ok(()),
    }
}

/// On a tester that shows its steps: this one has a verdict, and was seen under way or has changed that verdict.
pub fn step_has_run(slot: u16, state: Meaning, was_under_way: bool, has_changed: bool) -> Result<(), Flaw> {
    match state {
        Meaning::Untested if was_under_way => Err(Flaw::StepCutShort { slot }),
        Meaning::Untested => Err(Flaw::StepNotRun { slot }),
        _ if was_under_way || has_changed => Ok(()),
        Meaning::Fail => Err(Flaw::OldFailure),
        _ => Err(Flaw::StepNotRun { slot }),
    }
}

/// A slot that the plan has no step for holds no result. Even one that reads as before the start may be new, since a
/// step can fail between two reads.
pub fn slot_is_unused(slot: u16, state: Meaning, is_new: bool, shown: Text) -> Result<(), Flaw> {
    match state {
        Meaning::Untested => Ok(()),
        Meaning::Fail if is_new => Err(Flaw::UnplannedFailure { slot, state: shown }),
        _ => Err(Flaw::UnplannedStep { slot, state: shown }),
    }
}

/// The result names our group and mode, and holds whatever else the profile expects of a whole result.
pub fn result_is_ours(marks: &[Expectation]) -> Result<(), Flaw> {
    match first_mismatch(marks) {
        Some(mismatch) => Err(Flaw::NotOurResult(mismatch)),
        None => Ok(()),
    }
}

/// The instrument passes the step. `own` is `None` for an instrument that gives no verdicts.
pub fn instrument_passes_step(own: Option<&OwnVerdict>, model: &str) -> Result<(), Flaw> {
    match own {
        None | Some(OwnVerdict::Pass) => Ok(()),
        Some(OwnVerdict::Fail(None)) => Err(Flaw::InstrumentFailedStep { model: model.to_owned() }),
        Some(OwnVerdict::Fail(Some(name))) => Err(Flaw::NamedFailure { model: model.to_owned(), name: name.clone() }),
        Some(OwnVerdict::Aborted(name)) => Err(Flaw::InstrumentAborted { model: model.to_owned(), name: name.clone() }),
        Some(OwnVerdict::Other(value)) => Err(Flaw::UnknownVerdict(value.clone())),
    }
}

/// The instrument passes the whole program. `own` is `None` for an instrument that gives no such verdict.
pub fn instrument_passes_program(own: Option<&OwnVerdict>, model: &str) -> Result<(), Flaw> {
    match own {
        Some(OwnVerdict::Fail(None)) => Err(Flaw::InstrumentFailedProgram { model: model.to_owned() }),
        _ => instrument_passes_step(own, model),
    }
}

/// The settings of every step that ran are known. A test from the front panel may run on into linked groups, whose
/// times and limits cannot be read while it runs.
pub fn every_step_is_known(runs_on_into_unread_groups: bool) -> Result<(), Flaw> {
    if runs_on_into_unread_groups {
        return Err(Flaw::LaterGroupsUnknown);
    }
    Ok(())
}

/// A reading is a number or a bound in its own unit, or is over range. Only one that has no limits may be missing.
pub fn reading_is_a_number(reading: &Reading) -> Result<(), Flaw> {
    let measurement = reading.measurement;
    match &reading.value {
        value if value.unit() == Some(measurement.unit()) => Ok(()),
        Value::OverRange => Ok(()),
        Value::NoReading if reading.limits.is_empty() => Ok(()),
        Value::NoReading => Err(Flaw::Missing(measurement)),
        value => Err(Flaw::NotANumber { measurement, value: value.clone() }),
    }
}

/// A reading is within its limits. One that equals a limit is within it.
pub fn reading_is_within_limits(reading: &Reading) -> Result<(), Flaw> {
    reading_is_a_number(reading)?;
    let measurement = reading.measurement;
    let number = reading.value.number();
    let is_over_range = reading.value == Value::OverRange;
    if let Some(limit) = reading.limits.min
        && number.is_some_and(|number| number < limit)
    {
        return Err(Flaw::Below { measurement, value: reading.value.clone(), limit });
    }
    if let Some(limit) = reading.limits.max
        && (is_over_range || number.is_some_and(|number| number > limit))
    {
        return Err(Flaw::Above { measurement, value: reading.value.clone(), limit });
    }
    // Only for a resistance is "too much to measure" good news.
    if is_over_range && measurement != Measurement::Resistance {
        return Err(Flaw::OverRange(measurement));
    }
    bound_meets_limits(reading)
}

/// A reading that is only a bound meets a limit only if every value beyond it would. If none would, the unit has failed.
pub fn bound_meets_limits(reading: &Reading) -> Result<(), Flaw> {
    let measurement = reading.measurement;
    let value = reading.value.clone();
    let Limits { min, max } = reading.limits;
    let open_limit = match (&value, min, max) {
        (&Value::MoreThan(bound), _, Some(limit)) if bound >= limit => {
            return Err(Flaw::Above { measurement, value, limit });
        }
        (&Value::LessThan(bound), Some(limit), _) if bound <= limit => {
            return Err(Flaw::Below { measurement, value, limit });
        }
        (&Value::MoreThan(bound), Some(min), _) if bound < min => min,
        (&Value::LessThan(bound), _, Some(max)) if bound > max => max,
        (Value::MoreThan(_), _, Some(max)) => max,
        (Value::LessThan(_), Some(min), _) => min,
        _ => return Ok(()),
    };
    Err(Flaw::OnlyABound { measurement, value, limit: open_limit })
}

/// The measured voltage is at least `least_share` of the voltage that was set, and not so far above it that it must be
/// another setting's.
///
/// There is nothing to check if the step applies a current, or if the instrument reports no voltage. If the plan has
/// its own minimum or maximum voltage, that limit takes the place of this proof on its side. A share of 0 turns it off.
pub fn voltage_was_applied(set: Option<Quantity>, readings: &[Reading], least_share: f64) -> Result<(), Flaw> {
    let Some(set) = set else { return Ok(()) };
    let Some(voltage) = readings.iter().find(|reading| reading.measurement == Measurement::Voltage) else {
        return Ok(());
    };
    if set.unit() != Unit::Volt || least_share == 0.0 {
        return Ok(());
    }
    // A bound leaves one side open.
    if voltage.value.bound().is_some() {
        return Err(Flaw::NotANumber { measurement: Measurement::Voltage, value: voltage.value.clone() });
    }
    let Some(measured) = voltage.value.number() else { return Ok(()) };
    if voltage.limits.min.is_none() && measured.to_f64() < set.to_f64() * least_share {
        return Err(Flaw::LowVoltage { measured, set });
    }
    if voltage.limits.max.is_none() && measured.to_f64() > set.to_f64() * MOST_VOLTAGE_SHARE {
        return Err(Flaw::HighVoltage { measured, set });
    }
    Ok(())
}

/// No voltage that was read in the timed part, once it had settled, was under the least that counts as applied.
pub fn voltage_stayed_up(lowest: Option<Quantity>, least_volts: Option<f64>) -> Result<(), Flaw> {
    match (lowest, least_volts) {
        (Some(lowest), Some(least)) if lowest.to_f64() < least => Err(Flaw::VoltageSagged { lowest }),
        _ => Ok(()),
    }
}

/// The verdict is on disk. `saved` is the disk's answer, after the verdict was written.
pub fn verdict_is_on_disk(verdict: Verdict, saved: &Result<(), Text>) -> Result<(), Flaw> {
    match saved {
        Ok(()) => Ok(()),
        Err(why) => Err(Flaw::Unsaved { verdict, why: why.clone() }),
    }
}

fn first_mismatch(expectations: &[Expectation]) -> Option<Box<Mismatch>> {
    let unmet = expectations.iter().find(|expectation| expectation.found != expectation.wanted)?;
    Some(Mismatch::boxed(unmet.point, &unmet.found, &unmet.wanted))
}
