//! Carrying out what keys ask for. Whatever may take long goes to the station or to a thread of its own.

use std::sync::atomic::Ordering;

use super::app::App;
use super::dialogs::{Dialog, Errand};
use super::message::Message;
use super::offers::{offers, remember};
use super::records::Query;
use super::view::Effect;
use crate::record::{self, Filter, Format, Store};
use crate::station::{Job, Order};

impl App {
    pub(super) fn perform(&mut self, effect: Effect) {
        let controls = self.button.controls();
        let needs_calm = matches!(effect, Effect::Scan(_) | Effect::Save(_) | Effect::Demo);
        match effect {
            _ if needs_calm && self.world.may_be_live() => self.say(Err(text!("console.busy"))),
            Effect::Run(job) => {
                // A stop from here on makes it void.
                let confirmation = controls.confirm();
                controls.order(Order::Run(
                    Job { retest_of: job.retest_of.or_else(|| self.earlier_run(&job)), ..job },
                    confirmation,
                ));
            }
            Effect::ReadStored(device) => {
                self.awaits_stored = true;
                controls.order(Order::ReadStored(device));
            }
            Effect::Send { errand, confirmed } => {
                let confirmation = confirmed.then(|| controls.confirm());
                controls.order(match errand {
                    Errand::Write { device, values } => Order::Write { device, values, confirmation },
                    Errand::Command { device, name } => Order::Command { device, name, confirmation },
                });
            }
            Effect::Export { format, filter, session } => self.export(format, filter, session),
            Effect::OfferPlans => {
                let offers = offers(&self.launch, self.world.instruments());
                let at = offers.iter().position(|offer| offer.plan.as_ref().ok() == self.view.plan.as_ref());
                self.view.dialog = Some(Dialog::Plans(offers, at.unwrap_or(0)));
            }
            Effect::RememberPlan(origin) => {
                if let Err(why) = remember(&self.launch, self.world.instruments(), origin) {
                    self.say(Err(why));
                }
            }
            Effect::ReplayRun(by) => {
                let from = self.view.frames.paused.unwrap_or(u64::MAX);
                match self.replay.as_ref().and_then(|replay| replay.run_end(from, by, &self.world.log)) {
                    Some(row) => self.view.frames.paused = Some(row),
                    None => self.say(Err(text!("console.no_more_runs"))),
                }
            }
            Effect::Say(said) => self.world.notice = Some(said),
            Effect::SetUp => self.set_up(),
            Effect::LeaveSetUp if self.connection.is_some() => self.view.setup = None,
            Effect::LeaveSetUp => self.switch_to(self.world.bench.clone(), self.launch.demo.clone()),
            Effect::Scan(port) => self.scan(port),
            Effect::CancelScan => self.scan_cancelled.store(true, Ordering::Relaxed),
            Effect::Save(bench) => self.save(bench),
            Effect::Demo => self.try_demo(),
            Effect::Quit => {
                self.world.is_quitting = true;
                self.button.quit();
            }
        }
    }

    /// A unit that goes through a plan again is a retest, however it was asked for.
    fn earlier_run(&self, job: &Job) -> Option<uuid::Uuid> {
        let store = Store::open(&self.launch.data_dir).ok().filter(|_| job.plan.text.is_some())?;
        Some(store.latest_run_of(&job.dut, &job.plan.name, self.world.bench.simulated).ok()??.id)
    }

    pub(super) fn ask(&mut self, query: Query) {
        self.world.records.asked = Some(query.clone());
        let (sender, data_dir) = (self.sender.clone(), self.launch.data_dir.clone());
        std::thread::spawn(move || {
            drop(sender.send(Message::Records(Box::new(query.clone()), query.answer(&data_dir))))
        });
    }

    fn export(&mut self, format: Format, mut filter: Filter, this_session: bool) {
        let session = self
            .connection
            .as_ref()
            .map(|connection| connection.session)
            .or(self.replay.as_ref().map(|replay| replay.session.id));
        filter.session = session.filter(|_| this_session).map(|id| id.to_string());
        let flusher = self.connection.as_ref().and_then(|connection| connection.flusher.clone());
        let (sender, data_dir) = (self.sender.clone(), self.launch.data_dir.clone());
        let work = move || {
            // What is on disk can be exported even if the rest cannot be stored.
            let _ = flusher.map(|flusher| flusher.flush());
            let path = record::default_path(&data_dir, format, &filter);
            let done = record::export(&Store::open(&data_dir)?, format, &filter, &path, record::IfExists::Refuse)?;
            Ok(match format {
                Format::Hex | Format::Pcap => text!("export.frames_done", count = done.frames, path = path.display()),
                _ if done.runs == 0 => text!("export.no_runs_done", path = path.display()),
                _ if done.runs == 1 => text!("export.run_done", path = path.display()),
                _ => text!("export.runs_done", count = done.runs, path = path.display()),
            })
        };
        self.say(Ok(text!("export.working")));
        self.workers.retain(|worker| !worker.is_finished());
        self.workers.push(std::thread::spawn(move || drop(sender.send(Message::Exported(work())))));
    }
}
