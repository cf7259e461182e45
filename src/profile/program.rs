//! Editing a stored program. All the tests that a step can run share its registers, so a new test gives them new
//! meanings: the 1500 V of the old test must not become 1500 A of the new.

use super::decode::Decoder;
use super::error::UnusedPoint;
use super::image::Image;
use super::point::{PointId, Setting};
use super::tester::{Layout, Parameter, Test, Tester};
use super::{Profile, encode};
use crate::quantity::Value;

/// What must be written beside `given`, so that each step holds its own test's settings and nothing else.
pub fn entailed(profile: &Profile, given: &[Setting], held: &Image) -> Result<Vec<Setting>, UnusedPoint> {
    let Some(tester) = &profile.tester else { return Ok(Vec::new()) };
    let Layout::Program { steps, .. } = tester.layout else { return Ok(Vec::new()) };
    let wanted = encode::with_settings(profile, held, given);
    let mut edit = Edit { profile, given, held, wanted, entailed: Vec::new() };
    for slot in 1..=steps {
        edit.complete_step(tester, slot)?;
    }
    Ok(edit.entailed)
}

struct Edit<'a> {
    profile: &'a Profile,
    given: &'a [Setting],
    held: &'a Image,
    /// `held`, with `given` and `entailed` laid over it.
    wanted: Image,
    entailed: Vec<Setting>,
}

impl Edit<'_> {
    fn complete_step(&mut self, tester: &Tester, slot: u16) -> Result<(), UnusedPoint> {
        let old_test = Decoder::new(self.profile, self.held).selected_test(slot);
        let new_test = tester.tests.iter().find(|test| self.decode_wanted().holds(&test.select, slot));
        let test_changes = old_test.map(|test| &test.name) != new_test.map(|test| &test.name);
        for any_parameter in tester.tests.iter().flat_map(|test| &test.parameters) {
            let id = any_parameter.point.at(slot);
            let new_use = new_test.and_then(|test| test.parameter_at(id, slot));
            if let Some(given) = self.given.iter().find(|setting| setting.point == id) {
                if new_use.is_none() && given.code != 0 {
                    return Err(UnusedPoint { point: self.profile.point(id).name.clone() });
                }
            } else if test_changes && !self.keeps_its_meaning(id, old_test, new_use) {
                self.add(self.fresh_setting(id, new_use));
            }
        }
        Ok(())
    }

    /// Whether both tests have the parameter, and its register reads as the same value, which the new test allows.
    fn keeps_its_meaning(&self, id: PointId, old_test: Option<&Test>, new_use: Option<&Parameter>) -> bool {
        let Some(old_test) = old_test else { return false };
        let Some(new_use) = new_use else { return false };
        let Some(new_value) = self.decode_wanted().value(id) else { return false };
        let old_value = Decoder::new(self.profile, self.held).value(id);
        old_test.parameter(&new_use.name).is_some()
            && old_value.as_ref() == Some(&new_value)
            && self.decode_wanted().objection(id, &new_value).is_none()
    }

    /// The parameter's default, or else its least value. A point that the new test does not use is 0.
    fn fresh_setting(&self, id: PointId, new_use: Option<&Parameter>) -> Setting {
        let mut image = self.wanted.clone();
        if let Some(parameter) = new_use
            && let Some(text) = self.first_value(id, parameter)
            && let Ok(setting) = encode::setting(self.profile, id, &text, &mut image)
        {
            return setting;
        }
        self.profile.point(id).put(&mut image, 0);
        let value = Decoder::new(self.profile, &image).value(id).unwrap_or(Value::NoReading);
        Setting { point: id, code: 0, value }
    }

    fn first_value(&self, id: PointId, parameter: &Parameter) -> Option<String> {
        if let Some(default) = &parameter.default {
            return Some(default.clone());
        }
        let least = self.decode_wanted().range(id).min?;
        Some(least.to_string())
    }

    fn add(&mut self, setting: Setting) {
        let point = self.profile.point(setting.point);
        if point.code(&self.wanted) != Some(setting.code) {
            point.put(&mut self.wanted, setting.code);
            self.entailed.push(setting);
        }
    }

    fn decode_wanted(&self) -> Decoder<'_> {
        Decoder::new(self.profile, &self.wanted)
    }
}
