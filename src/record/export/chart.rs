//! Lays out a step's resistance curve on a log scale, for the report to draw.

use serde::Serialize;

use crate::quantity::{Measurement, Quantity, Unit};
use crate::record::StepResult;

/// The size of the plot, without its labels. The template's `viewBox` leaves room around it.
const WIDTH: f64 = 260.0;
const HEIGHT: f64 = 85.0;

#[derive(Serialize)]
pub struct Chart {
    width: f64,
    height: f64,
    points: String,
    last: (f64, f64),
    times: Vec<Mark>,
    decades: Vec<Mark>,
    /// The heights of 2 to 9 in each decade, where there is room.
    rules: Vec<f64>,
    limits: Vec<Mark>,
}

#[derive(Serialize)]
struct Mark {
    at: f64,
    label: String,
}

fn tenths(position: f64) -> f64 {
    (position * 10.0).round() / 10.0
}

/// `None` if the step has fewer than two points that a log scale can show.
pub fn chart(step: &StepResult) -> Option<Chart> {
    let curve: Vec<_> = step.curve.iter().copied().filter(|(time, ohms)| *time >= 0.0 && *ohms > 0.0).collect();
    let &(last_time, last_ohms) = curve.last().filter(|_| curve.len() > 1)?;
    let limits = step.readings.iter().filter(|reading| reading.measurement == Measurement::Resistance);
    let limits = limits.flat_map(|reading| [("≥", reading.limits.min), ("≤", reading.limits.max)]);
    let limits: Vec<_> =
        limits.filter_map(|(sign, limit)| Some((sign, limit.filter(|it| it.to_f64() > 0.0)?))).collect();

    let logs = curve.iter().map(|(_, ohms)| *ohms).chain(limits.iter().map(|(_, it)| it.to_f64())).map(f64::log10);
    // The margin keeps a line off the frame.
    let low = (logs.clone().fold(f64::INFINITY, f64::min) - 0.02).floor();
    let high = (logs.fold(f64::NEG_INFINITY, f64::max) + 0.02).ceil();
    let end = curve.iter().map(|(time, _)| *time).fold(1.0, f64::max);
    let x = |time: f64| tenths(time / end * WIDTH);
    let y = |ohms: f64| tenths((high - ohms.log10()) / (high - low) * HEIGHT);

    let round = [0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0];
    let pace = round.into_iter().find(|pace| end / pace <= 6.0).unwrap_or((end / 3600.0).ceil() * 600.0);
    let times = (0..=(end / pace) as u32).map(|count| f64::from(count) * pace);
    let decades = (low as i32..=high as i32).map(|power| 10_f64.powi(power));
    let rules =
        decades.clone().filter(|_| high - low <= 4.0).flat_map(|ohms| (2..10).map(move |n| ohms * f64::from(n)));
    let decade = |ohms| Some(Mark { at: y(ohms), label: Quantity::approximate(ohms, Unit::Ohm)?.to_string() });
    Some(Chart {
        width: WIDTH,
        height: HEIGHT,
        points: curve.iter().map(|&(time, ohms)| format!("{},{} ", x(time), y(ohms))).collect(),
        last: (x(last_time), y(last_ohms)),
        times: times.map(|time| Mark { at: x(time), label: format!("{time} s") }).collect(),
        decades: decades.step_by(((high - low) / 7.0).ceil() as usize).filter_map(decade).collect(),
        rules: rules.map(y).filter(|at| *at > 0.0).collect(),
        limits: limits.iter().map(|(sign, it)| Mark { at: y(it.to_f64()), label: format!("{sign} {it}") }).collect(),
    })
}
