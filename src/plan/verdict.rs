//! Verdicts, and judging readings against their limits.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::quantity::{Limits, Measurement, Value};
use crate::text::Text;

/// In rising order of precedence: a run's verdict is the highest of its steps'.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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
    pub const ALL: [Self; 6] = [Self::Pass, Self::Fail, Self::Measured, Self::Aborted, Self::Error, Self::Skipped];

    /// The name in JSON, CSV and the database.
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipped => "skipped",
            Self::Measured => "measured",
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Aborted => "aborted",
            Self::Error => "error",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verdict| verdict.name() == name)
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

impl Reading {
    /// The verdict on this reading alone, with the reason unless it is good.
    pub fn judge(&self) -> (Verdict, Option<Text>) {
        let Self { measurement: name, value, limits, .. } = self;
        let above = |max| (Verdict::Fail, Some(text!("judge.above", name = name, value = value, limit = max)));
        let good = (if limits.is_empty() { Verdict::Measured } else { Verdict::Pass }, None);
        match value {
            Value::Number(number) if number.unit() == name.unit() => match (limits.min, limits.max) {
                (Some(min), _) if *number < min => {
                    (Verdict::Fail, Some(text!("judge.below", name = name, value = value, limit = min)))
                }
                (_, Some(max)) if *number > max => above(max),
                _ => good,
            },
            // Only for a resistance is "too much to measure" good news.
            Value::OverRange => match limits.max {
                Some(max) => above(max),
                None if *name == Measurement::Resistance => good,
                None => (Verdict::Fail, Some(text!("judge.over_range", name = name))),
            },
            Value::NoReading if limits.is_empty() => good,
            Value::NoReading => (Verdict::Fail, Some(text!("judge.missing", name = name))),
            _ => (Verdict::Error, Some(text!("judge.unusable", name = name, value = value))),
        }
    }
}
