//! Showing a test in a profile's points: the status, the readings, the verdicts and the marks of a result.

use std::collections::BTreeSet;
use std::time::Duration;

use super::registers::Registers;
use super::trial::{Reading, Trial};
use crate::id::Channel;
use crate::profile::{Access, Decoder, Image, Meaning, OwnVerdict, Phase, PointId, Test, Tester, held};
use crate::quantity::{End, Unit};

/// While output is on, a reading that shows so is this many times its level, unless the test measures it.
const WELL_ABOVE: f64 = 10.0;

pub struct Results<'a> {
    tester: &'a Tester,
    registers: &'a mut Registers,
}

impl<'a> Results<'a> {
    pub fn new(tester: &'a Tester, registers: &'a mut Registers) -> Self {
        Self { tester, registers }
    }

    /// A tester that has only one of ready and finished shows that for both.
    pub fn show_phase(&mut self, channel: u16, phase: Phase) {
        let channel = Channel::new(channel);
        for phase in [phase, Phase::Ready, Phase::Finished] {
            if let Some(status) = self.tester.status_for(phase) {
                self.registers.put_value(self.tester.status_of(channel), status);
                return;
            }
        }
    }

    /// Leaves nothing of the last test in a slot.
    pub fn clear(&mut self, slot: u16) {
        let measures = self.tester.tests.iter().flat_map(|test| &test.measures).map(|(_, points)| points.at(slot));
        let profile = self.registers.profile.clone();
        let repeats = self.tester.repeats.iter().map(|repeat| repeat.result.at(slot));
        for id in measures.chain(repeats).filter(|&id| profile.point(id).access == Access::ReadOnly) {
            self.registers.put_code(id, held::no_reading_code(profile.point(id)).unwrap_or(0));
        }
        for mark in &self.tester.expect {
            let id = mark.point(slot);
            let is_unmarked =
                |decoder: Decoder| decoder.holds_allowed_value(id) && !decoder.holds(std::slice::from_ref(mark), slot);
            self.registers.put_first(id, self.codes_of(id), is_unmarked);
        }
        // The verdict of a tester with no timer is an alarm, which is silent at rest.
        let at_rest = if self.tester.until_stopped { Meaning::Pass } else { Meaning::Untested };
        if let Some(verdicts) = &self.tester.verdict
            && !self.show_state(slot, [Meaning::Untested, at_rest])
        {
            self.clear_verdict(verdicts.at(slot), |decoder| decoder.step_verdict(slot));
        }
        if let Some(overall) = self.tester.overall {
            self.clear_verdict(overall, |decoder| decoder.overall_verdict());
        }
    }

    /// Gives a slot's verdict the first of these meanings that it has a code for. Says whether it has one.
    pub fn show_state(&mut self, slot: u16, meanings: [Meaning; 2]) -> bool {
        let tester = self.tester;
        let Some(id) = tester.verdict.as_ref().map(|verdicts| verdicts.at(slot)) else { return false };
        for meaning in meanings {
            if self
                .registers
                .put_first(id, self.codes_of(id), |decoder| decoder.step_state(tester, slot) == Some(meaning))
            {
                return true;
            }
        }
        false
    }

    /// Has each reading that gives the output away say that it is on, or off.
    pub fn show_output(&mut self, is_on: bool) {
        for threshold in &self.tester.signs.live_above {
            let amount = if is_on { (threshold.level.to_f64() * WELL_ABOVE).max(1.0) } else { 0.0 };
            self.registers.put_reading(threshold.point, amount, threshold.level.unit());
        }
    }

    /// Moves the counters that say that it is running, and that a reading is new.
    pub fn count_on(&mut self, ticks: u64) {
        let mut counters = BTreeSet::from_iter(self.tester.fresh);
        if self.tester.signs.status_moves {
            counters.insert(self.tester.status.at(1));
        }
        for id in counters {
            let count = self.registers.profile.point(id).code(&self.registers.image).unwrap_or(0);
            self.registers.put_code(id, count.wrapping_add(ticks));
        }
    }

    /// Where no code says "no verdict yet", any but a pass will do.
    fn clear_verdict(&mut self, id: PointId, verdict: impl Fn(Decoder) -> Option<OwnVerdict>) {
        let codes = self.codes_of(id);
        let is_cleared = self.registers.put_first(id, codes.clone(), |decoder| {
            decoder.holds_allowed_value(id) && matches!(verdict(decoder), Some(OwnVerdict::Other(_)))
        });
        if !is_cleared {
            self.registers.put_first(id, codes, |decoder| verdict(decoder) != Some(OwnVerdict::Pass));
        }
    }

    /// The codes that a point is known to have, the emptiest first.
    fn codes_of(&self, id: PointId) -> Vec<u64> {
        let point = self.registers.profile.point(id);
        let mut codes = Vec::from_iter(held::no_reading_code(point));
        codes.extend(held::listed_codes(point));
        codes.extend([0, 1]);
        codes
    }

    /// Shows which step is running, and with what. `settings` are its group's, which need not be the selected one.
    pub fn begin(&mut self, test: &Test, slot: u16, settings: &Image) {
        self.registers.put_constants(&test.expect, slot);
        self.registers.put_count(self.tester.current_step(), slot.into());
        for repeat in &self.tester.repeats {
            if let Some(value) = Decoder::new(&self.registers.profile, settings).value(repeat.setting.at(slot)) {
                self.registers.put_value(repeat.result.at(slot), &value);
            }
        }
    }

    /// `strength` is the share of the full output that is on, which voltages and currents follow.
    pub fn show_live(&mut self, trial: &Trial, elapsed: Duration, strength: f64) {
        for reading in &trial.readings {
            let share = if matches!(reading.unit, Unit::Volt | Unit::Ampere) { strength } else { 1.0 };
            self.show(reading, reading.after(elapsed) * share);
        }
    }

    /// The whole result of a step that has ended by itself, or that never does.
    pub fn conclude(&mut self, slot: u16, trial: &Trial) {
        for reading in &trial.readings {
            self.show(reading, reading.amount);
        }
        self.registers.put_constants(&self.tester.expect, slot);
        if let Some(verdicts) = &self.tester.verdict {
            self.put_verdict(verdicts.at(slot), trial.failure, |decoder| decoder.step_verdict(slot));
        }
    }

    fn show(&mut self, reading: &Reading, amount: f64) {
        self.registers.put_reading(reading.point, amount, reading.unit);
        if reading.is_over_range {
            held::put_over_range(&self.registers.profile, reading.point, &mut self.registers.image);
        }
    }

    pub fn show_overall(&mut self, failure: Option<End>) {
        if let Some(overall) = self.tester.overall {
            self.put_verdict(overall, failure, |decoder| decoder.overall_verdict());
        }
    }

    /// A failure gets the name that best fits its side.
    fn put_verdict(&mut self, id: PointId, failure: Option<End>, verdict: impl Fn(Decoder) -> Option<OwnVerdict>) {
        let codes = self.codes_of(id);
        let Some(end) = failure else {
            self.registers.put_first(id, codes, |decoder| verdict(decoder) == Some(OwnVerdict::Pass));
            return;
        };
        let words =
            if end == End::Min { ["lo", "under", "fail", "alarm", ""] } else { ["hi", "upper", "fail", "alarm", ""] };
        for word in words {
            let is_put = self.registers.put_first(id, codes.clone(), |decoder| {
                let is_named_so = decoder.value(id).is_some_and(|value| value.to_string().starts_with(word));
                is_named_so && matches!(verdict(decoder), Some(OwnVerdict::Fail(_)))
            });
            if is_put {
                return;
            }
        }
    }
}
