//! From the numbers that a profile gives to the codes that stand for them in a point of some type.

use std::ops::RangeInclusive;

use crate::document::{Diagnostic, Node};
use crate::profile::number::{Bits, Kind};
use crate::profile::point::Spec;

pub type Codes = Vec<RangeInclusive<u64>>;

const ANY_CODE: RangeInclusive<i128> = 0..=u64::MAX as i128;
const ANY_SIGNED_CODE: RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;

/// A whole number from here up is the bit pattern of a float, since every float above 1e-9 or so has such a pattern,
/// and no manual numbers its states so high.
const LEAST_F32_PATTERN: i128 = 0x3000_0000;
const LEAST_F64_PATTERN: i128 = 0x3000_0000_0000_0000;

/// How a point, or the part of it that picks a case, holds a number.
#[derive(Clone, Copy)]
pub struct Coding {
    pub kind: Kind,
    pub bits: Bits,
}

impl Coding {
    /// That of a point's own code.
    pub fn of(spec: &Spec) -> Self {
        Self { kind: spec.kind, bits: spec.bits }
    }

    /// The numbers that a profile may give.
    pub fn numbers(self) -> RangeInclusive<i128> {
        match self.kind {
            Kind::Signed(_) => -self.half()..=*ANY_CODE.end(),
            Kind::Float(_) => ANY_SIGNED_CODE,
            _ => ANY_CODE,
        }
    }

    pub fn code(self, number: i128) -> u64 {
        match self.kind {
            Kind::Float(_) if !self.is_a_pattern(number) => self.float(number as f64),
            _ if number < 0 => self.bits.truncate(number as u64),
            _ => number as u64,
        }
    }

    /// The codes of all numbers between two, where `None` is no bound.
    pub fn between(self, from: Option<i128>, to: Option<i128>) -> Codes {
        let has_a_sign = matches!(self.kind, Kind::Signed(_) | Kind::Float(_));
        let has_a_pattern = from.into_iter().chain(to).any(|bound| self.is_a_pattern(bound));
        let has_a_negative = from.into_iter().chain(to).any(|bound| bound < 0);
        if !has_a_sign || (has_a_pattern && !has_a_negative) {
            return vec![RangeInclusive::new(from.unwrap_or(0) as u64, to.map_or(u64::MAX, |to| to as u64))];
        }
        let mut codes = Codes::new();
        if to.is_none_or(|to| to >= 0) {
            let highest = self.half() as u64 - 1;
            let last = to.map_or(highest, |to| self.code(to).min(highest));
            codes.push(self.code(from.unwrap_or(0).max(0))..=last);
        }
        codes.extend(self.negatives_between(from, to));
        codes
    }

    fn negatives_between(self, from: Option<i128>, to: Option<i128>) -> Option<RangeInclusive<u64>> {
        let first_code = self.half() as u64;
        let last_code = self.bits.truncate(u64::MAX);
        let nearest_zero = to.filter(|&to| to < 0).map(|to| self.code(to));
        match (self.kind, from) {
            // A float's codes rise away from zero, and the first of them is a zero with a sign.
            (Kind::Float(_), Some(0)) => Some(nearest_zero.unwrap_or(first_code)..=first_code),
            (_, Some(0..)) => None,
            (Kind::Float(_), _) => {
                Some(nearest_zero.unwrap_or(first_code)..=from.map_or(last_code, |it| self.code(it)))
            }
            _ => Some(from.map_or(first_code, |it| self.code(it))..=nearest_zero.unwrap_or(last_code)),
        }
    }

    /// The codes of one mark, such as `no_reading`. For a float, a whole number marks both that value and that bit pattern.
    pub fn marked_by(self, node: &Node) -> Result<Codes, Diagnostic> {
        let whole = node.integer(ANY_SIGNED_CODE).map(|number| self.bits.truncate(number as u64));
        if matches!(self.kind, Kind::Float(_))
            && let Ok(number) = node.name()?.parse::<f64>()
        {
            let mut codes = self.codes_of_float(number);
            codes.extend(whole.map(|code| code..=code));
            return Ok(codes);
        }
        let code = whole?;
        Ok(vec![RangeInclusive::new(code, code)])
    }

    /// Zero has two codes, and NaN has many.
    fn codes_of_float(self, number: f64) -> Codes {
        let sign = self.half() as u64;
        let code = self.float(number);
        if number.is_nan() {
            let first = self.float(f64::INFINITY) + 1;
            vec![first..=sign - 1, sign + first..=self.bits.truncate(u64::MAX)]
        } else if number == 0.0 {
            vec![0..=0, sign..=sign]
        } else {
            vec![RangeInclusive::new(code, code)]
        }
    }

    /// Whether a number can only be meant as the bits themselves, such as 0x8000 in an `i16`.
    fn is_a_pattern(self, number: i128) -> bool {
        match self.kind {
            Kind::Float(32) => number >= LEAST_F32_PATTERN,
            Kind::Float(_) => number >= LEAST_F64_PATTERN,
            // The highest positive number is where a profile that counts in bit patterns divides the signs.
            _ => number >= self.half() - 1,
        }
    }

    fn float(self, number: f64) -> u64 {
        match self.kind {
            Kind::Float(32) => (number as f32).to_bits().into(),
            _ => number.to_bits(),
        }
    }

    /// The code with only the sign bit set.
    fn half(self) -> i128 {
        1 << (self.bits.count - 1)
    }
}
