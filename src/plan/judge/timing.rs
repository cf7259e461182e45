//! Proving the time of a cycle that is timed as a whole.

use std::time::Duration;

use super::{Course, Evidence, StepAccount};
use crate::plan::flaw::Flaw;
use crate::plan::proofs::{self, Due};
use crate::plan::verdict::Verdict;
use crate::plan::{Step, discharge_of};

impl Evidence<'_> {
    /// The tester is timed only as a whole, so the steps that it did not fail are proved together.
    pub(super) fn prove_timing(&self, accounts: &[StepAccount]) -> Result<(), Flaw> {
        let not_failed = accounts.iter().filter(|account| account.course == Course::NotFailed);
        let steps: Vec<&Step> = not_failed.map(|account| account.step).collect();
        let timing = self.timing.without(discharge_of(self.tester, steps.iter().copied()));
        let due = self.due(&steps);
        if let Some(due) = &due {
            proofs::ready_only_after_its_time(self.ended_as, timing, due)?;
        }
        proofs::ran_its_time(timing, due.as_ref())?;
        let Some(mut due) = due else { return Ok(()) };
        // A breakdown makes the voltage fall too, and is a failure, whether or not the instrument gives verdicts.
        if accounts.iter().all(|account| account.judged.verdict != Verdict::Fail) {
            proofs::output_stayed_on(self.output_at_most, &due)?;
        }
        if steps.len() < accounts.len() {
            // A step that failed took a time of its own, which is not known.
            due.on_time = *due.on_time.start()..=Duration::MAX;
        }
        for step in steps {
            if !self.is_marked_as_new(step) {
                proofs::readings_are_new(timing, &due, &self.telling_readings(step))?;
            }
            // A voltage that was seen to fall has told when output went off.
            if self.is_live_beside_old_verdict(step) && self.output_at_most.is_none() {
                proofs::did_not_end_late(timing, &due)?;
            }
        }
        Ok(())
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
        Some(Due { full, least, on_time: self.tester.on_time(full) })
    }
}
