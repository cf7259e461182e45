//! Which of a profile's tests a load can exercise, what each will apply, and what the others would need. It is settled
//! before anything is energized, since it is what the user confirms.

use std::time::Duration;

use indexmap::IndexSet;

use super::error::Refusal;
use super::load::{Load, shown};
use super::output::{self, Output};
use super::request::Request;
use super::subject::{Keys, Subject, output_key};
use crate::document::suggest;
use crate::id::InstrumentId;
use crate::plan::{Plan, seconds};
use crate::profile::{Instrument, Profile};
use crate::quantity::{Quantity, Unit, fold};
use crate::text::{Text, list};

/// What is planned leaves room in four minutes for an instrument that is slow to start, to discharge and to answer.
const MOST_PLANNED: Duration = Duration::from_secs(170);
/// What a trial takes besides its test: settings, the start, and watching what follows the end.
const AROUND_A_TRIAL: Duration = Duration::from_secs(1);
/// Each test is measured twice, stopped once and proved once. The first is also failed once.
const TRIALS_OF_EACH: u32 = 4;
const MORE_TRIALS_OF_THE_FIRST: u32 = 1;

/// A test that the load exercises.
#[derive(Debug, Clone)]
pub struct Exercise {
    /// Its place among the profile's tests.
    pub test: usize,
    pub label: Text,
    pub output: Output,
    /// How many trials it takes, and how long each is, if the instrument is as its profile says.
    pub trials: u32,
    pub each: Duration,
}

/// A test that stays as the profile assumes it.
#[derive(Debug, Clone)]
pub struct Assumed {
    pub name: String,
    /// What it would take to commission it.
    pub needs: Text,
}

#[derive(Debug, Clone)]
pub struct Agenda {
    pub exercises: Vec<Exercise>,
    pub assumed: Vec<Assumed>,
}

impl Agenda {
    /// `done` names the tests that are commissioned already. They are done again only if nothing else is left.
    pub fn new(instrument: &Instrument, request: &Request, done: &[String]) -> Result<Self, Refusal> {
        let profile = &instrument.profile;
        let wanted = wanted_tests(profile, request)?;
        check_given(profile, &wanted, request)?;
        let mut suited = Vec::new();
        for test in wanted {
            if let Some(output) = output::choose(profile, test, request) {
                suited.push(exercise(instrument, test, output, request)?);
            }
        }
        let mut agenda = Self { exercises: Vec::new(), assumed: Vec::new() };
        if request.tests.is_empty() {
            let mut left = suited.clone();
            left.retain(|exercise| !done.contains(&name_of(profile, exercise.test)));
            agenda.take_what_there_is_time_for(left);
            if agenda.exercises.is_empty() {
                agenda.take_what_there_is_time_for(suited);
            }
        } else {
            agenda.exercises = suited;
        }
        if let Some(first) = agenda.exercises.first_mut() {
            first.trials += MORE_TRIALS_OF_THE_FIRST;
        }
        let mut covered = done.to_vec();
        covered.retain(|name| request.tests.iter().all(|wanted| fold(wanted) != *name));
        covered.extend(agenda.exercises.iter().map(|exercise| name_of(profile, exercise.test)));
        agenda.assumed = the_rest(profile, request, &covered);
        agenda.check_serves(profile, request)?;
        Ok(agenda)
    }

    pub fn duration(&self) -> Duration {
        self.exercises.iter().map(|exercise| exercise.each * exercise.trials).sum()
    }

    /// The voltage that the load must stand. `None` if the instrument decides it.
    pub fn highest_volts(&self, load: &Load) -> Option<String> {
        let mut highest = 0.0_f64;
        for exercise in &self.exercises {
            highest = highest.max(load.volts_under(exercise.output.quantity()?));
        }
        Some(shown(highest, Unit::Volt))
    }

    fn take_what_there_is_time_for(&mut self, exercises: Vec<Exercise>) {
        for exercise in exercises {
            let more_trials = if self.exercises.is_empty() { MORE_TRIALS_OF_THE_FIRST } else { 0 };
            let planned = self.duration() + self.exercises.first().map_or(Duration::ZERO, time_of_more_trials);
            if planned + exercise.each * (exercise.trials + more_trials) <= MOST_PLANNED {
                self.exercises.push(exercise);
            }
        }
    }

