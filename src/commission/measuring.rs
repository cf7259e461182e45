//! The trials in which a test measures the load with its limits wide open, and what is settled from them.

use std::time::Duration;

use super::agenda::Exercise;
use super::draft::{Draft, KeyPath};
use super::error::Halt;
use super::runner::{Runner, time};
use super::stretch::Stretch;
use super::subject::{Keys, Subject};
use super::timing::{self, Lag};
use super::watched::Watched;
use super::{readings, status};
use crate::quantity::{Quantity, Unit};

/// A ramp or delay is tried at this length, to see whether the test grows with it.
const LONG_LEAD: Duration = Duration::from_millis(1500);
/// What an instrument gets between its settings and its start, once it has dropped a start.
const REST: Duration = Duration::from_secs(1);

/// The first trial has the usual keys, and one follows for each lead.
pub struct Measuring {
    keys: Vec<Keys>,
    pub trials: Vec<Watched>,
}

impl Measuring {
    /// Settles how each reading is read. A resistor that fits nothing ends it at the first trial.
    pub fn of(runner: &mut Runner, draft: &mut Draft, exercise: &Exercise) -> Result<Self, Halt> {
        let first = watch_first(runner, draft, exercise)?;
        let profile = draft.profile.clone();
        let subject = exercise.subject(&profile, runner.request);
        let mut measuring = Self { keys: vec![subject.open()], trials: vec![first] };
        let mut fitted = readings::fit_all(&subject, &measuring.trials)?;
        status::settle_marks(draft, &subject, &measuring.trials[0].result())?;
        let mut evidence = readings::find_evidence(runner, draft, exercise, &fitted)?;
        for lead in subject.leads() {
            let mut keys = subject.open();
            subject.set_time(&mut keys, lead, LONG_LEAD);
            measuring.trials.push(runner.watch(draft, &keys, text!("commission.for_lead", key = lead))?);
            measuring.keys.push(keys);
        }
        // Bytes in a wrong order may fit once by chance, but hardly at two outputs.
        if !readings::are_all_as_stated(&fitted) {
            let keys = subject.at_a_lower_output();
            measuring.trials.push(runner.watch(draft, &keys, text!("commission.for_again"))?);
            measuring.keys.push(keys);
        }
        fitted = readings::fit_all(&subject, &measuring.trials)?;
        if evidence.is_none() {
            evidence = readings::find_evidence(runner, draft, exercise, &fitted)?;
        }
        readings::settle(draft, &subject, &fitted, evidence.as_ref())?;
        Ok(measuring)
    }

    /// With `is_news`, what is as the profile says of the whole instrument is noted too.
    pub fn settle_times(
        &self,
        runner: &mut Runner,
        draft: &mut Draft,
        subject: &Subject,
        is_news: bool,
    ) -> Result<(), Halt> {
        let stretches: Option<Vec<Stretch>> = self.trials.iter().map(|trial| Stretch::of(&trial.trace)).collect();
        let Some(stretches) = stretches else { return Ok(()) };
        Lag::Start.settle(draft, &subject.test.name, stretches[0].first_seen, is_news)?;
        if subject.tester.until_stopped || self.trials.iter().any(|trial| trial.has_failed(subject.profile)) {
            return Ok(());
        }
        status::settle_after_pass(draft, subject, &self.trials[0].trace, is_news)?;
        // Where each step shows its own course, that is what is timed, and the status tells nothing of it.
        if subject.tester.shows_steps() {
            return Ok(());
        }
        for (place, lead) in (1..).zip(subject.leads()) {
            let added = time_in(&self.keys[place], lead).saturating_sub(time_in(&self.keys[0], lead));
            if !added.is_zero() {
                timing::settle_lead(draft, subject, lead, added, [stretches[0], stretches[place]])?;
            }
        }
        self.settle_discharge(runner, draft, subject, &stretches)
    }

    fn settle_discharge(
        &self,
        runner: &mut Runner,
        draft: &mut Draft,
        subject: &Subject,
        stretches: &[Stretch],
    ) -> Result<(), Halt> {
        let mut timed = Vec::new();
        for (keys, &stretch) in self.keys.iter().zip(stretches) {
            let step = runner.step(&draft.profile, keys)?;
            timed.push((stretch, step.duration.unwrap_or_default() + step.tail));
        }
        let discharge = timing::settle_discharge(draft, subject, &timed)?;
        if discharge.is_zero() || !subject.runs_programs() || runner.has_run_two_steps {
            return Ok(());
        }
        let twice = runner.watch_two_steps(draft, &self.keys[0], text!("commission.for_two_steps"))?;
        if let Some(twice) = Stretch::of(&twice.trace) {
            timing::settle_discharge_in_a_program(draft, &subject.test.name, discharge, [stretches[0], twice])?;
        }
        Ok(())
    }
}

/// It is repeated if its start is dropped, or if it shows statuses that the profile lacks, so that it could not be timed.
fn watch_first(runner: &mut Runner, draft: &mut Draft, exercise: &Exercise) -> Result<Watched, Halt> {
    let profile = draft.profile.clone();
    let subject = exercise.subject(&profile, runner.request);
    let watched = match runner.watch_first(draft, &subject.open(), text!("commission.for_measuring")) {
        Err(Halt::NotStarted(_)) if subject.tester.rest_before_start < REST => {
            let line = KeyPath { table: &["tester"], key: "rest_before_start" };
            draft.set(&subject.test.name, line, time(REST), text!("commission.needs_rest"))?;
            runner.watch_first(draft, &subject.open(), text!("commission.for_rest"))?
        }
        watched => watched?,
    };
    if status::learn_unknown(draft, &subject, &watched.trace)? {
        return runner.watch_first(draft, &subject.open(), text!("commission.for_again"));
    }
    Ok(watched)
}

fn time_in(keys: &Keys, key: &str) -> Duration {
    let time = keys.get(key).and_then(|time| Quantity::parse(time, Unit::Second).ok());
    time.and_then(Quantity::to_duration).unwrap_or_default()
}
