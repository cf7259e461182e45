//! How the console opens: on a bench, on the set-up screen, or on a stored session.

use std::sync::Arc;

use super::App;
use crate::plan::Plan;
use crate::text::Text;
use crate::tui::launch::Launch;
use crate::tui::notice::Notice;
use crate::tui::offers;
use crate::tui::replay::Replay;
use crate::tui::world::{Feed, World};

impl App {
    pub fn on_bench(launch: Launch) -> Result<Self, Text> {
        let mut app = Self::new(launch.clone(), World::new(launch.bench.clone(), Feed::Nothing));
        if !app.world.has_station() {
            app.open_set_up();
            if !launch.station_file.exists() {
                app.say(Notice::info(tr!("setup.no_file", path = launch.station_file.display())));
            }
            return Ok(app);
        }
        // A plan with a mistake is refused before the port is opened.
        let given_plan = match &launch.plan {
            Some(source) => Some(Plan::parse(source, &launch.bench.instruments)?),
            None => None,
        };
        app.connect(launch.bench, None)?;
        if let Some(plan) = given_plan {
            app.view.show_plan(Arc::new(plan));
        } else if let Err(why) = app.recall_plan() {
            app.say(Notice::problem(tr!("console.plan_not_recalled", why = why)));
        }
        Ok(app)
    }

    fn recall_plan(&mut self) -> Result<(), Text> {
        let Some(source) = offers::recall(&self.launch, self.world.instruments())? else { return Ok(()) };
        let plan = Plan::parse(&source, self.world.instruments())?;
        self.say(Notice::info(tr!("console.plan_recalled", name = plan.name)));
        self.view.set_plan(Some(Arc::new(plan)));
        self.launch.plan = Some(source);
        Ok(())
    }

    /// The replay opens at the end of the session's first run, or if it has none, at its first frame.
    pub fn on_session(launch: Launch, session: Option<&str>) -> Result<Self, Text> {
        let (replay, world) = Replay::open(&launch.data_dir, session)?;
        let mut app = Self::new(launch, world);
        app.view.pause_on(replay.run_end_after(0, &app.world.log).unwrap_or(0));
        app.view.show_frames();
        app.replay = Some(replay);
        app.keep_up();
        Ok(app)
    }
}
