//! The keys of a `[point]` table that say what its bits mean.

use std::ops::RangeInclusive;

use rust_decimal::Decimal;

use super::error::ProfileError;
use super::keys;
use super::references::References;
use crate::document::{Diagnostic, Fields, Node};
use crate::modbus::Table;
use crate::profile::Profile;
use crate::profile::number::{Bits, Case, Kind};
use crate::profile::point::{Choice, PointId, Spec};
use crate::quantity::{Quantity, Scale, Unit, Value, fold};

const CASE_KEYS: [&str; 8] = ["when", "from", "to", "unit", "scale", "offset", "min", "max"];

const MAX_TEXT_LENGTH: u8 = 128;
const ANY_CODE: RangeInclusive<u64> = 0..=u64::MAX;
const EXAMPLE_UNITS: [&str; 8] = ["V", "mA", "MΩ", "W", "s", "Hz", "°C", "%"];

/// A text's length is a key of its own.
const REGISTER_KINDS: [(&str, Kind); 10] = [
    ("bit", Kind::Bit),
    ("u16", Kind::Unsigned(16)),
    ("i16", Kind::Signed(16)),
    ("u32", Kind::Unsigned(32)),
    ("i32", Kind::Signed(32)),
    ("u64", Kind::Unsigned(64)),
    ("i64", Kind::Signed(64)),
    ("f32", Kind::Float(32)),
    ("f64", Kind::Float(64)),
    ("text", Kind::Text(0)),
];

/// `selector` is the point that `by_point` names, in whose values a case's `when` may be given.
pub fn read(profile: &Profile, point: Fields, table: Table, selector: Option<PointId>) -> Result<Spec, Diagnostic> {
    let kind = kind(point, table)?;
    if matches!(kind, Kind::Float(_) | Kind::Text(_))
        && let Some(node) = point.get("bits").or(point.get("by_bits"))
    {
        return Err(node.invalid(ProfileError::BitsOfANonInteger));
    }
    let size = (u32::from(kind.cells()) * u16::BITS).min(u64::BITS);
    let bits = point.maybe("bits", |node| keys::bits(node, size))?.unwrap_or(Bits { low: 0, count: size });
    let mut cases =
        point.each("case", |node| CaseKeys { case: node.fields(&CASE_KEYS)?, point }.read(profile, selector))?;
    let choices = choices(point, bits)?;
    let label = keys::label(point)?;
    let order = point.maybe("order", Node::variant)?.unwrap_or_default();
    let by_bits = point.maybe("by_bits", |node| keys::bits(node, size))?;
    if cases.is_empty() {
        cases.push(CaseKeys { case: point, point }.read(profile, None)?);
    }
    Ok(Spec {
        key: point.node.key.clone(),
        label,
        kind,
        order,
        bits,
        by_bits,
        cases,
        choices,
        no_reading: point.each("no_reading", |node| signed_code(node, bits))?,
        default: point.maybe("default", Node::text)?.map(str::to_owned),
    })
}

fn kind(point: Fields, table: Table) -> Result<Kind, Diagnostic> {
    let Some(node) = point.get("type") else {
        return Ok(if table.holds_bits() { Kind::Bit } else { Kind::Unsigned(16) });
    };
    if table.holds_bits() {
        return node.choice(&[("bit", Kind::Bit)]);
    }
    match node.choice(&REGISTER_KINDS)? {
        Kind::Text(_) => Ok(Kind::Text(point.need("length")?.integer(1..=MAX_TEXT_LENGTH)?)),
        kind => Ok(kind),
    }
}

fn choices(point: Fields, bits: Bits) -> Result<Vec<Choice>, Diagnostic> {
    let choices = point.each_entry("values", choice)?;
    if choices.iter().any(|choice| bits.truncate(choice.code) != choice.code) {
        return Err(point.need("values")?.invalid(ProfileError::CodeTooLarge { bits: bits.count }));
    }
    Ok(choices)
}

/// `1 = "500 V"` or `1 = ["pass", "合格"]`
fn choice(node: &Node) -> Result<Choice, Diagnostic> {
    let label = node.words()?;
    let value = match Quantity::parse_any(&label.en) {
        Ok(quantity) => Value::Number(quantity),
        Err(_) => Value::Name(fold(&label.en)),
    };
    Ok(Choice { code: node.key_integer(ANY_CODE)?, value, label })
}

/// A code that may be written as a negative number: in 16 bits, -1 is 0xFFFF.
fn signed_code(node: &Node, bits: Bits) -> Result<u64, Diagnostic> {
    let number = node.integer(i128::from(i64::MIN)..=i128::from(u64::MAX))?;
    Ok(bits.truncate(number as u64))
}

/// The keys of one case. What the case leaves out, it takes from its point.
#[derive(Clone, Copy)]
struct CaseKeys<'a> {
    case: Fields<'a>,
    point: Fields<'a>,
}

impl<'a> CaseKeys<'a> {
    fn read(self, profile: &Profile, selector: Option<PointId>) -> Result<Case, Diagnostic> {
        let scale = self.unit()?;
        let when = self.codes(profile, selector)?;
        let min = self.quantity("min", scale.unit)?;
        let max = self.quantity("max", scale.unit)?;
        if let Some(min) = min
            && let Some(max) = max
            && min > max
        {
            return Err(self.case.node.error(ProfileError::MinAboveMax { min, max }));
        }
        let step = self.number("scale")?.unwrap_or(Decimal::ONE);
        if step.is_zero() {
            return Err(self.case.node.invalid(ProfileError::ZeroScale));
        }
        let offset = self.number("offset")?.unwrap_or(Decimal::ZERO);
        Ok(Case { when, scale, step, offset, min, max })
    }

    fn get(self, key: &str) -> Option<&'a Node> {
        self.case.get(key).or(self.point.get(key))
    }

    fn unit(self) -> Result<Scale, Diagnostic> {
        let Some(node) = self.get("unit") else { return Ok(Scale::base(Unit::None)) };
        Scale::parse(node.text()?).ok_or_else(|| node.unknown(EXAMPLE_UNITS))
    }

    fn quantity(self, key: &str, unit: Unit) -> Result<Option<Quantity>, Diagnostic> {
        let Some(node) = self.get(key) else { return Ok(None) };
        Ok(Some(node.quantity(unit)?))
    }

    fn number(self, key: &str) -> Result<Option<Decimal>, Diagnostic> {
        Ok(self.quantity(key, Unit::None)?.map(Quantity::base))
    }

    /// The codes that pick this case: those listed in `when`, or else all between `from` and `to`.
    fn codes(self, profile: &Profile, selector: Option<PointId>) -> Result<Vec<RangeInclusive<u64>>, Diagnostic> {
        let listed = self.case.each("when", |node| picking_code(profile, selector, node))?;
        if !listed.is_empty() {
            return Ok(listed.into_iter().map(|code| code..=code).collect());
        }
        let from = self.case.maybe("from", |node| node.integer(ANY_CODE))?.unwrap_or(0);
        let to = self.case.maybe("to", |node| node.integer(ANY_CODE))?.unwrap_or(u64::MAX);
        Ok(vec![RangeInclusive::new(from, to)])
    }
}

/// A plain code, or else one of the selector's values.
fn picking_code(profile: &Profile, selector: Option<PointId>, node: &Node) -> Result<u64, Diagnostic> {
    let plain = node.integer(ANY_CODE);
    match selector {
        Some(selector) if plain.is_err() => Ok(References::new(profile).value_of(selector, node)?.code),
        _ => plain,
    }
}
