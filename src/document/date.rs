//! Dates as people write them, year first.

use jiff::civil::Date;
use thiserror::Error;

use crate::quantity::fold;
use crate::text::fit;

const YEAR_DIGITS: usize = 4;

/// The columns that a message gives to what was typed.
const COLUMNS: usize = 40;

#[derive(Debug, Clone, PartialEq, Error)]
pub enum DateError {
    #[error("{}", tr!("file.not_a_date", text = fit(text, COLUMNS)))]
    NotADate { text: String },
    /// The year comes last, and either of the other numbers could be the month.
    #[error("{}", tr!("file.ambiguous_date", text = fit(text, COLUMNS)))]
    Ambiguous { text: String },
    #[error("{}", tr!("file.year_last", text = fit(text, COLUMNS), date = meant))]
    YearLast { text: String, meant: Date },
    #[error("{}", tr!("file.short_year", text = fit(text, COLUMNS)))]
    ShortYear { text: String },
}

into_text!(DateError);

/// Reads `2027-03-01`, `2027/3/1` or `2027年3月1日`. A year that comes last is refused even where only one number can be
/// the month, since the same habit would sooner or later give a date where either can.
pub fn parse_date(text: &str) -> Result<Date, DateError> {
    let plain = fold(text);
    let parts: Vec<&str> = plain.trim_end_matches('日').split(['-', '/', '.', '年', '月']).map(str::trim).collect();
    let text = text.to_owned();
    let [first, second, third] = parts[..] else { return Err(DateError::NotADate { text }) };
    if first.len() == YEAR_DIGITS {
        return date(first, second, third).ok_or(DateError::NotADate { text });
    }
    if third.len() == YEAR_DIGITS {
        let month_first = date(third, first, second);
        let day_first = date(third, second, first);
        return Err(match (month_first, day_first) {
            (Some(one), Some(other)) if one != other => DateError::Ambiguous { text },
            (Some(meant), _) | (_, Some(meant)) => DateError::YearLast { text, meant },
            (None, None) => DateError::NotADate { text },
        });
    }
    if parts.iter().all(|part| part.parse::<u8>().is_ok()) {
        return Err(DateError::ShortYear { text });
    }
    Err(DateError::NotADate { text })
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_with_the_year_first_is_read_in_any_style() {
        for text in ["2027-03-01", "2027/3/1", "2027年3月1日", " ２０２７／３／１ "] {
            assert_eq!(parse_date(text), Ok(jiff::civil::date(2027, 3, 1)), "{text}");
        }
    }

    #[test]
    fn a_plain_date_in_another_order_is_refused_with_the_true_cause() {
        for (text, cause) in [
            ("25/03/2027", "year last; write it first, as 2027-03-25"),
            ("3/25/2027", "as 2027-03-25"),
            ("3.3.2027", "as 2027-03-03"),
            ("25/13/2027", "not a date"),
            ("25/03/27", "four digits"),
        ] {
            assert!(parse_date(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_date_that_could_be_two_dates_or_none_is_refused() {
        assert!(parse_date("03/04/2027").unwrap_err().to_string().contains("ambiguous"));
        assert!(parse_date("2027-02-30").unwrap_err().to_string().contains("not a date"));
    }
}
