//! The one procedure: reset, configure, read back, start, watch, collect, reset. Its end runs whatever happens.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use super::controls::Wake;
use super::lines::{Call, Carries, Permit, Purpose};
use super::outputs::{Afterwards, CONFIRM_WITHIN, OPEN_ENDED, Stopping};
use super::trouble::{Obstacle, Unconfirmed};
use super::watch::Ending;
use super::witness::{Beginning, OldStatus, Witness};
use super::{Confirmation, Job, Link, Live, Output, Station, Trouble};
use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::plan::{Basis, Cycle, Evidence, Judged, Timing, Verdict, judge};
use crate::profile::{Image, Phase};
use crate::text::Text;

/// Who starts a cycle.
#[derive(Clone, Copy)]
pub enum Starter<'a> {
    Us(&'a Confirmation),
    /// It is running already.
    Panel(Beginning, OldStatus),
}

/// How far a cycle got, which says what must be undone.
#[derive(Default)]
struct Progress {
    prepared: bool,
    /// Our start may take effect until then.
    start_by: Moment,
    witness: Option<Witness>,
    finished: bool,
}

/// What a cycle came to.
pub struct Performed {
    /// With any linked results that were not foreseen.
    pub cycle: Cycle,
    /// One for each step.
    pub results: Vec<Judged>,
    pub curves: Arc<Vec<Vec<(f64, f64)>>>,
    /// How long output was on.
    pub lasted: Duration,
}

impl Station {
    pub(super) fn perform(&mut self, job: &Job, at: usize, starter: Starter) -> Performed {
        let mut cycle = job.plan.cycles[at].clone();
        let mut progress = Progress::default();
        let attempt = catch_unwind(AssertUnwindSafe(|| self.attempt(job, at, starter, &mut cycle, &mut progress)));
        let ending = match attempt.unwrap_or_else(|_| Err(Ending::Aborted(text!("station.panicked")))) {
            Err(Ending::Stopped) if self.handles.controls.is_quitting() => Err(Ending::Aborted(text!("station.quit"))),
            ending => ending,
        };
        let (output, now, live) =
            (Output { device: cycle.device, channel: cycle.channel }, self.handles.clock.now(), self.live.clone());
        self.show_live();
        let is_ours = cycle.basis != Basis::Observed;
        let seen_running = progress.witness.as_ref().is_some_and(Witness::has_seen_running);
        let not_before = if seen_running { now } else { now.max(progress.start_by) };
        if let Some(live) = live.as_ref().filter(|_| !progress.finished) {
            self.outputs.want_off(
                &mut self.lines,
                Stopping {
                    output,
                    confirm_from: not_before,
                    over_by: cycle
                        .duration()
                        .map_or(now + OPEN_ENDED, |duration| live.started + duration + CONFIRM_WITHIN),
                    afterwards: if is_ours { Afterwards::Tidy } else { Afterwards::Leave },
                },
            );
        }
        if self.handles.controls.is_stop_waiting() {
            self.outputs.want_live_ones_off(&mut self.lines);
        }
        // After a loss of contact the verdict does not wait for another two seconds of silence.
        let is_lost = matches!(ending, Err(Ending::Lost(_)));
        let settled = self.outputs.settle_by(&mut self.lines, if is_lost { now } else { not_before + CONFIRM_WITHIN });
        if is_ours && progress.prepared && (live.is_none() || progress.finished) {
            self.outputs.tidy(&mut self.lines, output);
        }
        self.live = None;
        self.outputs.end_test(&mut self.lines);
        self.show_live();
        self.outputs.update_guardian(&mut self.lines);
        let current = live.as_ref().map_or(0, |live| live.current);
        let results = ending.unwrap_or_else(|ending| {
            let (verdict, reason) = match (ending.verdict(), settled) {
                ((_, why), Err(unconfirmed)) => {
                    (Verdict::Error, text!("station.both", first = why, second = unconfirmed))
                }
                (ended, Ok(())) => ended,
            };
            let result = |at| {
                if at <= current { Judged::without_readings(verdict, reason.clone()) } else { Judged::skipped() }
            };
            (0..cycle.steps.len()).map(result).collect()
        });
        let lasted = live.as_ref().map_or(Duration::ZERO, |live| now.since(live.started));
        Performed { cycle, results, curves: live.map(|live| live.curves).unwrap_or_default(), lasted }
    }

