//! The codes by which an instrument says that a reading is not its true value.

use std::ops::RangeInclusive;

use super::number::Bits;
use crate::quantity::Value;

/// What a code says of a reading. If one code has two meanings, the earlier counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Mark {
    Invalid,
    /// It is too much to measure, and its number means nothing.
    OverRange,
    MoreThan,
    LessThan,
}

impl Mark {
    /// What a reading that has this mark comes to.
    pub fn apply(self, reading: Value) -> Value {
        match (self, reading) {
            (Self::OverRange, _) | (Self::MoreThan, Value::OverRange) => Value::OverRange,
            (Self::MoreThan, Value::Number(bound)) => Value::MoreThan(bound),
            (Self::LessThan, Value::Number(bound)) => Value::LessThan(bound),
            // A bound with no number says nothing.
            _ => Value::Invalid,
        }
    }
}

/// A point's `bound` table. Its codes are those of the point's qualifier, or else of `by_bits`, or else its own.
#[derive(Debug)]
pub struct Marks {
    pub by_bits: Option<Bits>,
    pub codes: Vec<(Mark, RangeInclusive<u64>)>,
}

impl Marks {
    /// `None` for a code that leaves the reading as it is.
    pub fn of(&self, code: u64) -> Option<Mark> {
        self.codes.iter().find(|(_, codes)| codes.contains(&code)).map(|(mark, _)| *mark)
    }
}
