//! Running one trial after another on the instrument. None follows one that someone may have stopped.

use std::sync::Arc;
use std::time::Duration;

use toml_edit::Value;

use super::agenda;
use super::draft::{Draft, Finding, KeyPath};
use super::earlier::PLAN_NAME;
use super::error::Halt;
use super::request::Request;
use super::stretch::Stretch;
use super::subject::Keys;
use super::watched::Watched;
use crate::clock::Moment;
use crate::plan::{Plan, Step, Verdict, seconds};
use crate::profile::{Image, Instrument, Phase, PointId, Profile};
use crate::record::Outcome;
use crate::station::{Job, Probe, Series, Trace, Trial, Trouble};
use crate::text::Text;

/// Until it is known how long a start or a new reading takes to show, it is given this long.
const PATIENCE: Duration = Duration::from_secs(5);
/// Results are read for twice their lag and a little more; and until that is known, for long.
const SHORT_LINGER: Duration = Duration::from_millis(300);
const LONG_LINGER: Duration = Duration::from_secs(3);
/// A status that was last heard longer than this before the patience ran out does not show that nothing started.
const HEARD_WITHIN: Duration = Duration::from_secs(1);
/// A trial that lasts less than this share of what it should has been cut short.
const LEAST_SHARE: f64 = 0.85;

/// What there is to tell while the trials go on.
#[derive(Debug, Clone)]
pub enum Progress {
    /// One is about to start.
    Trial(Text),
    Found(Finding),
}

