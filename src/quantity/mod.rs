//! Values with units: parsed as people type them, compared exactly, shown at their own resolution.

mod error;
mod label;
mod measurement;
mod parse;
mod slips;
mod unit;
mod value;

use std::cmp::Ordering;
use std::fmt::{self, Display};
use std::time::Duration;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

pub use error::ParseError;
pub use measurement::{End, LimitKey, Limits, Measurement};
pub use parse::fold;
pub use unit::{Scale, Unit};
pub use value::Value;

/// No quantity is larger than 10 to this power in its base unit, or has more decimal places than this. That keeps the
/// arithmetic on it exact.
const MAX_MAGNITUDE: u32 = 24;
const MAX_PLACES: u32 = 16;

/// What an approximate quantity keeps.
const APPROXIMATE_DIGITS: u32 = 4;
const APPROXIMATE_PLACES: u32 = 9;

/// An exact decimal and its unit. It keeps the digits and prefix that it came with, and compares by value.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    /// How many of `scale` it is.
    amount: Decimal,
    scale: Scale,
    /// The same value in the base unit.
    base: Decimal,
}

impl Quantity {
    /// `None` if the value is too large or too fine to hold exactly.
    pub fn new(amount: Decimal, scale: Scale) -> Option<Self> {
        let base = amount.checked_mul(scale.factor())?;
        if base.abs() > Decimal::from(10_i128.pow(MAX_MAGNITUDE)) || amount.scale() > MAX_PLACES {
            return None;
        }
        Some(Self { amount, scale, base })
    }

    /// For drawing and statistics: four significant digits under the prefix that suits the size.
    pub fn approximate(base: f64, unit: Unit) -> Option<Self> {
        let exponent = suitable_prefix(base, unit);
        let amount = Decimal::try_from(base / 10_f64.powi(exponent.into())).ok()?;
        let rounded = amount.round_sf(APPROXIMATE_DIGITS)?.round_dp(APPROXIMATE_PLACES);
        Self::new(rounded.normalize(), Scale { unit, exponent })
    }

    pub fn unit(self) -> Unit {
        self.scale.unit
    }

    pub fn scale(self) -> Scale {
        self.scale
    }

    /// The value in the base SI unit.
    pub fn base(self) -> Decimal {
        self.base.normalize()
    }

    /// The number of `scale`s in this quantity.
    pub fn in_scale(self, scale: Scale) -> Option<Decimal> {
        self.base.checked_div(scale.factor())
    }

    /// The nearest double to the value in the base SI unit.
    pub fn to_f64(self) -> f64 {
        self.base.to_string().parse().unwrap_or(f64::NAN)
    }

    /// `None` unless it is a time, and not negative.
    pub fn to_duration(self) -> Option<Duration> {
        if self.unit() != Unit::Second {
            return None;
        }
        let micros = self.base.checked_mul(1_000_000.into())?.to_u64()?;
        Some(Duration::from_micros(micros))
    }

    /// The value in the base SI unit; whole numbers have no decimal point.
    pub fn to_json(self) -> serde_json::Value {
        if self.base.is_integer()
            && let Some(whole) = self.base.to_i64()
        {
            return whole.into();
        }
        self.to_f64().into()
    }
}

/// The power of ten, in steps of three, that leaves from 1 to 999 before the decimal point.
fn suitable_prefix(base: f64, unit: Unit) -> i8 {
    if base == 0.0 || matches!(unit, Unit::None | Unit::Celsius | Unit::Percent | Unit::Second | Unit::Label(_)) {
        return 0;
    }
    // The logarithm of an exact thousand may come out a hair too low.
    const SLACK: f64 = 1e-9;
    let thousands = (base.abs().log10() / 3.0 + SLACK).floor();
    (thousands * 3.0).clamp(unit::PICO.into(), unit::TERA.into()) as i8
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

/// Quantities of different units have no order, so such a reading meets no limit.
impl PartialOrd for Quantity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.unit() != other.unit() {
            return None;
        }
        Some(self.base.cmp(&other.base))
    }
}

impl Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unit() {
            Unit::None => f.pad(&self.amount.to_string()),
            _ => f.pad(&format!("{} {}", self.amount, self.scale)),
        }
    }
}

/// Stored as it is shown, which keeps its resolution.
impl serde::Serialize for Quantity {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Quantity {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::restore(&text).map_err(serde::de::Error::custom)
    }
}
