//! Which outputs may be on, and getting them off. It knows nothing of verdicts.
//!
//! A stop is repeated until the instrument's *status* reads as off, because an acknowledgement may be only the
//! adapter's echo. For that reason an error in sending a stop is ignored here: the status read decides.
//! "Output goes off" in `docs/safety.md` names the function behind each way that output goes off.

mod afterwards;
mod forms;

use std::collections::HashSet;
use std::time::Duration;

use forms::StopForms;

use super::controls::{Controls, Wake};
use super::device::Link;
use super::handles::Handles;
use super::lines::{Call, Carries, Lines, Permit, Purpose};
use super::output::Output;
use super::reporter::Reporter;
use super::trouble::{Obstacle, Trouble, Unconfirmed};
use crate::clock::{Clock, Moment, millis};
use crate::id::{Channel, InstrumentId};
use crate::line::PortError;
use crate::profile::{CommandId, Phase, Setting};
use crate::text::Text;

/// Between rounds of stops.
pub const BETWEEN_TRIES: Duration = millis(40);
/// How long a stop may go unconfirmed before it is reported as such. The tries go on.
pub const CONFIRM_WITHIN: Duration = millis(2000);
/// What a stop and the reads after it may add to `off_after`, before the wait is worth a warning.
const LULL_MARGIN: Duration = millis(1000);
/// How long we stay, when asked to quit, for a test whose end is not known.
pub const OPEN_ENDED: Duration = Duration::from_secs(60);
/// How often the stop after a test that is over is tried for an acknowledgement. One more goes with the status read after that.
const LEAST_LAST_STOPS: usize = 2;

/// An output that must go off, and has not yet read as off.
pub struct Stopping {
    pub output: Output,
    /// A start that has not shown yet may still take effect, so no status from before this confirms the stop.
    pub confirm_from: Moment,
    /// By then the test has ended by itself, so the program may exit even if the stop is unconfirmed.
    pub over_by: Moment,
    pub afterwards: Afterwards,
    pub shown: Shown,
}

/// What the status has shown of an output that is being stopped, which says what an off status is worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    Running,
    /// An off status does not show that the stop did anything.
    Never,
    /// Only a stop should end its test, and it read as off before that. So it may be on, whatever it reads.
    NoLonger,
}

impl Stopping {
    /// For an output that is on, or is stopped whatever it is doing.
    pub fn of(output: Output, over_by: Moment, afterwards: Afterwards) -> Self {
        Self { output, confirm_from: Moment::ORIGIN, over_by, afterwards, shown: Shown::Running }
    }
}

/// What is done with a tester once it is off.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Afterwards {
    /// It is reset, and handed back to its front panel.
    Tidy,
    /// Nothing: the test was someone else's, so its result stays on the display, or its result is yet to be read.
    Leave,
}

/// The output that a procedure is testing. It counts as on from just before its start, whatever its status says.
struct UnderTest {
    output: Output,
    /// Its stop carries these, which the registers may not show yet.
    settings: Vec<Setting>,
}

pub struct Outputs {
    under_test: Option<UnderTest>,
    stopping: Vec<Stopping>,
    /// When that should have been confirmed, if it is one output that takes a lull to confirm.
    stops_due: Option<Moment>,
    forms: StopForms,
    /// The instruments that are not handed back to their front panels after a test.
    under_control: HashSet<InstrumentId>,
    clock: Clock,
    controls: Controls,
    reporter: Reporter,
}

/// What may be on.
impl Outputs {
    pub fn new(handles: &Handles) -> Self {
        Self {
            under_test: None,
            stopping: Vec::new(),
            stops_due: None,
            forms: StopForms::default(),
            under_control: HashSet::new(),
            clock: handles.clock.clone(),
            controls: handles.controls.clone(),
            reporter: handles.reporter.clone(),
        }
    }

    /// The outputs that were told to stop, and have not read as off.
    pub fn unconfirmed(&self) -> Vec<Output> {
        self.stopping.iter().map(|stopping| stopping.output).collect()
    }

    pub fn has_unconfirmed(&self) -> bool {
        !self.stopping.is_empty()
    }

    pub fn begin_test(&mut self, lines: &mut Lines, output: Output, settings: &[Setting]) {
        self.under_test = Some(UnderTest { output, settings: settings.to_vec() });
        self.announce(lines);
    }

    /// From now on the output counts as on only if its status says so, or its stop is unconfirmed.
    pub fn end_test(&mut self, lines: &mut Lines) {
        self.under_test = None;
        self.announce(lines);
    }

    /// Gives the guardian a stop for every output that may be on, and dismisses it when all are off.
    pub fn arm_guardian(&self, lines: &mut Lines) -> Result<(), PortError> {
        let mut may_be_on = Vec::new();
        may_be_on.extend(self.under_test.as_ref().map(|test| test.output));
        may_be_on.extend(self.unconfirmed());
        may_be_on.extend(lines.outputs().into_iter().filter(|&output| lines.phase(output) == Some(Phase::Running)));
        let mut stops = Vec::new();
        for output in may_be_on {
            // The guardian cannot hear which form of the stop is taken, so it sends each.
            stops.extend(forms_of_stop(lines, output).iter().map(|&command| self.call(output, command)));
        }
        lines.arm_guardian(&stops)
    }

    /// The same, where nothing is about to be started. Without a guardian, what is already on is still watched and
    /// stopped, so a failure changes nothing.
    pub fn update_guardian(&self, lines: &mut Lines) {
        let _ = self.arm_guardian(lines);
    }

    /// Tells the lines and the screen of a change in what may be on.
    fn announce(&self, lines: &mut Lines) {
        let under_test = self.under_test.as_ref().map(|test| test.output);
        lines.set_may_be_on(under_test.or(self.unconfirmed().first().copied()));
        self.reporter.show_stopping(self.unconfirmed(), self.stops_due);
    }
}

/// Deciding what to stop.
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
}

/// Sending stops, and confirming them.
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

    /// A stop or a reset, with the settings that it must carry.
    fn call(&self, output: Output, command: CommandId) -> Call<'_> {
        let carries = match &self.under_test {
            Some(test) if test.output == output => Carries::Only(&test.settings),
            _ => Carries::Held,
        };
        Call { output, command, carries }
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
    fn send_stop_in_each_form(&mut self, lines: &mut Lines, output: Output, at_least: usize) -> bool {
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

/// None, if the instrument is no tester.
fn forms_of_stop(lines: &Lines, output: Output) -> &[CommandId] {
    lines.device(output.device).tester().map_or(&[], |tester| &tester.stops)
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
