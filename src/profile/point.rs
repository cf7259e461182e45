//! A point: one named value in an instrument's registers.
//!
//! A point's *code* is the plain integer in its bits. Its *value* is what the profile says that code means.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::bound::Marks;
use super::image::Image;
use super::number::{Bits, ByteOrder, Case, Kind};
use super::span::Span;
use crate::clock::Moment;
use crate::quantity::{Scale, Value};
use crate::text::Text;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PointId(pub(super) usize);

/// A point that may be repeated for each slot: each channel, step or result of a tester.
#[derive(Debug, Clone)]
pub struct Slots(pub(super) Vec<PointId>);

impl Slots {
    /// Slots count from 1. A point that is not repeated serves them all.
    pub fn at(&self, slot: u16) -> PointId {
        self.0[self.index_of(slot)]
    }

    pub(super) fn index_of(&self, slot: u16) -> usize {
        usize::from(slot).clamp(1, self.0.len()) - 1
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    Write,
    /// It is written only after the user confirms.
    Confirm,
}

#[derive(Debug)]
pub struct Point {
    pub name: String,
    pub span: Span,
    pub access: Access,
    /// What stands for `{n}` in its name and label.
    pub(super) n: u32,
    /// The point whose code picks this one's case, as a mode picks a unit.
    pub selector: Option<PointId>,
    /// The point whose code says whether this one is a true value, a bound, or invalid.
    pub qualifier: Option<PointId>,
    pub(super) marks: Option<Arc<Marks>>,
    pub(super) spec: Arc<Spec>,
}

/// What the repeats of a point share.
#[derive(Debug)]
pub struct Spec {
    /// The name with its `{n}`.
    pub key: String,
    pub label: Text,
    pub kind: Kind,
    pub order: ByteOrder,
    /// Where its code lies within its registers.
    pub bits: Bits,
    /// Other bits of the same registers that pick its case.
    pub by_bits: Option<Bits>,
    pub cases: Vec<Case>,
    pub choices: Vec<Choice>,
    /// The codes by which the instrument says that it measured nothing.
    pub no_reading: Vec<RangeInclusive<u64>>,
    /// The same for a text, in the form in which names are compared.
    pub no_reading_texts: Vec<String>,
    pub default: Option<String>,
}

impl Spec {
    /// Whether it lists values, and this code is not among them.
    pub fn lacks_a_value_for(&self, code: u64) -> bool {
        !self.choices.is_empty() && self.choices.iter().all(|choice| choice.code != code)
    }

    pub fn means_no_reading(&self, code: u64) -> bool {
        self.no_reading.iter().any(|codes| codes.contains(&code))
    }
}

/// A code that has a name, or that stands for a fixed quantity.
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
        numbered(self.spec.label.as_str(), self.n)
    }

    /// The other points without which its code cannot be understood. They are read whenever it is.
    pub fn companions(&self) -> impl Iterator<Item = PointId> + use<> {
        self.selector.into_iter().chain(self.qualifier)
    }

    pub fn default(&self) -> Option<&str> {
        self.spec.default.as_deref()
    }

    /// The values to pick from, in the current language; none if any number will do.
    pub fn choices(&self) -> Vec<String> {
        if self.spec.kind == Kind::Bit && self.spec.choices.is_empty() {
            return vec![Value::Bit(false).to_string(), Value::Bit(true).to_string()];
        }
        self.spec.choices.iter().map(|choice| choice.label.to_string()).collect()
    }

    /// A value of this point, in the current language.
    pub fn show(&self, value: &Value) -> String {
        match self.spec.choices.iter().find(|choice| choice.value == *value) {
            Some(choice) => choice.label.to_string(),
            None => value.to_string(),
        }
    }

    pub fn cases(&self) -> &[Case] {
        &self.spec.cases
    }

    /// Whether other bits of its own registers pick its case, as on a meter that chooses its range.
    pub fn shows_its_range(&self) -> bool {
        self.spec.by_bits.is_some()
    }

    pub fn has_several_words(&self) -> bool {
        self.spec.kind.cells() > 1
    }

    /// The orders that it could have instead of its own. One word can only have its bytes swapped.
    pub fn other_orders(&self) -> Vec<ByteOrder> {
        let [words_swapped, bytes_swapped, both] = self.spec.order.others();
        if self.has_several_words() { vec![words_swapped, bytes_swapped, both] } else { vec![bytes_swapped] }
    }

    /// The unit and prefix that it counts in, for each of its cases.
    pub fn scales(&self) -> impl Iterator<Item = Scale> + '_ {
        self.spec.cases.iter().map(|case| case.scale)
    }

    /// `None` if any of its cells has not been read.
    pub fn words(&self, image: &Image) -> Option<Vec<u16>> {
        image.words(self.span, self.words_a_cell())
    }

    /// More than one only in a block whose addresses number items.
    pub(super) fn words_a_cell(&self) -> u16 {
        self.spec.kind.cells() / self.span.count
    }

    /// When the oldest of its cells was read. `None` if any has not been.
    pub fn read_at(&self, image: &Image) -> Option<Moment> {
        let mut oldest = Moment::NEVER;
        for address in self.span.addresses() {
            oldest = oldest.min(image.get(self.span.table, address)?.at);
        }
        Some(oldest)
    }

    /// All the bits of its registers as one number, including those that belong to other points.
    pub(super) fn all_bits(&self, image: &Image, order: ByteOrder) -> Option<u64> {
        let mut all = 0;
        for word in order.apply(self.words(image)?) {
            all = all << u16::BITS | u64::from(word);
        }
        Some(all)
    }

    pub fn code(&self, image: &Image) -> Option<u64> {
        Some(self.spec.bits.get(self.all_bits(image, self.spec.order)?))
    }

    /// Its cells, with only its own bits set.
    pub(super) fn own_bits(&self) -> Image {
        let mut image = Image::default();
        self.put(&mut image, u64::MAX);
        image
    }

    /// Whether writing one of the two can change the other.
    pub(super) fn shares_bits_with(&self, other: &Self) -> bool {
        if !self.span.overlaps(other.span) {
            return false;
        }
        let own = self.own_bits().words_or_zero(self.span, self.words_a_cell());
        let others = other.own_bits().words_or_zero(self.span, self.words_a_cell());
        own.iter().zip(others).any(|(own, other)| own & other != 0)
    }

    /// Sets its own bits and leaves the others. If the image lacks any of its cells, the others become 0.
    pub fn put(&self, image: &mut Image, code: u64) {
        self.put_bits(image, self.spec.bits, code);
    }

    /// The same for any bits of its registers.
    pub(super) fn put_bits(&self, image: &mut Image, bits: Bits, code: u64) {
        let old = self.all_bits(image, self.spec.order).unwrap_or(0);
        let new = bits.set(old, code);
        let mut words = Vec::new();
        for place in (0..u32::from(self.spec.kind.cells())).rev() {
            words.push(new.unbounded_shr(u16::BITS * place) as u16);
        }
        image.fill(self.span, &self.spec.order.apply(words), Moment::ORIGIN);
    }
}

/// A name or a label with `n` in place of its `{n}`.
pub fn numbered(pattern: &str, n: u32) -> String {
    pattern.replace("{n}", &n.to_string())
}
