//! From a finished test's registers to a verdict for each step.
//!
//! This file gathers what was observed, puts it to the functions in `proofs`, and decides which flaw is reported when
//! there are several:
//!
//! 1. A second read that differs, or a status that is no longer finished, leaves the whole cycle without a result.
//! 2. A step that the instrument failed needs no proof of its time, since a failure can end it at any moment.
//! 3. For any other step, a flaw in the timing comes first, and its readings are not recorded.
//! 4. Then come the step's own flaws: whose result it is, the instrument's verdict, the limits, and the voltage.
//! 5. A flaw of the whole program falls only on the steps that have none of their own.

use std::time::Duration;

use super::flaw::Flaw;
use super::proofs::{self, BeforeAndAfter, Due, Expectation, Timing};
use super::verdict::{Reading, Verdict};
use super::{Cycle, Step};
use crate::profile::{Decoder, Image, OwnVerdict, PointId, Profile, Tester};
use crate::quantity::Value;
use crate::text::Text;

/// A step's verdict, with the reason for it and the readings that it rests on.
#[derive(Debug, Clone, PartialEq)]
pub struct Judged {
    pub verdict: Verdict,
    pub reason: Option<Text>,
    pub readings: Vec<Reading>,
}

impl Judged {
    pub fn skipped() -> Self {
        Self { verdict: Verdict::Skipped, reason: None, readings: Vec::new() }
    }

    /// For a step whose registers may hold some other test's readings, so that none are recorded.
    pub fn without_readings(verdict: Verdict, reason: Text) -> Self {
        Self { verdict, reason: Some(reason), readings: Vec::new() }
    }

    fn flawed(flaw: &Flaw, readings: Vec<Reading>) -> Self {
        Self { verdict: flaw.verdict(), reason: Some(flaw.text()), readings }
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

/// All that was observed of one finished cycle.
pub struct Evidence<'a> {
    pub profile: &'a Profile,
    pub tester: &'a Tester,
    /// The registers before the start, which hold the last unit's result. Empty if we did not start the test.
    pub before: &'a Image,
    /// The registers after the end.
    pub result: &'a Image,
    /// The same, after the points that decide the verdict were read again.
    pub second_read: &'a Image,
    pub timing: Timing,
}

/// How a step ran, by the instrument's own account.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Course {
    /// The instrument did not fail it, or the result is not ours. Either way its whole time must be proved.
    NotFailed,
    /// The instrument failed it, which can end a step at any moment.
    Failed,
    /// An earlier step's failure ended the program.
    NotReached,
}

struct StepAccount<'a> {
    step: &'a Step,
    course: Course,
    judged: Judged,
}

/// A verdict for each of the cycle's steps. An error means that the registers hold no result that can be judged.
///
/// If the tester ran on into linked groups, a step for each of them is added to `cycle`.
pub fn judge(cycle: &mut Cycle, evidence: &Evidence) -> Result<Vec<Judged>, Flaw> {
    let model = &evidence.profile.model;
    proofs::second_read_agrees(&evidence.rereads(cycle))?;
    proofs::still_finished(evidence.decoder().phase(cycle.channel), model)?;
    cycle.add_linked_results(evidence.profile, evidence.result);

    let accounts = evidence.judge_each_step(cycle);
    let timing_flaw = evidence.prove_timing(&accounts).err();
    let program_flaw = evidence.prove_program(cycle, &accounts).err();
    let mut results = Vec::new();
    for StepAccount { course, judged, .. } in accounts {
        if let Some(flaw) = &timing_flaw
            && course == Course::NotFailed
        {
            // The step may have been cut short, and then its registers hold the last unit's readings.
            results.push(Judged::flawed(flaw, Vec::new()));
        } else if let Some(flaw) = &program_flaw
            && judged.verdict.is_good()
        {
            results.push(Judged::flawed(flaw, judged.readings));
        } else {
            results.push(judged);
        }
    }
    Ok(results)
}

