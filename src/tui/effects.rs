//! Carrying out what keys ask for. Whatever may take long goes to the station or to a thread of its own.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::app::{App, Message};
use super::connection::{Connection, wait_for};
use super::dialogs::{Dialog, Errand};
use super::records::Query;
use super::setup::Setup;
use super::view::{Effect, Tab, View};
use super::world::{Offer, World};
use crate::connect::Demo;
use crate::document::Source;
use crate::plan::{EXAMPLES, Plan};
use crate::record::{self, Filter, Format, Store};
use crate::scan;
use crate::station::{Bench, Job, Order};
use crate::text::Text;

fn plan_source(path: &Path) -> Result<Source, Text> {
    let example = EXAMPLES.iter().find(|(name, _)| Path::new(name) == path && !path.exists());
    example.map_or_else(|| Source::read(path), |(name, text)| Ok(Source::new(name, text)))
}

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
                let offers = self.offers();
                let at = offers.iter().position(|offer| offer.plan.as_ref().ok() == self.view.plan.as_ref());
                self.view.dialog = Some(Dialog::Plans(offers, at.unwrap_or(0)));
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
            Effect::Demo => {
                let mut bench = Bench { read_only: self.world.bench.read_only, ..Bench::default() };
                match Demo::furnish(&mut bench) {
                    Ok(()) => self.switch_to(bench, Some(Demo::default())),
                    Err(why) => self.say(Err(why)),
                }
            }
            Effect::Quit => {
                self.world.is_quitting = true;
                controls.quit();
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
            let done = record::export(&Store::open(&data_dir)?, format, &filter, &path, false)?;
            Ok(match format {
                Format::Hex | Format::Pcap => text!("export.frames_done", count = done.frames, path = path.display()),
                _ => text!("export.runs_done", count = done.runs, path = path.display()),
            })
        };
        self.say(Ok(text!("export.working")));
        self.exports.retain(|export| !export.is_finished());
        self.exports.push(std::thread::spawn(move || drop(sender.send(Message::Said(work())))));
    }

    pub(super) fn read_plan(&self, path: &Path) -> Result<Arc<Plan>, Text> {
        Plan::parse(&plan_source(path)?, self.world.instruments()).map(Arc::new)
    }

    /// The user's plans, read afresh, and then the examples that suit this bench.
    pub(super) fn offers(&self) -> Vec<Offer> {
        let folders = self.launch.plan_dirs.iter().flat_map(std::fs::read_dir).flatten().flatten();
        let mut files: Vec<PathBuf> = folders
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")))
            .collect();
        files.sort();
        let files: indexmap::IndexSet<PathBuf> = self.launch.plan.clone().into_iter().chain(files).collect();
        let own = files.iter().map(|path| Offer {
            name: path.file_name().unwrap_or_default().to_string_lossy().into(),
            plan: self.read_plan(path),
        });
        let example = |(name, text): &(&str, &str)| Offer {
            name: tr!("dialog.example"),
            plan: Plan::parse(&Source::new(name, text), self.world.instruments()).map(Arc::new),
        };
        own.chain(EXAMPLES.iter().map(example).filter(|offer| offer.plan.is_ok())).collect()
    }

    pub(super) fn set_up(&mut self) {
        let saved =
            || Source::read(&self.launch.station_file).and_then(|source| Bench::parse(&source)).unwrap_or_default();
        let bench = if self.launch.demo.is_some() { saved() } else { self.world.bench.clone() };
        self.view.setup = Some(Setup::new(Bench { read_only: self.world.bench.read_only, ..bench }));
        self.world.survey.refresh();
    }

    fn disconnect(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.controls.hang_up();
            self.ending = Some(connection.controls);
        }
        self.world = World { survey: std::mem::take(&mut self.world.survey), ..World::new(self.world.bench.clone()) };
    }

    fn scan(&mut self, port: String) {
        self.disconnect();
        (self.world.survey.is_scanning, self.world.survey.progress, self.scan_cancelled) = (true, None, Arc::default());
        let (sender, cancelled, ending) = (self.sender.clone(), self.scan_cancelled.clone(), self.ending.clone());
        std::thread::spawn(move || {
            wait_for(ending.as_ref());
            let findings = scan::scan(&port, &scan::Options::default(), &mut |progress| {
                let _ = sender.send(Message::Scanning(progress.clone()));
                if cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            let _ = sender.send(Message::Scanned(findings));
        });
    }

    fn save(&mut self, bench: Bench) {
        if let Err(why) = bench.check() {
            return self.say(Err(why));
        }
        let saved = bench
            .save(&self.launch.station_file)
            .map(|()| text!("setup.saved", path = self.launch.station_file.display()));
        self.switch_to(bench, None);
        self.say(saved);
    }

    fn switch_to(&mut self, bench: Bench, demo: Option<Demo>) {
        self.launch.demo = demo;
        let chosen = self.view.plan.as_ref().and_then(|plan| Some(Source::new(&plan.name, plan.text.as_ref()?)));
        let plan = chosen.or_else(|| plan_source(self.launch.plan.as_ref()?).ok());
        match self.connect(bench) {
            // A plan names instruments by their places on the line, so it is read again.
            Ok(()) => {
                self.view.plan =
                    plan.and_then(|source| Plan::parse(&source, self.world.instruments()).ok()).map(Arc::new)
            }
            Err(why) => self.say(Err(why)),
        }
    }

    /// Opens the console on a bench, in place of any other.
    pub(super) fn connect(&mut self, bench: Bench) -> Result<(), Text> {
        self.disconnect();
        let connection = Connection::open(
            &bench,
            self.launch.demo.as_ref(),
            self.launch.data_dir.clone(),
            self.ending.clone(),
            self.sender.clone(),
        )?;
        self.button.wire_to(&connection.controls);
        self.connection = Some(connection);
        self.world = World { is_connected: true, ..World::new(bench) };
        let old = std::mem::take(&mut self.view);
        let view: &mut View = &mut self.view;
        (view.dut, view.operator, view.override_calibration) = (old.dut, old.operator, old.override_calibration);
        view.tab = self.world.snapshot.devices.first().map_or(Tab::default(), Tab::suiting);
        Ok(())
    }
}
