//! The key `unit`: a known unit in any spelling, or any other as a label.

use super::error::ProfileError;
use crate::document::{Diagnostic, Key, Keys, Node, Shape};
use crate::quantity::Scale;

pub const SHAPE: Shape = Shape::Either(&[Shape::Value, Shape::Table(&LABEL_KEYS)]);

/// `{ label = "Pa" }` is taken as written, whatever it looks like.
const LABEL_KEYS: Keys = Keys { section: "schema_unit", rows: &[Key::new("label", Shape::Value)] };

pub fn read(node: &Node) -> Result<Scale, Diagnostic> {
    if node.is_table() {
        return label(node.keyed(&LABEL_KEYS)?.need("label")?);
    }
    if let Some(known) = Scale::parse(node.text()?) {
        return Ok(known);
    }
    let scale = label(node)?;
    match Scale::meant_by(node.text()?) {
        Some(meant) => Err(node.invalid(ProfileError::MisspeltUnit { written: scale, meant })),
        None => Ok(scale),
    }
}

fn label(node: &Node) -> Result<Scale, Diagnostic> {
    Scale::as_written(node.text()?).ok_or_else(|| node.invalid(ProfileError::NotAUnit))
}

/// What a unit is taken for, if it is the usual symbol of something else: the pascal or the siemens.
pub fn misread(node: &Node) -> Option<Scale> {
    let text = node.text().ok()?;
    let is_siemens = text.ends_with('S') && text.chars().count() <= 2;
    if text == "Pa" || is_siemens { Scale::parse(text) } else { None }
}
