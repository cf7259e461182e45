//! One `[[step]]` table: its test, its settings and its limits.

use std::collections::BTreeMap;
use std::time::Duration;

use super::draft::Draft;
use crate::document::{Diagnostic, Fields, Node};
use crate::plan::error::Refusal;
use crate::plan::{Stated, Step};
use crate::profile::{Decoder, Length, Parameter, Profile, Setting, Test, Tester};
use crate::quantity::{End, LimitKey, Limits, Measurement, Quantity, Scale, Unit};

type LimitsByMeasurement = BTreeMap<Measurement, Limits>;

/// A table that names one of its tester's tests, and has only the keys which that test allows.
pub struct StepTable<'a> {
    profile: &'a Profile,
    tester: &'a Tester,
    test: &'a Test,
    fields: Fields<'a>,
}

impl<'a> StepTable<'a> {
    pub fn new(profile: &'a Profile, tester: &'a Tester, fields: Fields<'a>) -> Result<Self, Diagnostic> {
        let tests: Vec<(&str, &Test)> = tester.tests.iter().map(|test| (test.name.as_str(), test)).collect();
        let test = fields.need("test")?.choice(&tests)?;
        let table = Self { profile, tester, test, fields };
        table.check_keys()?;
        Ok(table)
    }

    /// The memory groups that the step may use. None, if the tester has no groups.
    pub fn groups(&self) -> Result<Vec<Setting>, Diagnostic> {
        let Some(id) = self.tester.group() else { return Ok(Vec::new()) };
        let mut draft = Draft::new(self.profile);
        let Some(given) = self.fields.get("group") else {
            draft.set_given_or_default(id, None)?;
            return Ok(draft.settings);
        };
        let mut groups = Vec::new();
        for item in given.items() {
            let group = draft.set_given(id, item)?;
            if groups.contains(&group) {
                return Err(item.error(Refusal::RepeatedGroup { group }));
            }
            groups.push(group);
        }
        if groups.is_empty() {
            return Err(given.error(Refusal::NoGroups));
        }
        if groups.len() > 1 && self.tester.result_group().is_none() {
            return Err(given.error(Refusal::OneGroupOnly { model: self.profile.model.clone() }));
        }
        Ok(draft.settings)
    }

    /// The step as it runs in one slot.
    pub fn step(&self, slot: u16) -> Result<Step, Diagnostic> {
        let mut draft = Draft::new(self.profile);
        // Every limit that will apply: the plan's, and those that the instrument holds by default.
        let mut in_force = LimitsByMeasurement::new();
        draft.set_constants(&self.test.select, slot)?;
        for parameter in &self.test.parameters {
            self.set_parameter(parameter, slot, &mut draft, &mut in_force)?;
        }
        if let Some(link) = &self.test.link {
            draft.set_constant(&link.off, slot)?;
        }
        let decoder = Decoder::new(self.profile, &draft.image);
        let mut step = Step::new(self.tester, self.test, slot, draft.settings, self.stated()?, decoder);
        let Some(duration) = step.duration else { return Err(self.own_time().error(Refusal::Endless)) };
        self.check_time_is_left(duration, slot, decoder)?;
        step.limits = self.given_limits(slot, &mut in_force)?;
        self.check_limits_can_be_met(&in_force)?;
        Ok(step)
    }

    fn check_keys(&self) -> Result<(), Diagnostic> {
        let allowed = self.allowed_keys();
        // A limit on something that is not measured is no mistyped key, and has its own message.
        for node in self.fields.all() {
            if let Some(key) = self.limit_key(node)
                && !allowed.contains(&node.key)
            {
                let measures = self.test.measures.iter().map(|(measurement, _)| *measurement).collect();
                return Err(node.error(Refusal::NotMeasured { key, test: self.test.name.clone(), measures }));
            }
        }
        self.fields.node.fields(&allowed)?;
        Ok(())
    }

    fn limit_key(&self, node: &Node) -> Option<LimitKey> {
        LimitKey::parse(&node.key, self.test.measures.iter().map(|(measurement, _)| *measurement))
    }

    fn allowed_keys(&self) -> Vec<String> {
        let mut keys: Vec<String> = self.test.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        keys.extend(self.test.stated.iter().map(|parameter| parameter.name.clone()));
        for &(measurement, _) in &self.test.measures {
            for limit in [LimitKey::min(measurement), LimitKey::max(measurement)] {
                if !keys.contains(&limit.to_string()) {
                    keys.push(limit.to_string());
                }
            }
        }
        keys.push("device".to_owned());
        keys.push("test".to_owned());
        if self.tester.has_channels() {
            keys.push("channels".to_owned());
        }
        if self.tester.group().is_some() {
            keys.push("group".to_owned());
        }
        keys
    }

    fn set_parameter(
        &self,
        parameter: &Parameter,
        slot: u16,
        draft: &mut Draft,
        in_force: &mut LimitsByMeasurement,
    ) -> Result<(), Diagnostic> {
        let id = parameter.point.at(slot);
        let given = self.fields.get(&parameter.name);
        let value = if let Some(given) = given {
            draft.set_given(id, given)?
        } else if let Some(default) = &parameter.default {
            draft.set_default(id, default)?
        } else if parameter.optional {
            if let Some(enabler) = &parameter.enabled_by {
                draft.set_constant(&enabler.off, slot)?;
            } else if parameter.is_zeroed {
                draft.set_zero(id);
            }
            return Ok(());
        } else {
            return Err(self.lacks(&parameter.name));
        };
        if let Some(enabler) = &parameter.enabled_by {
            draft.set_constant(if given.is_some() { &enabler.on } else { &enabler.off }, slot)?;
        }
        // The default of a limit that can be turned off is there only to fill the register.
        let can_be_off = parameter.enabled_by.is_some() || parameter.zero_is_none;
        if let Some(key) = parameter.limit
            && let Some(limit) = value.number()
            && (given.is_some() || !can_be_off)
        {
            in_force.entry(key.measurement).or_default().set(key.end, limit);
        }
        Ok(())
    }