    fn attempt(
        &mut self,
        job: &Job,
        at: usize,
        starter: Starter,
        cycle: &mut Cycle,
        progress: &mut Progress,
    ) -> Result<Vec<Judged>, Ending> {
        let mut before = Arc::default();
        let (beginning, old_status) = match starter {
            Starter::Us(confirmation) => {
                self.make_sure_all_is_off(job, at)?;
                before = self.lines.device(cycle.device).image.clone();
                self.reset(cycle)?;
                if cycle.basis == Basis::Stored {
                    self.check_stored(cycle)?;
                }
                progress.prepared = true;
                self.configure(cycle)?;
                self.make_sure_is_still_off(cycle)?;
                self.start(cycle, confirmation, progress)?
            }
            Starter::Panel(beginning, old_status) => {
                self.go_live(cycle, beginning.at);
                // The test runs with or without us, so it is followed even unguarded.
                self.outputs.update_guardian(&mut self.lines);
                (beginning, old_status)
            }
        };
        let start_within = self.lines.device(cycle.device).tester().ok_or(Ending::Stopped)?.start_within;
        let witness = Witness::new(beginning, old_status, start_within, self.handles.clock.now());
        let timing = self.watch(cycle, progress.witness.insert(witness))?;
        let results = self.collect(cycle, &before, timing);
        // A tester that runs again while its results are read is not finished.
        progress.finished = self.lines.device(cycle.device).phase(cycle.channel) == Some(Phase::Finished);
        results
    }

    fn go_live(&mut self, cycle: &Cycle, started: Moment) {
        self.outputs.begin_test(&mut self.lines, Output::of(cycle), &cycle.settings);
        let curves = Arc::new(vec![Vec::new(); cycle.steps.len()]);
        self.live =
            Some(Live { cycle: Arc::new(cycle.clone()), started, current: 0, step_offset: Duration::ZERO, curves });
        self.publish_now();
    }

    /// No test starts while any tester is live, or while one that the plan still needs is out of reach.
    fn make_sure_all_is_off(&mut self, job: &Job, at: usize) -> Result<(), Trouble> {
        let own = job.plan.cycles[at].device;
        if let Some(&output) = self.outputs.unconfirmed().first() {
            return Err(Obstacle::Unconfirmed(Unconfirmed { outputs: vec![self.lines.name_of(output)] }).into());
        }
        // Our own comes last, so that its status is the freshest.
        for index in InstrumentId::all(self.lines.devices().len()).filter(|&index| index != own).chain([own]) {
            let device = self.lines.device(index);
            let Some(tester) = device.tester() else { continue };
            let (mut points, is_request) =
                (device.live_points(), tester.start_request && job.answers_request && at == 0);
            if index == own {
                // The last unit's readings, so that they can be told from this one's.
                points.extend(job.plan.cycles[at].steps.iter().flat_map(|step| step.telling_points(device.profile())));
            }
            let is_needed = job.plan.cycles[at..].iter().any(|cycle| cycle.device == index);
            let is_absent = !is_needed && matches!(device.link, Link::Lost(_));
            // One that was absent may have been switched on since, which is worth one timeout a plan.
            if !is_absent || at == 0 {
                match self.lines.read(index, &points, if is_absent { Purpose::OneTry } else { Purpose::Needed }) {
                    Err(Trouble::Line(why)) if !is_needed => self.handles.reporter.note(Text::of(&why)),
                    read => read?,
                }
            }
            // Our own tester's auto-repeat is switched off with its settings.
            let device = self.lines.device(index);
            let live = if index == own { device.running().next() } else { device.live_channels().into_iter().next() };
            let Some(channel) = live else { continue };
            let (output, now) = (Output { device: index, channel }, self.handles.clock.now());
            if !is_request {
                return Err(Obstacle::AlreadyLive(self.lines.name_of(output)).into());
            }
            // A request reads the same as a running test. Clearing it lets our own start be seen.
            self.outputs.want_off(
                &mut self.lines,
                Stopping { output, confirm_from: now, over_by: now, afterwards: Afterwards::Leave },
            );
            self.outputs.settle_by(&mut self.lines, now + CONFIRM_WITHIN).map_err(Obstacle::Unconfirmed)?;
        }
        Ok(())
    }

    /// A test that the front panel began while we wrote the settings would pass for ours.
    fn make_sure_is_still_off(&mut self, cycle: &Cycle) -> Result<(), Trouble> {
        let status = self.lines.device(cycle.device).tester().map(|tester| tester.status_of(cycle.channel));
        self.lines.read(cycle.device, status.as_slice(), Purpose::Needed)?;
        let device = self.lines.device(cycle.device);
        match device.running().next() {
            Some(channel) => Err(Obstacle::AlreadyLive(device.output_name(channel)).into()),
            None => Ok(()),
        }
    }

