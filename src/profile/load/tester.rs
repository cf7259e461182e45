//! The `[tester]` and `[test]` tables.

use std::time::Duration;

use crate::clock::millis;
use crate::document::{Fields, Node, suggest};
use crate::profile::roles::{AutoRepeat, Constant, Enabler, GroupLink, OnFail, OwnVerdict, Repeat};
use crate::profile::{Access, Decoder, Image, Layout, Parameter, Phase, PointId, Profile, Slots, Test, Tester, encode};
use crate::quantity::{Measurement, Unit};
use crate::text::Text;

const KEYS: [&str; 30] = [
    "channels",
    "steps",
    "group",
    "results",
    "current_step",
    "empty",
    "status",
    "running",
    "finished",
    "ready",
    "unknown_is_off",
    "start_request",
    "verdict",
    "overall",
    "on_fail",
    "options",
    "set",
    "before",
    "after",
    "expect",
    "repeats",
    "min_duration",
    "early_if_unchanged",
    "min_output",
    "start_within",
    "overrun",
    "status_poll",
    "auto_repeat",
    "endless",
    "assumed",
];

const MAX_TESTS: usize = 64;

impl Profile {
    pub(super) fn load_tester(&self, node: &Node, top: Fields) -> Result<Tester, Text> {
        let fields = node.fields(&KEYS)?;
        let start =
            self.find_command("start").map_err(|_| node.error(text!("file.missing", key = "[command.start]")))?;
        let stop = self.find_command("stop").map_err(|_| node.error(text!("file.missing", key = "[command.stop]")))?;
        let count = |key| fields.maybe(key, |node| node.integer(1..=64));
        let (layout, slots) = match (count("channels")?, count("steps")?, count("results")?, fields.get("group")) {
            (Some(channels), None, None, None) => (Layout::Channels(channels), channels),
            (None, Some(steps), None, None) => {
                fields.need("empty")?;
                let current = fields.maybe("current_step", |node| self.named(node))?;
                (Layout::Program { steps, current, empty: self.constants(fields, "empty", steps)? }, steps)
            }
            (None, None, results, _) => {
                let (group, results) = (fields.maybe("group", |node| self.defaulted(node))?, results.unwrap_or(1));
                (Layout::Groups { group, results }, results)
            }
            _ => return Err(node.error(text!("profile.one_layout"))),
        };
        let status = self.slots(fields.need("status")?, fields.need("status")?.text()?, slots)?;
        let mut phases = Vec::new();
        fields.need("running").and(fields.need("finished"))?;
        for (key, phase) in [("running", Phase::Running), ("finished", Phase::Finished), ("ready", Phase::Ready)] {
            let value = |node: &Node| {
                self.set(status.at(1), node.text()?, &mut Image::default()).map_err(|why| node.invalid(why))
            };
            phases.extend(fields.each(key, value)?.into_iter().map(|setting| (setting.value, phase)));
        }
        let share = |node: &Node, least: f64| match node.quantity(Unit::Percent)?.to_f64() {
            percent if (least..=100.0).contains(&percent) => Ok(percent / 100.0),
            _ => Err(node.invalid(text!("file.want_integer", min = format!("{least} %"), max = "100 %"))),
        };
        let repeat = |node: &Node| {
            Ok(Repeat { result: self.slots(node, &node.key, slots)?, setting: self.slots(node, node.text()?, slots)? })
        };
        let auto_repeat = |node: &Node| {
            let fields = node.fields(&["point", "off"])?;
            Ok(AutoRepeat {
                point: self.named(fields.need("point")?)?,
                off: self.harmless_command(fields.need("off")?)?,
            })
        };
        let tests = top.section("test")?;
        if let Some(node) = tests.get(MAX_TESTS) {
            return Err(node.error(text!("profile.too_many", what = "[test]", most = MAX_TESTS)));
        }
        if tests.is_empty() {
            return Err(node.error(text!("file.missing", key = "[test]")));
        }
        Ok(Tester {
            layout,
            status,
            phases,
            unknown_is_off: fields.flag("unknown_is_off")?,
            start_request: fields.flag("start_request")?,
            verdict: fields
                .maybe("verdict", |node| self.with_values(node, slots, &[OwnVerdict::PASS, OwnVerdict::FAIL]))?,
            overall: fields
                .maybe("overall", |node| Ok(self.with_values(node, 1, &[OwnVerdict::PASS, OwnVerdict::FAIL])?.at(1)))?,
            on_fail: fields.maybe("on_fail", |node| self.on_fail(node))?,
            options: fields.each("options", |node| self.defaulted(node))?,
            set: self.constants(fields, "set", slots)?,
            start,
            stop,
            reset: self.find_command("reset").ok(),
            before: fields.each("before", |node| self.harmless_command(node))?,
            after: fields.each("after", |node| self.harmless_command(node))?,
            expect: self.constants(fields, "expect", slots)?,
            repeats: fields.section("repeats")?.into_iter().map(repeat).collect::<Result<_, Text>>()?,
            min_duration: fields.maybe("min_duration", |node| share(node, 1.0))?.unwrap_or(0.9),
            early_if_unchanged: fields.maybe("early_if_unchanged", Node::duration)?.unwrap_or(millis(200)),
            min_output: fields.maybe("min_output", |node| share(node, 0.0))?.unwrap_or(0.8),
            start_within: fields.maybe("start_within", Node::duration)?.unwrap_or(millis(2000)),
            overrun: fields.maybe("overrun", Node::duration)?.unwrap_or(millis(5000)),
            status_poll: fields.maybe("status_poll", Node::duration)?,
            auto_repeat: fields.maybe("auto_repeat", auto_repeat)?,
            endless: fields.maybe("endless", Node::duration)?,
            tests: tests.into_iter().map(|node| self.load_test(node, slots)).collect::<Result<_, _>>()?,
        })
    }

