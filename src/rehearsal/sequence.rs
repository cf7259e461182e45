//! The tests of a generated tester, from a start to their end or a stop.

use std::collections::VecDeque;
use std::time::Duration;

use super::foresight::Foresight;
use super::registers::{Called, Refusal, Registers};
use super::results::Results;
use super::stages::{Groups, Stage};
use super::trial::{Load, Setup, Trial};
use super::units::Units;
use crate::clock::Moment;
use crate::id::{Channel, InstrumentId};
use crate::profile::{CommandId, Image, Phase, Tester};
use crate::quantity::End;
use crate::sim::{Change, Ending, Kind, Mount, Starter};

/// How long after its ramp a tester takes to fail a unit.
const TIME_TO_FAIL: Duration = Duration::from_millis(500);
/// Stands in for the length of a test that runs until stopped, when something must happen partway.
const A_WHILE: Duration = Duration::from_secs(6);
/// The share of its setting that the output has under the `low-output` fault.
const LOW_OUTPUT: f64 = 1.0 / 3.0;

pub struct Sequence {
    device: InstrumentId,
    foresight: Foresight,
    groups: Groups,
    units: Units,
    run: Option<Run>,
}

/// All that follows from one start.
struct Run {
    channel: u16,
    to_come: VecDeque<Stage>,
    /// `None` while the unit discharges.
    live: Option<Live>,
    /// When the live step, or the discharge, ends by itself.
    until: Option<Moment>,
    /// The first step's that has failed.
    failure: Option<End>,
}

/// The step whose output is on.
struct Live {
    stage: Stage,
    trial: Trial,
    began: Moment,
    /// How it ends if it is left alone.
    ending: Ending,
}

impl Sequence {
    pub fn new(device: InstrumentId, foresight: Foresight) -> Self {
        Self { device, foresight, groups: Groups::default(), units: Units::default(), run: None }
    }

    pub fn alarm(&self) -> Option<Moment> {
        self.run.as_ref()?.until
    }

    /// Brings the live readings up to `now`.
    pub fn refresh(&self, registers: &mut Registers, now: Moment) {
        if let Some(Run { live: Some(live), .. }) = &self.run {
            Results::show_live(registers, &live.trial, now.since(live.began));
        }
    }

    /// Follows a request that the registers have taken. `before` is what they held until then.
    pub fn obey(
        &mut self,
        tester: &Tester,
        called: &[Called],
        before: &Image,
        registers: &mut Registers,
        mount: &mut Mount,
    ) -> Result<(), Refusal> {
        self.groups.follow_selection(tester, before, registers);
        keep_statuses(tester, before, registers);
        if let Some(channel) = channel_of(called, tester.start) {
            return self.start(tester, channel, registers, mount);
        }
        let stopped = called.iter().filter(|call| tester.stops.contains(&call.command));
        for call in stopped {
            self.stop(tester, call.channel, registers, mount);
        }
        for call in called.iter().filter(|call| Some(call.command) == tester.reset) {
            if !self.is_running(call.channel) {
                Results::new(tester, registers).show_phase(call.channel, Phase::Ready);
            }
        }
        Ok(())
    }

    fn is_running(&self, channel: u16) -> bool {
        self.run.as_ref().is_some_and(|run| run.channel == channel)
    }

    fn start(
        &mut self,
        tester: &Tester,
        channel: u16,
        registers: &mut Registers,
        mount: &mut Mount,
    ) -> Result<(), Refusal> {
        let phase = registers.decode().phase(Channel::new(channel));
        let awaits_reset = tester.reset.is_some() && phase == Some(Phase::Finished);
        if self.run.is_some() || awaits_reset {
            return Err(Refusal::Busy);
        }
        let to_come = self.groups.stages(tester, channel, registers);
        if to_come.is_empty() {
            return Err(Refusal::BadValue);
        }
        if mount.strikes(Kind::IgnoreStart) {
            return Ok(());
        }
        let mut results = Results::new(tester, registers);
        let slots = if tester.has_channels() { channel..=channel } else { 1..=tester.slots() };
        for slot in slots {
            results.clear(slot);
        }
        results.show_phase(channel, Phase::Running);
        self.units.take_next(mount);
        self.run = Some(Run { channel, to_come, live: None, until: None, failure: None });
        self.go_on(tester, Starter::Host, registers, mount);
        Ok(())
    }

