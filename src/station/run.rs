//! A run: its cycles in order, and its record, which is on disk before output goes on and before a verdict is shown.

use std::sync::Arc;
use std::time::Duration;

use uuid::Uuid;

use super::lines::Purpose;
use super::procedure::{Clearance, Performed, Procedure, Starter};
use super::reporter::{Conclusion, RunRecord};
use super::trouble::{Misuse, Obstacle};
use super::witness::{Beginning, OldStatus};
use super::{Calibration, Confirmation, Device, Job, Output, RunView, Station, Trouble};
use crate::id::InstrumentId;
use crate::plan::{Basis, Judged, Plan, Verdict};
use crate::record::{Origin, Run, Stamp, StepResult};
use crate::text::Text;

impl Station {
    /// An error means that no run began. A run that goes wrong is a run, with its verdict and reason.
    pub fn run(&mut self, job: Job, confirmation: Confirmation) -> Result<RunView, Trouble> {
        if self.lines.is_read_only() {
            return Err(Misuse::ReadOnlySession.into());
        }
        if !self.handles.controls.honours(&confirmation) {
            return Err(Trouble::Stopped);
        }
        // Stops from before the confirmation are not meant for this run.
        self.handles.controls.take_stops_before(&confirmation);
        if let Some(overdue) = self.overdue(&job.plan).filter(|_| !job.override_calibration) {
            return Err(Misuse::CalibrationOverdue { overdue }.into());
        }
        if let Some(why) = self.handles.reporter.record_trouble() {
            return Err(Obstacle::CannotRecord { why }.into());
        }
        for index in InstrumentId::all(self.lines.devices().len()) {
            let device = self.lines.device(index);
            let is_used = job.plan.cycles.iter().any(|cycle| cycle.device == index);
            if let Some(version) = device.profile().version.filter(|&id| is_used && device.value(id).is_none()) {
                // The version is for the record only. Whether the instrument is there, the procedure finds out.
                let _ = self.lines.read(index, &[version], Purpose::Optional);
            }
        }
        Ok(self.conduct(job, Starter::Us(&confirmation)))
    }

    /// Follows and records a test that someone else has started.
    pub(super) fn observe(&mut self, output: Output, beginning: Beginning, old_status: OldStatus) {
        match super::stored::cycle(&mut self.lines, output, Basis::Observed) {
            Ok(cycle) => {
                let super::controls::Identity { dut, operator } = self.handles.controls.identity();
                let plan = Arc::new(Plan::of(cycle));
                let job =
                    Job { plan, dut, operator, retest_of: None, override_calibration: false, answers_request: false };
                self.conduct(job, Starter::FrontPanel(beginning, old_status));
            }
            Err(trouble) => self.handles.reporter.note(text!(
                "station.not_followed",
                name = self.lines.name_of(output),
                why = trouble
            )),
        }
    }

    fn overdue(&self, plan: &Plan) -> Option<Text> {
        let today = Stamp::local(self.handles.clock.wall_now()).civil().date();
        Calibration::overdue(plan, self.lines.devices().iter().map(|device| &device.instrument), today)
    }

    fn conduct(&mut self, job: Job, starter: Starter) -> RunView {
        let mut record = RunRecord::begin(&self.handles.reporter, job.clone(), self.begin(&job, starter));
        self.handles.reporter.publish_now(self.lines.view());
        // Nothing is energized for a run that is not on disk. A test from the front panel is live, and cannot wait.
        if let Starter::Us(_) = starter {
            record.save_beginning(|| self.outputs.keep_stopping(&mut self.lines));
        }
        for (at, cycle) in job.plan.cycles.iter().enumerate() {
            let worst = record.steps().iter().map(|step| step.verdict).max();
            let is_over = record.has_disk_failed()
                || worst > Some(Verdict::Fail)
                || (worst == Some(Verdict::Fail) && job.plan.stops_on_fail);
            if is_over {
                let results = vec![Judged::skipped(); cycle.steps.len()];
                let skipped =
                    Performed { cycle: cycle.clone(), results, curves: Arc::default(), lasted: Duration::ZERO };
                record.add_skipped(self.step_results(&skipped));
            } else {
                record.forget_results(cycle);
                let needed = job.plan.cycles[at..].iter().map(|cycle| cycle.device).collect();
                let clearance =
                    Clearance { needed, is_first: at == 0, answers_request: at == 0 && job.answers_request };
                let profile = self.lines.profile(cycle.device);
                let tester = profile.tester.as_ref().expect("a cycle is made only for a tester");
                let procedure =
                    Procedure::new(&mut self.lines, &mut self.outputs, &self.handles, &profile, tester, cycle.clone());
                let performed = procedure.perform(starter, &clearance);
                let results = self.step_results(&performed);
                record.add_results(&performed.cycle, results, || self.outputs.keep_stopping(&mut self.lines));
            }
            self.handles.reporter.publish_now(self.lines.view());
        }
        let (verdict, reason) = conclusion(record.steps());
        // Steps that passed make no pass of a plan that the disk cut short.
        let is_cut_short =
            record.has_disk_failed() && record.steps().iter().any(|step| step.verdict == Verdict::Skipped);
        let verdict = if is_cut_short && verdict <= Verdict::Pass { Verdict::Aborted } else { verdict };
        let view = record.end(Conclusion { verdict, reason }, || self.outputs.keep_stopping(&mut self.lines));
        // A start that was confirmed while this run was under way must not follow it by itself.
        self.handles.controls.void_confirmations();
        self.handles.reporter.publish_now(self.lines.view());
        view
    }

