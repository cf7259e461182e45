//! What a point can hold.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Quantity;
use super::unit::Unit;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Value {
    Number(Quantity),
    /// The instrument says only that the true value lies above this, or below it.
    MoreThan(Quantity),
    LessThan(Quantity),
    /// A code that the profile has a name for.
    Name(String),
    Bit(bool),
    Text(String),
    /// Too much to measure, which a float says with positive infinity.
    OverRange,
    /// The instrument's way to say that it measured nothing.
    NoReading,
    /// NaN, negative infinity, a float beyond any physical size, or a reading that the instrument marks as invalid.
    Invalid,
    /// A code that the profile has no name for.
    Unknown(u64),
}

impl Value {
    pub fn number(&self) -> Option<Quantity> {
        match self {
            Self::Number(quantity) => Some(*quantity),
            _ => None,
        }
    }

    /// What the true value is more than, or less than, if only that is known.
    pub fn bound(&self) -> Option<Quantity> {
        match self {
            Self::MoreThan(bound) | Self::LessThan(bound) => Some(*bound),
            _ => None,
        }
    }

    /// The unit of its number or its bound.
    pub fn unit(&self) -> Option<Unit> {
        self.number().or(self.bound()).map(Quantity::unit)
    }

    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name) => Some(name),
            _ => None,
        }
    }

    /// `{"value": …, "unit": …}` in base SI units. `unit` is used when there is no number to take it from.
    pub fn to_json(&self, unit: Unit) -> serde_json::Value {
        let mut object = match self {
            Self::Number(quantity) => json!({ "value": quantity.to_json() }),
            Self::MoreThan(bound) => json!({ "value": null, "more_than": bound.to_json() }),
            Self::LessThan(bound) => json!({ "value": null, "less_than": bound.to_json() }),
            Self::Name(text) | Self::Text(text) => return json!({ "value": text }),
            Self::Bit(bit) => return json!({ "value": bit }),
            Self::OverRange => json!({ "value": null, "over_range": true }),
            Self::NoReading => json!({ "value": null }),
            Self::Invalid => json!({ "value": null, "invalid": true }),
            Self::Unknown(code) => json!({ "value": null, "unknown_code": code }),
        };
        let unit = self.unit().unwrap_or(unit);
        if unit != Unit::None {
            object["unit"] = unit.symbol().into();
        }
        object
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(quantity) => quantity.fmt(f),
            Self::MoreThan(bound) => f.pad(&format!("> {bound}")),
            Self::LessThan(bound) => f.pad(&format!("< {bound}")),
            Self::Name(text) | Self::Text(text) => f.pad(text),
            Self::Bit(true) => f.pad(&tr!("value.on")),
            Self::Bit(false) => f.pad(&tr!("value.off")),
            Self::OverRange => f.pad(&tr!("value.over_range")),
            Self::NoReading => f.pad("–"),
            Self::Invalid => f.pad(&tr!("value.invalid")),
            Self::Unknown(code) => f.pad(&tr!("value.unknown", code = code)),
        }
    }
}
