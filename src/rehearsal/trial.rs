//! One unit in one test: what it reads, and whether the instrument fails it. Amounts are in base units.

use std::time::Duration;

use super::limits::Window;
use super::registers::Registers;
use super::usual::{self, DAMP_OHMS, POWER_FACTOR, TEST_VOLTS};
use crate::plan::Step;
use crate::profile::{PointId, Test};
use crate::quantity::{End, Measurement, Quantity, Unit};

/// Where no limit is known, a bad unit is this many times worse than a good one.
const WORSE: f64 = 100.0;
/// The share by which one unit differs from the next, and by which a resistor or an output seems to.
const UNIT_SPREAD: f64 = 0.05;
const METER_SPREAD: f64 = 0.002;
/// A meter settles on its reading within about this time.
const SETTLING: Duration = Duration::from_millis(300);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Load {
    Good,
    Bad,
    Ohms(f64),
}

/// What is known of a test as it starts.
pub struct Setup<'a> {
    pub test: &'a Test,
    /// The step as the instrument holds it.
    pub stored: &'a Step,
    /// The steps of the plan that it may be.
    pub planned: &'a [Step],
    pub load: Load,
    pub are_leads_open: bool,
    /// The share of its setting that the output reaches.
    pub strength: f64,
    /// From -1 to 1: how this unit differs from the usual one.
    pub character: f64,
}

#[derive(Debug, Clone)]
pub struct Reading {
    pub measurement: Measurement,
    pub point: PointId,
    pub unit: Unit,
    /// What it settles on.
    pub amount: f64,
    /// It is too much to measure, however much its register could hold.
    pub is_over_range: bool,
    /// The share by which it is off at first.
    unsettled: f64,
}

impl Reading {
    pub fn after(&self, elapsed: Duration) -> f64 {
        self.amount * (1.0 - self.unsettled * (-elapsed.div_duration_f64(SETTLING)).exp())
    }
}

pub struct Trial {
    pub readings: Vec<Reading>,
    /// The side on which the instrument itself fails the unit, if it does.
    pub failure: Option<End>,
}

impl Trial {
    pub fn new(setup: &Setup, registers: &Registers) -> Self {
        let mut readings = Vec::new();
        for (measurement, points) in &setup.test.measures {
            readings.push(setup.reading(*measurement, points.at(setup.stored.slot), registers));
        }
        let spoiled = if setup.load == Load::Bad { setup.spoil(&mut readings, registers) } else { None };
        setup.make_agree(&mut readings, spoiled);
        for reading in &mut readings {
            reading.amount = registers.would_judge(reading.point, reading.amount, reading.unit);
        }
        Self { failure: setup.own_failure(&readings), readings }
    }
}

