//! Dates as people write them, year first.

use jiff::civil::Date;

use crate::quantity::fold;
use crate::text::{Text, fit};

/// Reads `2027-03-01`, `2027/3/1` or `2027年3月1日`. A year that comes last is refused even where the day is plain,
/// since the same habit would sooner or later give a date where it is not.
pub fn parse_date(text: &str) -> Result<Date, Text> {
    let plain = fold(text);
    let parts: Vec<&str> = plain.trim_end_matches('日').split(['-', '/', '.', '年', '月']).map(str::trim).collect();
    let date =
        |year: &str, month: &str, day: &str| Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok();
    let text = fit(text, 40);
    let not_a_date = || text!("file.not_a_date", text = text);
    match parts[..] {
        [year, month, day] if year.len() == 4 => date(year, month, day).ok_or_else(not_a_date),
        [first, second, year] if year.len() == 4 => Err(match (date(year, first, second), date(year, second, first)) {
            (Some(one), Some(other)) if one != other => text!("file.ambiguous_date", text = text),
            (Some(date), _) | (_, Some(date)) => text!("file.year_last", text = text, date = date),
            (None, None) => not_a_date(),
        }),
        [_, _, _] if parts.iter().all(|part| part.parse::<u8>().is_ok()) => Err(text!("file.short_year", text = text)),
        _ => Err(not_a_date()),
    }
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
            assert!(parse_date(text).unwrap_err().en.contains(cause), "{text}");
        }
    }

    #[test]
    fn a_date_that_could_be_two_dates_or_none_is_refused() {
        assert!(parse_date("03/04/2027").unwrap_err().en.contains("ambiguous"));
        assert!(parse_date("2027-02-30").unwrap_err().en.contains("not a date"));
    }
}