    /// Brings a tester that has a reset to its ready status.
    fn reset(&mut self, cycle: &Cycle) -> Result<(), Trouble> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        let Some(tester) = &profile.tester else { return Ok(()) };
        let status = tester.status_of(cycle.channel);
        let reset = tester.reset;
        for tries in 0.. {
            match (self.lines.device(cycle.device).phase(cycle.channel), &reset) {
                (Some(Phase::Ready), _) | (Some(Phase::Finished), None) => break,
                (Some(Phase::Unknown), _) if tester.unknown_is_off => break,
                (Some(Phase::Finished), Some(reset)) if tries < 5 => {
                    self.pause(self.handles.clock.now() + millis(50 * tries), Wake::OnStop);
                    self.lines.call_unacknowledged(call(cycle, *reset))?;
                    self.lines.read(cycle.device, &[status], Purpose::Needed)?;
                }
                _ => {
                    let status = self.lines.device(cycle.device).shown(status);
                    return Err(Obstacle::NotReady { model: profile.model.clone(), status }.into());
                }
            }
        }
        Ok(())
    }

    fn configure(&mut self, cycle: &Cycle) -> Result<(), Trouble> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        if let Some(group) = &cycle.group {
            self.lines.select(cycle.device, group, Purpose::Needed)?;
        }
        let tester = profile.tester.as_ref().ok_or(Trouble::Stopped)?;
        let settings = [cycle.readable_settings(&profile, tester), cycle.group.iter().cloned().collect()].concat();
        self.lines.read_back(cycle.device, &settings, Purpose::Needed)?;
        let writes = self.lines.write_changed(cycle.device, &cycle.separate_settings(&profile, tester))?;
        for &command in &tester.before {
            self.lines.call(call(cycle, command), Permit::None, Purpose::Needed)?;
        }
        // If nothing was sent, the read above was the read-back.
        if writes > 0 || !tester.before.is_empty() {
            self.lines.read_back(cycle.device, &settings, Purpose::Needed)?;
        }
        Ok(self.lines.device(cycle.device).holds(&settings).map_err(Obstacle::DiffersBeforeStart)?)
    }

    fn start(
        &mut self,
        cycle: &Cycle,
        confirmation: &Confirmation,
        progress: &mut Progress,
    ) -> Result<(Beginning, OldStatus), Trouble> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        let was_ready = self.lines.device(cycle.device).phase(cycle.channel) == Some(Phase::Ready)
            && profile.command_named("reset").is_some();
        let old_status = if was_ready { OldStatus::Cleared } else { OldStatus::MayRemain };
        let start = call(cycle, profile.tester.as_ref().ok_or(Trouble::Stopped)?.start);
        if !self.handles.controls.honours(confirmation) {
            return Err(Trouble::Stopped);
        }
        self.go_live(cycle, self.handles.clock.now());
        if let Err(why) = self.outputs.arm_guardian(&mut self.lines) {
            self.live = None;
            self.outputs.end_test(&mut self.lines);
            self.show_live();
            return Err(Obstacle::Port(why).into());
        }
        let at = self.handles.clock.now();
        progress.start_by = at + profile.tester.as_ref().map_or(Duration::ZERO, |tester| tester.start_within);
        match self.lines.call(start, Permit::Start(confirmation), Purpose::Needed) {
            // Whether a start with no reply took effect, only the status can tell.
            Err(trouble) if trouble.is_unanswered() => Ok((Beginning::sent(at), old_status)),
            Ok(_) => Ok((Beginning::sent(at), old_status)),
            Err(trouble) => Err(trouble),
        }
    }

    /// Reads the results twice, and judges them if both reads agree.
    fn collect(&mut self, cycle: &mut Cycle, before: &Image, timing: Timing) -> Result<Vec<Judged>, Ending> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        let tester = profile.tester.as_ref().ok_or(Ending::Stopped)?;
        self.lines.read(cycle.device, &cycle.result_points(&profile, tester), Purpose::Needed)?;
        let result = self.lines.device(cycle.device).image.clone();
        self.lines.read(cycle.device, &cycle.deciding_points(&profile, tester), Purpose::SecondRead)?;
        let second_read = &self.lines.device(cycle.device).image;
        let evidence = Evidence { profile: &profile, tester, before, result: &result, second_read, timing };
        judge(cycle, &evidence).map_err(|flaw| Ending::Error(flaw.text()))
    }
}

/// A command for the cycle's output, carrying the cycle's settings.
fn call(cycle: &Cycle, command: crate::profile::CommandId) -> Call<'_> {
    Call { output: Output::of(cycle), command, carries: Carries::Only(&cycle.settings) }
}
