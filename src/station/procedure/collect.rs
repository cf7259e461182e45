//! Reading the result of a test that has ended.
//!
//! No manual says that the results change together with the status. So a result that is not plainly this test's is
//! read again, until it is or the profile's `results_within` is over.

use std::sync::Arc;
use std::time::Duration;

use super::samples::Samples;
use super::slots::VerdictSeen;
use crate::clock::{Clock, Moment, millis};
use crate::plan::{Cycle, Evidence, Flaw, Judged, Step, StepSeen, Timing};
use crate::profile::{Decoder, Image, Phase, Profile, Tester};
use crate::station::controls::Wake;
use crate::station::lines::{Lines, Purpose};
use crate::station::output::Output;
use crate::station::trouble::Trouble;

const BETWEEN_READS: Duration = millis(30);

/// All that is known of a test besides its result.
pub struct Observed<'a> {
    pub profile: &'a Profile,
    pub tester: &'a Tester,
    /// The registers before the start, as far as they are known.
    pub before: Arc<Image>,
    pub samples: Samples,
    /// What each step's own state showed, once the watch is over.
    pub steps_seen: Vec<StepSeen>,
    /// The steps' verdicts that stand, whatever their slots hold later.
    pub lasting_verdicts: Vec<VerdictSeen>,
    /// The latest result that was read. It is kept, since a stop may clear the registers.
    pub last_result: Option<Image>,
}

/// How a test ended, by its status.
#[derive(Clone, Copy)]
pub struct End {
    /// `None` if it was cut short, so that its status says nothing.
    pub phase: Option<Phase>,
    pub timing: Timing,
    pub output_at_most: Option<Duration>,
}

/// One read of a result, and a second of the points that decide its verdict.
pub struct Reads {
    first: Image,
    second: Image,
}

impl Observed<'_> {
    /// Reads until the result is settled and a second read agrees, or until it is too late for that.
    pub fn collect(&mut self, lines: &mut Lines, clock: &Clock, cycle: &Cycle, end: End) -> Result<Reads, Trouble> {
        let deadline = clock.now() + self.tester.results_within;
        loop {
            let is_last_try = clock.now() >= deadline;
            let first = self.read(lines, cycle, Purpose::Needed)?;
            let mut reads = Reads { second: first.clone(), first };
            let is_running_again = lines.phase(Output::of(cycle)) == Some(Phase::Running);
            let must_end = is_last_try || is_running_again;
            if must_end || self.evidence(&reads, end).is_settled(cycle) {
                lines.read(cycle.device, &cycle.deciding_points(self.profile, self.tester), Purpose::SecondRead)?;
                reads.second = self.result_in(lines, cycle);
                if must_end || self.evidence(&reads, end).is_settled(cycle) {
                    return Ok(reads);
                }
            }
            lines.idle(deadline.min(clock.now() + BETWEEN_READS), Wake::OnStop);
        }
    }

    pub fn judge(&self, cycle: &mut Cycle, reads: &Reads, end: End) -> Result<Vec<Judged>, Flaw> {
        self.evidence(reads, end).judge(cycle)
    }

    /// For a test that we time. Its meters are live, so no sample takes their place.
    pub fn judge_while_running(&self, step: &Step, result: &Image, end: End) -> Judged {
        let reads = Reads { first: result.clone(), second: result.clone() };
        self.evidence(&reads, end).judge_while_running(step)
    }

    /// For a test that did not end with a result: its steps up to the last that the instrument has newly failed.
    /// Output is off by now. The result is read once, and again until the `deadline`.
    pub fn find_failure(
        &mut self,
        lines: &mut Lines,
        clock: &Clock,
        cycle: &Cycle,
        end: End,
        deadline: Moment,
    ) -> Vec<Judged> {
        let before_the_stop = self.last_result.take();
        while let Ok(result) = self.read(lines, cycle, Purpose::DespiteStop) {
            let steps = self.failure_in(result, cycle, end);
            if !steps.is_empty() {
                return steps;
            }
            if clock.now() >= deadline {
                break;
            }
            lines.idle(clock.now() + BETWEEN_READS, Wake::OnStop);
        }
        before_the_stop.map(|result| self.failure_in(result, cycle, end)).unwrap_or_default()
    }

    fn failure_in(&self, result: Image, cycle: &Cycle, end: End) -> Vec<Judged> {
        let reads = Reads { first: result.clone(), second: result };
        self.evidence(&reads, end).judge_up_to_new_failure(cycle)
    }

    fn read(&mut self, lines: &mut Lines, cycle: &Cycle, purpose: Purpose) -> Result<Image, Trouble> {
        lines.read(cycle.device, &cycle.result_points(self.profile, self.tester), purpose)?;
        let result = self.result_in(lines, cycle);
        self.last_result = Some(result.clone());
        Ok(result)
    }

    fn result_in(&self, lines: &Lines, cycle: &Cycle) -> Image {
        let result = self.samples.with_meters_as_sampled(self.profile, cycle, &lines.device(cycle.device).image);
        self.with_lasting_verdicts(cycle, result)
    }

    /// Puts back each such step whose slot has been cleared or run again since.
    pub fn with_lasting_verdicts(&self, cycle: &Cycle, mut result: Image) -> Image {
        let Some(states) = &self.tester.verdict else { return result };
        for step in &cycle.steps {
            let Some(seen) = self.lasting_verdicts.iter().find(|seen| seen.slot == step.slot) else { continue };
            if Decoder::new(self.profile, &result).step_state(self.tester, step.slot) == Some(seen.meaning) {
                continue;
            }
            for id in step.sampled_points(self.profile, self.tester).into_iter().chain([states.at(step.slot)]) {
                result.copy_from(&seen.image, self.profile.point(id).span);
            }
        }
        result
    }

    fn evidence<'e>(&'e self, reads: &'e Reads, end: End) -> Evidence<'e> {
        Evidence {
            profile: self.profile,
            tester: self.tester,
            before: &self.before,
            midway: self.samples.midway(),
            result: &reads.first,
            second_read: &reads.second,
            ended_as: end.phase,
            timing: end.timing,
            output_at_most: end.output_at_most,
            steps_seen: &self.steps_seen,
            at_full_output: self.samples.at_full_output(),
        }
    }
}
