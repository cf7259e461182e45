//! The promises about verdicts, held to what the simulated instruments truly did. An error says which was broken.

use super::mishaps::{Day, Pause};
use super::wishes::Wish;
use crate::sim::{Ending, Method};
use crate::station::tests::*;

/// The share of a register's value that rounding accounts for. A register holds four digits at least.
const ROUNDING: f64 = 1e-3;
/// What the simulator's variants add to a test's status, and take from its time, in seconds.
pub const TAIL: f64 = 1.5;
const LEAD: f64 = 0.5;
/// The polling's slack at both ends together, in seconds: on a line whose replies may be in pieces, and on a slow one.
const SLACK: f64 = 0.5;
const SLACK_OF_SLOW_LINE: f64 = 1.3;
/// After a pause this long in a test, it cannot pass.
const HANG: Duration = millis(3000);

/// What a test that was recorded as a pass truly was. The later is the more doubtful. All but the first are what the
/// registers cannot show: see "What is not promised" in docs/safety.md.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TruePass {
    Whole,
    /// The analyzer reports no voltage.
    LowOutput,
    StoppedWithOwnReading,
    StoppedOverOldResult,
}

/// A step as it was planned, as it was recorded, and as it truly ran.
pub struct Case<'a> {
    pub wish: &'a Wish,
    pub step: &'a StepResult,
    /// Those on the step's instrument since the cycle before. The front panel can make them more than one.
    pub tests: Vec<&'a sim::Test>,
    /// Those of the step's instrument.
    pub variants: Vec<Variant>,
}

pub fn no_pass_is_false(cases: &[Case], run: &Run, day: &Day) -> Result<TruePass, String> {
    let mut truth = TruePass::Whole;
    // A failure stays a failure after a hang, with the steps that led up to it.
    let pauses = &if step_verdicts(run).contains(&Verdict::Fail) { Vec::new() } else { day.pauses() };
    for case in cases.iter().filter(|case| case.step.verdict == Verdict::Pass) {
        let found: Vec<_> = case.tests.iter().map(|test| case.check_pass(test, pauses)).collect();
        match found.iter().flatten().min() {
            Some(&best) => truth = truth.max(best),
            None => return Err(format!("false pass in step {}: {found:?} {:?}", case.step.number, case.tests)),
        }
    }
    if verdict(run) == Verdict::Pass && step_verdicts(run) != vec![Verdict::Pass; cases.len()] {
        return Err("false pass: not every step".into());
    }
    Ok(truth)
}

/// For a day on which nothing goes wrong. Says whether a good unit was rejected by a variant that needs its own profile.
pub fn no_good_unit_is_rejected(cases: &[Case]) -> Result<bool, String> {
    for case in cases {
        let is_right = match case.step.verdict {
            Verdict::Pass | Verdict::Skipped => true,
            Verdict::Fail => case.tests.iter().any(|test| case.is_bad_unit(test)),
            // A stop on failure that leaves the last unit's very result cannot be told from STOP. The unit is bad, though.
            Verdict::Aborted if case.has(Variant::StoppedAfterFail) && case.has(Variant::SteadyMeter) => {
                case.tests.iter().any(|test| case.is_bad_unit(test))
            }
            Verdict::Measured | Verdict::Aborted | Verdict::Error => false,
        };
        if is_right {
            continue;
        }
        if case.needs_own_profile() || case.repeats_a_reading_after_a_tail() {
            return Ok(true);
        }
        return Err(format!("step {} was misjudged: {:?}", case.step.number, case.tests));
    }
    Ok(false)
}