    fn begin(&self, job: &Job, starter: Starter) -> Run {
        Run {
            id: Uuid::now_v7(),
            session: self.session.id,
            station: self.session.station.clone(),
            operator: job.operator.clone(),
            dut: job.dut.clone(),
            origin: match (starter, &job.plan.text) {
                (Starter::FrontPanel(..), _) => Origin::FrontPanel,
                (_, Some(_)) => Origin::Plan,
                (_, None) => Origin::Console,
            },
            plan: job.plan.name.clone(),
            plan_text: job.plan.text.clone(),
            simulated: self.session.simulated,
            retest_of: job.retest_of,
            calibration_overridden: job.override_calibration && self.overdue(&job.plan).is_some(),
            instruments: self.lines.devices().iter().map(Device::record).collect(),
            started: Stamp::local(self.handles.clock.wall_now()),
            steps: Vec::new(),
            outcome: None,
        }
    }

    fn step_results(&self, performed: &Performed) -> Vec<StepResult> {
        let device = self.lines.device(performed.cycle.device);
        let mut left = performed.lasted;
        let last_run = performed.results.iter().rposition(|judged| judged.verdict != Verdict::Skipped);
        let ran_whole = |judged: &Judged| matches!(judged.verdict, Verdict::Pass | Verdict::Measured);
        let result = |(at, (step, judged)): (usize, (&crate::plan::Step, &Judged))| {
            // The instrument does not say when each step of a program ended. Each is given its programmed time, but one
            // that may have ended early gets only what the later ones that ran whole leave over.
            let later = performed.cycle.steps.iter().zip(&performed.results).skip(at + 1);
            let owed = later.filter(|(_, judged)| ran_whole(judged)).filter_map(|(step, _)| step.duration).sum();
            let most = if ran_whole(judged) { left } else { left.saturating_sub(owed) };
            let duration = if Some(at) == last_run { left } else { most.min(step.duration.unwrap_or(most)) };
            left -= duration;
            let has_started = !performed.lasted.is_zero() && judged.verdict != Verdict::Skipped;
            let settings = step
                .settings
                .iter()
                .map(|setting| (device.profile().point(setting.point).name.clone(), setting.value.clone()));
            StepResult {
                number: step.number,
                device: device.instrument.name.clone(),
                test: step.test.clone(),
                label: step.label.clone(),
                channel: step.channel,
                verdict: judged.verdict,
                reason: judged.reason.clone(),
                output: step.output.filter(|_| has_started),
                // Settings are recorded as read back, so a cycle that never started has none.
                settings: settings.filter(|_| !performed.lasted.is_zero()).collect(),
                readings: judged.readings.clone(),
                curve: performed.curves.get(at).cloned().unwrap_or_default(),
                duration,
            }
        };
        performed.cycle.steps.iter().zip(&performed.results).enumerate().map(result).collect()
    }
}

/// The worst of the steps, and the first reason for it. A run in which nothing was tested is an error.
fn conclusion(steps: &[StepResult]) -> (Verdict, Option<Text>) {
    match steps.iter().rev().max_by_key(|step| step.verdict).filter(|step| step.verdict != Verdict::Skipped) {
        Some(worst) if steps.len() > 1 && worst.verdict > Verdict::Pass => {
            let channel = || worst.channel.map(|n| format!(" {}", tr!("word.channel", n = n))).unwrap_or_default();
            let reason = worst
                .reason
                .as_ref()
                .map(|why| text!("station.in_step", n = worst.number, channel = channel(), why = why));
            (worst.verdict, reason)
        }
        Some(worst) => (worst.verdict, worst.reason.clone()),
        None => (Verdict::Error, None),
    }
}
