//! Settling a tester's times: how long its start and its results lag, what its time includes, and its discharge.

use std::time::Duration;

use toml_edit::{Array, Value};

use super::draft::{Draft, KeyPath};
use super::runner::{hundredths, time};
use super::stretch::Stretch;
use super::subject::Subject;
use crate::document::Diagnostic;

/// What is allowed for a lag is this many times what was seen, in steps of half a second.
const LAG_MARGIN: f64 = 2.0;
const LAG_STEP: f64 = 0.5;
/// Less than this, beyond the timer's tolerance, is no discharge; and two that differ by less are the same.
const LEAST_DISCHARGE: f64 = 0.08;

/// A lag that a profile allows for.
#[derive(Clone, Copy)]
pub enum Lag {
    Start,
    Results,
}

impl Lag {
    /// Raises what the profile allows, if that is not twice what was seen. It is never lowered, since a few trials do
    /// not show the worst. With `is_news`, a lag that is allowed for already is noted too.
    pub fn settle(self, draft: &mut Draft, test: &str, seen: Duration, is_news: bool) -> Result<(), Diagnostic> {
        let Some(tester) = &draft.profile.tester else { return Ok(()) };
        let (key, allowed, words) = match self {
            Self::Start => ("start_within", tester.start_within, text!("commission.start_lag", lag = hundredths(seen))),
            Self::Results => {
                ("results_within", tester.results_within, text!("commission.results_lag", lag = hundredths(seen)))
            }
        };
        let line = KeyPath { table: &["tester"], key };
        let needed = Duration::from_secs_f64((seen.as_secs_f64() * LAG_MARGIN / LAG_STEP).ceil() * LAG_STEP);
        if needed > allowed {
            draft.set(test, line, time(needed), words)?;
        } else if is_news {
            draft.confirm(test, &[line], words)?;
        }
        Ok(())
    }
}

/// Whether a ramp or delay that was made longer by `added` made the test longer.
pub fn settle_lead(
    draft: &mut Draft,
    subject: &Subject,
    lead: &str,
    added: Duration,
    [shorter, longer]: [Stretch; 2],
) -> Result<(), Diagnostic> {
    let test = &subject.test.name;
    let line = KeyPath { table: &["test", test], key: "duration" };
    let is_added = longer.length - shorter.length > added.as_secs_f64() / 2.0;
    let words = if is_added {
        text!("commission.lead_outside", key = lead)
    } else {
        text!("commission.lead_inside", key = lead)
    };
    let mut parts: Vec<String> = match draft.written(line) {
        Some(Value::Array(parts)) => parts.iter().filter_map(|part| Some(part.as_str()?.to_owned())).collect(),
        other => Vec::from_iter(other.and_then(|part| Some(part.as_str()?.to_owned()))),
    };
    if is_added == parts.iter().any(|part| part.eq_ignore_ascii_case(lead)) {
        return draft.confirm(test, &[line], words);
    }
    parts.retain(|part| !part.eq_ignore_ascii_case(lead));
    if is_added {
        parts.insert(0, lead.to_owned());
    }
    draft.set(test, line, parts.into_iter().collect::<Array>().into(), words)
}

/// Whatever the status ran on for beyond each trial's due time is the test's discharge, which is returned. It says nothing
/// of the other tests, since a tester may discharge only after DC.
pub fn settle_discharge(
    draft: &mut Draft,
    subject: &Subject,
    trials: &[(Stretch, Duration)],
) -> Result<Duration, Diagnostic> {
    let mut excess = 0.0;
    let mut explained = 0.0_f64;
    for (stretch, due) in trials {
        excess += (stretch.length - due.as_secs_f64()) / trials.len() as f64;
        explained = explained.max(stretch.doubt + due.as_secs_f64() * subject.tester.time_tolerance);
    }
    let seen = if excess > explained + LEAST_DISCHARGE { Duration::from_secs_f64(excess) } else { Duration::ZERO };
    let words = if seen.is_zero() {
        text!("commission.no_discharge")
    } else {
        text!("commission.discharge", time = hundredths(seen))
    };
    let test = &subject.test.name;
    let stated = subject.tester.discharge_of(subject.test);
    if stated.abs_diff(seen).as_secs_f64() <= LEAST_DISCHARGE {
        draft.confirm(test, &[KeyPath { table: &["tester"], key: "discharge" }], words)?;
    } else {
        draft.set(test, KeyPath { table: &["test", test], key: "discharge" }, time(seen), words)?;
    }
    Ok(seen)
}

/// Two steps take twice as long as one if each has its discharge, and one discharge less if only the end has.
pub fn settle_discharge_in_a_program(
    draft: &mut Draft,
    test: &str,
    discharge: Duration,
    [one, two]: [Stretch; 2],
) -> Result<(), Diagnostic> {
    let is_once = 2.0 * one.length - two.length > discharge.as_secs_f64() / 2.0;
    let words = if is_once { text!("commission.discharge_once") } else { text!("commission.discharge_each") };
    let line = KeyPath { table: &["tester"], key: "discharge_once" };
    if draft.profile.tester.as_ref().is_some_and(|tester| tester.discharge_once == is_once) {
        draft.confirm(test, &[line], words)
    } else {
        draft.set(test, line, is_once.into(), words)
    }
}