impl Setup<'_> {
    fn window(&self, measurement: Measurement) -> Window {
        Window::of(std::iter::once(self.stored).chain(self.planned), measurement)
    }

    fn output(&self) -> Option<Quantity> {
        self.stored.output.or(self.planned.iter().find_map(|step| step.output))
    }

    /// What is truly applied, if the output is in this unit.
    fn applied(&self, unit: Unit) -> Option<f64> {
        let output = self.output()?;
        (output.unit() == unit).then(|| output.to_f64() * self.strength)
    }

    fn reading(&self, measurement: Measurement, point: PointId, registers: &Registers) -> Reading {
        let unit = measurement.unit();
        let window = self.window(measurement);
        let known = self.applied(unit).or(self.of_resistor(measurement));
        let usual = usual::reading(registers, self.test, self.stored.slot, measurement);
        let amount = known.unwrap_or(window.well_inside(usual));
        let play = window.play(amount, if known.is_some() { METER_SPREAD } else { UNIT_SPREAD });
        Reading {
            measurement,
            point,
            unit,
            amount: amount * (1.0 + play * self.character),
            is_over_range: self.are_leads_open && unit == Unit::Ohm,
            unsettled: play / 2.0,
        }
    }

    /// `None` unless the load is a resistor, which decides this measurement.
    fn of_resistor(&self, measurement: Measurement) -> Option<f64> {
        let Load::Ohms(ohms) = self.load else { return None };
        let volts = match self.applied(Unit::Ampere) {
            Some(amperes) => amperes * ohms,
            None => self.applied(Unit::Volt).unwrap_or(TEST_VOLTS),
        };
        match measurement.unit() {
            Unit::Ohm => Some(ohms),
            Unit::Volt => Some(volts),
            Unit::Ampere => Some(volts / ohms),
            Unit::Watt => Some(volts * volts / ohms),
            _ if matches!(measurement, Measurement::Dar | Measurement::Pi | Measurement::PowerFactor) => Some(1.0),
            _ => None,
        }
    }

    /// Puts one reading outside its limits: the first that can be, on its unsafe side if that has a limit. What the
    /// tester applies is the last to be chosen. Returns the one that it chose.
    fn spoil(&self, readings: &mut [Reading], registers: &Registers) -> Option<Measurement> {
        let mut in_order: Vec<&mut Reading> = readings.iter_mut().collect();
        in_order.sort_by_key(|reading| self.applied(reading.unit).is_some());
        for reading in &mut in_order {
            let window = self.window(reading.measurement);
            for end in unsafe_side_first(reading) {
                if let Some(beyond) = window.well_beyond(end)
                    && let beyond = beyond * (1.0 + UNIT_SPREAD * self.character)
                    && let Some(shown) = registers.would_read(reading.point, beyond, reading.unit)
                    && window.broken_by(shown).is_some()
                {
                    reading.amount = beyond;
                    return Some(reading.measurement);
                }
            }
        }
        let reading = in_order.first_mut()?;
        reading.amount = match unsafe_side_first(reading)[0] {
            End::Min if reading.unit == Unit::Ohm => (reading.amount / WORSE).min(DAMP_OHMS),
            End::Min => reading.amount / WORSE,
            End::Max => reading.amount * WORSE,
        };
        Some(reading.measurement)
    }

    /// A reading that no limit holds follows from the others, unless it is the `spoiled` one.
    fn make_agree(&self, readings: &mut [Reading], spoiled: Option<Measurement>) {
        for index in 0..readings.len() {
            let measurement = readings[index].measurement;
            if !self.window(measurement).is_limited()
                && spoiled != Some(measurement)
                && let Some(amount) = self.derived(measurement, readings)
            {
                readings[index].amount = amount;
            }
        }
    }

    fn derived(&self, measurement: Measurement, readings: &[Reading]) -> Option<f64> {
        let volts = self.applied(Unit::Volt).or(amount_of(Measurement::Voltage, readings));
        let ohms = amount_of(Measurement::Resistance, readings);
        let usual_factor = if matches!(self.load, Load::Ohms(_)) { 1.0 } else { POWER_FACTOR };
        let power_factor = amount_of(Measurement::PowerFactor, readings).unwrap_or(usual_factor);
        let amount = if measurement == Measurement::Voltage {
            self.applied(Unit::Ampere)? * ohms?
        } else if measurement == Measurement::Power {
            volts? * amount_of(Measurement::Current, readings)? * power_factor
        } else if measurement != Measurement::Current {
            return None;
        } else if let Some(ohms) = ohms {
            volts? / ohms
        } else {
            amount_of(Measurement::Power, readings)? / volts? / power_factor
        };
        amount.is_finite().then_some(amount)
    }

    /// An instrument that is given no limits is taken to have some of its own, which a bad unit breaks.
    fn own_failure(&self, readings: &[Reading]) -> Option<End> {
        for reading in readings {
            if let Some(end) = Window::of([self.stored], reading.measurement).broken_by(reading.amount) {
                return Some(end);
            }
        }
        let is_given_limits = self.test.parameters.iter().any(|parameter| parameter.limit.is_some());
        if self.load != Load::Bad || is_given_limits {
            return None;
        }
        let broken = readings.iter().find_map(|reading| self.window(reading.measurement).broken_by(reading.amount));
        broken.or(readings.first().map(|reading| unsafe_side_first(reading)[0]))
    }
}

fn amount_of(measurement: Measurement, readings: &[Reading]) -> Option<f64> {
    Some(readings.iter().find(|reading| reading.measurement == measurement)?.amount)
}

/// Insulation, its ratios and a power factor are bad when they are low. All else is bad when it is high.
fn unsafe_side_first(reading: &Reading) -> [End; 2] {
    const MOST_BOND_OHMS: f64 = 100.0;
    let is_bad_when_low = match reading.measurement {
        Measurement::Resistance => reading.amount > MOST_BOND_OHMS,
        Measurement::Dar | Measurement::Pi | Measurement::PowerFactor => true,
        _ => false,
    };
    if is_bad_when_low { [End::Min, End::Max] } else { [End::Max, End::Min] }
}
