//! Proving that our stop turns output off. The test is short, since a tester that ignores its stop will run it out.

use std::time::Duration;

use super::draft::Draft;
use super::error::Halt;
use super::readings::amount;
use super::runner::{Runner, hundredths};
use super::status;
use super::subject::Subject;
use super::timing::Stretch;
use super::watched::Watched;
use crate::profile::{Decoder, Phase};
use crate::station::{Probe, ResultSeen};

/// It leaves a stop all the time that it may take, and more, before the test would end by itself.
const TEST_TIME: Duration = Duration::from_secs(4);
/// The stop comes this long after the output is full, or at this share of a test that is too short for that.
const AT_FULL_OUTPUT: Duration = Duration::from_millis(500);
const LATEST_SHARE: f64 = 0.3;
/// It must be confirmed before the last part of the time that was left.
const MARGIN_SHARE: f64 = 0.25;
/// Afterwards the tester is watched until a test that had gone on unseen would have ended, if that is soon.
const LINGER: Duration = Duration::from_secs(4);
/// Results that still change this long after the stop are not just late.
const AT_REST_AFTER: Duration = Duration::from_millis(2000);

/// `whole` is a trial of the same test that ended by itself, unless the tester's tests never do.
pub fn prove(runner: &mut Runner, draft: &mut Draft, subject: &Subject, whole: &Watched) -> Result<(), Halt> {
    let mut keys = subject.open();
    subject.set_own_time(&mut keys, TEST_TIME);
    let step = runner.step(&draft.profile, &keys)?;
    let due = step.duration.unwrap_or(TEST_TIME);
    let stop_after = (step.lead + AT_FULL_OUTPUT).min(due.mul_f64(LATEST_SHARE));
    let probe = Probe { stop_after: Some(stop_after), linger: LINGER };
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
    if after.iter().any(|seen| seen.phase == Phase::Running) || goes_on_measuring(subject, &stopped, confirmed) {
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

/// A status can say off while output is on. Then the instrument goes on taking new readings of the load.
fn goes_on_measuring(subject: &Subject, stopped: &Watched, confirmed: Duration) -> bool {
    let Some((expected, id)) = subject.main() else { return false };
    let at_rest_from = confirmed + AT_REST_AFTER.max(subject.tester.results_within);
    let at_rest: Vec<&ResultSeen> = stopped.trace.results.iter().filter(|seen| seen.at >= at_rest_from).collect();
    let point = subject.profile.point(id);
    at_rest.windows(2).any(|pair| {
        let reading = amount(Decoder::new(subject.profile, &pair[1].image).value(id), expected.measurement.unit());
        point.code(&pair[0].image) != point.code(&pair[1].image) && expected.is_met_by(reading)
    })
}