impl Case<'_> {
    fn check_pass(&self, test: &sim::Test, pauses: &[Pause]) -> Result<TruePass, &'static str> {
        let ended = test.ended.ok_or("still running")?;
        let has_hung =
            pauses.iter().any(|it| it.stops_clock && it.length >= HANG && (test.began..ended).contains(&it.began));
        if has_hung {
            return Err("the program hung");
        }
        let is_own = self.needs_own_profile() || (self.shown() / self.truth(test) - 1.0).abs() < ROUNDING;
        let truth = match test.ending {
            Some(Ending::Whole) if !test.passed() || !self.is_within_limits(test, ROUNDING) => {
                Err("outside the limits")
            }
            Some(Ending::Whole) if !is_own => Err("not this unit's reading"),
            Some(Ending::Whole) => Ok(TruePass::Whole),
            Some(Ending::PanelStop | Ending::Restart) => {
                self.check_stopped(test, (ended - test.began).as_secs_f64(), is_own)
            }
            _ => Err("it failed, or we stopped it"),
        };
        // An old result was measured at the output of its own test.
        if truth == Ok(TruePass::StoppedOverOldResult) {
            return truth;
        }
        Ok(truth?.max(self.check_settings(test)?))
    }

    fn check_settings(&self, test: &sim::Test) -> Result<TruePass, &'static str> {
        let settings = &test.settings;
        let length = settings.length().ok_or("it was endless")?.as_secs_f64();
        let missing = if self.has(Variant::LeadInsideTime) { LEAD } else { 0.0 };
        let is_as_long = (self.wish.seconds - missing - 1e-6..self.wish.seconds + 1e-6).contains(&length);
        if settings.method != self.wish.method || !is_as_long {
            return Err("another test was run");
        }
        if settings.output == self.wish.output {
            Ok(TruePass::Whole)
        } else if self.step.device == "analyzer6" && settings.output == self.wish.output / 3.0 {
            Ok(TruePass::LowOutput)
        } else {
            Err("another output was applied")
        }
    }

    /// A test that was stopped at the instrument after `lasted` seconds.
    fn check_stopped(&self, test: &sim::Test, lasted: f64, is_own: bool) -> Result<TruePass, &'static str> {
        let due = self.wish.seconds;
        let slack = if self.has(Variant::SlowReplies) { SLACK_OF_SLOW_LINE } else { SLACK };
        let has_tail = self.has(Variant::DischargeTail) && test.ending == Some(Ending::PanelStop);
        let by_status = if has_tail { lasted + TAIL } else { lasted };
        // A CHT9922 abandons its measurement, even if the last unit happened to read the same.
        if is_own && self.step.device != "cht9922" {
            return if by_status >= 0.9 * due - slack { Ok(TruePass::StoppedWithOwnReading) } else { Err("too short") };
        }
        if self.wish.has_two_groups {
            return Err("an old result, with two groups");
        }
        if (by_status - due).abs() > 0.02 * due + slack {
            return Err("an old result, and not on time");
        }
        Ok(TruePass::StoppedOverOldResult)
    }

    fn is_bad_unit(&self, test: &sim::Test) -> bool {
        test.ending == Some(Ending::Failed) || !self.is_within_limits(test, -ROUNDING)
    }

    /// `margin` widens the limits by that share.
    fn is_within_limits(&self, test: &sim::Test, margin: f64) -> bool {
        let limits = &self.wish.limits;
        (limits.start() * (1.0 - margin)..=limits.end() * (1.0 + margin)).contains(&self.truth(test))
    }

    fn truth(&self, test: &sim::Test) -> f64 {
        match self.wish.method {
            Method::Insulation if self.wish.measurement == Measurement::Dar => test.readings.dar,
            _ => test.settings.judged(&test.readings),
        }
    }

    fn shown(&self) -> f64 {
        reading(self.step, self.wish.measurement)
    }

    fn has(&self, variant: Variant) -> bool {
        self.variants.contains(&variant)
    }

    fn needs_own_profile(&self) -> bool {
        self.variants.iter().any(|variant| variant.needs_own_profile())
    }

    fn repeats_a_reading_after_a_tail(&self) -> bool {
        let is_unchanged =
            self.step.reason.as_ref().is_some_and(|why| why.en.contains("reads as it did before the start"));
        is_unchanged && self.has(Variant::DischargeTail) && !self.wish.has_two_groups
    }
}
