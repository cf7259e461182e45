//! From a finished test's registers to a verdict for each step.
//!
//! This file gathers what was observed, puts it to the functions in `proofs`, and decides which flaw is reported when
//! there are several:
//!
//! 1. A second read that differs, or a status that is no longer finished, leaves the whole cycle without a result.
//! 2. A step that the instrument failed needs no proof of its time, since a failure can end it at any moment.
//!    Unless the status says finished, that failure must be new.
//! 3. For any other step, a flaw in the timing comes first, and its readings are not recorded.
//! 4. Then come the step's own flaws: whose result it is, the instrument's verdict, the limits, and the voltage.
//! 5. A flaw of the whole program falls only on the steps that have none of their own.
//!
//! A tester that shows each step's state is timed step by step instead, in `stepwise`.

mod meters;
mod stepwise;
mod timing;

use std::time::Duration;

pub use meters::AtFullOutput;

use super::flaw::Flaw;
use super::proofs::{self, Expectation, StepSeen, Timing};
use super::verdict::{Reading, Verdict};
use super::{Cycle, Step};
use crate::profile::{Decoder, Image, OwnVerdict, Phase, PointId, Profile, Tester};
use crate::quantity::Value;
use crate::text::Text;

/// A step's verdict, with the reason for it and the readings that it rests on.
#[derive(Debug, Clone, PartialEq)]
pub struct Judged {
    pub verdict: Verdict,
    pub reason: Option<Text>,
    pub readings: Vec<Reading>,
    /// It is a failure that reads as the last one did, so someone may have pressed STOP.
    pub may_be_a_stop: bool,
}

impl Judged {
    pub fn skipped() -> Self {
        Self { verdict: Verdict::Skipped, reason: None, readings: Vec::new(), may_be_a_stop: false }
    }

    /// For a step whose registers may hold some other test's readings, so that none are recorded.
    pub fn without_readings(verdict: Verdict, reason: Text) -> Self {
        Self { verdict, reason: Some(reason), ..Self::skipped() }
    }

    fn flawed(flaw: &Flaw, readings: Vec<Reading>) -> Self {
        let may_be_a_stop = matches!(flaw, Flaw::AsBefore(_));
        Self { verdict: flaw.verdict(), reason: Some(flaw.text()), readings, may_be_a_stop }
    }
}

impl Reading {
    /// The verdict on this reading alone.
    pub fn verdict(&self) -> Verdict {
        match proofs::reading_is_within_limits(self) {
            Err(flaw) => flaw.verdict(),
            Ok(()) if self.limits.is_empty() => Verdict::Measured,
            Ok(()) => Verdict::Pass,
        }
    }
}

impl Step {
    /// What the registers hold now, beside the step's limits.
    pub fn readings(&self, profile: &Profile, image: &Image) -> Vec<Reading> {
        let mut readings = Vec::new();
        for (measurement, id) in self.measured_points(profile) {
            readings.push(Reading {
                measurement,
                value: value_in(profile, image, id),
                limits: self.limits.get(&measurement).copied().unwrap_or_default(),
                raw: profile.point(id).words(image).unwrap_or_default(),
            });
        }
        readings
    }
}

/// All that was observed of one cycle that has ended.
pub struct Evidence<'a> {
    pub profile: &'a Profile,
    pub tester: &'a Tester,
    /// The registers before the start, which hold the last unit's result. Empty if that is not known.
    pub before: &'a Image,
    /// The registers while the test ran, in the first half of its time.
    pub midway: &'a Image,
    /// The registers after the end.
    pub result: &'a Image,
    /// The same, after the points that decide the verdict were read again.
    pub second_read: &'a Image,
    /// The status that the test ended with. `None` if it was cut short.
    pub ended_as: Option<Phase>,
    pub timing: Timing,
    /// How long output can have been on, if its measured voltage was seen to fall while the status said running.
    pub output_at_most: Option<Duration>,
    /// One for each step, on a tester that shows its steps. Otherwise it is empty.
    pub steps_seen: &'a [StepSeen],
    pub at_full_output: &'a [AtFullOutput],
}

