//! Keys that several kinds of table have.

use super::error::ProfileError;
use super::units;
use crate::document::{Diagnostic, Fields, Key, Node, Shape, variant_names};
use crate::modbus::Table;
use crate::profile::number::Bits;
use crate::text::Text;

pub const TABLE: Key = Key::shared("table", Shape::Choice(variant_names::<Table>));
pub const ADDRESS: Key = Key::shared("address", Shape::Integer);
pub const LABEL: Key = Key::shared("label", Shape::Words);
pub const ASSUMED: Key = Key::shared("assumed", Shape::Entries(&Shape::Words));
pub const UNIT: Key = Key::shared("unit", units::SHAPE);
pub const SCALE: Key = Key::shared("scale", Shape::Value);
pub const OFFSET: Key = Key::shared("offset", Shape::Value);
pub const MIN: Key = Key::shared("min", Shape::Value);
pub const MAX: Key = Key::shared("max", Shape::Value);

/// `table`, which defaults to the holding registers.
pub fn table(fields: Fields) -> Result<Table, Diagnostic> {
    Ok(fields.maybe("table", Node::variant)?.unwrap_or(Table::Holding))
}

/// Whether Modbus has a way to write to a table.
pub fn is_writable(table: Table) -> bool {
    matches!(table, Table::Coil | Table::Holding)
}

pub fn address(fields: Fields) -> Result<u16, Diagnostic> {
    fields.need("address")?.integer(0..=u16::MAX)
}

/// `label`, which defaults to the table's own key.
pub fn label(fields: Fields) -> Result<Text, Diagnostic> {
    match fields.get("label") {
        Some(label) => label.words(),
        None => Ok(Text::of(&fields.node.key)),
    }
}

/// `"15-14"` or `3`, within a value of `size` bits.
pub fn bits(node: &Node, size: u32) -> Result<Bits, Diagnostic> {
    let text = node.name()?;
    let (one, other) = text.split_once('-').unwrap_or((&text, &text));
    if let Ok(one) = one.trim().parse::<u32>()
        && let Ok(other) = other.trim().parse::<u32>()
        && one.max(other) < size
    {
        return Ok(Bits { low: one.min(other), count: one.abs_diff(other) + 1 });
    }
    Err(node.invalid(ProfileError::NotBits { last: size - 1 }))
}
