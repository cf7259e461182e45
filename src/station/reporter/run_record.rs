//! The record of one run. Each result is stored before it is shown, and one that could not be stored is shown as UNSAVED.

use std::sync::Arc;

use super::Reporter;
use crate::plan::{Cycle, Verdict, proofs};
use crate::record::{Entry, Event, Outcome, Run, Stamp, StepResult, UnitKey};
use crate::station::controls::Job;
use crate::station::snapshot::RunView;
use crate::station::trouble::Obstacle;
use crate::text::Text;

/// A run's verdict, and the reason for it.
#[derive(Debug, Clone, PartialEq)]
pub struct Conclusion {
    pub verdict: Verdict,
    pub reason: Option<Text>,
}

/// How the disk has done in this run. Each failure holds its cause.
enum Disk {
    Good,
    /// Not even the run's beginning was saved, so nothing was started.
    FailedAtOnce(Text),
    FailedLater(Text),
}

/// Each method that waits for the disk takes a `meanwhile`, which it calls while it waits.
pub struct RunRecord {
    reporter: Reporter,
    view: RunView,
    disk: Disk,
}

impl RunRecord {
    /// Queues the run's beginning for the disk, and shows the run as under way.
    pub fn begin(reporter: &Reporter, job: Job, run: Run) -> Self {
        if let Some(herald) = &reporter.state().herald {
            herald(&job.plan);
        }
        let record = Self {
            reporter: reporter.clone(),
            view: RunView { job, run: Arc::new(run.clone()), unsaved: false },
            disk: Disk::Good,
        };
        record.forget_other_unit();
        record.forget_plans_results();
        reporter.record(Entry::Begin(Box::new(run)));
        record.compare_with_clock();
        record.show();
        record
    }

    /// Waits until the run's beginning is on disk.
    pub fn save_beginning(&mut self, meanwhile: impl FnMut()) {
        if let Err(why) = self.reporter.wait_for_disk(meanwhile) {
            self.disk = Disk::FailedAtOnce(why);
        }
    }

    pub fn has_disk_failed(&self) -> bool {
        !matches!(self.disk, Disk::Good)
    }

    /// The results so far.
    pub fn steps(&self) -> &[StepResult] {
        &self.view.run.steps
    }

    /// Takes off the screen the results that this cycle will replace. Each channel keeps its own until it is tested.
    pub fn forget_results(&self, cycle: &Cycle) {
        let mut state = self.reporter.state();
        let Some(results) = state.results.get_mut(&cycle.device) else { return };
        if cycle.steps.iter().any(|step| step.channel.is_some()) {
            results.remove(&cycle.channel.number());
        } else {
            results.clear();
        }
    }

    /// Stores the results of a cycle that was performed, and only then shows them.
    pub fn add_results(&mut self, cycle: &Cycle, results: Vec<StepResult>, meanwhile: impl FnMut()) {
        self.queue(&results);
        match self.reporter.wait_for_disk(meanwhile) {
            Ok(()) => self.show_beside_instrument(cycle, &results),
            Err(why) => self.disk = Disk::FailedLater(why),
        }
        self.show_with(results);
    }

    /// Adds steps that did not run. They say nothing about the unit, so they are shown without waiting for the disk.
    pub fn add_skipped(&mut self, skipped: Vec<StepResult>) {
        self.queue(&skipped);
        self.show_with(skipped);
    }

    /// Stores the run's verdict, and only then shows it.
    pub fn end(mut self, conclusion: Conclusion, meanwhile: impl FnMut()) -> RunView {
        let ended = Stamp::local(self.reporter.clock.wall_now());
        self.reporter.record(Entry::End(self.outcome(&conclusion, ended)));
        if let Err(why) = self.reporter.wait_for_disk(meanwhile)
            && !self.has_disk_failed()
        {
            self.disk = Disk::FailedLater(why);
            // The disk may yet store the verdict that it was given, and the record must not pass what we did not.
            self.reporter.record(Entry::Unsaved(self.outcome(&conclusion, ended)));
            self.view.unsaved = true;
            self.forget_plans_results();
        }
        let outcome = self.outcome(&conclusion, ended);
        Arc::make_mut(&mut self.view.run).outcome = Some(outcome);
        self.show();
        self.view
    }

    /// The conclusion stands only if the disk has taken all of the run so far.
    fn outcome(&self, conclusion: &Conclusion, ended: Stamp) -> Outcome {
        let saved = match &self.disk {
            Disk::Good => Ok(()),
            Disk::FailedLater(why) => Err(why.clone()),
            Disk::FailedAtOnce(why) => {
                let reason = Text::of(&Obstacle::CannotRecord { why: why.clone() });
                return Outcome { ended, verdict: Verdict::Error, reason: Some(reason) };
            }
        };
        match proofs::verdict_is_on_disk(conclusion.verdict, &saved) {
            Ok(()) => Outcome { ended, verdict: conclusion.verdict, reason: conclusion.reason.clone() },
            Err(flaw) => Outcome { ended, verdict: flaw.verdict(), reason: Some(flaw.text()) },
        }
    }

    fn queue(&self, results: &[StepResult]) {
        for result in results {
            self.reporter.record(Entry::Step(Box::new(result.clone())));
        }
    }

    /// A run on a clock that is behind says so in its own log. Otherwise it is the newest record from now on.
    fn compare_with_clock(&self) {
        let run = &self.view.run;
        if let Some(text) = self.reporter.calendar().warning() {
            self.reporter.record(Entry::Event(Event { time: run.started.instant, text }));
        }
        if !run.simulated {
            let mut state = self.reporter.state();
            state.newest_record = state.newest_record.max(Some(run.started.instant));
        }
    }

    /// No result of the last unit stays on screen beside this one's.
    fn forget_other_unit(&self) {
        let mut state = self.reporter.state();
        if state.run.as_ref().is_some_and(|last| UnitKey::of(&last.run.dut) != UnitKey::of(&self.view.run.dut)) {
            state.results.clear();
        }
    }

    fn forget_plans_results(&self) {
        for cycle in &self.view.job.plan.cycles {
            self.forget_results(cycle);
        }
    }

    fn show_beside_instrument(&self, cycle: &Cycle, results: &[StepResult]) {
        let mut state = self.reporter.state();
        let by_slot = state.results.entry(cycle.device).or_default();
        for (step, result) in cycle.steps.iter().zip(results) {
            by_slot.insert(step.slot, Arc::new(result.clone()));
        }
    }

    fn show_with(&mut self, results: Vec<StepResult>) {
        Arc::make_mut(&mut self.view.run).steps.extend(results);
        self.view.unsaved = self.has_disk_failed();
        self.show();
    }

    fn show(&self) {
        self.reporter.state().run = Some(self.view.clone());
    }
}
