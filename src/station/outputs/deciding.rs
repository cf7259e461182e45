//! Deciding which outputs to stop.

use std::time::Duration;

use super::{Afterwards, OPEN_ENDED, Outputs, Shown, Stopping};
use crate::clock::millis;
use crate::id::{Channel, InstrumentId};
use crate::profile::Phase;
use crate::station::device::Link;
use crate::station::lines::{Lines, Purpose};
use crate::station::output::Output;
use crate::station::trouble::{Obstacle, Trouble, Unconfirmed};

/// What a stop and the reads after it may add to `off_after`, before the wait is worth a warning.
const LULL_MARGIN: Duration = millis(1000);

impl Outputs {
    /// Adds an output to those that must go off. Nothing is sent until `try_stops`.
    pub fn want_off(&mut self, lines: &mut Lines, stopping: Stopping) {
        if self.unconfirmed().contains(&stopping.output) {
            return;
        }
        let lull = lines.device(stopping.output.device).off_after();
        let is_routine = self.stopping.is_empty() && !lull.is_zero() && stopping.shown != Shown::NoLonger;
        self.stops_due = if is_routine { Some(self.clock.now() + lull + LULL_MARGIN) } else { None };
        self.stopping.push(stopping);
        self.announce(lines);
        self.reporter.publish_now(lines.view());
    }

    /// Wants off every output that last read as running, or as waiting to start again by itself.
    pub fn want_live_ones_off(&mut self, lines: &mut Lines) {
        for device in lines.ids() {
            for channel in lines.device(device).live_channels() {
                self.want_strangers_test_off(lines, Output { device, channel });
            }
        }
    }

    /// For while the station is too busy to have a tester's own START answered. Its output may be on already.
    pub fn want_requests_off(&mut self, lines: &mut Lines) {
        if lines.is_read_only() {
            return;
        }
        for output in lines.outputs() {
            let has_requests = lines.device(output.device).tester().is_some_and(|tester| tester.start_request);
            let is_under_test = self.under_test.as_ref().is_some_and(|test| test.output == output);
            if has_requests && !is_under_test && lines.phase(output) == Some(Phase::Running) {
                self.want_strangers_test_off(lines, output);
            }
        }
    }

    /// The stop key, when no procedure is running. It has three stages:
    ///
    /// 1. Stop what is known to be live.
    /// 2. Read each tester afresh, and stop any test that began since its last poll.
    /// 3. Send a stop to each tester that has fallen silent.
    ///
    /// A stop that stays unconfirmed ends this early, so that nothing takes the line from it. The station's loop then
    /// keeps that stop up.
    pub fn look_and_stop(&mut self, lines: &mut Lines) {
        self.controls.take_stops();
        for doubt in lines.devices().iter().filter_map(|device| device.instrument.doubt_about_stop()) {
            self.reporter.note(doubt);
        }
        self.want_live_ones_off(lines);
        if self.settle(lines).is_err() {
            return;
        }
        let silent = look_at_testers(lines);
        self.want_live_ones_off(lines);
        for device in silent {
            if self.settle(lines).is_err() {
                return;
            }
            self.stop_blindly(lines, device);
        }
        let _ = self.settle(lines);
    }

    /// `ohmdeck stop`: stops these testers, whatever they are known to be doing.
    pub fn stop_testers(&mut self, lines: &mut Lines, devices: &[InstrumentId]) -> Result<(), Trouble> {
        let afterwards = if lines.is_read_only() { Afterwards::Leave } else { Afterwards::Tidy };
        let mut with_several_outputs = Vec::new();
        for &device in devices {
            match lines.device(device).channels().count() {
                0 => {}
                1 => self.want_off(lines, Stopping::of(Output::first_of(device), self.clock.now(), afterwards)),
                _ => with_several_outputs.push(device),
            }
        }
        self.try_stops(lines);
        for device in with_several_outputs {
            self.want_busy_channels_off(lines, device);
        }
        if let Err(stop) = self.settle(lines) {
            return Err(self.with_cause(lines, stop).into());
        }
        match devices.iter().find_map(|&device| lines.device(device).instrument.doubt_about_stop()) {
            Some(why) => Err(Obstacle::StopInDoubt { why }.into()),
            None => Ok(()),
        }
    }

    /// Each channel has its own stop, so it pays to ask which is running. With no answer, all are stopped.
    fn want_busy_channels_off(&mut self, lines: &mut Lines, device: InstrumentId) {
        let has_answered = lines.read(device, &lines.device(device).status_points(), Purpose::Stop).is_ok();
        for channel in lines.device(device).channels() {
            let output = Output { device, channel };
            let is_off = has_answered && matches!(lines.phase(output), Some(Phase::Ready | Phase::Finished));
            if !is_off {
                self.want_strangers_test_off(lines, output);
            }
        }
    }

    /// For a test whose settings, and so whose length, we do not know.
    pub fn want_strangers_test_off(&mut self, lines: &mut Lines, output: Output) {
        self.want_off(lines, Stopping::of(output, self.clock.now() + OPEN_ENDED, Afterwards::Leave));
    }

    /// A tester whose replies are lost may still hear us. Nothing says that it is live, so its stop is sent only once.
    fn stop_blindly(&mut self, lines: &mut Lines, device: InstrumentId) {
        for channel in lines.device(device).channels() {
            self.send_stop_in_each_form(lines, Output { device, channel }, 1);
            self.forms.forget(Output { device, channel });
        }
        match lines.read(device, &lines.device(device).live_points(), Purpose::Stop) {
            Ok(()) => self.want_live_ones_off(lines),
            Err(_) => {
                let instrument = &lines.device(device).instrument;
                let unheard = text!("station.unheard", name = instrument.title());
                self.reporter.note(instrument.doubt_about_stop().unwrap_or(unheard));
            }
        }
    }

    /// Adds what is wrong with the line to an unconfirmed output, if that is known.
    fn with_cause(&self, lines: &Lines, stop: Unconfirmed) -> Obstacle {
        for output in self.unconfirmed() {
            if let Link::Lost(why) = &lines.device(output.device).link {
                return Obstacle::OutOfReach { stop, why: why.clone() };
            }
        }
        Obstacle::Unconfirmed(stop)
    }
}

/// Reads afresh whether each tester is live. Returns those that have given a status before, and give none now, and
/// those that it would take too long to tell of.
fn look_at_testers(lines: &mut Lines) -> Vec<InstrumentId> {
    let mut silent = Vec::new();
    for id in lines.ids() {
        let device = lines.device(id);
        // What has never given a status may not be the tester that its profile describes, so it is sent no stop.
        let has_answered_before = device.phase(Channel::FIRST).is_some();
        let answers = !device.link.is_lost() && lines.read(id, &device.live_points(), Purpose::DespiteStop).is_ok();
        if (has_answered_before && !answers) || lines.device(id).is_undecided() {
            silent.push(id);
        }
    }
    silent
}
