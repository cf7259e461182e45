//! Other instruments that an honest maker could have built from the same manual.
//!
//! A fault is something going wrong. A variant is an instrument that works, and differs only where its manual is silent.

use strum::VariantArray;

use super::model::Model;
use crate::text::{list, printable};

/// What each does is in `assets/text/simulator.toml`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case", parse_err_ty = UnknownVariant, parse_err_fn = UnknownVariant::new)]
pub enum Variant {
    ResultsAtEnd,
    LateResults,
    ClearsAtStart,
    ClearsAtReset,
    LiveMeter,
    SteadyMeter,
    ForgetsSettings,
    StateOnly,
    ReadyAfterPass,
    ReadyAfterStop,
    StoppedAfterFail,
    DischargeTail,
    LateStart,
    FastTimer,
    SlowTimer,
    SlowReplies,
    ManualForms,
    ProgramFirst,
    BusyAfterWrite,
    DeafAfterSave,
    LateReadBack,
    SharedSettings,
    PlainPowerFactor,
    HighWordFirst,
    BaseUnits,
    CoarseDcMinimum,
    LeadInsideTime,
}

const CHT9922: &[Model] = &[Model::Cht9922];
const ANALYZER6: &[Model] = &[Model::Analyzer6];
const ETCR3580: &[Model] = &[Model::Etcr3580, Model::Etcr3580Bt];
const CHT9922_AND_ETCR3580: &[Model] = &[Model::Cht9922, Model::Etcr3580, Model::Etcr3580Bt];
const CHT9922_AND_ANALYZER6: &[Model] = &[Model::Cht9922, Model::Analyzer6];
const ANALYZER6_AND_ETCR3580: &[Model] = &[Model::Analyzer6, Model::Etcr3580, Model::Etcr3580Bt];
const TESTERS: &[Model] = &[Model::Cht9922, Model::Analyzer6, Model::Etcr3580, Model::Etcr3580Bt];

impl Variant {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// One line, in the current language.
    pub fn description(self) -> String {
        tr!(&format!("variant.{}", self.name()))
    }

    /// The models whose manuals leave room for it.
    pub fn models(self) -> &'static [Model] {
        match self {
            Self::ResultsAtEnd
            | Self::LateResults
            | Self::ClearsAtStart
            | Self::LiveMeter
            | Self::SteadyMeter
            | Self::DischargeTail
            | Self::LateStart
            | Self::FastTimer
            | Self::SlowTimer
            | Self::SlowReplies
            | Self::ManualForms => TESTERS,
            Self::ReadyAfterStop | Self::BusyAfterWrite => CHT9922_AND_ETCR3580,
            Self::LateReadBack => CHT9922_AND_ANALYZER6,
            Self::ForgetsSettings => ANALYZER6_AND_ETCR3580,
            Self::StateOnly => ETCR3580,
            Self::StoppedAfterFail | Self::ProgramFirst | Self::DeafAfterSave | Self::PlainPowerFactor => ANALYZER6,
            Self::ClearsAtReset
            | Self::ReadyAfterPass
            | Self::SharedSettings
            | Self::HighWordFirst
            | Self::BaseUnits
            | Self::CoarseDcMinimum
            | Self::LeadInsideTime => CHT9922,
        }
    }

    /// Whether it differs in a word order, a unit or the meaning of a time, which only its profile can put right.
    pub fn needs_own_profile(self) -> bool {
        matches!(self, Self::HighWordFirst | Self::BaseUnits | Self::CoarseDcMinimum | Self::LeadInsideTime)
    }
}

/// What was typed is no variant's name.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("simulator.unknown_variant", text = printable(typed), names = names()))]
pub struct UnknownVariant {
    typed: String,
}

impl UnknownVariant {
    fn new(typed: &str) -> Self {
        Self { typed: typed.into() }
    }
}

fn names() -> String {
    list(Variant::VARIANTS.iter().map(|variant| variant.name()))
}
