//! Verdicts, and the readings that they rest on.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use crate::quantity::{Limits, Measurement, Value};

/// In rising order of precedence: a run's verdict is the highest of its steps'.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, EnumString, IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Verdict {
    Skipped,
    /// There were no limits.
    Measured,
    Pass,
    Fail,
    Aborted,
    Error,
}

impl Verdict {
    /// The order in which verdicts are listed for people, which is not their order of precedence.
    pub const ALL: [Self; 6] = [Self::Pass, Self::Fail, Self::Measured, Self::Aborted, Self::Error, Self::Skipped];

    /// The name in JSON, CSV and the database.
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn named(name: &str) -> Option<Self> {
        name.parse().ok()
    }

    /// Whether the step ran, and nothing was found wrong with it.
    pub fn is_good(self) -> bool {
        matches!(self, Self::Pass | Self::Measured)
    }
}

/// The word on screen, in the current language.
impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&tr!(&format!("verdict.{}", self.name())))
    }
}

/// A measurement with the limits that it was held to and the registers that it came from.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    pub measurement: Measurement,
    pub value: Value,
    pub limits: Limits,
    pub raw: Vec<u16>,
}
