//! Lays out a step's resistance curve on a log scale, for the report to draw.

use serde::Serialize;

use crate::quantity::{Measurement, Quantity, Unit};
use crate::record::StepResult;

/// The size of the plot, without its labels. The template's `viewBox` leaves room around it.
const WIDTH: f64 = 260.0;
const HEIGHT: f64 = 85.0;

/// In decades. It keeps a line off the plot's border.
const MARGIN: f64 = 0.02;
const MOST_LABELLED_DECADES: f64 = 7.0;
/// With more decades than this there is no room for lines within them.
const MOST_RULED_DECADES: f64 = 4.0;

/// Seconds between the labels of the time axis. The shortest is taken that gives no more than `MOST_INTERVALS`.
const ROUND_INTERVALS: [f64; 11] = [0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0];
const MOST_INTERVALS: f64 = 6.0;

/// Positions are in the template's units, from the top left corner.
#[derive(Serialize)]
pub struct Plot {
    width: f64,
    height: f64,
    /// As SVG's `polyline` takes them.
    points: String,
    last: (f64, f64),
    times: Vec<Tick>,
    decades: Vec<Tick>,
    /// The heights of 2 to 9 in each decade, where there is room.
    rules: Vec<f64>,
    limits: Vec<Tick>,
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

struct LimitLine {
    ohms: f64,
    label: String,
}

/// `None` if the step has fewer than two points that a log scale can show.
pub fn plot(step: &StepResult) -> Option<Plot> {
    let curve: Vec<_> = step.curve.iter().copied().filter(|(time, ohms)| *time >= 0.0 && *ohms > 0.0).collect();
    let [_, .., (last_time, last_ohms)] = curve[..] else { return None };
    let limits = limit_lines(step);
    let axes = Axes::around(&curve, &limits);
    Some(Plot {
        width: WIDTH,
        height: HEIGHT,
        points: curve.iter().map(|&(time, ohms)| format!("{},{} ", axes.x(time), axes.y(ohms))).collect(),
        last: (axes.x(last_time), axes.y(last_ohms)),
        times: axes.time_ticks(),
        decades: axes.decade_ticks(),
        rules: axes.rules(),
        limits: limits.into_iter().map(|limit| Tick { at: axes.y(limit.ohms), label: limit.label }).collect(),
    })
}

/// The step's limits of resistance that a log scale can show.
fn limit_lines(step: &StepResult) -> Vec<LimitLine> {
    let mut lines = Vec::new();
    for reading in step.readings.iter().filter(|reading| reading.measurement == Measurement::Resistance) {
        for (sign, limit) in [("≥", reading.limits.min), ("≤", reading.limits.max)] {
            if let Some(limit) = limit
                && limit.to_f64() > 0.0
            {
                lines.push(LimitLine { ohms: limit.to_f64(), label: format!("{sign} {limit}") });
            }
        }
    }
    lines
}

struct Axes {
    seconds: f64,
    /// The powers of ten at the bottom and at the top. Both are whole numbers.
    low: f64,
    high: f64,
}

impl Axes {
    fn around(curve: &[(f64, f64)], limits: &[LimitLine]) -> Self {
        let mut lowest = f64::INFINITY;
        let mut highest = f64::NEG_INFINITY;
        for ohms in curve.iter().map(|(_, ohms)| *ohms).chain(limits.iter().map(|limit| limit.ohms)) {
            lowest = lowest.min(ohms.log10());
            highest = highest.max(ohms.log10());
        }
        let seconds = curve.iter().map(|(time, _)| *time).fold(1.0, f64::max);
        Self { seconds, low: (lowest - MARGIN).floor(), high: (highest + MARGIN).ceil() }
    }

    fn decade_count(&self) -> f64 {
        self.high - self.low
    }

    fn x(&self, time: f64) -> f64 {
        to_tenths(time / self.seconds * WIDTH)
    }

    fn y(&self, ohms: f64) -> f64 {
        to_tenths((self.high - ohms.log10()) / self.decade_count() * HEIGHT)
    }

    /// The resistance at each power of ten, from the bottom to the top.
    fn decades(&self) -> impl Iterator<Item = f64> {
        (self.low as i32..=self.high as i32).map(|power| 10_f64.powi(power))
    }

    fn time_interval(&self) -> f64 {
        for interval in ROUND_INTERVALS {
            if self.seconds / interval <= MOST_INTERVALS {
                return interval;
            }
        }
        // Ten minutes for each hour that was begun.
        (self.seconds / 3600.0).ceil() * 600.0
    }

    fn time_ticks(&self) -> Vec<Tick> {
        let interval = self.time_interval();
        let mut ticks = Vec::new();
        for count in 0..=(self.seconds / interval) as u32 {
            let time = f64::from(count) * interval;
            ticks.push(Tick { at: self.x(time), label: format!("{time} s") });
        }
        ticks
    }

    fn decade_ticks(&self) -> Vec<Tick> {
        let stride = (self.decade_count() / MOST_LABELLED_DECADES).ceil() as usize;
        let mut ticks = Vec::new();
        for ohms in self.decades().step_by(stride) {
            if let Some(resistance) = Quantity::approximate(ohms, Unit::Ohm) {
                ticks.push(Tick { at: self.y(ohms), label: resistance.to_string() });
            }
        }
        ticks
    }

    fn rules(&self) -> Vec<f64> {
        let mut heights = Vec::new();
        if self.decade_count() > MOST_RULED_DECADES {
            return heights;
        }
        for ohms in self.decades() {
            for multiple in 2..10 {
                heights.push(self.y(ohms * f64::from(multiple)));
            }
        }
        // Those of the top decade are above the plot.
        heights.retain(|height| *height > 0.0);
        heights
    }
}

fn to_tenths(position: f64) -> f64 {
    (position * 10.0).round() / 10.0
}
