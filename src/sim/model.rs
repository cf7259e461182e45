//! The instruments that can be simulated.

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
}
