//! Units and their prefixes, as they are shown and as people spell them.

use std::fmt::{self, Display};

use rust_decimal::Decimal;
use unicode_normalization::UnicodeNormalization;

use super::label::Label;
use crate::text::{fit, printable};

// Prefixes, as powers of ten.
pub const PICO: i8 = -12;
const NANO: i8 = -9;
const MICRO: i8 = -6;
pub const MILLI: i8 = -3;
const KILO: i8 = 3;
pub const MEGA: i8 = 6;
const GIGA: i8 = 9;
pub const TERA: i8 = 12;

const LABEL_COLUMNS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Unit {
    /// A ratio or a count.
    None,
    Volt,
    Ampere,
    Ohm,
    Watt,
    Second,
    Hertz,
    VoltAmpere,
    Var,
    Farad,
    Celsius,
    Percent,
    /// Any other, such as kWh. It is compared as it is written, and has no prefixes.
    Label(Label),
}

impl Unit {
    /// Those that have spellings and prefixes.
    const KNOWN: [Self; 11] = [
        Self::Volt,
        Self::Ampere,
        Self::Ohm,
        Self::Watt,
        Self::Second,
        Self::Hertz,
        Self::VoltAmpere,
        Self::Var,
        Self::Farad,
        Self::Celsius,
        Self::Percent,
    ];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Volt => "V",
            Self::Ampere => "A",
            Self::Ohm => "Ω",
            Self::Watt => "W",
            Self::Second => "s",
            Self::Hertz => "Hz",
            Self::VoltAmpere => "VA",
            Self::Var => "var",
            Self::Farad => "F",
            Self::Celsius => "°C",
            Self::Percent => "%",
            Self::Label(label) => label.as_str(),
        }
    }

    /// In lower case. Where one ends with another, the longer comes first.
    fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::None | Self::Label(_) => &[],
            Self::Volt => &["v", "volts", "volt", "伏"],
            Self::Ampere => &["a", "amps", "amp", "安"],
            Self::Ohm => &["ω", "ohms", "ohm", "欧姆", "欧"],
            Self::Watt => &["w", "瓦"],
            Self::Second => &["seconds", "second", "secs", "sec", "s", "秒"],
            Self::Hertz => &["hz"],
            Self::VoltAmpere => &["va"],
            Self::Var => &["var"],
            Self::Farad => &["f"],
            Self::Celsius => &["°c"],
            Self::Percent => &["%"],
        }
    }

    /// The power of ten that a typed prefix means before this unit.
    fn exponent_of(self, prefix: &str) -> Option<i8> {
        Some(match prefix {
            "" => 0,
            _ if matches!(self, Self::Celsius | Self::Percent) => return None,
            // No test uses megaamperes or megaseconds, so "20 MA" is caps lock. For other units the case decides.
            "M" if matches!(self, Self::Ampere | Self::Second) => MILLI,
            // It would be shown as "MA", and so be read back a billion times smaller.
            "兆" if matches!(self, Self::Ampere | Self::Second) => return None,
            "p" | "P" => PICO,
            "n" | "N" => NANO,
            "u" | "U" | "μ" | "微" => MICRO,
            "m" | "毫" => MILLI,
            "k" | "K" | "千" => KILO,
            "M" | "兆" => MEGA,
            "g" | "G" => GIGA,
            "t" | "T" => TERA,
            _ => return None,
        })
    }
}

/// A unit with its prefix, such as mA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scale {
    pub unit: Unit,
    /// The prefix as a power of ten: a multiple of three from `PICO` to `TERA`.
    pub(super) exponent: i8,
}

impl Scale {
    pub const MILLISECOND: Self = Self { unit: Unit::Second, exponent: MILLI };

    pub const fn base(unit: Unit) -> Self {
        Self { unit, exponent: 0 }
    }

    /// Reads `mA`, `MOhm` or `兆欧`. Empty text is a plain number's scale.
    pub fn parse(text: &str) -> Option<Self> {
        let text: String = text.nfkc().filter(|c| !c.is_whitespace()).collect();
        if text.is_empty() {
            return Some(Self::base(Unit::None));
        }
        for unit in Unit::KNOWN {
            if let Some(prefix) = unit.spellings().iter().find_map(|spelling| without_ending(&text, spelling))
                && let Some(exponent) = unit.exponent_of(prefix)
            {
                return Some(Self { unit, exponent });
            }
        }
        None
    }

    /// The scale that is shown as exactly this text: a known one, or else a label. `None` for a text that is too long,
    /// or could be taken for a part of the number before it.
    pub fn as_written(text: &str) -> Option<Self> {
        if let Some(known) = Self::parse(text)
            && known.to_string() == text
        {
            return Some(known);
        }
        let is_like_a_number = text.starts_with(is_part_of_a_number) && !text.starts_with("1/");
        if is_like_a_number || text.trim() != text || fit(&printable(text), LABEL_COLUMNS) != text {
            return None;
        }
        Some(Self::base(Unit::Label(Label::new(text))))
    }

    /// One of this, in the base unit.
    pub(super) fn factor(self) -> Decimal {
        let digits = u32::from(self.exponent.unsigned_abs());
        if self.exponent < 0 { Decimal::new(1, digits) } else { Decimal::from(10_i64.pow(digits)) }
    }

    /// Resistance that is counted in kilohms or more.
    pub(super) fn is_for_insulation(self) -> bool {
        self.unit == Unit::Ohm && self.exponent >= KILO
    }

    /// Resistance that is counted in milliohms or less, as that of a ground bond is.
    pub(super) fn is_for_bonding(self) -> bool {
        self.unit == Unit::Ohm && self.exponent <= MILLI
    }

    /// What people write for something that an instrument counts in this scale.
    pub(super) fn usual(self) -> Self {
        if self.is_for_insulation() {
            Self { exponent: MEGA, ..self }
        } else if self.unit == Unit::Ampere && self.exponent <= MILLI {
            Self { exponent: MILLI, ..self }
        } else {
            self
        }
    }
}

impl Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = match self.exponent {
            PICO => "p",
            NANO => "n",
            MICRO => "µ",
            MILLI => "m",
            KILO => "k",
            MEGA => "M",
            GIGA => "G",
            TERA => "T",
            _ => "",
        };
        write!(f, "{prefix}{}", self.unit.symbol())
    }
}

/// In plain or full width.
pub(super) fn is_part_of_a_number(c: char) -> bool {
    matches!(c, '0'..='9' | '０'..='９') || ".,+-．，＋－。".contains(c)
}

/// What comes before `ending`, if `text` ends with it in any letter case.
fn without_ending<'a>(text: &'a str, ending: &str) -> Option<&'a str> {
    let (at, _) = text.char_indices().nth_back(ending.chars().count() - 1)?;
    if text[at..].to_lowercase() == ending { Some(&text[..at]) } else { None }
}
