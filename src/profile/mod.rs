//! An instrument as data: its registers, commands and tests.
//!
//! `Profile` holds the data and looks things up in it. The work is done by its users: `Decoder` says what registers
//! mean, `encode` builds what is sent, `reads` plans reads, `describe` puts frames into words, and `Effect::of` says
//! what a request would do.

mod bound;
mod command;
mod commissioned;
mod danger;
mod decode;
pub mod describe;
mod dial;
mod effect;
pub mod encode;
#[cfg(test)]
mod encodings_tests;
mod error;
pub mod held;
mod image;
mod instrument;
mod items;
mod load;
mod number;
mod point;
mod program;
pub mod reads;
mod roles;
mod rules;
mod signs;
mod span;
mod tester;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub use command::{Command, CommandId, Effect};
pub use commissioned::Commissioned;
pub use danger::Dangers;
pub use decode::Decoder;
pub use dial::Dial;
pub use error::{EncodeError, LookupError, Objection, UnusedPoint};
pub use image::Image;
pub use instrument::Instrument;
pub use load::{BUILT_IN, KEYS};
pub use number::ByteOrder;
pub use point::{Access, Point, PointId, Setting, Slots};
pub use program::entailed;
pub use reads::Holes;
pub use roles::{Constant, Enabler, GroupLink, Meaning, OnFail, OwnVerdict};
pub use rules::{LineRules, WriteFunction};
pub use span::Span;
pub use tester::{Layout, Length, Parameter, Phase, Test, Tester, Time};

use self::load::Loader;
use crate::document::{Diagnostic, Node, Place, Source, suggest};
use crate::modbus::Table;
use crate::quantity::fold;
use crate::text::Text;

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
    /// The point that holds its firmware's version.
    pub version: Option<PointId>,
    pub signature: Signature,
    pub assumptions: Vec<Assumption>,
    pub commissioned: Vec<Commissioned>,
    /// The keys of its own file that can have no effect.
    pub idle_keys: Vec<Diagnostic>,
    /// With any of these, it runs no test.
    pub dangers: Dangers,
    switches: Vec<command::Switch>,
    by_name: HashMap<String, PointId>,
    /// Each of its files, laid over the one that it extends.
    document: Node,
}

/// Addresses that one request may read together. No address outside a block is ever read.
#[derive(Debug)]
pub struct Block {
    pub name: String,
    pub span: Span,
    /// Each address numbers an item of so many words, which is read and written by itself.
    pub item_words: Option<u16>,
    /// How often it is read.
    pub poll: Duration,
    /// It must be written in one piece.
    pub whole: bool,
    /// Its settings are written for every test, even if they read as right.
    pub always: bool,
    /// How the manual shows it read, for an instrument that refuses any other way.
    pub manual_read: Option<reads::ReadForm>,
    /// The command that makes a write to it take effect.
    pub save: Option<CommandId>,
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
    /// Loads a built-in profile or a file. `from` is the file that names it, if one does.
    pub fn load(name: &str, from: Option<&Source>) -> Result<Arc<Self>, Diagnostic> {
        Loader::load(name, from).map(Arc::new)
    }

    pub fn parse(source: Source) -> Result<Arc<Self>, Diagnostic> {
        Loader::parse(source).map(Arc::new)
    }

    /// Loads a profile from the `sources` that a record kept.
    pub fn restore(sources: &[Arc<str>]) -> Result<Arc<Self>, Diagnostic> {
        Loader::restore(sources).map(Arc::new)
    }

    /// The value that these keys lead to in its files, as TOML on one line.
    pub fn written(&self, keys: &[&str]) -> Option<String> {
        let mut node = &self.document;
        for key in keys {
            node = node.table().ok()?.get(key)?;
        }
        Some(node.to_string())
    }

    pub fn point(&self, id: PointId) -> &Point {
        &self.points[id.0]
    }

    pub fn command(&self, id: CommandId) -> &Command {
        &self.commands[id.0]
    }

    pub fn command_ids(&self) -> impl Iterator<Item = CommandId> + use<> {
        (0..self.commands.len()).map(CommandId)
    }

    /// The point that a user has named.
    pub fn find(&self, name: &str) -> Result<PointId, LookupError> {
        if let Some(&id) = self.by_name.get(&fold(name)) {
            return Ok(id);
        }
        let hint = suggest(name, self.points.iter().map(|point| &point.name));
        Err(LookupError::NoPoint { model: self.model.clone(), name: name.to_owned(), hint })
    }

    /// The command that a user has named.
    pub fn find_command(&self, name: &str) -> Result<CommandId, LookupError> {
        let wanted = fold(name);
        if let Some(index) = self.commands.iter().position(|command| command.name == wanted) {
            return Ok(CommandId(index));
        }
        let hint = suggest(name, self.commands.iter().map(|command| &command.name));
        Err(LookupError::NoCommand { model: self.model.clone(), name: name.to_owned(), hint })
    }

    pub fn command_named(&self, name: &str) -> Option<&Command> {
        let id = self.find_command(name).ok()?;
        Some(self.command(id))
    }

    /// How many outputs it has. An instrument that is no tester counts as one.
    pub fn channels(&self) -> u16 {
        match &self.tester {
            Some(tester) => tester.channels(),
            None => 1,
        }
    }

    /// The block that holds all of a span.
    pub fn block_of(&self, span: Span) -> Option<&Block> {
        self.blocks.iter().find(|block| block.span.contains(span))
    }

    /// Every point, block by block in the order of their addresses.
    pub fn ordered(&self) -> impl Iterator<Item = PointId> + '_ {
        self.blocks.iter().flat_map(|block| block.points.iter().copied())
    }

    /// The points that lie wholly within a span, in the same order.
    pub fn points_within(&self, span: Span) -> impl Iterator<Item = PointId> + '_ {
        let blocks = self.blocks.iter().filter(move |block| block.span.overlaps(span));
        let points = blocks.flat_map(|block| block.points.iter().copied());
        points.filter(move |&id| span.contains(self.point(id).span))
    }

    /// The points that a pattern names. A `*` in it stands for any text.
    pub fn matching(&self, pattern: &str) -> Vec<PointId> {
        let pattern = fold(pattern);
        self.ordered().filter(|&id| fits_pattern(&self.point(id).name, &pattern)).collect()
    }

    /// The notes on a point's or a command's assumed readings. `section` is `point` or `command`.
    pub fn notes<'a>(&'a self, section: &'a str, key: &'a str) -> impl Iterator<Item = &'a Text> {
        self.assumptions.iter().filter(move |assumed| assumed.path == [section, key]).map(|assumed| &assumed.note)
    }
}

fn fits_pattern(name: &str, pattern: &str) -> bool {
    let parts: Vec<&str> = pattern.split('*').collect();
    let [first, middle @ .., last] = &parts[..] else { return name == pattern };
    let Some(mut rest) = name.strip_prefix(first) else { return false };
    for part in middle {
        let Some((_, after)) = rest.split_once(part) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}
