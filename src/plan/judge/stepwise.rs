//! Judging a tester whose verdicts also say which step is running.
//!
//! Each step was watched by itself. So each must prove its own time, and a verdict that follows the step's running is
//! new, whatever the slot held before.

use std::time::Duration;

use super::{Course, Evidence, Judged, StepAccount, value_in};
use crate::plan::flaw::Flaw;
use crate::plan::proofs::{self, Due, StepSeen};
use crate::plan::verdict::Verdict;
use crate::plan::{Cycle, Step};
use crate::profile::Meaning;
use crate::text::Text;

impl Evidence<'_> {
    pub(super) fn judge_step_by_step(&self, cycle: &Cycle, steps: &[Step]) -> Vec<Judged> {
        let mut accounts: Vec<StepAccount> = Vec::new();
        for step in steps {
            let may_have_ended = accounts.iter().any(|account| !account.judged.verdict.is_good());
            accounts.push(match self.prove_it_ran(step) {
                Ok(seen) => self.judge_step_that_ran(step, seen),
                Err(_) if may_have_ended => StepAccount { step, course: Course::NotReached, judged: Judged::skipped() },
                Err(flaw) => unproved(step, &flaw),
            });
        }
        let mut program_flaw = None;
        // A step that is not good says more than the program's other steps do.
        if accounts.iter().all(|account| account.judged.verdict.is_good()) {
            program_flaw = self.prove_no_other_step(cycle).and_then(|()| self.prove_program(cycle, &accounts)).err();
        }
        let mut results = Vec::new();
        for StepAccount { judged, .. } in accounts {
            results.push(match &program_flaw {
                Some(flaw) => Judged::flawed(flaw, judged.readings),
                None => judged,
            });
        }
        results
    }

    fn prove_it_ran(&self, step: &Step) -> Result<StepSeen, Flaw> {
        let seen = self.seen_of(step).ok_or(Flaw::NeverSeenRunning)?;
        let state = self.state_of(step.slot);
        // It is still waiting for its turn.
        if state == Meaning::Busy && seen.timing.seen.is_none() {
            return Err(Flaw::StepNotRun { slot: step.slot });
        }
        proofs::step_has_run(step.slot, state, seen.was_under_way, !self.has_old_verdict(step))?;
        Ok(seen)
    }

    fn judge_step_that_ran<'c>(&self, step: &'c Step, seen: StepSeen) -> StepAccount<'c> {
        if let Err(flaw) = proofs::result_is_ours(&self.marks(step, self.result)) {
            return unproved(step, &flaw);
        }
        let account = self.judge_step(step);
        if account.course == Course::NotFailed
            && let Err(flaw) = self.prove_own_time(step, seen, account.judged.verdict)
        {
            return unproved(step, &flaw);
        }
        account
    }

    /// A ramp, a delay or a fall has a state of its own, so only the test's own time is asked for.
    fn prove_own_time(&self, step: &Step, seen: StepSeen, verdict: Verdict) -> Result<(), Flaw> {
        let full = step.duration.ok_or(Flaw::EndlessTestEnded)?.saturating_sub(step.lead);
        let due = Due { full, least: self.tester.least_time(full, Duration::ZERO), on_time: self.tester.on_time(full) };
        proofs::ran_its_time(seen.timing.without(step.discharge_after_tail(self.tester)), Some(&due))?;
        if verdict != Verdict::Fail {
            proofs::output_stayed_on(self.output_at_most, &due)?;
        }
        Ok(())
    }

    /// Of several such slots, one that has failed is reported.
    fn prove_no_other_step(&self, cycle: &Cycle) -> Result<(), Flaw> {
        let Some(verdict) = &self.tester.verdict else { return Ok(()) };
        let mut flaws = Vec::new();
        for slot in cycle.unplanned_slots(self.tester) {
            let id = verdict.at(slot);
            let value = value_in(self.profile, self.result, id);
            let shown = Text::each(|| self.profile.point(id).show(&value));
            flaws.extend(proofs::slot_is_unused(slot, self.state_of(slot), self.has_changed(id), shown).err());
        }
        match flaws.into_iter().min_by_key(Flaw::verdict) {
            Some(flaw) => Err(flaw),
            None => Ok(()),
        }
    }

    fn state_of(&self, slot: u16) -> Meaning {
        self.decoder().step_state(self.tester, slot).unwrap_or(Meaning::Error)
    }
}

/// Its registers may hold some other test's readings, so none are recorded.
fn unproved<'c>(step: &'c Step, flaw: &Flaw) -> StepAccount<'c> {
    StepAccount { step, course: Course::NotFailed, judged: Judged::flawed(flaw, Vec::new()) }
}
