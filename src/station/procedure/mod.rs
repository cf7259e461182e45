//! One cycle on one tester: check that all is off, reset, configure, read back, start, watch, collect.
//! However that ends, even in a panic, `wind_up` follows and makes sure that the output is off.
//!
//! It speaks of points and commands only. It knows nothing of Modbus, of the record, or of the plan's other cycles.

mod clearance;
mod ending;
mod tracker;
mod watch;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

pub use clearance::Clearance;
use ending::Ending;
use tracker::Tracker;
use watch::Watch;

use super::controls::{Confirmation, Wake};
use super::device::Device;
use super::handles::Handles;
use super::lines::{Call, Carries, Lines, Permit, Purpose};
use super::output::Output;
use super::outputs::{Afterwards, CONFIRM_WITHIN, OPEN_ENDED, Outputs, Stopping};
use super::stored;
use super::trouble::{Obstacle, Trouble, Unconfirmed};
use super::witness::{Beginning, OldStatus, Witness};
use crate::clock::{Moment, millis};
use crate::plan::{Basis, Cycle, Evidence, Judged, Timing, Verdict, judge};
use crate::profile::{CommandId, Image, Phase, Profile, Tester};
use crate::text::Text;

/// How many resets a tester is sent before it counts as not ready. Each waits one `RESET_PAUSE` longer than the last.
const MOST_RESETS: u32 = 5;
const RESET_PAUSE: Duration = millis(50);

/// Who starts the test.
#[derive(Clone, Copy)]
pub enum Starter<'a> {
    Us(&'a Confirmation),
    /// It is running already, and is only watched and judged.
    FrontPanel(Beginning, OldStatus),
}

/// What a cycle came to.
pub struct Performed {
    /// With a step for each linked group that ran unforeseen.
    pub cycle: Cycle,
    /// One for each step.
    pub results: Vec<Judged>,
    pub curves: Arc<Vec<Vec<(f64, f64)>>>,
    /// How long output was on. Zero if it never was.
    pub lasted: Duration,
}

/// How far a cycle has got, which says what `wind_up` must undo.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// No setting has been written.
    Untouched,
    /// The tester may have been put under remote control, but no start has been sent.
    Configuring,
    /// Output may be on.
    Live,
    /// The status said finished when it was last read.
    Finished,
}

pub struct Procedure<'a> {
    lines: &'a mut Lines,
    outputs: &'a mut Outputs,
    handles: &'a Handles,
    profile: &'a Profile,
    tester: &'a Tester,
    cycle: Cycle,
    stage: Stage,
    /// Our start may still take effect until then, even if the status does not show it yet.
    start_acts_until: Moment,
    /// These two are kept here, so that `wind_up` has them after a panic.
    tracker: Option<Tracker>,
    witness: Option<Witness>,
}

impl<'a> Procedure<'a> {
    /// `profile` and `tester` are those of the cycle's instrument.
    pub fn new(
        lines: &'a mut Lines,
        outputs: &'a mut Outputs,
        handles: &'a Handles,
        profile: &'a Profile,
        tester: &'a Tester,
        cycle: Cycle,
    ) -> Self {
        Self {
            lines,
            outputs,
            handles,
            profile,
            tester,
            cycle,
            stage: Stage::Untouched,
            start_acts_until: Moment::ORIGIN,
            tracker: None,
            witness: None,
        }
    }

    pub fn perform(mut self, starter: Starter, clearance: &Clearance) -> Performed {
        let attempt = catch_unwind(AssertUnwindSafe(|| self.attempt(starter, clearance)));
        let results = match attempt {
            Ok(Err(Ending::Trouble(Trouble::Stopped))) if self.handles.controls.is_quitting() => Err(Ending::Quit),
            Ok(results) => results,
            Err(_panic) => Err(Ending::Panicked),
        };
        let ended = self.handles.clock.now();
        let stopped = self.wind_up(results.as_ref().err());
        let live = self.tracker.take().map(Tracker::end);
        let results = match results {
            Ok(results) => results,
            Err(ending) => {
                let reached = live.as_ref().map_or(0, |live| live.current);
                cut_short(&self.cycle, reached, &ending, stopped)
            }
        };
        match live {
            Some(live) => {
                Performed { cycle: self.cycle, results, curves: live.curves, lasted: ended.since(live.started) }
            }
            None => Performed { cycle: self.cycle, results, curves: Arc::default(), lasted: Duration::ZERO },
        }
    }

