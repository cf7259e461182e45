//! A run: a plan's cycles in order, which of them are skipped, and the run's verdict. It knows nothing of registers.

mod conclusion;
mod results;

use std::sync::Arc;

use conclusion::{conclude, goes_on};
use uuid::Uuid;

use super::bench::Calibration;
use super::controls::{Confirmation, Job};
use super::handles::Handles;
use super::lines::{Lines, Purpose};
use super::outputs::Outputs;
use super::panels::PanelStart;
use super::procedure::{Clearance, Procedure, Starter};
use super::reporter::RunRecord;
use super::snapshot::RunView;
use super::stored;
use super::trace::{Probe, Trace};
use super::trouble::{Misuse, Obstacle, Trouble};
use crate::plan::{Basis, Cycle, Plan};
use crate::record::{Origin, Run, Session, Stamp};
use crate::text::Text;

pub struct Sequencer<'a> {
    lines: &'a mut Lines,
    outputs: &'a mut Outputs,
    handles: &'a Handles,
    session: &'a Session,
    /// Only for a run of a `Series`.
    in_series: Option<InSeries>,
}

/// What a run of a series is given, and what it leaves for the series.
#[derive(Default)]
pub struct InSeries {
    probe: Option<Probe>,
    pub trace: Option<Trace>,
    /// `None` if the run's own had become void.
    pub next_confirmation: Option<Confirmation>,
}

impl<'a> Sequencer<'a> {
    pub fn new(lines: &'a mut Lines, outputs: &'a mut Outputs, handles: &'a Handles, session: &'a Session) -> Self {
        Self { lines, outputs, handles, session, in_series: None }
    }

    /// An error means that no run began. A run that goes wrong is a run, with its verdict and reason.
    ///
    /// `request` is a press of a tester's own START that waits for an answer.
    pub fn run(
        &mut self,
        job: Job,
        confirmation: Confirmation,
        request: Option<&PanelStart>,
    ) -> Result<RunView, Trouble> {
        self.lines.check_writable()?;
        for cycle in &job.plan.cycles {
            self.lines.check_fit_to_test(cycle.device)?;
        }
        if !self.handles.controls.honours(&confirmation) {
            return Err(Trouble::Stopped);
        }
        self.handles.controls.take_stops_before(&confirmation);
        if !job.override_calibration
            && let Some(overdue) = self.overdue_calibration(&job.plan)
        {
            return Err(Misuse::CalibrationOverdue { overdue }.into());
        }
        if let Some(why) = self.handles.reporter.record_trouble() {
            return Err(Obstacle::CannotRecord { why }.into());
        }
        self.read_versions(&job.plan);
        Ok(self.conduct(&job, Starter::Us(&confirmation), request))
    }

    pub fn run_in_series(
        mut self,
        job: Job,
        confirmation: Confirmation,
        probe: Option<Probe>,
    ) -> Result<(RunView, InSeries), Trouble> {
        self.in_series = Some(InSeries { probe, ..InSeries::default() });
        let view = self.run(job, confirmation, None)?;
        Ok((view, self.in_series.unwrap_or_default()))
    }

    /// Follows and records a test that the front panel has started.
    pub fn observe(&mut self, start: PanelStart) {
        let cycle = match stored::cycle(self.lines, start.output, Basis::Observed) {
            Ok(cycle) => cycle,
            Err(trouble) => {
                let name = self.lines.name_of(start.output);
                self.handles.reporter.note(text!("station.not_followed", name = name, why = trouble));
                return;
            }
        };
        let identity = self.handles.controls.identity();
        let job = Job {
            plan: Arc::new(Plan::of(cycle)),
            dut: identity.dut,
            operator: identity.operator,
            retest_of: None,
            override_calibration: false,
            answers_request: false,
        };
        self.conduct(&job, Starter::FrontPanel(&start), None);
    }

