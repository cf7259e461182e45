//! What an instrument itself would put in a point: a reading as near as the register can hold it, a value or a text.

use rust_decimal::Decimal;

use super::Profile;
use super::bound::Mark;
use super::decode::Decoder;
use super::image::Image;
use super::number::{Case, Kind, Misfit};
use super::point::{Access, Point, PointId};
use super::span::Span;
use crate::clock::Moment;
use crate::quantity::{Quantity, Scale, Unit, Value};

/// A 32-bit float holds so many digits exactly.
const DIGITS: u32 = 6;
const PLACES: u32 = 15;
/// A reading is out of range once it is this share beyond it.
const FAR: f64 = 0.01;
/// A meter leaves a range in which its number would be this large, for one that is off by no more than this share.
const LARGE_NUMBER: Decimal = Decimal::from_parts(10_000, 0, 0, false, 0);
const FINE_ENOUGH: f64 = 0.002;

/// The codes that a point lists, or that a bit has.
pub fn listed_codes(point: &Point) -> Vec<u64> {
    if point.spec.kind == Kind::Bit && point.spec.choices.is_empty() {
        return vec![0, 1];
    }
    point.spec.choices.iter().map(|choice| choice.code).collect()
}

/// A code by which a point says that it has no reading.
pub fn no_reading_code(point: &Point) -> Option<u64> {
    Some(*point.spec.no_reading.first()?.start())
}

/// Puts a value in a point. Says whether the point could hold it.
pub fn put_value(profile: &Profile, id: PointId, value: &Value, image: &mut Image) -> bool {
    let point = profile.point(id);
    if let Some(choice) = point.spec.choices.iter().find(|choice| choice.value == *value) {
        point.put(image, choice.code);
        return true;
    }
    match value {
        Value::Bit(bit) => point.put(image, u64::from(*bit)),
        Value::Number(number) => return put_reading(profile, id, number.to_f64(), number.unit(), image).is_some(),
        Value::Text(text) => return put_text(point, text, image),
        _ => return false,
    }
    true
}

fn put_text(point: &Point, text: &str, image: &mut Image) -> bool {
    let Kind::Text(characters) = point.spec.kind else { return false };
    let per_register = usize::from(characters.per_register);
    let mut bytes: Vec<u8> = text.bytes().take(characters.length.into()).collect();
    bytes.resize(per_register * usize::from(point.spec.kind.cells()), 0);
    let words =
        bytes.chunks(per_register).map(|own| own.iter().fold(0, |word, &byte| word << 8 | u16::from(byte))).collect();
    image.fill(point.span, &point.spec.order.apply(words), Moment::ORIGIN);
    true
}

/// Puts the [`nearest`] reading in a point, and returns it. One that is far out of its range is marked so, if it can be.
pub fn put_reading(profile: &Profile, id: PointId, amount: f64, unit: Unit, image: &mut Image) -> Option<f64> {
    let nearest = nearest(profile, id, amount, unit, image)?;
    for span in deciding_spans(profile, id) {
        image.copy_from(&nearest.cells, span);
    }
    if nearest.is_at_its_end {
        let wanted: &[Mark] =
            if amount > nearest.amount { &[Mark::OverRange, Mark::MoreThan] } else { &[Mark::LessThan] };
        mark_as(profile, profile.point(id), wanted, image);
    }
    Some(nearest.amount)
}

/// Marks a point's reading as over range, if it has a code for that.
pub fn put_over_range(profile: &Profile, id: PointId, image: &mut Image) {
    mark_as(profile, profile.point(id), &[Mark::OverRange], image);
}

fn mark_as(profile: &Profile, point: &Point, wanted: &[Mark], image: &mut Image) {
    let Some(marks) = &point.marks else { return };
    if let Some((_, codes)) = marks.codes.iter().find(|(mark, _)| wanted.contains(mark)) {
        put_mark(profile, point, *codes.start(), image);
    }
}

/// Puts a code of the point's `bound` table where that is read from.
fn put_mark(profile: &Profile, point: &Point, code: u64, image: &mut Image) {
    match (point.qualifier, point.marks.as_ref().and_then(|marks| marks.by_bits)) {
        (Some(qualifier), _) => profile.point(qualifier).put(image, code),
        (None, Some(bits)) => point.put_bits(image, bits, code),
        (None, None) => point.put(image, code),
    }
}

/// Has the point's qualifier, or its other bits, say that its reading is a true value.
fn vouch_for(profile: &Profile, point: &Point, cells: &mut Image) {
    const SMALL_CODES: u64 = 16;
    let Some(marks) = &point.marks else { return };
    let mut codes = point.qualifier.map(|id| listed_codes(profile.point(id))).unwrap_or_default();
    if let Some(held) = point.qualifier.and_then(|id| profile.point(id).code(cells))
        && codes.contains(&held)
    {
        codes.insert(0, held);
    }
    codes.extend(0..SMALL_CODES);
    if let Some(code) = codes.into_iter().find(|&code| marks.of(code).is_none()) {
        put_mark(profile, point, code, cells);
    }
}

/// A reading that a point can hold, in its base unit.
pub struct Nearest {
    pub amount: f64,
    /// What was wanted lies well beyond the point's range.
    pub is_at_its_end: bool,
    /// What was wanted is a number of ordinary size in this reading's range.
    is_ordinary: bool,
    cells: Image,
}

