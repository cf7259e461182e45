//! What was read of each step's result registers while it ran, and what that proves.
//!
//! A register may be a live meter, which reads 0 once the test has ended. Then only a sample shows that voltage was
//! applied. But a register may also hold the last unit's result until the end, so a sample counts only once the
//! register has been seen to change.

use std::sync::Arc;
use std::time::Duration;

use super::full_output::FullOutputWatch;
use super::sample::Sample;
use crate::clock::{Moment, millis};
use crate::plan::{AtFullOutput, Cycle, Step};
use crate::profile::{Decoder, Image, OwnVerdict, PointId, Profile, Tester};
use crate::quantity::{Measurement, Unit};

/// A sample is at full voltage from this share of the highest, and has fallen under that one.
const FULL_SHARE: f64 = 0.9;
const FALLEN_SHARE: f64 = 0.5;
/// How long after its ramp or delay a step is surely at full voltage, given how well its beginning is known.
const SURELY_FULL_AFTER: Duration = millis(150);

pub struct Samples {
    /// One for each step.
    meters: Vec<Meter>,
    watches: Vec<FullOutputWatch>,
    at_full_output: Vec<AtFullOutput>,
    /// The registers as they were last sampled in the first half of a step.
    midway: Arc<Image>,
}

/// One step's measured output. Here "voltage" stands for its current, where that is what it drives.
#[derive(Default)]
struct Meter {
    /// What the register held before, until it has been seen to change.
    old_level: Option<f64>,
    is_live: bool,
    highest_level: f64,
    /// The registers at the last sample that tells of the test itself: one from before the step could have ended,
    /// whatever it read, or a later one at full voltage.
    telling: Option<Arc<Image>>,
    /// When the first sample since the last at full voltage was taken in which the voltage had fallen.
    fell_by: Option<Moment>,
    /// How far into its step the last sample was taken.
    sampled_at: Option<Duration>,
}

impl Samples {
    /// `before` holds the registers as they were before the start, as far as they are known.
    pub fn new(profile: &Profile, cycle: &Cycle, before: &Arc<Image>) -> Self {
        let mut meters = Vec::new();
        for step in &cycle.steps {
            meters.push(Meter { old_level: level_in(before, profile, step), ..Meter::default() });
        }
        let watches = cycle.steps.iter().map(|step| FullOutputWatch::new(profile, step, before)).collect();
        let at_full_output = cycle.steps.iter().map(|step| AtFullOutput::of(step.slot)).collect();
        Self { meters, watches, at_full_output, midway: before.clone() }
    }

    /// Whether a step that has run for `elapsed` is at full voltage, and has not surely been sampled there yet.
    /// One that we time is sampled throughout.
    pub fn is_wanted(&self, profile: &Profile, cycle: &Cycle, index: usize, elapsed: Duration) -> bool {
        let step = &cycle.steps[index];
        let has_sample = self.meters[index].sampled_at.is_some_and(|at| at >= step.lead + SURELY_FULL_AFTER);
        let has_own_limit = step.limits.keys().any(|&measurement| step.alone_limits(profile, measurement));
        let needs_one = has_own_limit || meter_point(profile, step).is_some();
        elapsed >= step.lead && needs_one && (!has_sample || step.is_timed_by_us)
    }

    /// Takes the registers of the step at `index`, as they were just read.
    pub fn add(&mut self, profile: &Profile, tester: &Tester, cycle: &Cycle, index: usize, sample: Sample) {
        let step = &cycle.steps[index];
        if step.duration.is_none_or(|duration| sample.elapsed < duration / 2) {
            self.midway = sample.image.clone();
        }
        let steps_before: Duration = cycle.steps[..index].iter().filter_map(|before| before.duration).sum();
        let in_step_at_most = sample.cycle_at_most.saturating_sub(steps_before).max(sample.elapsed);
        let may_be_over = step.duration.is_some_and(|due| in_step_at_most >= tester.least_time(due, step.lead));
        self.watches[index].add(profile, tester, step, &sample, may_be_over, &mut self.at_full_output[index]);
        if let Some(level) = level_in(&sample.image, profile, step) {
            self.meters[index].add(level, sample, may_be_over);
        } else if meter_point(profile, step).is_none() {
            self.meters[index].sampled_at = Some(sample.elapsed);
        }
    }

