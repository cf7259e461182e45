//! What is connected to the testers.

use std::str::FromStr;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Specimen {
    /// Passes the example plans.
    #[default]
    Good,
    /// Damp, breaks down from 500 V, poorly bonded to ground, leaky, and draws far too much.
    Bad,
    /// The winding on channel 2 is damp. On testers without channels, about every tenth start meets a bad unit.
    Mixed,
}

impl FromStr for Specimen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "good" => Ok(Self::Good),
            "bad" => Ok(Self::Bad),
            "mixed" => Ok(Self::Mixed),
            _ => Err(tr!("simulator.unknown_unit", text = crate::text::printable(text))),
        }
    }
}
