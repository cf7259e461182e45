//! The order of the trials. Each test is measured, and then its limits are tried; the first is stopped too. Last, every
//! test is run as a plan would run it, on the finished profile.

use std::time::Duration;

use super::agenda::Exercise;
use super::draft::{Draft, KeyPath};
use super::error::{Halt, Misfit};
use super::runner::{FIRST_LINGER, Progress, Runner, time};
use super::subject::{Keys, Side, Subject};
use super::timing::{self, Lag, Stretch};
use super::watched::Watched;
use super::{limits, readings, settings, status, stop};
use crate::plan::Verdict;
use crate::quantity::{Quantity, Unit};
use crate::record::Outcome;
use crate::text::Text;

/// A further test is begun only if, at the pace so far, all will be over by then.
const MOST_TIME: Duration = Duration::from_secs(230);
/// A ramp or delay is tried at this length, to see whether the test grows with it.
const LONG_LEAD: Duration = Duration::from_millis(1500);
const REST: Duration = Duration::from_secs(1);
/// Once the results' lag is known, they are read for twice that, and this much more.
const SHORT_LINGER: Duration = Duration::from_millis(300);

pub struct Course<'a> {
    runner: Runner<'a>,
    draft: Draft,
    /// No test of this instrument was commissioned before.
    is_new: bool,
    /// The tests that have been through their trials.
    done: Vec<Exercise>,
    has_timed_a_program: bool,
    findings_told: usize,
}

/// What a course has come to, in which all has fitted.
pub struct Followed {
    pub draft: Draft,
    pub done: Vec<Exercise>,
    pub took: Duration,
}

/// The trials with limits wide open, and the keys that made each.
struct Measuring {
    keys: Vec<Keys>,
    trials: Vec<Watched>,
}

impl<'a> Course<'a> {
    pub fn new(runner: Runner<'a>, draft: Draft, is_new: bool) -> Self {
        Self { runner, draft, is_new, done: Vec::new(), has_timed_a_program: false, findings_told: 0 }
    }

    pub fn follow(mut self, exercises: &[Exercise]) -> Result<Followed, Halt> {
        for exercise in exercises {
            if self.has_time_for(exercise) {
                self.try_out(exercise)?;
                self.done.push(exercise.clone());
            }
        }
        for (place, exercise) in self.done.clone().iter().enumerate() {
            self.prove_in_earnest(exercise, place == 0)?;
        }
        Ok(Followed { took: self.runner.elapsed(), draft: self.draft, done: self.done })
    }

    fn has_time_for(&self, exercise: &Exercise) -> bool {
        if self.done.is_empty() || !self.runner.request.tests.is_empty() {
            return true;
        }
        let pace = (self.runner.elapsed() / self.runner.trials()).max(exercise.each);
        let proofs_to_come = self.done.len() as u32 + 1;
        self.runner.elapsed() + pace * (exercise.trials + proofs_to_come) <= MOST_TIME
    }

    fn try_out(&mut self, exercise: &Exercise) -> Result<(), Halt> {
        let request = self.runner.request;
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, request);
        self.draft.clear_comments_on(&subject.test.name);
        settings::settle_orders(&mut self.runner, &mut self.draft, &subject)?;

