//! The `[signature]` table.

use super::keys;
use super::references::References;
use crate::document::{Diagnostic, Key, Keys, Node, Shape};
use crate::modbus::Table;
use crate::profile::Signature;

pub const KEYS: Keys = Keys {
    section: "schema_signature",
    rows: &[Key::new("valid", Shape::List(&Shape::Value)), Key::new("refuses", Shape::List(&Shape::Table(&CELL_KEYS)))],
};

const CELL_KEYS: Keys = Keys { section: "schema_shared", rows: &[keys::TABLE, keys::ADDRESS] };

pub fn read(names: References, node: &Node) -> Result<Signature, Diagnostic> {
    let signature = node.keyed(&KEYS)?;
    Ok(Signature {
        valid: signature.each("valid", |node| names.point(node))?,
        refuses: signature.each("refuses", refused_cell)?,
    })
}

fn refused_cell(node: &Node) -> Result<(Table, u16), Diagnostic> {
    let cell = node.keyed(&CELL_KEYS)?;
    Ok((keys::table(cell)?, keys::address(cell)?))
}
