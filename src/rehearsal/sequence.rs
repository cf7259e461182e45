//! The tests of a generated tester, from a start to their end or a stop.

use std::collections::VecDeque;
use std::time::Duration;

use super::foresight::Briefing;
use super::registers::{Called, Refusal, Registers};
use super::results::Results;
use super::spell::Spell;
use super::stages::{self, Groups, Stage};
use super::units::Units;
use crate::clock::Moment;
use crate::id::Channel;
use crate::profile::{Image, Meaning, Phase, Tester};
use crate::quantity::End;
use crate::sim::{Change, Ending, Kind, Mount, Starter};

pub struct Sequence {
    briefing: Briefing,
    groups: Groups,
    units: Units,
    run: Option<Run>,
}

/// All that follows from one start.
struct Run {
    channel: u16,
    spell: Spell,
    /// Once the spell's output is off, the moment at which the unit is discharged.
    discharged: Option<Moment>,
    to_come: VecDeque<Stage>,
    /// That of the first step that has failed.
    failure: Option<End>,
}

impl Sequence {
    pub fn new(briefing: Briefing) -> Self {
        Self { briefing, groups: Groups::default(), units: Units::default(), run: None }
    }

    pub fn alarm(&self) -> Option<Moment> {
        let run = self.run.as_ref()?;
        run.discharged.or(run.spell.ends)
    }

    /// Brings the registers up to `now`.
    pub fn refresh(&mut self, tester: &Tester, registers: &mut Registers, now: Moment) {
        match &mut self.run {
            None => self.briefing.catch_up(tester, registers),
            Some(run) if run.discharged.is_none() => run.spell.show(tester, registers, now),
            Some(_) => {}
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
        if let Some(start) = called.iter().find(|call| call.command == tester.start) {
            return self.start(tester, start.channel, registers, mount);
        }
        for call in called.iter().filter(|call| tester.stops.contains(&call.command)) {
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
        let can_be_reset = tester.reset.is_some() && tester.status_for(Phase::Ready).is_some();
        let awaits_reset = can_be_reset && registers.decode().phase(Channel::new(channel)) == Some(Phase::Finished);
        if self.run.is_some() || awaits_reset {
            return Err(Refusal::Busy);
        }
        let mut to_come = match self.briefing.panel() {
            Some(steps) if tester.on_panel => stages::of_panel(tester, steps, registers),
            _ => self.groups.stages(tester, channel, registers),
        };
        let first = to_come.pop_front().ok_or(Refusal::BadValue)?;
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
        let spell = self.switch_on(tester, first, Starter::Host, registers, mount);
        self.run = Some(Run { channel, spell, discharged: None, to_come, failure: None });
        Ok(())
    }

    fn switch_on(
        &self,
        tester: &Tester,
        stage: Stage,
        by: Starter,
        registers: &mut Registers,
        mount: &mut Mount,
    ) -> Spell {
        mount.note(stage.place, Change::On(by));
        let planned = self.briefing.steps_like(&stage.step, registers);
        Spell::begin(tester, stage, &planned, &self.units, registers, mount)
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
        let Some(run) = self.run.take() else { return };
        let stage = run.spell.stage;
        if run.discharged.is_none() {
            mount.note(stage.place, Change::Off(ending));
        }
        let mut results = Results::new(tester, registers);
        if tester.until_stopped {
            // Its readings go with its output.
            results.clear(stage.step.slot);
        }
        results.show_state(stage.step.slot, [Meaning::Aborted, Meaning::Untested]);
        results.show_output(false);
        results.show_phase(run.channel, Phase::Ready);
    }

    /// The spell has ended by itself, or the discharge after it has.
    pub fn wake(&mut self, tester: &Tester, registers: &mut Registers, mount: &mut Mount) {
        let Some(run) = &mut self.run else { return };
        if run.discharged.is_some() {
            self.go_on(tester, registers, mount);
        } else if run.spell.ending == Ending::PanelStop {
            self.break_off(tester, Ending::PanelStop, registers, mount);
        } else {
            run.spell.show(tester, registers, mount.now());
            mount.note(run.spell.stage.place, Change::Off(run.spell.ending));
            let is_the_last =
                run.to_come.is_empty() || (run.spell.trial.failure.is_some() && run.spell.stage.step.ends_on_fail);
            let discharge = if is_the_last || !tester.discharge_once {
                run.spell.stage.step.discharge_after_tail(tester)
            } else {
                Duration::ZERO
            };
            run.discharged = Some(mount.now() + discharge);
        }
    }

    /// Shows a step's result. Then it begins the next step, or with none left, finishes.
    fn go_on(&mut self, tester: &Tester, registers: &mut Registers, mount: &mut Mount) {
        let Some(mut run) = self.run.take() else { return };
        let Spell { stage, trial, .. } = &run.spell;
        run.failure = run.failure.or(trial.failure);
        if trial.failure.is_some() && stage.step.ends_on_fail {
            run.to_come.clear();
        }
        let mut results = Results::new(tester, registers);
        // A verdict may be the status too, so it comes after that.
        if run.to_come.is_empty() {
            results.show_phase(run.channel, Phase::Finished);
            results.show_overall(run.failure);
        }
        results.conclude(stage.step.slot, trial);
        results.show_output(false);
        if let Some(next) = run.to_come.pop_front() {
            let spell = self.switch_on(tester, next, Starter::Sequence, registers, mount);
            self.run = Some(Run { spell, discharged: None, ..run });
        }
    }
}

/// A command may be written to the register that shows a status, which it does not change by that alone.
fn keep_statuses(tester: &Tester, before: &Image, registers: &mut Registers) {
    for id in Channel::all(tester.channels()).map(|channel| tester.status_of(channel)) {
        if let Some(code) = registers.profile.point(id).code(before) {
            registers.put_code(id, code);
        }
    }
}
