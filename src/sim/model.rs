//! The instruments that can be simulated.

use super::analyzer6::Analyzer6;
use super::cht9922::Cht9922;
use super::etcr3580::Etcr3580;
use super::firmware::Firmware;
use super::rd_relay::RdRelay;
use super::wire::Framing;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Model {
    Etcr3580,
    Etcr3580Bt,
    Cht9922,
    Analyzer6,
    RdRelay,
}

impl Model {
    /// The name of its built-in profile.
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub(super) fn framing(self) -> Framing {
        if self == Self::Etcr3580Bt { Framing::Bluetooth } else { Framing::Rtu }
    }

    pub(super) fn build(self, address: u8, baud: u32) -> Box<dyn Firmware> {
        match self {
            Self::Etcr3580 | Self::Etcr3580Bt => Box::new(Etcr3580::new()),
            Self::Cht9922 => Box::new(Cht9922::new(address, baud)),
            Self::Analyzer6 => Box::new(Analyzer6::new()),
            Self::RdRelay => Box::new(RdRelay::new()),
        }
    }
}
