//! Reads quantities as people type them, and refuses what could mean two things.

use rust_decimal::Decimal;
use unicode_normalization::UnicodeNormalization;

use super::{Quantity, Scale, Unit};
use crate::text::{Text, fit};

/// The form in which names are compared: plain width, lower case, no outer spaces.
pub fn fold(name: &str) -> String {
    name.nfkc().collect::<String>().trim().to_lowercase()
}

impl Scale {
    pub fn parse(text: &str) -> Option<Self> {
        let text: String = text.nfkc().filter(|c| !c.is_whitespace()).collect();
        if text.is_empty() {
            return Some(Self::base(Unit::None));
        }
        Unit::ALL.into_iter().find_map(|unit| {
            let prefix = spellings(unit).iter().find_map(|name| strip_unit(&text, name))?;
            Some(Self { unit, exponent: exponent(prefix, unit)? })
        })
    }

    /// What people write for something that is counted in this scale.
    fn usual(self) -> Self {
        match (self.unit, self.exponent) {
            (Unit::Ohm, 1..) => Self { exponent: 6, ..self },
            (Unit::Ampere, ..0) => Self { exponent: -3, ..self },
            _ => self,
        }
    }
}

fn spellings(unit: Unit) -> &'static [&'static str] {
    match unit {
        Unit::None => &[],
        Unit::Volt => &["v", "volts", "volt", "伏"],
        Unit::Ampere => &["a", "amps", "amp", "安"],
        Unit::Ohm => &["ω", "ohms", "ohm", "欧姆", "欧"],
        Unit::Watt => &["w", "瓦"],
        Unit::Second => &["seconds", "second", "secs", "sec", "s", "秒"],
        Unit::Hertz => &["hz"],
        Unit::VoltAmpere => &["va"],
        Unit::Var => &["var"],
        Unit::Farad => &["f"],
        Unit::Celsius => &["°c"],
        Unit::Percent => &["%"],
    }
}

fn strip_unit<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let (at, _) = text.char_indices().nth_back(name.chars().count() - 1)?;
    (text[at..].to_lowercase() == name).then(|| &text[..at])
}

fn exponent(prefix: &str, unit: Unit) -> Option<i8> {
    Some(match prefix {
        "" => 0,
        _ if matches!(unit, Unit::Celsius | Unit::Percent) => return None,
        // No bench has megaamperes or megaseconds, so "20 MA" is caps lock. For the other units the case decides.
        "M" if matches!(unit, Unit::Ampere | Unit::Second) => -3,
        "p" | "P" => -12,
        "n" | "N" => -9,
        "u" | "U" | "μ" | "微" => -6,
        "m" | "毫" => -3,
        "k" | "K" | "千" => 3,
        "M" | "兆" => 6,
        "g" | "G" => 9,
        "t" | "T" => 12,
        _ => return None,
    })
}

fn example(unit: Unit) -> String {
    match unit {
        Unit::None => "1.25".into(),
        Unit::Volt => "1500 V".into(),
        Unit::Ampere => "5 mA".into(),
        Unit::Ohm => "100 MΩ".into(),
        _ => format!("2 {}", unit.symbol()),
    }
}

impl Quantity {
    /// Parses a quantity that must be in `unit`.
    pub fn parse(text: &str, unit: Unit) -> Result<Self, Text> {
        Self::parse_in(text, Scale::base(unit))
    }

    /// A number with no unit is refused, and shown with `usual`.
    fn parse_in(text: &str, usual: Scale) -> Result<Self, Text> {
        let (quantity, unit) = (read(text, usual.unit)?, usual.unit);
        let text = shown(text);
        match (quantity.unit(), unit) {
            (found, wanted) if found == wanted => Ok(quantity),
            (_, Unit::None) => Err(text!("quantity.has_unit", text = text)),
            (Unit::None, _) => {
                Err(text!("quantity.no_unit", text = text, example = format!("{} {usual}", quantity.amount)))
            }
            _ => Err(wrong_unit(&text, unit)),
        }
    }

    /// Parses a limit or a setting for something that is counted in `scale`.
    pub fn parse_for(text: &str, scale: Scale) -> Result<Self, Text> {
        let quantity = Self::parse_in(text, scale.usual())?;
        let (meant, why): (_, fn(&str, String) -> Text) = match (quantity.scale.exponent, scale.exponent) {
            _ if scale.unit != Unit::Ohm || quantity.amount.is_zero() => return Ok(quantity),
            (-3, 3..) => ("MΩ", |text, meant| text!("quantity.milliohms", text = text, meant = meant)),
            (6, ..0) => ("mΩ", |text, meant| text!("quantity.megohms", text = text, meant = meant)),
            _ => return Ok(quantity),
        };
        // One letter's case is a factor of a billion, and the wrong one would pass every unit.
        Err(why(&shown(text), format!("{} {meant}", quantity.amount)))
    }

