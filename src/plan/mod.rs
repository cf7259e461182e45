//! Plans, checked against profiles; limits and verdicts.

mod file;
mod judge;
mod requests;
mod stored;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub use file::EXAMPLES;
pub use judge::{Judged, Timing};
pub use verdict::{Reading, Verdict};

use crate::id::{Channel, InstrumentId};
use crate::profile::{Decoder, Image, Profile, Setting, Test, Tester};
use crate::quantity::{Limits, Measurement, Quantity, Unit};
use crate::text::Text;

/// What one confirmation starts. It has been checked against the instruments' profiles.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub name: String,
    /// The file's text, if it came from a file.
    pub text: Option<Arc<str>>,
    pub stops_on_fail: bool,
    pub cycles: Vec<Cycle>,
}

/// Where a cycle's settings come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Written,
    /// They were read from the instrument, and must be the same at the start.
    Stored,
    /// Someone else started the test, and nothing is written.
    Observed,
}

/// One start of one instrument.
#[derive(Debug, Clone, PartialEq)]
pub struct Cycle {
    /// The instrument's place on the line.
    pub device: InstrumentId,
    /// The first, on a tester that has no channels.
    pub channel: Channel,
    pub basis: Basis,
    pub group: Option<Setting>,
    /// All that the instrument must hold at the start, but for the group.
    pub settings: Vec<Setting>,
    pub steps: Vec<Step>,
    /// It goes on into groups whose settings are not known.
    pub links_on: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// Its place in the plan, from 1.
    pub number: usize,
    /// Its channel, its place in the program, or its result's.
    pub slot: u16,
    pub channel: Option<Channel>,
    pub test: String,
    pub label: Text,
    pub settings: Vec<Setting>,
    pub limits: BTreeMap<Measurement, Limits>,
    /// The voltage or current that is applied.
    pub output: Option<Quantity>,
    /// `None` if it runs until it is stopped.
    pub duration: Option<Duration>,
    /// The part of that before the test's own time: a ramp or a delay.
    pub lead: Duration,
    /// The instrument runs nothing more if this step fails.
    pub ends_on_fail: bool,
}

impl Plan {
    /// A plan of one cycle, named after its tests.
    pub fn of(cycle: Cycle) -> Self {
        let name = cycle.steps.iter().map(|step| step.test.as_str()).collect::<Vec<_>>().join(" + ");
        Self { name, text: None, stops_on_fail: false, cycles: vec![cycle] }
    }

    pub fn steps(&self) -> impl Iterator<Item = (&Cycle, &Step)> {
        self.cycles.iter().flat_map(|cycle| cycle.steps.iter().map(move |step| (cycle, step)))
    }

    /// `None` if some of it runs until it is stopped.
    pub fn duration(&self) -> Option<Duration> {
        self.cycles.iter().map(Cycle::duration).sum()
    }

    pub fn highest_voltage(&self) -> Option<Quantity> {
        let voltages = self.steps().filter_map(|(_, step)| step.output).filter(|output| output.unit() == Unit::Volt);
        voltages.max_by_key(|voltage| voltage.base())
    }
}

impl Cycle {
    /// `None` if its end is not known.
    pub fn duration(&self) -> Option<Duration> {
        self.steps.iter().map(|step| step.duration).sum::<Option<_>>().filter(|_| !self.links_on)
    }

    pub fn lead(&self) -> Duration {
        self.steps.iter().map(|step| step.lead).sum()
    }
}

impl Step {
    /// A step with no limits yet. `image` holds its settings.
    fn new(profile: &Profile, tester: &Tester, test: &Test, slot: u16, settings: Vec<Setting>, image: &Image) -> Self {
        let value = |name: &str| {
            let parameter = test.parameters.iter().find(|parameter| parameter.name == name)?;
            Decoder::new(profile, image).value(parameter.point.at(slot))?.number()
        };
        let times: Vec<_> = test.timed_by.iter().map(|name| value(name).and_then(Quantity::to_duration)).collect();
        let is_endless = tester.endless.is_some() && times.last() == Some(&tester.endless);
        let lead = times.iter().rev().skip(1).flatten().sum();
        let total = times.into_iter().sum::<Option<Duration>>().map(|total| total + test.fixed_time);
        Self {
            number: slot.into(),
            slot,
            channel: tester.has_channels().then_some(Channel::new(slot)),
            test: test.name.clone(),
            label: test.label.clone(),
            settings,
            limits: BTreeMap::new(),
            output: value("voltage").or_else(|| value("current")),
            duration: total.filter(|total| !is_endless && !total.is_zero()),
            lead,
            ends_on_fail: false,
        }
    }

    /// `AC withstand`, or `Insulation ch3`.
    pub fn title(&self) -> String {
        match self.channel {
            Some(channel) => format!("{} {}", self.label, tr!("word.channel", n = channel)),
            None => self.label.to_string(),
        }
    }

    /// `1500 V, 2 s`, or with a ramp or delay `1500 V, 0.5+2 s`.
    pub fn conditions(&self) -> String {
        let time = match self.duration {
            None => tr!("plan.until_stopped"),
            Some(time) if self.lead.is_zero() => seconds(time),
            Some(time) => format!("{}+{}", tenths(self.lead), seconds(time.saturating_sub(self.lead))),
        };
        crate::text::list(self.output.map(|output| output.to_string()).into_iter().chain([time]))
    }

    /// `Current 0.1 mA … 5 mA`
    pub fn limits_text(&self) -> String {
        match self.limits.is_empty() {
            true => tr!("plan.no_limits"),
            false => crate::text::list(self.limits.iter().map(|(name, limits)| format!("{name} {limits}"))),
        }
    }
}

/// `2.5 s`, to a tenth.
pub fn seconds(time: Duration) -> String {
    format!("{} s", tenths(time))
}

fn tenths(time: Duration) -> f64 {
    (time.as_secs_f64() * 10.0).round() / 10.0
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum End {
    Min,
    Max,
}

impl End {
    /// Reads a key such as `max_current`.
    fn of_key(key: &str) -> Option<(Self, Measurement)> {
        let (end, name) = key.split_once('_')?;
        Some((
            [("min", Self::Min), ("max", Self::Max)].into_iter().find(|(known, _)| *known == end)?.1,
            Measurement::named(name)?,
        ))
    }

    fn set(self, limits: &mut Limits, value: Quantity) {
        *(if self == Self::Min { &mut limits.min } else { &mut limits.max }) = Some(value);
    }
}

/// The keys that a step of this test may have, beside `device`, `test`, `channels` and `group`.
pub fn keys(test: &Test) -> Vec<String> {
    let mut keys: Vec<String> = test.parameters.iter().map(|parameter| parameter.name.clone()).collect();
    let limits = test.measures.iter().flat_map(|(name, _)| ["min", "max"].map(|end| format!("{end}_{}", name.name())));
    let limits: Vec<String> = limits.filter(|key| !keys.contains(key)).collect();
    keys.extend(limits);
    keys
}
