//! What is connected to the testers.

use crate::text::printable;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase", parse_err_ty = UnknownSpecimen, parse_err_fn = UnknownSpecimen::new)]
pub enum Specimen {
    /// Passes the example plans.
    #[default]
    Good,
    /// Damp, breaks down from 500 V, poorly bonded to ground, leaky, and draws far too much.
    Bad,
    /// The winding on channel 2 is damp. On testers without channels, about every tenth start meets a bad unit.
    Mixed,
}

/// What was typed is no specimen's name.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("simulator.unknown_unit", text = printable(typed)))]
pub struct UnknownSpecimen {
    typed: String,
}

impl UnknownSpecimen {
    fn new(typed: &str) -> Self {
        Self { typed: typed.into() }
    }
}
