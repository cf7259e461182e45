//! Which word order and power of ten make a point's readings those of the load. No other factor is ever chosen.

use crate::profile::ByteOrder;

/// From pico to the base unit.
const MOST_POWER: i32 = 12;

/// So many digits fewer tell a meter's reading from an arbitrary number.
const TELLING_DIGITS: usize = 2;

/// How a point must be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fit {
    /// `None` is the order that the profile states.
    pub order: Option<ByteOrder>,
    /// The profile's scale is multiplied by ten to this power.
    pub power: i32,
}

impl Fit {
    pub const AS_STATED: Self = Self { order: None, power: 0 };
}

/// What a point read in one order.
pub struct Shares {
    pub order: Option<ByteOrder>,
    /// For each trial, the reading over what it should be. NaN where it was no number.
    pub shares: Vec<f64>,
    /// The most significant digits that any of those readings had.
    pub digits: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    pub fit: Fit,
    /// Another order fits as well.
    pub is_ambiguous: bool,
}

/// `orders` begins with the stated order, and then the one that swaps its words. `tolerance` is a share of 1.
///
/// Bytes in a wrong order make an arbitrary number, which now and then lies near some power of ten. So a fit is taken
/// over another, or over a reading of the right size that is simply off, only if it has a meter's few digits, and the
/// other the many of an arbitrary number.
pub fn choose(orders: &[Shares], tolerance: f64) -> Option<Choice> {
    let mut fitting = Vec::new();
    for (place, read) in orders.iter().enumerate() {
        let is_likely_order = place < 2;
        match read.power(tolerance) {
            Some(0) if read.order.is_none() => return Some(Choice { fit: Fit::AS_STATED, is_ambiguous: false }),
            Some(power) => fitting.push((Fit { order: read.order, power }, read.digits)),
            None if is_likely_order
                && read.is_of_the_right_size()
                && fitting.iter().all(|(_, digits)| digits + TELLING_DIGITS > read.digits) =>
            {
                return None;
            }
            None => {}
        }
    }
    fitting.sort_by_key(|(_, digits)| *digits);
    let &(fit, digits) = fitting.first()?;
    let is_ambiguous = fitting.get(1).is_some_and(|(_, more)| *more < digits + TELLING_DIGITS);
    Some(Choice { fit, is_ambiguous })
}

impl Shares {
    /// The one power of ten that brings every reading within the tolerance.
    fn power(&self, tolerance: f64) -> Option<i32> {
        let power = nearest_power(*self.shares.first()?)?;
        let fits_all = self.shares.iter().all(|share| (share * 10_f64.powi(power) - 1.0).abs() <= tolerance);
        if fits_all { Some(power) } else { None }
    }

    fn is_of_the_right_size(&self) -> bool {
        self.shares.iter().all(|&share| nearest_power(share) == Some(0))
    }
}

/// The power of ten that brings a share nearest to 1.
fn nearest_power(share: f64) -> Option<i32> {
    let power = -share.log10().round();
    if power.abs() <= f64::from(MOST_POWER) { Some(power as i32) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(stated: &[f64], swapped: &[f64], digits: [usize; 2]) -> Option<Choice> {
        let orders = [
            Shares { order: None, shares: stated.to_vec(), digits: digits[0] },
            Shares { order: Some(ByteOrder::Cdab), shares: swapped.to_vec(), digits: digits[1] },
        ];
        choose(&orders, 0.15)
    }

    fn fit(stated: &[f64], swapped: &[f64]) -> Option<Fit> {
        Some(choice(stated, swapped, [7, 7])?.fit)
    }

    #[test]
    fn of_two_fits_the_one_with_a_meters_digits_is_taken() {
        // The float 2002 reads as 2.0042102 with its words swapped.
        let in_kilohms = Choice { fit: Fit { order: None, power: -3 }, is_ambiguous: false };
        assert_eq!(choice(&[1001.0], &[1.002], [4, 8]), Some(in_kilohms));
        assert!(choice(&[1001.0], &[1.002], [7, 8]).unwrap().is_ambiguous);
    }

    #[test]
    fn only_an_order_and_a_power_of_ten_are_chosen() {
        let swapped = Some(ByteOrder::Cdab);
        assert_eq!(fit(&[1.04], &[1.0]), Some(Fit::AS_STATED));
        assert_eq!(fit(&[0.00098], &[f64::NAN]), Some(Fit { order: None, power: 3 }));
        assert_eq!(fit(&[2.6e-9], &[0.95]), Some(Fit { order: swapped, power: 0 }));
        assert_eq!(fit(&[-4.0], &[1.02e6]), Some(Fit { order: swapped, power: -6 }));
        assert_eq!(fit(&[23.5], &[f64::NAN]), None);
    }

    #[test]
    fn a_wrong_resistor_is_no_word_order_although_that_would_fit() {
        // An integer with its words swapped is 65,536 times as large, and 1.53 times that is a power of ten.
        assert_eq!(fit(&[1.53], &[1.53 * 65_536.0]), None);
        assert_eq!(fit(&[0.01], &[2.35]), None);
    }

    #[test]
    fn nothing_fits_a_reading_of_zero_or_no_number() {
        assert_eq!(fit(&[0.0], &[0.0]), None);
        assert_eq!(fit(&[f64::NAN], &[f64::INFINITY]), None);
    }

    #[test]
    fn a_fit_must_hold_for_every_trial() {
        assert_eq!(fit(&[100.0, 3.7e-5], &[1e-3, 1e-3]), Some(Fit { order: Some(ByteOrder::Cdab), power: 3 }));
    }
}
