//! How a byte travels on a serial line.

use std::fmt::{self, Display};

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    clap::ValueEnum,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase")]
pub enum Parity {
    #[default]
    None,
    Even,
    Odd,
}

impl Parity {
    /// As a station file and `--parity` spell it.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// As in `8E1`.
    fn letter(self) -> char {
        match self {
            Self::None => 'N',
            Self::Even => 'E',
            Self::Odd => 'O',
        }
    }
}

/// What follows a byte's eight data bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Character {
    pub parity: Parity,
    pub stop_bits: u8,
}

impl Character {
    /// No parity and one stop bit.
    pub const PLAIN: Self = Self { parity: Parity::None, stop_bits: 1 };

    /// The same, with whichever of these are given in place of its own.
    pub fn with(self, parity: Option<Parity>, stop_bits: Option<u8>) -> Self {
        Self { parity: parity.unwrap_or(self.parity), stop_bits: stop_bits.unwrap_or(self.stop_bits) }
    }
}

/// `8E1`
impl Display for Character {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "8{}{}", self.parity.letter(), self.stop_bits)
    }
}

/// The level of RTS while a frame is sent, for an adapter that takes its direction from that.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    clap::ValueEnum,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase")]
pub enum Rts {
    /// The adapter turns around by itself. RTS stays high, since it may draw its power from that.
    #[default]
    None,
    High,
    Low,
}

impl Rts {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn is_high_between_frames(self) -> bool {
        self != Self::High
    }
}
