//! The loop behind the console. In each turn it does the most urgent thing: a stop, then an order, then an unconfirmed
//! stop, then a test or a request from a front panel, then keeping a tester ready for such a request, then a poll.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use super::controls::{Order, Wake};
use super::device::Link;
use super::lines::Polled;
use super::outputs::BETWEEN_TRIES;
use super::panels::PanelStart;
use super::request::{ANSWER_WITHIN, Request, Standing};
use super::snapshot::Update;
use super::trouble::{Trouble, Unconfirmed};
use super::{Station, user_command, user_write};
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::plan::seconds;
use crate::profile::Setting;
use crate::text::{Text, list};

impl Station {
    /// Serves until told to quit, or until a panic. Then it stops every tester that is live.
    pub fn serve(&mut self) -> Result<(), Unconfirmed> {
        // The panic hook has kept a panic's message for the end, so it is not needed here.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            while !self.handles.controls.is_quitting() {
                self.turn();
            }
        }));
        self.outputs.look_and_stop(&mut self.lines);
        self.finish()
    }

    pub(super) fn turn(&mut self) {
        self.handles.vigil.look();
        let stop_key_pressed = self.handles.controls.take_stop_key();
        if stop_key_pressed || self.handles.controls.is_stop_waiting() {
            self.outputs.look_and_stop(&mut self.lines);
            self.remember_panels();
        } else if let Some(order) = self.handles.controls.take_order() {
            self.take_order(order);
        } else if self.outputs.has_unconfirmed() {
            self.keep_stops_up();
        } else if let Some(request) = self.request.take() {
            self.watch_request(request);
        } else if let Some(start) = self.panels.new_start(&self.lines) {
            self.take_panel_start(start);
        } else if !self.keep_standby_up() {
            self.poll_or_wait();
        }
    }

    fn take_order(&mut self, order: Order) {
        let answer = match self.obey(order) {
            Ok(answer) => answer,
            Err(trouble) => Some(Update::Done(Err(trouble.text()))),
        };
        self.remember_panels();
        // The snapshot goes first, so that the screen shows what the answer speaks of.
        self.handles.reporter.publish_now(self.lines.view());
        if let Some(answer) = answer {
            self.handles.reporter.tell(answer);
        }
    }

    /// A run has no answer, because snapshots tell of it.
    fn obey(&mut self, order: Order) -> Result<Option<Update>, Trouble> {
        match order {
            Order::Run(job, confirmation) => {
                let plan = job.plan.clone();
                let request = self.request.as_ref().map(|request| request.start.clone());
                let view = self.sequencer().run(job, confirmation, request.as_ref())?;
                self.standby.see_run(&plan);
                // Once a test of ours has run, the request's registers say no more. If it is still there, it is noticed anew.
                let has_started = view.run.steps.iter().any(|step| !step.duration.is_zero());
                if has_started && let Some(request) = self.request.take() {
                    self.panels.forget(request.start.output);
                }
                Ok(None)
            }
            Order::ReadStored(device) => Ok(Some(Update::Stored(Arc::new(self.read_stored(device)?)))),
            Order::Write { device, values, confirmation } => {
                self.standby.leave_alone(device);
                let settings =
                    user_write::write(&mut self.lines, &self.handles, device, &values, confirmation.as_ref())?;
                Ok(Some(Update::Done(Ok(self.written_in_words(device, &settings)))))
            }
            Order::Command { device, name, confirmation } => {
                self.standby.leave_alone(device);
                let answer = user_command::send(
                    &mut self.lines,
                    &mut self.outputs,
                    &self.handles,
                    device,
                    &name,
                    confirmation.as_ref(),
                )?;
                Ok(Some(Update::Done(Ok(answer))))
            }
        }
    }

    /// One more round of the unconfirmed stops, and one poll, so that the other instruments stay fresh on screen.
    fn keep_stops_up(&mut self) {
        self.outputs.want_requests_off(&mut self.lines);
        self.outputs.try_stops(&mut self.lines);
        self.lines.poll_next(Polled::OnlyOnline);
        self.remember_panels();
        self.lines.idle(self.handles.clock.now() + BETWEEN_TRIES, Wake::OnStop);
    }

    fn take_panel_start(&mut self, start: PanelStart) {
        let output = start.output;
        if self.lines.device(output.device).tester().is_some_and(|tester| tester.start_request) {
            self.panels.remember_one(&self.lines, output);
            self.request = Some(Request::new(start, self.handles.clock.now()));
        } else {
            self.follow(start);
        }
    }

    fn watch_request(&mut self, mut request: Request) {
        self.outputs.update_guardian(&mut self.lines);
        match request.watch(&mut self.lines, &self.handles.clock) {
            Standing::Open => self.request = Some(request),
            Standing::Withdrawn => self.remember_panels(),
            Standing::Ran => self.follow(request.start),
            Standing::Unanswered => {
                let name = self.lines.name_of(request.start.output);
                self.outputs.want_strangers_test_off(&mut self.lines, request.start.output);
                // The console shows the latest note, so the reason comes after the stop's own.
                self.outputs.try_stops(&mut self.lines);
                self.handles.reporter.note(text!("station.unanswered", name = name, within = seconds(ANSWER_WITHIN)));
                // It may have run steps by now, which are recorded once it is off.
                self.request = Some(request);
            }
        }
    }

    /// Says whether there was something to do.
    fn keep_standby_up(&mut self) -> bool {
        let is_any_live = self.devices().iter().any(|device| !device.live_channels().is_empty());
        !is_any_live && self.standby.keep_up(&mut self.lines, &mut self.outputs, &self.handles)
    }

    fn follow(&mut self, start: PanelStart) {
        let output = start.output;
        self.remember_panels();
        self.sequencer().observe(start);
        // If the test could not be followed and still runs, it is not tried again.
        self.panels.remember_one(&self.lines, output);
    }

    fn poll_or_wait(&mut self) {
        self.remember_panels();
        self.outputs.update_guardian(&mut self.lines);
        let is_any_on = self.devices().iter().any(|device| device.link == Link::Online && device.is_running());
        let next_poll = self.lines.poll_next(if is_any_on { Polled::OnlyOnline } else { Polled::All });
        if self.panels.new_start(&self.lines).is_none() {
            // Waking on the second keeps the clock on screen true.
            self.lines.idle(next_poll.min(self.next_whole_second()), Wake::OnAnything);
        }
    }

    fn remember_panels(&mut self) {
        self.panels.remember(&self.lines, &self.outputs.unconfirmed());
    }

    fn next_whole_second(&self) -> Moment {
        let clock = &self.handles.clock;
        let past_the_second = Duration::from_nanos(clock.wall_now().subsec_nanosecond().unsigned_abs().into());
        clock.now() + (Duration::from_secs(1) - past_the_second)
    }

    fn written_in_words(&self, device: InstrumentId, settings: &[Setting]) -> Text {
        let profile = self.lines.device(device).profile();
        text!("station.read_back", names = list(settings.iter().map(|setting| profile.point(setting.point).label())))
    }
}
