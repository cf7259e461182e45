//! The `[test]` tables.

use std::time::Duration;

use super::error::ProfileError;
use super::keys;
use super::references::References;
use super::units;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape};
use crate::profile::decode::Decoder;
use crate::profile::image::Image;
use crate::profile::point::{Access, PointId, Slots};
use crate::profile::tester::{Length, Parameter, StatedParameter, Test, Tester, Time};
use crate::profile::{Profile, encode};
use crate::quantity::{LimitKey, Measurement, Unit};

pub const KEYS: Keys = Keys {
    section: "schema_test",
    rows: &[
        keys::LABEL,
        Key::new("select", Shape::Entries(&Shape::Value)),
        Key::new("expect", Shape::Entries(&Shape::Value)),
        Key::new("link", Shape::Value),
        Key::new("duration", Shape::List(&Shape::Value)),
        Key::new("discharge", Shape::Value),
        Key::new("parameter", Shape::Entries(&Shape::Table(&PARAMETER_KEYS))),
        Key::new("measure", Shape::Entries(&Shape::Value)),
        keys::ASSUMED,
    ],
};

const PARAMETER_KEYS: Keys = Keys {
    section: "schema_parameter",
    rows: &[
        Key::new("point", Shape::Value),
        Key::new("unit", units::SHAPE),
        Key::new("default", Shape::Value),
        Key::new("optional", Shape::Flag),
        Key::new("enabled_by", Shape::Value),
        Key::new("zero_is_none", Shape::Flag),
    ],
};

/// `tester` has all but its tests.
pub fn read(profile: &Profile, names: References, tester: &Tester, node: &Node) -> Result<Test, Diagnostic> {
    let fields = node.keyed(&KEYS)?;
    let select = fields.each_entry("select", |node| names.constant(node))?;
    let mut reader = TestReader { profile, names, tester, first_slot: Image::default() };
    for constant in &select {
        encode::own_setting(profile, constant.point(1), &constant.text, &mut reader.first_slot)
            .map_err(Diagnostic::unplaced)?;
    }
    let measures = fields.each_entry("measure", |node| reader.measure(node))?;
    let mut parameters = Vec::new();
    let mut stated = Vec::new();
    for table in fields.each_entry("parameter", |node| node.keyed(&PARAMETER_KEYS))? {
        let limit = LimitKey::parse(&table.node.key, measures.iter().map(|(measurement, _)| *measurement));
        // A plan may limit whatever is measured, so a limit is declared only for the sake of its point.
        if limit.is_none() && table.get("point").is_none() && table.get("unit").is_some() {
            stated.push(stated_parameter(table)?);
        } else {
            parameters.push(reader.parameter(table, limit)?);
        }
    }
    let length = reader.length(fields.need("duration")?, &parameters, &stated)?;
    for table in fields.section("parameter")? {
        let is_stated = stated.iter().any(|parameter| parameter.name == table.key);
        let is_our_time = tester.until_stopped && length.times.last().is_some_and(|time| time.key == table.key);
        if is_stated && !tester.on_panel && !is_our_time {
            return Err(table.invalid(ProfileError::NeverWritten));
        }
    }
    if measures.is_empty() {
        return Err(node.missing("measure"));
    }
    Ok(Test {
        name: node.key.clone(),
        label: keys::label(fields)?,
        select,
        expect: fields.each_entry("expect", |node| names.constant(node))?,
        link: fields.maybe("link", |node| names.link(node))?,
        length,
        discharge: fields.maybe("discharge", Node::duration)?,
        output: output_points(&parameters),
        parameters,
        stated,
        measures,
    })
}

fn stated_parameter(table: Fields) -> Result<StatedParameter, Diagnostic> {
    let unit = units::read(table.need("unit")?)?.unit;
    let default = table.maybe("default", |node| node.quantity(unit))?;
    let optional = table.flag("optional")? && default.is_none();
    Ok(StatedParameter { name: table.node.key.clone(), unit, default, optional })
}

fn output_points(parameters: &[Parameter]) -> Vec<Slots> {
    let mut points = Vec::new();
    for name in Test::OUTPUT_PARAMETERS {
        if let Some(parameter) = parameters.iter().find(|parameter| parameter.name == name) {
            points.push(parameter.point.clone());
        }
    }
    points
}

struct TestReader<'a> {
    profile: &'a Profile,
    names: References<'a>,
    tester: &'a Tester,
    /// The first slot with this test selected, and the defaults so far. It gives the parameters their units.
    first_slot: Image,
}