    /// A tester that has a reset keeps a finished status until it gets that.
    fn stop(&mut self, tester: &Tester, channel: u16, registers: &mut Registers, mount: &mut Mount) {
        if self.is_running(channel) {
            if !mount.strikes(Kind::IgnoreStop) {
                self.break_off(tester, Ending::HostStop, registers, mount);
            }
        } else if tester.reset.is_none() {
            Results::new(tester, registers).show_phase(channel, Phase::Ready);
        }
    }

    fn break_off(&mut self, tester: &Tester, ending: Ending, registers: &mut Registers, mount: &mut Mount) {
        self.refresh(registers, mount.now());
        let Some(run) = self.run.take() else { return };
        if let Some(live) = run.live {
            mount.note(live.stage.place, Change::Off(ending));
        }
        Results::new(tester, registers).show_phase(run.channel, Phase::Ready);
    }

    /// The live step has ended by itself, or the discharge after it has.
    pub fn wake(&mut self, tester: &Tester, registers: &mut Registers, mount: &mut Mount) {
        let Some(run) = &mut self.run else { return };
        if run.live.as_ref().is_some_and(|live| live.ending == Ending::PanelStop) {
            return self.break_off(tester, Ending::PanelStop, registers, mount);
        }
        let Some(live) = run.live.take() else { return self.go_on(tester, Starter::Sequence, registers, mount) };
        mount.note(live.stage.place, Change::Off(live.ending));
        Results::new(tester, registers).conclude(live.stage.step.slot, &live.trial);
        run.failure = run.failure.or(live.trial.failure);
        if live.trial.failure.is_some() && live.stage.step.ends_on_fail {
            run.to_come.clear();
        }
        run.until = Some(mount.now() + tester.discharge);
    }

    /// Begins the next step, or with none left, finishes.
    fn go_on(&mut self, tester: &Tester, by: Starter, registers: &mut Registers, mount: &mut Mount) {
        let Some(mut run) = self.run.take() else { return };
        let Some(stage) = run.to_come.pop_front() else { return finish(tester, &run, registers) };
        Results::new(tester, registers).begin(stage.step.slot, &stage.settings);
        let trial = self.trial(tester, &stage, registers, mount);
        let (ending, length) = end_of(&stage, &trial, mount);
        mount.note(stage.place, Change::On(by));
        run.until = length.map(|length| mount.now() + length);
        run.live = Some(Live { stage, trial, began: mount.now(), ending });
        self.run = Some(run);
    }

    fn trial(&self, tester: &Tester, stage: &Stage, registers: &Registers, mount: &mut Mount) -> Trial {
        let setup = Setup {
            test: &tester.tests[stage.test],
            stored: &stage.step,
            planned: &self.foresight.steps_like(self.device, &stage.step, registers),
            load: self.units.load_at(stage.place),
            strength: if mount.strikes(Kind::LowOutput) { LOW_OUTPUT } else { 1.0 },
            character: self.units.character(),
        };
        if mount.strikes(Kind::FalsePass) {
            return Trial { failure: None, ..Trial::new(&Setup { load: Load::Bad, ..setup }, registers) };
        }
        let trial = Trial::new(&setup, registers);
        if tester.verdict.is_none() && tester.overall.is_none() { Trial { failure: None, ..trial } } else { trial }
    }
}

fn channel_of(called: &[Called], command: CommandId) -> Option<u16> {
    Some(called.iter().find(|call| call.command == command)?.channel)
}

/// A command may be written to the register that shows a status, which it does not change by that alone.
fn keep_statuses(tester: &Tester, before: &Image, registers: &mut Registers) {
    for id in tester.status_points() {
        if let Some(code) = registers.profile.point(id).code(before) {
            registers.put_code(id, code);
        }
    }
}

/// How and after how long a step ends, if it is left alone.
fn end_of(stage: &Stage, trial: &Trial, mount: &mut Mount) -> (Ending, Option<Duration>) {
    let step = &stage.step;
    let length = step.duration.unwrap_or(A_WHILE);
    if mount.strikes(Kind::EarlyStop) {
        (Ending::PanelStop, Some(length / 2))
    } else if trial.failure.is_some() {
        (Ending::Failed, Some(length.min(step.lead + TIME_TO_FAIL)))
    } else {
        (Ending::Whole, step.duration)
    }
}

/// The verdicts come last, since one of them may be the status too.
fn finish(tester: &Tester, run: &Run, registers: &mut Registers) {
    let mut results = Results::new(tester, registers);
    results.show_phase(run.channel, Phase::Finished);
    results.show_overall(run.failure);
}
