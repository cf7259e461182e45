//! Why typed text is not a quantity.

use thiserror::Error;

use super::unit::{Scale, Unit};
use crate::text::fit;

/// The columns that a message gives to what was typed.
const COLUMNS: usize = 40;

/// Its words begin with what was typed, in quotes.
#[derive(Debug, Clone, PartialEq, Error)]
#[error("{}", self.words())]
pub struct ParseError {
    pub text: String,
    pub problem: Problem,
}

/// An `amount` or a `number` is the digits that were typed, from which the message builds what to write instead.
#[derive(Debug, Clone, PartialEq)]
pub enum Problem {
    NotANumber {
        expected: Unit,
    },
    TooManyDigits,
    /// `1,500` is fifteen hundred in some countries, and one and a half in others.
    AmbiguousComma {
        number: String,
        suffix: String,
    },
    /// `1 500 V`
    GroupedDigits {
        joined: String,
    },
    /// A ratio or a count was given a unit.
    UnwantedUnit,
    MissingUnit {
        amount: String,
        usual: Scale,
    },
    WrongUnit {
        expected: Unit,
    },
    /// `2.1 kV DC`
    TextAfterUnit {
        number: String,
        scale: Scale,
    },
    MilliohmsForMegohms {
        amount: String,
    },
    MegohmsForMilliohms {
        amount: String,
    },
    /// A least insulation resistance in plain ohms, which every unit would meet.
    InsulationTooLow {
        amount: String,
    },
}

into_text!(ParseError);

impl Problem {
    pub(super) fn in_text(self, text: &str) -> ParseError {
        ParseError { text: text.to_owned(), problem: self }
    }
}

impl ParseError {
    fn words(&self) -> String {
        let text = shown(&self.text);
        match &self.problem {
            Problem::NotANumber { expected } => tr!("quantity.not_a_number", text = text, example = example(*expected)),
            Problem::TooManyDigits => tr!("quantity.too_long", text = text),
            Problem::AmbiguousComma { number, suffix } => {
                let whole = in_quotes(&number.replace(',', ""), suffix);
                let decimal = in_quotes(&number.replace(',', "."), suffix);
                tr!("quantity.comma", text = text, whole = whole, decimal = decimal)
            }
            Problem::GroupedDigits { joined } => tr!("quantity.grouped", text = text, meant = shown(joined)),
            Problem::UnwantedUnit => tr!("quantity.has_unit", text = text),
            Problem::MissingUnit { amount, usual } => {
                tr!("quantity.no_unit", text = text, example = format!("{amount} {usual}"))
            }
            Problem::WrongUnit { expected: Unit::None } => tr!("quantity.unknown_unit", text = text),
            Problem::WrongUnit { expected } => {
                tr!("quantity.wrong_unit", text = text, unit = expected.symbol(), example = example(*expected))
            }
            Problem::TextAfterUnit { number, scale } => {
                tr!("quantity.after_unit", text = text, meant = format!("{number} {scale}"))
            }
            Problem::MilliohmsForMegohms { amount } => {
                tr!("quantity.milliohms", text = text, meant = format!("{amount} MΩ"))
            }
            Problem::MegohmsForMilliohms { amount } => {
                tr!("quantity.megohms", text = text, meant = format!("{amount} mΩ"))
            }
            Problem::InsulationTooLow { amount } => {
                tr!("quantity.too_low", text = text, meant = format!("{amount} MΩ"))
            }
        }
    }
}

fn shown(text: &str) -> String {
    fit(text.trim(), COLUMNS)
}

fn in_quotes(number: &str, suffix: &str) -> String {
    let quantity = format!("{number} {suffix}");
    format!("\"{}\"", shown(&quantity))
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
