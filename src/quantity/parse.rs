//! Reads quantities as people type them, and refuses what could mean two things.

use rust_decimal::Decimal;
use unicode_normalization::UnicodeNormalization;

use super::Quantity;
use super::error::{ParseError, Problem};
use super::unit::{MEGA, MILLI, Scale, Unit, is_part_of_a_number};

/// As in `1,000,000`.
const DIGITS_IN_A_GROUP: usize = 3;

/// More characters than any prefix and unit take together.
const LONGEST_UNIT: usize = 12;

/// The form in which names are compared: plain width, lower case, no outer spaces.
pub fn fold(name: &str) -> String {
    name.nfkc().collect::<String>().trim().to_lowercase()
}

impl Quantity {
    /// Parses a quantity in any known unit, or a plain number.
    pub fn parse_any(text: &str) -> Result<Self, ParseError> {
        read(text, Unit::None).map_err(|problem| problem.in_text(text))
    }

    /// Reads back a quantity exactly as it was shown, in a known unit or with a label.
    pub fn restore(text: &str) -> Result<Self, ParseError> {
        match text.split_once(' ').and_then(|(_, unit)| Scale::as_written(unit)) {
            Some(scale) => Self::parse(text, scale.unit),
            None => Self::parse_any(text),
        }
    }

    /// Parses a quantity that must be in `unit`.
    pub fn parse(text: &str, unit: Unit) -> Result<Self, ParseError> {
        read_in(text, Scale::base(unit)).map_err(|problem| problem.in_text(text))
    }

    /// Parses a limit or a setting for something that is counted in `scale`.
    pub fn parse_for(text: &str, scale: Scale) -> Result<Self, ParseError> {
        read_for(text, scale).map_err(|problem| problem.in_text(text))
    }

    /// The same for a lower limit. On an insulation test, one below a kilohm lacks its prefix, and is no limit at all.
    pub fn parse_minimum_for(text: &str, scale: Scale) -> Result<Self, ParseError> {
        let limit = Self::parse_for(text, scale)?;
        if scale.is_for_insulation() && limit.base > Decimal::ZERO && limit.base < Decimal::ONE_THOUSAND {
            return Err(Problem::InsulationTooLow { amount: limit.amount.to_string() }.in_text(text));
        }
        Ok(limit)
    }
}

/// Refuses mΩ where MΩ is meant, and the reverse. One letter's case is a factor of a billion, and the wrong one would
/// pass every unit.
fn read_for(text: &str, scale: Scale) -> Result<Quantity, Problem> {
    let quantity = read_in(text, scale.usual())?;
    if quantity.amount.is_zero() {
        return Ok(quantity);
    }
    if scale.is_for_insulation() && quantity.scale.exponent == MILLI {
        return Err(Problem::MilliohmsForMegohms { amount: quantity.amount.to_string() });
    }
    if scale.is_for_bonding() && quantity.scale.exponent == MEGA {
        return Err(Problem::MegohmsForMilliohms { amount: quantity.amount.to_string() });
    }
    Ok(quantity)
}

/// Reads a quantity in the unit of `usual`, whose prefix serves only to advise someone who gave no unit.
fn read_in(text: &str, usual: Scale) -> Result<Quantity, Problem> {
    let quantity = read(text, usual.unit)?;
    if quantity.unit() == usual.unit {
        Ok(quantity)
    } else if usual.unit == Unit::None {
        Err(Problem::UnwantedUnit)
    } else if quantity.unit() == Unit::None {
        Err(Problem::MissingUnit { amount: quantity.amount.to_string(), usual })
    } else {
        Err(Problem::WrongUnit { expected: usual.unit })
    }
}

/// The number in a text that ends with exactly this label, in any width.
fn before_label<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    let text = text.trim();
    let (number, suffix) = text.split_at(text.find(|c| !is_part_of_a_number(c))?);
    if suffix.trim().nfkc().eq(label.nfkc()) { Some(number) } else { None }
}

/// Reads a quantity in any known unit. `expected` is the one label that it knows, and shapes the advice in an error.
fn read(text: &str, expected: Unit) -> Result<Quantity, Problem> {
    if let Unit::Label(label) = expected
        && let Some(number) = before_label(text, label.as_str())
    {
        let plain = number.nfkc().collect::<String>().replace('。', ".");
        let amount = read_amount(&plain, label.as_str(), expected)?;
        return Quantity::new(amount, Scale::base(expected)).ok_or(Problem::TooManyDigits);
    }
    // The next step, which makes full-width characters plain, would turn 10³ into 103.
    if text.chars().any(|c| c.is_numeric() && !matches!(c, '0'..='9' | '０'..='９')) {
        return Err(Problem::NotANumber { expected });
    }
    let plain = text.nfkc().collect::<String>().replace('。', ".");
    let plain = plain.trim();
    let number_end = plain.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '+' | '-')).unwrap_or(plain.len());
    let number = &plain[..number_end];
    let suffix = plain[number_end..].trim();

    let amount = read_amount(number, suffix, expected)?;
    let quantity = if let Some(seconds) = seconds_in(suffix) {
        let amount = amount.checked_mul(seconds.into()).ok_or(Problem::TooManyDigits)?;
        Quantity::new(amount, Scale::base(Unit::Second))
    } else {
        let scale = Scale::parse(suffix).ok_or_else(|| unknown_suffix(number, suffix, expected))?;
        Quantity::new(amount, scale)
    };
    quantity.ok_or(Problem::TooManyDigits)
}

