//! What the console makes of the station's news.

use std::sync::Arc;

use uuid::Uuid;

use super::App;
use crate::plan::Verdict;
use crate::record::Outcome;
use crate::station::{Live, Output, Snapshot, Update};
use crate::text::Text;
use crate::tui::message::News;
use crate::tui::notice::Notice;

impl App {
    pub(super) fn hear(&mut self, session: Uuid, news: News) {
        let Some(connection) = self.connection.as_mut().filter(|connection| connection.session == session) else {
            // Of a station that has been replaced, all that still matters is whether it left output on.
            if let News::Ended(Err(why)) = news {
                self.say(Notice::problem(why));
            }
            return;
        };
        match news {
            News::Recording(flusher) => connection.flusher = Some(flusher),
            News::Update(update) => self.take_update(update),
            News::Commissioning(progress) => self.world.trials.get_or_insert_default().take(progress),
            News::Commissioned(ending) => {
                self.world.trials.get_or_insert_default().ending = Some(ending);
                self.world.notice = None;
            }
            News::Ended(ending) => {
                self.unconfirmed = ending.err();
                self.connection = None;
                self.world.is_quitting = true;
            }
        }
    }

    fn take_update(&mut self, update: Update) {
        match update {
            Update::Snapshot(snapshot) => self.take_snapshot(snapshot),
            Update::Frame(frame) => self.world.log.add_frame(frame),
            Update::Event(text) => self.take_event(text),
            Update::Done(Err(why)) if self.awaits_stored => {
                self.awaits_stored = false;
                self.say(Notice::problem(tr!("station.not_started", why = why)));
            }
            Update::Done(result) => self.say(Notice::of(result)),
            Update::Stored(plan) => {
                // If it is not awaited, a stop has come since it was asked for.
                if self.awaits_stored {
                    self.awaits_stored = false;
                    self.view.see_stored(plan, &self.world);
                }
            }
        }
    }

    fn take_event(&mut self, text: Text) {
        // An event comes with no time of its own. That of the row before it keeps the log in order.
        let time = self.world.log.rows().last().map_or(self.world.snapshot.time, |row| row.time);
        self.say(Notice::info(&text));
        self.world.log.add_event(time, text);
    }

    /// Tells the view of each thing that is new since the last snapshot.
    fn take_snapshot(&mut self, snapshot: Arc<Snapshot>) {
        let before = self.world.snapshot.clone();
        if let Some(shown) = &snapshot.run
            && run_id(&snapshot) != run_id(&before)
        {
            self.view.see_new_run(&shown.run);
        }
        if let Some(outcome) = self.world.update(snapshot.clone()) {
            self.take_outcome(outcome);
        }
        if let Some(output) = live_output(&snapshot)
            && Some(output) != live_output(&before)
        {
            // It may say that output is off.
            self.world.notice.take_if(|notice| matches!(notice, Notice::Info(_)));
            self.view.see_new_output(output, &self.world);
        }
        let request = snapshot.start_request();
        if request != before.start_request()
            && let Some(task) = self.view.see_start_request(request, &self.world)
        {
            self.perform(task);
        }
    }

    fn take_outcome(&mut self, outcome: Outcome) {
        // The records have one run more, so they are read again.
        self.world.records.asked = None;
        if outcome.verdict == Verdict::Error
            && !self.view.tabs().shown().shows_reason()
            && let Some(why) = outcome.reason
        {
            self.say(Notice::problem(why));
        }
    }
}

fn run_id(snapshot: &Snapshot) -> Option<Uuid> {
    Some(snapshot.run.as_ref()?.run.id)
}

fn live_output(snapshot: &Snapshot) -> Option<Output> {
    snapshot.live.as_ref().map(Live::output)
}
