//! Commissioning an instrument of the bench that is being set up.

use std::path::Path;
use std::sync::Arc;

use super::App;
use crate::commission::{self, Commissioning, Earlier, Request};
use crate::record::Store;
use crate::station::Bench;
use crate::tui::commissioning::{Proposal, Trials};
use crate::tui::notice::Notice;

impl App {
    /// Works out what would be applied, and asks. The profile goes beside the station file.
    pub(super) fn propose_commissioning(&mut self, bench: Bench, mut request: Request) {
        let instrument = &bench.instruments[request.device];
        request.operator = self.view.choices().operator.clone();
        request.override_calibration = self.view.choices().override_calibration;
        if let Ok(store) = Store::open(&self.launch.data_dir) {
            request.earlier = Earlier::in_records(&store, instrument, bench.simulated);
        }
        let folder = self.launch.station_file.parent().unwrap_or(Path::new(""));
        let path = commission::usual_path(instrument, folder);
        match Commissioning::prepare(instrument, request, &path, bench.simulated) {
            Ok(commissioning) => {
                self.view.ask_to_commission(Proposal { bench, commissioning: Arc::new(commissioning) })
            }
            Err(why) => {
                if let Some(set_up) = self.view.set_up_mut() {
                    set_up.take_refusal(why.into());
                }
            }
        }
    }

    /// The user has said yes. The bench becomes the station, whose first work this is.
    pub(super) fn commission(&mut self, Proposal { bench, commissioning }: Proposal) {
        if let Err(why) = bench.check() {
            return self.say(Notice::problem(why));
        }
        if bench.read_only {
            return self.say(Notice::problem(tr!("guard.read_only")));
        }
        let saved = bench.save(&self.launch.station_file);
        if let Err(why) = self.switch_for(bench.clone(), None, Some(Arc::unwrap_or_clone(commissioning))) {
            return self.say(Notice::problem(why));
        }
        self.world.trials = Some(Trials::default());
        self.view.open_set_up(bench);
        if let Err(why) = saved {
            self.say(Notice::problem(why));
        }
    }
}
