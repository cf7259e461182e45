//! What a plan says is set on a tester's panel, where no register holds it, and which of that a result has checked.

use super::judge::Judged;
use super::verdict::Verdict;
use super::{Plan, Step};
use crate::profile::{Profile, Test};
use crate::quantity::{Measurement, Quantity};
use crate::text::{Text, list};

/// A value that was neither written to the instrument nor read back from it.
#[derive(Debug, Clone, PartialEq)]
pub struct Stated {
    /// Its key in the plan.
    pub key: String,
    pub value: Quantity,
    /// The test bore it out: the voltage was measured, or the time was observed.
    pub is_checked: bool,
}

impl Stated {
    /// `not checked: frequency 50 Hz`. `None` if all were checked.
    pub fn unchecked_in_words(stated: &[Self]) -> Option<Text> {
        let unchecked: Vec<&Self> = stated.iter().filter(|stated| !stated.is_checked).collect();
        if unchecked.is_empty() {
            return None;
        }
        let what = Text::each(|| list(unchecked.iter().map(|stated| format!("{} {}", stated.key, stated.value))));
        Some(text!("tester.unchecked", what = what))
    }
}

impl Step {
    /// What it states, as far as this result has checked that.
    pub fn stated_after(&self, profile: &Profile, judged: &Judged) -> Vec<Stated> {
        let own_time = self.definition(profile).and_then(|test| test.length.times.last());
        let mut all = self.stated.clone();
        for stated in &mut all {
            if own_time.is_some_and(|time| time.key == stated.key) {
                stated.is_checked = judged.verdict.is_good();
            } else if stated.key == Measurement::Voltage.name() && self.output == Some(stated.value) {
                stated.is_checked = has_proved_voltage(profile, judged);
            }
        }
        all
    }

    /// The voltage or current that we set. A screen must not show one from a panel as if we had.
    pub fn own_output(&self) -> Option<Quantity> {
        if self.is_on_panel { None } else { self.output }
    }

    /// What it applies, unless that is only stated, and was not checked.
    pub fn known_output(&self, stated: &[Stated]) -> Option<Quantity> {
        let mut outputs = stated.iter().filter(|stated| Test::OUTPUT_PARAMETERS.contains(&stated.key.as_str()));
        if outputs.any(|stated| Some(stated.value) == self.output && !stated.is_checked) { None } else { self.output }
    }
}

impl Plan {
    /// Whether any of it runs as an instrument's panel is set.
    pub fn is_on_panel(&self) -> bool {
        self.steps().any(|(_, step)| step.is_on_panel)
    }

    /// What a person should know before starting a tester that we do not wholly control.
    pub fn cautions(&self) -> Vec<String> {
        let mut cautions = Vec::new();
        if self.is_on_panel() {
            cautions.push(tr!("tester.caution_panel"));
        }
        if self.steps().any(|(_, step)| step.is_timed_by_us) {
            cautions.push(tr!("tester.caution_no_timer"));
        }
        cautions
    }
}

/// `proofs::voltage_was_applied` is asked only of a pass, and has nothing to go by without a number.
fn has_proved_voltage(profile: &Profile, judged: &Judged) -> bool {
    let is_asked = profile.tester.as_ref().is_some_and(|tester| tester.min_output > 0.0);
    let mut voltages = judged.readings.iter().filter(|reading| reading.measurement == Measurement::Voltage);
    judged.verdict == Verdict::Pass && is_asked && voltages.any(|reading| reading.value.number().is_some())
}
