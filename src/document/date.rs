//! Dates as people write them, year first.

use jiff::civil::Date;

use crate::quantity::fold;
use crate::text::{Text, fit};

/// Reads `2027-03-01`, `2027/3/1` or `2027年3月1日`. With the year last, nobody can tell the day from the month.
pub fn parse_date(text: &str) -> Result<Date, Text> {
    let plain = fold(text);
    let parts: Vec<&str> = plain.trim_end_matches('日').split(['-', '/', '.', '年', '月']).map(str::trim).collect();
    let date = match parts[..] {
        [year, month, day] if year.len() == 4 => {
            (|| Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok())()
        }
        [_, _, _] if parts.iter().all(|part| part.parse::<u16>().is_ok()) => {
            return Err(text!("file.ambiguous_date", text = fit(text, 40)));
        }
        _ => None,
    };
    date.ok_or_else(|| text!("file.not_a_date", text = fit(text, 40)))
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
    fn a_date_that_could_be_two_dates_or_none_is_refused() {
        assert!(parse_date("03/04/2027").unwrap_err().en.contains("ambiguous"));
        assert!(parse_date("2027-02-30").unwrap_err().en.contains("not a date"));
    }
}
