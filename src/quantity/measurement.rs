//! The things that a test measures, and limits on them.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use super::{Quantity, Unit};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measurement {
    Resistance,
    Dar,
    Pi,
    Current,
    Voltage,
    Power,
    PowerFactor,
}

impl Measurement {
    pub const ALL: [Self; 7] =
        [Self::Resistance, Self::Dar, Self::Pi, Self::Current, Self::Voltage, Self::Power, Self::PowerFactor];

    /// The name in plans, JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Resistance => "resistance",
            Self::Dar => "dar",
            Self::Pi => "pi",
            Self::Current => "current",
            Self::Voltage => "voltage",
            Self::Power => "power",
            Self::PowerFactor => "power_factor",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|measurement| measurement.name() == name)
    }

    pub fn unit(self) -> Unit {
        match self {
            Self::Resistance => Unit::Ohm,
            Self::Current => Unit::Ampere,
            Self::Voltage => Unit::Volt,
            Self::Power => Unit::Watt,
            Self::Dar | Self::Pi | Self::PowerFactor => Unit::None,
        }
    }
}

/// The label, in the current language.
impl Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&tr!(&format!("measurement.{}", self.name())))
    }
}

/// Both ends are inclusive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    pub min: Option<Quantity>,
    pub max: Option<Quantity>,
}

impl Limits {
    pub fn is_empty(&self) -> bool {
        self.min.is_none() && self.max.is_none()
    }
}

impl Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match (self.min, self.max) {
            (Some(min), Some(max)) => format!("{min} … {max}"),
            (Some(min), None) => format!("≥ {min}"),
            (None, Some(max)) => format!("≤ {max}"),
            (None, None) => String::new(),
        })
    }
}
