//! Steps as an instrument has them stored.

use std::time::Duration;

use super::error::StoredError;
use super::{Basis, Cycle, Step};
use crate::id::{Channel, InstrumentId};
use crate::profile::{
    Decoder, Enabler, GroupLink, Image, Layout, OnFail, Parameter, PointId, Profile, Setting, Test, Tester, encode,
};
use crate::quantity::{End, Limits};

impl Step {
    /// The step that a slot holds, or `None` if it is empty. Its settings have not been checked: see `objection`.
    pub fn stored(profile: &Profile, slot: u16, image: &Image) -> Option<Self> {
        if Decoder::new(profile, image).selected_test(slot)?.needs_a_plan() {
            return None;
        }
        Self::as_far_as_stored(profile, slot, image)
    }

    /// The same, even if it lacks values that only a plan can state.
    pub fn as_far_as_stored(profile: &Profile, slot: u16, image: &Image) -> Option<Self> {
        let decoder = Decoder::new(profile, image);
        let tester = profile.tester.as_ref()?;
        let test = decoder.selected_test(slot)?;
        let in_use: Vec<&Parameter> =
            test.parameters.iter().filter(|parameter| is_in_use(parameter, slot, decoder)).collect();

        let mut points = Vec::from_iter(tester.group());
        points.extend(test.select.iter().map(|constant| constant.point(slot)));
        points.extend(in_use.iter().map(|parameter| parameter.point.at(slot)));
        for enabler in test.parameters.iter().filter_map(|parameter| parameter.enabled_by.as_ref()) {
            points.push(enabler.points.at(slot));
        }
        points.extend(test.link.as_ref().map(|link| link.off.point(slot)));
        let settings = points.into_iter().map(|id| decoder.held(id)).collect::<Option<_>>()?;

        let mut step = Self::new(tester, test, slot, settings, Vec::new(), decoder);
        for parameter in in_use {
            step.add_stored_limit(parameter, decoder);
        }
        step.ends_on_fail = ends_on_fail(tester, test, slot, decoder);
        Some(step)
    }

    /// Takes over the limit that a parameter holds, if it is a limit and is set.
    fn add_stored_limit(&mut self, parameter: &Parameter, decoder: Decoder) {
        let Some(key) = parameter.limit else { return };
        let Some(limit) = decoder.number(parameter.point.at(self.slot)) else { return };
        let zero_is_no_limit = key.end == End::Min || parameter.zero_is_none;
        if limit.base().is_zero() && zero_is_no_limit {
            return;
        }
        self.limits.entry(key.measurement).or_default().set(key.end, limit);
    }

    /// The first of its settings that the profile does not allow, or else limits that no unit could meet.
    pub fn objection(&self, profile: &Profile, image: &Image) -> Option<StoredError> {
        let decoder = Decoder::new(profile, image);
        for setting in &self.settings {
            if let Some(why) = decoder.objection(setting.point, &setting.value) {
                let point = profile.point(setting.point).name.clone();
                return Some(StoredError::BadSetting { point, why: Box::new(why) });
            }
        }
        for (&measurement, limits) in &self.limits {
            if let Limits { min: Some(min), max: Some(max) } = *limits
                && min > max
            {
                return Some(StoredError::MinAboveMax { test: Box::new(self.label.clone()), measurement, min, max });
            }
        }
        None
    }

    /// Whether the instrument goes on into the next group after it.
    pub fn links(&self, profile: &Profile) -> bool {
        let Some(test) = self.definition(profile) else { return false };
        let Some(link) = &test.link else { return false };
        let point = link.off.point(self.slot);
        self.settings.iter().any(|setting| setting.point == point && !GroupLink::means_off(&setting.value))
    }

    /// The profile's description of its test.
    pub fn definition<'a>(&self, profile: &'a Profile) -> Option<&'a Test> {
        profile.tester.as_ref()?.tests.iter().find(|test| test.name == self.test)
    }
}

/// Whether a stored step has a value for a parameter. Only its enabler, or its not being 0, can show that an optional
/// one was set.
fn is_in_use(parameter: &Parameter, slot: u16, decoder: Decoder) -> bool {
    match &parameter.enabled_by {
        Some(enabler) => decoder.value(enabler.points.at(slot)).is_some_and(|value| Enabler::means_on(&value)),
        None if parameter.is_zeroed => decoder.number(parameter.point.at(slot)).is_some_and(|it| !it.base().is_zero()),
        None => !parameter.optional,
    }
}

