//! What the record keeps of each step of a cycle.

use std::time::Duration;

use crate::plan::{Cycle, Judged, Stated, Step, Verdict};
use crate::record::StepResult;
use crate::station::device::Device;
use crate::station::procedure::Performed;

/// For a cycle that was not performed.
pub fn skipped(device: &Device, cycle: &Cycle) -> Vec<StepResult> {
    cycle.steps.iter().map(|step| never_started(device, step, &Judged::skipped())).collect()
}

pub fn of(device: &Device, performed: &Performed) -> Vec<StepResult> {
    let durations = durations(performed);
    let mut results = Vec::new();
    for (index, step) in performed.cycle.steps.iter().enumerate() {
        let judged = &performed.results[index];
        let mut result = never_started(device, step, judged);
        result.curve = performed.curves.get(index).cloned().unwrap_or_default();
        result.duration = durations[index];
        // The record holds settings only as the instrument held them, so a cycle that never started has none.
        if !performed.lasted.is_zero() {
            for setting in &step.settings {
                result.settings.push((device.profile().point(setting.point).name.clone(), setting.value.clone()));
            }
            if judged.verdict != Verdict::Skipped {
                result.stated = step.stated_after(device.profile(), judged);
                result.output = step.known_output(&result.stated);
            }
            if judged.verdict.is_good() && result.reason.is_none() {
                result.reason = Stated::unchecked_in_words(&result.stated);
            }
        }
        results.push(result);
    }
    results
}

fn never_started(device: &Device, step: &Step, judged: &Judged) -> StepResult {
    StepResult {
        number: step.number,
        device: device.instrument.name.clone(),
        test: step.test.clone(),
        label: step.label.clone(),
        channel: step.channel,
        verdict: judged.verdict,
        reason: judged.reason.clone(),
        output: None,
        settings: Vec::new(),
        stated: Vec::new(),
        readings: judged.readings.clone(),
        curve: Vec::new(),
        duration: Duration::ZERO,
    }
}

/// Shares the time that output was on among the steps, unless the tester has shown how long each step ran.
///
/// A good step ran whole, so it gets its programmed time. Any other may have ended early, so it gets no more than the
/// good steps after it leave over. The last step that ran gets all that is left.
fn durations(performed: &Performed) -> Vec<Duration> {
    if !performed.steps_seen.is_empty() {
        return performed.steps_seen.iter().map(|seen| seen.timing.likely()).collect();
    }
    let last_run = performed.results.iter().rposition(|judged| judged.verdict != Verdict::Skipped);
    let mut left = performed.lasted;
    let mut durations = Vec::new();
    for (index, step) in performed.cycle.steps.iter().enumerate() {
        let programmed = step.duration.unwrap_or(Duration::MAX);
        let duration = if Some(index) == last_run {
            left
        } else if performed.results[index].verdict.is_good() {
            programmed.min(left)
        } else {
            programmed.min(left.saturating_sub(time_of_good_steps_after(performed, index)))
        };
        left -= duration;
        durations.push(duration);
    }
    durations
}

fn time_of_good_steps_after(performed: &Performed, index: usize) -> Duration {
    let mut time = Duration::ZERO;
    for (step, judged) in performed.cycle.steps.iter().zip(&performed.results).skip(index + 1) {
        if judged.verdict.is_good() {
            time += step.duration.unwrap_or_default();
        }
    }
    time
}
