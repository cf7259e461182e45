//! The things that a test measures, and limits on them.

use std::fmt::{self, Display};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use strum::{EnumString, VariantArray};

use super::Quantity;
use super::label::Label;
use super::unit::Unit;

const LONGEST_NAME: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
    /// One that a profile has named, in the unit of its point.
    Other(Label, Unit),
}

/// Those that have a meaning of their own.
impl VariantArray for Measurement {
    const VARIANTS: &'static [Self] =
        &[Self::Resistance, Self::Dar, Self::Pi, Self::Current, Self::Voltage, Self::Power, Self::PowerFactor];
}

impl Measurement {
    pub fn known(name: &str) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|known| known.name() == name)
    }

    /// A known measurement, which has its own unit, or else a new one in `unit`. `None` if the name could not be part of
    /// a plan's key.
    pub fn named(name: &str, unit: Unit) -> Option<Self> {
        let is_a_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_a_word || !(1..=LONGEST_NAME).contains(&name.chars().count()) {
            return None;
        }
        Some(Self::known(name).unwrap_or_else(|| Self::Other(Label::new(name), unit)))
    }

    pub fn is_known(self) -> bool {
        !matches!(self, Self::Other(..))
    }

    /// The same in this unit, unless it has its own.
    pub fn in_unit(self, unit: Unit) -> Self {
        match self {
            Self::Other(name, _) => Self::Other(name, unit),
            known => known,
        }
    }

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
            Self::Other(name, _) => name.as_str(),
        }
    }

    pub fn unit(self) -> Unit {
        match self {
            Self::Resistance => Unit::Ohm,
            Self::Current => Unit::Ampere,
            Self::Voltage => Unit::Volt,
            Self::Power => Unit::Watt,
            Self::Dar | Self::Pi | Self::PowerFactor => Unit::None,
            Self::Other(_, unit) => unit,
        }
    }
}

/// The label, in the current language.
impl Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_known() { f.pad(&tr!(&format!("measurement.{}", self.name()))) } else { f.pad(self.name()) }
    }
}

impl Serialize for Measurement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// Only the name is stored, so one that is not known has no unit until it is given one.
impl<'de> Deserialize<'de> for Measurement {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name, Unit::None).ok_or_else(|| serde::de::Error::custom(name))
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

    /// `None` for a key that is no limit on a known measurement, or on one of `measured`.
    pub fn parse(key: &str, measured: impl IntoIterator<Item = Measurement>) -> Option<Self> {
        let (end, name) = key.split_once('_')?;
        let measurement = measured.into_iter().find(|it| it.name() == name).or(Measurement::known(name))?;
        Some(Self { end: end.parse().ok()?, measurement })
    }
}

impl Display for LimitKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.end, self.measurement.name())
    }
}
