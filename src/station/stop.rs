//! Getting output off. A stop is repeated until the instrument's status confirms it: an acknowledgement may be an echo.

use std::time::Duration;

use super::controls::Wake;
use super::lines::{Call, Carries, Permit, Purpose};
use super::trouble::{Obstacle, Unconfirmed};
use super::{Link, Live, Output, Station, Trouble};
use crate::clock::{Moment, millis};
use crate::id::{Channel, InstrumentId};
use crate::profile::Phase;
use crate::text::Text;

const BETWEEN_TRIES: Duration = millis(40);
/// How long a stop may go unconfirmed before it is reported as such. The tries go on.
pub const CONFIRM_WITHIN: Duration = millis(2000);
/// How long we stay, when asked to quit, for a test whose end is not known.
pub const OPEN_ENDED: Duration = Duration::from_secs(60);

pub struct Stopping {
    pub output: Output,
    /// A start that has not shown yet may still take effect, so no status before this confirms anything.
    pub not_before: Moment,
    /// By then the test has ended by itself.
    pub over_by: Moment,
    /// The test was ours, so the instrument is put back as we found it.
    pub tidy: bool,
}

/// The stop for a live cycle carries that cycle's settings, which the registers may not show yet.
fn stop_for<'a>(lines: &super::Lines, live: &'a Option<Live>, output: Output) -> Option<Call<'a>> {
    let command = lines.device(output.device).tester()?.stop;
    let carries = match live {
        Some(live) if live.output() == output => Carries::Only(&live.cycle.settings),
        _ => Carries::Held,
    };
    Some(Call { output, command, carries })
}

impl Station {
    fn send_stop(&mut self, output: Output) {
        if let Some(stop) = stop_for(&self.lines, &self.live, output) {
            let _ = self.lines.call(stop, Permit::None, Purpose::Stop);
        }
    }

    fn running_outputs(&self) -> Vec<Output> {
        let devices = InstrumentId::enumerate(self.lines.devices());
        devices.flat_map(|(device, state)| state.running().map(move |channel| Output { device, channel })).collect()
    }

    /// Keeps a guardian on watch over every output that may be on, and none when all are off.
    pub(super) fn watch_over(&mut self) -> Result<(), crate::line::PortError> {
        let known = self.live.iter().map(Live::output).chain(self.stopping.iter().map(|stopping| stopping.output));
        let outputs = known.chain(self.running_outputs());
        let stops: Vec<Call> = outputs.filter_map(|output| stop_for(&self.lines, &self.live, output)).collect();
        self.lines.arm_guardian(&stops)
    }

    pub(super) fn want_off(&mut self, stopping: Stopping) {
        if !self.stopping.iter().any(|known| known.output == stopping.output) {
            self.stopping.push(stopping);
            self.publish_now();
        }
    }

    fn want_off_now(&mut self, output: Output) {
        let now = self.handles.clock.now();
        self.want_off(Stopping { output, not_before: now, over_by: now + OPEN_ENDED, tidy: false });
    }

    /// Begins to stop every output that last read as live.
    pub(super) fn stop_running(&mut self) {
        for device in InstrumentId::all(self.lines.devices().len()) {
            let channels: Vec<Channel> = self.lines.device(device).live_channels().into_iter().collect();
            channels.into_iter().for_each(|channel| self.want_off_now(Output { device, channel }));
        }
    }

    /// Acts on any stop request that has come since the last.
    pub(super) fn take_up_stops(&mut self) {
        if self.handles.controls.is_stop_waiting() {
            self.handles.controls.take_stops();
            self.stop_running();
        }
    }

