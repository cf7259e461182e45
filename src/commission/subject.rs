//! One test of a profile with the load on its leads: what it should read, and the plan's keys for a trial of it.

use std::time::Duration;

use indexmap::IndexMap;

use super::load::{Expected, Load};
use super::request::Request;
use crate::id::Channel;
use crate::profile::{Dial, Image, Layout, Length, Parameter, PointId, Profile, Setting, Test, Tester, encode};
use crate::quantity::{End, LimitKey, Measurement, Quantity, Unit};

/// Long enough for a meter to settle.
const TEST_TIME: Duration = Duration::from_secs(2);
/// Of a ramp, a delay or a fall.
const LEAD_TIME: Duration = Duration::from_millis(500);

/// Limits either side of the load are at these shares of what it should read. They lie well beyond what a reading may be
/// off, and far within one power of ten.
const BELOW: f64 = 0.7;
const ABOVE: f64 = 1.4;
/// An open upper limit lets a resistor be measured that is one colour band too small, but trips on a short circuit.
const OPEN: f64 = 12.0;

/// A second output is this share of the first. It changes every byte of a reading, and leaves enough counts.
const LOWER: f64 = 0.77;

/// A step's keys and values, as a plan would have them.
pub type Keys = IndexMap<String, String>;

pub struct Subject<'a> {
    pub profile: &'a Profile,
    pub tester: &'a Tester,
    pub test: &'a Test,
    pub load: Load,
    /// The voltage or current that it applies. `None` if the instrument decides that by itself.
    pub output: Option<Quantity>,
    pub channel: Channel,
    pub slot: u16,
    given: &'a [(String, String)],
    /// The settings that choose the test, and so give its parameters their units.
    selected: Image,
}

/// Where a limit is put.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Passing,
    Failing,
}

impl<'a> Subject<'a> {
    /// `test` is the place of a test in the profile, which is a tester's.
    pub fn new(profile: &'a Profile, test: usize, output: Option<Quantity>, request: &'a Request) -> Self {
        let tester = profile.tester.as_ref().expect("only a tester is commissioned");
        let test = &tester.tests[test];
        let slot = request.channel.number();
        let select: Vec<Setting> = test.select.iter().filter_map(|constant| constant.setting(slot).cloned()).collect();
        let selected = encode::with_settings(profile, &Image::default(), &select);
        Self {
            profile,
            tester,
            test,
            load: request.load,
            output,
            channel: request.channel,
            slot,
            given: &request.given,
            selected,
        }
    }

    pub fn with_output(&self, output: Option<Quantity>) -> Self {
        Self { output, selected: self.selected.clone(), ..*self }
    }

    /// Each reading that the load tells something of, with its point. The test's main reading comes first.
    pub fn readings(&self) -> Vec<(Expected, PointId)> {
        let mut readings = Vec::new();
        for (measurement, points) in &self.test.measures {
            if let Some(expected) = self.expected(*measurement) {
                readings.push((expected, points.at(self.slot)));
            }
        }
        readings
    }

    /// `None` unless the test's main reading depends on the load.
    pub fn main(&self) -> Option<(Expected, PointId)> {
        let mut of_the_load = self.readings().into_iter().filter(|(expected, _)| expected.depends_on_load());
        of_the_load.next()
    }

    /// A measurement that the profile has named could be of anything, such as another winding. It is taken to be the
    /// load's only if it is the first that could be, and no known one is.
    pub fn expected(&self, measurement: Measurement) -> Option<Expected> {
        let expected = self.load.expected(measurement, self.output)?;
        if measurement.is_known() {
            return Some(expected);
        }
        let all = self.test.measures.iter().filter_map(|(measured, _)| self.load.expected(*measured, self.output));
        let of_the_load: Vec<Expected> = all.filter(Expected::depends_on_load).collect();
        let has_a_known_one = of_the_load.iter().any(|other| other.measurement.is_known());
        if !has_a_known_one && of_the_load.first() == Some(&expected) { Some(expected) } else { None }
    }

