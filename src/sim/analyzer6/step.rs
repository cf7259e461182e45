//! One step of the analyzer's program: its twenty registers of settings, and its twenty of results.

use std::time::Duration;

use crate::sim::trial::{Method, Readings, Recipe};

pub const WORDS: usize = 20;
/// Among a step's results.
pub const VERDICT: usize = 16;

const WITHSTAND: u16 = 1;
const GROUND_BOND: u16 = 2;
const INSULATION: u16 = 3;
const LEAKAGE: u16 = 4;
const POWER: u16 = 5;
const STARTUP: u16 = 6;
const EMPTY: u16 = 7;

// Offsets of the settings.
const OUTPUT: usize = 1;
const MIN: usize = 3;
const MAX: usize = 5;
const TIME: usize = 7;
const LEAKAGE_KIND: usize = 8;
const MIN_POWER: usize = 9;
const MAX_POWER: usize = 11;
const MIN_POWER_FACTOR: usize = 13;
const MAX_POWER_FACTOR: usize = 15;
const SPARE: usize = 17;

#[derive(Clone, Copy)]
pub struct Step(pub [u16; WORDS]);

/// 32-bit values have the high word first.
fn put(words: &mut [u16], at: usize, value: u32) {
    (words[at], words[at + 1]) = ((value >> 16) as u16, value as u16);
}

impl Step {
    /// A routine test for a small appliance.
    pub fn factory_program() -> [Self; 6] {
        let step = |mode, output, min, max| {
            let mut words = [0; WORDS];
            (words[0], words[TIME], words[LEAKAGE_KIND]) = (mode, 20, u16::from(mode == LEAKAGE));
            for (at, value) in [(OUTPUT, output), (MIN, min), (MAX, max)] {
                put(&mut words, at, value);
            }
            if mode == POWER {
                put(&mut words, MAX_POWER, 2_000_000);
                put(&mut words, MAX_POWER_FACTOR, 1000);
            }
            Self(words)
        };
        let mut empty = [0; WORDS];
        empty[0] = EMPTY;
        [
            step(GROUND_BOND, 25, 0, 200_000),
            step(INSULATION, 500, 100_000, 0),
            step(WITHSTAND, 1500, 0, 10_000),
            step(LEAKAGE, 233, 0, 750),
            step(POWER, 220, 0, 10_000),
            Self(empty),
        ]
    }

    fn long(&self, at: usize) -> u32 {
        u32::from(self.0[at]) << 16 | u32::from(self.0[at + 1])
    }

    pub fn is_empty(&self) -> bool {
        self.0[0] == EMPTY
    }

    pub fn is_valid(&self) -> bool {
        let mode = self.0[0];
        let ceiling = match mode {
            WITHSTAND => 5000,
            GROUND_BOND => 40,
            INSULATION => 1000,
            LEAKAGE | POWER | STARTUP => 300,
            _ => return self.is_empty(),
        };
        let unused = if matches!(mode, POWER | STARTUP) { SPARE } else { MIN_POWER };
        (1..=ceiling).contains(&self.long(OUTPUT))
            && (1..=9999).contains(&self.0[TIME])
            && if mode == LEAKAGE { 1..=2 } else { 0..=0 }.contains(&self.0[LEAKAGE_KIND])
            && self.long(MIN_POWER_FACTOR).max(self.long(MAX_POWER_FACTOR)) <= 1000
            && self.0[unused..].iter().all(|&word| word == 0)
    }

    /// Register counts in one ohm or ampere, and the offset of the reading that the limits apply to.
    fn scale_and_offset(&self) -> (f64, usize) {
        match self.0[0] {
            WITHSTAND => (1e6, 0),
            GROUND_BOND => (1e6, 2),
            INSULATION => (1e-3, 4),
            LEAKAGE => (1e6, 6),
            _ => (1e3, 10),
        }
    }

    /// The offset, among its results, of the low word of that reading.
    pub fn reading_offset(&self) -> usize {
        self.scale_and_offset().1 + 1
    }

    /// `None` for an empty step.
    pub fn settings(&self, hertz: f64) -> Option<Recipe> {
        let method = match self.0[0] {
            WITHSTAND => Method::AcWithstand { hertz },
            GROUND_BOND => Method::GroundBond,
            INSULATION => Method::Insulation,
            LEAKAGE => Method::Leakage,
            POWER => Method::Power,
            STARTUP => Method::Startup,
            _ => return None,
        };
        let between = |min, max, scale: f64| f64::from(self.long(min)) / scale..=f64::from(self.long(max)) / scale;
        let time = Duration::from_millis(100) * self.0[TIME].into();
        let mut settings = Recipe::new(method, self.long(OUTPUT).into(), Some(time));
        settings.limits = between(MIN, MAX, self.scale_and_offset().0);
        match method {
            Method::Insulation if self.long(MAX) == 0 => settings.limits = *settings.limits.start()..=f64::INFINITY,
            Method::Power | Method::Startup => {
                settings.power_limits = between(MIN_POWER, MAX_POWER, 1e3);
                settings.power_factor_limits = between(MIN_POWER_FACTOR, MAX_POWER_FACTOR, 1e3);
            }
            _ => {}
        }
        Some(settings)
    }

    pub fn results(&self, judged: f64, readings: &Readings, verdict: u16) -> [u16; WORDS] {
        let mut words = [0; WORDS];
        let (scale, offset) = self.scale_and_offset();
        let mut show = |at, counts: f64| put(&mut words, at, counts.round() as u32);
        show(offset, judged * scale);
        if matches!(self.0[0], POWER | STARTUP) {
            show(8, readings.voltage * 1e3);
            show(12, readings.power * 1e3);
            // As in the maker's example, though its limits are in thousandths.
            show(14, readings.power_factor * 1e6);
        }
        words[VERDICT] = verdict;
        words
    }
}