/// Whether the instrument is set to run nothing more after this test fails. A setting that is not known counts as yes.
fn ends_on_fail(tester: &Tester, test: &Test, slot: u16, decoder: Decoder) -> bool {
    if let Some(link) = &test.link {
        !decoder.value(link.off.point(slot)).is_some_and(|value| GroupLink::means_always(&value))
    } else if let Some(on_fail) = &tester.on_fail {
        !decoder.value(on_fail.point).is_some_and(|value| OnFail::means_go_on(&value))
    } else {
        false
    }
}

impl Cycle {
    /// Every point that says what a start would run.
    pub fn stored_points(tester: &Tester, channel: Channel) -> Vec<PointId> {
        let slots = match tester.layout {
            Layout::Program { steps, .. } => 1..=steps,
            _ => channel.number()..=channel.number(),
        };
        let mut points = Vec::from_iter(tester.group());
        points.extend(tester.on_fail.as_ref().map(|on_fail| on_fail.point));
        points.extend(&tester.options);
        for test in &tester.tests {
            for constant in &test.select {
                points.extend(slots.clone().map(|slot| constant.point(slot)));
            }
            for parameter in &test.parameters {
                points.extend(slots.clone().map(|slot| parameter.point.at(slot)));
                if let Some(enabler) = &parameter.enabled_by {
                    points.extend(slots.clone().map(|slot| enabler.points.at(slot)));
                }
            }
            if let Some(link) = &test.link {
                points.extend(slots.clone().map(|slot| link.off.point(slot)));
            }
        }
        points
    }

    /// What a start would run, leaving out any groups that it links to.
    pub fn stored(
        profile: &Profile,
        device: InstrumentId,
        channel: Channel,
        basis: Basis,
        image: &Image,
    ) -> Result<Self, StoredError> {
        let tester = profile.tester.as_ref().ok_or_else(|| StoredError::NotATester { model: profile.model.clone() })?;
        // Someone else's test on a tester with no timer is not ours to end.
        let is_unbounded = tester.until_stopped && basis == Basis::Observed;
        if is_unbounded || tester.tests.iter().all(Test::needs_a_plan) {
            return Err(StoredError::NeedsAPlan { model: profile.model.clone() });
        }
        let decoder = Decoder::new(profile, image);
        let mut shared = stored_options(profile, tester, decoder);
        if basis == Basis::Stored {
            shared.extend(tester.set.iter().filter_map(|constant| constant.setting(channel.number()).cloned()));
        }

        let mut settings = shared.clone();
        let mut steps = Vec::new();
        if let Layout::Program { steps: count, empty, .. } = &tester.layout {
            for slot in 1..=*count {
                if !empty.is_empty() && decoder.holds(empty, slot) {
                    settings.extend(empty.iter().filter_map(|constant| decoder.held(constant.point(slot))));
                } else {
                    steps.push(known_step(profile, slot, image)?);
                }
            }
        } else {
            steps.push(Step { number: 1, ..known_step(profile, channel.number(), image)? });
        }
        // A test that is already running is followed whatever its settings.
        if basis == Basis::Stored
            && let Some(objection) = steps.iter().find_map(|step| step.objection(profile, image))
        {
            return Err(objection);
        }
        let first = steps.first().ok_or_else(|| StoredError::EmptyProgram { model: profile.model.clone() })?;
        let links_on = first.links(profile);

        let group = tester.group().and_then(|id| decoder.held(id));
        for step in &mut steps {
            settings.extend(step.settings.iter().filter(|&setting| Some(setting) != group.as_ref()).cloned());
            step.settings.extend(shared.iter().cloned());
        }
        Ok(Self { device, channel, basis, group, group_choices: Vec::new(), settings, steps, links_on })
    }

    /// Adds a step, with no limits, for each further result that a linked test has left.
    pub fn add_linked_results(&mut self, profile: &Profile, image: &Image) {
        if !self.links_on {
            return;
        }
        let Some(tester) = &profile.tester else { return };
        for slot in self.steps.len() as u16 + 1..=tester.slots() {
            let Some(step) = self.linked_result(profile, tester, slot, image) else { return };
            self.steps.push(step);
        }
    }

