//! Telling a new unit or measurement from a known one that is misspelt. As a label, that would lose its prefixes, or the
//! proofs that rest on it.

use strsim::damerau_levenshtein;
use strum::VariantArray;

use super::unit::{Scale, Unit};
use super::{Measurement, fold};

/// Names that are long enough for one slip to leave them plain.
const UNIT_NAMES: [(&str, Unit); 12] = [
    ("ohm", Unit::Ohm),
    ("ohms", Unit::Ohm),
    ("volt", Unit::Volt),
    ("volts", Unit::Volt),
    ("amp", Unit::Ampere),
    ("amps", Unit::Ampere),
    ("ampere", Unit::Ampere),
    ("watt", Unit::Watt),
    ("second", Unit::Second),
    ("seconds", Unit::Second),
    ("hertz", Unit::Hertz),
    ("farad", Unit::Farad),
];
const PREFIX_NAMES: [(&str, &str); 6] =
    [("micro", "µ"), ("milli", "m"), ("kilo", "k"), ("mega", "M"), ("meg", "M"), ("giga", "G")];
/// What a manual may write after a volt or an ampere.
const QUALIFIERS: [&str; 3] = ["ac", "dc", "rms"];
/// A measurement's name of this length or more may have two slips.
const LONG_NAME: usize = 8;
/// A shorter name is near too many words, so it is suspected only of a point in its own unit.
const TELLING_NAME: usize = 6;

impl Scale {
    /// The known unit that `text`, which is none, was probably meant to be.
    pub fn meant_by(text: &str) -> Option<Self> {
        for (at, _) in text.char_indices() {
            let (front, back) = text.split_at(at);
            let back = fold(back);
            if QUALIFIERS.contains(&back.as_str())
                && let Some(scale) = Self::parse(front)
                && matches!(scale.unit, Unit::Volt | Unit::Ampere)
            {
                return Some(scale);
            }
        }
        // The longest prefix first, since "mOhm" is also one slip from "ohm".
        for (at, _) in text.char_indices().rev() {
            let (front, back) = text.split_at(at);
            let prefix = PREFIX_NAMES.iter().find(|(name, _)| *name == fold(front)).map_or(front, |(_, sign)| sign);
            if let Some(unit) = unit_named_nearly(&fold(back))
                && let Some(scale) = Self::parse(&format!("{prefix}{}", unit.symbol()))
            {
                return Some(scale);
            }
        }
        if fold(text).ends_with('ω') { Some(Self::base(Unit::Ohm)) } else { None }
    }
}

fn unit_named_nearly(typed: &str) -> Option<Unit> {
    UNIT_NAMES.iter().find(|(name, _)| damerau_levenshtein(typed, name) <= 1).map(|(_, unit)| *unit)
}

impl Measurement {
    /// The known measurement that `name`, which is none, was probably meant to be. `unit` is that of its point.
    pub fn meant_by(name: &str, unit: Unit) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|known| is_a_slip_for(name, unit, *known))
    }
}

fn is_a_slip_for(name: &str, unit: Unit, known: Measurement) -> bool {
    let length = known.name().len();
    // As in `voltage2` or `current_a`.
    let ending = name.strip_prefix(known.name());
    let is_numbered = ending.is_some_and(|ending| ending.starts_with(|c: char| c == '_' || c.is_ascii_digit()));
    let most_slips = if length >= LONG_NAME { 2 } else { 1 };
    let is_near = damerau_levenshtein(name, known.name()) <= most_slips;
    is_near && !is_numbered && (length >= TELLING_NAME || unit == known.unit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_unit_is_traced_to_the_one_that_was_meant() {
        for (typed, meant) in [
            ("mOhn", "mΩ"),
            ("MOhmm", "MΩ"),
            ("megohm", "MΩ"),
            ("milliamps", "mA"),
            ("Vlot", "V"),
            ("kV DC", "kV"),
            ("mArms", "mA"),
            ("kWatts", "kW"),
            ("xΩ", "Ω"),
        ] {
            assert_eq!(Scale::meant_by(typed).map(|scale| scale.to_string()).as_deref(), Some(meant), "{typed}");
        }
    }

    #[test]
    fn real_units_are_taken_for_no_slip() {
        for unit in
            "kWh Wh Ah mAh kvarh dB dBm %RH ppm ppb rpm bar mbar kPa MPa hPa lx m mm cm km m³/h l/min °F K deg Nm \
                     mH min h kg Ω·m µS/cm atm W/m²"
                .split_whitespace()
        {
            assert_eq!(Scale::meant_by(unit), None, "{unit}");
        }
    }

    #[test]
    fn a_misspelt_measurement_is_told_from_a_new_one() {
        for (name, unit, meant) in [
            ("resistence", Unit::Ohm, Some(Measurement::Resistance)),
            ("voltag", Unit::Volt, Some(Measurement::Voltage)),
            ("powr", Unit::Watt, Some(Measurement::Power)),
            ("reactance", Unit::Ohm, None),
            ("voltage2", Unit::Volt, None),
            ("resistance_a", Unit::Ohm, None),
            ("bar", Unit::Percent, None),
        ] {
            assert_eq!(Measurement::meant_by(name, unit), meant, "{name}");
        }
    }
}
