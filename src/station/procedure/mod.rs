//! One cycle on one tester: check that all is off, reset, configure, read back, start, watch, collect.
//! However that ends, even in a panic, `wind_up` follows and makes sure that the output is off.
//!
//! It speaks of points and commands only. It knows nothing of Modbus, of the record, or of the plan's other cycles.

mod clearance;
mod collect;
mod ending;
mod full_output;
mod probe;
mod sample;
mod samples;
pub mod settings;
mod slots;
mod start;
mod timed;
mod tracker;
mod watch;
mod wind_up;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

pub use clearance::Clearance;
use collect::{End, Observed};
use ending::Ending;
use probe::Probing;
use samples::Samples;
use slots::SlotWatch;
use tracker::Tracker;
use watch::Watch;

use super::controls::Confirmation;
use super::device::Device;
use super::handles::Handles;
use super::lines::{Call, Carries, Lines, Purpose};
use super::output::Output;
use super::outputs::Outputs;
use super::panels::PanelStart;
use super::trace::{Probe, Trace};
use super::trouble::Trouble;
use super::witness::Witness;
use crate::clock::Moment;
use crate::plan::{Cycle, Judged, StepSeen, Timing};
use crate::profile::{CommandId, Image, Meaning, Phase, Profile, Tester};
use crate::text::Text;

