//! Figures about many runs, and the arithmetic behind them. `store` gathers their readings.

use std::collections::BTreeMap;

use super::Stamp;
use crate::id::Channel;
use crate::plan::Verdict;
use crate::quantity::{Limits, Measurement, Quantity};
use crate::text::Text;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Statistics {
    /// These figures are of simulated runs only. Otherwise they are of real runs only.
    pub simulated: bool,
    pub runs: usize,
    pub verdicts: BTreeMap<Verdict, usize>,
    /// Units whose first judged run of a plan is among the runs, and those of them that failed no such run.
    pub units: usize,
    pub passed_first_time: usize,
    /// The step that failed most often comes first. Steps that never failed are left out.
    pub failures: Vec<StepFailures>,
    /// By plan, step and measurement.
    pub distributions: Vec<Distribution>,
}

impl Statistics {
    /// From 0 to 1.
    pub fn first_pass_yield(&self) -> Option<f64> {
        if self.units == 0 {
            return None;
        }
        Some(self.passed_first_time as f64 / self.units as f64)
    }
}

/// A step of a plan, over all its channels.
#[derive(Debug, Clone, PartialEq)]
pub struct StepKey {
    pub plan: String,
    pub number: usize,
    pub device: String,
    pub test: String,
    pub label: Text,
}

#[derive(Debug, Clone, PartialEq)]
pub struct StepFailures {
    pub step: StepKey,
    pub tested: usize,
    pub failed: usize,
}

/// One measurement of one step under one pair of limits. Figures are in its base SI unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Distribution {
    pub step: StepKey,
    pub measurement: Measurement,
    pub limits: Limits,
    /// Readings that were numbers: at least one.
    pub count: usize,
    /// Readings that were over range, and so are in no other figure.
    pub over_range: usize,
    /// The same for readings that were only bounds.
    pub bounds: usize,
    pub mean: f64,
    /// The sample standard deviation, given two readings.
    pub deviation: Option<f64>,
    /// Given a limit and some spread.
    pub ppk: Option<f64>,
    pub histogram: Histogram,
}

/// Bins of equal width from `low` to `high`, a span that holds every reading and both limits.
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: [usize; Self::BINS],
}

impl Histogram {
    pub const BINS: usize = 20;

    fn new(values: &[f64], limits: Limits) -> Self {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let limits = [limits.min, limits.max].into_iter().flatten().map(Quantity::to_f64);
        for value in values.iter().copied().chain(limits) {
            low = low.min(value);
            high = high.max(value);
        }
        if low == high {
            // Bins need some width.
            let margin = if low == 0.0 { 1.0 } else { low.abs() / 10.0 };
            low -= margin;
            high += margin;
        }
        let mut histogram = Self { low, high, counts: [0; Self::BINS] };
        for &value in values {
            histogram.counts[histogram.bin(value)] += 1;
        }
        histogram
    }

    /// Where a reading or a limit falls.
    pub fn bin(&self, value: f64) -> usize {
        let share = (value - self.low) / (self.high - self.low);
        let bin = (share * Self::BINS as f64) as usize;
        bin.min(Self::BINS - 1)
    }
}

/// A reading, as far as the figures need it.
pub(super) enum Counted {
    Number(f64),
    OverRange,
    Bound,
}

/// The readings from which a [`Distribution`] is worked out.
pub(super) struct Sample {
    pub step: StepKey,
    pub measurement: Measurement,
    pub limits: Limits,
    values: Vec<f64>,
    over_range: usize,
    bounds: usize,
}

impl Sample {
    pub fn new(step: StepKey, measurement: Measurement, limits: Limits) -> Self {
        Self { step, measurement, limits, values: Vec::new(), over_range: 0, bounds: 0 }
    }

    pub fn add(&mut self, reading: Counted) {
        match reading {
            Counted::Number(value) => self.values.push(value),
            Counted::OverRange => self.over_range += 1,
            Counted::Bound => self.bounds += 1,
        }
    }

    /// `None` if no reading was a number.
    pub fn distribution(self) -> Option<Distribution> {
        let mean = mean(&self.values)?;
        let deviation = deviation(&self.values, mean);
        Some(Distribution {
            step: self.step,
            measurement: self.measurement,
            limits: self.limits,
            count: self.values.len(),
            over_range: self.over_range,
            bounds: self.bounds,
            mean,
            deviation,
            ppk: deviation.and_then(|deviation| ppk(mean, deviation, self.limits)),
            histogram: Histogram::new(&self.values, self.limits),
        })
    }
}

/// It sums the differences from the first value. So the mean of equal values is exactly that value, with no spread.
fn mean(values: &[f64]) -> Option<f64> {
    let first = *values.first()?;
    let differences: f64 = values.iter().map(|value| value - first).sum();
    Some(first + differences / values.len() as f64)
}

fn deviation(values: &[f64], mean: f64) -> Option<f64> {
    if values.len() < 2 {
        return None;
    }
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Some((squares / (values.len() - 1) as f64).sqrt())
}

/// The distance from the mean to the nearer limit, in units of three standard deviations.
fn ppk(mean: f64, deviation: f64, limits: Limits) -> Option<f64> {
    let above_min = limits.min.map(|min| mean - min.to_f64());
    let below_max = limits.max.map(|max| max.to_f64() - mean);
    let margin = [above_min, below_max].into_iter().flatten().reduce(f64::min)?;
    if deviation > 0.0 { Some(margin / (3.0 * deviation)) } else { None }
}

/// A resistance that a unit once measured.
#[derive(Debug, Clone, PartialEq)]
pub struct TrendPoint {
    pub started: Stamp,
    pub step: StepKey,
    pub channel: Option<Channel>,
    pub resistance: Quantity,
}
