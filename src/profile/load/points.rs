//! The `[point]` tables: where each point and its repeats lie, and who may write them.

use std::cmp::Reverse;
use std::sync::Arc;

use super::error::ProfileError;
use super::references::References;
use super::{bounds, keys, spec};
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, choice_names, variant_names};
use crate::modbus::Table;
use crate::profile::Profile;
use crate::profile::number::{ByteOrder, Kind};
use crate::profile::point::{Access, Point, PointId, Spec, numbered};
use crate::profile::span::Span;
use crate::text::printable;

pub const KEYS: Keys = Keys {
    section: "schema_point",
    rows: &[
        keys::LABEL,
        keys::TABLE,
        keys::ADDRESS,
        Key::new("repeat", Shape::Integer),
        Key::new("stride", Shape::Integer),
        Key::new("first", Shape::Integer),
        Key::new("type", Shape::Choice(|| choice_names(&spec::REGISTER_KINDS))),
        Key::new("length", Shape::Integer),
        Key::new("per_register", Shape::Integer),
        Key::new("order", Shape::Choice(variant_names::<ByteOrder>)),
        Key::new("bits", Shape::Value),
        keys::UNIT,
        keys::SCALE,
        keys::OFFSET,
        keys::MIN,
        keys::MAX,
        Key::new("by_bits", Shape::Value),
        Key::new("by_point", Shape::Value),
        Key::new("case", Shape::List(&Shape::Table(&spec::CASE_KEYS))),
        Key::new("values", Shape::Entries(&Shape::Words)),
        Key::new("no_reading", Shape::List(&Shape::Value)),
        Key::new("bound", Shape::Table(&bounds::KEYS)),
        Key::new("default", Shape::Value),
        Key::new("write", Shape::Choice(|| choice_names(&ACCESSES))),
        Key::new("write_repeat", Shape::Integer),
        keys::ASSUMED,
    ],
};

const MAX_POINTS: usize = 65_536;
const MAX_FIRST_NUMBER: u32 = 1_000_000;

/// On the command line these mean an assignment, a pattern and an instrument, so no name may hold them.
const RESERVED_IN_NAMES: [char; 3] = ['=', '*', ':'];

const ACCESSES: [(&str, Access); 3] =
    [("true", Access::Write), ("false", Access::ReadOnly), ("confirm", Access::Confirm)];

/// Adds the points that one table declares.
pub fn add(profile: &mut Profile, node: &Node) -> Result<(), Diagnostic> {
    let declaration = Declaration::read(profile, node)?;
    for index in 0..declaration.repeat {
        declaration.add_repeat(profile, index)?;
    }
    if let Some(default) = declaration.fields.get("default") {
        let last = PointId(profile.points.len() - 1);
        References::new(profile).value_of(last, default)?;
    }
    Ok(())
}

/// A `by_point` that names one of the points `below` would otherwise be told that there is no such point.
pub fn check_selector_is_above(profile: &Profile, node: &Node, below: &[&Node]) -> Result<(), Diagnostic> {
    let Some(by_point) = node.table()?.get("by_point") else { return Ok(()) };
    let name = by_point.name()?;
    if profile.find(&name).is_err() && below.iter().any(|other| other.key == name) {
        return Err(by_point.invalid(ProfileError::DeclaredLater));
    }
    Ok(())
}

/// Puts each block's points in order of address, and those in one register from its highest bits to its lowest.
pub fn sort_within_blocks(profile: &mut Profile) {
    for block in &mut profile.blocks {
        block.points.sort_by_key(|id| {
            let point = &profile.points[id.0];
            (point.span.start, Reverse(point.spec.bits.low))
        });
    }
}

/// One `[point]` table. It stands for `repeat` points, `stride` cells apart and numbered from `first`.
struct Declaration<'a> {
    fields: Fields<'a>,
    table: Table,
    address: u16,
    first: u32,
    repeat: u32,
    stride: u16,
    spec: Arc<Spec>,
    access: Access,
    /// Only the first so many have that access. The rest are read-only.
    write_repeat: u32,
}

