//! The order of the trials. Each test is measured and stopped, and then its limits are tried. Last, every
//! test is run as a plan would run it, on the finished profile.

use std::time::Duration;

use super::agenda::Exercise;
use super::draft::Draft;
use super::error::{Halt, Misfit};
use super::measuring::Measuring;
use super::runner::{Progress, Runner};
use super::subject::Side;
use super::timing::Lag;
use super::{limits, settings, status, stop};
use crate::plan::Verdict;
use crate::record::Outcome;
use crate::text::Text;

/// A further test is begun only if, at the pace so far, all will be over by then.
const MOST_TIME: Duration = Duration::from_secs(225);

pub struct Course<'a> {
    runner: Runner<'a>,
    draft: Draft,
    /// No test of this instrument was commissioned before.
    is_new: bool,
    /// The tests that have been through their trials.
    done: Vec<Exercise>,
    findings_told: usize,
}

/// What a course has come to, in which all has fitted.
pub struct Followed {
    pub draft: Draft,
    pub done: Vec<Exercise>,
    pub took: Duration,
}

impl<'a> Course<'a> {
    pub fn new(runner: Runner<'a>, draft: Draft, is_new: bool) -> Self {
        Self { runner, draft, is_new, done: Vec::new(), findings_told: 0 }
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

        let measuring = Measuring::of(&mut self.runner, &mut self.draft, exercise)?;
        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, request);
        let is_first = self.done.is_empty();
        measuring.settle_times(&mut self.runner, &mut self.draft, &subject, is_first && self.is_new)?;
        self.tell_findings();

        let profile = self.draft.profile.clone();
        let subject = exercise.subject(&profile, request);
        stop::prove(&mut self.runner, &mut self.draft, &subject, &measuring.trials[0], is_first)?;
        self.tell_findings();
        for (place, key) in subject.own_limits().into_iter().enumerate() {
            if let Some(failure) = limits::prove(&mut self.runner, &mut self.draft, exercise, key)? {
                let profile = self.draft.profile.clone();
                let subject = exercise.subject(&profile, request);
                status::learn_unknown(&mut self.draft, &subject, &failure.trace)?;
                if is_first && place == 0 {
                    status::note_after_failure(&mut self.draft, &subject, &failure.trace);
                }
            }
            self.tell_findings();
        }
        let is_news = is_first && self.is_new && !subject.tester.until_stopped;
        Lag::Results.settle(&mut self.draft, &subject.test.name, self.runner.results_lag, is_news)?;
        self.tell_findings();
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