    pub fn at_full_output(&self) -> &[AtFullOutput] {
        &self.at_full_output
    }

    pub fn midway(&self) -> &Image {
        &self.midway
    }

    /// When the output of a cycle of one step was seen to have gone off, if it was seen on at full voltage before.
    pub fn output_fell_by(&self, tester: &Tester, cycle: &Cycle) -> Option<Moment> {
        let [meter] = self.meters.as_slice() else { return None };
        let set = cycle.steps[0].output?;
        let was_applied = set.unit() == Unit::Volt && meter.highest_level >= set.to_f64() * tester.min_output;
        if was_applied && !cycle.links_on { meter.fell_by } else { None }
    }

    /// The result, with the sampled voltage in place of one that has fallen since. A current that has gone to 0 with it
    /// is put back too, unless it is the step's main reading: that is always the instrument's own last word.
    pub fn with_meters_as_sampled(&self, profile: &Profile, cycle: &Cycle, result: &Image) -> Image {
        let mut restored = result.clone();
        let decoder = Decoder::new(profile, result);
        for (step, meter) in cycle.steps.iter().zip(&self.meters) {
            let Some(sample) = &meter.telling else { continue };
            // If the instrument has failed the step, a voltage that collapsed is part of that failure.
            let has_failed = matches!(decoder.step_verdict(step.slot), Some(OwnVerdict::Fail(_)));
            let fallen_under = level_in(sample, profile, step).unwrap_or(0.0) * FALLEN_SHARE;
            if has_failed || level_in(result, profile, step).is_some_and(|level| level >= fallen_under) {
                continue;
            }
            for (place, (measurement, id)) in step.measured_points(profile).into_iter().enumerate() {
                let is_main = place == 0;
                let is_zero = decoder.number(id).is_some_and(|number| number.base().is_zero());
                let is_a_meter = meter_point(profile, step) == Some(id)
                    || (measurement == Measurement::Current && is_zero && !is_main);
                if is_a_meter && is_qualified_alike(profile, id, sample, result) {
                    restored.copy_from(sample, profile.point(id).span);
                }
            }
        }
        restored
    }
}

impl Meter {
    fn add(&mut self, level: f64, sample: Sample, may_be_over: bool) {
        self.sampled_at = Some(sample.elapsed);
        self.is_live |= *self.old_level.get_or_insert(level) != level;
        if !self.is_live {
            return;
        }
        self.highest_level = self.highest_level.max(level);
        let is_full = level > 0.0 && level >= self.highest_level * FULL_SHARE;
        if is_full {
            self.fell_by = None;
        } else if level < self.highest_level * FALLEN_SHARE {
            self.fell_by.get_or_insert(sample.taken);
        }
        if is_full || !may_be_over {
            self.telling = Some(sample.image);
        }
    }
}

/// A sample's number must not take on the result's word that it is true. Nor can the sample's word be put back, since
/// that may speak for the main reading too.
fn is_qualified_alike(profile: &Profile, id: PointId, sample: &Image, result: &Image) -> bool {
    let qualifier = profile.point(id).qualifier.map(|qualifier| profile.point(qualifier));
    qualifier.is_none_or(|qualifier| qualifier.code(sample) == qualifier.code(result))
}

/// The meter of a step's output: its voltage, or else the current that it drives, as in a ground bond.
fn meter_point(profile: &Profile, step: &Step) -> Option<PointId> {
    let measured = step.measured_points(profile);
    let voltage = measured.iter().find(|(measurement, _)| *measurement == Measurement::Voltage);
    let drives_current = step.output.is_some_and(|output| output.unit() == Unit::Ampere);
    let current =
        measured.iter().skip(1).find(|(measurement, _)| drives_current && *measurement == Measurement::Current);
    voltage.or(current).map(|&(_, id)| id)
}

/// What that meter reads, in volts or amperes.
fn level_in(image: &Image, profile: &Profile, step: &Step) -> Option<f64> {
    Some(Decoder::new(profile, image).number(meter_point(profile, step)?)?.to_f64())
}
