//! The room that limits leave for a reading, in its base unit, and readings that are well inside or outside it.

use crate::plan::Step;
use crate::quantity::{End, Measurement, Quantity};

/// A good reading keeps this share of a limit away from it, where there is room.
const CLEARANCE: f64 = 0.15;
/// A bad reading is this share of a limit beyond it.
const EXCESS: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub struct Window {
    min: f64,
    max: f64,
}

impl Window {
    /// What all of these steps allow. A step that would leave no room is passed over.
    pub fn of<'a>(steps: impl IntoIterator<Item = &'a Step>, measurement: Measurement) -> Self {
        let mut window = Self { min: f64::NEG_INFINITY, max: f64::INFINITY };
        for limits in steps.into_iter().filter_map(|step| step.limits.get(&measurement)) {
            let min = limits.min.map_or(window.min, Quantity::to_f64).max(window.min);
            let max = limits.max.map_or(window.max, Quantity::to_f64).min(window.max);
            if min <= max {
                window = Self { min, max };
            }
        }
        window
    }

    pub fn is_limited(self) -> bool {
        self.min.is_finite() || self.max.is_finite()
    }

    /// The limit that a reading breaks.
    pub fn broken_by(self, reading: f64) -> Option<End> {
        if reading < self.min {
            Some(End::Min)
        } else if reading > self.max {
            Some(End::Max)
        } else {
            None
        }
    }

    /// The nearest to `reading` that is clear of both limits.
    pub fn well_inside(self, reading: f64) -> f64 {
        let most_clearance = (self.max - self.min) / 4.0;
        let mut reading = reading;
        if self.min.is_finite() {
            reading = reading.max(self.min + most_clearance.min(self.min.abs() * CLEARANCE));
        }
        if self.max.is_finite() {
            reading = reading.min(self.max - most_clearance.min(self.max.abs() * CLEARANCE));
        }
        reading
    }

    /// `None` if there is no limit at that end.
    pub fn well_beyond(self, end: End) -> Option<f64> {
        let reading = match end {
            End::Min => self.min - excess_over(self.min),
            End::Max => self.max + excess_over(self.max),
        };
        reading.is_finite().then_some(reading)
    }

    /// By what share a `reading` that is inside may vary, up to `share`, and stay inside.
    pub fn play(self, reading: f64, share: f64) -> f64 {
        let room = (reading - self.min).min(self.max - reading);
        if room < 0.0 || reading == 0.0 { share } else { share.min(room / reading.abs() / 2.0) }
    }
}

/// No share of a limit of 0, such as 0 °C, would break it.
fn excess_over(limit: f64) -> f64 {
    if limit == 0.0 { 1.0 } else { limit.abs() * EXCESS }
}
