//! The parser of quantities: what it accepts is exact and reads back, and what it refuses is explained.

use rust_decimal::Decimal;
use unicode_normalization::UnicodeNormalization;

use crate::quantity::{ParseError, Quantity, Scale, Unit};
use crate::text::{Text, printable};

/// What instruments count in.
const SCALES: [&str; 8] = ["", "V", "µA", "mA", "mΩ", "MΩ", "ms", "%"];

pub fn check(data: &[u8]) {
    let Some((&choice, text)) = data.split_first() else { return };
    let Ok(text) = str::from_utf8(text) else { return };
    let any = Quantity::parse_any(text);
    match &any {
        Ok(quantity) => {
            check_reads_back(*quantity);
            check_has_typed_digits(*quantity, text);
        }
        Err(error) => check_is_explained(error),
    }

    let scale = Scale::parse(SCALES[usize::from(choice) % SCALES.len()]).unwrap();
    match Quantity::parse_minimum_for(text, scale) {
        Ok(limit) => {
            assert_eq!(limit.unit(), scale.unit);
            assert_eq!(Ok(limit), any);
        }
        Err(error) => check_is_explained(&error),
    }
}

fn check_reads_back(quantity: Quantity) {
    let shown = quantity.to_string();
    let again = Quantity::parse_any(&shown).unwrap();
    assert_eq!(again, quantity);
    assert_eq!(again.to_string(), shown);
    assert!(quantity.to_f64().is_finite());
    assert!(quantity.to_json().is_number());
}

/// A prefix only moves the decimal point, so no digit is lost, rounded or made up. Minutes and hours are multiplied.
fn check_has_typed_digits(quantity: Quantity, text: &str) {
    let plain: String = text.nfkc().collect();
    let typed = significant_digits(&plain);
    assert_eq!(quantity.base().is_zero(), typed.is_empty());
    assert_eq!(quantity.base() < Decimal::ZERO, plain.contains('-') && !typed.is_empty());
    if quantity.unit() != Unit::Second {
        assert_eq!(significant_digits(&quantity.base().to_string()), typed);
    }
}

fn significant_digits(text: &str) -> String {
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    digits.trim_matches('0').to_owned()
}

fn check_is_explained(error: &ParseError) {
    let words = Text::of(error);
    for words in [words.en, words.zh] {
        assert!(!words.is_empty());
        assert_eq!(printable(&words), words, "a terminal would obey this message");
    }
}
