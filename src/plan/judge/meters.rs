//! Judging a step whose registers are live meters, and so tell more of the unit at full output than after the end.

use super::Evidence;
use crate::plan::Step;
use crate::plan::verdict::Reading;
use crate::profile::{OwnVerdict, Profile, Tester};
use crate::quantity::{LimitKey, Measurement, Quantity, Unit};

/// A reading has fallen under this share of an earlier one.
const FALLEN_SHARE: f64 = 0.5;

/// What a step's meters read while it should have been at full output.
#[derive(Debug, Clone)]
pub struct AtFullOutput {
    slot: u16,
    /// The last of each reading that has a limit which only the plan holds.
    pub readings: Vec<Reading>,
    /// Since it had settled. Only on a tester that shows its steps, or that we time.
    pub lowest_voltage: Option<Quantity>,
}

impl AtFullOutput {
    pub fn of(slot: u16) -> Self {
        Self { slot, readings: Vec::new(), lowest_voltage: None }
    }

    pub fn reading(&self, measurement: Measurement) -> Option<&Reading> {
        self.readings.iter().find(|reading| reading.measurement == measurement)
    }
}

impl Reading {
    pub fn is_zero(&self) -> bool {
        self.value.number().is_some_and(|number| number.base().is_zero())
    }

    /// Whether it looks as if it went down with the output. A resistance does not, unless it is cleared.
    pub fn has_fallen_from(&self, earlier: &Self) -> bool {
        if self.is_zero() || self.measurement == Measurement::Resistance {
            return self.is_zero();
        }
        let Some(now) = self.value.number() else { return false };
        earlier.value.number().is_none_or(|earlier| now.to_f64().abs() < earlier.to_f64().abs() * FALLEN_SHARE)
    }
}

impl Step {
    /// Whether it has a limit on this reading that the instrument is neither given nor found to hold.
    pub fn alone_limits(&self, profile: &Profile, measurement: Measurement) -> bool {
        let Some(test) = self.definition(profile) else { return false };
        let limits = self.limits.get(&measurement).copied().unwrap_or_default();
        let keys = [limits.min.and(Some(LimitKey::min(measurement))), limits.max.and(Some(LimitKey::max(measurement)))];
        keys.into_iter().flatten().any(|key| test.parameters.iter().all(|parameter| parameter.limit != Some(key)))
    }

    /// The least voltage that counts as applied. `None` if there is no such level.
    pub fn least_volts(&self, tester: &Tester) -> Option<f64> {
        if let Some(min) = self.limits.get(&Measurement::Voltage).and_then(|limits| limits.min) {
            return Some(min.to_f64());
        }
        let set = self.output?;
        if set.unit() == Unit::Volt && tester.min_output > 0.0 { Some(set.to_f64() * tester.min_output) } else { None }
    }
}

impl Evidence<'_> {
    /// The step's readings after its end, with one from full output in place of any that cannot speak for the test.
    pub(super) fn readings_to_judge(&self, step: &Step, own: Option<&OwnVerdict>) -> Vec<Reading> {
        let mut readings = step.readings(self.profile, self.result);
        // A test that we time is read at full output anyway, and a failure has readings of its own.
        if self.tester.until_stopped || !matches!(own, None | Some(OwnVerdict::Pass)) {
            return readings;
        }
        for (place, last) in readings.iter_mut().enumerate() {
            let Some(sample) = self.full_output_of(step).and_then(|seen| seen.reading(last.measurement)) else {
                continue;
            };
            let is_worse = sample.verdict() > last.verdict();
            let counts = if self.tester.shows_steps() {
                is_worse || last.has_fallen_from(sample)
            } else {
                // Here the sample may be from well before the end, when the unit had not settled.
                is_worse && (last.is_zero() || (place == 0 && last.has_fallen_from(sample)))
            };
            if counts {
                *last = sample.clone();
            }
        }
        readings
    }

    pub(super) fn full_output_of(&self, step: &Step) -> Option<&AtFullOutput> {
        self.at_full_output.iter().find(|seen| seen.slot == step.slot)
    }
}