impl TestReader<'_> {
    fn parameter(&mut self, fields: Fields, limit: Option<LimitKey>) -> Result<Parameter, Diagnostic> {
        let node = fields.node;
        let point_name = fields.need("point")?;
        let point = self.names.slots(point_name)?;
        let first = self.profile.point(point.at(1));
        let start = self.profile.command(self.tester.start);
        let travels_in_start = start.fields.iter().any(|field| field.at(1) == point.at(1));
        if first.access != Access::Write && !travels_in_start && !self.tester.on_panel {
            return Err(point_name.error(ProfileError::ReadOnly { point: first.name.clone() }));
        }
        // A limit in another unit than its reading's could never be broken.
        if let Some(LimitKey { measurement, .. }) = limit
            && !measurement.is_known()
            && !first.scales().any(|scale| scale.unit == measurement.unit())
        {
            return Err(point_name.error(ProfileError::WrongUnit { point: first.name.clone(), measurement }));
        }
        if let Some(default) = fields.get("default") {
            encode::own_setting(self.profile, point.at(1), default.text()?, &mut self.first_slot)
                .map_err(|why| default.invalid(why))?;
        }
        let optional = fields.flag("optional")? && fields.get("default").is_none();
        let enabled_by = fields.maybe("enabled_by", |node| self.names.enabler(node))?;
        let zero_is_none = fields.flag("zero_is_none")?;
        Ok(Parameter {
            name: node.key.clone(),
            limit,
            point,
            default: fields.maybe("default", Node::text)?.map(str::to_owned),
            is_zeroed: optional && zero_is_none && enabled_by.is_none() && !self.tester.on_panel,
            optional,
            enabled_by,
            zero_is_none,
        })
    }

    /// `duration`: a list of fixed times and of the names of parameters.
    fn length(&self, node: &Node, parameters: &[Parameter], stated: &[StatedParameter]) -> Result<Length, Diagnostic> {
        let mut times = Vec::new();
        for parameter in parameters.iter().filter(|parameter| self.is_a_sure_time(parameter)) {
            times.push(Time { key: parameter.name.clone(), points: Some(parameter.point.clone()) });
        }
        for parameter in stated.iter().filter(|parameter| parameter.unit == Unit::Second && !parameter.optional) {
            times.push(Time { key: parameter.name.clone(), points: None });
        }
        let mut fixed = Duration::ZERO;
        let mut named = Vec::new();
        for part in node.items() {
            let name = part.name()?;
            if name.starts_with(char::is_numeric) {
                fixed += part.duration()?;
            } else if let Some(time) = times.iter().find(|time| time.key == name) {
                named.push(time.clone());
            } else {
                return Err(part.unknown(times.iter().map(|time| &time.key)));
            }
        }
        Ok(Length::new(fixed, named))
    }

    /// Whether a parameter is a time that every step of this test has.
    fn is_a_sure_time(&self, parameter: &Parameter) -> bool {
        let unit = Decoder::new(self.profile, &self.first_slot).unit(parameter.point.at(1));
        unit == Unit::Second && !parameter.optional
    }

    /// The unit that a point has once this test is selected, or else that of its first case.
    fn unit_of(&self, id: PointId) -> Unit {
        let selected = Decoder::new(self.profile, &self.first_slot).unit(id);
        let first = self.profile.point(id).scales().next();
        if selected == Unit::None { first.map_or(selected, |scale| scale.unit) } else { selected }
    }

    /// An entry such as `current = "result{n}.value"`.
    fn measure(&self, node: &Node) -> Result<(Measurement, Slots), Diagnostic> {
        let points = self.names.slots(node)?;
        let first = self.profile.point(points.at(1));
        let unit = self.unit_of(points.at(1));
        let measurement =
            Measurement::named(&node.key, unit).ok_or_else(|| node.invalid(ProfileError::NotAMeasurement))?;
        if !measurement.is_known()
            && let Some(meant) = Measurement::meant_by(&node.key, unit)
        {
            return Err(node.error(ProfileError::MisspeltMeasurement { name: node.key.clone(), meant }));
        }
        if !first.scales().any(|scale| scale.unit == measurement.unit()) {
            return Err(node.error(ProfileError::WrongUnit { point: first.name.clone(), measurement }));
        }
        Ok((measurement, points))
    }
}
