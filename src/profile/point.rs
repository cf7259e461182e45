//! A point: one named value in an instrument's registers.

use std::sync::Arc;

use super::number::{Bits, Case, Kind, Misfit, Order};
use super::{Image, Profile, Span};
use crate::clock::Moment;
use crate::document::suggest;
use crate::modbus::Table;
use crate::quantity::{Quantity, Unit, Value, fold};
use crate::text::{Text, fit, printable};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PointId(pub(super) usize);

/// A point that may be repeated for each channel, step or result.
#[derive(Debug, Clone)]
pub struct Slots(pub(super) Vec<PointId>);

impl Slots {
    /// Slots count from 1. A point that is not repeated serves them all.
    pub fn at(&self, slot: u16) -> PointId {
        self.0[usize::from(slot).clamp(1, self.0.len()) - 1]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    Write,
    Confirm,
}

#[derive(Debug)]
pub struct Point {
    pub name: String,
    pub span: Span,
    pub access: Access,
    pub(super) n: u32,
    /// The point whose code picks this one's case.
    pub selector: Option<PointId>,
    pub(super) spec: Arc<Spec>,
}

/// What the repeats of a point share.
#[derive(Debug)]
pub struct Spec {
    /// The name with its `{n}`.
    pub key: String,
    pub label: Text,
    pub kind: Kind,
    pub order: Order,
    pub bits: Bits,
    pub by_bits: Option<Bits>,
    pub cases: Vec<Case>,
    pub choices: Vec<Choice>,
    pub no_reading: Vec<u64>,
    pub default: Option<String>,
}

#[derive(Debug)]
pub struct Choice {
    pub code: u64,
    pub value: Value,
    pub label: Text,
}

/// A value that a point can hold exactly.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    pub point: PointId,
    pub code: u64,
    pub value: Value,
}

impl Point {
    pub fn key(&self) -> &str {
        &self.spec.key
    }

    pub fn label(&self) -> String {
        self.spec.label.as_str().replace("{n}", &self.n.to_string())
    }

    pub fn default(&self) -> Option<&str> {
        self.spec.default.as_deref()
    }

    /// The values to pick from, in the current language; none if any number will do.
    pub fn choices(&self) -> Vec<String> {
        match self.spec.kind {
            Kind::Bit if self.spec.choices.is_empty() => [false, true].map(|bit| Value::Bit(bit).to_string()).into(),
            _ => self.spec.choices.iter().map(|choice| choice.label.to_string()).collect(),
        }
    }

    /// A value of this point, in the current language.
    pub fn show(&self, value: &Value) -> String {
        let choice = self.spec.choices.iter().find(|choice| choice.value == *value);
        choice.map_or_else(|| value.to_string(), |choice| choice.label.to_string())
    }

    pub fn words(&self, image: &Image) -> Option<Vec<u16>> {
        self.span.addresses().map(|address| image.word(self.span.table, address)).collect()
    }

    /// When the oldest of its cells was read.
    pub fn read_at(&self, image: &Image) -> Option<Moment> {
        self.span.addresses().map(|address| image.get(self.span.table, address).map(|cell| cell.at)).min().flatten()
    }

    fn whole(&self, image: &Image, order: Order) -> Option<u64> {
        Some(order.apply(self.words(image)?).iter().fold(0, |whole, &word| whole << 16 | u64::from(word)))
    }

    pub fn code(&self, image: &Image) -> Option<u64> {
        Some(self.spec.bits.get(self.whole(image, self.spec.order)?))
    }

    /// Sets its bits and leaves the others. Cells that the image lacks count as 0.
    pub fn put(&self, image: &mut Image, code: u64) {
        let whole = self.spec.bits.set(self.whole(image, self.spec.order).unwrap_or(0), code);
        let words = (0..self.span.count).rev().map(|word| whole.unbounded_shr(16 * u32::from(word)) as u16).collect();
        image.store(self.span.table, self.span.start, &self.spec.order.apply(words), Moment::ORIGIN);
    }
}

/// The characters of a text point or a vendor reply, without padding.
pub fn ascii(bytes: &[u8]) -> String {
    printable(String::from_utf8_lossy(bytes).trim_matches(['\0', ' ']))
}

impl Profile {
    /// `code` is the point's own, which picks the case when nothing else does.
    fn case(&self, id: PointId, image: &Image, code: Option<u64>) -> Option<&Case> {
        let point = self.point(id);
        let selector = match (point.selector, point.spec.by_bits) {
            (Some(selector), _) => Some(self.point(selector).code(image)?),
            (_, Some(bits)) => Some(bits.get(point.whole(image, point.spec.order)?)),
            _ => code,
        };
        let holds = |case: &&Case| selector.is_none_or(|code| case.when.iter().any(|codes| codes.contains(&code)));
        point.spec.cases.iter().find(holds)
    }

    /// `None` if some of it has not been read.
    pub fn value(&self, id: PointId, image: &Image) -> Option<Value> {
        self.value_in_order(id, image, self.point(id).spec.order)
    }

