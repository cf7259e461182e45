//! The readings that are no test's results, such as all those of a meter or a relay. Each wavers about a usual value.

use std::collections::BTreeSet;

use super::registers::Registers;
use crate::profile::{Access, PointId, Profile, Span};
use crate::quantity::Unit;
use crate::sim::Mount;

/// The share by which a reading wavers.
const WAVER: f64 = 0.005;

struct Gauge {
    point: PointId,
    unit: Unit,
    usual: f64,
}

pub struct Meter {
    gauges: Vec<Gauge>,
}

impl Meter {
    pub fn new(profile: &Profile, registers: &Registers) -> Self {
        let spoken_for = points_of_tests(profile);
        let mut gauges = Vec::new();
        for id in profile.ordered() {
            let point = profile.point(id);
            let unit = registers.decode().unit(id);
            let is_a_reading = point.access == Access::ReadOnly && point.choices().is_empty();
            // A tester whose output is off shows no voltage.
            let is_idle = profile.tester.is_some() && matches!(unit, Unit::Volt | Unit::Ampere | Unit::Watt);
            if is_a_reading
                && !is_idle
                && !spoken_for.contains(&id)
                && let Some(usual) = usual_value(registers, id, unit)
            {
                gauges.push(Gauge { point: id, unit, usual });
            }
        }
        Self { gauges }
    }

    /// Takes a new reading for each point that is about to be read.
    pub fn refresh(&self, read: Span, registers: &mut Registers, mount: &mut Mount) {
        for gauge in &self.gauges {
            if read.overlaps(registers.profile.point(gauge.point).span) {
                let factor = 1.0 + WAVER * (2.0 * mount.rng().f64() - 1.0);
                registers.put_reading(gauge.point, gauge.usual * factor, gauge.unit);
            }
        }
    }
}

/// The results, and the settings that travel in a start.
fn points_of_tests(profile: &Profile) -> BTreeSet<PointId> {
    let mut points = BTreeSet::new();
    let Some(tester) = &profile.tester else { return points };
    points.extend(tester.status_points());
    for slot in 1..=tester.slots() {
        points.extend(tester.repeats.iter().map(|repeat| repeat.result.at(slot)));
        points.extend(tester.expect.iter().map(|mark| mark.point(slot)));
        for test in &tester.tests {
            points.extend(test.measures.iter().map(|(_, points)| points.at(slot)));
            points.extend(test.parameters.iter().map(|parameter| parameter.point.at(slot)));
        }
    }
    points
}

/// `None` for a plain number or a time, which is more likely a code or a count than a reading.
fn usual_value(registers: &Registers, id: PointId, unit: Unit) -> Option<f64> {
    let usual = match unit {
        Unit::None | Unit::Second => return None,
        Unit::Volt => 230.0,
        Unit::Ampere => 4.2,
        Unit::Ohm => 2e6,
        Unit::Watt | Unit::VoltAmpere => 920.0,
        Unit::Hertz => 50.0,
        Unit::Farad => 2e-9,
        _ => 25.0,
    };
    let held = registers.would_read(id, usual, unit)?;
    // A register that cannot reach the usual value shows half of its range, and not its end.
    Some(if held < usual / 2.0 { held / 2.0 } else { held })
}
