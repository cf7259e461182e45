//! Proving the instrument's own limits: each must pass the load from one side, and fail it from the other.

use super::agenda::Exercise;
use super::amend::Place;
use super::draft::{Draft, KeyPath};
use super::error::{Halt, Misfit};
use super::runner::Runner;
use super::subject::{Side, Subject};
use super::watched::Watched;
use crate::profile::{OwnVerdict, PointId};
use crate::quantity::{End, LimitKey, Quantity};

/// A limit's scale is sought up to so many powers of ten away.
const MOST_POWERS: i32 = 3;

pub struct Sides {
    /// The side from which the limit did not act as it should.
    pub wrong_side: Option<Side>,
    /// The trial that it failed, as it should have.
    pub failure: Option<Watched>,
}

/// The passing side comes first. If it goes wrong, the other is not tried.
pub fn try_both_sides(runner: &mut Runner, draft: &Draft, subject: &Subject, key: LimitKey) -> Result<Sides, Halt> {
    clear_failure(runner, draft, subject)?;
    let passing = try_side(runner, draft, subject, key, Side::Passing)?;
    if passing.verdict(subject.profile) != Some(OwnVerdict::Pass) {
        return Ok(Sides { wrong_side: Some(Side::Passing), failure: None });
    }
    let failing = try_side(runner, draft, subject, key, Side::Failing)?;
    if failing.has_failed(subject.profile) {
        Ok(Sides { wrong_side: None, failure: Some(failing) })
    } else {
        Ok(Sides { wrong_side: Some(Side::Failing), failure: None })
    }
}

/// The same. If the limit acts as it should only with its words swapped, the draft is changed to that.
pub fn try_in_either_order(
    runner: &mut Runner,
    draft: &mut Draft,
    exercise: &Exercise,
    key: LimitKey,
) -> Result<Sides, Halt> {
    let as_stated = try_both_sides(runner, draft, &exercise.subject(&draft.profile, runner.request), key);
    let has_gone_wrong = matches!(as_stated, Ok(Sides { wrong_side: Some(_), .. }) | Err(Halt::NotSet(_)));
    if has_gone_wrong && let Some((reordered, failure)) = try_swapped_words(runner, draft, exercise, key)? {
        *draft = reordered;
        return Ok(Sides { wrong_side: None, failure: Some(failure) });
    }
    as_stated
}

/// Proves one limit, in another word order or scale if it takes that. The load has been measured by now, so it is beyond doubt.
/// Returns the trial that the instrument failed.
pub fn prove(
    runner: &mut Runner,
    draft: &mut Draft,
    exercise: &Exercise,
    key: LimitKey,
) -> Result<Option<Watched>, Halt> {
    let profile = draft.profile.clone();
    let subject = exercise.subject(&profile, runner.request);
    let test = &subject.test.name;
    let (Some(passing), Some(failing)) = (subject.limit(key, Side::Passing), subject.limit(key, Side::Failing)) else {
        return Ok(None);
    };
    let place = place_of(&subject, key);
    let wrong_side = match try_both_sides(runner, draft, &subject, key) {
        Ok(Sides { wrong_side: None, failure }) => {
            let words = text!("commission.limit_acts", key = key, passing = passing, failing = failing);
            place.confirm(draft, test, words)?;
            return Ok(failure);
        }
        Ok(Sides { wrong_side: Some(side), .. }) => Ok(side),
        Err(refusal @ Halt::NotSet(_)) => Err(refusal),
        Err(halt) => return Err(halt),
    };
    if let Some((reordered, failure)) = try_swapped_words(runner, draft, exercise, key)? {
        *draft = reordered;
        return Ok(Some(failure));
    }
    let wrong_side = wrong_side?;
    // A minimum that fails too much acts as more than was meant, and so does a maximum that passes too much.
    let direction = if (key.end == End::Min) == (wrong_side == Side::Passing) { 1 } else { -1 };
    for power in (1..=MOST_POWERS).map(|size| size * direction) {
        if let Some((rescaled, failure)) = try_scale(runner, draft, exercise, key, power)? {
            *draft = rescaled;
            return Ok(Some(failure));
        }
    }
    let label = subject.test.label.clone();
    match wrong_side {
        Side::Passing => Err(Misfit::NeverPasses { test: label, key, limit: passing }.into()),
        Side::Failing if Some(key) == subject.guarding_limit() => {
            Err(Misfit::NeverFails { test: label, key, limit: failing }.into())
        }
        Side::Failing => {
            draft.note(test, text!("commission.limit_idle", key = key, limit = failing));
            Ok(None)
        }
    }
}

