//! One step of the analyzer's program: its twenty registers of settings, and its twenty of results.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::sim::hardware::Standing;
use crate::sim::trial::{Method, Recipe};

pub const WORDS: usize = 20;

// Modes.
const WITHSTAND: u16 = 1;
const GROUND_BOND: u16 = 2;
const INSULATION: u16 = 3;
const LEAKAGE: u16 = 4;
const POWER: u16 = 5;
const STARTUP: u16 = 6;
const EMPTY: u16 = 7;

// Offsets of the settings.
const MODE: usize = 0;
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

// Offsets of the results.
const WITHSTAND_CURRENT: usize = 0;
const BOND_RESISTANCE: usize = 2;
const INSULATION_RESISTANCE: usize = 4;
const LEAKAGE_CURRENT: usize = 6;
const SUPPLY_VOLTAGE: usize = 8;
const SUPPLY_CURRENT: usize = 10;
const SUPPLY_POWER: usize = 12;
const POWER_FACTOR: usize = 14;
pub const VERDICT: usize = 16;

/// In the thousandths of its limits.
const UNITY_POWER_FACTOR: u32 = 1000;

#[derive(Clone, Copy)]
pub struct Step(pub [u16; WORDS]);

/// 32-bit values have the high word first.
fn put(words: &mut [u16], at: usize, value: u32) {
    words[at] = (value >> 16) as u16;
    words[at + 1] = value as u16;
}

fn put_rounded(words: &mut [u16], at: usize, counts: f64) {
    put(words, at, counts.round() as u32);
}

/// Whether an offset among the results holds the supply's voltage.
pub fn is_meter(offset: usize) -> bool {
    (SUPPLY_VOLTAGE..SUPPLY_CURRENT).contains(&offset)
}

impl Step {
    /// A routine test for a small appliance.
    pub fn factory_program() -> [Self; 6] {
        let mut empty = [0; WORDS];
        empty[MODE] = EMPTY;
        [
            Self::factory(GROUND_BOND, 25, 0, 200_000),
            Self::factory(INSULATION, 500, 100_000, 0),
            Self::factory(WITHSTAND, 1500, 0, 10_000),
            Self::factory(LEAKAGE, 233, 0, 750),
            Self::factory(POWER, 220, 0, 10_000),
            Self(empty),
        ]
    }

    /// A step of two seconds.
    fn factory(mode: u16, output: u32, min: u32, max: u32) -> Self {
        let mut words = [0; WORDS];
        words[MODE] = mode;
        words[TIME] = 20;
        put(&mut words, OUTPUT, output);
        put(&mut words, MIN, min);
        put(&mut words, MAX, max);
        if mode == LEAKAGE {
            words[LEAKAGE_KIND] = 1;
        }
        if mode == POWER {
            put(&mut words, MAX_POWER, 2_000_000);
            put(&mut words, MAX_POWER_FACTOR, UNITY_POWER_FACTOR);
        }
        Self(words)
    }

    fn mode(&self) -> u16 {
        self.0[MODE]
    }

    fn long(&self, at: usize) -> u32 {
        u32::from(self.0[at]) << 16 | u32::from(self.0[at + 1])
    }

    pub fn is_empty(&self) -> bool {
        self.mode() == EMPTY
    }

    fn measures_power(&self) -> bool {
        matches!(self.mode(), POWER | STARTUP)
    }

    pub fn is_valid(&self) -> bool {
        let most_output = match self.mode() {
            WITHSTAND => 5000,
            GROUND_BOND => 40,
            INSULATION => 1000,
            LEAKAGE | POWER | STARTUP => 300,
            _ => return self.is_empty(),
        };
        let leakage_kinds = if self.mode() == LEAKAGE { 1..=2 } else { 0..=0 };
        let first_unused = if self.measures_power() { SPARE } else { MIN_POWER };
        (1..=most_output).contains(&self.long(OUTPUT))
            && (1..=9999).contains(&self.0[TIME])
            && leakage_kinds.contains(&self.0[LEAKAGE_KIND])
            && self.long(MIN_POWER_FACTOR).max(self.long(MAX_POWER_FACTOR)) <= UNITY_POWER_FACTOR
            && self.0[first_unused..].iter().all(|&word| word == 0)
    }

    /// Register counts in one ohm or ampere of the reading that the limits apply to.
    fn counts_per_unit(&self) -> f64 {
        match self.mode() {
            WITHSTAND | GROUND_BOND | LEAKAGE => 1e6,
            INSULATION => 1e-3,
            _ => 1e3,
        }
    }

    /// Where that reading is among the results.
    fn offset_of_judged(&self) -> usize {
        match self.mode() {
            WITHSTAND => WITHSTAND_CURRENT,
            GROUND_BOND => BOND_RESISTANCE,
            INSULATION => INSULATION_RESISTANCE,
            LEAKAGE => LEAKAGE_CURRENT,
            _ => SUPPLY_CURRENT,
        }
    }

    pub fn low_word_of_judged(&self) -> usize {
        self.offset_of_judged() + 1
    }

    /// `min` and `max` are the offsets of the two limits.
    fn limits(&self, min: usize, max: usize, counts_per_unit: f64) -> RangeInclusive<f64> {
        f64::from(self.long(min)) / counts_per_unit..=f64::from(self.long(max)) / counts_per_unit
    }

    /// `None` for an empty step.
    pub fn recipe(&self, hertz: f64) -> Option<Recipe> {
        let method = match self.mode() {
            WITHSTAND => Method::AcWithstand { hertz },
            GROUND_BOND => Method::GroundBond,
            INSULATION => Method::Insulation,
            LEAKAGE => Method::Leakage,
            POWER => Method::Power,
            STARTUP => Method::Startup,
            _ => return None,
        };
        let time = Duration::from_millis(100) * self.0[TIME].into();
        let mut recipe = Recipe::new(method, self.long(OUTPUT).into(), Some(time));
        recipe.limits = self.limits(MIN, MAX, self.counts_per_unit());
        // For insulation, a maximum of 0 means that there is none.
        if method == Method::Insulation && self.long(MAX) == 0 {
            recipe.limits = *recipe.limits.start()..=f64::INFINITY;
        }
        if self.measures_power() {
            recipe.power_limits = self.limits(MIN_POWER, MAX_POWER, 1e3);
            recipe.power_factor_limits = self.limits(MIN_POWER_FACTOR, MAX_POWER_FACTOR, 1e3);
        }
        Some(recipe)
    }

    pub fn results(&self, standing: &Standing, verdict: u16, unity_power_factor: f64) -> [u16; WORDS] {
        let Standing { judged, readings, .. } = standing;
        let mut words = [0; WORDS];
        put_rounded(&mut words, self.offset_of_judged(), judged * self.counts_per_unit());
        if self.measures_power() {
            put_rounded(&mut words, SUPPLY_VOLTAGE, readings.voltage * 1e3);
            put_rounded(&mut words, SUPPLY_POWER, readings.power * 1e3);
            put_rounded(&mut words, POWER_FACTOR, readings.power_factor * unity_power_factor);
        }
        words[VERDICT] = verdict;
        words
    }
}