    pub fn dial_of_point(&self, id: PointId, unit: Unit) -> Option<Dial<'_>> {
        Dial::of(self.profile, id, unit, &self.selected)
    }

    pub fn dial(&self, parameter: &Parameter, unit: Unit) -> Option<Dial<'_>> {
        self.dial_of_point(parameter.point.at(self.slot), unit)
    }

    pub fn selected(&self) -> &Image {
        &self.selected
    }

    /// What the user has set a key to.
    pub fn given(&self, key: &str) -> Option<&'a str> {
        self.given.iter().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }

    /// A parameter that we write, and are free to choose.
    pub fn free(&self, key: &str) -> Option<&'a Parameter> {
        if self.tester.on_panel || self.given(key).is_some() { None } else { self.test.parameter(key) }
    }

    /// The limits on readings of the load that the instrument itself judges, and that we set. The one that guards a
    /// product comes first.
    pub fn own_limits(&self) -> Vec<LimitKey> {
        let mut keys = Vec::new();
        if self.tester.verdict.is_none() && self.tester.overall.is_none() {
            return keys;
        }
        for key in self.test.parameters.iter().filter_map(|parameter| parameter.limit) {
            let is_of_the_load = self.expected(key.measurement).is_some_and(|expected| expected.depends_on_load());
            if is_of_the_load && self.free(&key.to_string()).is_some() {
                keys.push(key);
            }
        }
        keys.sort_by_key(|&key| Some(key) != self.guarding_limit());
        keys
    }

    /// The limit that keeps an unsafe product from passing: a least insulation, and otherwise a most.
    pub fn guarding_limit(&self) -> Option<LimitKey> {
        let (main, _) = self.main()?;
        let is_driven_by_current = self.output.is_some_and(|output| output.unit() == Unit::Ampere);
        if main.is_a_resistance() && !is_driven_by_current {
            Some(LimitKey::min(main.measurement))
        } else {
            Some(LimitKey::max(main.measurement))
        }
    }

    /// The limits on the main reading that a trial may set, whether the instrument judges them or only we do.
    pub fn main_limits(&self) -> Vec<LimitKey> {
        let Some((main, _)) = self.main() else { return Vec::new() };
        let mut keys = vec![LimitKey::min(main.measurement), LimitKey::max(main.measurement)];
        keys.retain(|key| self.free(&key.to_string()).is_some() || self.test.parameter(&key.to_string()).is_none());
        keys.sort_by_key(|&key| Some(key) != self.guarding_limit());
        keys
    }

    /// `None` if the instrument takes no limit near enough on that side of the load.
    pub fn limit(&self, key: LimitKey, side: Side) -> Option<Quantity> {
        let expected = self.expected(key.measurement)?.amount;
        let is_below = (key.end == End::Min) == (side == Side::Passing);
        let wanted = expected * if is_below { BELOW } else { ABOVE };
        let unit = key.measurement.unit();
        let Some(parameter) = self.test.parameter(&key.to_string()) else { return Quantity::approximate(wanted, unit) };
        let dial = self.dial(parameter, unit)?;
        let limit = if is_below { dial.at_most(wanted)? } else { dial.at_least(wanted)? };
        if (0.5..=2.0).contains(&(limit.to_f64() / expected)) { Some(limit) } else { None }
    }

    /// The keys of a trial whose limits are as far from the load as they can be.
    pub fn open(&self) -> Keys {
        let mut keys = Keys::from([("test".to_owned(), self.test.name.clone())]);
        if let Some(output) = self.output {
            keys.insert(output_key(output.unit()).to_owned(), output.to_string());
        }
        self.set_own_time(&mut keys, TEST_TIME);
        for lead in self.leads() {
            self.set_time(&mut keys, lead, LEAD_TIME);
        }
        for fall in &self.test.length.tail {
            self.set_time(&mut keys, &fall.key, LEAD_TIME);
        }
        for parameter in &self.test.parameters {
            if let Some(limit) = self.open_limit(parameter) {
                keys.insert(parameter.name.clone(), limit.to_string());
            }
        }
        for (key, value) in self.given {
            if self.takes(key) {
                keys.insert(key.clone(), value.clone());
            }
        }
        keys
    }

    /// The same at a somewhat lower output, if there is one to choose and the main reading changes with it.
    pub fn at_a_lower_output(&self) -> Keys {
        let mut keys = self.open();
        if let Some(output) = self.output
            && self.main().is_some_and(|(main, _)| !main.is_a_resistance())
            && let Some(parameter) = self.free(output_key(output.unit()))
            && let Some(lower) =
                self.dial(parameter, output.unit()).and_then(|dial| dial.at_most(output.to_f64() * LOWER))
            && lower.to_f64() >= output.to_f64() / 2.0
        {
            keys.insert(parameter.name.clone(), lower.to_string());
        }
        keys
    }

    /// The open keys, with each of these limits on one side of the load. `None` if one cannot be put there.
    pub fn with_limits(&self, limits: &[LimitKey], side: Side) -> Option<Keys> {
        let mut keys = self.open();
        for &key in limits {
            keys.insert(key.to_string(), self.limit(key, side)?.to_string());
        }
        Some(keys)
    }

    /// Whether one start can run several steps that we have set.
    pub fn runs_programs(&self) -> bool {
        matches!(self.tester.layout, Layout::Program { steps: 2.., .. }) && !self.tester.on_panel
    }

    /// Whether a plan may give this key for the test.
    pub fn takes(&self, key: &str) -> bool {
        let is_stated = self.test.stated.iter().any(|parameter| parameter.name == key);
        is_stated || self.test.parameter(key).is_some() || (key == "group" && self.tester.group().is_some())
    }

    /// The ramps and delays that we are free to choose.
    pub fn leads(&self) -> Vec<&'a str> {
        let Some((own_time, added)) = self.test.length.times.split_last() else { return Vec::new() };
        let mut leads = Vec::new();
        for parameter in &self.test.parameters {
            let name = parameter.name.as_str();
            let is_lead = added.iter().any(|time| time.key == name) || Length::LEADS.contains(&name);
            let is_a_time = self.dial(parameter, Unit::Second).is_some();
            if is_lead && is_a_time && name != own_time.key && !parameter.optional && self.free(name).is_some() {
                leads.push(name);
            }
        }
        leads
    }

    /// It stays as it is if it is not ours to choose. A time that we keep ourselves is never shorter than its default.
    pub fn set_own_time(&self, keys: &mut Keys, time: Duration) {
        let Some(own_time) = self.test.length.times.last() else { return };
        if self.tester.until_stopped && own_time.points.is_none() && self.given(&own_time.key).is_none() {
            let stated = self.test.stated.iter().find(|parameter| parameter.name == own_time.key);
            let default = stated.and_then(|parameter| parameter.default?.to_duration()).unwrap_or_default();
            keys.insert(own_time.key.clone(), format!("{} s", time.max(default).as_secs_f64()));
        }
        self.set_time(keys, &own_time.key, time);
    }

    pub fn set_time(&self, keys: &mut Keys, key: &str, time: Duration) {
        if let Some(parameter) = self.free(key)
            && let Some(dial) = self.dial(parameter, Unit::Second)
            && let Some(time) = dial.at_least(time.as_secs_f64()).or(dial.stated_max())
        {
            keys.insert(key.to_owned(), time.to_string());
        }
    }

    /// `None` for a limit that is best left to its default: it is off then, or the load tells nothing of its reading.
    fn open_limit(&self, parameter: &Parameter) -> Option<Quantity> {
        let key = self.free(&parameter.name)?.limit?;
        let expected = self.expected(key.measurement)?;
        let is_off_by_default = parameter.optional || parameter.enabled_by.is_some() || parameter.zero_is_none;
        let guards_the_load = key.end == End::Max && key.measurement.unit() == Unit::Ampere;
        if is_off_by_default && (parameter.optional || parameter.default.is_some()) && !guards_the_load {
            return None;
        }
        let dial = self.dial(parameter, key.measurement.unit())?;
        match key.end {
            End::Min => dial.at_least(0.0),
            End::Max => dial.at_most(expected.amount * OPEN),
        }
    }
}

/// The parameter that sets an output in this unit.
pub fn output_key(unit: Unit) -> &'static str {
    if unit == Unit::Volt { "voltage" } else { "current" }
}
