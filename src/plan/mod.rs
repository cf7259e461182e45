//! Plans, checked against profiles; limits and verdicts.

mod error;
mod file;
mod flaw;
mod groups;
mod judge;
mod novelty;
mod points;
pub mod proofs;
mod requests;
mod stated;
mod stored;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub use error::StoredError;
pub use file::{EXAMPLES, KEYS};
pub use flaw::{Flaw, Mismatch};
pub use judge::{AtFullOutput, Evidence, Judged};
pub use proofs::{StepSeen, Timing};
pub use stated::Stated;
pub use verdict::{Reading, Verdict};

use crate::id::{Channel, InstrumentId};
use crate::profile::{Decoder, Instrument, Setting, Test, Tester, Time};
use crate::quantity::{Limits, Measurement, Quantity, Unit};
use crate::text::{Text, list};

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
    /// They come from a plan, and are written before the start.
    Written,
    /// They were read from the instrument, and must be the same at the start.
    Stored,
    /// Someone else started the test, and nothing is written.
    Observed,
}

/// One start of one instrument.
#[derive(Debug, Clone, PartialEq)]
pub struct Cycle {
    pub device: InstrumentId,
    /// The first, on a tester that has no channels.
    pub channel: Channel,
    pub basis: Basis,
    /// The memory group that it runs in. It is selected before anything else is written, since the rest belongs to it.
    pub group: Option<Setting>,
    /// The groups that a plan lets it choose among. `group` is the first of them until it has chosen.
    pub group_choices: Vec<Setting>,
    /// All that the instrument must hold at the start, but for the group.
    pub settings: Vec<Setting>,
    pub steps: Vec<Step>,
    /// After its last step the instrument runs on into further groups, whose settings have not been read.
    pub links_on: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// Its place in the plan, from 1.
    pub number: usize,
    /// The `{n}` of its points: its channel, its place in a program, or the place of its result.
    pub slot: u16,
    pub channel: Option<Channel>,
    pub test: String,
    pub label: Text,
    pub settings: Vec<Setting>,
    /// What the plan says is set on the panel, and no register holds.
    pub stated: Vec<Stated>,
    /// Its settings are the panel's, and none is written.
    pub is_on_panel: bool,
    /// The instrument has no timer, so only our stop ends it.
    pub is_timed_by_us: bool,
    pub limits: BTreeMap<Measurement, Limits>,
    /// The voltage or current that is applied.
    pub output: Option<Quantity>,
    /// `None` if it runs until it is stopped.
    pub duration: Option<Duration>,
    /// The part of that before the test's own time: a ramp or a delay.
    pub lead: Duration,
    /// A fall after the test's own time. It is not in `duration`, since it proves nothing of the unit.
    pub tail: Duration,
    /// The instrument runs nothing more if this step fails.
    pub ends_on_fail: bool,
}

impl Plan {
    /// Why the guard would not start it, if it uses an instrument whose profile is dangerous.
    pub fn refusal(&self, instruments: &[Instrument]) -> Option<Text> {
        self.cycles.iter().find_map(|cycle| instruments[cycle.device].refusal_to_test())
    }

    /// A plan of one cycle, named after its tests.
    pub fn of(cycle: Cycle) -> Self {
        let tests: Vec<&str> = cycle.steps.iter().map(|step| step.test.as_str()).collect();
        Self { name: tests.join(" + "), text: None, stops_on_fail: false, cycles: vec![cycle] }
    }

    pub fn steps(&self) -> impl Iterator<Item = (&Cycle, &Step)> {
        self.cycles.iter().flat_map(|cycle| cycle.steps.iter().map(move |step| (cycle, step)))
    }

    /// `None` if some of it runs until it is stopped.
    pub fn duration(&self) -> Option<Duration> {
        self.cycles.iter().map(Cycle::duration).sum()
    }

    /// `None` as well if a panel decides it.
    pub fn highest_voltage(&self) -> Option<Quantity> {
        if self.is_on_panel() {
            return None;
        }
        let voltages = self.steps().filter_map(|(_, step)| step.output).filter(|output| output.unit() == Unit::Volt);
        voltages.max_by_key(|voltage| voltage.base())
    }
}

impl Cycle {
    /// `None` if its end is not known.
    pub fn duration(&self) -> Option<Duration> {
        if self.links_on {
            return None;
        }
        self.steps.iter().map(|step| step.duration).sum()
    }

    /// How long its status should say that it runs, with each step's discharge. `None` if its end is not known.
    pub fn status_duration(&self, tester: &Tester) -> Option<Duration> {
        Some(self.duration()? + self.discharge(tester))
    }

    pub fn discharge(&self, tester: &Tester) -> Duration {
        discharge_of(tester, &self.steps)
    }

    /// The time that its steps spend in ramps and delays.
    pub fn lead(&self) -> Duration {
        self.steps.iter().map(|step| step.lead).sum()
    }
}

