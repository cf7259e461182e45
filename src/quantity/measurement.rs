//! The things that a test measures, and limits on them.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantArray};

use super::Quantity;
use super::unit::Unit;

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    EnumString,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Measurement {
    Resistance,
    /// The dielectric absorption ratio.
    Dar,
    /// The polarization index.
    Pi,
    Current,
    Voltage,
    Power,
    PowerFactor,
}

impl Measurement {
    /// The name in plans, JSON and CSV.
    pub fn name(self) -> &'static str {
        self.into()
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

    pub fn set(&mut self, end: End, limit: Quantity) {
        match end {
            End::Min => self.min = Some(limit),
            End::Max => self.max = Some(limit),
        }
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum End {
    Min,
    Max,
}

/// A plan's key for one limit, such as `max_current`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LimitKey {
    pub end: End,
    pub measurement: Measurement,
}

impl LimitKey {
    pub fn min(measurement: Measurement) -> Self {
        Self { end: End::Min, measurement }
    }

    pub fn max(measurement: Measurement) -> Self {
        Self { end: End::Max, measurement }
    }

    /// `None` for a key that is no limit.
    pub fn parse(key: &str) -> Option<Self> {
        let (end, measurement) = key.split_once('_')?;
        Some(Self { end: end.parse().ok()?, measurement: measurement.parse().ok()? })
    }
}

impl Display for LimitKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.end, self.measurement.name())
    }
}