        let measuring = self.measure(exercise)?;
        let mut lag = self.settle_times(exercise, &measuring)?;
        self.tell_findings();
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, request);
        let is_first = self.done.is_empty();
        if is_first {
            stop::prove(&mut self.runner, &mut self.draft, &subject, &measuring.trials[0])?;
            self.tell_findings();
        }
        for (place, key) in subject.own_limits().into_iter().enumerate() {
            let Some(failure) = limits::prove(&mut self.runner, &mut self.draft, exercise, key)? else { continue };
            let profile = self.draft.profile.clone();
            let subject = exercise.subject(&profile, request);
            status::learn_unknown(&mut self.draft, &subject, &failure.trace)?;
            // Only a verdict that changes can be seen to lag.
            lag = lag.max(timing::results_lag(&subject, &failure));
            if is_first && place == 0 {
                status::note_after_failure(&mut self.draft, &subject, &failure.trace);
            }
            self.runner.linger = short_linger(lag);
            self.tell_findings();
        }
        if let Some(lag) = lag {
            Lag::Results.settle(&mut self.draft, &subject.test.name, lag, is_first)?;
        }
        self.tell_findings();
        Ok(())
    }

    /// Measures the load, and settles how each reading is read. A resistor that is wrong ends it at the first trial.
    fn measure(&mut self, exercise: &Exercise) -> Result<Measuring, Halt> {
        let request = self.runner.request;
        let linger = std::mem::replace(&mut self.runner.linger, FIRST_LINGER);
        self.runner.usual_length = None;
        let first = self.watch_learning_statuses(exercise)?;
        let profile = self.draft.profile.clone();
        if !first.has_failed(&profile) {
            self.runner.usual_length = Stretch::of(&first.trace).map(|stretch| stretch.at_least());
        }
        let subject = exercise.subject(&profile, request);
        self.runner.linger = linger.max(short_linger(timing::results_lag(&subject, &first)));

        let mut measuring = Measuring { keys: vec![subject.open()], trials: vec![first] };
        let mut fitted = readings::fit_all(&subject, &measuring.trials)?;
        status::settle_marks(&mut self.draft, &subject, &measuring.trials[0].result())?;
        let mut evidence = readings::find_evidence(&mut self.runner, &self.draft, &subject, &fitted)?;
        for lead in subject.leads() {
            let mut keys = subject.open();
            subject.set_time(&mut keys, lead, LONG_LEAD);
            measuring.trials.push(self.runner.watch(&self.draft, &keys, text!("commission.for_lead", key = lead))?);
            measuring.keys.push(keys);
        }
        // Bytes in a wrong order fit once by chance, but hardly twice.
        if measuring.trials.len() == 1 && !readings::are_all_as_stated(&fitted) {
            measuring.trials.push(self.runner.watch(&self.draft, &subject.open(), text!("commission.for_again"))?);
            measuring.keys.push(subject.open());
        }
        fitted = readings::fit_all(&subject, &measuring.trials)?;
        if evidence.is_none() {
            evidence = readings::find_evidence(&mut self.runner, &self.draft, &subject, &fitted)?;
        }
        readings::settle(&mut self.draft, &subject, &fitted, evidence.as_ref())?;
        Ok(measuring)
    }

    /// A trial that shows statuses which the profile lacks is repeated with them, since it could not be timed.
    fn watch_learning_statuses(&mut self, exercise: &Exercise) -> Result<Watched, Halt> {
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, self.runner.request);
        let watched = match self.runner.watch(&self.draft, &subject.open(), text!("commission.for_measuring")) {
            Err(Halt::NotStarted(_)) if subject.tester.rest_before_start < REST => self.watch_after_a_rest(&subject)?,
            watched => watched?,
        };
        if !status::learn_unknown(&mut self.draft, &subject, &watched.trace)? {
            return Ok(watched);
        }
        self.runner.watch(&self.draft, &subject.open(), text!("commission.for_again"))
    }

    /// An instrument may drop or refuse a start that comes just after its settings.
    fn watch_after_a_rest(&mut self, subject: &Subject) -> Result<Watched, Halt> {
        let line = KeyPath { table: &["tester"], key: "rest_before_start" };
        self.draft.set(&subject.test.name, line, time(REST), text!("commission.needs_rest"))?;
        self.runner.watch(&self.draft, &subject.open(), text!("commission.for_rest"))
    }

    /// Returns how long the results lagged, if that could be seen.
    fn settle_times(&mut self, exercise: &Exercise, measuring: &Measuring) -> Result<Option<Duration>, Halt> {
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, self.runner.request);
        let test = &subject.test.name;
        let is_first = self.done.is_empty();
        let first = &measuring.trials[0];
        let stretches: Option<Vec<Stretch>> = measuring.trials.iter().map(|trial| Stretch::of(&trial.trace)).collect();
        let Some(stretches) = stretches else { return Ok(None) };
        Lag::Start.settle(&mut self.draft, test, stretches[0].first_seen, is_first)?;
        if subject.tester.until_stopped || measuring.trials.iter().any(|trial| trial.has_failed(&profile)) {
            return Ok(None);
        }
        status::settle_after_pass(&mut self.draft, &subject, &first.trace, is_first && self.is_new)?;
        // Where each step shows its own course, that is what is timed, and the status tells nothing of it.
        if !subject.tester.shows_steps() {
            self.settle_length(&subject, measuring, &stretches)?;
        }
        Ok(timing::results_lag(&subject, first))
    }

    fn settle_length(&mut self, subject: &Subject, measuring: &Measuring, stretches: &[Stretch]) -> Result<(), Halt> {
        for (place, lead) in subject.leads().into_iter().enumerate() {
            let added = time_in(&measuring.keys[place + 1], lead).saturating_sub(time_in(&measuring.keys[0], lead));
            if !added.is_zero() {
                timing::settle_lead(&mut self.draft, subject, lead, added, [stretches[0], stretches[place + 1]])?;
            }
        }
        let mut timed = Vec::new();
        for (keys, &stretch) in measuring.keys.iter().zip(stretches) {
            let step = self.runner.step(&self.draft.profile, keys)?;
            timed.push((stretch, step.duration.unwrap_or_default() + step.tail));
        }
        let is_first = self.is_new && self.done.is_empty();
        let discharge = timing::settle_discharge(&mut self.draft, subject, &timed, is_first)?;
        if subject.runs_programs() && !discharge.is_zero() && !self.has_timed_a_program {
            self.has_timed_a_program = true;
            let twice =
                self.runner.watch_two_steps(&self.draft, &measuring.keys[0], text!("commission.for_two_steps"))?;
            if let Some(twice) = Stretch::of(&twice.trace) {
                timing::settle_discharge_in_a_program(
                    &mut self.draft,
                    &subject.test.name,
                    discharge,
                    [stretches[0], twice],
                )?;
            }
        }
        Ok(())
    }

    /// The load must pass with limits close on both sides of it. With `must_fail_too`, it must also fail one of them.
    fn prove_in_earnest(&mut self, exercise: &Exercise, must_fail_too: bool) -> Result<(), Halt> {
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, self.runner.request);
        let limits = subject.main_limits();
        let keys = subject.with_limits(&limits, Side::Passing).unwrap_or_else(|| subject.open());
        let outcome = self.runner.judge(&self.draft, &keys, text!("commission.for_pass"))?;
        expect(Verdict::Pass, outcome, &exercise.label)?;
        let mut words = text!("commission.passes");
        if must_fail_too
            && let Some(&key) = limits.first()
            && let Some(keys) = subject.with_limits(&[key], Side::Failing)
        {
            let outcome = self.runner.judge(&self.draft, &keys, text!("commission.for_fail"))?;
            expect(Verdict::Fail, outcome, &exercise.label)?;
            words = text!("commission.passes_and_fails", key = key, limit = keys[&key.to_string()]);
        }
        self.draft.note(&subject.test.name, words);
        self.tell_findings();
        Ok(())
    }

    fn tell_findings(&mut self) {
        for finding in &self.draft.findings[self.findings_told..] {
            self.runner.tell(Progress::Found(finding.clone()));
        }
        self.findings_told = self.draft.findings.len();
    }
}

fn expect(wanted: Verdict, outcome: Outcome, test: &Text) -> Result<(), Halt> {
    let why = outcome.reason.unwrap_or_default();
    match outcome.verdict {
        verdict if verdict == wanted => Ok(()),
        Verdict::Error => Err(Halt::Broken(why)),
        verdict => Err(Misfit::WrongVerdict { test: test.clone(), wanted, verdict, why }.into()),
    }
}

fn short_linger(lag: Option<Duration>) -> Duration {
    (lag.unwrap_or_default() * 2 + SHORT_LINGER).min(FIRST_LINGER)
}

fn time_in(keys: &Keys, key: &str) -> Duration {
    let time = keys.get(key).and_then(|time| Quantity::parse(time, Unit::Second).ok());
    time.and_then(Quantity::to_duration).unwrap_or_default()
}