impl<'a> Evidence<'a> {
    fn decoder(&self) -> Decoder<'a> {
        Decoder::new(self.profile, self.result)
    }

    /// Judges each step by its own registers.
    fn judge_each_step<'c>(&self, cycle: &'c Cycle) -> Vec<StepAccount<'c>> {
        let mut accounts = Vec::new();
        let mut program_ended = false;
        for step in &cycle.steps {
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
        if let Err(flaw) = proofs::result_is_ours(&self.marks(step)) {
            return StepAccount { step, course: Course::NotFailed, judged: Judged::flawed(&flaw, Vec::new()) };
        }
        let own = self.decoder().step_verdict(step.slot);
        let course = if own == Some(OwnVerdict::Fail) { Course::Failed } else { Course::NotFailed };
        let readings = step.readings(self.profile, self.result);
        let judged = match self.prove_step(step, own.as_ref(), &readings) {
            Ok(verdict) => Judged { verdict, reason: None, readings },
            Err(flaw) => Judged::flawed(&flaw, readings),
        };
        StepAccount { step, course, judged }
    }

    /// The verdict is `pass`, or `measured` if the step has no limits. With no reading at all it is `error`.
    fn prove_step(&self, step: &Step, own: Option<&OwnVerdict>, readings: &[Reading]) -> Result<Verdict, Flaw> {
        let model = &self.profile.model;
        match (proofs::instrument_passes_step(own, model), worst_flaw(readings)) {
            (Ok(()), None) => {}
            (Ok(()), Some(flaw)) if own.is_none() => return Err(flaw),
            (Ok(()), Some(flaw)) => return Err(Flaw::DespitePass { flaw: Box::new(flaw), model: model.clone() }),
            // Where both fail the step, the reading tells the technician more than "FAIL" does.
            (Err(Flaw::InstrumentFailedStep { .. }), Some(flaw)) if flaw.verdict() == Verdict::Fail => {
                return Err(flaw);
            }
            (Err(flaw), _) => return Err(flaw),
        }
        let verdict = readings.iter().map(Reading::verdict).max().unwrap_or(Verdict::Error);
        if verdict == Verdict::Pass {
            proofs::voltage_was_applied(step.output, readings, self.tester.min_output)?;
        }
        Ok(verdict)
    }

    /// The tester is timed only as a whole, so the steps that it did not fail are proved together.
    fn prove_timing(&self, accounts: &[StepAccount]) -> Result<(), Flaw> {
        let not_failed = accounts.iter().filter(|account| account.course == Course::NotFailed);
        let steps: Vec<&Step> = not_failed.map(|account| account.step).collect();
        let due = self.due(&steps);
        proofs::ran_its_time(self.timing, due)?;
        if let Some(due) = due {
            proofs::readings_are_new(self.timing, due, &self.before_and_after(&steps))?;
        }
        Ok(())
    }

    /// What keeps even the good steps of a cycle from being passes.
    fn prove_program(&self, cycle: &Cycle, accounts: &[StepAccount]) -> Result<(), Flaw> {
        // A step that is not good explains a FAIL for the whole program, so the other steps keep their verdicts.
        if accounts.iter().all(|account| account.judged.verdict.is_good()) {
            proofs::instrument_passes_program(self.decoder().overall_verdict().as_ref(), &self.profile.model)?;
        }
        proofs::every_step_is_known(cycle.links_on)
    }

    /// `None` if one of the steps runs until it is stopped.
    fn due(&self, steps: &[&Step]) -> Option<Due> {
        let mut full = Duration::ZERO;
        let mut lead = Duration::ZERO;
        for step in steps {
            full += step.duration?;
            lead += step.lead;
        }
        let least = self.tester.least_time(full, lead);
        Some(Due { full, least, early_if_unchanged: self.tester.early_if_unchanged })
    }

    /// The points that decide the verdict, as the first read and the second found them.
    fn rereads(&self, cycle: &Cycle) -> Vec<Expectation<'a>> {
        let mut rereads = Vec::new();
        for id in cycle.deciding_points(self.profile, self.tester) {
            rereads.push(Expectation {
                point: self.profile.point(id),
                wanted: value_in(self.profile, self.result, id),
                found: value_in(self.profile, self.second_read, id),
            });
        }
        rereads
    }

    /// The points that mark a result as this step's own: those of the profile's `expect`, then those of its `repeats`.
    fn marks(&self, step: &Step) -> Vec<Expectation<'a>> {
        let mut marks = Vec::new();
        for expected in &self.tester.expect {
            let wanted = match expected.setting(step.slot) {
                Some(setting) => setting.value.clone(),
                None => Value::Invalid,
            };
            marks.push(self.expect(expected.point(step.slot), wanted));
        }
        for repeat in &self.tester.repeats {
            let repeated = repeat.setting.at(step.slot);
            if let Some(setting) = step.settings.iter().find(|setting| setting.point == repeated) {
                marks.push(self.expect(repeat.result.at(step.slot), setting.value.clone()));
            }
        }
        marks
    }

    fn expect(&self, id: PointId, wanted: Value) -> Expectation<'a> {
        Expectation { point: self.profile.point(id), found: value_in(self.profile, self.result, id), wanted }
    }

    fn before_and_after(&self, steps: &[&Step]) -> Vec<BeforeAndAfter<'a>> {
        let mut readings = Vec::new();
        for id in steps.iter().flat_map(|step| step.telling_points(self.profile)) {
            readings.push(BeforeAndAfter {
                point: self.profile.point(id),
                before: Decoder::new(self.profile, self.before).value(id),
                after: self.decoder().value(id),
            });
        }
        readings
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

fn value_in(profile: &Profile, image: &Image, id: PointId) -> Value {
    Decoder::new(profile, image).value(id).unwrap_or(Value::NoReading)
}