    /// Stops what is known to be live, then reads each tester afresh for a test that began since its last poll.
    pub(super) fn look_and_stop(&mut self) {
        self.handles.controls.take_stops();
        self.stop_running();
        // Nothing may take the line from a stop that is still unconfirmed.
        if self.settle(self.handles.clock.now() + CONFIRM_WITHIN).is_err() {
            return;
        }
        let mut unheard = Vec::new();
        for index in InstrumentId::all(self.lines.devices().len()) {
            let device = self.lines.device(index);
            // One that has never answered may not be a tester at all.
            let has_answered = device.phase(Channel::FIRST).is_some();
            let (points, is_lost) = (device.live_points(), matches!(device.link, Link::Lost(_)));
            let read = (!is_lost).then(|| self.lines.read(index, &points, Purpose::Tidy));
            unheard.extend((has_answered && read != Some(Ok(()))).then_some(index));
        }
        self.stop_running();
        for device in unheard {
            if self.settle(self.handles.clock.now() + CONFIRM_WITHIN).is_err() {
                return;
            }
            self.stop_blindly(device);
        }
        let _ = self.settle(self.handles.clock.now() + CONFIRM_WITHIN);
    }

    /// A tester whose replies are lost may still hear us. Nothing says that it is live, so this is not kept up.
    fn stop_blindly(&mut self, device: InstrumentId) {
        for channel in Channel::all(self.lines.device(device).tester().map_or(0, |tester| tester.channels())) {
            self.send_stop(Output { device, channel });
        }
        match self.lines.read(device, &self.lines.device(device).live_points(), Purpose::Stop) {
            Ok(()) => self.stop_running(),
            Err(_) => self
                .handles
                .reporter
                .note(text!("station.unheard", name = self.lines.device(device).instrument.title())),
        }
    }

    /// No manual promises that a stop cancels the next automatic restart.
    fn end_repeating(&mut self, device: InstrumentId) {
        let profile = self.lines.device(device).instrument.profile.clone();
        let Some(repeat) = profile.tester.as_ref().and_then(|tester| tester.auto_repeat.as_ref()) else { return };
        let fields = profile.command(repeat.off).fields.iter().map(|field| field.at(1));
        let points: Vec<_> = fields.chain([repeat.point]).collect();
        let _ = self.lines.read(device, &points, Purpose::Tidy);
        if self.lines.device(device).repeats() {
            let off = Call { output: Output::first_of(device), command: repeat.off, carries: Carries::Held };
            let _ = self.lines.call(off, Permit::None, Purpose::Tidy);
            let _ = self.lines.read(device, &points, Purpose::Tidy);
            let name = self.lines.device(device).instrument.title();
            self.handles.reporter.note(match self.lines.device(device).repeats() {
                true => text!("station.repeat_on", name = name),
                false => text!("station.repeat_off", name = name),
            });
        }
    }

    fn reads_off(&mut self, output: Output, purpose: Purpose) -> bool {
        let Some(tester) = self.lines.device(output.device).tester() else { return true };
        let (status, unknown_is_off) = (tester.status_of(output.channel), tester.unknown_is_off);
        self.lines.read(output.device, &[status], purpose).is_ok()
            && match self.lines.device(output.device).phase(output.channel) {
                Some(Phase::Ready | Phase::Finished) => true,
                Some(Phase::Unknown) => unknown_is_off,
                Some(Phase::Running) | None => false,
            }
    }

    /// One round: every stop first, then every status.
    pub(super) fn try_stops(&mut self) {
        let outputs: Vec<Output> = self.stopping.iter().map(|stopping| stopping.output).collect();
        for &output in &outputs {
            self.send_stop(output);
        }
        let mut confirmed = Vec::new();
        for output in outputs {
            let asked = self.handles.clock.now();
            if self.reads_off(output, Purpose::Stop) {
                confirmed
                    .extend(self.stopping.extract_if(.., |known| known.output == output && asked >= known.not_before));
                self.announce();
            }
        }
        for stopping in confirmed {
            self.handles.reporter.note(text!("station.off", name = self.output_name(stopping.output)));
            self.publish_now();
            self.end_repeating(stopping.output.device);
            if stopping.tidy {
                self.tidy(stopping.output);
            }
        }
        let _ = self.watch_over();
    }

