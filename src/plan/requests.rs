//! What a cycle writes and reads.

use jiff::civil::DateTime;

use super::{Cycle, Step};
use crate::modbus::Request;
use crate::profile::{Image, PointId, Profile, Setting, Span};

impl Cycle {
    /// The commands of these names that the profile has, carrying this cycle's settings.
    pub fn commands<T: AsRef<str>>(&self, profile: &Profile, names: &[T]) -> Vec<Request> {
        let mut image = Image::default();
        self.settings.iter().for_each(|setting| profile.point(setting.point).put(&mut image, setting.code));
        let commands = names.iter().filter_map(|name| profile.command_named(name.as_ref()));
        commands.map(|command| profile.request(command, self.channel.number(), &image, DateTime::ZERO)).collect()
    }

    fn settings_outside(&self, profile: &Profile, requests: &[Request]) -> Vec<Setting> {
        let written = requests.iter().filter_map(Request::written);
        let spans: Vec<Span> =
            written.map(|(table, start, words)| Span { table, start, count: words.len() as u16 }).collect();
        let is_outside =
            |setting: &&Setting| !spans.iter().any(|span| span.contains(profile.point(setting.point).span));
        self.settings.iter().filter(is_outside).cloned().collect()
    }

    /// The settings that can be read back before the start: all but those that travel in it.
    pub fn readable_settings(&self, profile: &Profile) -> Vec<Setting> {
        self.settings_outside(profile, &self.commands(profile, &["start"]))
    }

    /// The writes between selecting the group and the read-back, given what the instrument holds.
    pub fn configuration(&self, profile: &Profile, held: &Image) -> Vec<Request> {
        let before = profile
            .tester
            .as_ref()
            .map_or_else(Vec::new, |tester| self.commands(profile, &profile.command_names(&tester.before)));
        let own = self.settings_outside(profile, &[before.clone(), self.commands(profile, &["start"])].concat());
        [profile.writes(&own, held, false), before].concat()
    }

    /// Every write of a cycle that ends well, on an instrument that holds none of its settings.
    pub fn all_writes(&self, profile: &Profile) -> Vec<Request> {
        let nothing = Image::default();
        let after = profile
            .tester
            .as_ref()
            .map_or_else(Vec::new, |tester| self.commands(profile, &profile.command_names(&tester.after)));
        let group = profile.writes(self.group.as_slice(), &nothing, false);
        [group, self.configuration(profile, &nothing), self.commands(profile, &["start", "reset"]), after].concat()
    }

    /// The points that hold the results. With `deciding`, only those that can change a verdict.
    pub fn result_points(&self, profile: &Profile, deciding: bool) -> Vec<PointId> {
        let Some(tester) = &profile.tester else { return Vec::new() };
        let mut points: Vec<PointId> = [tester.status_of(self.channel)].into_iter().chain(tester.overall).collect();
        let slots: Vec<u16> = match self.links_on {
            true => (1..=tester.slots()).collect(),
            false => self.steps.iter().map(|step| step.slot).collect(),
        };
        let proofs = tester
            .expect
            .iter()
            .map(|expected| &expected.points)
            .chain(tester.repeats.iter().map(|repeat| &repeat.result));
        points.extend(proofs.chain(&tester.verdict).flat_map(|point| slots.iter().map(|&slot| point.at(slot))));
        for step in &self.steps {
            match deciding {
                true => points.extend(step.limited_points(profile)),
                false => points.extend(step.measured_points(profile).into_iter().map(|(_, id)| id)),
            }
        }
        if self.links_on && !deciding {
            let measures = tester.tests.iter().flat_map(|test| &test.measures);
            points.extend(measures.flat_map(|(_, point)| slots.iter().map(|&slot| point.at(slot))));
        }
        points
    }
}

impl Step {
    /// The points that its limits apply to.
    fn limited_points(&self, profile: &Profile) -> Vec<PointId> {
        let limited = self.measured_points(profile).into_iter().filter(|(name, _)| self.limits.contains_key(name));
        limited.map(|(_, id)| id).collect()
    }

    /// The points whose change tells its result from the last unit's: those with limits, or else its main reading.
    pub fn telling_points(&self, profile: &Profile) -> Vec<PointId> {
        match self.limits.is_empty() {
            true => self.measured_points(profile).into_iter().take(1).map(|(_, id)| id).collect(),
            false => self.limited_points(profile),
        }
    }

    pub fn measured_points(&self, profile: &Profile) -> Vec<(crate::quantity::Measurement, PointId)> {
        let measures = self.definition(profile).into_iter().flat_map(|test| &test.measures);
        measures.map(|(name, point)| (*name, point.at(self.slot))).collect()
    }
}
