//! The physics of one test: what the unit reads at each moment, and when the instrument fails it.
//! Everything is a function of time, in base SI units, so a long test costs no more than a short one.

use std::ops::RangeInclusive;
use std::time::Duration;

use fastrand::Rng;

/// How long a tester lets the reading settle, at full output, before it applies the limits.
const SETTLING: Duration = Duration::from_millis(500);
/// Stands in for the length of a test that runs until stopped, when something must happen partway.
pub const A_WHILE: Duration = Duration::from_secs(6);
const BREAKDOWN_VOLTS: f64 = 500.0;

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
        let any = || 0.0..=f64::INFINITY;
        Self {
            method,
            output,
            limits: any(),
            power_limits: any(),
            power_factor_limits: any(),
            lead: Duration::ZERO,
            time,
        }
    }

    pub fn length(&self) -> Option<Duration> {
        self.time.map(|time| self.lead + time)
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

/// One unit under one test.
pub struct Trial {
    pub settings: Recipe,
    faulty: bool,
    /// This unit against the typical one, near 1.
    spread: f64,
    breakdown: Option<Duration>,
    /// The unit is just outside its limits, and the instrument does not notice.
    overlooked: bool,
    noise: u64,
}

/// Rounds to the instrument's resolution, so that its verdict agrees with the digits that it shows.
fn resolve(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit
}

impl Trial {
    pub fn new(settings: Recipe, faulty: bool, overlooked: bool, rng: &mut Rng) -> Self {
        let withstand = matches!(settings.method, Method::AcWithstand { .. } | Method::DcWithstand);
        let partway = settings.lead + settings.time.unwrap_or(A_WHILE).mul_f64(0.3 + 0.3 * rng.f64());
        let breaks = faulty && withstand && !overlooked && settings.output >= BREAKDOWN_VOLTS;
        let (spread, noise) = (0.92 + 0.16 * rng.f64(), rng.u64(..));
        Self { settings, faulty, spread, breakdown: breaks.then_some(partway), overlooked, noise }
    }

    /// How far into the test the instrument fails the unit, if it does.
    pub fn failure(&self) -> Option<Duration> {
        let Recipe { lead, time, .. } = self.settings;
        let settled = lead + time.map_or(SETTLING, |time| time.min(SETTLING));
        // A withstand tester trips on its upper limit while the voltage is still rising.
        let on_ramp = (1..=20).map(|part| lead * part / 20).filter(|_| self.ramps() && !lead.is_zero());
        let tripped = on_ramp.filter(|&at| self.readings(at).current > *self.settings.limits.end());
        let judged = [Some(settled), self.breakdown, self.settings.length()].into_iter().flatten();
        let failed = judged.filter(|&at| !self.settings.allow(&self.readings(at)));
        tripped.chain(failed).min().filter(|_| !self.overlooked)
    }

    fn ramps(&self) -> bool {
        matches!(self.settings.method, Method::AcWithstand { .. } | Method::DcWithstand)
    }

    /// Dry insulation goes on polarizing, so its resistance climbs. Damp insulation conducts at once, and stays flat.
    fn insulation(&self, seconds: f64) -> f64 {
        let (after_a_minute, absorption) = if self.faulty { (72e6, 0.02) } else { (1.9e9, 0.33) };
        after_a_minute * self.spread.powi(2) * ((seconds + 0.5) / 60.5).powf(absorption * self.spread.sqrt())
    }

    pub fn readings(&self, elapsed: Duration) -> Readings {
        let Recipe { method, output, lead, .. } = self.settings;
        // The meter takes ten samples a second.
        let mut noise = Rng::with_seed(self.noise.wrapping_add((elapsed.as_millis() / 100) as u64));
        let mut wobble = |size: f64| 1.0 + size * (2.0 * noise.f64() - 1.0);
        let risen = if self.ramps() && elapsed < lead { elapsed.div_duration_f64(lead) } else { 1.0 };
        let voltage = output * risen * wobble(0.0003);
        let scale = self.spread * wobble(0.003);
        let by_condition = |sound: f64, faulty: f64| scale * if self.faulty { faulty } else { sound };
        let drawing = |current: f64| Readings { voltage, current: resolve(current, 1e6), ..Readings::default() };
        let mut readings = match method {
            _ if self.breakdown.is_some_and(|at| elapsed >= at) => {
                drawing((self.settings.limits.end() + 1e-3) * 1.5 * scale)
            }
            // The current through 2.65 nF of filter capacitors.
            Method::AcWithstand { hertz } => drawing(voltage * std::f64::consts::TAU * hertz * 2.65e-9 * scale),
            Method::DcWithstand => drawing(voltage * by_condition(5e-8, 9e-8)),
            Method::Leakage => drawing(voltage * by_condition(1.1e-6, 1.1e-4)),
            Method::GroundBond => {
                let resistance = resolve(by_condition(0.11, 0.85), 1e4);
                Readings { voltage: output * resistance, current: output, resistance, ..Readings::default() }
            }
            Method::Insulation => {
                let seconds = elapsed.as_secs_f64();
                let resistance = (self.insulation(seconds) * wobble(0.003) / 1e4).round() * 1e4;
                let ratio =
                    |late, early| if seconds < late { 0.0 } else { self.insulation(late) / self.insulation(early) };
                let (dar, pi) = (ratio(60.0, 15.0), ratio(600.0, 60.0));
                Readings { voltage, current: voltage / resistance, resistance, dar, pi, ..Readings::default() }
            }
            Method::Power | Method::Startup => {
                let inrush = if method == Method::Startup { 3.0 } else { 1.0 };
                let current = resolve(voltage * inrush * by_condition(1.0 / 236.0, 1.0 / 7.0), 1e3);
                let power_factor = resolve(0.866 * wobble(0.004), 1e3);
                Readings { power: resolve(voltage * current * power_factor, 1e3), power_factor, ..drawing(current) }
            }
        };
        if self.overlooked {
            let (min, max) = self.settings.limits.clone().into_inner();
            let outside = if max.is_finite() && method != Method::Insulation { max * 1.25 + 1e-3 } else { min / 2.0 };
            *if self.settings.limits_resistance() { &mut readings.resistance } else { &mut readings.current } = outside;
        }
        readings
    }
}