/// How a step ran, by the instrument's own account.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Course {
    /// The instrument did not fail it, or the result is not ours. Either way its whole time must be proved.
    NotFailed,
    /// The instrument failed it, or says in another way that it has no pass. That can end a step at any moment.
    Failed,
    /// An earlier step's failure ended the program.
    NotReached,
}

struct StepAccount<'a> {
    step: &'a Step,
    course: Course,
    judged: Judged,
}

impl<'a> Evidence<'a> {
    /// A verdict for each of the cycle's steps. An error means that the registers hold no result that can be judged.
    ///
    /// If the tester ran on into linked groups, a step for each of them is added to `cycle`.
    pub fn judge(&self, cycle: &mut Cycle) -> Result<Vec<Judged>, Flaw> {
        proofs::second_read_agrees(&self.rereads(cycle))?;
        let phase = Decoder::new(self.profile, self.second_read).phase(cycle.channel);
        // A program that has stalled is over by its steps' states alone.
        if self.ended_as != Some(Phase::Running) {
            proofs::still_finished(phase, self.tester.ready_after_pass, &self.profile.model)?;
        }
        cycle.add_linked_results(self.profile, self.result);
        Ok(self.judge_steps(cycle, &cycle.steps))
    }

    /// For a test that we time: a verdict on one read, taken while it still ran after its whole time.
    pub fn judge_while_running(&self, step: &Step) -> Judged {
        let account = self.judge_step(step);
        let overall = self.decoder().overall_verdict();
        match proofs::instrument_passes_program(overall.as_ref(), &self.profile.model) {
            Err(flaw) if account.judged.verdict.is_good() => Judged::flawed(&flaw, account.judged.readings),
            _ => account.judged,
        }
    }

    /// For a cycle that left no whole result: a verdict for each step up to the last that the instrument has newly
    /// failed. Empty if there is none.
    pub fn judge_up_to_new_failure(&self, cycle: &Cycle) -> Vec<Judged> {
        match cycle.steps.iter().rposition(|step| self.has_new_failure(step)) {
            Some(last) => self.judge_steps(cycle, &cycle.steps[..=last]),
            None => Vec::new(),
        }
    }

    /// Whether there is no more to wait for: both reads agree, and each step has new readings, and has either passed
    /// or newly failed.
    pub fn is_settled(&self, cycle: &Cycle) -> bool {
        if proofs::second_read_agrees(&self.rereads(cycle)).is_err() {
            return false;
        }
        let results = self.judge_steps(cycle, &cycle.steps);
        // A failure explains an early end.
        let ended_early = results.iter().all(|judged| judged.verdict != Verdict::Fail)
            && cycle
                .status_duration(self.tester)
                .is_some_and(|due| self.timing.at_most < *self.tester.on_time(due).start());
        for (step, judged) in cycle.steps.iter().zip(results) {
            // The verdict may be the last to change. An old one is doubted if the test's length or a reading denies it.
            let is_old = self.has_old_verdict(step);
            let is_outside_limits = judged.readings.iter().any(|reading| reading.verdict() == Verdict::Fail);
            let is_settled = match judged.verdict {
                Verdict::Skipped => true,
                Verdict::Pass | Verdict::Measured if is_old && ended_early => false,
                Verdict::Fail if is_old && !is_outside_limits => false,
                // A register that a start has cleared differs from before too.
                Verdict::Pass | Verdict::Measured => self.has_new_readings(step) && !is_blank(&judged.readings),
                Verdict::Fail => self.has_new_readings(step) && self.has_new_failure(step),
                Verdict::Aborted | Verdict::Error => false,
            };
            if !is_settled {
                return false;
            }
        }
        true
    }

