//! The start dialog's form: the settings for a test of channels, and the override of an overdue calibration.

use crate::id::InstrumentId;
use crate::profile::{Image, Parameter, Profile};
use crate::quantity::Measurement;
use crate::station::Calibration;
use crate::tui::form::{Alternative, Field};
use crate::tui::world::World;

/// The name of the field that overrides a calibration, and its values. The other fields have a plan file's keys.
pub const OVERRIDE: &str = "override";
pub const OVERRIDDEN: &str = "yes";
pub const REFUSED: &str = "no";
const TEST: &str = "test";

/// A field that is there only while the calibration of one of these instruments is overdue.
pub fn override_field(instruments: &[InstrumentId], value: &str, world: &World) -> Option<Field> {
    if !instruments.iter().any(|&id| is_overdue(id, world)) {
        return None;
    }
    let alternatives =
        vec![Alternative::new(REFUSED, tr!("dialog.refuse")), Alternative::new(OVERRIDDEN, tr!("dialog.override"))];
    Some(Field::choice(OVERRIDE, tr!("dialog.overdue"), alternatives, value))
}

fn is_overdue(instrument: InstrumentId, world: &World) -> bool {
    Calibration::of(&world.instruments()[instrument], world.today()).is_some_and(|due| due.is_overdue)
}

/// A test's parameters, the choice of test, and the limits that such a test is usually held to.
/// `values` are what the fields of those names begin with, and say which test it is.
pub fn channel_fields(instrument: InstrumentId, values: &[(String, String)], world: &World) -> Vec<Field> {
    let profile = world.device(instrument).profile();
    let Some(tester) = &profile.tester else { return Vec::new() };
    let chosen = tester.tests.iter().find(|test| Some(test.name.as_str()) == value_of(TEST, values));
    let Some(test) = chosen.or(tester.tests.first()) else { return Vec::new() };

    let mut fields: Vec<Field> = test.parameters.iter().map(|known| parameter_field(profile, known, values)).collect();
    let tests = tester.tests.iter().map(|test| Alternative::new(&test.name, &test.label)).collect();
    fields.push(Field::choice(TEST, tr!("pane.test"), tests, &test.name));
    for &(measurement, _) in &test.measures {
        let Some(limit) = limit_field(measurement, values) else { continue };
        // Where the instrument has a limit of its own, that is among the parameters already.
        if fields.iter().all(|field| field.name() != limit.name()) {
            fields.push(limit);
        }
    }
    fields.extend(override_field(&[instrument], value_of(OVERRIDE, values).unwrap_or(REFUSED), world));
    fields
}

fn value_of<'a>(name: &str, values: &'a [(String, String)]) -> Option<&'a str> {
    let (_, value) = values.iter().find(|(known, _)| known == name)?;
    Some(value)
}

fn parameter_field(profile: &Profile, parameter: &Parameter, values: &[(String, String)]) -> Field {
    let id = parameter.point.at(1);
    let name = &parameter.name;
    let default = parameter.default.as_deref().or(profile.point(id).default()).unwrap_or_default();
    let label = match Measurement::known(name) {
        Some(measurement) => measurement.to_string(),
        None => name.clone(),
    };
    Field::point(name, label, profile, id, &Image::default(), value_of(name, values).unwrap_or(default))
}

/// A current has an upper limit, and a resistance or a ratio a lower one. The voltage is set, and has none.
fn limit_field(measurement: Measurement, values: &[(String, String)]) -> Option<Field> {
    let example = match measurement {
        Measurement::Voltage => return None,
        Measurement::Current => "10 µA".to_owned(),
        Measurement::Resistance => "100 MΩ".to_owned(),
        _ => format!("1.25 {}", measurement.unit().symbol()).trim_end().to_owned(),
    };
    let is_upper = measurement == Measurement::Current;
    let name = format!("{}_{}", if is_upper { "max" } else { "min" }, measurement.name());
    let label =
        if is_upper { tr!("dialog.at_most", name = measurement) } else { tr!("dialog.at_least", name = measurement) };
    let field = Field::text(&name, label, value_of(&name, values).unwrap_or_default());
    Some(field.hint(tr!("dialog.optional", example = example)))
}
