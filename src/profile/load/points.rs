//! The `[point]` tables.

use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rust_decimal::Decimal;

use super::table;
use crate::document::{Fields, Node};
use crate::profile::number::{Bits, Case, Kind, Order};
use crate::profile::point::{Choice, Spec};
use crate::profile::{Access, Image, Point, PointId, Profile, Span};
use crate::quantity::{Quantity, Scale, Unit, Value, fold};
use crate::text::{Text, printable};

const MAX_POINTS: usize = 65_536;

const KEYS: [&str; 24] = [
    "label",
    "table",
    "address",
    "repeat",
    "stride",
    "first",
    "type",
    "length",
    "order",
    "bits",
    "unit",
    "scale",
    "offset",
    "min",
    "max",
    "by_bits",
    "by_point",
    "case",
    "values",
    "no_reading",
    "default",
    "write",
    "write_repeat",
    "assumed",
];

/// `"15-14"` or `3`, within a value of `size` bits.
pub fn bits(node: &Node, size: u32) -> Result<Bits, Text> {
    let text = node.name()?;
    let (one, other) = text.split_once('-').unwrap_or((&text, &text));
    match [one, other].map(|bit| bit.trim().parse::<u32>().ok().filter(|&bit| bit < size)) {
        [Some(one), Some(other)] => Ok(Bits { low: one.min(other), count: one.abs_diff(other) + 1 }),
        _ => Err(node.invalid(text!("profile.want_bits", last = size - 1))),
    }
}