    /// The step whose result a slot holds, if that result is valid and is of the group that comes next in the chain.
    fn linked_result(&self, profile: &Profile, tester: &Tester, slot: u16, image: &Image) -> Option<Step> {
        let results = Decoder::new(profile, image);
        // A result repeats the group and the mode that it ran with, and the mode tells the test.
        let mut ran_with = Image::default();
        let mut settings = Vec::new();
        for repeat in &tester.repeats {
            let value = results.value(repeat.result.at(slot))?;
            settings.push(encode::setting(profile, repeat.setting.at(slot), &value.to_string(), &mut ran_with).ok()?);
        }
        let first_group = self.group.as_ref()?;
        let next_group = first_group.code + u64::from(slot) - 1;
        let is_next = settings.iter().any(|setting| setting.point == first_group.point && setting.code == next_group);
        if !is_next || !results.holds(&tester.expect, slot) {
            return None;
        }
        let test = Decoder::new(profile, &ran_with).selected_test(slot)?;
        let step = Step::new(tester, test, slot, settings, Vec::new(), Decoder::new(profile, &ran_with));
        // Its time is not known, so none is asked of it. `proofs::every_step_is_known` keeps such a cycle from passing.
        Some(Step { duration: Some(Duration::ZERO), ..step })
    }
}

fn known_step(profile: &Profile, slot: u16, image: &Image) -> Result<Step, StoredError> {
    Step::stored(profile, slot, image).ok_or_else(|| StoredError::UnknownTest { model: profile.model.clone(), slot })
}

/// The settings that all steps share. One that is unread, or that the profile does not allow, takes its default.
fn stored_options(profile: &Profile, tester: &Tester, decoder: Decoder) -> Vec<Setting> {
    let mut points = tester.options.clone();
    points.extend(tester.on_fail.as_ref().map(|on_fail| on_fail.point));
    let mut settings = Vec::new();
    for id in points {
        if let Some(held) = decoder.held(id)
            && decoder.objection(id, &held.value).is_none()
        {
            settings.push(held);
        } else if let Some(default) = profile.point(id).default()
            && let Ok(setting) = encode::lone_setting(profile, id, default)
        {
            settings.push(setting);
        }
    }
    settings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::Moment;
    use crate::document::Source;
    use crate::modbus::Table;

    const PROFILE: &str = "format = 1
        block.all = { first = 0, last = 9 }
        switch.output = { address = 0, off = 0 }
        command = { start = { address = 0, words = [1] }, stop = { address = 0, words = [0] } }
        tester = { status = 'status', running = 'on', finished = 'off' }
        [point]
        status = { address = 0, type = 'bit' }
        link = { address = 1, type = 'bit', write = true }
        limit_on = { address = 2, type = 'bit', write = true }
        limit = { address = 3, unit = 'mA', write = true }
        current = { address = 4, unit = 'mA' }
        [test.leak]
        duration = '1 s'
        link = 'link'
        measure.current = 'current'
        parameter.max_current.point = 'limit'
    ";

    fn stored(profile: &Profile, words: &[u16]) -> Step {
        let mut image = Image::default();
        image.store(Table::Holding, 0, words, Moment::ORIGIN);
        Step::stored(profile, 1, &image).unwrap()
    }

    #[test]
    fn a_link_that_is_a_bit_is_off_when_the_bit_is() {
        let profile = Profile::parse(Source::new("p.toml", PROFILE)).unwrap();
        assert!(!stored(&profile, &[0, 0, 0, 5]).links(&profile));
        assert!(stored(&profile, &[0, 1, 0, 5]).links(&profile));
    }

    #[test]
    fn a_stored_limit_counts_when_the_bit_that_enables_it_is_on() {
        for more in ["", "parameter.max_current.optional = true"] {
            let text = format!("{PROFILE}parameter.max_current.enabled_by = 'limit_on'\n{more}");
            let profile = Profile::parse(Source::new("p.toml", &text)).unwrap();
            assert_eq!(stored(&profile, &[0, 0, 1, 5]).limits.len(), 1, "{more}");
            assert!(stored(&profile, &[0, 0, 0, 5]).limits.is_empty(), "{more}");
        }
    }
}
