//! The physics of one test: what the unit reads at each moment, and when the instrument fails it.
//! Everything is a function of time, in base SI units, so a long test costs no more than a short one.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::time::Duration;

use fastrand::Rng;

/// How long a tester lets the reading settle, at full output, before it applies the limits.
const SETTLING: Duration = Duration::from_millis(500);
/// Stands in for the length of a test that runs until stopped, when something must happen partway.
pub const A_WHILE: Duration = Duration::from_secs(6);
/// A faulty unit breaks down at this withstand voltage or above.
const BREAKDOWN_VOLTS: f64 = 500.0;
/// How many times the current is checked while the voltage rises.
const CHECKS_ON_RAMP: u32 = 20;
/// The unit's filter capacitors, which carry the current of an AC withstand test.
const FILTER_FARADS: f64 = 2.65e-9;
/// A unit draws this many times its usual current as it starts up.
const INRUSH: f64 = 3.0;
const POWER_FACTOR: f64 = 0.866;
/// The top of a ground-bond meter's range.
const MOST_BOND_OHMS: f64 = 10.0;
/// The meter takes a new sample this often, in milliseconds.
const SAMPLE_MS: u128 = 100;
const NO_LIMITS: RangeInclusive<f64> = 0.0..=f64::INFINITY;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    AcWithstand { hertz: f64 },
    DcWithstand,
    Insulation,
    GroundBond,
    Leakage,
    Power,
    Startup,
}

/// What the instrument applies, and the limits that it holds the unit to.
#[derive(Debug, Clone, PartialEq)]
pub struct Recipe {
    pub method: Method,
    /// Volts, or amperes for a ground bond.
    pub output: f64,
    /// On resistance for insulation and ground bond, otherwise on current.
    pub limits: RangeInclusive<f64>,
    pub power_limits: RangeInclusive<f64>,
    pub power_factor_limits: RangeInclusive<f64>,
    /// The ramp of a withstand test, or the delay of an insulation test.
    pub lead: Duration,
    /// `None` runs until stopped.
    pub time: Option<Duration>,
}

impl Recipe {
    /// A test with no limits and no lead.
    pub fn new(method: Method, output: f64, time: Option<Duration>) -> Self {
        Self {
            method,
            output,
            limits: NO_LIMITS,
            power_limits: NO_LIMITS,
            power_factor_limits: NO_LIMITS,
            lead: Duration::ZERO,
            time,
        }
    }

    pub fn length(&self) -> Option<Duration> {
        self.time.map(|time| self.lead + time)
    }

    /// A withstand test raises its voltage gradually, during its lead.
    fn is_withstand(&self) -> bool {
        matches!(self.method, Method::AcWithstand { .. } | Method::DcWithstand)
    }

    fn limits_resistance(&self) -> bool {
        matches!(self.method, Method::Insulation | Method::GroundBond)
    }

    /// The reading that `limits` apply to.
    pub fn judged(&self, readings: &Readings) -> f64 {
        if self.limits_resistance() { readings.resistance } else { readings.current }
    }

    pub fn allow(&self, readings: &Readings) -> bool {
        self.limits.contains(&self.judged(readings))
            && self.power_limits.contains(&readings.power)
            && self.power_factor_limits.contains(&readings.power_factor)
    }
}

/// What a test does not measure is 0.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Readings {
    pub voltage: f64,
    pub current: f64,
    pub resistance: f64,
    /// R(60 s) / R(15 s), from the first minute on.
    pub dar: f64,
    /// R(600 s) / R(60 s), from the tenth minute on.
    pub pi: f64,
    pub power: f64,
    pub power_factor: f64,
}