    fn judge_steps(&self, cycle: &Cycle, steps: &[Step]) -> Vec<Judged> {
        if self.tester.shows_steps() {
            return self.judge_step_by_step(cycle, steps);
        }
        let accounts = self.judge_each_step(steps);
        let timing_flaw = self.prove_timing(&accounts).err().map(|flaw| self.failure_of_program().unwrap_or(flaw));
        let program_flaw = self.prove_program(cycle, &accounts).err();
        let has_failure = accounts.iter().any(|account| self.has_new_failure(account.step));
        let mut results = Vec::new();
        for StepAccount { course, judged, .. } in accounts {
            if let Some(flaw) = &timing_flaw
                && course == Course::NotFailed
            {
                // The step may have been cut short, and then its registers hold the last unit's readings.
                let mut unproved = Judged::flawed(flaw, Vec::new());
                // An `error` would outrank the failure that the instrument has found in another step.
                if has_failure && unproved.verdict == Verdict::Error {
                    unproved.verdict = Verdict::Aborted;
                }
                results.push(unproved);
            } else if let Some(flaw) = &program_flaw
                && judged.verdict.is_good()
            {
                results.push(Judged::flawed(flaw, judged.readings));
            } else {
                results.push(judged);
            }
        }
        results
    }

    fn decoder(&self) -> Decoder<'a> {
        Decoder::new(self.profile, self.result)
    }

    /// Judges each step by its own registers.
    fn judge_each_step<'c>(&self, steps: &'c [Step]) -> Vec<StepAccount<'c>> {
        let mut accounts = Vec::new();
        let mut program_ended = false;
        for step in steps {
            if program_ended {
                accounts.push(StepAccount { step, course: Course::NotReached, judged: Judged::skipped() });
                continue;
            }
            let account = self.judge_step(step);
            program_ended = account.course == Course::Failed && step.ends_on_fail;
            accounts.push(account);
        }
        accounts
    }

    fn judge_step<'c>(&self, step: &'c Step) -> StepAccount<'c> {
        if let Err(flaw) = self.prove_whose_result(step) {
            return StepAccount { step, course: Course::NotFailed, judged: Judged::flawed(&flaw, Vec::new()) };
        }
        let own = self.decoder().step_verdict(step.slot);
        let has_failed = matches!(own, Some(OwnVerdict::Fail(_)));
        let readings = self.readings_to_judge(step, own.as_ref());
        let judged = match self.prove_step(step, own.as_ref(), &readings) {
            Ok(verdict) => Judged { verdict, reason: None, readings, may_be_a_stop: false },
            Err(flaw) if has_failed && self.is_as_before(step) => {
                Judged::flawed(&Flaw::AsBefore(Box::new(flaw)), readings)
            }
            Err(flaw) if flaw.verdict() == Verdict::Aborted => Judged::flawed(&flaw, Vec::new()),
            Err(flaw) => Judged::flawed(&flaw, readings),
        };
        let gives_own_reason = has_failed || self.has_new_named_ending(step);
        StepAccount { step, course: if gives_own_reason { Course::Failed } else { Course::NotFailed }, judged }
    }

    /// The result has this step's marks. And if it is a FAIL, either the status says finished or the FAIL is new.
    fn prove_whose_result(&self, step: &Step) -> Result<(), Flaw> {
        match proofs::result_is_ours(&self.marks(step, self.result)) {
            Err(Flaw::NotOurResult(mark)) if self.lacks_a_mark_as_before(step) => return Err(Flaw::NoNewResult(mark)),
            marked => marked?,
        }
        let has_failed = matches!(self.decoder().step_verdict(step.slot), Some(OwnVerdict::Fail(_)));
        if has_failed && self.ended_as != Some(Phase::Finished) && !self.has_new_failure(step) {
            return Err(Flaw::OldFailure);
        }
        // A failure may come before the first reading does. In a test that we time, the counter has just been seen to
        // move, though a start may have reset it and it may have come back to where it was.
        if !self.has_new_failure(step) && !self.tester.until_stopped {
            proofs::counter_has_moved(self.counter().as_ref())?;
        }
        Ok(())
    }

    /// The verdict is `pass`, or `measured` if the step has no limits. With no reading at all it is `error`.
    fn prove_step(&self, step: &Step, own: Option<&OwnVerdict>, readings: &[Reading]) -> Result<Verdict, Flaw> {
        let model = &self.profile.model;
        match (proofs::instrument_passes_step(own, model), worst_flaw(readings)) {
            (Ok(()), None) => {}
            (Ok(()), Some(flaw)) if own.is_none() => return Err(flaw),
            (Ok(()), Some(flaw)) => return Err(self.despite_own_verdict(step, flaw)),
            // Where both fail the step, the reading tells the technician more than "FAIL" does.
            (Err(Flaw::InstrumentFailedStep { .. }), Some(flaw)) if flaw.verdict() == Verdict::Fail => {
                return Err(flaw);
            }
            (Err(flaw), _) => return Err(flaw),
        }
        let verdict = readings.iter().map(Reading::verdict).max().unwrap_or(Verdict::Error);
        if verdict == Verdict::Pass {
            proofs::voltage_was_applied(step.output, readings, self.tester.min_output)?;
            let lowest = self.full_output_of(step).and_then(|seen| seen.lowest_voltage);
            proofs::voltage_stayed_up(lowest, step.least_volts(self.tester))?;
        }
        Ok(verdict)
    }

    /// An instrument that only gives alarms has not said "pass".
    fn despite_own_verdict(&self, step: &Step, flaw: Flaw) -> Flaw {
        let flaw = Box::new(flaw);
        let model = self.profile.model.clone();
        let own =
            self.tester.verdict.as_ref().map(|verdict| value_in(self.profile, self.result, verdict.at(step.slot)));
        if own.is_some_and(|own| own.name() == Some(OwnVerdict::PASS)) {
            Flaw::DespitePass { flaw, model }
        } else {
            Flaw::DespiteNoAlarm { flaw, model }
        }
    }

    /// A tester that judges only its whole program does not say which step failed, but that failure is why it ended.
    fn failure_of_program(&self) -> Option<Flaw> {
        if self.tester.verdict.is_some() || self.ended_as != Some(Phase::Finished) {
            return None;
        }
        let flaw =
            proofs::instrument_passes_program(self.decoder().overall_verdict().as_ref(), &self.profile.model).err()?;
        if flaw.verdict() == Verdict::Fail { Some(flaw) } else { None }
    }

    /// What keeps even the good steps of a cycle from being passes.
    fn prove_program(&self, cycle: &Cycle, accounts: &[StepAccount]) -> Result<(), Flaw> {
        // A step that is not good explains a FAIL for the whole program, so the other steps keep their verdicts.
        if accounts.iter().all(|account| account.judged.verdict.is_good()) {
            proofs::instrument_passes_program(self.decoder().overall_verdict().as_ref(), &self.profile.model)?;
        }
        proofs::every_step_is_known(cycle.links_on)
    }

    /// The points that decide the verdict, as the first read and the second found them. The status has its own proof.
    fn rereads(&self, cycle: &Cycle) -> Vec<Expectation<'a>> {
        let mut rereads = Vec::new();
        let mut points = cycle.deciding_points(self.profile, self.tester);
        points.retain(|&id| id != self.tester.status_of(cycle.channel));
        for id in points {
            rereads.push(Expectation {
                point: self.profile.point(id),
                wanted: value_in(self.profile, self.result, id),
                found: value_in(self.profile, self.second_read, id),
            });
        }
        rereads
    }
}

/// The flaw with the highest verdict among the readings. Of equals, it is the first reading's.
fn worst_flaw(readings: &[Reading]) -> Option<Flaw> {
    let mut worst: Option<Flaw> = None;
    for reading in readings {
        if let Err(flaw) = proofs::reading_is_within_limits(reading)
            && worst.as_ref().is_none_or(|worst| flaw.verdict() > worst.verdict())
        {
            worst = Some(flaw);
        }
    }
    worst
}

/// Whether the main reading is 0, as it is in a register that has been cleared.
fn is_blank(readings: &[Reading]) -> bool {
    readings.first().is_some_and(Reading::is_zero)
}

pub(super) fn value_in(profile: &Profile, image: &Image, id: PointId) -> Value {
    Decoder::new(profile, image).value(id).unwrap_or(Value::NoReading)
}
