//! Keys that name a point or a command: finding what they name, and checking that it suits the key.

use super::error::ProfileError;
use crate::document::{Diagnostic, Key, Keys, Node, Shape};
use crate::profile::command::{CommandId, Effect};
use crate::profile::decode::Decoder;
use crate::profile::image::Image;
use crate::profile::number::Kind;
use crate::profile::point::{PointId, Setting, Slots, numbered};
use crate::profile::roles::{AutoRepeat, Constant, Enabler, GroupLink, Meaning, OnFail, OwnVerdict, Repeat, Threshold};
use crate::profile::{Profile, encode};
use crate::quantity::{Value, fold};

pub const AUTO_REPEAT_KEYS: Keys =
    Keys { section: "schema_auto_repeat", rows: &[Key::new("point", Shape::Value), Key::new("off", Shape::Value)] };

/// Looks names up in as much of a profile as has been loaded.
#[derive(Clone, Copy)]
pub struct References<'a> {
    profile: &'a Profile,
    /// A name with `{n}` stands for so many points.
    slot_count: u16,
}

impl<'a> References<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        Self { profile, slot_count: 1 }
    }

    pub fn with_slots(self, slot_count: u16) -> Self {
        Self { slot_count, ..self }
    }

    pub fn point(self, node: &Node) -> Result<PointId, Diagnostic> {
        self.find(node.text()?, node)
    }

    /// A point that a plan may leave out.
    pub fn point_with_default(self, node: &Node) -> Result<PointId, Diagnostic> {
        let id = self.point(node)?;
        let point = self.profile.point(id);
        if point.default().is_none() {
            return Err(node.error(ProfileError::NeedsDefault { point: point.name.clone() }));
        }
        Ok(id)
    }

    /// A point for each slot.
    pub fn slots(self, node: &Node) -> Result<Slots, Diagnostic> {
        self.find_slots(node.text()?, node)
    }

    /// A command that the procedure may send unasked.
    pub fn harmless_command(self, node: &Node) -> Result<CommandId, Diagnostic> {
        if let Ok(id) = self.profile.find_command(node.text()?)
            && self.profile.command(id).effect <= Effect::Writes
        {
            return Ok(id);
        }
        let harmless = self.profile.commands.iter().filter(|command| command.effect <= Effect::Writes);
        Err(node.unknown(harmless.map(|command| &command.name)))
    }

    /// The value that `node` gives for a point.
    pub fn value_of(self, id: PointId, node: &Node) -> Result<Setting, Diagnostic> {
        encode::lone_setting(self.profile, id, node.text()?).map_err(|why| node.invalid(why))
    }

    /// An entry such as `mode = "ac"`.
    pub fn constant(self, node: &Node) -> Result<Constant, Diagnostic> {
        let points = self.find_slots(&node.key, node)?;
        self.value_of(points.at(1), node)?;
        Ok(self.encode_for_each_slot(points, node.text()?))
    }

    /// An entry such as `"result{n}.group" = "group"`.
    pub fn repeat(self, node: &Node) -> Result<Repeat, Diagnostic> {
        Ok(Repeat { result: self.find_slots(&node.key, node)?, setting: self.slots(node)? })
    }

    /// An entry such as `voltage = "30 V"`.
    pub fn threshold(self, node: &Node) -> Result<Threshold, Diagnostic> {
        let point = self.find(&node.key, node)?;
        let unit = Decoder::new(self.profile, &Image::default()).unit(point);
        Ok(Threshold { point, level: node.quantity(unit)? })
    }

    /// A point that holds a plain number.
    pub fn counter(self, node: &Node) -> Result<PointId, Diagnostic> {
        let id = self.point(node)?;
        let point = self.profile.point(id);
        if matches!(point.spec.kind, Kind::Text(_)) || !point.spec.choices.is_empty() {
            return Err(node.error(ProfileError::NotACounter { point: point.name.clone() }));
        }
        Ok(id)
    }

    /// Checks that the point which `node` names can say both pass and fail.
    pub fn check_verdict(self, node: &Node, meanings: &[(Value, Meaning)]) -> Result<(), Diagnostic> {
        let names = self.with_slots(1);
        let choices = &self.profile.point(names.slots(node)?.at(1)).spec.choices;
        if !choices.iter().any(|choice| Meaning::of(&choice.value, meanings) == Meaning::Pass) {
            names.needed_value(node, OwnVerdict::PASS)?;
        }
        // A tester may name each of its failures, and then none need be called `fail`.
        if choices.iter().filter(|choice| choice.value.name().is_some()).count() < 2 {
            names.needed_value(node, OwnVerdict::FAIL)?;
        }
        Ok(())
    }

    /// An entry such as `interrupted = "aborted"`, whose key is a value of one of these points.
    pub fn meaning(self, node: &Node, verdicts: &[PointId]) -> Result<(Value, Meaning), Diagnostic> {
        for &id in verdicts {
            if let Ok(setting) = encode::lone_setting(self.profile, id, &node.key) {
                return Ok((setting.value, node.variant()?));
            }
        }
        Err(node.error(ProfileError::NoSuchVerdict { name: node.key.clone() }))
    }

    pub fn on_fail(self, node: &Node) -> Result<OnFail, Diagnostic> {
        let go_on = self.with_slots(1).needed_value(node, OnFail::GO_ON)?;
        let stop = self.with_slots(1).needed_value(node, OnFail::STOP)?;
        Ok(OnFail { point: stop.point(1), go_on, stop })
    }

    pub fn link(self, node: &Node) -> Result<GroupLink, Diagnostic> {
        // Only the first slot need have a link of its own.
        let names = if self.slots(node).is_ok() { self } else { self.with_slots(1) };
        let off = names.needed_value(node, GroupLink::OFF)?;
        Ok(GroupLink { point: off.point(1), off })
    }

    pub fn enabler(self, node: &Node) -> Result<Enabler, Diagnostic> {
        let on = self.needed_value(node, Enabler::ON)?;
        let off = self.needed_value(node, Enabler::OFF)?;
        Ok(Enabler { points: on.points.clone(), on, off })
    }

    pub fn auto_repeat(self, node: &Node) -> Result<AutoRepeat, Diagnostic> {
        let fields = node.keyed(&AUTO_REPEAT_KEYS)?;
        Ok(AutoRepeat { point: self.point(fields.need("point")?)?, off: self.harmless_command(fields.need("off")?)? })
    }

    /// A value that the procedure relies on, of the points that `node` names.
    fn needed_value(self, node: &Node, value: &'static str) -> Result<Constant, Diagnostic> {
        let constant = self.encode_for_each_slot(self.slots(node)?, value);
        if constant.setting(1).is_none() {
            let point = self.profile.point(constant.point(1)).name.clone();
            return Err(node.error(ProfileError::NeedsValue { point, value }));
        }
        Ok(constant)
    }

    fn encode_for_each_slot(self, points: Slots, text: &str) -> Constant {
        let settings = points.0.iter().map(|&id| encode::lone_setting(self.profile, id, text).ok()).collect();
        Constant { points, text: text.to_owned(), settings }
    }

    fn find_slots(self, name: &str, at: &Node) -> Result<Slots, Diagnostic> {
        let name = fold(name);
        let count = if name.contains("{n}") { self.slot_count } else { 1 };
        let mut points = Vec::new();
        for n in 1..=count {
            points.push(self.find(&numbered(&name, n.into()), at)?);
        }
        Ok(Slots(points))
    }

    fn find(self, name: &str, at: &Node) -> Result<PointId, Diagnostic> {
        self.profile.find(name).map_err(|why| at.error(why))
    }
}