    /// The same for a lower limit. On an insulation test, one below a kilohm lacks its prefix, and is no limit at all.
    pub fn parse_minimum_for(text: &str, scale: Scale) -> Result<Self, Text> {
        let limit = Self::parse_for(text, scale)?;
        let is_insulation = scale.unit == Unit::Ohm && scale.exponent >= 3;
        match is_insulation && limit.base > Decimal::ZERO && limit.base < Decimal::ONE_THOUSAND {
            true => Err(text!("quantity.too_low", text = shown(text), meant = format!("{} MΩ", limit.amount))),
            false => Ok(limit),
        }
    }

    pub fn parse_any(text: &str) -> Result<Self, Text> {
        read(text, Unit::None)
    }
}

fn shown(text: &str) -> String {
    fit(text.trim(), 40)
}

fn wrong_unit(text: &str, unit: Unit) -> Text {
    match unit {
        Unit::None => text!("quantity.unknown_unit", text = text),
        _ => text!("quantity.wrong_unit", text = text, unit = unit.symbol(), example = example(unit)),
    }
}

/// Why `suffix`, which follows `number`, is no unit.
fn unknown_suffix(text: &str, number: &str, suffix: &str, expected: Unit) -> Text {
    let group = suffix.strip_prefix(['\'', '’', '_']).unwrap_or(suffix);
    if group.bytes().take_while(u8::is_ascii_digit).count() == 3 {
        let joined = format!("{number}{group}");
        return text!("quantity.grouped", text = text, meant = shown(&joined));
    }
    if suffix.contains(|c: char| c.is_ascii_digit()) {
        return text!("quantity.not_a_number", text = text, example = example(expected));
    }
    // A unit with more after it, as in `kV DC`.
    let beginnings = suffix.char_indices().skip(1).take(12).map(|(at, _)| &suffix[..at]);
    match beginnings.filter_map(Scale::parse).find(|scale| scale.unit == expected) {
        Some(scale) => text!("quantity.after_unit", text = text, meant = format!("{number} {scale}")),
        None => wrong_unit(text, expected),
    }
}

/// `expected` only chooses the example in an error.
fn read(text: &str, expected: Unit) -> Result<Quantity, Text> {
    let shown = shown(text);
    let not_a_number = || text!("quantity.not_a_number", text = shown, example = example(expected));
    let too_long = || text!("quantity.too_long", text = shown);
    // Compatibility folding would turn 10³ into 103.
    if text.chars().any(|c| c.is_numeric() && !matches!(c, '0'..='9' | '０'..='９')) {
        return Err(not_a_number());
    }
    let plain: String = text.nfkc().map(|c| if c == '。' { '.' } else { c }).collect();
    let plain = plain.trim();
    let end = plain.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '+' | '-')).unwrap_or(plain.len());
    let (number, suffix) = (&plain[..end], plain[end..].trim());

    let digits = number.strip_prefix(['+', '-']).unwrap_or(number);
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
        return Err(not_a_number());
    }
    let decimal = number.replace(',', ".");
    if digits.contains(',') && fraction.len() == 3 && !whole.trim_start_matches('0').is_empty() {
        let both =
            [number.replace(',', ""), decimal].map(|number| format!("\"{}\"", format!("{number} {suffix}").trim()));
        return Err(text!("quantity.comma", text = shown, whole = both[0], decimal = both[1]));
    }
    let amount = Decimal::from_str_exact(&decimal).map_err(|_| too_long())?;

    let seconds = match suffix.to_lowercase().as_str() {
        "min" | "mins" | "minute" | "minutes" | "分钟" => Some(60),
        "h" | "hour" | "hours" | "小时" => Some(3600),
        _ => None,
    };
    let (amount, scale) = match seconds {
        Some(seconds) => (amount.checked_mul(seconds.into()).ok_or_else(too_long)?, Scale::base(Unit::Second)),
        None => (amount, Scale::parse(suffix).ok_or_else(|| unknown_suffix(&shown, number, suffix, expected))?),
    };
    Quantity::new(amount, scale).ok_or_else(too_long)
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
            let error = Quantity::parse(text, unit).unwrap_err().en;
            assert!(error.contains(cause), "{text}: {error}");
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
