//! Between a register's bits and an exact quantity.

use std::ops::RangeInclusive;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use crate::quantity::{Quantity, Scale, Value};

/// A float is rounded to so many decimal places, and what it scales to, to so many.
const FLOAT_PLACES: u32 = 12;
const AMOUNT_PLACES: u32 = 16;

/// A point's type. A number's has its size in bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bit,
    Unsigned(u8),
    Signed(u8),
    Float(u8),
    /// Four bits to a decimal digit.
    Bcd(u8),
    Text(Characters),
}

/// How a text lies in its registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Characters {
    pub length: u8,
    /// Two, or one in the low byte.
    pub per_register: u8,
}

impl Characters {
    /// A text's bytes, from its big-endian words.
    pub fn in_words(self, words: &[u16]) -> Vec<u8> {
        let unused = 2 - usize::from(self.per_register);
        words.iter().flat_map(|word| word.to_be_bytes().into_iter().skip(unused)).take(self.length.into()).collect()
    }
}

impl Kind {
    pub fn cells(self) -> u16 {
        match self {
            Self::Bit => 1,
            Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits) | Self::Bcd(bits) => u16::from(bits / 16),
            Self::Text(text) => text.length.div_ceil(text.per_register).into(),
        }
    }
}

/// The order of a value's bytes on the wire, where `a` is the highest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum ByteOrder {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl ByteOrder {
    /// The other three, the likeliest first: with the words swapped, with the bytes of each swapped, and with both.
    pub fn others(self) -> [Self; 3] {
        match self {
            Self::Abcd => [Self::Cdab, Self::Badc, Self::Dcba],
            Self::Cdab => [Self::Abcd, Self::Dcba, Self::Badc],
            Self::Badc => [Self::Dcba, Self::Abcd, Self::Cdab],
            Self::Dcba => [Self::Badc, Self::Cdab, Self::Abcd],
        }
    }

    /// Turns words in this order into big-endian ones, or back.
    pub fn apply(self, mut words: Vec<u16>) -> Vec<u16> {
        if matches!(self, Self::Cdab | Self::Dcba) {
            words.reverse();
        }
        if matches!(self, Self::Badc | Self::Dcba) {
            for word in &mut words {
                *word = word.swap_bytes();
            }
        }
        words
    }
}

/// A run of bits within a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bits {
    pub low: u32,
    pub count: u32,
}

impl Bits {
    fn mask(self) -> u64 {
        u64::MAX >> (u64::BITS - self.count)
    }

    /// As much of a code as these bits have room for.
    pub fn truncate(self, code: u64) -> u64 {
        code & self.mask()
    }

    /// The code that these bits hold within `all`.
    pub fn get(self, all: u64) -> u64 {
        self.truncate(all >> self.low)
    }

    /// `all`, with these bits holding `code`.
    pub fn set(self, all: u64, code: u64) -> u64 {
        let others = all & !(self.mask() << self.low);
        others | (self.truncate(code) << self.low)
    }

    /// A code in two's complement, as a number.
    fn signed(self, code: u64) -> i64 {
        let unused = u64::BITS - self.count;
        (code << unused) as i64 >> unused
    }
}

/// One meaning that a point's code can have. The code, read by its type, is a *count*, and the quantity is
/// count × `step` + `offset`, in the unit of `scale`.
#[derive(Debug, Clone)]
pub struct Case {
    /// It applies when the code that picks the point's case is in one of these.
    pub when: Vec<RangeInclusive<u64>>,
    pub scale: Scale,
    pub step: Decimal,
    pub offset: Decimal,
    pub min: Option<Quantity>,
    pub max: Option<Quantity>,
}

/// Why a register cannot hold a quantity.
pub enum Misfit {
    /// It lies between these two, which the register can hold.
    Between(Value, Value),
    /// It is beyond this, the register's last value.
    Beyond(Value),
}

impl Case {
    pub fn applies_to(&self, code: u64) -> bool {
        self.when.iter().any(|codes| codes.contains(&code))
    }

    pub fn decode(&self, kind: Kind, bits: Bits, code: u64) -> Value {
        let count = match kind {
            Kind::Float(size) => {
                let digits = float_digits(size, code);
                if digits == "inf" {
                    return Value::OverRange;
                }
                let Ok(count) = digits.parse::<Decimal>() else { return Value::Invalid };
                count.round_dp(FLOAT_PLACES).normalize()
            }
            Kind::Signed(_) => bits.signed(code).into(),
            Kind::Bcd(_) => {
                let Some(count) = from_bcd(code) else { return Value::Invalid };
                count.into()
            }
            _ => code.into(),
        };
        match self.quantity_of(count) {
            Some(quantity) => Value::Number(quantity),
            None => Value::Invalid,
        }
    }

