//! The event loop behind the console: stops first, then orders, then the front panels, then polls.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use super::controls::Wake;
use super::lines::Polled;
use super::witness::{Beginning, OldStatus};
use super::{Link, Order, Output, Station, Update};
use crate::clock::{Moment, millis};
use crate::id::{Channel, InstrumentId};
use crate::profile::{Phase, Setting};
use crate::text::{Text, list};

/// A test from the front panel is known to have begun after the last poll that did not show it, if that was this recent.
const UNSEEN_START: Duration = millis(700);

/// Each output's phase when it was last looked at, and when that was read.
#[derive(Default)]
pub struct Panels(HashMap<(InstrumentId, Channel), (Phase, Moment)>);

impl Station {
    /// Serves until told to quit. An error means that some output may still be on.
    pub fn serve(&mut self) -> Result<(), super::trouble::Unconfirmed> {
        let mut panels = Panels::default();
        // The panic hook has asked to quit, and all that matters now is what follows.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            while !self.handles.controls.is_quitting() {
                self.turn(&mut panels);
            }
        }));
        self.outputs.look_and_stop(&mut self.lines);
        self.finish()
    }

    /// Does the one most urgent thing, or waits for it.
    pub(super) fn turn(&mut self, panels: &mut Panels) {
        let looks = self.handles.controls.take_stop_key();
        if self.handles.controls.is_stop_waiting() || looks {
            self.outputs.look_and_stop(&mut self.lines);
            self.remember(panels);
        } else if let Some(order) = self.handles.controls.take_order() {
            let done = self.obey(order);
            self.remember(panels);
            self.handles.reporter.publish_now(self.lines.view());
            done.into_iter().for_each(|update| self.handles.reporter.tell(update));
        } else if self.outputs.has_unconfirmed() {
            self.outputs.try_stops(&mut self.lines);
            self.lines.poll_next(Polled::OnlyOnline);
            self.remember(panels);
            self.lines.idle(self.handles.clock.now() + millis(40), Wake::OnStop);
        } else if let Some((output, beginning, old_status)) = self.panel_start(panels) {
            self.remember(panels);
            self.observe(output, beginning, old_status);
            self.remember_one(panels, output);
        } else {
            self.remember(panels);
            self.outputs.update_guardian(&mut self.lines);
            let is_any_on = self.devices().iter().any(|device| device.link == Link::Online && device.is_running());
            let next = self.lines.poll_next(if is_any_on { Polled::OnlyOnline } else { Polled::All });
            if self.panel_start(panels).is_none() {
                // Waking on the second keeps the clock on screen true.
                let second = Duration::from_nanos(
                    1_000_000_000 - self.handles.clock.wall_now().subsec_nanosecond().unsigned_abs() as u64,
                );
                self.lines.idle(next.min(self.handles.clock.now() + second), Wake::OnAnything);
            }
        }
    }

    fn obey(&mut self, order: Order) -> Option<Update> {
        let done = match order {
            Order::Run(job, confirmation) => match self.run(job, confirmation) {
                Ok(_) => return None,
                Err(trouble) => Err(trouble),
            },
            Order::ReadStored(device) => match self.read_stored(device) {
                Ok(plan) => return Some(Update::Stored(Arc::new(plan))),
                Err(trouble) => Err(trouble),
            },
            Order::Write { device, values, confirmation } => {
                self.write(device, &values, confirmation.as_ref()).map(|settings| {
                    let label = |setting: &Setting| self.lines.device(device).profile().point(setting.point).label();
                    Text::each(|| tr!("station.read_back", names = list(settings.iter().map(label))))
                })
            }
            Order::Command { device, name, confirmation } => self.command(device, &name, confirmation.as_ref()),
        };
        Some(Update::Done(done.map_err(|trouble| trouble.text())))
    }

    fn outputs(&self) -> impl Iterator<Item = Output> + use<> {
        let counts: Vec<u16> =
            self.lines.devices().iter().map(|device| device.tester().map_or(0, |tester| tester.channels())).collect();
        counts.into_iter().enumerate().flat_map(|(device, count)| {
            Channel::all(count).map(move |channel| Output { device: InstrumentId::at(device), channel })
        })
    }

    fn seen(&self, output: Output) -> Option<(Phase, Moment)> {
        let device = self.lines.device(output.device);
        let status = device.profile().point(device.tester()?.status_of(output.channel));
        device.phase(output.channel).zip(status.read_at(&device.image))
    }

    fn remember_one(&self, panels: &mut Panels, output: Output) {
        panels.0.extend(self.seen(output).map(|seen| ((output.device, output.channel), seen)));
    }

    /// A test that began while we were busy stays news until it has been followed.
    fn remember(&self, panels: &mut Panels) {
        let is_news = |output: &Output| {
            self.lines.device(output.device).phase(output.channel) == Some(Phase::Running)
                && !self.outputs.unconfirmed().contains(output)
        };
        self.outputs().filter(|output| !is_news(output)).for_each(|output| self.remember_one(panels, output));
    }

    /// An output whose status shows a test that we did not start, and when that test began.
    fn panel_start(&self, panels: &Panels) -> Option<(Output, Beginning, OldStatus)> {
        self.outputs().find_map(|output| {
            let device = self.lines.device(output.device);
            let ((phase, at), before) = (self.seen(output)?, panels.0.get(&(output.device, output.channel)).copied());
            let was_ready = before.is_some_and(|(phase, _)| phase == Phase::Ready)
                && device.profile().command_named("reset").is_some();
            let is_new = match phase {
                Phase::Running => before.is_none_or(|(phase, _)| phase != Phase::Running),
                // It began and ended between two polls.
                Phase::Finished => was_ready,
                Phase::Ready | Phase::Unknown => false,
            };
            let began = before.map(|(_, then)| then).filter(|&then| at.since(then) <= UNSEEN_START);
            let beginning = match began {
                Some(off) => Beginning::between(off, at),
                None => Beginning::found(at),
            };
            let old_status = if was_ready { OldStatus::Cleared } else { OldStatus::MayRemain };
            (is_new && !device.tester()?.start_request).then_some((output, beginning, old_status))
        })
    }
}
