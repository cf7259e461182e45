//! What a generated instrument holds when it is switched on: values that its profile allows, and a test worth running.

use super::NAME;
use super::registers::Registers;
use super::results::Results;
use super::usual;
use crate::profile::{Layout, Parameter, Phase, PointId, Profile, Test, Tester, encode, held};
use crate::quantity::{End, Unit, Value};

const VOLTS: f64 = 500.0;
const AMPERES: f64 = 10.0;
pub const SECONDS: f64 = 2.0;
/// A limit starts this many times above or below what a good unit reads.
const MARGIN: f64 = 4.0;

pub fn set_up(profile: &Profile, registers: &mut Registers) {
    let (dependent, free): (Vec<_>, Vec<_>) = profile.ordered().partition(|&id| profile.point(id).selector.is_some());
    for id in free.into_iter().chain(dependent) {
        give_first_value(id, registers);
    }
    let Some(tester) = &profile.tester else { return };
    for slot in (1..=tester.slots()).rev() {
        // The first test comes last, so it is the one that is selected, and has the settings that tests share.
        for test in tester.tests.iter().rev() {
            store_test(tester, test, slot, registers);
        }
        if let Layout::Program { empty, .. } = &tester.layout
            && slot > 1
        {
            registers.put_constants(empty, slot);
        }
    }
    registers.put_constants(&tester.set, 1);
    if let Some(repeat) = &tester.auto_repeat {
        registers.put_code(repeat.point, 0);
    }
    show_no_test_yet(tester, registers);
}

fn show_no_test_yet(tester: &Tester, registers: &mut Registers) {
    let mut results = Results::new(tester, registers);
    for slot in 1..=tester.slots() {
        results.clear(slot);
    }
    for channel in 1..=tester.channels() {
        results.show_phase(channel, Phase::Ready);
    }
}

/// Its default; or else 0, or the nearest to that which it may hold.
fn give_first_value(id: PointId, registers: &mut Registers) {
    let profile = registers.profile.clone();
    let point = profile.point(id);
    if let Some(default) = point.default()
        && encode::setting(&profile, id, default, &mut registers.image).is_ok()
    {
        return;
    }
    if registers.put_value(id, &Value::Text(NAME.into())) || registers.decode().holds_allowed_value(id) {
        return;
    }
    if !registers.put_first(id, held::listed_codes(point), |decoder| decoder.holds_allowed_value(id)) {
        registers.put_reading(id, 0.0, registers.decode().unit(id));
    }
}

fn store_test(tester: &Tester, test: &Test, slot: u16, registers: &mut Registers) {
    registers.put_constants(&test.select, slot);
    // The mode that a result repeats may give it its unit, which the limits are chosen by.
    let settings = registers.image.clone();
    Results::new(tester, registers).begin(test, slot, &settings);
    registers.put_constants(test.link.as_ref().map(|link| &link.off), slot);
    for parameter in &test.parameters {
        store_parameter(test, parameter, slot, registers);
        registers.put_constants(parameter.enabled_by.as_ref().map(|enabler| &enabler.off), slot);
    }
}

fn store_parameter(test: &Test, parameter: &Parameter, slot: u16, registers: &mut Registers) {
    let id = parameter.point.at(slot);
    if let Some(default) = &parameter.default
        && encode::setting(&registers.profile, id, default, &mut registers.image).is_ok()
    {
        return;
    }
    let unit = registers.decode().unit(id);
    let amount = match (&parameter.limit, unit) {
        (Some(key), _) => {
            let usual = usual::reading(registers, test, slot, key.measurement);
            if key.end == End::Max { usual * MARGIN } else { usual / MARGIN }
        }
        (None, Unit::Volt) => VOLTS,
        (None, Unit::Ampere) => AMPERES,
        (None, Unit::Second) => SECONDS,
        _ => return give_first_value(id, registers),
    };
    registers.put_reading(id, amount, unit);
}
