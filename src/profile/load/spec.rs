//! The keys of a `[point]` table that say what its bits mean.

use std::ops::RangeInclusive;

use rust_decimal::Decimal;

use super::codes::{Codes, Coding};
use super::error::ProfileError;
use super::keys;
use super::references::References;
use super::units;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape};
use crate::modbus::Table;
use crate::profile::Profile;
use crate::profile::number::{Bits, ByteOrder, Case, Characters, Kind};
use crate::profile::point::{Choice, PointId, Spec};
use crate::quantity::{Quantity, Scale, Unit, Value, fold};

pub const CASE_KEYS: Keys = Keys {
    section: "schema_case",
    rows: &[
        Key::new("when", Shape::List(&Shape::Value)),
        Key::new("from", Shape::Integer),
        Key::new("to", Shape::Integer),
        keys::UNIT,
        keys::SCALE,
        keys::OFFSET,
        keys::MIN,
        keys::MAX,
    ],
};

const MAX_TEXT_LENGTH: u8 = 128;
const ANY_CODE: RangeInclusive<u64> = 0..=u64::MAX;

/// A text's length is a key of its own.
pub const REGISTER_KINDS: [(&str, Kind); 13] = [
    ("bit", Kind::Bit),
    ("u16", Kind::Unsigned(16)),
    ("i16", Kind::Signed(16)),
    ("u32", Kind::Unsigned(32)),
    ("i32", Kind::Signed(32)),
    ("u64", Kind::Unsigned(64)),
    ("i64", Kind::Signed(64)),
    ("f32", Kind::Float(32)),
    ("f64", Kind::Float(64)),
    ("bcd16", Kind::Bcd(16)),
    ("bcd32", Kind::Bcd(32)),
    ("bcd64", Kind::Bcd(64)),
    ("text", Kind::Text(Characters { length: 0, per_register: 2 })),
];

/// `selector` is the point that `by_point` names, in whose values a case's `when` may be given.
pub fn read(profile: &Profile, point: Fields, table: Table, selector: Option<PointId>) -> Result<Spec, Diagnostic> {
    let kind = kind(point, table)?;
    if point.get("per_register").is_some() && kind.cells() > profile.line.most_cells_read(table) {
        return Err(point.node.invalid(ProfileError::BeyondAFrame));
    }
    if matches!(kind, Kind::Float(_) | Kind::Text(_))
        && let Some(node) = point.get("bits").or(point.get("by_bits"))
    {
        return Err(node.invalid(ProfileError::BitsOfANonInteger));
    }
    let size = (u32::from(kind.cells()) * u16::BITS).min(u64::BITS);
    let all_bits = Bits { low: 0, count: size };
    let mut bits = point.maybe("bits", |node| keys::bits(node, size))?.unwrap_or(all_bits);
    let mut order = point.maybe("order", Node::variant)?.unwrap_or_default();
    if table.holds_bits() {
        // A coil has one bit and no bytes. Any other part of it would always read as off.
        bits = all_bits;
        order = ByteOrder::default();
    }
    let coding = Coding { kind, bits };
    let by_bits = point.maybe("by_bits", |node| keys::bits(node, size))?;
    let picker = Picker::new(profile, selector, by_bits, coding);
    let mut cases = point.each("case", |node| CaseKeys { case: node.keyed(&CASE_KEYS)?, point }.read(picker))?;
    let choices = choices(point, coding)?;
    let label = keys::label(point)?;
    if cases.is_empty() {
        cases.push(CaseKeys { case: point, point }.read(picker)?);
    }
    let mut no_reading = Codes::new();
    let mut no_reading_texts = Vec::new();
    if matches!(kind, Kind::Text(_)) {
        no_reading_texts = point.each("no_reading", Node::name)?;
    } else {
        no_reading = point.each("no_reading", |node| coding.marked_by(node))?.concat();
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
        no_reading,
        no_reading_texts,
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
        Kind::Text(usual) => Ok(Kind::Text(Characters {
            length: point.need("length")?.integer(1..=MAX_TEXT_LENGTH)?,
            per_register: point.maybe("per_register", |node| node.integer(1..=2))?.unwrap_or(usual.per_register),
        })),
        kind => Ok(kind),
    }
}

fn choices(point: Fields, coding: Coding) -> Result<Vec<Choice>, Diagnostic> {
    let bits = coding.bits;
    let choices = point.each_entry("values", |node| choice(node, coding))?;
    if choices.iter().any(|choice| bits.truncate(choice.code) != choice.code) {
        return Err(point.need("values")?.invalid(ProfileError::CodeTooLarge { bits: bits.count }));
    }
    Ok(choices)
}

/// `1 = "500 V"` or `1 = ["pass", "合格"]`
fn choice(node: &Node, coding: Coding) -> Result<Choice, Diagnostic> {
    let label = node.words()?;
    let value = match Quantity::parse_any(&label.en) {
        Ok(quantity) => Value::Number(quantity),
        Err(_) => Value::Name(fold(&label.en)),
    };
    Ok(Choice { code: coding.code(node.key_integer(coding.numbers())?), value, label })
}

/// What picks a point's case: another point, other bits, or its own code.
#[derive(Clone, Copy)]
struct Picker<'a> {
    profile: &'a Profile,
    selector: Option<PointId>,
    coding: Coding,
}

impl<'a> Picker<'a> {
    fn new(profile: &'a Profile, selector: Option<PointId>, by_bits: Option<Bits>, own: Coding) -> Self {
        let coding = if let Some(selector) = selector {
            Coding::of(&profile.point(selector).spec)
        } else if let Some(bits) = by_bits {
            Coding { kind: Kind::Unsigned(64), bits }
        } else {
            own
        };
        Self { profile, selector, coding }
    }

    /// A plain code, or else one of the selector's values.
    fn code(self, node: &Node) -> Result<u64, Diagnostic> {
        if let Some(selector) = self.selector
            && node.integer(ANY_CODE).is_err()
        {
            return Ok(References::new(self.profile).value_of(selector, node)?.code);
        }
        Ok(self.coding.code(node.integer(self.coding.numbers())?))
    }
}

/// The keys of one case. What the case leaves out, it takes from its point.
#[derive(Clone, Copy)]
struct CaseKeys<'a> {
    case: Fields<'a>,
    point: Fields<'a>,
}

impl<'a> CaseKeys<'a> {
    fn read(self, picker: Picker) -> Result<Case, Diagnostic> {
        let scale = self.unit()?;
        let when = self.codes(picker)?;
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
        units::read(node)
    }

    fn quantity(self, key: &str, unit: Unit) -> Result<Option<Quantity>, Diagnostic> {
        let Some(node) = self.get(key) else { return Ok(None) };
        Ok(Some(node.quantity(unit)?))
    }

    fn number(self, key: &str) -> Result<Option<Decimal>, Diagnostic> {
        Ok(self.quantity(key, Unit::None)?.map(Quantity::base))
    }

    /// The codes that pick this case: those listed in `when`, or else all between `from` and `to`.
    fn codes(self, picker: Picker) -> Result<Codes, Diagnostic> {
        let listed = self.case.each("when", |node| picker.code(node))?;
        if !listed.is_empty() {
            return Ok(listed.into_iter().map(|code| code..=code).collect());
        }
        let from = self.case.maybe("from", |node| node.integer(picker.coding.numbers()))?;
        let to = self.case.maybe("to", |node| node.integer(picker.coding.numbers()))?;
        Ok(picker.coding.between(from, to))
    }
}