    fn conduct(&mut self, job: &Job, starter: Starter, request: Option<&PanelStart>) -> RunView {
        let mut record = RunRecord::begin(&self.handles.reporter, job.clone(), self.new_run(job, starter));
        self.publish();
        // Nothing is energized for a run that is not on disk. A test from the front panel is live, and cannot wait.
        if let Starter::Us(_) = starter {
            record.save_beginning(|| self.outputs.keep_stopping(self.lines));
        }
        let mut was_cut_short = false;
        for (index, cycle) in job.plan.cycles.iter().enumerate() {
            if !was_cut_short && !record.has_disk_failed() && goes_on(&job.plan, record.steps()) {
                was_cut_short = self.perform(&mut record, cycle, starter, &clearance(job, index, request));
            } else {
                record.add_skipped(results::skipped(self.lines.device(cycle.device), cycle));
            }
            self.publish();
        }
        let conclusion = conclude(&record);
        let view = record.end(conclusion, || self.outputs.keep_stopping(self.lines));
        // A start that was confirmed while this run was under way must not follow it by itself.
        match (&mut self.in_series, starter) {
            (Some(series), Starter::Us(own)) => series.next_confirmation = self.handles.controls.void_all_but(own),
            _ => self.handles.controls.void_confirmations(),
        }
        self.publish();
        view
    }

    /// Performs one cycle, and stores its results. Says whether it was cut short.
    fn perform(&mut self, record: &mut RunRecord, cycle: &Cycle, starter: Starter, clearance: &Clearance) -> bool {
        record.forget_results(cycle);
        let profile = self.lines.profile(cycle.device);
        let tester = profile.tester.as_ref().expect("a cycle is made only for a tester");
        let procedure = Procedure::new(self.lines, self.outputs, self.handles, &profile, tester, cycle.clone());
        let probe = self.in_series.as_ref().and_then(|series| series.probe);
        let mut performed = procedure.with_probe(probe).perform(starter, clearance);
        if let Some(series) = &mut self.in_series {
            series.trace = performed.trace.take();
        }
        let results = results::of(self.lines.device(cycle.device), &performed);
        record.add_results(&performed.cycle, results, || self.outputs.keep_stopping(self.lines));
        performed.was_cut_short
    }

    /// The versions are for the record only. Whether an instrument is there at all, the procedure finds out.
    fn read_versions(&mut self, plan: &Plan) {
        for id in self.lines.ids() {
            let device = self.lines.device(id);
            if let Some(version) = device.profile().version
                && device.value(version).is_none()
                && plan.cycles.iter().any(|cycle| cycle.device == id)
            {
                let _ = self.lines.read(id, &[version], Purpose::Optional);
            }
        }
    }

    fn overdue_calibration(&self, plan: &Plan) -> Option<Text> {
        let today = self.handles.reporter.calendar().date();
        Calibration::overdue(plan, self.lines.devices().iter().map(|device| &device.instrument), today)
    }

    fn new_run(&self, job: &Job, starter: Starter) -> Run {
        let origin = match starter {
            Starter::FrontPanel(..) => Origin::FrontPanel,
            Starter::Us(_) if self.in_series.is_some() => Origin::Commissioning,
            Starter::Us(_) if job.plan.text.is_some() => Origin::Plan,
            Starter::Us(_) => Origin::Console,
        };
        Run {
            id: Uuid::now_v7(),
            session: self.session.id,
            station: self.session.station.clone(),
            operator: job.operator.clone(),
            dut: job.dut.clone(),
            origin,
            plan: job.plan.name.clone(),
            plan_text: job.plan.text.clone(),
            simulated: self.session.simulated,
            retest_of: job.retest_of,
            calibration_overridden: job.override_calibration && self.overdue_calibration(&job.plan).is_some(),
            clock_declared_right: self.handles.reporter.is_clock_declared_right(),
            instruments: self.lines.devices().iter().map(|device| device.record(self.session.simulated)).collect(),
            started: Stamp::local(self.handles.clock.wall_now()),
            steps: Vec::new(),
            outcome: None,
        }
    }

    fn publish(&self) {
        self.handles.reporter.publish_now(self.lines.view());
    }
}

/// For the job's cycle at `index`.
fn clearance<'a>(job: &Job, index: usize, request: Option<&'a PanelStart>) -> Clearance<'a> {
    let is_first = index == 0;
    Clearance {
        needed: job.plan.cycles[index..].iter().map(|cycle| cycle.device).collect(),
        is_first,
        answers_request: is_first && job.answers_request,
        request,
    }
}