    fn value_in_order(&self, id: PointId, image: &Image, order: Order) -> Option<Value> {
        let point = self.point(id);
        let spec = &point.spec;
        if let Kind::Text(length) = spec.kind {
            let bytes = order.apply(point.words(image)?).into_iter().flat_map(u16::to_be_bytes);
            return Some(Value::Text(ascii(&bytes.take(length.into()).collect::<Vec<_>>())));
        }
        let code = spec.bits.get(point.whole(image, order)?);
        if point.selector.is_some_and(|selector| self.point(selector).code(image).is_none()) {
            return None;
        }
        Some(match spec.choices.iter().find(|choice| choice.code == code) {
            Some(choice) => choice.value.clone(),
            None if spec.no_reading.contains(&code) => Value::NoReading,
            None if !spec.choices.is_empty() => Value::Unknown(code),
            None if spec.kind == Kind::Bit => Value::Bit(code != 0),
            None => self
                .case(id, image, Some(code))
                .map_or(Value::NoReading, |case| case.decode(spec.kind, spec.bits, code)),
        })
    }

    /// What a float would read in each other byte order, by that order's name.
    pub fn other_orders(&self, id: PointId, image: &Image) -> Vec<(&'static str, Value)> {
        let spec = &self.point(id).spec;
        let others =
            Order::NAMED.iter().filter(|(_, order)| matches!(spec.kind, Kind::Float(_)) && *order != spec.order);
        others.filter_map(|(name, order)| Some((*name, self.value_in_order(id, image, *order)?))).collect()
    }

    pub fn unit(&self, id: PointId, image: &Image) -> Unit {
        self.case(id, image, None).map_or(Unit::None, |case| case.scale.unit)
    }

    /// The lowest and highest values that the profile allows.
    pub fn range(&self, id: PointId, image: &Image) -> (Option<Quantity>, Option<Quantity>) {
        self.case(id, image, self.point(id).code(image)).map_or((None, None), |case| (case.min, case.max))
    }

    /// The value that an image holds, as a setting.
    pub fn held(&self, point: PointId, image: &Image) -> Option<Setting> {
        Some(Setting { point, code: self.point(point).code(image)?, value: self.value(point, image)? })
    }

    /// Why a value is not one that the profile allows, as the end of a sentence about it.
    pub fn objection(&self, id: PointId, value: &Value, image: &Image) -> Option<Text> {
        match (value, self.range(id, image)) {
            (Value::Number(number), (Some(min), _)) if *number < min => {
                Some(text!("profile.below", text = value, model = self.model, limit = min))
            }
            (Value::Number(number), (_, Some(max))) if *number > max => {
                Some(text!("profile.above", text = value, model = self.model, limit = max))
            }
            (Value::Unknown(_) | Value::Invalid, _) => Some(text!("profile.reads", value = value)),
            _ => None,
        }
    }

    /// Reads a typed value, and puts it in `image`, which must already hold any point that picks its unit.
    /// An error is the end of a sentence that begins with the point's or the key's name.
    pub fn set(&self, id: PointId, text: &str, image: &mut Image) -> Result<Setting, Text> {
        let point = self.point(id);
        let (name, shown) = (fold(text), fit(text.trim(), 40));
        let code = if matches!(point.spec.kind, Kind::Text(_)) {
            return Err(text!("profile.cannot_be_written"));
        } else if !point.spec.choices.is_empty() {
            let choices = &point.spec.choices;
            let fits = |choice: &&Choice| match &choice.value {
                Value::Number(number) => Quantity::parse(text, number.unit()).is_ok_and(|typed| typed == *number),
                _ => [&choice.label.en, &choice.label.zh].iter().any(|label| fold(label) == name),
            };
            let found = choices.iter().find(fits).ok_or_else(|| {
                let known = choices.iter().map(|choice| &choice.label.en);
                let hint = if choices[0].value.number().is_some() { suggest("", known) } else { suggest(text, known) };
                text!("file.unknown_value", text = shown, hint = hint)
            });
            found?.code
        } else if point.spec.kind == Kind::Bit {
            match name.as_str() {
                "on" | "true" | "1" | "开" => 1,
                "off" | "false" | "0" | "关" => 0,
                _ => return Err(text!("file.unknown_value", text = shown, hint = suggest("", ["on", "off"]))),
            }
        } else {
            self.number_code(id, text, image)?
        };
        point.put(image, code);
        Ok(Setting { point: id, code, value: self.value(id, image).unwrap_or(Value::Invalid) })
    }

    fn number_code(&self, id: PointId, text: &str, image: &Image) -> Result<u64, Text> {
        let (spec, model, shown) = (&self.point(id).spec, &self.model, fit(text.trim(), 40));
        let case = self.case(id, image, None).ok_or_else(|| text!("profile.not_in_this_mode"))?;
        let quantity = Quantity::parse_for(text, case.scale)?;
        if let Some(objection) = self.objection(id, &Value::Number(quantity), image) {
            return Err(objection);
        }
        case.encode(spec.kind, spec.bits, quantity).map_err(|misfit| match misfit {
            Misfit::Between(low, high) => {
                text!("profile.too_fine", text = shown, model = model, low = low, high = high)
            }
            Misfit::Beyond(last) if last.number().is_some_and(|last| quantity < last) => {
                text!("profile.below", text = shown, model = model, limit = last)
            }
            Misfit::Beyond(last) => text!("profile.above", text = shown, model = model, limit = last),
        })
    }

    /// The scale of a number in its present case, for reading a limit that is not written to the instrument.
    pub fn scales(&self, id: PointId) -> impl Iterator<Item = crate::quantity::Scale> + '_ {
        self.point(id).spec.cases.iter().map(|case| case.scale)
    }

    /// Whether a request for this table's cells can change them.
    pub(super) fn is_writable(table: Table) -> bool {
        matches!(table, Table::Coil | Table::Holding)
    }
}
