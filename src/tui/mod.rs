//! The console. Only this module uses ratatui.

mod app;
mod banner;
mod connection;
mod dialogs;
mod effects;
mod input;
mod keys;
mod log;
mod message;
mod offers;
mod paint;
mod panes;
mod records;
mod replay;
mod screen;
mod setup;
mod stop_button;
mod switching;
mod terminal;
#[cfg(test)]
mod tests;
mod typing;
mod view;
mod warnings;
mod world;

use std::io::IsTerminal;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use app::App;
use paint::theme::Theme;
use replay::Replay;
use terminal::Terminal;
use view::Tab;
use world::World;

use crate::connect::Demo;
use crate::document::Source;
use crate::plan::Plan;
use crate::station::Bench;
use crate::text::Text;

/// What the command line has settled before the console opens.
#[derive(Debug, Clone)]
pub struct Launch {
    /// With no instruments or no port, and no demo, the set-up screen opens on it.
    pub bench: Bench,
    pub demo: Option<Demo>,
    /// Where the set-up screen saves the station.
    pub station_file: PathBuf,
    pub data_dir: PathBuf,
    /// Folders whose plans are offered.
    pub plan_dirs: Vec<PathBuf>,
    pub plan: Option<Source>,
    pub operator: String,
    pub dut: String,
    pub override_calibration: bool,
    pub ascii: bool,
}

/// Why the console did not end well.
#[derive(Debug)]
pub enum Failure {
    /// It never opened.
    Usage(Text),
    /// Some output has not confirmed that it is off.
    Unconfirmed(Text),
}

pub fn console(launch: Launch) -> Result<(), Failure> {
    need_terminal()?;
    show(App::on_bench(launch).map_err(Failure::Usage)?)
}

/// Reopens the session whose id begins so, or else the latest that has runs.
pub fn replay(launch: Launch, session: Option<&str>) -> Result<(), Failure> {
    let app = App::on_session(launch, session).map_err(Failure::Usage)?;
    need_terminal()?;
    show(app)
}

fn need_terminal() -> Result<(), Failure> {
    let has_one = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    has_one.then_some(()).ok_or_else(|| Failure::Usage(text!("console.no_terminal")))
}

impl App {
    fn on_bench(launch: Launch) -> Result<Self, Text> {
        let mut app = Self::new(launch.clone(), World::new(launch.bench.clone()));
        if !app.world.has_station() {
            app.set_up();
            if !launch.station_file.exists() {
                app.say(Ok(text!("setup.no_file", path = launch.station_file.display())));
            }
            return Ok(app);
        }
        let plan = launch.plan.map(|source| Plan::parse(&source, &launch.bench.instruments)).transpose()?.map(Arc::new);
        app.connect(launch.bench)?;
        match plan {
            Some(plan) => (app.view.plan, app.view.tab) = (Some(plan), Tab::Plan),
            None => app.recall_plan(),
        }
        Ok(app)
    }

    fn recall_plan(&mut self) {
        let Some(source) = offers::recall(&self.launch, self.world.instruments()) else { return };
        match source.and_then(|source| Ok((Plan::parse(&source, self.world.instruments())?, source))) {
            Ok((plan, source)) => {
                self.say(Ok(text!("console.plan_recalled", name = plan.name)));
                (self.view.plan, self.launch.plan) = (Some(Arc::new(plan)), Some(source));
            }
            Err(why) => self.say(Err(text!("console.plan_not_recalled", why = why))),
        }
    }

    fn on_session(launch: Launch, session: Option<&str>) -> Result<Self, Text> {
        let (replay, world) = Replay::open(&launch.data_dir, session)?;
        let mut app = Self::new(launch, world);
        app.view.frames.paused = replay.run_end(0, 1, &app.world.log).or(Some(0));
        (app.replay, app.view.tab) = (Some(replay), Tab::Frames);
        app.keep_up();
        Ok(app)
    }
}

fn show(mut app: App) -> Result<(), Failure> {
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let theme = Theme { no_colour, ascii: app.launch.ascii };
    app.button.take_signals();
    let terminal = Terminal::open(app.button.clone(), app.sender.clone());
    if let Ok(terminal) = &terminal {
        // The panic hook has told the station to stop, and has kept the message.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            while !app.is_over() {
                app.draw(Terminal::area, theme).into_iter().for_each(|screen| terminal.show(screen));
                app.turn();
            }
        }));
    }
    let closed = app.close();
    terminal.map_err(|error| Failure::Usage(text!("console.bad_terminal", error = error)))?.close();
    app.wait_for_workers();
    closed.map_err(Failure::Unconfirmed)
}
