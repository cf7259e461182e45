//! What the registers in an image mean.

use strum::VariantArray;

use super::Profile;
use super::error::Objection;
use super::image::Image;
use super::number::{ByteOrder, Case, Kind};
use super::point::{Point, PointId, Setting};
use super::roles::{Constant, OwnVerdict};
use super::tester::{Phase, Test, Tester};
use crate::id::Channel;
use crate::quantity::{Limits, Quantity, Unit, Value, fold};
use crate::text::printable;

/// What a byte of flash memory holds until it is written.
const ERASED: u8 = 0xFF;

/// An image, read through a profile.
#[derive(Clone, Copy)]
pub struct Decoder<'a> {
    profile: &'a Profile,
    image: &'a Image,
}

impl<'a> Decoder<'a> {
    pub fn new(profile: &'a Profile, image: &'a Image) -> Self {
        Self { profile, image }
    }

    /// `None` if the point, or one of its companions, has not been read.
    pub fn value(self, id: PointId) -> Option<Value> {
        let point = self.profile.point(id);
        self.value_in_order(point, point.spec.order)
    }

    /// The same as if the point had another `order`, if one is given.
    pub fn value_as(self, id: PointId, order: Option<ByteOrder>) -> Option<Value> {
        let point = self.profile.point(id);
        self.value_in_order(point, order.unwrap_or(point.spec.order))
    }

    /// Which of the point's cases applies to what it holds.
    pub fn place_of_case(self, id: PointId) -> Option<usize> {
        let point = self.profile.point(id);
        let case = self.case(point, point.code(self.image))?;
        point.spec.cases.iter().position(|other| std::ptr::eq(other, case))
    }

    /// `None` as well if the point holds anything but a number.
    pub fn number(self, id: PointId) -> Option<Quantity> {
        self.value(id)?.number()
    }

    /// What a point holds, as a setting that could be written back.
    pub fn held(self, id: PointId) -> Option<Setting> {
        let code = self.profile.point(id).code(self.image)?;
        Some(Setting { point: id, code, value: self.value(id)? })
    }

    /// The unit that a point has in the present mode.
    pub fn unit(self, id: PointId) -> Unit {
        match self.case(self.profile.point(id), None) {
            Some(case) => case.scale.unit,
            None => Unit::None,
        }
    }

    /// The lowest and highest values that the profile allows in the present mode.
    pub fn range(self, id: PointId) -> Limits {
        let point = self.profile.point(id);
        match self.case(point, point.code(self.image)) {
            Some(case) => Limits { min: case.min, max: case.max },
            None => Limits::default(),
        }
    }

    /// Why a point may not hold this value in the present mode. `None` if it may.
    pub fn objection(self, id: PointId, value: &Value) -> Option<Objection> {
        if matches!(value, Value::Unknown(_) | Value::Invalid) {
            return Some(Objection::Meaningless { value: value.clone() });
        }
        self.objection_within(self.range(id), value.number()?)
    }

    pub(super) fn objection_within(self, range: Limits, value: Quantity) -> Option<Objection> {
        if let Some(limit) = range.min
            && value < limit
        {
            return Some(Objection::Below { model: self.profile.model.clone(), value, limit });
        }
        if let Some(limit) = range.max
            && value > limit
        {
            return Some(Objection::Above { model: self.profile.model.clone(), value, limit });
        }
        None
    }

    /// Whether a point has been read, and holds a value that the profile allows.
    pub fn holds_allowed_value(self, id: PointId) -> bool {
        self.value(id).is_some_and(|value| self.objection(id, &value).is_none())
    }

    /// What a number of several words would read in each other byte order, by that order's name.
    pub fn other_orders(self, id: PointId) -> Vec<(&'static str, Value)> {
        let point = self.profile.point(id);
        let mut readings = Vec::new();
        if !point.has_several_words() || matches!(point.spec.kind, Kind::Text(_)) {
            return readings;
        }
        for &order in ByteOrder::VARIANTS {
            if order != point.spec.order
                && let Some(value) = self.value_in_order(point, order)
            {
                readings.push((order.into(), value));
            }
        }
        readings
    }

    pub fn is_float(self, id: PointId) -> bool {
        matches!(self.profile.point(id).spec.kind, Kind::Float(_))
    }

    /// What a channel's status means. `None` if it has not been read, or the instrument is no tester.
    pub fn phase(self, channel: Channel) -> Option<Phase> {
        Some(self.sign(self.profile.tester.as_ref()?, channel)?.phase)
    }

