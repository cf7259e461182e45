//! Doing what keys have asked for. Whatever may take long goes to the station or to a worker.

use uuid::Uuid;

use super::App;
use crate::record::{Filter, Format, Store};
use crate::station::{Confirmation, Job, Order};
use crate::tui::intent::{Errand, Task};
use crate::tui::notice::Notice;
use crate::tui::offers;

impl App {
    pub(super) fn perform(&mut self, task: Task) {
        if task.ends_station() && self.world.may_be_live() {
            self.say(Notice::problem(tr!("console.busy")));
            return;
        }
        let controls = self.button.controls();
        match task {
            Task::Run(job) => self.run(job),
            Task::ReadStored(instrument) => {
                self.awaits_stored = true;
                controls.order(Order::ReadStored(instrument));
            }
            Task::Stop => controls.stop(),
            Task::Send(errand) => controls.order(order_for(errand, None)),
            Task::SendConfirmed(errand) => controls.order(order_for(errand, Some(controls.confirm()))),
            Task::ExportSession(format) => {
                let session = self.session().map(|id| id.to_string());
                self.export(format, Filter { session, ..Filter::default() });
            }
            Task::Export(format, filter) => self.export(format, filter),
            Task::OfferPlans => self.view.offer_plans(offers::offers(&self.launch, self.world.instruments())),
            Task::RememberPlan(origin) => {
                if let Err(why) = offers::remember(&self.launch, self.world.instruments(), origin) {
                    self.say(Notice::problem(why));
                }
            }
            Task::ReplayRun(direction) => self.replay_run(direction),
            Task::Say(notice) => self.say(notice),
            Task::OpenSetUp => self.open_set_up(),
            Task::LeaveSetUp => self.leave_set_up(),
            Task::Scan(bench) => self.start_scan(&bench),
            Task::CancelScan => self.workers.cancel_scan(),
            Task::Save(bench) => self.save(bench),
            Task::ProposeCommissioning(bench, request) => self.propose_commissioning(bench, *request),
            Task::Commission(proposal) => self.commission(proposal),
            Task::CloseCommissioning => self.world.trials = None,
            Task::OpenDemo => self.open_demo(),
            Task::Quit => {
                self.world.is_quitting = true;
                self.button.quit();
            }
        }
    }

    fn run(&self, mut job: Job) {
        let controls = self.button.controls();
        // It is taken before the records are read, so that a stop during that read makes it void.
        let confirmation = controls.confirm();
        if job.retest_of.is_none() {
            job.retest_of = self.earlier_run(&job);
        }
        controls.order(Order::Run(job, confirmation));
    }

    /// A unit that goes through a plan file again is a retest, however it was asked for.
    fn earlier_run(&self, job: &Job) -> Option<Uuid> {
        let store = Store::open(&self.launch.data_dir).ok()?;
        let is_plan_file = job.plan.text.is_some();
        if !is_plan_file {
            return None;
        }
        match store.latest_run_of(&job.dut, &job.plan.name, self.world.bench.simulated) {
            Ok(Some(run)) => Some(run.id),
            Ok(None) | Err(_) => None,
        }
    }

    /// The id of the session on screen.
    fn session(&self) -> Option<Uuid> {
        match &self.connection {
            Some(connection) => Some(connection.session),
            None => self.replay.as_ref().map(|replay| replay.session.id),
        }
    }

    fn export(&mut self, format: Format, filter: Filter) {
        let flusher = self.connection.as_ref().and_then(|connection| connection.flusher.clone());
        self.say(Notice::info(tr!("export.working")));
        self.workers.export(format, filter, flusher);
    }

    fn replay_run(&mut self, direction: isize) {
        let Some(replay) = &self.replay else { return };
        // With no pause, the replay is at its very end.
        let from = self.view.paused_row().unwrap_or(u64::MAX);
        let log = &self.world.log;
        let end = if direction > 0 { replay.run_end_after(from, log) } else { replay.run_end_before(from, log) };
        match end {
            Some(row) => self.view.pause_on(row),
            None => self.say(Notice::problem(tr!("console.no_more_runs"))),
        }
    }
}

fn order_for(errand: Errand, confirmation: Option<Confirmation>) -> Order {
    match errand {
        Errand::Write { instrument, values } => Order::Write { device: instrument, values, confirmation },
        Errand::Command { instrument, name } => Order::Command { device: instrument, name, confirmation },
    }
}
