//! What one step's meters read while it should have been at full output. The judge decides what that is worth.

use std::time::Duration;

use super::sample::Sample;
use crate::plan::{AtFullOutput, Reading, Step};
use crate::profile::{Image, Profile, Tester};
use crate::quantity::{Measurement, Quantity, Value};

pub struct FullOutputWatch {
    /// What the registers held before the start, or else at the first sample, until each has been seen to change.
    unchanged: Vec<Reading>,
    first_voltage: Option<Quantity>,
    has_voltage_moved: bool,
    has_settled: bool,
    lowest_voltage: Option<Quantity>,
}

impl FullOutputWatch {
    pub fn new(profile: &Profile, step: &Step, before: &Image) -> Self {
        Self {
            unchanged: step.readings(profile, before),
            first_voltage: None,
            has_voltage_moved: false,
            has_settled: false,
            lowest_voltage: None,
        }
    }

    /// Adds a sample to what has been `seen`. One from when the step `may_be_over` could be of its fall.
    pub fn add(
        &mut self,
        profile: &Profile,
        tester: &Tester,
        step: &Step,
        sample: &Sample,
        may_be_over: bool,
        seen: &mut AtFullOutput,
    ) {
        for reading in step.readings(profile, &sample.image) {
            let is_live = self.is_live(&reading);
            let Some(at_full_for) = sample.elapsed.checked_sub(step.lead) else { continue };
            if reading.measurement == Measurement::Voltage {
                let Some(voltage) = reading.value.number() else { continue };
                self.note_settling(tester, step, voltage, is_live, at_full_for);
                if self.has_settled && (tester.until_stopped || !may_be_over) {
                    self.note_voltage(voltage);
                }
                // A register that only stands at 0, or at the last unit's voltage, may be written at the end alone.
                let is_a_meter = self.has_voltage_moved || (is_live && !voltage.base().is_zero());
                if tester.until_stopped || (tester.shows_steps() && is_a_meter) {
                    seen.lowest_voltage = self.lowest_voltage;
                }
            } else if is_live && step.alone_limits(profile, reading.measurement) {
                let has_fallen = seen.reading(reading.measurement).is_some_and(|kept| reading.has_fallen_from(kept));
                // A start may clear a register that gets its reading only at the end.
                let is_blank = reading.is_zero() || reading.value == Value::NoReading;
                if !is_blank && (!may_be_over || (tester.shows_steps() && !has_fallen)) {
                    seen.readings.retain(|kept| kept.measurement != reading.measurement);
                    seen.readings.push(reading);
                }
            }
        }
    }

    fn is_live(&mut self, reading: &Reading) -> bool {
        let Some(place) = self.unchanged.iter().position(|old| old.measurement == reading.measurement) else {
            return true;
        };
        if self.unchanged[place].raw.is_empty() {
            self.unchanged[place] = reading.clone();
        }
        let has_changed = self.unchanged[place].raw != reading.raw;
        if has_changed {
            self.unchanged.remove(place);
        }
        has_changed
    }

    /// The voltage has settled once it has been high enough, or has had as long as a reading may lag.
    fn note_settling(&mut self, tester: &Tester, step: &Step, voltage: Quantity, is_live: bool, after: Duration) {
        self.has_voltage_moved |= *self.first_voltage.get_or_insert(voltage) != voltage;
        let half_its_time = step.duration.unwrap_or(Duration::MAX).saturating_sub(step.lead) / 2;
        let is_high_enough = step.least_volts(tester).is_some_and(|least| voltage.to_f64() >= least);
        self.has_settled |= (is_live && is_high_enough) || after >= tester.results_within.min(half_its_time);
    }

    fn note_voltage(&mut self, voltage: Quantity) {
        if self.lowest_voltage.is_none_or(|lowest| voltage < lowest) {
            self.lowest_voltage = Some(voltage);
        }
    }
}