    /// Resets a finished test, and hands the instrument back to its front panel.
    pub(super) fn tidy(&mut self, output: Output) {
        let device = self.lines.device(output.device);
        let Some(tester) = device.tester() else { return };
        let mut commands = Vec::new();
        if device.phase(output.channel) == Some(Phase::Finished) {
            commands.extend(tester.reset);
        }
        commands.extend(&tester.after);
        for command in commands {
            let call = Call { output, command, carries: Carries::Held };
            if let Err(trouble) = self.lines.call(call, Permit::None, Purpose::Tidy) {
                self.handles.reporter.note(trouble.text());
            }
        }
    }

    /// Tries at least once, then until all is confirmed off, it is `deadline`, or the user insists on quitting.
    pub(super) fn settle(&mut self, deadline: Moment) -> Result<(), Unconfirmed> {
        while !self.stopping.is_empty() {
            self.take_up_stops();
            self.try_stops();
            if self.stopping.is_empty() {
                break;
            }
            if self.handles.clock.now() >= deadline || self.handles.controls.insists_on_quitting() {
                let outputs = self.stopping.iter().map(|known| self.output_name(known.output)).collect();
                return Err(Unconfirmed { outputs });
            }
            self.pause(self.handles.clock.now() + BETWEEN_TRIES, Wake::OnStop);
        }
        Ok(())
    }

    /// Before the program ends: goes on trying for as long as a test could still be running.
    pub fn finish(&mut self) -> Result<(), Unconfirmed> {
        let over_by = self.stopping.iter().map(|stopping| stopping.over_by).max();
        let settled = self.settle(over_by.unwrap_or_default());
        if let Err(why) = &settled {
            self.handles.reporter.note(Text::of(why));
        }
        self.publish_now();
        settled
    }

    /// Stops one tester or every one on the line, whatever it is known to be doing.
    pub fn stop_testers(&mut self, only: Option<InstrumentId>) -> Result<(), Trouble> {
        let testers =
            InstrumentId::enumerate(self.lines.devices()).filter(|(index, _)| only.is_none_or(|only| only == *index));
        let testers = testers.filter_map(|(index, device)| Some((index, device.tester()?.channels())));
        let (single, several): (Vec<_>, Vec<_>) = testers.partition(|(_, channels)| *channels == 1);
        for (device, _) in single {
            let now = self.handles.clock.now();
            self.want_off(Stopping {
                output: Output { device, channel: Channel::FIRST },
                not_before: now,
                over_by: now,
                tidy: !self.lines.is_read_only(),
            });
        }
        self.try_stops();
        // Each channel has its own stop, so it pays to ask which is running. With no answer, all are stopped.
        for (device, channels) in several {
            let points = self.lines.device(device).tester().map(|tester| tester.status_points()).unwrap_or_default();
            let is_known = self.lines.read(device, &points, Purpose::Stop).is_ok();
            for channel in Channel::all(channels) {
                if !is_known
                    || !matches!(self.lines.device(device).phase(channel), Some(Phase::Ready | Phase::Finished))
                {
                    self.want_off_now(Output { device, channel });
                }
            }
        }
        self.settle(self.handles.clock.now() + CONFIRM_WITHIN).map_err(|unconfirmed| {
            let mut links = self.stopping.iter().map(|stopping| &self.lines.device(stopping.output.device).link);
            let cause = links.find_map(|link| if let Link::Lost(why) = link { Some(why) } else { None });
            Trouble::Failed(match cause {
                Some(why) => Obstacle::OutOfReach { stop: unconfirmed, why: why.clone() },
                None => Obstacle::Unconfirmed(unconfirmed),
            })
        })
    }

    pub(super) fn output_name(&self, output: Output) -> super::output::OutputName {
        self.lines.device(output.device).output_name(output.channel)
    }
}