    fn attempt(&mut self, starter: Starter, clearance: &Clearance) -> Result<Vec<Judged>, Ending> {
        match starter {
            Starter::Us(confirmation) => {
                clearance.check_all_is_off(self.lines, self.outputs, self.handles, &self.cycle)?;
                let before = self.device().image.clone();
                self.reset()?;
                if self.cycle.basis == Basis::Stored {
                    stored::check_unchanged(self.lines, &self.cycle)?;
                }
                self.configure()?;
                self.check_still_off()?;
                let old_status = OldStatus::of(self.tester, self.phase());
                let beginning = self.start(confirmation)?;
                let timing = self.watch(beginning, old_status)?;
                self.collect(&before, timing)
            }
            Starter::FrontPanel(beginning, old_status) => {
                self.go_live(beginning.at);
                self.outputs.update_guardian(self.lines);
                let timing = self.watch(beginning, old_status)?;
                self.collect(&Image::default(), timing)
            }
        }
    }

    /// Brings a tester that has a reset to its ready status, so that its next finished status can only be ours.
    fn reset(&mut self) -> Result<(), Trouble> {
        let mut resets = 0;
        loop {
            match (self.phase(), self.tester.reset) {
                (Some(Phase::Ready), _) | (Some(Phase::Finished), None) => return Ok(()),
                (Some(Phase::Unknown), _) if self.tester.unknown_is_off => return Ok(()),
                (Some(Phase::Finished), Some(reset)) if resets < MOST_RESETS => {
                    self.lines.idle(self.handles.clock.now() + RESET_PAUSE * resets, Wake::OnStop);
                    self.lines.call_forgiving_spoiled_reply(call(&self.cycle, reset))?;
                    self.read_status()?;
                    resets += 1;
                }
                _ => {
                    let status = self.device().shown(self.tester.status_of(self.cycle.channel));
                    return Err(Obstacle::NotReady { model: self.profile.model.clone(), status }.into());
                }
            }
        }
    }

    /// Writes the cycle's settings, and reads them back. Any difference blocks the start.
    fn configure(&mut self) -> Result<(), Trouble> {
        self.stage = Stage::Configuring;
        let device = self.cycle.device;
        let mut settings = self.cycle.readable_settings(self.profile, self.tester);
        if let Some(group) = &self.cycle.group {
            self.lines.select(device, group, Purpose::Needed)?;
            settings.push(group.clone());
        }
        self.lines.read_back(device, &settings, Purpose::Needed)?;
        let writes = self.lines.write_changed(device, &self.cycle.separate_settings(self.profile, self.tester))?;
        for &command in &self.tester.before {
            self.lines.call(call(&self.cycle, command), Permit::None, Purpose::Needed)?;
        }
        // If nothing was sent, the read above was the read-back.
        if writes > 0 || !self.tester.before.is_empty() {
            self.lines.read_back(device, &settings, Purpose::Needed)?;
        }
        self.device().holds(&settings).map_err(Obstacle::DiffersBeforeStart)?;
        Ok(())
    }

    /// A test that the front panel began while we wrote the settings would be taken for ours.
    fn check_still_off(&mut self) -> Result<(), Trouble> {
        self.read_status()?;
        match self.device().running().next() {
            Some(channel) => Err(Obstacle::AlreadyLive(self.device().output_name(channel)).into()),
            None => Ok(()),
        }
    }

    /// Sends the start, once, and only with the guardian armed.
    fn start(&mut self, confirmation: &Confirmation) -> Result<Beginning, Trouble> {
        if !self.handles.controls.honours(confirmation) {
            return Err(Trouble::Stopped);
        }
        self.go_live(self.handles.clock.now());
        if let Err(why) = self.outputs.arm_guardian(self.lines) {
            self.take_back_going_live();
            return Err(Obstacle::Port(why).into());
        }
        let sent_at = self.handles.clock.now();
        self.start_acts_until = sent_at + self.tester.start_within;
        let start = call(&self.cycle, self.tester.start);
        match self.lines.call(start, Permit::Start(confirmation), Purpose::Needed) {
            Ok(()) => Ok(Beginning::sent(sent_at)),
            // Whether a start with no reply took effect, only the status can tell.
            Err(trouble) if trouble.is_unanswered() => Ok(Beginning::sent(sent_at)),
            Err(trouble) => Err(trouble),
        }
    }

    /// From here on the output counts as on: for the screen, for the stop key and for `wind_up`.
    fn go_live(&mut self, started: Moment) {
        self.stage = Stage::Live;
        self.outputs.begin_test(self.lines, Output::of(&self.cycle), &self.cycle.settings);
        self.tracker = Some(Tracker::begin(&self.handles.reporter, &self.cycle, started));
        self.handles.reporter.publish_now(self.lines.view());
    }

    /// Only for when it is certain that no start was sent.
    fn take_back_going_live(&mut self) {
        self.stage = Stage::Configuring;
        self.outputs.end_test(self.lines);
        if let Some(tracker) = self.tracker.take() {
            tracker.end();
        }
    }