    fn check_serves(&self, profile: &Profile, request: &Request) -> Result<(), Refusal> {
        let mut unserved = self.assumed.clone();
        if !request.tests.is_empty() {
            unserved.retain(|assumed| request.tests.iter().any(|wanted| fold(wanted) == assumed.name));
        }
        if self.exercises.is_empty() || (!request.tests.is_empty() && !unserved.is_empty()) {
            let needs = Text::each(|| unserved.iter().map(Assumed::line).collect::<Vec<_>>().join("; "));
            return Err(Refusal::Unsuited { model: profile.model.clone(), load: Box::new(request.load), needs });
        }
        Ok(())
    }
}

impl Exercise {
    /// `profile` may have been corrected since the agenda was made.
    pub fn subject<'a>(&self, profile: &'a Profile, request: &'a Request) -> Subject<'a> {
        Subject::new(profile, self.test, self.output.quantity(), request)
    }
}

impl Assumed {
    pub fn line(&self) -> String {
        tr!("commission.assumed_line", test = self.name, needs = self.needs)
    }
}

/// Each test that is not among these, and what it would take.
pub fn the_rest(profile: &Profile, request: &Request, covered: &[String]) -> Vec<Assumed> {
    let mut rest = Vec::new();
    for test in 0..test_count(profile) {
        let name = name_of(profile, test);
        if !covered.contains(&name) {
            rest.push(Assumed { needs: needs(profile, test, request), name });
        }
    }
    rest
}

/// For a user who has no resistor yet: each test, and the one that suits it.
pub fn advice(profile: &Profile, request: &Request) -> Vec<Assumed> {
    let mut advice = Vec::new();
    for test in 0..test_count(profile) {
        advice.push(Assumed { name: name_of(profile, test), needs: suited_load(profile, test, request) });
    }
    advice
}

/// The resistor for the first test that is not yet commissioned, and that one suits.
pub fn next_load(profile: &Profile, request: &Request, is_simulated: bool) -> Option<Load> {
    let done = profile.commissioned_tests(is_simulated);
    let mut left = (0..test_count(profile)).filter(|&test| !done.contains(&name_of(profile, test)));
    Some(left.find_map(|test| output::suggest(profile, test, request))?.0)
}

/// The keys whose values only the user can know, since they are set on the instrument.
pub fn keys_to_give(profile: &Profile) -> Vec<String> {
    let Some(tester) = &profile.tester else { return Vec::new() };
    let mut keys = IndexSet::new();
    for test in &tester.tests {
        let needed = test.stated.iter().filter(|stated| !stated.optional && stated.default.is_none());
        keys.extend(needed.map(|stated| stated.name.clone()));
        if tester.on_panel {
            keys.extend(test.parameters.iter().filter(|held| !held.optional).map(|held| held.name.clone()));
        }
    }
    keys.into_iter().collect()
}

/// A plan of so many equal `steps`, for the instrument at this place on its bench.
pub fn plan(instrument: &Instrument, request: &Request, keys: &Keys, steps: usize) -> Result<Plan, Refusal> {
    let pairs: Vec<(String, String)> = keys.clone().into_iter().collect();
    let planned =
        Plan::typed_in_a_row(steps, std::slice::from_ref(instrument), InstrumentId::FIRST, &[request.channel], &pairs);
    let mut plan = planned.map_err(|why| Refusal::NoPlan { why: Text::of(&why) })?;
    for cycle in &mut plan.cycles {
        cycle.device = request.device;
    }
    Ok(plan)
}

fn exercise(instrument: &Instrument, test: usize, output: Output, request: &Request) -> Result<Exercise, Refusal> {
    let subject = Subject::new(&instrument.profile, test, output.quantity(), request);
    let length = plan(instrument, request, &subject.open(), 1)?.duration().unwrap_or_default();
    // Each of the instrument's own limits is put on both sides of the load, and a pass comes between two limits.
    let trials = TRIALS_OF_EACH + (3 * subject.own_limits().len() as u32).saturating_sub(1);
    Ok(Exercise { test, label: subject.test.label.clone(), output, trials, each: length + AROUND_A_TRIAL })
}

