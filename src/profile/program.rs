//! Editing a stored program. A step's registers are shared between its tests, so a new test gives them new meanings.

use super::{Image, Layout, Parameter, PointId, Profile, Setting};
use crate::text::Text;

impl Profile {
    /// What must be written beside `given` so that each step holds its test's settings and nothing else.
    pub fn entailed(&self, given: &[Setting], held: &Image) -> Result<Vec<Setting>, Text> {
        let Some(tester) = self.tester.as_ref().filter(|tester| matches!(tester.layout, Layout::Program { .. })) else {
            return Ok(Vec::new());
        };
        let (mut wanted, mut more) = (held.clone(), Vec::new());
        given.iter().for_each(|setting| self.point(setting.point).put(&mut wanted, setting.code));
        for slot in 1..=tester.slots() {
            let (old, new) = (self.selected_test(slot, held), self.selected_test(slot, &wanted));
            let has_changed = old.map(|test| &test.name) != new.map(|test| &test.name);
            for id in tester.tests.iter().flat_map(|test| &test.parameters).map(|known| known.point.at(slot)) {
                let used = new.and_then(|test| test.parameters.iter().find(|known| known.point.at(slot) == id));
                let setting = match (given.iter().find(|setting| setting.point == id), used) {
                    (Some(setting), None) if setting.code != 0 => {
                        return Err(Text::each(|| {
                            format!("{} {}", self.point(id).name, tr!("profile.not_in_this_mode"))
                        }));
                    }
                    (Some(_), _) => continue,
                    (None, _) if !has_changed => continue,
                    (None, Some(used))
                        if old.is_some_and(|old| old.parameters.iter().any(|known| known.name == used.name))
                            && self.keeps_its_meaning(id, held, &wanted) =>
                    {
                        continue;
                    }
                    (None, used) => self.afresh(id, used, &wanted),
                };
                if self.point(id).code(&wanted) != Some(setting.code) {
                    self.point(id).put(&mut wanted, setting.code);
                    more.push(setting);
                }
            }
        }
        Ok(more)
    }

    fn keeps_its_meaning(&self, id: PointId, held: &Image, wanted: &Image) -> bool {
        self.value(id, wanted).is_some_and(|value| {
            self.value(id, held).as_ref() == Some(&value) && self.objection(id, &value, wanted).is_none()
        })
    }

    /// The parameter's default, or else the least value: 1500 V must not turn into 1500 A. An unused point is 0.
    fn afresh(&self, id: PointId, used: Option<&Parameter>, wanted: &Image) -> Setting {
        let least = || self.range(id, wanted).0.map(|least| least.to_string());
        let text = used.and_then(|used| used.default.clone().or_else(least));
        text.and_then(|text| self.set(id, &text, &mut wanted.clone()).ok()).unwrap_or_else(|| {
            let mut zeroed = wanted.clone();
            self.point(id).put(&mut zeroed, 0);
            Setting { point: id, code: 0, value: self.value(id, &zeroed).unwrap_or(crate::quantity::Value::NoReading) }
        })
    }
}