impl Nearest {
    fn error(&self, wanted: f64) -> f64 {
        (self.amount - wanted).abs()
    }
}

/// The nearest that a point can hold to `amount`, which is in the base `unit`. Where other bits or a read-only point
/// pick its scale, they are chosen too. `None` if it holds nothing in that unit.
pub fn nearest(profile: &Profile, id: PointId, amount: f64, unit: Unit, image: &Image) -> Option<Nearest> {
    let wanted = exact(amount, unit)?;
    let amount = wanted.to_f64();
    let mut held = Image::default();
    for span in deciding_spans(profile, id) {
        held.copy_from(image, span);
    }
    vouch_for(profile, profile.point(id), &mut held);
    let mut readings = Vec::new();
    for cells in candidates(profile, id, amount, unit, &held) {
        let decoder = Decoder::new(profile, &cells);
        if let Some(number) = decoder.number(id)
            && number.unit() == unit
            && decoder.holds_allowed_value(id)
        {
            let is_ordinary = wanted.in_scale(number.scale()).is_some_and(|size| size.abs() < LARGE_NUMBER);
            readings.push(Nearest { amount: number.to_f64(), is_at_its_end: false, is_ordinary, cells });
        }
    }
    let is_one_sided = readings.iter().all(|it| it.amount < amount) || readings.iter().all(|it| it.amount > amount);
    if readings.iter().any(|it| it.is_ordinary && it.error(amount) <= amount.abs() * FINE_ENOUGH) {
        readings.retain(|it| it.is_ordinary);
    }
    let best = readings.into_iter().min_by(|one, other| one.error(amount).total_cmp(&other.error(amount)))?;
    Some(Nearest { is_at_its_end: is_one_sided && best.error(amount) > amount.abs() * FAR, ..best })
}

/// The cells that decide what a point reads.
fn deciding_spans(profile: &Profile, id: PointId) -> Vec<Span> {
    let point = profile.point(id);
    let mut spans = vec![point.span];
    spans.extend(point.companions().map(|companion| profile.point(companion).span));
    spans
}

/// Each way in which the point's cells might come near to `amount`.
fn candidates(profile: &Profile, id: PointId, amount: f64, unit: Unit, held: &Image) -> Vec<Image> {
    let point = profile.point(id);
    if !point.spec.choices.is_empty() {
        return listed_codes(point).into_iter().map(|code| with_code(point, code, held)).collect();
    }
    let mut found = Vec::new();
    for case in point.spec.cases.iter().filter(|case| case.scale.unit == unit) {
        let picked = with_case_picked(profile, point, case, held);
        found.extend(codes_near(point, case, amount).into_iter().map(|code| with_code(point, code, &picked)));
    }
    found
}

fn with_code(point: &Point, code: u64, cells: &Image) -> Image {
    let mut cells = cells.clone();
    point.put(&mut cells, code);
    cells
}

/// A mode that a test sets or repeats is not the meter's to change.
fn with_case_picked(profile: &Profile, point: &Point, case: &Case, held: &Image) -> Image {
    let mut cells = held.clone();
    let Some(code) = case.when.first().map(|codes| *codes.start()) else { return cells };
    if let Some(id) = point.selector {
        if profile.point(id).access == Access::ReadOnly && !is_a_mode(profile, id) {
            profile.point(id).put(&mut cells, code);
        }
    } else if let Some(bits) = point.spec.by_bits {
        point.put_bits(&mut cells, bits, code);
    }
    cells
}

fn is_a_mode(profile: &Profile, id: PointId) -> bool {
    let Some(tester) = &profile.tester else { return false };
    let mut modes = Vec::from_iter(tester.repeats.iter().map(|repeat| &repeat.result));
    for test in &tester.tests {
        modes.extend(test.select.iter().chain(&test.expect).map(|constant| &constant.points));
    }
    modes.iter().any(|points| points.0.contains(&id))
}

/// The codes on either side of `amount`, or of the end of the case's range that it is beyond.
fn codes_near(point: &Point, case: &Case, amount: f64) -> Vec<u64> {
    let Some(mut wanted) = exact(amount, case.scale.unit) else { return Vec::new() };
    if let Some(max) = case.max
        && wanted > max
    {
        wanted = max;
    }
    if let Some(min) = case.min
        && wanted < min
    {
        wanted = min;
    }
    let values = match case.encode(point.spec.kind, point.spec.bits, wanted) {
        Ok(_) => vec![Value::Number(wanted)],
        Err(Misfit::Between(low, high)) => vec![low, high],
        Err(Misfit::Beyond(last)) => vec![last],
    };
    let mut codes = Vec::new();
    for number in values.iter().filter_map(Value::number) {
        if let Ok(code) = case.encode(point.spec.kind, point.spec.bits, number) {
            // The code itself may be one that stands for something else.
            codes.extend([code, code.saturating_sub(1), code.saturating_add(1)]);
        }
    }
    codes
}

fn exact(amount: f64, unit: Unit) -> Option<Quantity> {
    let digits = Decimal::try_from(amount).ok()?.round_sf(DIGITS)?.round_dp(PLACES);
    Quantity::new(digits.normalize(), Scale::base(unit))
}
