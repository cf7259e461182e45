//! One spell of output: a step from the moment that its output goes on, and what the registers show meanwhile.

use std::time::Duration;

use super::registers::Registers;
use super::results::Results;
use super::stages::Stage;
use super::trial::{Load, Setup, Trial};
use super::units::Units;
use crate::clock::Moment;
use crate::plan::Step;
use crate::profile::{Meaning, Tester};
use crate::sim::{Ending, Kind, Mount};

/// How long after its ramp a tester takes to fail a unit.
const TIME_TO_FAIL: Duration = Duration::from_millis(500);
/// Stands in for the length of a test that runs until stopped, when something must happen partway.
const A_WHILE: Duration = Duration::from_secs(2);
/// The share of its setting that the output has under the `low-output` fault.
const LOW_OUTPUT: f64 = 1.0 / 3.0;
/// A counter moves at least this often, and four times within any wait that the profile allows for it.
const LONGEST_TICK: Duration = Duration::from_millis(250);
const SHORTEST_TICK: Duration = Duration::from_millis(1);

pub struct Spell {
    pub stage: Stage,
    pub trial: Trial,
    /// How it ends if it is left alone, and when. One that runs until it is stopped has no such moment.
    pub ending: Ending,
    pub ends: Option<Moment>,
    began: Moment,
    /// How often the counters have moved so far.
    ticks: u64,
}

impl Spell {
    /// `planned` are the steps of the plan that it may be.
    pub fn begin(
        tester: &Tester,
        stage: Stage,
        planned: &[Step],
        units: &Units,
        registers: &mut Registers,
        mount: &mut Mount,
    ) -> Self {
        let test = &tester.tests[stage.test];
        let slot = stage.step.slot;
        Results::new(tester, registers).begin(test, slot, &stage.settings);
        let is_false_pass = mount.strikes(Kind::FalsePass);
        let setup = Setup {
            test,
            stored: &stage.step,
            planned,
            load: if is_false_pass { Load::Bad } else { units.load_at(stage.place) },
            are_leads_open: units.are_leads_open() && !is_false_pass,
            strength: if mount.strikes(Kind::LowOutput) { LOW_OUTPUT } else { 1.0 },
            character: units.character(),
        };
        let mut trial = Trial::new(&setup, registers);
        if is_false_pass || (tester.verdict.is_none() && tester.overall.is_none()) {
            trial.failure = None;
        }
        if tester.until_stopped {
            // Its result is read while it runs.
            let mut results = Results::new(tester, registers);
            results.conclude(slot, &trial);
            results.show_overall(trial.failure);
        }
        let mut spell = Self { stage, trial, ending: Ending::Whole, ends: None, began: mount.now(), ticks: 0 };
        spell.plan_end(tester, mount);
        spell
    }

    fn plan_end(&mut self, tester: &Tester, mount: &mut Mount) {
        let step = &self.stage.step;
        let own_length = if tester.until_stopped { None } else { step.duration };
        if mount.strikes(Kind::EarlyStop) {
            self.ending = Ending::PanelStop;
            self.ends = Some(self.began + step.duration.unwrap_or(A_WHILE) / 2);
        } else if self.trial.failure.is_some() && !tester.until_stopped {
            self.ending = Ending::Failed;
            self.ends = Some(self.began + own_length.unwrap_or(Duration::MAX).min(step.lead + TIME_TO_FAIL));
        } else {
            self.ends = own_length.map(|length| self.began + length + step.tail);
        }
    }

    /// Brings its readings, its state and the counters up to `now`.
    pub fn show(&mut self, tester: &Tester, registers: &mut Registers, now: Moment) {
        let elapsed = now.since(self.began);
        let step = &self.stage.step;
        let ticks = (elapsed.as_nanos() / tick_of(tester).as_nanos()) as u64 + 1;
        let mut results = Results::new(tester, registers);
        results.show_output(true);
        let falling_for = elapsed.saturating_sub(step.duration.unwrap_or(Duration::MAX));
        let is_falling = !tester.until_stopped && !step.tail.is_zero() && !falling_for.is_zero();
        let strength = if is_falling { (1.0 - falling_for.div_duration_f64(step.tail)).max(0.0) } else { 1.0 };
        results.show_live(&self.trial, elapsed, strength);
        results.count_on(ticks.saturating_sub(self.ticks));
        self.ticks = self.ticks.max(ticks);
        if tester.shows_steps() {
            let is_busy = elapsed < step.lead || is_falling;
            let states = if is_busy { [Meaning::Busy, Meaning::Testing] } else { [Meaning::Testing; 2] };
            results.show_state(step.slot, states);
        }
    }
}

fn tick_of(tester: &Tester) -> Duration {
    let mut tick = LONGEST_TICK;
    for wait in [tester.signs.off_after, tester.results_within] {
        if !wait.is_zero() {
            tick = tick.min(wait / 4);
        }
    }
    tick.max(SHORTEST_TICK)
}