fn kind(point: Fields, holds_bits: bool) -> Result<Kind, Text> {
    let Some(node) = point.get("type") else { return Ok(if holds_bits { Kind::Bit } else { Kind::Unsigned(16) }) };
    if holds_bits {
        return node.choice(&[("bit", Kind::Bit)]);
    }
    let kinds = [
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
    match node.choice(&kinds)? {
        Kind::Text(_) => Ok(Kind::Text(point.need("length")?.integer(1..=128)?)),
        kind => Ok(kind),
    }
}

fn choice(node: &Node) -> Result<Choice, Text> {
    let label = node.words()?;
    let value = Quantity::parse_any(&label.en).map_or_else(|_| Value::Name(fold(&label.en)), Value::Number);
    Ok(Choice { code: node.key_integer(0..=u64::MAX)?, value, label })
}

impl Profile {
    pub(super) fn load_points(&mut self, top: Fields) -> Result<(), Text> {
        for node in top.section("point")? {
            self.load_point(node)?;
        }
        if self.points.is_empty() {
            return Err(top.node.error(text!("file.missing", key = "[point]")));
        }
        let points = &self.points;
        for block in &mut self.blocks {
            block.points.sort_by_key(|id| (points[id.0].span.start, Reverse(points[id.0].spec.bits.low)));
        }
        Ok(())
    }

    fn load_point(&mut self, node: &Node) -> Result<(), Text> {
        let point = node.fields(&KEYS)?;
        let table = table(point)?;
        let address = point.need("address")?.integer(0..=u32::from(u16::MAX))?;
        let first = point.maybe("first", |node| node.integer(0..=1_000_000))?.unwrap_or(1);
        let repeat = point.maybe("repeat", |node| node.integer(1..=u32::MAX))?.unwrap_or(1);
        if self.points.len() + repeat as usize > MAX_POINTS {
            return Err(node.error(text!("profile.too_many", what = "[point]", most = MAX_POINTS)));
        }
        if node.key.is_empty() || node.key.contains(['=', '*', ':']) || printable(&node.key) != node.key {
            return Err(node.error(text!("profile.bad_name", name = printable(&node.key))));
        }
        let numbered = |name: &str, n: u32| name.replace("{n}", &n.to_string());
        let selector = |profile: &Self, n| {
            point.maybe("by_point", |node| profile.find(&numbered(&node.name()?, n)).map_err(|why| node.error(why)))
        };
        let spec = Arc::new(self.spec(point, table.holds_bits(), selector(self, first)?)?);
        let stride =
            point.maybe("stride", |node| node.integer(0..=u32::from(u16::MAX)))?.unwrap_or(spec.kind.cells().into());
        let accesses = [("true", Access::Write), ("false", Access::ReadOnly), ("confirm", Access::Confirm)];
        let access = point.maybe("write", |node| node.choice(&accesses))?.unwrap_or(Access::ReadOnly);
        let can_encode = super::is_writable(table) && !matches!(spec.kind, Kind::Text(_)) && spec.by_bits.is_none();
        if access != Access::ReadOnly && !can_encode {
            return Err(node.invalid(text!("profile.cannot_be_written")));
        }
        let writable = point.maybe("write_repeat", |node| node.integer(0..=repeat))?.unwrap_or(repeat);
        for index in 0..repeat {
            let (id, n) = (PointId(self.points.len()), first + index);
            let name = numbered(&node.key, n);
            let start = u64::from(address) + u64::from(index) * u64::from(stride);
            let span = u16::try_from(start).ok().map(|start| Span { table, start, count: spec.kind.cells() });
            let block = span.and_then(|span| self.blocks.iter().position(|block| block.span.contains(span)));
            let (Some(span), Some(block)) = (span, block) else {
                return Err(node.error(text!(
                    "profile.outside_blocks",
                    name = name,
                    table = table.name(),
                    address = start
                )));
            };
            let selector = selector(self, n)?;
            if self.by_name.insert(name.clone(), id).is_some() {
                return Err(node.error(text!("profile.same_name", name = name)));
            }
            let access = if index < writable { access } else { Access::ReadOnly };
            self.blocks[block].points.push(id);
            self.points.push(Point { name, span, access, n, selector, spec: spec.clone() });
        }
        if let Some(default) = point.get("default") {
            let id = PointId(self.points.len() - 1);
            self.set(id, default.text()?, &mut Image::default()).map_err(|why| default.invalid(why))?;
        }
        Ok(())
    }

    fn spec(&self, point: Fields, holds_bits: bool, selector: Option<PointId>) -> Result<Spec, Text> {
        let kind = kind(point, holds_bits)?;
        let size = u32::from(kind.cells().min(4)) * 16;
        if let (Kind::Float(_) | Kind::Text(_), Some(node)) = (kind, point.get("bits").or(point.get("by_bits"))) {
            return Err(node.invalid(text!("profile.integers_only")));
        }
        let own_bits = point.maybe("bits", |node| bits(node, size))?.unwrap_or(Bits { low: 0, count: size });
        let case = |node: &Node| {
            let case = node.fields(&["when", "from", "to", "unit", "scale", "offset", "min", "max"])?;
            self.load_case(case, point, selector)
        };
        let cases = point.each("case", case)?;
        let code = |node: &Node| {
            Ok(own_bits.get((node.integer(i128::from(i64::MIN)..=u64::MAX.into())? as u64) << own_bits.low))
        };
        let choices: Vec<Choice> = point.section("values")?.into_iter().map(choice).collect::<Result<_, _>>()?;
        if choices.iter().any(|choice| own_bits.get(choice.code << own_bits.low) != choice.code) {
            return Err(point.need("values")?.invalid(text!("profile.code_too_large", bits = own_bits.count)));
        }
        Ok(Spec {
            key: point.node.key.clone(),
            label: point.maybe("label", Node::words)?.unwrap_or_else(|| Text::of(&point.node.key)),
            kind,
            order: point.maybe("order", |node| node.choice(&Order::NAMED))?.unwrap_or_default(),
            bits: own_bits,
            by_bits: point.maybe("by_bits", |node| bits(node, size))?,
            cases: if cases.is_empty() { vec![self.load_case(point, point, None)?] } else { cases },
            choices,
            no_reading: point.each("no_reading", code)?,
            default: point.maybe("default", Node::text)?.map(str::to_owned),
        })
    }

    /// What a case leaves out, it takes from its point.
    fn load_case(&self, case: Fields, point: Fields, selector: Option<PointId>) -> Result<Case, Text> {
        let get = |key: &str| case.get(key).or(point.get(key));
        let scale = |node: &Node| {
            Scale::parse(node.text()?).ok_or_else(|| node.unknown(["V", "mA", "MΩ", "W", "s", "Hz", "°C", "%"]))
        };
        let scale = get("unit").map(scale).transpose()?.unwrap_or(Scale::base(Unit::None));
        let decimal = |key| get(key).map(|node| node.quantity(Unit::None).map(Quantity::base)).transpose();
        let limit = |key| get(key).map(|node| node.quantity(scale.unit)).transpose();
        let code = |node: &Node| -> Result<RangeInclusive<u64>, Text> {
            let code = match selector.filter(|_| node.integer(0..=u64::MAX).is_err()) {
                Some(selector) => {
                    self.set(selector, node.text()?, &mut Image::default()).map_err(|why| node.invalid(why))?.code
                }
                None => node.integer(0..=u64::MAX)?,
            };
            Ok(code..=code)
        };
        let mut when = case.each("when", code)?;
        if when.is_empty() {
            let end = |key| case.maybe(key, |node| node.integer(0..=u64::MAX));
            when.push(end("from")?.unwrap_or(0)..=end("to")?.unwrap_or(u64::MAX));
        }
        let (min, max) = (limit("min")?, limit("max")?);
        if let Some((min, max)) = min.zip(max).filter(|(min, max)| min > max) {
            return Err(case.node.error(text!("plan.min_above_max", low = "min", min = min, high = "max", max = max)));
        }
        let step = decimal("scale")?.unwrap_or(Decimal::ONE);
        if step.is_zero() {
            return Err(case.node.invalid(text!("profile.zero_scale")));
        }
        Ok(Case { when, scale, step, offset: decimal("offset")?.unwrap_or_default(), min, max })
    }
}
