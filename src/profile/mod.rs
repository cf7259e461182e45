//! An instrument as data: its registers, commands and tests, and what follows from them.

mod command;
mod describe;
mod image;
mod instrument;
mod load;
mod number;
mod point;
mod program;
mod reads;
mod rules;
mod tester;
#[cfg(test)]
mod tests;
mod writes;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub use command::{Command, Effect};
pub use image::Image;
pub use instrument::Instrument;
pub use load::BUILT_IN;
pub use point::{Access, Point, PointId, Setting, Slots};
pub use reads::{Holes, Span};
pub use rules::LineRules;
pub use tester::{Layout, Parameter, Phase, Test, Tester};

use crate::document::{Place, suggest};
use crate::modbus::Table;
use crate::quantity::fold;
use crate::text::{Text, fit};

#[derive(Debug)]
pub struct Profile {
    pub name: String,
    /// Its own name, then that of each profile that it extends. A plan may use any of them.
    pub lineage: Vec<String>,
    /// What loads it again: a built-in name or an absolute path.
    pub locator: String,
    pub model: String,
    pub label: Text,
    /// Its own text, then that of each profile that it extends.
    pub sources: Vec<Arc<str>>,
    pub line: LineRules,
    pub blocks: Vec<Block>,
    pub points: Vec<Point>,
    pub commands: Vec<Command>,
    pub tester: Option<Tester>,
    pub version: Option<PointId>,
    pub signature: Signature,
    pub assumptions: Vec<Assumption>,
    switches: Vec<command::Switch>,
    by_name: HashMap<String, PointId>,
}

/// Addresses that may be read together. All else is a hole.
#[derive(Debug)]
pub struct Block {
    pub name: String,
    pub span: Span,
    pub poll: Duration,
    /// It must be written in one piece.
    pub whole: bool,
    /// A whole block is written for every test, even if it reads as right.
    pub always: bool,
    /// The command that makes a write to it take effect.
    pub save: Option<String>,
    pub points: Vec<PointId>,
}

/// How `scan` knows the instrument.
#[derive(Debug, Default)]
pub struct Signature {
    /// These can be read, and hold values that the profile allows.
    pub valid: Vec<PointId>,
    /// A read of each of these is refused.
    pub refuses: Vec<(Table, u16)>,
}

/// A reading of the manual that no instrument has confirmed.
#[derive(Debug)]
pub struct Assumption {
    pub note: Text,
    /// The keys that lead to its table, such as `point`, `ac.voltage`.
    pub path: Vec<String>,
    /// The table header and the line that a profile would override to change it.
    pub lines: String,
    pub place: Place,
}

impl Profile {
    pub fn point(&self, id: PointId) -> &Point {
        &self.points[id.0]
    }

    pub fn find(&self, name: &str) -> Result<PointId, Text> {
        self.by_name.get(&fold(name)).copied().ok_or_else(|| {
            let hint = suggest(name, self.points.iter().map(|point| &point.name));
            text!("profile.no_point", model = self.model, name = fit(name, 60), hint = hint)
        })
    }

    /// Every point, block by block in the order of their addresses.
    pub fn ordered(&self) -> impl Iterator<Item = PointId> + '_ {
        self.blocks.iter().flat_map(|block| block.points.iter().copied())
    }

    /// The points that a pattern names. A `*` in it stands for any text.
    pub fn matching(&self, pattern: &str) -> Vec<PointId> {
        let pattern = fold(pattern);
        let fits = |name: &str| {
            let mut parts = pattern.split('*');
            let rest = name.strip_prefix(parts.next()?)?;
            let Some(last) = parts.next_back() else { return Some(rest.is_empty()) };
            Some(parts.try_fold(rest, |rest, part| Some(rest.split_once(part)?.1))?.ends_with(last))
        };
        self.ordered().filter(|&id| fits(&self.point(id).name) == Some(true)).collect()
    }

    pub fn command(&self, name: &str) -> Option<&Command> {
        let name = fold(name);
        self.commands.iter().find(|command| command.name == name)
    }

    /// The notes on a point's or a command's assumed readings. `section` is `point` or `command`.
    pub fn notes<'a>(&'a self, section: &'a str, key: &'a str) -> impl Iterator<Item = &'a Text> {
        self.assumptions.iter().filter(move |assumed| assumed.path == [section, key]).map(|assumed| &assumed.note)
    }
}