    /// A point that a plan may leave out.
    fn defaulted(&self, node: &Node) -> Result<PointId, Text> {
        let id = self.named(node)?;
        self.point(id)
            .default()
            .map(|_| id)
            .ok_or_else(|| node.error(text!("profile.needs_default", name = self.point(id).name)))
    }

    /// A point that has the named values which the procedure relies on.
    fn with_values(&self, node: &Node, count: u16, names: &[&str]) -> Result<Slots, Text> {
        let slots = self.slots(node, node.text()?, count)?;
        for name in names {
            self.set(slots.at(1), name, &mut Image::default()).map_err(|_| {
                node.error(text!("profile.needs_value", name = self.point(slots.at(1)).name, value = name))
            })?;
        }
        Ok(slots)
    }

    /// A table of points and their values.
    fn constants(&self, fields: Fields, key: &str, count: u16) -> Result<Vec<Constant>, Text> {
        let constant = |node: &Node| {
            let slots = self.slots(node, &node.key, count)?;
            self.set(slots.at(1), node.text()?, &mut Image::default()).map_err(|why| node.invalid(why))?;
            Ok(self.constant(&slots, node.text()?))
        };
        fields.section(key)?.into_iter().map(constant).collect()
    }

    fn constant(&self, points: &Slots, text: &str) -> Constant {
        let settings = points.0.iter().map(|&id| encode::lone_setting(self, id, text).ok()).collect();
        Constant { points: points.clone(), text: text.to_owned(), settings }
    }

    fn on_fail(&self, node: &Node) -> Result<OnFail, Text> {
        let points = self.with_values(node, 1, &[OnFail::GO_ON, OnFail::STOP])?;
        Ok(OnFail {
            point: points.at(1),
            go_on: self.constant(&points, OnFail::GO_ON),
            stop: self.constant(&points, OnFail::STOP),
        })
    }

    fn link(&self, node: &Node) -> Result<GroupLink, Text> {
        let points = self.with_values(node, 1, &[GroupLink::OFF])?;
        Ok(GroupLink { point: points.at(1), off: self.constant(&points, GroupLink::OFF) })
    }