impl Step {
    /// A step with no limits yet. `decoder` reads an image that holds its settings.
    fn new(
        tester: &Tester,
        test: &Test,
        slot: u16,
        settings: Vec<Setting>,
        mut stated: Vec<Stated>,
        decoder: Decoder,
    ) -> Self {
        let times = values_of(&test.length.times, slot, &stated, decoder);
        let falls = values_of(&test.length.tail, slot, &stated, decoder);
        let held_output = test.output.iter().find_map(|points| decoder.number(points.at(slot)));
        let stated_output = Test::OUTPUT_PARAMETERS.into_iter().find_map(|key| stated_value(&stated, key));
        if tester.until_stopped
            && let Some(our_time) = test.length.times.last()
        {
            stated.retain(|stated| stated.key != our_time.key);
        }
        let lead = match times.split_last() {
            Some((_, before_own_time)) => before_own_time.iter().flatten().sum(),
            None => Duration::ZERO,
        };
        Self {
            number: slot.into(),
            slot,
            channel: if tester.has_channels() { Some(Channel::new(slot)) } else { None },
            test: test.name.clone(),
            label: test.label.clone(),
            settings,
            stated,
            is_on_panel: tester.on_panel,
            is_timed_by_us: tester.until_stopped,
            limits: BTreeMap::new(),
            output: held_output.or(stated_output),
            duration: if falls.contains(&None) { None } else { total_time(tester, test, &times) },
            lead,
            tail: falls.iter().flatten().sum(),
            ends_on_fail: false,
        }
    }

    /// How long the status goes on saying that it runs, once its time is over.
    pub fn discharge(&self, tester: &Tester) -> Duration {
        self.tail + self.discharge_after_tail(tester)
    }

    /// The part of that in which its output is off.
    pub fn discharge_after_tail(&self, tester: &Tester) -> Duration {
        let test = tester.tests.iter().find(|test| test.name == self.test);
        test.map_or(tester.discharge, |test| tester.discharge_of(test))
    }

    /// `AC withstand`, or `Insulation ch3`.
    pub fn title(&self) -> String {
        match self.channel {
            Some(channel) => format!("{} {}", self.label, tr!("word.channel", n = channel)),
            None => self.label.to_string(),
        }
    }

    /// `1500 V, 2 s`, or with a ramp or delay `1500 V, 0.5+2 s`, or with a fall too `1500 V, 0.5+2 s, fall 1 s`.
    pub fn conditions(&self) -> String {
        let time = match self.duration {
            None => tr!("plan.until_stopped"),
            Some(time) if self.lead.is_zero() => seconds(time),
            Some(time) => format!("{}+{}", tenths(self.lead), seconds(time.saturating_sub(self.lead))),
        };
        let mut conditions = Vec::from_iter(self.output.map(|output| output.to_string()));
        conditions.push(time);
        if !self.tail.is_zero() {
            conditions.push(tr!("plan.fall", time = seconds(self.tail)));
        }
        list(conditions)
    }

    /// `Current 0.1 mA … 5 mA`
    pub fn limits_text(&self) -> String {
        if self.limits.is_empty() {
            return tr!("plan.no_limits");
        }
        list(self.limits.iter().map(|(measurement, limits)| format!("{measurement} {limits}")))
    }
}

/// `None` stands for a time that is not known.
fn values_of(times: &[Time], slot: u16, stated: &[Stated], decoder: Decoder) -> Vec<Option<Duration>> {
    let mut values = Vec::new();
    for time in times {
        let value = match &time.points {
            Some(points) => decoder.number(points.at(slot)),
            None => stated_value(stated, &time.key),
        };
        values.push(value.and_then(Quantity::to_duration));
    }
    values
}

fn stated_value(stated: &[Stated], key: &str) -> Option<Quantity> {
    stated.iter().find(|stated| stated.key == key).map(|stated| stated.value)
}

/// How long a test lasts, given the values of its time parameters. `None` if it would run until it is stopped, or if
/// any of them is not known.
fn total_time(tester: &Tester, test: &Test, times: &[Option<Duration>]) -> Option<Duration> {
    if let Some(endless) = tester.endless
        && times.last() == Some(&Some(endless))
    {
        return None;
    }
    let mut total = test.length.fixed;
    for &time in times {
        total += time?;
    }
    if total.is_zero() { None } else { Some(total) }
}

/// For how long the status shows these steps of one start as running, once their times are over.
fn discharge_of<'a>(tester: &Tester, steps: impl IntoIterator<Item = &'a Step>) -> Duration {
    let mut tails = Duration::ZERO;
    let mut discharges = Duration::ZERO;
    for step in steps {
        tails += step.tail;
        let discharge = step.discharge_after_tail(tester);
        discharges = if tester.discharge_once { discharge } else { discharges + discharge };
    }
    tails + discharges
}

/// `2.5 s`, to a tenth.
pub fn seconds(time: Duration) -> String {
    format!("{} s", tenths(time))
}

fn tenths(time: Duration) -> f64 {
    (time.as_secs_f64() * 10.0).round() / 10.0
}