/// Reads digits with a sign, and a decimal point or comma.
fn read_amount(number: &str, suffix: &str, expected: Unit) -> Result<Decimal, Problem> {
    let unsigned = number.strip_prefix(['+', '-']).unwrap_or(number);
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Problem::NotANumber { expected });
    }
    let is_below_one = whole.trim_start_matches('0').is_empty();
    if unsigned.contains(',') && fraction.len() == DIGITS_IN_A_GROUP && !is_below_one {
        return Err(Problem::AmbiguousComma { number: number.to_owned(), suffix: suffix.to_owned() });
    }
    Decimal::from_str_exact(&number.replace(',', ".")).map_err(|_| Problem::TooManyDigits)
}

/// The length of a minute or an hour, if the suffix names one.
fn seconds_in(suffix: &str) -> Option<u32> {
    match suffix.to_lowercase().as_str() {
        "min" | "mins" | "minute" | "minutes" | "分钟" => Some(60),
        "h" | "hour" | "hours" | "小时" => Some(3600),
        _ => None,
    }
}

/// Why `suffix`, which follows `number`, is no unit.
fn unknown_suffix(number: &str, suffix: &str, expected: Unit) -> Problem {
    let after_separator = suffix.strip_prefix(['\'', '’', '_']).unwrap_or(suffix);
    if after_separator.bytes().take_while(u8::is_ascii_digit).count() == DIGITS_IN_A_GROUP {
        return Problem::GroupedDigits { joined: format!("{number}{after_separator}") };
    }
    if suffix.contains(|c: char| c.is_ascii_digit()) {
        return Problem::NotANumber { expected };
    }
    for (end, _) in suffix.char_indices().skip(1).take(LONGEST_UNIT) {
        if let Some(scale) = Scale::parse(&suffix[..end])
            && scale.unit == expected
        {
            return Problem::TextAfterUnit { number: number.to_owned(), scale };
        }
    }
    Problem::WrongUnit { expected }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn values_read_the_same_however_they_are_typed() {
        let same = [
            (Unit::Volt, "1500", &["1.5kV", "1.5 KV", "1500 V", "1,5 kV", " 1500v ", "１５００　Ｖ", "1.5千伏"][..]),
            (Unit::Ampere, "0.02", &["20ma", "20 MA", "20000 uA", "20000 \u{b5}A", "20000 \u{3bc}A", "0,020 A"]),
            (Unit::Ohm, "100000000", &["100 M\u{3a9}", "100M\u{2126}", "100 MOhm", "100 Mohm", "0.1 GΩ", "100兆欧"]),
            (Unit::Ohm, "0.6", &["600 mΩ", "600 mohm"]),
            (Unit::Second, "120", &["2 min", "120000 ms", "120 S", "120 sec"]),
            (Unit::None, "1.25", &["1.25", "1,25"]),
        ];
        for (unit, base, forms) in same {
            for form in forms {
                assert_eq!(Quantity::parse(form, unit).unwrap().base().to_string(), base, "{form}");
            }
        }
    }

    #[test]
    fn what_could_mean_two_things_is_refused_with_the_cause() {
        let refused = [
            ("1,500 mA", Unit::Ampere, "\"1500 mA\" or \"1.500 mA\""),
            ("5,500\x11\0", Unit::Ampere, "\"5500 ␑␀\" or \"5.500 ␑␀\""),
            ("2兆安", Unit::Ampere, "not in A"),
            ("2兆s", Unit::Second, "not in s"),
            ("750", Unit::Volt, "no unit; write it like \"750 V\""),
            ("5 mA", Unit::Volt, "not in V"),
            ("1 500 V", Unit::Volt, "digits in groups; write \"1500 V\""),
            ("1'500 V", Unit::Volt, "write \"1500 V\""),
            ("1 5 kV", Unit::Volt, "not a number"),
            ("1e3 V", Unit::Volt, "not a number"),
            ("1200 VAC", Unit::Volt, "more after its unit; write \"1200 V\""),
            ("2.1kV DC", Unit::Volt, "write \"2.1 kV\""),
            ("10³ V", Unit::Volt, "not a number"),
            ("1.2.3 V", Unit::Volt, "not a number"),
            ("", Unit::Volt, "not a number"),
            ("99999999999999999999999999999999 V", Unit::Volt, "too many digits"),
        ];
        for (text, unit, cause) in refused {
            let error = Quantity::parse(text, unit).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn a_label_is_compared_as_written_and_reads_back_as_itself() {
        for label in ["kWh", "Pa", "mS", "min", "m³/h", "1/min", "%RH"] {
            let unit = Scale::as_written(label).unwrap().unit;
            let quantity = Quantity::parse(&format!("-1.50 {label}"), unit).unwrap();
            assert_eq!(quantity.base().to_string(), "-1.5");
            assert_eq!(Quantity::restore(&quantity.to_string()).unwrap(), quantity);
            for other in ["2 Wh", "2 KWH", "2 pA", "2 ms", "2 s", "2"] {
                assert!(Quantity::parse(other, unit).is_err(), "{other} as {label}");
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_text_panics_and_what_is_accepted_reads_back(text in "[0-9.,+ -]{0,32}[pnumkMGT]?(V|A|Ω|s|min|\\PC{0,3})") {
            if let Ok(quantity) = Quantity::parse_any(&text) {
                prop_assert_eq!(Quantity::parse_any(&quantity.to_string()).unwrap(), quantity);
            }
        }

        #[test]
        fn a_prefix_is_an_exact_power_of_ten(micro in 0_u64..1_000_000_000) {
            let milli = format!("{}.{:03} mA", micro / 1000, micro % 1000);
            prop_assert_eq!(Quantity::parse_any(&milli).unwrap(), Quantity::parse_any(&format!("{micro} uA")).unwrap());
        }
    }
}
