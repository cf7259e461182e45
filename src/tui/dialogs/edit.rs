//! Changing an instrument's settings: one point, or one step of a program.

use super::{Content, Response, WRITE};
use crate::id::InstrumentId;
use crate::profile::{Access, Constant, Decoder, Image, Layout, Parameter, PointId, Profile, encode};
use crate::quantity::Value;
use crate::station::Device;
use crate::tui::form::{Alternative, Change, Field, Form};
use crate::tui::intent::{Errand, Intent};
use crate::tui::keys::Press;
use crate::tui::world::World;

/// The name of a step's first field, which chooses its test. No point can have this name.
const TEST: &str = "=test";
/// That field's value for a step that is left empty.
const NO_TEST: &str = "";

#[derive(Clone)]
pub struct EditDialog {
    instrument: InstrumentId,
    /// The step of a program that it edits. With none, it edits one point.
    slot: Option<u16>,
    /// Each field but [`TEST`] has the name of its point.
    form: Form,
}

impl EditDialog {
    /// An error says that the point is read-only.
    pub fn point(instrument: InstrumentId, id: PointId, world: &World) -> Result<Self, String> {
        let device = world.device(instrument);
        let point = device.profile().point(id);
        if point.access == Access::ReadOnly {
            return Err(tr!("profile.read_only", name = point.label()));
        }
        let value = stored_text(device, id).unwrap_or_default();
        let field = Field::point(&point.name, point.label(), device.profile(), id, &device.image, &value);
        Ok(Self { instrument, slot: None, form: Form::new(vec![field]) })
    }

    pub fn step(instrument: InstrumentId, slot: u16, world: &World) -> Self {
        let device = world.device(instrument);
        let test = Decoder::new(device.profile(), &device.image).selected_test(slot).map_or(NO_TEST, |test| &test.name);
        Self { instrument, slot: Some(slot), form: Form::new(step_fields(device, slot, test)) }
    }

    pub(super) fn form(&self) -> &Form {
        &self.form
    }

    pub(super) fn insert(&mut self, text: &str) {
        self.form.insert(text);
    }

    pub(super) fn press(&mut self, press: Press, world: &World) -> Response {
        let device = world.device(self.instrument);
        if WRITE.has(press.code()) {
            return self.write(device);
        }
        let change = self.form.press(press.key);
        let is_on_test = self.form.focused().is_some_and(|field| field.name() == TEST);
        if change == Change::Choice
            && is_on_test
            && let Some(slot) = self.slot
        {
            self.form = Form::new(step_fields(device, slot, self.form.get(TEST)));
        }
        Response::StayOpen
    }

    /// Every value is checked here, so that a mistake can be mended without typing the rest again.
    fn write(&mut self, device: &Device) -> Response {
        let values = self.values(device);
        if let Err(why) = check(device, &values) {
            self.form.set_error(why);
            return Response::StayOpen;
        }
        Response::CloseWith(Intent::Send(Errand::Write { instrument: self.instrument, values }))
    }

    /// The points to write, by name: those that choose a step's test, and then the fields.
    fn values(&self, device: &Device) -> Vec<(String, String)> {
        let mut values = Vec::new();
        if let Some(slot) = self.slot {
            for constant in selection(device, self.form.get(TEST)) {
                values.push((device.profile().point(constant.point(slot)).name.clone(), constant.text.clone()));
            }
        }
        for field in self.form.fields() {
            if field.name() != TEST {
                values.push((field.name().to_owned(), field.value().to_owned()));
            }
        }
        values
    }

    pub(super) fn content(&self, columns: u16, world: &World) -> Content {
        let title = tr!("dialog.edit", model = world.device(self.instrument).instrument.title());
        Content::calm(title, self.form.lines(columns))
    }
}

/// Tries the values, in order, on a copy of the instrument's registers.
fn check(device: &Device, values: &[(String, String)]) -> Result<(), String> {
    let profile = device.profile();
    let mut image = (*device.image).clone();
    for (name, text) in values {
        let id = profile.find(name).map_err(|why| why.to_string())?;
        let label = profile.point(id).label();
        match encode::setting(profile, id, text, &mut image) {
            Ok(_) => {}
            Err(_) if text.is_empty() => return Err(tr!("dialog.needs_value", name = label)),
            Err(why) => return Err(format!("{label}: {why}")),
        }
    }
    Ok(())
}

/// The settings that make a step run the test with this name, or with [`NO_TEST`], that leave it empty.
fn selection<'a>(device: &'a Device, test_name: &str) -> &'a [Constant] {
    let Some(tester) = device.tester() else { return &[] };
    if let Some(test) = tester.tests.iter().find(|test| test.name == test_name) {
        return &test.select;
    }
    match &tester.layout {
        Layout::Program { empty, .. } => empty,
        _ => &[],
    }
}

/// The choice of test, and then the parameters of the test with this name.
fn step_fields(device: &Device, slot: u16, test_name: &str) -> Vec<Field> {
    let Some(tester) = device.tester() else { return Vec::new() };
    let mut tests: Vec<Alternative> =
        tester.tests.iter().map(|test| Alternative::new(&test.name, &test.label)).collect();
    tests.push(Alternative::new(NO_TEST, tr!("pane.empty")));
    let mut fields = vec![Field::choice(TEST, tr!("pane.test"), tests, test_name)];
    let Some(test) = tester.tests.iter().find(|test| test.name == test_name) else { return fields };

    // A parameter's unit and range depend on the test, so they are looked up in registers that select this one.
    let profile = device.profile();
    let mut image = Image::default();
    for constant in &test.select {
        let _ = encode::setting(profile, constant.point(slot), &constant.text, &mut image);
    }
    // Another test's numbers are in other units, so they are never carried over.
    let is_stored_test = Decoder::new(profile, &device.image).holds(&test.select, slot);
    for parameter in &test.parameters {
        let id = parameter.point.at(slot);
        let stored = if is_stored_test { stored_text(device, id) } else { None };
        let value = stored.or_else(|| default_text(profile, parameter, id, &image)).unwrap_or_default();
        let point = profile.point(id);
        fields.push(Field::point(&point.name, point.label(), profile, id, &image, &value));
    }
    fields
}

/// What the instrument has in a point, as it would be typed.
fn stored_text(device: &Device, id: PointId) -> Option<String> {
    match Decoder::new(device.profile(), &device.image).value(id)? {
        Value::NoReading => None,
        value => Some(device.profile().point(id).show(&value)),
    }
}

/// A parameter's default, as the instrument would show it once it was written.
fn default_text(profile: &Profile, parameter: &Parameter, id: PointId, image: &Image) -> Option<String> {
    let setting = encode::setting(profile, id, parameter.default.as_ref()?, &mut image.clone()).ok()?;
    Some(profile.point(id).show(&setting.value))
}
