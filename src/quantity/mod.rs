//! Values with units: parsed as people type them, compared exactly, shown at their own resolution.

mod error;
mod measurement;
mod parse;
mod value;

use std::cmp::Ordering;
use std::fmt::{self, Display};
use std::time::Duration;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

pub use error::ParseError;
pub use measurement::{End, LimitKey, Limits, Measurement};
pub use parse::fold;
pub use value::Value;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unit {
    /// A ratio or a count.
    None,
    Volt,
    Ampere,
    Ohm,
    Watt,
    Second,
    Hertz,
    VoltAmpere,
    Var,
    Farad,
    Celsius,
    Percent,
}

impl Unit {
    const ALL: [Self; 11] = [
        Self::Volt,
        Self::Ampere,
        Self::Ohm,
        Self::Watt,
        Self::Second,
        Self::Hertz,
        Self::VoltAmpere,
        Self::Var,
        Self::Farad,
        Self::Celsius,
        Self::Percent,
    ];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Volt => "V",
            Self::Ampere => "A",
            Self::Ohm => "Ω",
            Self::Watt => "W",
            Self::Second => "s",
            Self::Hertz => "Hz",
            Self::VoltAmpere => "VA",
            Self::Var => "var",
            Self::Farad => "F",
            Self::Celsius => "°C",
            Self::Percent => "%",
        }
    }
}

/// A unit with its prefix, such as mA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scale {
    pub unit: Unit,
    /// The prefix as a power of ten, a multiple of three from -12 to 12.
    exponent: i8,
}

impl Scale {
    pub const MILLISECOND: Self = Self { unit: Unit::Second, exponent: -3 };

    pub const fn base(unit: Unit) -> Self {
        Self { unit, exponent: 0 }
    }

    fn factor(self) -> Decimal {
        match self.exponent {
            ..0 => Decimal::new(1, self.exponent.unsigned_abs().into()),
            _ => Decimal::from(10_i64.pow(self.exponent.unsigned_abs().into())),
        }
    }
}

impl Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = ["p", "n", "µ", "m", "", "k", "M", "G", "T"][(self.exponent / 3 + 4) as usize];
        write!(f, "{prefix}{}", self.unit.symbol())
    }
}

/// An exact decimal and its unit. It keeps the digits and prefix that it came with, and compares by value.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    amount: Decimal,
    scale: Scale,
    base: Decimal,
}

impl Quantity {
    /// `None` if the value is too large or too fine to hold exactly.
    pub fn new(amount: Decimal, scale: Scale) -> Option<Self> {
        let base = amount.checked_mul(scale.factor())?;
        let in_range = base.abs() <= Decimal::from(10_i128.pow(24)) && amount.scale() <= 16;
        in_range.then_some(Self { amount, scale, base })
    }

    /// For drawing and statistics: four significant digits under the prefix that suits the size.
    pub fn approximate(base: f64, unit: Unit) -> Option<Self> {
        let prefixed = !matches!(unit, Unit::None | Unit::Celsius | Unit::Percent | Unit::Second) && base != 0.0;
        let exponent =
            if prefixed { ((base.abs().log10() / 3.0 + 1e-9).floor().clamp(-4.0, 4.0) * 3.0) as i8 } else { 0 };
        let amount = Decimal::try_from(base / 10_f64.powi(exponent.into())).ok()?;
        Self::new(amount.round_sf(4)?.round_dp(9).normalize(), Scale { unit, exponent })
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

    pub fn to_duration(self) -> Option<Duration> {
        let micros = self.base.checked_mul(1_000_000.into())?.to_u64()?;
        (self.unit() == Unit::Second).then(|| Duration::from_micros(micros))
    }

    /// The value in the base SI unit; whole numbers have no decimal point.
    pub fn to_json(self) -> serde_json::Value {
        match self.base.is_integer().then(|| self.base.to_i64()).flatten() {
            Some(whole) => whole.into(),
            None => self.to_f64().into(),
        }
    }
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

/// Quantities of different units have no order, so such a reading meets no limit.
impl PartialOrd for Quantity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.unit() == other.unit()).then(|| self.base.cmp(&other.base))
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
        Self::parse_any(&text).map_err(serde::de::Error::custom)
    }
}
