//! What is done with a tester once its output is off: ending its auto-repeat, resetting it, and handing it back.

use super::{Afterwards, Outputs};
use crate::id::{Channel, InstrumentId};
use crate::profile::{Phase, PointId, Setting};
use crate::quantity::Value;
use crate::station::lines::{Call, Carries, Lines, Permit, Purpose};
use crate::station::output::Output;

impl Outputs {
    /// Tidies now, or else when the output's stop has been confirmed.
    pub fn tidy_once_off(&mut self, lines: &mut Lines, output: Output) {
        match self.stopping.iter_mut().find(|stopping| stopping.output == output) {
            Some(stopping) => stopping.afterwards = Afterwards::Tidy,
            None => self.tidy(lines, output),
        }
    }

    /// Resets a finished test, and hands the instrument back to its front panel.
    pub(super) fn tidy(&self, lines: &mut Lines, output: Output) {
        let Some(tester) = lines.device(output.device).tester() else { return };
        if lines.phase(output) == Some(Phase::Finished)
            && let Some(reset) = tester.reset
        {
            self.call_and_report(lines, Call { output, command: reset, carries: Carries::Held }, Permit::Stopping);
        }
        self.hand_back(lines, output);
    }

    pub fn keep_under_control(&mut self, device: InstrumentId) {
        self.under_control.insert(device);
    }

    pub fn end_control(&mut self, lines: &mut Lines, output: Output) {
        if self.under_control.remove(&output.device) && !lines.device(output.device).link.is_lost() {
            self.hand_back(lines, output);
        }
    }

    /// Hands an instrument back to its front panel, unless it is to be kept under control.
    pub fn hand_back(&self, lines: &mut Lines, output: Output) {
        if self.under_control.contains(&output.device) {
            return;
        }
        let profile = lines.profile(output.device);
        for &command in profile.tester.iter().flat_map(|tester| &tester.after) {
            self.call_and_report(lines, Call { output, command, carries: Carries::Held }, Permit::None);
        }
    }

    fn call_and_report(&self, lines: &mut Lines, call: Call, permit: Permit) {
        if let Err(trouble) = lines.call(call, permit, Purpose::DespiteStop) {
            self.reporter.note(trouble.text());
        }
    }

    /// Switches a tester's auto-repeat off, because no manual promises that a stop cancels the next automatic restart.
    pub(super) fn end_repeating(&self, lines: &mut Lines, device: InstrumentId) {
        let profile = lines.profile(device);
        let Some(repeat) = profile.tester.as_ref().and_then(|tester| tester.auto_repeat.as_ref()) else { return };
        // The command writes the settings beside auto-repeat too, so they are read first, and written back as they are.
        let fields = &profile.command(repeat.off).fields;
        let mut points: Vec<PointId> = fields.iter().map(|field| field.at(Channel::FIRST.number())).collect();
        points.push(repeat.point);
        let _ = lines.read(device, &points, Purpose::DespiteStop);
        if !lines.device(device).is_set_to_repeat() {
            return;
        }
        let off = Call { output: Output::first_of(device), command: repeat.off, carries: Carries::Held };
        let _ = lines.call(off, Permit::Stopping, Purpose::DespiteStop);
        let no_repeat = [Setting { point: repeat.point, code: 0, value: Value::NoReading }];
        let _ = lines.await_settings(device, &no_repeat, Purpose::DespiteStop);
        if lines.device(device).is_set_to_repeat() {
            // It may be waiting for its program first.
            let _ = lines.write_leading_blocks(device, &[], Permit::Stopping, Purpose::DespiteStop);
            let _ = lines.call(off, Permit::Stopping, Purpose::DespiteStop);
            let _ = lines.await_settings(device, &no_repeat, Purpose::DespiteStop);
        }
        let name = lines.device(device).instrument.title();
        if lines.device(device).is_set_to_repeat() {
            self.reporter.note(text!("station.repeat_on", name = name));
        } else {
            self.reporter.note(text!("station.repeat_off", name = name));
        }
    }
}
