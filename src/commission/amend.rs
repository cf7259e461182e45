//! The lines that give a point another word order or scale.

use rust_decimal::Decimal;
use toml_edit::Value;

use super::draft::{Draft, KeyPath};
use crate::document::Diagnostic;
use crate::profile::{ByteOrder, Decoder, Image, PointId, Profile};
use crate::quantity::Quantity;
use crate::text::Text;

/// The keys that say how a point is read. Any of them may be marked as assumed.
const HOW_IT_IS_READ: [&str; 4] = ["order", "case", "unit", "scale"];

/// A point, as one trial found it.
#[derive(Clone)]
pub struct Place {
    /// The key of its table.
    key: String,
    /// The cases that share the scale that was seen, each with its place among the point's.
    cases: Vec<Scaled>,
    /// The code of the point that has picked the case.
    picked_by: Option<u64>,
    /// Other cases are in the same unit as the one that was seen.
    pub has_other_ranges: bool,
}

#[derive(Clone, Copy)]
struct Scaled {
    place: usize,
    step: Decimal,
    min: Option<Quantity>,
    has_offset: bool,
}

impl Place {
    /// A meter that shows its own range counts all ranges from one origin, so they are wrong together. Cases that a
    /// mode picks have nothing to do with each other.
    pub fn of(profile: &Profile, id: PointId, image: &Image) -> Self {
        let point = profile.point(id);
        let seen = Decoder::new(profile, image).place_of_case(id);
        let mut cases = Vec::new();
        for (place, case) in point.cases().iter().enumerate() {
            if Some(place) == seen || point.shows_its_range() {
                cases.push(Scaled { place, step: case.step, min: case.min, has_offset: !case.offset.is_zero() });
            }
        }
        let unit = seen.map(|place| point.cases()[place].scale.unit);
        let has_other_ranges = point.scales().filter(|scale| Some(scale.unit) == unit).count() > 1;
        Self {
            key: point.key().to_owned(),
            cases,
            picked_by: point.selector.and_then(|selector| profile.point(selector).code(image)),
            has_other_ranges,
        }
    }

    /// A value with an offset is no multiple of its count.
    pub fn can_be_scaled(&self) -> bool {
        !self.cases.is_empty() && self.cases.iter().all(|case| !case.has_offset)
    }

    pub fn confirm(&self, draft: &mut Draft, test: &str, words: Text) -> Result<(), Diagnostic> {
        let table = ["point", &self.key];
        draft.confirm(test, &HOW_IT_IS_READ.map(|key| KeyPath { table: &table, key }), words)
    }

    pub fn reorder(&self, draft: &mut Draft, test: &str, order: ByteOrder, words: Text) -> Result<(), Diagnostic> {
        let name: &str = order.into();
        draft.set(test, KeyPath { table: &["point", &self.key], key: "order" }, name.into(), words)
    }

    /// Multiplies its scale by a power of ten. The unit stays, since plans and screens go by it.
    pub fn rescale(&self, draft: &mut Draft, test: &str, power: i32, words: Text) -> Result<(), Diagnostic> {
        let scales = self.cases.iter().map(|case| (case.place, number(times_ten_to(case.step, power))));
        let (key, mut value) = self.with_cases(draft, "scale", scales.collect());
        if draft.has_settled_another_than(test) {
            self.spare_other_modes(draft, &mut value);
        }
        draft.set(test, KeyPath { table: &["point", &self.key], key }, value, words)
    }

    /// What the count of its least value is worth once its scale has grown by this power of ten.
    pub fn least_count(&self, power: i32) -> Option<Quantity> {
        let min = self.cases.first()?.min?;
        Quantity::new(times_ten_to(min.in_scale(min.scale())?, power), min.scale())
    }

    pub fn set_least(&self, draft: &mut Draft, test: &str, least: Quantity, words: Text) -> Result<(), Diagnostic> {
        let values = self.cases.iter().map(|case| (case.place, least.to_string().into()));
        let (key, value) = self.with_cases(draft, "min", values.collect());
        draft.set(test, KeyPath { table: &["point", &self.key], key }, value, words)
    }

    /// Where the changed case also serves other modes, which may be settled already, they keep it as it was.
    fn spare_other_modes(&self, draft: &Draft, changed: &mut Value) -> Option<()> {
        let place = self.cases.first()?.place;
        let old = draft.written(KeyPath { table: &["point", &self.key], key: "case" })?;
        let old = old.as_array()?.get(place)?;
        if old.as_inline_table()?.get("when")?.as_array()?.len() > 1 {
            let cases = changed.as_array_mut()?;
            let own = cases.get_mut(place)?.as_inline_table_mut()?;
            own.insert("when", i64::try_from(self.picked_by?).ok()?.into());
            own.fmt();
            cases.insert(place + 1, old.clone());
            cases.fmt();
        }
        Some(())
    }

    /// The key and the value that give some cases new values for one of their keys. A list is replaced as a whole.
    fn with_cases(&self, draft: &Draft, key: &'static str, values: Vec<(usize, Value)>) -> (&'static str, Value) {
        let mut cases = match draft.written(KeyPath { table: &["point", &self.key], key: "case" }) {
            Some(Value::Array(cases)) if !cases.is_empty() => cases,
            Some(case @ Value::InlineTable(_)) => [case].into_iter().collect(),
            _ => return (key, values.into_iter().next().map_or(1.into(), |(_, value)| value)),
        };
        for (place, value) in values {
            if let Some(case) = cases.get_mut(place).and_then(Value::as_inline_table_mut) {
                case.insert(key, value);
                case.fmt();
            }
        }
        ("case", cases.into())
    }
}

fn times_ten_to(number: Decimal, power: i32) -> Decimal {
    let factor = Decimal::from(10_i64.pow(power.unsigned_abs()));
    let product = if power < 0 { number.checked_div(factor) } else { number.checked_mul(factor) };
    product.unwrap_or(number).normalize()
}

/// With exactly these digits, which a float would not keep.
fn number(decimal: Decimal) -> Value {
    decimal.to_string().parse().unwrap_or_else(|_| decimal.to_string().into())
}
