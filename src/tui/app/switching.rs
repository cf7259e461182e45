//! Handing the port from one station to a scan, or to the next station, without quitting.

use std::sync::Arc;

use super::App;
use crate::commission::Commissioning;
use crate::connect::Demo;
use crate::document::Source;
use crate::plan::Plan;
use crate::scan::{self, Findings};
use crate::station::Bench;
use crate::text::Text;
use crate::tui::connection::Connection;
use crate::tui::notice::Notice;
use crate::tui::world::{Feed, World};

impl App {
    pub(super) fn open_set_up(&mut self) {
        // The demo's instruments must not end up in the station file.
        let bench = if self.launch.demo.is_some() { self.saved_bench() } else { self.world.bench_now() };
        self.view.open_set_up(Bench { read_only: self.world.bench.read_only, ..bench });
        self.world.survey.refresh();
    }

    /// The station file's bench, or an empty one if that cannot be read.
    fn saved_bench(&self) -> Bench {
        match Source::read(&self.launch.station_file) {
            Ok(source) => Bench::parse(&source).unwrap_or_default(),
            Err(_) => Bench::default(),
        }
    }

    pub(super) fn leave_set_up(&mut self) {
        if self.connection.is_some() {
            self.view.close_set_up();
        } else {
            // A scan has taken the port from the station, which is opened again as it was.
            self.switch_to(self.world.bench.clone(), self.launch.demo.clone());
        }
    }

    pub(super) fn open_demo(&mut self) {
        let mut bench = Bench { read_only: self.world.bench.read_only, ..Bench::default() };
        match Demo::furnish(&mut bench) {
            Ok(()) => self.switch_to(bench, Some(Demo::default())),
            Err(why) => self.say(Notice::problem(why.text())),
        }
    }

    pub(super) fn start_scan(&mut self, bench: &Bench) {
        let Some(port) = bench.port.clone() else { return };
        self.disconnect();
        self.world.survey.is_scanning = true;
        self.world.survey.scan_status = None;
        self.workers.scan(port, scan::Options::around(bench), self.previous_station.clone());
    }

    pub(super) fn end_scan(&mut self, findings: Result<Findings, Text>) {
        self.world.survey.is_scanning = false;
        let Some(set_up) = self.view.set_up_mut() else { return };
        match findings {
            // A scan that ended by itself just as it was told to counts as cancelled too.
            Ok(findings) => set_up.take_findings(Findings { cancelled: self.workers.is_scan_cancelled(), ..findings }),
            Err(why) => set_up.take_scan_failure(why, &self.world.survey.ports),
        }
    }

    /// The console opens on the bench even if its file could not be written.
    pub(super) fn save(&mut self, bench: Bench) {
        if let Err(why) = bench.check() {
            self.say(Notice::problem(why));
            return;
        }
        let saved = bench.save(&self.launch.station_file);
        self.switch_to(bench, None);
        self.say(Notice::of(saved));
    }

    fn switch_to(&mut self, bench: Bench, demo: Option<Demo>) {
        if let Err(why) = self.switch_for(bench, demo, None) {
            self.say(Notice::problem(why));
        }
    }

    /// With a `commissioning` that the user has said yes to, the new station begins with that.
    pub(super) fn switch_for(
        &mut self,
        bench: Bench,
        demo: Option<Demo>,
        commissioning: Option<Commissioning>,
    ) -> Result<(), Text> {
        self.launch.demo = demo;
        let source = self.source_of_plan();
        self.connect(bench, commissioning)?;
        // A parsed plan knows instruments by their places on the bench, so it is parsed again for the new one.
        if let Some(source) = source
            && let Ok(plan) = Plan::parse(&source, self.world.instruments())
        {
            self.view.set_plan(Some(Arc::new(plan)));
        }
        Ok(())
    }

    /// The text of the plan in use, or else of the one that the console was opened with.
    fn source_of_plan(&self) -> Option<Source> {
        if let Some(plan) = &self.view.choices().plan
            && let Some(text) = &plan.text
        {
            return Some(Source::new(&plan.name, text));
        }
        self.launch.plan.clone()
    }

    /// Opens the console on a bench, in place of any other.
    pub(super) fn connect(&mut self, bench: Bench, commissioning: Option<Commissioning>) -> Result<(), Text> {
        self.disconnect();
        let connection = Connection::open(
            &bench,
            self.launch.demo.as_ref(),
            self.launch.data_dir.clone(),
            self.previous_station.clone(),
            self.sender.clone(),
            commissioning,
        )?;
        self.button.wire_to(&connection.controls);
        self.connection = Some(connection);
        self.world = World::new(bench, Feed::Station);
        self.view.reset(&self.world);
        Ok(())
    }

    /// Tells the station to end, and does not wait for that.
    fn disconnect(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.controls.quit_without_insisting();
            self.previous_station = Some(connection.controls);
        }
        let survey = std::mem::take(&mut self.world.survey);
        self.world = World { survey, ..World::new(self.world.bench_now(), Feed::Nothing) };
    }
}