fn time_of_more_trials(first: &Exercise) -> Duration {
    first.each * MORE_TRIALS_OF_THE_FIRST
}

fn wanted_tests(profile: &Profile, request: &Request) -> Result<Vec<usize>, Refusal> {
    let model = profile.model.clone();
    let Some(tester) = &profile.tester else { return Err(Refusal::NoTester { model }) };
    if request.channel.number() > tester.channels() {
        return Err(Refusal::NoChannel { model, last: tester.channels() });
    }
    let names: Vec<&str> = tester.tests.iter().map(|test| test.name.as_str()).collect();
    let mut wanted = Vec::new();
    for name in &request.tests {
        match names.iter().position(|known| *known == fold(name)) {
            Some(test) if wanted.contains(&test) => {}
            Some(test) => wanted.push(test),
            None => return Err(Refusal::NoTest { model, name: name.clone(), hint: suggest(name, names) }),
        }
    }
    if wanted.is_empty() {
        wanted.extend(0..names.len());
    }
    if tester.on_panel && wanted.len() > 1 {
        return Err(Refusal::WhichIsOnThePanel { model, tests: list(names) });
    }
    Ok(wanted)
}

/// Each key that the user gives is one that a test takes, and an output that only the user can know is among them.
fn check_given(profile: &Profile, tests: &[usize], request: &Request) -> Result<(), Refusal> {
    let subjects: Vec<Subject> = tests.iter().map(|&test| Subject::new(profile, test, None, request)).collect();
    for (key, _) in &request.given {
        if !subjects.iter().any(|subject| subject.takes(key)) {
            return Err(Refusal::NoKey { model: profile.model.clone(), key: key.clone() });
        }
    }
    for subject in &subjects {
        let Some(unit) = output::unit_of(subject) else { continue };
        let key = output_key(unit);
        if let Some(given) = subject.given(key) {
            Quantity::parse(given, unit).map_err(|why| Refusal::NoPlan { why: Text::of(&why) })?;
        } else if needs_stating(subject, key) {
            return Err(Refusal::OutputUnknown { model: profile.model.clone(), key });
        }
    }
    Ok(())
}

fn needs_stating(subject: &Subject, key: &str) -> bool {
    let has_default = subject.test.stated.iter().any(|stated| stated.name == key && stated.default.is_some());
    subject.free(key).is_none() && !has_default
}

/// Why a test is left out, and how to add it.
fn needs(profile: &Profile, test: usize, request: &Request) -> Text {
    if output::choose(profile, test, request).is_none() {
        return suited_load(profile, test, request);
    }
    let name = name_of(profile, test);
    let subject = Subject::new(profile, test, None, request);
    match subject.test.length.fixed {
        Duration::ZERO => text!("commission.needs_asking", test = name),
        time => text!("commission.needs_time", test = name, time = seconds(time)),
    }
}

fn suited_load(profile: &Profile, test: usize, request: &Request) -> Text {
    let subject = Subject::new(profile, test, None, request);
    if let Some(unit) = output::unit_of(&subject)
        && subject.given(output_key(unit)).is_none()
        && needs_stating(&subject, output_key(unit))
    {
        return text!("commission.needs_output", key = output_key(unit));
    }
    let some_output = output::unit_of(&subject).and_then(|unit| Quantity::approximate(1.0, unit));
    if subject.with_output(some_output).main().is_none() {
        return text!("commission.no_reading_of_a_load");
    }
    let Some((load, output)) = output::suggest(profile, test, request) else {
        return text!("commission.no_load_suits");
    };
    let Load { resistance, rating } = load;
    match output {
        Output::Known(output) => text!("commission.needs_load", load = resistance, rating = rating, output = output),
        Output::ItsOwn => text!("commission.needs_any_load", load = resistance),
    }
}

fn test_count(profile: &Profile) -> usize {
    profile.tester.as_ref().map_or(0, |tester| tester.tests.len())
}

fn name_of(profile: &Profile, test: usize) -> String {
    profile.tester.as_ref().map(|tester| tester.tests[test].name.clone()).unwrap_or_default()
}