    fn enabler(&self, node: &Node, count: u16) -> Result<Enabler, Text> {
        let points = self.with_values(node, count, &[Enabler::ON, Enabler::OFF])?;
        Ok(Enabler { on: self.constant(&points, Enabler::ON), off: self.constant(&points, Enabler::OFF), points })
    }

    fn load_test(&self, node: &Node, slots: u16) -> Result<Test, Text> {
        let fields = node.fields(&["label", "select", "link", "duration", "parameter", "measure", "assumed"])?;
        let select = self.constants(fields, "select", slots)?;
        let mut image = Image::default();
        for constant in &select {
            self.set(constant.point(1), &constant.text, &mut image)?;
        }
        let parameter = |node| self.load_parameter(node, slots, &mut image);
        let parameters: Vec<Parameter> =
            fields.section("parameter")?.into_iter().map(parameter).collect::<Result<_, _>>()?;
        let (mut fixed_time, mut timed_by) = (Duration::ZERO, Vec::new());
        for part in fields.need("duration")?.items() {
            let name = part.name()?;
            let is_time = |known: &&Parameter| {
                Decoder::new(self, &image).unit(known.point.at(1)) == Unit::Second && !known.optional
            };
            let mut times = parameters.iter().filter(is_time).map(|known| &known.name);
            match name.starts_with(char::is_numeric) {
                true => fixed_time += part.duration()?,
                false if times.clone().any(|known| *known == name) => timed_by.push(name),
                false => return Err(part.unknown(&mut times)),
            }
        }
        let measure = |node: &Node| {
            let measurement = Measurement::named(&node.key).ok_or_else(|| {
                node.error(text!(
                    "file.unknown_key",
                    key = node.key,
                    hint = suggest(&node.key, Measurement::ALL.map(Measurement::name))
                ))
            })?;
            let points = self.slots(node, node.text()?, slots)?;
            match self.point(points.at(1)).scales().any(|scale| scale.unit == measurement.unit()) {
                true => Ok((measurement, points)),
                false => Err(node.error(text!(
                    "profile.wrong_unit",
                    name = self.point(points.at(1)).name,
                    measurement = node.key
                ))),
            }
        };
        let measures: Vec<_> = fields.section("measure")?.into_iter().map(measure).collect::<Result<_, _>>()?;
        if measures.is_empty() {
            return Err(node.error(text!("file.missing", key = "measure")));
        }
        Ok(Test {
            name: node.key.clone(),
            label: fields.maybe("label", Node::words)?.unwrap_or_else(|| Text::of(&node.key)),
            select,
            link: fields.maybe("link", |node| self.link(node))?,
            fixed_time,
            timed_by,
            parameters,
            measures,
        })
    }

    fn load_parameter(&self, node: &Node, slots: u16, image: &mut Image) -> Result<Parameter, Text> {
        let fields = node.fields(&["point", "default", "optional", "enabled_by", "zero_is_none"])?;
        let name = fields.need("point")?;
        let point = self.slots(name, name.text()?, slots)?;
        let in_start = self
            .command_named("start")
            .is_some_and(|start| start.fields.iter().any(|field| field.at(1) == point.at(1)));
        if self.point(point.at(1)).access != Access::Write && !in_start {
            return Err(name.error(text!("profile.read_only", name = self.point(point.at(1)).name)));
        }
        if let Some(default) = fields.get("default") {
            self.set(point.at(1), default.text()?, image).map_err(|why| default.invalid(why))?;
        }
        Ok(Parameter {
            name: node.key.clone(),
            point,
            default: fields.maybe("default", Node::text)?.map(str::to_owned),
            optional: fields.flag("optional")?,
            enabled_by: fields.maybe("enabled_by", |node| self.enabler(node, slots))?,
            zero_is_none: fields.flag("zero_is_none")?,
        })
    }
}
