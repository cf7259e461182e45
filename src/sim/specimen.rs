//! What is connected to the testers.

use std::str::FromStr;

use crate::quantity::{Quantity, Unit};
use crate::text::printable;

/// What open leads still conduct.
const OPEN_OHMS: f64 = 1e12;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Specimen {
    /// Passes the example plans.
    #[default]
    Good,
    /// Damp, breaks down from 500 V, poorly bonded to ground, leaky, and draws far too much.
    Bad,
    /// The winding on channel 2 is damp. On testers without channels, about every tenth start meets a bad unit.
    Mixed,
    /// A resistor of so many ohms.
    Resistor(f64),
    /// Nothing is clipped to the leads.
    Open,
}

impl Specimen {
    /// `None` unless it is nothing but a resistance.
    pub fn ohms(self) -> Option<f64> {
        match self {
            Self::Resistor(ohms) => Some(ohms),
            Self::Open => Some(OPEN_OHMS),
            Self::Good | Self::Bad | Self::Mixed => None,
        }
    }
}

impl FromStr for Specimen {
    type Err = UnknownSpecimen;

    fn from_str(typed: &str) -> Result<Self, UnknownSpecimen> {
        match typed {
            "good" => Ok(Self::Good),
            "bad" => Ok(Self::Bad),
            "mixed" => Ok(Self::Mixed),
            "open" => Ok(Self::Open),
            _ => match Quantity::parse(typed, Unit::Ohm).map(Quantity::to_f64) {
                Ok(ohms) if ohms > 0.0 => Ok(Self::Resistor(ohms)),
                _ => Err(UnknownSpecimen { typed: typed.into() }),
            },
        }
    }
}

/// What was typed is neither a specimen's name nor a resistance.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("simulator.unknown_unit", text = printable(typed)))]
pub struct UnknownSpecimen {
    typed: String,
}