/// The profile with the limit's words swapped, if it has several and then acts as it should.
fn try_swapped_words(
    runner: &mut Runner,
    draft: &Draft,
    exercise: &Exercise,
    key: LimitKey,
) -> Result<Option<(Draft, Watched)>, Halt> {
    let subject = exercise.subject(&draft.profile, runner.request);
    let point = subject.profile.point(point_of(&subject, key));
    if !point.has_several_words() {
        return Ok(None);
    }
    let swapped = point.other_orders()[0];
    let order: &str = swapped.into();
    let mut reordered = draft.clone();
    let words = text!("commission.limit_reordered", key = key, order = order);
    place_of(&subject, key).reorder(&mut reordered, &subject.test.name, swapped, words)?;
    let Some(failure) = failure_under(runner, draft, &reordered, exercise, key)? else { return Ok(None) };
    Ok(Some((reordered, failure)))
}

/// The trial that the instrument failed, if the limit acts as it should under the `changed` profile.
fn failure_under(
    runner: &mut Runner,
    draft: &Draft,
    changed: &Draft,
    exercise: &Exercise,
    key: LimitKey,
) -> Result<Option<Watched>, Halt> {
    let subject = exercise.subject(&changed.profile, runner.request);
    if subject.limit(key, Side::Passing).is_none() || subject.limit(key, Side::Failing).is_none() {
        return Ok(None);
    }
    // The open limits of the changed profile are not yet known to be taken.
    clear_failure(runner, draft, &exercise.subject(&draft.profile, runner.request))?;
    match try_both_sides(runner, changed, &subject, key) {
        Ok(sides) => Ok(sides.failure),
        Err(Halt::NotSet(_)) => Ok(None),
        Err(halt) => Err(halt),
    }
}

/// The profile with the limit's scale changed, if the limit then acts as it should.
fn try_scale(
    runner: &mut Runner,
    draft: &Draft,
    exercise: &Exercise,
    key: LimitKey,
    power: i32,
) -> Result<Option<(Draft, Watched)>, Halt> {
    let subject = exercise.subject(&draft.profile, runner.request);
    let test = &subject.test.name;
    let place = place_of(&subject, key);
    let mut rescaled = draft.clone();
    let words = text!("commission.limit_rescaled", key = key, factor = 10_f64.powi(power));
    // A profile that no longer loads has a default which such a register could not hold.
    if !place.can_be_scaled() || place.rescale(&mut rescaled, test, power, words).is_err() {
        return Ok(None);
    }
    let Some(failure) = failure_under(runner, draft, &rescaled, exercise, key)? else { return Ok(None) };
    if key.end == End::Min && power > 0 {
        let profile = rescaled.profile.clone();
        let subject = exercise.subject(&profile, runner.request);
        settle_least(runner, &mut rescaled, &subject, &place, key, power)?;
    }
    Ok(Some((rescaled, failure)))
}

/// A manual gives a range in counts and in units, and with the scale one of the two was wrong. The lowest limit in
/// units is tried, and if the instrument refuses that, the lowest count stands.
fn settle_least(
    runner: &mut Runner,
    draft: &mut Draft,
    subject: &Subject,
    place: &Place,
    key: LimitKey,
    power: i32,
) -> Result<(), Halt> {
    let refusal = match runner.watch(draft, &subject.open(), text!("commission.for_least", key = key)) {
        Ok(_) => return Ok(()),
        Err(Halt::NotSet(refusal)) => refusal,
        Err(halt) => return Err(halt),
    };
    let test = &subject.test.name;
    let name = key.to_string();
    // The default goes first, since the profile must load at each step.
    let default = subject.test.parameter(&name).and_then(|parameter| parameter.default.as_deref());
    let default = default.and_then(|default| Quantity::parse(default, key.measurement.unit()).ok());
    let Some(least) = place.least_count(power) else { return Err(Halt::NotSet(refusal)) };
    if default.is_some_and(|default| default < least) {
        let table = ["test", test, "parameter", &name];
        let words = text!("commission.default_raised", key = key, least = least);
        draft.set(test, KeyPath { table: &table, key: "default" }, least.to_string().into(), words)?;
    }
    place.set_least(draft, test, least, text!("commission.least_raised", key = key, least = least))?;
    Ok(())
}

/// A failure over an old one could not be told from someone's STOP.
fn clear_failure(runner: &mut Runner, draft: &Draft, subject: &Subject) -> Result<(), Halt> {
    if runner.holds_a_failure {
        runner.watch(draft, &subject.open(), text!("commission.for_clearing"))?;
    }
    Ok(())
}

fn try_side(runner: &mut Runner, draft: &Draft, subject: &Subject, key: LimitKey, side: Side) -> Result<Watched, Halt> {
    let keys = subject.with_limits(&[key], side).unwrap_or_else(|| subject.open());
    let limit = keys.get(&key.to_string()).cloned().unwrap_or_default();
    let purpose = match side {
        Side::Passing => text!("commission.for_passing", key = key, limit = limit),
        Side::Failing => text!("commission.for_failing", key = key, limit = limit),
    };
    runner.watch(draft, &keys, purpose)
}

fn point_of(subject: &Subject, key: LimitKey) -> PointId {
    subject.test.parameter(&key.to_string()).expect("an own limit is a parameter").point.at(subject.slot)
}

fn place_of(subject: &Subject, key: LimitKey) -> Place {
    Place::of(subject.profile, point_of(subject, key), subject.selected())
}
