//! Handing the port from one station to a scan, or to the next station, without quitting.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::app::App;
use super::connection::{Connection, wait_for};
use super::message::Message;
use super::setup::Setup;
use super::view::{Tab, View};
use super::world::World;
use crate::connect::Demo;
use crate::document::Source;
use crate::plan::Plan;
use crate::scan;
use crate::station::Bench;
use crate::text::Text;

impl App {
    pub(super) fn set_up(&mut self) {
        let saved = || {
            Source::read(&self.launch.station_file)
                .ok()
                .and_then(|source| Bench::parse(&source).ok())
                .unwrap_or_default()
        };
        let bench = if self.launch.demo.is_some() { saved() } else { self.world.bench_now() };
        self.view.setup = Some(Setup::new(Bench { read_only: self.world.bench.read_only, ..bench }));
        self.world.survey.refresh();
    }

    pub(super) fn try_demo(&mut self) {
        let mut bench = Bench { read_only: self.world.bench.read_only, ..Bench::default() };
        match Demo::furnish(&mut bench).map_err(|why| why.text()) {
            Ok(()) => self.switch_to(bench, Some(Demo::default())),
            Err(why) => self.say(Err(why)),
        }
    }

    fn disconnect(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.controls.hang_up();
            self.ending = Some(connection.controls);
        }
        self.world = World { survey: std::mem::take(&mut self.world.survey), ..World::new(self.world.bench_now()) };
    }

    pub(super) fn scan(&mut self, port: String) {
        self.disconnect();
        (self.world.survey.is_scanning, self.world.survey.progress, self.scan_cancelled) = (true, None, Arc::default());
        let (sender, cancelled, ending) = (self.sender.clone(), self.scan_cancelled.clone(), self.ending.clone());
        self.workers.push(std::thread::spawn(move || {
            wait_for(ending.as_ref());
            let findings = scan::scan(&port, &scan::Options::default(), &mut |progress| {
                let _ = sender.send(Message::Scanning(progress.clone()));
                if cancelled.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            let _ = sender.send(Message::Scanned(findings.map_err(|why| why.text())));
        }));
    }

    pub(super) fn save(&mut self, bench: Bench) {
        if let Err(why) = bench.check() {
            return self.say(Err(why));
        }
        let saved = bench.save(&self.launch.station_file);
        self.switch_to(bench, None);
        self.say(saved);
    }

    pub(super) fn switch_to(&mut self, bench: Bench, demo: Option<Demo>) {
        self.launch.demo = demo;
        let chosen = self.view.plan.as_ref().and_then(|plan| Some(Source::new(&plan.name, plan.text.as_ref()?)));
        let plan = chosen.or_else(|| self.launch.plan.clone());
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
