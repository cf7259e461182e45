//! Which word order and power of ten make a point's readings those of the load. No other factor is ever chosen.

use crate::profile::ByteOrder;

/// From pico to the base unit.
const MOST_POWER: i32 = 12;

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

/// What a point read in one order: for each trial, the reading over what it should be. NaN where it was no number.
pub struct Shares {
    pub order: Option<ByteOrder>,
    pub shares: Vec<f64>,
}

/// `orders` begins with the stated order, and then the one that swaps its words. `tolerance` is a share of 1.
///
/// Bytes in a wrong order make an arbitrary number, which now and then lies near some power of ten. So the fit that
/// changes least wins, and a reading of the right size that is simply off is a wrong resistor, whatever else fits.
pub fn choose(orders: &[Shares], tolerance: f64) -> Option<Fit> {
    let mut fits = Vec::new();
    for (place, read) in orders.iter().enumerate() {
        let power = read.power(tolerance);
        if power == Some(0) {
            return Some(Fit { order: read.order, power: 0 });
        }
        let is_likely_order = place < 2;
        if is_likely_order && read.is_of_the_right_size() {
            return None;
        }
        fits.extend(power.map(|power| Fit { order: read.order, power }));
    }
    fits.first().copied()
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

    fn fit(stated: &[f64], swapped: &[f64]) -> Option<Fit> {
        let orders = [
            Shares { order: None, shares: stated.to_vec() },
            Shares { order: Some(ByteOrder::Cdab), shares: swapped.to_vec() },
        ];
        choose(&orders, 0.15)
    }

    #[test]
    fn only_an_order_and_a_power_of_ten_are_chosen() {
        let swapped = Some(ByteOrder::Cdab);
        assert_eq!(fit(&[1.04], &[1.0]), Some(Fit::AS_STATED));
        assert_eq!(fit(&[0.00098], &[f64::NAN]), Some(Fit { order: None, power: 3 }));
        assert_eq!(fit(&[1e-9], &[0.95]), Some(Fit { order: swapped, power: 0 }));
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