/// How the unit under test is, for one test.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Condition {
    #[default]
    Sound,
    Faulty,
    /// It is a plain resistance of so many ohms.
    Resistor(f64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judging {
    Honest,
    /// The unit reads just outside its limits, and the instrument passes it.
    FalsePass,
}

/// One unit under one test.
pub struct Trial {
    pub recipe: Recipe,
    condition: Condition,
    judging: Judging,
    /// This unit against the typical one, near 1.
    spread: f64,
    /// How far into the test its insulation gives way.
    breakdown: Option<Duration>,
    /// `None` for a meter that is too coarse to show noise.
    noise_seed: Option<u64>,
}

/// Somewhere from 30 % to 60 % of `length`.
pub fn partway_through(length: Duration, rng: &mut Rng) -> Duration {
    length.mul_f64(0.3 + 0.3 * rng.f64())
}

/// Rounds to the instrument's resolution, so that its verdict agrees with the digits that it shows.
fn resolve(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit
}

/// The noise in one of the meter's samples. The same sample always has the same noise.
struct Noise(Option<Rng>);

impl Noise {
    /// A factor within `size` of 1.
    fn wobble(&mut self, size: f64) -> f64 {
        match &mut self.0 {
            Some(rng) => 1.0 + size * (2.0 * rng.f64() - 1.0),
            None => 1.0,
        }
    }
}

impl Readings {
    /// Of a test that measures a current, to the microampere.
    fn drawing(voltage: f64, current: f64) -> Self {
        Self { voltage, current: resolve(current, 1e6), ..Self::default() }
    }
}

impl Trial {
    pub fn new(recipe: Recipe, condition: Condition, judging: Judging, rng: &mut Rng) -> Self {
        let partway = recipe.lead + partway_through(recipe.time.unwrap_or(A_WHILE), rng);
        let spread = 0.92 + 0.16 * rng.f64();
        let noise_seed = Some(rng.u64(..));
        let is_overstressed =
            condition == Condition::Faulty && recipe.is_withstand() && recipe.output >= BREAKDOWN_VOLTS;
        let breakdown = if is_overstressed && judging == Judging::Honest { Some(partway) } else { None };
        Self { recipe, condition, judging, spread, breakdown, noise_seed }
    }

    /// Has it read exactly as every other unit in its condition does.
    pub fn make_steady(&mut self) {
        self.spread = 1.0;
        self.noise_seed = None;
    }

    /// How far into the test the instrument fails the unit, if it does.
    pub fn failure(&self) -> Option<Duration> {
        if self.judging == Judging::FalsePass {
            return None;
        }
        let settled = self.recipe.lead + SETTLING.min(self.recipe.time.unwrap_or(SETTLING));
        let mut failures = Vec::from_iter(self.trip_on_ramp());
        for at in [Some(settled), self.breakdown, self.recipe.length()].into_iter().flatten() {
            if !self.recipe.allow(&self.readings(at)) {
                failures.push(at);
            }
        }
        failures.into_iter().min()
    }

    /// A withstand tester trips on its upper limit while the voltage is still rising.
    fn trip_on_ramp(&self) -> Option<Duration> {
        if !self.recipe.is_withstand() || self.recipe.lead.is_zero() {
            return None;
        }
        let mut checks = (1..=CHECKS_ON_RAMP).map(|check| self.recipe.lead * check / CHECKS_ON_RAMP);
        checks.find(|&at| self.readings(at).current > *self.recipe.limits.end())
    }

    pub fn readings(&self, elapsed: Duration) -> Readings {
        let mut readings = self.measure(elapsed);
        if self.judging == Judging::FalsePass {
            self.put_outside_limits(&mut readings);
        }
        readings
    }

    fn measure(&self, elapsed: Duration) -> Readings {
        let sample = (elapsed.as_millis() / SAMPLE_MS) as u64;
        let mut noise = Noise(self.noise_seed.map(|seed| Rng::with_seed(seed.wrapping_add(sample))));
        let voltage = self.recipe.output * self.share_of_output(elapsed) * noise.wobble(0.0003);
        if let Condition::Resistor(ohms) = self.condition {
            return self.resistor_readings(voltage, ohms * noise.wobble(0.003));
        }
        let scale = self.spread * noise.wobble(0.003);
        if self.breakdown.is_some_and(|at| elapsed >= at) {
            return Readings::drawing(voltage, (self.recipe.limits.end() + 1e-3) * 1.5 * scale);
        }
        match self.recipe.method {
            Method::AcWithstand { hertz } => Readings::drawing(voltage, voltage * TAU * hertz * FILTER_FARADS * scale),
            Method::DcWithstand => Readings::drawing(voltage, voltage * (scale * self.if_sound_else(5e-8, 9e-8))),
            Method::Leakage => Readings::drawing(voltage, voltage * (scale * self.if_sound_else(1.1e-6, 1.1e-4))),
            Method::GroundBond => self.bond_readings(scale),
            Method::Insulation => self.insulation_readings(voltage, elapsed.as_secs_f64(), &mut noise),
            Method::Power | Method::Startup => self.power_readings(voltage, scale, &mut noise),
        }
    }

    /// From 0 to 1 during a ramp.
    fn share_of_output(&self, elapsed: Duration) -> f64 {
        let lead = self.recipe.lead;
        if self.recipe.is_withstand() && elapsed < lead { elapsed.div_duration_f64(lead) } else { 1.0 }
    }

    fn if_sound_else(&self, sound: f64, faulty: f64) -> f64 {
        if self.condition == Condition::Faulty { faulty } else { sound }
    }

    fn resistor_readings(&self, voltage: f64, ohms: f64) -> Readings {
        match self.recipe.method {
            Method::AcWithstand { .. } | Method::DcWithstand | Method::Leakage => {
                Readings::drawing(voltage, voltage / ohms)
            }
            Method::Insulation => {
                let resistance = (ohms / 1e3).round() * 1e3;
                Readings { voltage, current: voltage / ohms, resistance, ..Readings::default() }
            }
            Method::GroundBond => {
                let current = self.recipe.output;
                let resistance = resolve(ohms.min(MOST_BOND_OHMS), 1e4);
                Readings { voltage: current * resistance, current, resistance, ..Readings::default() }
            }
            Method::Power | Method::Startup => {
                let current = resolve(voltage / ohms, 1e3);
                let power = resolve(voltage * current, 1e3);
                Readings { power, power_factor: 1.0, ..Readings::drawing(voltage, current) }
            }
        }
    }

    fn bond_readings(&self, scale: f64) -> Readings {
        let current = self.recipe.output;
        let resistance = resolve(scale * self.if_sound_else(0.11, 0.85), 1e4);
        Readings { voltage: current * resistance, current, resistance, ..Readings::default() }
    }

    fn insulation_readings(&self, voltage: f64, seconds: f64, noise: &mut Noise) -> Readings {
        let resistance = (self.insulation(seconds) * noise.wobble(0.003) / 1e4).round() * 1e4;
        let mut readings = Readings { voltage, current: voltage / resistance, resistance, ..Readings::default() };
        if seconds >= 60.0 {
            readings.dar = self.insulation(60.0) / self.insulation(15.0);
        }
        if seconds >= 600.0 {
            readings.pi = self.insulation(600.0) / self.insulation(60.0);
        }
        readings
    }

    /// Dry insulation goes on polarizing, so its resistance climbs. Damp insulation conducts at once, and stays flat.
    fn insulation(&self, seconds: f64) -> f64 {
        let ohms_after_a_minute = self.if_sound_else(1.9e9, 72e6);
        let absorption = self.if_sound_else(0.33, 0.02);
        ohms_after_a_minute * self.spread.powi(2) * ((seconds + 0.5) / 60.5).powf(absorption * self.spread.sqrt())
    }

    fn power_readings(&self, voltage: f64, scale: f64, noise: &mut Noise) -> Readings {
        let inrush = if self.recipe.method == Method::Startup { INRUSH } else { 1.0 };
        let siemens = scale * self.if_sound_else(1.0 / 236.0, 1.0 / 7.0);
        let current = resolve(voltage * inrush * siemens, 1e3);
        let power_factor = resolve(POWER_FACTOR * noise.wobble(0.004), 1e3);
        let power = resolve(voltage * current * power_factor, 1e3);
        Readings { power, power_factor, ..Readings::drawing(voltage, current) }
    }

    /// On the side where the unit is unsafe: insulation below its minimum, and anything else above its maximum.
    fn put_outside_limits(&self, readings: &mut Readings) {
        let limits = &self.recipe.limits;
        let outside = if limits.end().is_finite() && self.recipe.method != Method::Insulation {
            limits.end() * 1.25 + 1e-3
        } else {
            limits.start() / 2.0
        };
        if self.recipe.limits_resistance() {
            readings.resistance = outside;
        } else {
            readings.current = outside;
        }
    }
}
