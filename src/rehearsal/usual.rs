//! What a usual unit reads in each kind of test, in base units.

use super::registers::Registers;
use crate::profile::{PointId, Test};
use crate::quantity::{Measurement, Unit};

const INSULATION_OHMS: f64 = 2e9;
const BOND_OHMS: f64 = 0.04;
const LEAKAGE_AMPERES: f64 = 0.4e-3;
const LOAD_AMPERES: f64 = 1.0;
const MAINS_VOLTS: f64 = 230.0;
/// What a tester is taken to apply, if nothing says.
pub const TEST_VOLTS: f64 = 500.0;
pub const POWER_FACTOR: f64 = 0.9;
/// For a measurement that a profile has named.
const ANY_OTHER: f64 = 25.0;
const RATIO: f64 = 2.2;
/// A damp unit's insulation, where no limit is known.
pub const DAMP_OHMS: f64 = 2e4;

/// What a good unit reads where no limit says otherwise. What the test measures, and in what units, tells its kind.
pub fn reading(registers: &Registers, test: &Test, slot: u16, measurement: Measurement) -> f64 {
    let Some((_, points)) = test.measures.iter().find(|(known, _)| *known == measurement) else { return 1.0 };
    let point = points.at(slot);
    let draws_power = test.measures.iter().any(|(known, _)| *known == Measurement::Power);
    let usual = match measurement {
        Measurement::Resistance if is_a_bond_test(registers, test, point) => BOND_OHMS,
        Measurement::Resistance => INSULATION_OHMS,
        Measurement::Current if draws_power => LOAD_AMPERES,
        Measurement::Current if can_show(registers, point, LEAKAGE_AMPERES, Unit::Ampere) => LEAKAGE_AMPERES,
        Measurement::Current => LOAD_AMPERES,
        Measurement::Voltage if draws_power => MAINS_VOLTS,
        Measurement::Voltage => TEST_VOLTS,
        Measurement::Power => MAINS_VOLTS * LOAD_AMPERES * POWER_FACTOR,
        Measurement::PowerFactor => POWER_FACTOR,
        Measurement::Dar | Measurement::Pi => RATIO,
        Measurement::Other(..) => ANY_OTHER,
    };
    // Where the register ends below that, the reading keeps clear of its end.
    match registers.would_read(point, 2.0 * usual, measurement.unit()) {
        Some(most) if most > 0.0 && most < usual => most / 2.0,
        _ => usual,
    }
}

/// It applies a current, or its resistance has no room for insulation.
fn is_a_bond_test(registers: &Registers, test: &Test, resistance: PointId) -> bool {
    let applies_current = test.parameter("current").is_some() && test.parameter("voltage").is_none();
    let shows_insulation = can_show(registers, resistance, DAMP_OHMS, Unit::Ohm);
    applies_current || (!shows_insulation && can_show(registers, resistance, BOND_OHMS, Unit::Ohm))
}

fn can_show(registers: &Registers, point: PointId, amount: f64, unit: Unit) -> bool {
    registers.would_read(point, amount, unit).is_some_and(|shown| (shown - amount).abs() < amount / 2.0)
}
