//! Between a register's bits and an exact quantity.

use std::ops::RangeInclusive;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use crate::quantity::{Quantity, Scale, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bit,
    Unsigned(u8),
    Signed(u8),
    Float(u8),
    /// So many characters.
    Text(u8),
}

impl Kind {
    pub fn cells(self) -> u16 {
        match self {
            Self::Bit => 1,
            Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits) => u16::from(bits / 16),
            Self::Text(length) => u16::from(length).div_ceil(2),
        }
    }
}

/// The order of a value's bytes, named by where the bytes of `abcd` go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Order {
    low_word_first: bool,
    low_byte_first: bool,
}

impl Order {
    pub const NAMED: [(&str, Self); 4] = [
        ("abcd", Self { low_word_first: false, low_byte_first: false }),
        ("cdab", Self { low_word_first: true, low_byte_first: false }),
        ("badc", Self { low_word_first: false, low_byte_first: true }),
        ("dcba", Self { low_word_first: true, low_byte_first: true }),
    ];

    /// Turns this order into big-endian, or back.
    pub fn apply(self, mut words: Vec<u16>) -> Vec<u16> {
        if self.low_word_first {
            words.reverse();
        }
        words.into_iter().map(|word| if self.low_byte_first { word.swap_bytes() } else { word }).collect()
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
        u64::MAX >> (64 - self.count)
    }

    pub fn get(self, whole: u64) -> u64 {
        whole >> self.low & self.mask()
    }

    pub fn set(self, whole: u64, code: u64) -> u64 {
        whole & !(self.mask() << self.low) | (code & self.mask()) << self.low
    }
}

/// One meaning that a point's code can have: amount = code × step + offset, counted in `scale`.
#[derive(Debug, Clone)]
pub struct Case {
    /// The selector's codes for which this case holds.
    pub when: Vec<RangeInclusive<u64>>,
    pub scale: Scale,
    pub step: Decimal,
    pub offset: Decimal,
    pub min: Option<Quantity>,
    pub max: Option<Quantity>,
}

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
                // The shortest digits that give this float: 1.15, and not 1.149999976.
                let digits = match size {
                    32 => f32::from_bits(code as u32).to_string(),
                    _ => f64::from_bits(code).to_string(),
                };
                if digits == "inf" {
                    return Value::OverRange;
                }
                digits.parse::<Decimal>().ok().map(|count| count.round_dp(12).normalize())
            }
            Kind::Signed(_) => Some(((code << (64 - bits.count)) as i64 >> (64 - bits.count)).into()),
            _ => Some(code.into()),
        };
        let amount = count.and_then(|count| count.checked_mul(self.step)?.checked_add(self.offset));
        let at_resolution = |mut amount: Decimal| {
            // Decimal drops the places of a zero.
            amount.rescale(amount.scale().max(self.step.scale()));
            amount.round_dp(16)
        };
        let quantity = amount.and_then(|amount| Quantity::new(at_resolution(amount), self.scale));
        quantity.map_or(Value::Invalid, Value::Number)
    }

    /// The code that holds exactly this quantity.
    pub fn encode(&self, kind: Kind, bits: Bits, quantity: Quantity) -> Result<u64, Misfit> {
        let decode = |code: u64| self.decode(kind, bits, code);
        let count =
            quantity.in_scale(self.scale).and_then(|amount| amount.checked_sub(self.offset)?.checked_div(self.step));
        let count = count.ok_or(Misfit::Beyond(Value::Invalid))?;
        let (code, other) = match kind {
            Kind::Float(size) => {
                let digits = count.to_string();
                let code = match size {
                    32 => digits.parse::<f32>().map(|float| float.to_bits().into()),
                    _ => digits.parse::<f64>().map(f64::to_bits),
                };
                let code = code.map_err(|_| Misfit::Beyond(Value::Invalid))?;
                let is_outside = decode(code).number().is_some_and(|held| held.base().abs() > quantity.base().abs());
                (code, if is_outside { code.saturating_sub(1) } else { code + 1 })
            }
            _ => {
                let size = 1_i128 << bits.count;
                let (min, max) =
                    if matches!(kind, Kind::Signed(_)) { (-size / 2, size / 2 - 1) } else { (0, size - 1) };
                let [floor, ceiling] = [count.floor(), count.ceil()].map(|count| count.to_i128().unwrap_or(i128::MAX));
                let code = |count: i128| count as u64 & bits.mask();
                if floor < min || ceiling > max {
                    return Err(Misfit::Beyond(decode(code(floor.clamp(min, max)))));
                }
                (code(floor), code(ceiling))
            }
        };
        match decode(code).number() == Some(quantity) {
            true => Ok(code),
            false => Err(Misfit::Between(decode(code.min(other)), decode(code.max(other)))),
        }
    }
}