    /// The code that holds exactly this quantity.
    pub fn encode(&self, kind: Kind, bits: Bits, quantity: Quantity) -> Result<u64, Misfit> {
        let count = self.count_of(quantity).ok_or(Misfit::Beyond(Value::Invalid))?;
        let Bracket { code, neighbour } = match kind {
            Kind::Float(size) => self.bracket_float(size, bits, count, quantity)?,
            _ => self.bracket_integer(kind, bits, count)?,
        };
        if self.decode(kind, bits, code).number() == Some(quantity) {
            return Ok(code);
        }
        let low = self.decode(kind, bits, code.min(neighbour));
        let high = self.decode(kind, bits, code.max(neighbour));
        Err(Misfit::Between(low, high))
    }

    fn quantity_of(&self, count: Decimal) -> Option<Quantity> {
        let mut amount = count.checked_mul(self.step)?.checked_add(self.offset)?;
        // A reading shows the register's resolution, as in 0.00 mA, but a product that is zero has lost its places.
        amount.rescale(amount.scale().max(self.step.scale()));
        Quantity::new(amount.round_dp(AMOUNT_PLACES), self.scale)
    }

    fn count_of(&self, quantity: Quantity) -> Option<Decimal> {
        quantity.in_scale(self.scale)?.checked_sub(self.offset)?.checked_div(self.step)
    }

    fn bracket_float(&self, size: u8, bits: Bits, count: Decimal, quantity: Quantity) -> Result<Bracket, Misfit> {
        let code = nearest_float(size, count).ok_or(Misfit::Beyond(Value::Invalid))?;
        let held = self.decode(Kind::Float(size), bits, code).number();
        // The next code is the next float away from zero, and the one before it the next towards zero.
        let is_too_far_out = held.is_some_and(|held| held.base().abs() > quantity.base().abs());
        let neighbour = if is_too_far_out { code.saturating_sub(1) } else { code + 1 };
        Ok(Bracket { code, neighbour })
    }

    fn bracket_integer(&self, kind: Kind, bits: Bits, count: Decimal) -> Result<Bracket, Misfit> {
        let codes = 1_i128 << bits.count;
        let least = if matches!(kind, Kind::Signed(_)) { -codes / 2 } else { 0 };
        let is_bcd = matches!(kind, Kind::Bcd(_));
        let most = if is_bcd { most_in_bcd(bits.count) } else { least + codes - 1 };
        let floor = count.floor().to_i128().unwrap_or(i128::MAX);
        let ceiling = count.ceil().to_i128().unwrap_or(i128::MAX);
        if floor < least || ceiling > most {
            let last = code_of(kind, bits, floor.clamp(least, most));
            return Err(Misfit::Beyond(self.decode(kind, bits, last)));
        }
        Ok(Bracket { code: code_of(kind, bits, floor), neighbour: code_of(kind, bits, ceiling) })
    }
}

/// The code that holds a quantity if any does, and the code on the quantity's other side.
struct Bracket {
    code: u64,
    neighbour: u64,
}

/// The code of a whole number that fits.
fn code_of(kind: Kind, bits: Bits, count: i128) -> u64 {
    match kind {
        // A BCD code, written in hexadecimal, has the digits of its number.
        Kind::Bcd(_) => u64::from_str_radix(&count.to_string(), 16).unwrap_or(u64::MAX),
        _ => bits.truncate(count as u64),
    }
}

/// `None` if a digit is above 9.
fn from_bcd(code: u64) -> Option<u64> {
    format!("{code:x}").parse().ok()
}

/// All nines, after a highest digit that may have fewer than four bits.
fn most_in_bcd(bits: u32) -> i128 {
    (1 << (bits % 4)) * 10_i128.pow(bits / 4) - 1
}

/// The fewest digits that give this float: 1.15, and not 1.149999976.
fn float_digits(size: u8, code: u64) -> String {
    match size {
        32 => f32::from_bits(code as u32).to_string(),
        _ => f64::from_bits(code).to_string(),
    }
}

fn nearest_float(size: u8, count: Decimal) -> Option<u64> {
    let digits = count.to_string();
    match size {
        32 => Some(digits.parse::<f32>().ok()?.to_bits().into()),
        _ => Some(digits.parse::<f64>().ok()?.to_bits()),
    }
}
