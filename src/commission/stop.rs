//! Proving that our stop turns output off. The test is short, since a tester that ignores its stop will run it out.

use std::time::Duration;

use super::draft::Draft;
use super::error::Halt;
use super::readings::amount;
use super::runner::{Runner, hundredths};
use super::status;
use super::stretch::Stretch;
use super::subject::Subject;
use super::watched::Watched;
use crate::profile::{Decoder, OwnVerdict, Phase};
use crate::station::Probe;

/// It leaves a stop all the time that it may take, and more, before the test would end by itself.
const TEST_TIME: Duration = Duration::from_secs(4);
/// The stop comes this long after the output is full, or at this share of a test that is too short for that.
const AT_FULL_OUTPUT: Duration = Duration::from_millis(500);
const LATEST_SHARE: f64 = 0.3;
/// It must be confirmed before the last part of the time that was left.
const MARGIN_SHARE: f64 = 0.25;
/// A tester is watched until a test that had gone on unseen would have ended, but no longer than this.
const LONGEST_WATCH: Duration = Duration::from_secs(25);
/// What changes this long after the stop, and after the results' own lag, is not just late.
const AT_REST_AFTER: Duration = Duration::from_millis(1500);

/// `whole` is a trial of the same test that ended by itself, unless the tester's tests never do. With `is_first`, it is
/// also proved that a status which says off can be believed.
pub fn prove(
    runner: &mut Runner,
    draft: &mut Draft,
    subject: &Subject,
    whole: &Watched,
    is_first: bool,
) -> Result<(), Halt> {
    let mut keys = subject.open();
    subject.set_own_time(&mut keys, TEST_TIME);
    let step = runner.step(&draft.profile, &keys)?;
    let due = step.duration.unwrap_or(TEST_TIME);
    let stop_after = (step.lead + AT_FULL_OUTPUT).min(due.mul_f64(LATEST_SHARE));
    let at_rest_after = AT_REST_AFTER + runner.results_lag;
    let linger = if is_first { (due - stop_after).min(LONGEST_WATCH) + at_rest_after } else { Duration::ZERO };
    let probe = Probe { stop_after: Some(stop_after), ..Probe::lingering(linger) };
    let stopped = runner.probe(draft, &keys, probe, text!("commission.for_stop"))?;

    let Some(stop) = stopped.trace.stop else { return Err(Halt::StopUntried) };
    let confirmed = stop.confirmed.ok_or(Halt::StopIgnored)?;
    if let Some(own_end) = own_end(subject, &stopped, whole)
        && confirmed + (due - stop_after).mul_f64(MARGIN_SHARE) > own_end
    {
        // A time that is not ours to choose may be too short for any stop to show.
        return Err(if due < TEST_TIME || subject.tester.on_panel { Halt::StopUntried } else { Halt::StopIgnored });
    }
    let after: Vec<_> = stopped.trace.statuses.iter().filter(|seen| seen.at >= confirmed).collect();
    let at_rest = confirmed + at_rest_after;
    let is_on_again = after.iter().any(|seen| seen.phase == Phase::Running);
    if is_on_again
        || has_finished_by_itself(subject, &stopped, at_rest)
        || goes_on_measuring(subject, &stopped, at_rest)
    {
        return Err(Halt::OutputStayedOn);
    }
    let status = after.first().map(|seen| status::shown(subject, seen)).unwrap_or_default();
    let words = text!("commission.stops", time = hundredths(confirmed - stop.sent), status = status);
    draft.note(&subject.test.name, words);
    Ok(())
}

/// When the stopped test's status would have said that it was over, had it been left alone. `None` if never.
fn own_end(subject: &Subject, stopped: &Watched, whole: &Watched) -> Option<Duration> {
    if stopped.step.is_timed_by_us {
        return None;
    }
    // A ramp that is set on a panel, or a discharge, makes a test longer than it is due to be.
    let beyond_due = match Stretch::of(&whole.trace) {
        Some(stretch) => Duration::from_secs_f64(stretch.length).saturating_sub(whole.step.duration?),
        None => stopped.step.discharge(subject.tester),
    };
    let began = Stretch::of(&stopped.trace).map_or(Duration::ZERO, |stretch| stretch.first_seen);
    Some(began + stopped.step.duration? + beyond_due)
}

/// A test that has gone on unseen comes to its end, with a finished status or a verdict.
fn has_finished_by_itself(subject: &Subject, stopped: &Watched, at_rest: Duration) -> bool {
    let mut statuses = stopped.trace.statuses.windows(2).filter(|pair| pair[0].at >= at_rest);
    if statuses.any(|pair| pair[0].value != pair[1].value && pair[1].phase == Phase::Finished) {
        return true;
    }
    let verdict = subject.tester.verdict.as_ref().map(|verdicts| verdicts.at(subject.slot));
    let mut verdicts = verdict.into_iter().chain(subject.tester.overall);
    verdicts.any(|id| {
        let mut results = stopped.changes_from(subject.profile, id, at_rest).into_iter();
        results.any(|[_, after]| matches!(stopped.verdict_in(subject.profile, &after.image), Some(OwnVerdict::Pass)))
    })
}

/// While output is on, a meter goes on reading the load, and at the end it may drop. Once it is off, it can only decay.
fn goes_on_measuring(subject: &Subject, stopped: &Watched, at_rest: Duration) -> bool {
    for (expected, id) in subject.readings() {
        for change in stopped.changes_from(subject.profile, id, at_rest) {
            let [before, after] = change
                .map(|seen| amount(Decoder::new(subject.profile, &seen.image).value(id), expected.measurement.unit()));
            let is_a_decay = after < before && after > before / 2.0;
            if !is_a_decay && (expected.is_met_by(before) || expected.is_met_by(after)) {
                return true;
            }
        }
    }
    false
}
