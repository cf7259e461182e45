//! Choosing what a test applies to the load: the least that gives a good reading, and never more than the load can take.

use super::load::Load;
use super::request::Request;
use super::subject::{Side, Subject, output_key};
use crate::profile::{Dial, Profile};
use crate::quantity::{Measurement, Quantity, Unit};

/// A reading is good from this many counts of its register and of its limit's, and usable from half as many.
const GOOD_COUNTS: f64 = 20.0;
/// Under this, the leads' own leakage and a meter's offset begin to show.
const GOOD_AMPERES: f64 = 100e-6;
/// A source that is built for hundreds of volts is not trusted under this.
const LEAST_VOLTS: f64 = 50.0;
const LEAST_AMPERES: f64 = 1.0;
/// What instruments of each class can supply, where a profile does not say.
const MOST_INSULATION_AMPERES: f64 = 1e-3;
const MOST_LEAKAGE_AMPERES: f64 = 5e-3;
const MOST_SUPPLY_AMPERES: f64 = 5.0;
const MOST_BOND_OHMS: f64 = 0.5;

/// The resistors that are suggested, in order of preference within each rating.
const USUAL_RESISTANCES: [&str; 11] =
    ["2 MΩ", "10 MΩ", "100 MΩ", "470 kΩ", "100 kΩ", "10 kΩ", "1 kΩ", "100 Ω", "10 Ω", "100 mΩ", "10 mΩ"];
const USUAL_RATINGS: [&str; 6] = ["0.25 W", "1 W", "5 W", "25 W", "100 W", "500 W"];

/// What a test would apply to the load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Output {
    Known(Quantity),
    /// The profile has no parameter for it.
    ItsOwn,
}

impl Output {
    pub fn quantity(self) -> Option<Quantity> {
        match self {
            Self::Known(output) => Some(output),
            Self::ItsOwn => None,
        }
    }
}

/// `None` if the load does not suit the test at this place in the profile.
pub fn choose(profile: &Profile, test: usize, request: &Request) -> Option<Output> {
    let candidates = candidates(&Subject::new(profile, test, None, request));
    candidates.into_iter().find(|output| suits(&Subject::new(profile, test, output.quantity(), request)))
}

/// The smallest of the usual resistors that suits a test, and what would be applied to it.
pub fn suggest(profile: &Profile, test: usize, request: &Request) -> Option<(Load, Output)> {
    for rating in USUAL_RATINGS {
        for resistance in USUAL_RESISTANCES {
            let resistance = Quantity::parse(resistance, Unit::Ohm).ok()?;
            let load = Load { resistance, rating: Quantity::parse(rating, Unit::Watt).ok()? };
            if let Some(output) = choose(profile, test, &Request { load, ..request.clone() }) {
                return Some((load, output));
            }
        }
    }
    None
}

/// The unit of the parameter that says what a test applies.
pub fn unit_of(subject: &Subject) -> Option<Unit> {
    [Unit::Volt, Unit::Ampere].into_iter().find(|&unit| subject.takes(output_key(unit)))
}

/// In order of preference.
fn candidates(subject: &Subject) -> Vec<Output> {
    let Some(unit) = unit_of(subject) else { return vec![Output::ItsOwn] };
    let key = output_key(unit);
    let Some(dial) = subject.free(key).and_then(|parameter| subject.dial(parameter, unit)) else {
        return Vec::from_iter(as_stated(subject, unit).map(Output::Known));
    };
    let wanted = if unit == Unit::Volt { good_volts(subject) } else { LEAST_AMPERES };
    let mut candidates = Vec::from_iter(dial.at_least(wanted));
    // If a good reading takes too much, a usable one will do.
    candidates.extend(dial.at_most(wanted.min(subject.load.most(unit))));
    let least = if unit == Unit::Volt { LEAST_VOLTS } else { LEAST_AMPERES };
    let least = least.min(dial.stated_max().map_or(least, Quantity::to_f64));
    candidates.retain(|output| output.to_f64() >= least);
    candidates.into_iter().map(Output::Known).collect()
}

/// An output that is not ours to choose: what the user says that it is, or else the profile.
fn as_stated(subject: &Subject, unit: Unit) -> Option<Quantity> {
    let key = output_key(unit);
    if let Some(given) = subject.given(key) {
        return Quantity::parse(given, unit).ok();
    }
    subject.test.stated.iter().find(|parameter| parameter.name == key)?.default
}

/// A resistance reads as well at any voltage, but a current must be large enough.
fn good_volts(subject: &Subject) -> f64 {
    let volts = Quantity::approximate(LEAST_VOLTS, Unit::Volt);
    let readings = subject.with_output(volts).readings();
    if readings.iter().any(|(expected, _)| expected.is_a_resistance()) {
        return LEAST_VOLTS;
    }
    let mut amperes = GOOD_AMPERES;
    for (current, _) in readings.iter().filter(|(expected, _)| expected.measurement.unit() == Unit::Ampere) {
        for dial in dials_of(subject, current.measurement) {
            amperes = amperes.max(dial.resolution() * GOOD_COUNTS);
        }
    }
    LEAST_VOLTS.max(amperes * subject.load.ohms())
}

/// The register of a reading, and then those of its limits.
fn dials_of<'a>(subject: &'a Subject, measurement: Measurement) -> Vec<Dial<'a>> {
    let mut points = Vec::new();
    for (measured, slots) in &subject.test.measures {
        if *measured == measurement {
            points.push(slots.at(subject.slot));
        }
    }
    for parameter in &subject.test.parameters {
        if parameter.limit.is_some_and(|key| key.measurement == measurement) {
            points.push(parameter.point.at(subject.slot));
        }
    }
    points.into_iter().filter_map(|id| subject.dial_of_point(id, measurement.unit())).collect()
}

fn suits(subject: &Subject) -> bool {
    let Some((main, id)) = subject.main() else { return false };
    let is_within_rating = subject.output.is_none_or(|output| output.to_f64() <= subject.load.most(output.unit()));
    let is_readable = subject.dial_of_point(id, main.measurement.unit()).is_some_and(|dial| {
        let is_in_range = dial.stated_max().is_none_or(|max| main.amount <= max.to_f64());
        // The scale of an instrument that is set on its panel may be the very thing to be found.
        subject.tester.on_panel || (is_in_range && main.amount >= dial.resolution() * GOOD_COUNTS / 2.0)
    });
    let limits = subject.main_limits();
    let has_room_for_limits =
        [Side::Passing, Side::Failing].iter().all(|&side| subject.with_limits(&limits, side).is_some());
    is_within_rating && is_readable && has_room_for_limits && can_be_supplied(subject, main.measurement)
}

/// Whether the instrument's source can be expected to drive the load.
fn can_be_supplied(subject: &Subject, main: Measurement) -> bool {
    let Some(output) = subject.output else { return true };
    let dials = dials_of(subject, main);
    let has_stated_range = dials.iter().any(|dial| dial.stated_max().is_some());
    if output.unit() == Unit::Ampere {
        // Whoever has set the current on a panel knows what it is for, which may be a winding and no bond.
        return has_stated_range || subject.tester.on_panel || subject.load.ohms() <= MOST_BOND_OHMS;
    }
    let amperes = output.to_f64() / subject.load.ohms();
    if main.unit() == Unit::Ohm {
        amperes <= MOST_INSULATION_AMPERES
    } else if has_stated_range {
        true
    } else if dials.iter().all(Dial::counts_whole_units) {
        amperes <= MOST_SUPPLY_AMPERES
    } else {
        amperes <= MOST_LEAKAGE_AMPERES
    }
}