    /// The values of the parameters that no register holds.
    fn stated(&self) -> Result<Vec<Stated>, Diagnostic> {
        let mut stated = Vec::new();
        for parameter in &self.test.stated {
            let given = self.fields.maybe(&parameter.name, |node| stated_quantity(node, parameter.unit))?;
            match given.or(parameter.default) {
                Some(value) => stated.push(Stated { key: parameter.name.clone(), value, is_checked: false }),
                None if parameter.optional => {}
                None => return Err(self.lacks(&parameter.name)),
            }
        }
        Ok(stated)
    }

    /// A ramp or delay that is inside the time must leave some of it.
    fn check_time_is_left(&self, duration: Duration, slot: u16, decoder: Decoder) -> Result<(), Diagnostic> {
        let length = &self.test.length;
        for key in Length::LEADS {
            let is_inside = length.times.iter().chain(&length.tail).all(|time| time.key != key);
            if is_inside
                && let Some(parameter) = self.test.parameter(key)
                && let Some(lead) = decoder.number(parameter.point.at(slot))
                && lead.to_duration().is_some_and(|lead| !lead.is_zero() && lead >= duration)
            {
                return Err(self.own_time().error(Refusal::LeadFillsTime { key: key.to_owned(), lead }));
            }
        }
        Ok(())
    }

    fn lacks(&self, key: &str) -> Diagnostic {
        self.fields.node.error(Refusal::MissingParameter { test: self.test.name.clone(), key: key.to_owned() })
    }

    /// The line that gives the test's own time, or else the step's header.
    fn own_time(&self) -> &Node {
        let given = self.test.length.times.last().and_then(|time| self.fields.get(&time.key));
        given.unwrap_or(self.fields.node)
    }

    /// The limits that the plan gives, which are those that the readings are judged by. They join `in_force` too.
    fn given_limits(&self, slot: u16, in_force: &mut LimitsByMeasurement) -> Result<LimitsByMeasurement, Diagnostic> {
        let mut given = LimitsByMeasurement::new();
        for node in self.fields.all() {
            let Some(key) = self.limit_key(node) else { continue };
            let limit = self.limit(node, key, slot)?;
            let zero_is_none = self.test.parameter(&node.key).is_some_and(|parameter| parameter.zero_is_none);
            if zero_is_none && limit.base().is_zero() {
                let limits = in_force.entry(key.measurement).or_default();
                match key.end {
                    End::Min => limits.min = None,
                    End::Max => limits.max = None,
                }
            } else {
                given.entry(key.measurement).or_default().set(key.end, limit);
                in_force.entry(key.measurement).or_default().set(key.end, limit);
            }
        }
        Ok(given)
    }

    fn limit(&self, node: &Node, key: LimitKey, slot: u16) -> Result<Quantity, Diagnostic> {
        let scale = self.scale_of(key.measurement, slot);
        let parsed = match key.end {
            End::Min => Quantity::parse_minimum_for(node.text()?, scale),
            End::Max => Quantity::parse_for(node.text()?, scale),
        };
        let limit = parsed.map_err(|why| node.invalid(why))?;
        // A temperature or a level may well be negative.
        if limit.base().is_sign_negative() && key.measurement.is_known() {
            return Err(node.invalid(Refusal::NegativeLimit { limit }));
        }
        Ok(limit)
    }

    /// What the instrument counts a measurement in. That tells an insulation resistance from a ground bond's.
    fn scale_of(&self, measurement: Measurement, slot: u16) -> Scale {
        if let Some((_, points)) = self.test.measures.iter().find(|(measured, _)| *measured == measurement)
            && let Some(scale) = self.profile.point(points.at(slot)).scales().find(|it| it.unit == measurement.unit())
        {
            return scale;
        }
        Scale::base(measurement.unit())
    }

    fn check_limits_can_be_met(&self, in_force: &LimitsByMeasurement) -> Result<(), Diagnostic> {
        for (&measurement, limits) in in_force {
            if let Limits { min: Some(min), max: Some(max) } = *limits
                && min > max
            {
                let min_line = self.fields.get(&LimitKey::min(measurement).to_string());
                let max_line = self.fields.get(&LimitKey::max(measurement).to_string());
                let line = min_line.or(max_line).unwrap_or(self.fields.node);
                return Err(line.error(Refusal::MinAboveMax { measurement, min, max }));
            }
        }
        Ok(())
    }
}

fn stated_quantity(node: &Node, unit: Unit) -> Result<Quantity, Diagnostic> {
    let value = node.quantity(unit)?;
    if value.base().is_sign_negative() {
        return Err(node.invalid(Refusal::NegativeSetting { value }));
    }
    // No register bounds it, so a time is held to what any time in a file may be.
    if unit == Unit::Second {
        node.duration()?;
    }
    Ok(value)
}
