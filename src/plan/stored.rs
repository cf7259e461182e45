//! Steps as an instrument has them stored.

use super::{Basis, Cycle, End, Step};
use crate::id::{Channel, InstrumentId};
use crate::profile::{Image, Layout, PointId, Profile, Setting, Slots, Test, Tester};
use crate::text::Text;

impl Step {
    /// The step that a slot holds, or `None` if it is empty. Its settings have not been checked: see `objection`.
    pub fn stored(profile: &Profile, slot: u16, image: &Image) -> Option<Self> {
        let (tester, test) = (profile.tester.as_ref()?, profile.selected_test(slot, image)?);
        let is_on = |flag: &Slots| profile.value(flag.at(slot), image).is_some_and(|value| value.name() == Some("on"));
        let in_use =
            || test.parameters.iter().filter(|known| !known.optional && known.enabled_by.as_ref().is_none_or(is_on));
        let flags = test.parameters.iter().filter_map(|known| known.enabled_by.as_ref());
        let points = test.select.iter().map(|(point, _)| point).chain(in_use().map(|known| &known.point)).chain(flags);
        let points = tester.group().into_iter().chain(points.map(|point| point.at(slot))).chain(test.link);
        let settings = points.map(|id| profile.held(id, image)).collect::<Option<_>>()?;
        let mut step = Self::new(profile, tester, test, slot, settings, image);
        for parameter in in_use() {
            let Some((end, name)) = End::of_key(&parameter.name) else { continue };
            let limit = profile.value(parameter.point.at(slot), image).and_then(|value| value.number());
            if let Some(limit) =
                limit.filter(|limit| !limit.base().is_zero() || (end == End::Max && !parameter.zero_is_none))
            {
                end.set(step.limits.entry(name).or_default(), limit);
            }
        }
        let is = |id: Option<PointId>, name| {
            id.and_then(|id| profile.value(id, image)).is_some_and(|value| value.name() == Some(name))
        };
        step.ends_on_fail = match test.link {
            Some(_) => !is(test.link, "always"),
            None => tester.on_fail.is_some() && !is(tester.on_fail, "continue"),
        };
        Some(step)
    }

    /// The first of its settings that the profile does not allow, or else limits that no unit could meet.
    pub fn objection(&self, profile: &Profile, image: &Image) -> Option<Text> {
        let out_of_range = self.settings.iter().find_map(|setting| {
            let why = profile.objection(setting.point, &setting.value, image)?;
            Some(text!("plan.stored_invalid", name = profile.point(setting.point).name, why = why))
        });
        out_of_range.or_else(|| {
            self.limits.iter().find_map(|(name, limits)| {
                let (min, max) = limits.min.zip(limits.max).filter(|(min, max)| min > max)?;
                Some(text!("judge.limits_cross", test = self.label, name = name, min = min, max = max))
            })
        })
    }

    /// Whether the instrument goes on into the next group after it.
    pub fn links(&self, profile: &Profile) -> bool {
        let link = self.definition(profile).and_then(|test| test.link);
        self.settings.iter().any(|setting| Some(setting.point) == link && setting.value.name() != Some("off"))
    }

    pub fn definition<'a>(&self, profile: &'a Profile) -> Option<&'a Test> {
        profile.tester.as_ref()?.tests.iter().find(|test| test.name == self.test)
    }
}

impl Cycle {
    /// Every point that says what a start would run.
    pub fn stored_points(tester: &Tester, channel: Channel) -> Vec<PointId> {
        let slots = if let Layout::Program { steps, .. } = tester.layout {
            1..=steps
        } else {
            channel.number()..=channel.number()
        };
        let mut points: Vec<PointId> =
            tester.group().into_iter().chain(tester.on_fail).chain(tester.options.clone()).collect();
        for test in &tester.tests {
            let parameters =
                test.parameters.iter().flat_map(|known| [Some(&known.point), known.enabled_by.as_ref()]).flatten();
            let own = test.select.iter().map(|(point, _)| point).chain(parameters);
            points.extend(own.flat_map(|point| slots.clone().map(|slot| point.at(slot))).chain(test.link));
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
    ) -> Result<Self, Text> {
        let tester = profile.tester.as_ref().ok_or_else(|| text!("plan.not_a_tester", model = profile.model))?;
        let unknown = |slot| text!("plan.stored_unknown", model = profile.model, n = slot);
        let mut shared: Vec<Setting> = Vec::new();
        for id in tester.options.iter().copied().chain(tester.on_fail) {
            let held = profile.held(id, image).filter(|held| profile.objection(id, &held.value, image).is_none());
            shared.extend(held.or_else(|| profile.set(id, profile.point(id).default()?, &mut Image::default()).ok()));
        }
        if basis == Basis::Stored {
            shared.extend(
                tester
                    .set
                    .iter()
                    .flat_map(|(point, text)| profile.set(point.at(channel.number()), text, &mut Image::default())),
            );
        }
        let (mut steps, mut settings) = (Vec::new(), shared.clone());
        match &tester.layout {
            Layout::Program { steps: count, empty, .. } => {
                for slot in 1..=*count {
                    match profile.holds(empty, slot, image) {
                        true => {
                            settings.extend(empty.iter().filter_map(|(point, _)| profile.held(point.at(slot), image)))
                        }
                        false => steps.push(Step::stored(profile, slot, image).ok_or_else(|| unknown(slot))?),
                    }
                }
            }
            _ => steps.push(Step {
                number: 1,
                ..Step::stored(profile, channel.number(), image).ok_or_else(|| unknown(channel.number()))?
            }),
        }
        // A test that is already running is followed whatever its settings.
        if let Some(objection) =
            steps.iter().find_map(|step| step.objection(profile, image)).filter(|_| basis == Basis::Stored)
        {
            return Err(objection);
        }
        let links_on = steps.first().ok_or_else(|| text!("plan.stored_empty", model = profile.model))?.links(profile);
        let group = tester.group().and_then(|id| profile.held(id, image));
        for step in &mut steps {
            settings.extend(step.settings.iter().filter(|&setting| Some(setting) != group.as_ref()).cloned());
            step.settings.extend(shared.iter().cloned());
        }
        Ok(Self { device, channel, basis, group, settings, steps, links_on })
    }

    /// Adds a step, with no limits, for each further result that a linked test has left.
    pub fn add_linked_results(&mut self, profile: &Profile, image: &Image) {
        let Some(tester) = profile.tester.as_ref().filter(|_| self.links_on) else { return };
        for slot in self.steps.len() as u16 + 1..=tester.slots() {
            // A result repeats its group and mode, and the mode tells the test.
            let mut repeated = Image::default();
            let setting = |(result, setting): &(Slots, Slots)| {
                profile.set(setting.at(slot), &profile.value(result.at(slot), image)?.to_string(), &mut repeated).ok()
            };
            let Some(settings) = tester.repeats.iter().map(setting).collect::<Option<Vec<_>>>() else { return };
            let next = self.group.as_ref().map(|group| (group.point, group.code + u64::from(slot) - 1));
            let follows = settings.iter().any(|setting| Some((setting.point, setting.code)) == next);
            let test = profile
                .selected_test(slot, &repeated)
                .filter(|_| follows && profile.holds(&tester.expect, slot, image));
            let Some(test) = test else { return };
            let step = Step::new(profile, tester, test, slot, settings, &repeated);
            self.steps.push(Step { duration: Some(std::time::Duration::ZERO), ..step });
        }
    }
}
