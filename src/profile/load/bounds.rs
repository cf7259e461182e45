//! A point's `bound` table: the codes which say that its reading is a bound, over range or invalid.

use std::sync::Arc;

use strum::VariantArray;

use super::codes::{Codes, Coding};
use super::error::ProfileError;
use super::keys;
use super::references::References;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape};
use crate::profile::Profile;
use crate::profile::bound::{Mark, Marks};
use crate::profile::number::Kind;
use crate::profile::point::{Access, Point, PointId, numbered};

pub const KEYS: Keys = Keys {
    section: "schema_bound",
    rows: &[
        Key::new("by_point", Shape::Value),
        Key::new("by_bits", Shape::Value),
        Key::new("more_than", Shape::List(&Shape::Value)),
        Key::new("less_than", Shape::List(&Shape::Value)),
        Key::new("over_range", Shape::List(&Shape::Value)),
        Key::new("invalid", Shape::List(&Shape::Value)),
    ],
};

/// Gives each point its marks. All points are known by now, so a qualifier may be declared after its reading.
pub fn add(profile: &mut Profile, top: Fields) -> Result<(), Diagnostic> {
    let Some(tables) = top.maybe("point", Node::table)? else { return Ok(()) };
    for index in 0..profile.points.len() {
        let point = &profile.points[index];
        let Some(node) = tables.need(point.key())?.table()?.get("bound") else { continue };
        let bound = node.keyed(&KEYS)?;
        let qualifier = bound.maybe("by_point", |name| qualifier(profile, point, name))?;
        let marks = marks(profile, point, qualifier, bound)?;
        profile.points[index].qualifier = qualifier;
        profile.points[index].marks = Some(Arc::new(marks));
    }
    Ok(())
}

fn qualifier(profile: &Profile, point: &Point, node: &Node) -> Result<PointId, Diagnostic> {
    let id = profile.find(&numbered(&node.name()?, point.n)).map_err(|why| node.error(why))?;
    if matches!(profile.point(id).spec.kind, Kind::Text(_)) {
        return Err(node.invalid(ProfileError::QualifiedByText));
    }
    Ok(id)
}

fn marks(profile: &Profile, point: &Point, qualifier: Option<PointId>, bound: Fields) -> Result<Marks, Diagnostic> {
    let spec = &point.spec;
    if point.access != Access::ReadOnly || matches!(spec.kind, Kind::Text(_) | Kind::Bit) {
        return Err(bound.node.invalid(ProfileError::NotAReading));
    }
    if let Some(node) = bound.get("by_bits")
        && matches!(spec.kind, Kind::Float(_))
    {
        return Err(node.invalid(ProfileError::BitsOfANonInteger));
    }
    let by_bits = bound.maybe("by_bits", |node| keys::bits(node, u32::from(spec.kind.cells()) * u16::BITS))?;
    let coding = match (qualifier, by_bits) {
        (Some(qualifier), _) => Coding::of(&profile.point(qualifier).spec),
        (None, Some(bits)) => Coding { kind: Kind::Unsigned(64), bits },
        (None, None) => Coding::of(spec),
    };
    let mut codes = Vec::new();
    for &mark in Mark::VARIANTS {
        let listed = bound.each(mark.into(), |node| codes_of(profile, qualifier, coding, node))?;
        codes.extend(listed.concat().into_iter().map(|range| (mark, range)));
    }
    if codes.is_empty() {
        return Err(bound.node.missing("more_than, less_than, over_range, invalid"));
    }
    Ok(Marks { by_bits, codes })
}

/// A code, or the name of one of the qualifier's values.
fn codes_of(profile: &Profile, qualifier: Option<PointId>, coding: Coding, node: &Node) -> Result<Codes, Diagnostic> {
    if let Some(qualifier) = qualifier
        && coding.marked_by(node).is_err()
    {
        let code = References::new(profile).value_of(qualifier, node)?.code;
        return Ok(vec![code..=code]);
    }
    // A code that can never come would let a bound pass for a true value.
    if !matches!(coding.kind, Kind::Float(_)) {
        let is_a_coil = qualifier.is_some_and(|id| profile.point(id).span.table.holds_bits());
        let highest = if is_a_coil { 1 } else { coding.bits.truncate(u64::MAX) };
        node.integer(*coding.numbers().start()..=highest.into())?;
    }
    coding.marked_by(node)
}