/// The instrument, for as long as it is being commissioned.
pub struct Runner<'a> {
    pub request: &'a Request,
    /// The longest that results have been seen to lag behind the status.
    pub results_lag: Duration,
    /// The last trial has left a failure in the registers.
    pub holds_a_failure: bool,
    pub has_run_two_steps: bool,
    /// Only a verdict that changes can be seen to lag.
    has_seen_a_failure: bool,
    /// How long a trial of the present test lasts, once one has.
    usual_length: Option<Duration>,
    series: Series<'a>,
    instrument: Instrument,
    began: Moment,
    trials: u32,
    on_progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Runner<'a> {
    pub fn new(series: Series<'a>, request: &'a Request, on_progress: &'a mut dyn FnMut(Progress)) -> Self {
        let instrument = series.station().devices()[request.device].instrument.clone();
        let began = series.station().clock().now();
        Self {
            request,
            results_lag: Duration::ZERO,
            holds_a_failure: false,
            has_run_two_steps: false,
            has_seen_a_failure: false,
            usual_length: None,
            series,
            instrument,
            began,
            trials: 0,
            on_progress,
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.series.station().clock().now().since(self.began)
    }

    pub fn trials(&self) -> u32 {
        self.trials
    }

    pub fn tell(&mut self, progress: Progress) {
        (self.on_progress)(progress);
    }

    pub fn read(&mut self, points: &[PointId]) -> Arc<Image> {
        self.series.read(points)
    }

    /// How long the results are read after each end.
    pub fn linger(&self) -> Duration {
        let linger = self.results_lag * 2 + SHORT_LINGER;
        if self.has_seen_a_failure { linger } else { linger.max(LONG_LINGER) }
    }

    /// Watches a test to its end. One that never ends by itself is stopped when its time is up.
    pub fn watch(&mut self, draft: &Draft, keys: &Keys, purpose: Text) -> Result<Watched, Halt> {
        let probe = Probe { stop_after: self.our_time(draft, keys)?, ..Probe::lingering(self.linger()) };
        self.probe(draft, keys, probe, purpose)
    }

    /// The same for a test's first trial, of whose length and lags nothing is known.
    pub fn watch_first(&mut self, draft: &Draft, keys: &Keys, purpose: Text) -> Result<Watched, Halt> {
        self.usual_length = None;
        let linger = self.linger().max(LONG_LINGER);
        let probe = Probe { stop_after: self.our_time(draft, keys)?, linger, awaits_readings: PATIENCE };
        let watched = self.probe(draft, keys, probe, purpose)?;
        if !watched.has_failed(&draft.profile) {
            self.usual_length = Stretch::of(&watched.trace).map(Stretch::at_least);
        }
        Ok(watched)
    }

    /// Watches a program that has the same step twice.
    pub fn watch_two_steps(&mut self, draft: &Draft, keys: &Keys, purpose: Text) -> Result<Watched, Halt> {
        self.has_run_two_steps = true;
        let plan = self.plan(&draft.profile, keys, 2)?;
        self.probe_plan(draft, plan, Probe::lingering(self.linger()), purpose)
    }

    fn our_time(&self, draft: &Draft, keys: &Keys) -> Result<Option<Duration>, Halt> {
        let step = self.step(&draft.profile, keys)?;
        Ok(if step.is_timed_by_us { step.duration } else { None })
    }

    pub fn probe(&mut self, draft: &Draft, keys: &Keys, probe: Probe, purpose: Text) -> Result<Watched, Halt> {
        self.probe_plan(draft, self.plan(&draft.profile, keys, 1)?, probe, purpose)
    }

    fn probe_plan(&mut self, draft: &Draft, plan: Plan, probe: Probe, purpose: Text) -> Result<Watched, Halt> {
        let step = plan.cycles[0].steps[0].clone();
        let trial = self.run(patient(draft)?, plan, Some(probe), purpose)?;
        let Outcome { verdict, reason, .. } = outcome_of(&trial);
        let why = reason.unwrap_or_default();
        let was_set = trial.view.run.steps.iter().any(|step| !step.duration.is_zero());
        let watched = match trial.trace {
            Some(trace) if trace.stop.is_some_and(|stop| stop.confirmed.is_none()) => return Err(Halt::StopIgnored),
            Some(trace) if verdict == Verdict::Measured => Watched { step, trace },
            _ if verdict == Verdict::Aborted => return Err(Halt::Aborted(why)),
            Some(trace) if has_run(&trace) => return Err(Halt::Broken(why)),
            _ if was_set => return Err(Halt::NotStarted(why)),
            _ => return Err(Halt::NotSet(why)),
        };
        self.holds_a_failure = watched.has_failed(&draft.profile);
        self.has_seen_a_failure |= watched.has_newly_failed(&draft.profile);
        self.results_lag = self.results_lag.max(watched.results_lag(&draft.profile));
        self.check_not_cut_short(&watched, &draft.profile)?;
        Ok(watched)
    }

    /// An early end that neither our stop nor a new failure explains may be the instrument's own STOP, or its interlock.
    /// Output must not go on again after that.
    fn check_not_cut_short(&self, watched: &Watched, profile: &Profile) -> Result<(), Halt> {
        if watched.trace.stop.is_some() || watched.has_newly_failed(profile) {
            return Ok(());
        }
        let step = &watched.step;
        // Until it has been timed, its lead may be inside its time.
        let due = self.usual_length.unwrap_or(step.duration.unwrap_or_default().saturating_sub(step.lead));
        let lasted = watched.lasted_at_most();
        if step.is_timed_by_us || lasted < due.mul_f64(LEAST_SHARE) {
            return Err(Halt::Aborted(text!("commission.cut_short", lasted = seconds(lasted), due = seconds(due))));
        }
        Ok(())
    }

    /// Runs a test as a plan would, with every proof.
    pub fn judge(&mut self, draft: &Draft, keys: &Keys, purpose: Text) -> Result<Outcome, Halt> {
        let trial = self.run(draft.profile.clone(), self.plan(&draft.profile, keys, 1)?, None, purpose)?;
        if !self.series.may_go_on() {
            return Err(Trouble::Stopped.into());
        }
        Ok(outcome_of(&trial))
    }

    /// The step that these keys make under a profile.
    pub fn step(&self, profile: &Arc<Profile>, keys: &Keys) -> Result<Step, Halt> {
        Ok(self.plan(profile, keys, 1)?.cycles.remove(0).steps.remove(0))
    }

    fn plan(&self, profile: &Arc<Profile>, keys: &Keys, steps: usize) -> Result<Plan, Halt> {
        let instrument = Instrument { profile: profile.clone(), ..self.instrument.clone() };
        Ok(Plan { name: PLAN_NAME.to_owned(), ..agenda::plan(&instrument, self.request, keys, steps)? })
    }

    fn run(&mut self, profile: Arc<Profile>, plan: Plan, probe: Option<Probe>, purpose: Text) -> Result<Trial, Halt> {
        self.trials += 1;
        let test = plan.cycles[0].steps[0].label.clone();
        self.tell(Progress::Trial(text!("commission.trial", n = self.trials, test = test, purpose = purpose)));
        let job = Job {
            plan: Arc::new(plan),
            dut: self.request.load.resistance.to_string(),
            operator: self.request.operator.clone(),
            retest_of: None,
            override_calibration: self.request.override_calibration,
            answers_request: false,
        };
        Ok(self.series.run(profile, job, probe)?)
    }
}

/// The profile so far, but with time to spare for a start.
fn patient(draft: &Draft) -> Result<Arc<Profile>, Halt> {
    let mut patient = draft.clone();
    if draft.profile.tester.as_ref().is_some_and(|tester| tester.start_within < PATIENCE) {
        patient.set_too(KeyPath { table: &["tester"], key: "start_within" }, time(PATIENCE))?;
    }
    Ok(patient.profile)
}

/// A time as a profile has it, to a hundredth of a second.
pub fn time(time: Duration) -> Value {
    hundredths(time).into()
}

pub fn hundredths(time: Duration) -> String {
    format!("{} s", (time.as_secs_f64() * 100.0).round() / 100.0)
}

/// A test that has not been seen to run may still have, if the line has failed.
fn has_run(trace: &Trace) -> bool {
    let is_seen_off_throughout = trace.statuses.iter().all(|seen| matches!(seen.phase, Phase::Ready | Phase::Finished));
    !is_seen_off_throughout || trace.statuses.last().is_none_or(|last| last.at < PATIENCE - HEARD_WITHIN)
}

fn outcome_of(trial: &Trial) -> Outcome {
    trial.view.run.outcome.clone().expect("a run that has returned has its outcome")
}
