//! What a run's steps come to: whether the run goes on, and its verdict.

use crate::plan::{Plan, Verdict};
use crate::record::StepResult;
use crate::station::reporter::{Conclusion, RunRecord};
use crate::text::Text;

/// Whether the next cycle is performed after these steps. None is after an abort or an error.
pub fn goes_on(plan: &Plan, steps: &[StepResult]) -> bool {
    match steps.iter().map(|step| step.verdict).max() {
        None | Some(Verdict::Skipped | Verdict::Measured | Verdict::Pass) => true,
        Some(Verdict::Fail) => !plan.stops_on_fail,
        Some(Verdict::Aborted | Verdict::Error) => false,
    }
}

/// A run's verdict is the worst of its steps', with the reason of the first step that has it. But a unit that has
/// failed a step has failed, although a later step was stopped.
pub fn conclude(record: &RunRecord) -> Conclusion {
    let steps = record.steps();
    let Some(worst) = first_worst(steps) else {
        // A run in which nothing was tested is no pass.
        return Conclusion { verdict: Verdict::Error, reason: None };
    };
    if worst.verdict.is_good() {
        // Steps that passed make no pass of a plan that the disk cut short.
        let is_cut_short = record.has_disk_failed() && steps.iter().any(|step| step.verdict == Verdict::Skipped);
        let verdict = if is_cut_short { Verdict::Aborted } else { worst.verdict };
        return Conclusion { verdict, reason: unchecked(steps).or(worst.reason.clone()) };
    }
    let reason = if steps.len() == 1 { worst.reason.clone() } else { reason_naming_step(worst) };
    Conclusion { verdict: worst.verdict, reason }
}

/// What was not checked, in each of several steps.
fn unchecked(steps: &[StepResult]) -> Option<Text> {
    if steps.len() == 1 {
        return None;
    }
    let with_gaps = steps.iter().filter(|step| step.stated.iter().any(|stated| !stated.is_checked));
    with_gaps
        .filter_map(reason_naming_step)
        .reduce(|first, second| text!("station.both", first = first, second = second))
}

/// `None` if every step was skipped.
fn first_worst(steps: &[StepResult]) -> Option<&StepResult> {
    let mut worst = steps.iter().map(|step| step.verdict).max()?;
    if worst == Verdict::Aborted && steps.iter().any(|step| step.verdict == Verdict::Fail) {
        worst = Verdict::Fail;
    }
    if worst == Verdict::Skipped {
        return None;
    }
    steps.iter().find(|step| step.verdict == worst)
}

fn reason_naming_step(step: &StepResult) -> Option<Text> {
    let why = step.reason.as_ref()?;
    let channel = match step.channel {
        Some(channel) => Text::each(|| format!(" {}", tr!("word.channel", n = channel))),
        None => Text::default(),
    };
    Some(text!("station.in_step", n = step.number, channel = channel, why = why))
}