impl<'a> Declaration<'a> {
    fn read(profile: &Profile, node: &'a Node) -> Result<Self, Diagnostic> {
        let fields = node.keyed(&KEYS)?;
        let table = keys::table(fields)?;
        let address = keys::address(fields)?;
        let first = fields.maybe("first", |node| node.integer(0..=MAX_FIRST_NUMBER))?.unwrap_or(1);
        let repeat = fields.maybe("repeat", |node| node.integer(1..=u32::MAX))?.unwrap_or(1);
        if profile.points.len() + repeat as usize > MAX_POINTS {
            return Err(node.error(ProfileError::TooMany { tables: "[point]", most: MAX_POINTS }));
        }
        if node.key.is_empty() || node.key.contains(RESERVED_IN_NAMES) || printable(&node.key) != node.key {
            return Err(node.error(ProfileError::BadPointName { name: node.key.clone() }));
        }
        let spec = Arc::new(spec::read(profile, fields, table, selector(profile, fields, first)?)?);
        let cells = profile.span_of(table, address, spec.kind.cells().into()).count;
        let stride = fields.maybe("stride", |node| node.integer(0..=u16::MAX))?.unwrap_or(cells);
        let access = fields.maybe("write", |node| node.choice(&ACCESSES))?.unwrap_or(Access::ReadOnly);
        let can_encode = keys::is_writable(table) && !matches!(spec.kind, Kind::Text(_)) && spec.by_bits.is_none();
        if access != Access::ReadOnly && !can_encode {
            return Err(node.invalid(ProfileError::CannotBeWritten));
        }
        let write_repeat = fields.maybe("write_repeat", |node| node.integer(0..=repeat))?.unwrap_or(repeat);
        Ok(Self { fields, table, address, first, repeat, stride, spec, access, write_repeat })
    }

    /// `index` counts from 0.
    fn add_repeat(&self, profile: &mut Profile, index: u32) -> Result<(), Diagnostic> {
        let node = self.fields.node;
        let n = self.first + index;
        let name = numbered(&node.key, n);
        let address = u64::from(self.address) + u64::from(index) * u64::from(self.stride);
        let outside = ProfileError::OutsideBlocks { point: name.clone(), table: self.table, address };
        let Ok(start) = u16::try_from(address) else { return Err(node.error(outside)) };
        let words = self.spec.kind.cells();
        if let Some(block) = profile.block_of(Span { table: self.table, start, count: 1 })
            && let Some(item_words) = block.item_words
            && item_words != words
        {
            return Err(node.error(ProfileError::NotAnItem { point: name, words, item_words }));
        }
        let span = profile.span_of(self.table, start, words.into());
        let Some(block) = profile.blocks.iter().position(|block| block.span.contains(span)) else {
            return Err(node.error(outside));
        };
        let selector = selector(profile, self.fields, n)?;
        if profile.by_name.contains_key(&name) {
            return Err(node.error(ProfileError::RepeatedPointName { name }));
        }
        let access = if index < self.write_repeat { self.access } else { Access::ReadOnly };
        let id = PointId(profile.points.len());
        profile.by_name.insert(name.clone(), id);
        profile.blocks[block].points.push(id);
        profile.points.push(Point {
            name,
            span,
            access,
            n,
            selector,
            qualifier: None,
            marks: None,
            spec: self.spec.clone(),
        });
        Ok(())
    }
}

/// The point that `by_point` names for the repeat numbered `n`. It must have been declared earlier.
fn selector(profile: &Profile, point: Fields, n: u32) -> Result<Option<PointId>, Diagnostic> {
    let Some(node) = point.get("by_point") else { return Ok(None) };
    let id = profile.find(&numbered(&node.name()?, n)).map_err(|why| node.error(why))?;
    Ok(Some(id))
}
