//! Sending stops, and confirming them.
//!
//! A stop is repeated until the instrument's *status* reads as off, because an acknowledgement may be only the
//! adapter's echo. For that reason an error in sending a stop is ignored here: the status read decides.

use super::{Afterwards, BETWEEN_TRIES, CONFIRM_WITHIN, Outputs, Shown, Stopping, forms_of_stop};
use crate::clock::Moment;
use crate::profile::Phase;
use crate::station::controls::Wake;
use crate::station::lines::{Lines, Permit, Purpose};
use crate::station::output::Output;
use crate::station::trouble::Unconfirmed;
use crate::text::Text;

/// How often the stop after a test that is over is tried for an acknowledgement. One more goes with the status read after that.
const LEAST_LAST_STOPS: usize = 2;

impl Outputs {
    /// One round: the stop for every output that must go off, and then the status of each.
    pub fn try_stops(&mut self, lines: &mut Lines) {
        for output in self.unconfirmed() {
            if !self.forms.waits_for_status(lines, output, self.clock.now()) {
                self.send_stop_in_each_form(lines, output, 1);
            }
        }
        let mut confirmed = Vec::new();
        for output in self.unconfirmed() {
            let asked = self.clock.now();
            if reads_off(lines, output) {
                confirmed.extend(self.take_as_off(lines, output, asked));
            } else if lines.phase(output) == Some(Phase::Running) {
                self.note_as_seen_running(output);
            }
        }
        for Stopping { output, afterwards, shown, .. } in confirmed {
            if let Some(doubt) = lines.device(output.device).instrument.doubt_about_stop() {
                self.reporter.note(doubt);
            } else {
                let name = lines.name_of(output);
                self.reporter.note(match shown {
                    Shown::Running => text!("station.off", name = name),
                    Shown::Never => text!("station.never_on", name = name),
                    Shown::NoLonger => text!("tester.off_unproved", name = name),
                });
            }
            self.reporter.publish_now(lines.view());
            self.end_repeating(lines, output.device);
            if afterwards == Afterwards::Tidy {
                self.tidy(lines, output);
            }
        }
        self.update_guardian(lines);
    }

    /// Repeats the stops until all are confirmed, for at most `CONFIRM_WITHIN` and the time that it takes to tell.
    pub fn settle(&mut self, lines: &mut Lines) -> Result<(), Unconfirmed> {
        let to_tell = self.stopping.iter().map(|stopping| lines.device(stopping.output.device).off_after()).max();
        self.settle_by(lines, self.clock.now() + CONFIRM_WITHIN + to_tell.unwrap_or_default())
    }

    /// Tries at least once. It gives up at the deadline, or when the user insists on quitting. An output that is then
    /// unconfirmed stays so, and later rounds go on with it.
    pub fn settle_by(&mut self, lines: &mut Lines, deadline: Moment) -> Result<(), Unconfirmed> {
        while self.has_unconfirmed() {
            if self.controls.take_stops() {
                self.want_live_ones_off(lines);
            }
            self.try_stops(lines);
            if !self.has_unconfirmed() {
                break;
            }
            if self.clock.now() >= deadline || self.controls.insists_on_quitting() {
                let outputs = self.unconfirmed().into_iter().map(|output| lines.name_of(output)).collect();
                return Err(Unconfirmed { outputs });
            }
            lines.idle(self.clock.now() + BETWEEN_TRIES, Wake::OnStop);
        }
        Ok(())
    }

    /// Before the program ends: goes on trying for as long as a test could still be running.
    pub fn settle_before_exit(&mut self, lines: &mut Lines) -> Result<(), Unconfirmed> {
        let all_over_by = self.stopping.iter().map(|stopping| stopping.over_by).max();
        let settled = self.settle_by(lines, all_over_by.unwrap_or(Moment::ORIGIN));
        if let Err(unconfirmed) = &settled {
            self.reporter.note(Text::of(unconfirmed));
        }
        self.reporter.publish_now(lines.view());
        settled
    }

    /// For the station to call while it waits for something else, such as the disk.
    pub fn keep_stopping(&mut self, lines: &mut Lines) {
        lines.heartbeat();
        if self.controls.is_stop_waiting() {
            self.want_live_ones_off(lines);
        }
        if self.has_unconfirmed() {
            self.try_stops(lines);
        }
    }

    /// Ends a test whose status reads as off, since a tester may hold its output until it is reset or stopped. Says
    /// whether that was acknowledged.
    pub fn send_last_stop(&mut self, lines: &mut Lines, output: Output) -> bool {
        let reset = lines.device(output.device).tester().and_then(|tester| tester.reset);
        match reset {
            Some(reset) if lines.phase(output) == Some(Phase::Finished) => {
                lines.call(self.call(output, reset), Permit::Stopping, Purpose::DespiteStop).is_ok()
            }
            _ => {
                let is_acknowledged = self.send_stop_in_each_form(lines, output, LEAST_LAST_STOPS);
                self.forms.forget(output);
                is_acknowledged
            }
        }
    }

    /// Says whether it was acknowledged.
    fn send_stop(&mut self, lines: &mut Lines, output: Output) -> bool {
        let Some(command) = self.forms.next(lines, output) else { return false };
        let is_acknowledged = lines.call(self.call(output, command), Permit::None, Purpose::Stop).is_ok();
        self.forms.note_sent(output, command, is_acknowledged, self.clock.now());
        is_acknowledged
    }

    /// Sends one form of the stop after another, until one is acknowledged. It tries each form, and `at_least` so often
    /// in all. Says whether one was acknowledged.
    pub(super) fn send_stop_in_each_form(&mut self, lines: &mut Lines, output: Output, at_least: usize) -> bool {
        let mut is_acknowledged = false;
        for _ in 0..forms_of_stop(lines, output).len().max(at_least) {
            is_acknowledged = is_acknowledged || self.send_stop(lines, output);
        }
        is_acknowledged
    }

    fn note_as_seen_running(&mut self, output: Output) {
        for stopping in &mut self.stopping {
            if stopping.output == output {
                stopping.shown = Shown::Running;
            }
        }
    }

    /// Takes an output off the list, given a status that was asked for at `asked` and read as off. It stays on the
    /// list if our start could still take effect after that.
    fn take_as_off(&mut self, lines: &mut Lines, output: Output, asked: Moment) -> Option<Stopping> {
        let index = self.stopping.iter().position(|stopping| stopping.output == output)?;
        if asked < self.stopping[index].confirm_from {
            return None;
        }
        let confirmed = self.stopping.remove(index);
        self.forms.forget(output);
        self.announce(lines);
        Some(confirmed)
    }
}

/// Reads an output's status afresh, and says whether that shows it to be off. With no answer, it may still be on.
fn reads_off(lines: &mut Lines, output: Output) -> bool {
    let profile = lines.profile(output.device);
    let Some(tester) = &profile.tester else { return true };
    if lines.read_in_parts(output.device, &tester.signs_of(output.channel), Purpose::Stop).is_err() {
        return false;
    }
    match lines.phase(output) {
        Some(Phase::Ready | Phase::Finished) => true,
        Some(Phase::Unknown) => tester.unknown_is_off,
        Some(Phase::Running) | None => false,
    }
}