/// Who starts the test.
#[derive(Clone, Copy)]
pub enum Starter<'a> {
    Us(&'a Confirmation),
    /// It is running already, and is only watched and judged.
    FrontPanel(&'a PanelStart),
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
    /// What each step's own state showed, on a tester that shows its steps. Otherwise it is empty.
    pub steps_seen: Vec<StepSeen>,
    /// It did not end by itself, or may not have, so the run ends with it, whatever its steps' verdicts are.
    pub was_cut_short: bool,
    /// What was seen of a probe.
    pub trace: Option<Trace>,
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
    /// The status said that the test was over when it was last read.
    Over,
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
    /// These are kept here, so that `wind_up` has them after a panic.
    tracker: Option<Tracker>,
    witness: Option<Witness>,
    /// What was seen of the tester's own START, if our start is the answer to that.
    request: Option<Witness>,
    observed: Option<Observed<'a>>,
    /// The test is traced instead of judged.
    probing: Option<Probing>,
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
            request: None,
            observed: None,
            probing: None,
        }
    }

    pub fn with_probe(self, probe: Option<Probe>) -> Self {
        Self { probing: probe.map(Probing::new), ..self }
    }

    pub fn perform(mut self, starter: Starter, clearance: &Clearance) -> Performed {
        let attempt = catch_unwind(AssertUnwindSafe(|| self.attempt(starter, clearance)));
        let results = match attempt {
            Ok(Err(Ending::Trouble(Trouble::Stopped))) => Err(self.why_stopped()),
            Ok(results) => results,
            Err(_panic) => Err(Ending::Panicked),
        };
        let ended = self.ended_at();
        let was_cut_short = match &results {
            Ok(results) => results.iter().any(|judged| judged.may_be_a_stop),
            Err(_) => true,
        };
        let results = self.wind_up(results);
        let steps_seen = self.observed.map(|observed| observed.steps_seen).unwrap_or_default();
        let mut performed = Performed {
            cycle: self.cycle,
            results,
            curves: Arc::default(),
            lasted: Duration::ZERO,
            steps_seen,
            was_cut_short,
            trace: self.probing.and_then(Probing::into_trace),
        };
        if let Some(tracker) = self.tracker {
            let live = tracker.end();
            performed.curves = live.curves;
            performed.lasted = ended.since(live.started);
        }
        performed
    }

    /// A request is given up for a stop, for a quit, and for a confirmation that a sleep has made void.
    fn why_stopped(&self) -> Ending {
        let controls = &self.handles.controls;
        match self.handles.vigil.pause() {
            _ if controls.is_quitting() => Ending::Quit,
            Some(pause) if !controls.is_stop_waiting() => Ending::Slept(pause),
            _ => Trouble::Stopped.into(),
        }
    }

    fn attempt(&mut self, starter: Starter, clearance: &Clearance) -> Result<Vec<Judged>, Ending> {
        match starter {
            Starter::Us(confirmation) => {
                match clearance.check_all_is_off(self.lines, self.outputs, self.handles, &self.cycle)? {
                    Some(request) => self.answer(request, confirmation)?,
                    None => self.prepare_and_start(confirmation)?,
                }
            }
            Starter::FrontPanel(start) => {
                self.go_live(start.witness.began());
                self.outputs.update_guardian(self.lines);
                self.begin_watching(start.witness.clone(), start.before.clone());
            }
        }
        if self.probing.is_some() {
            return self.probe();
        }
        let phase = self.watch()?;
        if self.tester.until_stopped { self.collect_while_running(phase) } else { self.collect(phase) }
    }

    /// From here on the output counts as on: for the screen, for the stop key and for `wind_up`.
    fn go_live(&mut self, started: Moment) {
        self.stage = Stage::Live;
        self.handles.vigil.forget_pause();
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

    fn begin_watching(&mut self, witness: Witness, before: Arc<Image>) {
        self.witness = Some(witness);
        let samples = Samples::new(self.profile, &self.cycle, &before);
        self.observed = Some(Observed {
            profile: self.profile,
            tester: self.tester,
            before,
            samples,
            steps_seen: Vec::new(),
            lasting_verdicts: Vec::new(),
            last_result: None,
        });
    }

    /// Returns the status that the test has ended with.
    fn watch(&mut self) -> Result<Phase, Ending> {
        let witness = self.witness.as_mut().expect("watching has begun");
        let observed = self.observed.as_mut().expect("watching has begun");
        let mut slots = SlotWatch::new(self.tester, &self.cycle, witness.began(), observed.before.clone());
        let mut watch = Watch {
            lines: self.lines,
            outputs: self.outputs,
            handles: self.handles,
            profile: self.profile,
            tester: self.tester,
            cycle: &self.cycle,
            requested: self.request.as_ref().map(Witness::began),
            witness,
            samples: &mut observed.samples,
            slots: &mut slots,
            tracker: self.tracker.as_mut().expect("a test goes live before it is watched"),
        };
        let ended = watch.until_ended();
        if self.tester.shows_steps() {
            observed.steps_seen = slots.seen();
            observed.lasting_verdicts = slots.verdicts();
            // After a second start, the registers are that one's. Otherwise a pass must still be there in the end.
            if let Err(again @ Ending::StartedAgain { .. }) = &ended {
                self.handles.reporter.note(Text::of(again));
            } else {
                observed.lasting_verdicts.retain(|seen| seen.meaning != Meaning::Pass);
            }
            // The steps that are over have been read, and a stop may clear them.
            let image = Image::clone(&self.lines.device(self.cycle.device).image);
            observed.last_result = Some(observed.with_lasting_verdicts(&self.cycle, image));
        }
        ended
    }

    /// Reads and judges the result of a test that has ended with a finished or a ready status, or has stalled.
    fn collect(&mut self, phase: Phase) -> Result<Vec<Judged>, Ending> {
        self.stage = Stage::Over;
        let went_to_ready =
            Ending::WentToReady { status: self.device().shown(self.tester.status_of(self.cycle.channel)) };
        let has_result = phase != Phase::Ready || self.tester.ready_after_pass;
        if !has_result && self.tester.verdict.is_none() {
            return Err(went_to_ready);
        }
        let end = self.end(Some(phase)).expect("watching has begun");
        let observed = self.observed.as_mut().expect("watching has begun");
        // With no result to judge, this still waits for a failure, which `wind_up` then finds.
        let reads = observed.collect(self.lines, &self.handles.clock, &self.cycle, end);
        // The status is read with the results. A tester that has begun again by then must still be stopped.
        if !matches!(self.lines.phase(Output::of(&self.cycle)), Some(Phase::Finished | Phase::Ready)) {
            self.stage = Stage::Live;
        }
        if let Some(pause) = self.handles.vigil.pause() {
            return Err(Ending::Hung(pause));
        }
        let reads = reads?;
        if !has_result {
            return Err(went_to_ready);
        }
        Ok(observed.judge(&mut self.cycle, &reads, end)?)
    }

    /// What is known of the test's end. `None` if it was never watched.
    fn end(&self, phase: Option<Phase>) -> Option<End> {
        let witness = self.witness.as_ref()?;
        let fell_by = self.observed.as_ref()?.samples.output_fell_by(self.tester, &self.cycle);
        Some(End { phase, timing: self.timing(witness), output_at_most: fell_by.map(|by| witness.ran_at_most(by)) })
    }

    /// The wait for our answer to a request is no part of the test, unless the test ended just on time counted from the
    /// request: then the tester had not waited.
    fn timing(&self, witness: &Witness) -> Timing {
        if let Some(request) = &self.request
            && let Some(due) = self.cycle.status_duration(self.tester)
        {
            let since_request = witness.begun_as(request).timing();
            if since_request.is_within(&self.tester.on_time(due)) {
                return since_request;
            }
        }
        witness.timing()
    }

    /// The time that it took to collect a result is no part of the test.
    fn ended_at(&self) -> Moment {
        match &self.witness {
            Some(witness) if self.stage == Stage::Over => witness.last_answer(),
            _ => self.handles.clock.now(),
        }
    }

    fn read_status(&mut self) -> Result<(), Trouble> {
        self.lines.read(self.cycle.device, &self.tester.signs_of(self.cycle.channel), Purpose::Needed)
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