    fn watch(&mut self, beginning: Beginning, old_status: OldStatus) -> Result<Timing, Ending> {
        let witness = Witness::new(beginning, old_status, self.tester.start_within, self.handles.clock.now());
        let mut watch = Watch {
            lines: self.lines,
            outputs: self.outputs,
            handles: self.handles,
            profile: self.profile,
            tester: self.tester,
            cycle: &self.cycle,
            witness: self.witness.insert(witness),
            tracker: self.tracker.as_mut().expect("a test goes live before it is watched"),
        };
        watch.until_finished()
    }

    fn collect(&mut self, before: &Image, timing: Timing) -> Result<Vec<Judged>, Ending> {
        let results = self.read_and_judge(before, timing);
        // The status is read with the results. A tester that has begun again by then must still be stopped.
        if self.phase() == Some(Phase::Finished) {
            self.stage = Stage::Finished;
        }
        results
    }

    fn read_and_judge(&mut self, before: &Image, timing: Timing) -> Result<Vec<Judged>, Ending> {
        let device = self.cycle.device;
        self.lines.read(device, &self.cycle.result_points(self.profile, self.tester), Purpose::Needed)?;
        let result = self.device().image.clone();
        self.lines.read(device, &self.cycle.deciding_points(self.profile, self.tester), Purpose::SecondRead)?;
        let second_read = self.device().image.clone();
        let evidence = Evidence {
            profile: self.profile,
            tester: self.tester,
            before,
            result: &result,
            second_read: &second_read,
            timing,
        };
        Ok(judge(&mut self.cycle, &evidence)?)
    }

    /// The end of every cycle: stops a test that did not finish, and hands the tester back to its front panel.
    /// `want_off` queues the stop, and `settle_by` sends it until the status reads off.
    ///
    /// An error means that output may still be on. `Outputs` then keeps the stop up, and tidies once it is confirmed.
    fn wind_up(&mut self, ending: Option<&Ending>) -> Result<(), Unconfirmed> {
        let now = self.handles.clock.now();
        let confirm_from = self.stop_confirmable_from(now);
        let output = Output::of(&self.cycle);
        let afterwards = if self.cycle.basis == Basis::Observed { Afterwards::Leave } else { Afterwards::Tidy };
        if self.stage == Stage::Live {
            let over_by = self.over_by(now);
            self.outputs.want_off(self.lines, Stopping { output, confirm_from, over_by, afterwards });
        }
        if self.handles.controls.is_stop_waiting() {
            self.outputs.want_live_ones_off(self.lines);
        }
        let deadline = match ending {
            // The tester has been silent for a while already, so the verdict waits for only one more try.
            Some(Ending::ContactLost(_)) => now,
            _ => confirm_from + CONFIRM_WITHIN,
        };
        let stopped = self.outputs.settle_by(self.lines, deadline);
        if afterwards == Afterwards::Tidy && matches!(self.stage, Stage::Configuring | Stage::Finished) {
            self.outputs.tidy(self.lines, output);
        }
        self.outputs.end_test(self.lines);
        self.outputs.update_guardian(self.lines);
        stopped
    }

    /// If our start has not shown yet, an "off" status confirms nothing until the start can no longer take effect.
    fn stop_confirmable_from(&self, now: Moment) -> Moment {
        let has_shown = self.witness.as_ref().is_some_and(Witness::has_seen_running);
        if has_shown { now } else { now.max(self.start_acts_until) }
    }

    /// When the test will have ended by itself, if no stop reaches the tester.
    fn over_by(&self, now: Moment) -> Moment {
        match (&self.tracker, self.cycle.duration()) {
            (Some(tracker), Some(duration)) => tracker.started() + duration + CONFIRM_WITHIN,
            _ => now + OPEN_ENDED,
        }
    }

    fn read_status(&mut self) -> Result<(), Trouble> {
        self.lines.read(self.cycle.device, &[self.tester.status_of(self.cycle.channel)], Purpose::Needed)
    }

    fn device(&self) -> &Device {
        self.lines.device(self.cycle.device)
    }

    fn phase(&self) -> Option<Phase> {
        self.device().phase(self.cycle.channel)
    }
}

/// A command for the cycle's output, carrying the cycle's settings.
fn call(cycle: &Cycle, command: CommandId) -> Call<'_> {
    Call { output: Output::of(cycle), command, carries: Carries::Only(&cycle.settings) }
}

/// The results of a cycle that ended early: the ending's verdict up to the step that was `reached`, and the rest skipped.
fn cut_short(cycle: &Cycle, reached: usize, ending: &Ending, stopped: Result<(), Unconfirmed>) -> Vec<Judged> {
    let ended = match stopped {
        Ok(()) => Judged::without_readings(ending.verdict(), Text::of(ending)),
        Err(stop) => Judged::without_readings(Verdict::Error, text!("station.both", first = ending, second = stop)),
    };
    let mut results = vec![ended; reached + 1];
    results.resize(cycle.steps.len(), Judged::skipped());
    results
}