    /// The instrument's verdict on the step in a slot. `None` if it gives no verdicts.
    pub fn step_verdict(self, slot: u16) -> Option<OwnVerdict> {
        let tester = self.profile.tester.as_ref()?;
        Some(self.own_verdict(tester, tester.verdict.as_ref()?.at(slot)))
    }

    /// The instrument's verdict on a whole program. `None` if it gives none.
    pub fn overall_verdict(self) -> Option<OwnVerdict> {
        let tester = self.profile.tester.as_ref()?;
        Some(self.own_verdict(tester, tester.overall?))
    }

    /// Whether a slot holds every one of these values.
    pub fn holds(self, constants: &[Constant], slot: u16) -> bool {
        for constant in constants {
            let Some(wanted) = constant.setting(slot) else { return false };
            if self.profile.point(wanted.point).code(self.image) != Some(wanted.code) {
                return false;
            }
        }
        true
    }

    /// The test that a slot's settings choose.
    pub fn selected_test(self, slot: u16) -> Option<&'a Test> {
        let tester = self.profile.tester.as_ref()?;
        tester.tests.iter().find(|test| self.holds(&test.select, slot))
    }

    fn own_verdict(self, tester: &Tester, id: PointId) -> OwnVerdict {
        OwnVerdict::of(self.profile.point(id), &self.value(id).unwrap_or(Value::NoReading), &tester.verdict_means)
    }

    /// The case that applies to a point. It is picked by another point, or else by other bits of the same registers,
    /// or else by `own_code`. With none of those, it is the first.
    pub(super) fn case(self, point: &'a Point, own_code: Option<u64>) -> Option<&'a Case> {
        let picking_code = if let Some(selector) = point.selector {
            self.profile.point(selector).code(self.image)?
        } else if let Some(bits) = point.spec.by_bits {
            bits.get(point.all_bits(self.image, point.spec.order)?)
        } else if let Some(code) = own_code {
            code
        } else {
            return point.spec.cases.first();
        };
        point.spec.cases.iter().find(|case| case.applies_to(picking_code))
    }

    fn value_in_order(self, point: &'a Point, order: ByteOrder) -> Option<Value> {
        if let Kind::Text(characters) = point.spec.kind {
            let bytes = characters.in_words(&order.apply(point.words(self.image)?));
            let text = printable(&String::from_utf8_lossy(unpadded(&bytes)));
            let is_a_mark = point.spec.no_reading_texts.contains(&fold(&text));
            return Some(if is_a_mark { Value::NoReading } else { Value::Text(text) });
        }
        let code = point.spec.bits.get(point.all_bits(self.image, order)?);
        if let Some(selector) = point.selector {
            // Until the selector has been read, the code could be in any unit.
            self.profile.point(selector).code(self.image)?;
        }
        self.as_marked(point, order, self.meaning(point, code))
    }

    /// A reading as the point's `bound` table leaves it. `None` until its qualifier has been read.
    fn as_marked(self, point: &Point, order: ByteOrder, reading: Value) -> Option<Value> {
        let Some(marks) = &point.marks else { return Some(reading) };
        let code = match point.qualifier {
            Some(qualifier) => self.profile.point(qualifier).code(self.image)?,
            None => marks.by_bits.unwrap_or(point.spec.bits).get(point.all_bits(self.image, order)?),
        };
        if let Some(mark) = marks.of(code) {
            return Some(mark.apply(reading));
        }
        // A code that the qualifier's own values do not list cannot vouch for the reading.
        let is_unlisted = point.qualifier.is_some_and(|id| self.profile.point(id).spec.lacks_a_value_for(code));
        Some(if is_unlisted { Value::Invalid } else { reading })
    }

    fn meaning(self, point: &'a Point, code: u64) -> Value {
        let spec = &point.spec;
        if let Some(choice) = spec.choices.iter().find(|choice| choice.code == code) {
            return choice.value.clone();
        }
        if spec.means_no_reading(code) {
            return Value::NoReading;
        }
        if !spec.choices.is_empty() {
            return Value::Unknown(code);
        }
        if spec.kind == Kind::Bit {
            return Value::Bit(code != 0);
        }
        match self.case(point, Some(code)) {
            Some(case) => case.decode(spec.kind, spec.bits, code),
            None => Value::NoReading,
        }
    }
}

/// The characters of a text point or a vendor reply. What follows their end may be left from a longer text.
pub fn unpadded(bytes: &[u8]) -> &[u8] {
    let start = bytes.iter().take_while(|&&byte| matches!(byte, 0 | ERASED | b' ')).count();
    let length = bytes[start..].iter().take_while(|&&byte| !matches!(byte, 0 | ERASED | b'\r' | b'\n')).count();
    bytes[start..start + length].trim_ascii()
}
