//! Commissioning: from a resistor of known value to a profile that has been proved on its instrument.
//!
//! `Commissioning::prepare` settles what will be applied, for the user to confirm. `perform` then runs the trials, in the
//! order that `course` gives. Each is an ordinary run of the station. What they show grows in a `Draft`, under which the
//! later trials run, and which is written only if all of them fit.

mod agenda;
mod amend;
mod course;
mod draft;
mod earlier;
mod error;
mod fit;
mod limits;
mod load;
mod measuring;
mod output;
mod readings;
mod report;
mod request;
mod runner;
mod settings;
mod status;
mod stop;
mod stretch;
mod subject;
#[cfg(test)]
mod tests;
mod timing;
mod watched;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use agenda::Agenda;
pub use agenda::{Assumed, advice, keys_to_give, next_load};
use course::{Course, Followed};
use draft::Draft;
pub use draft::Finding;
pub use earlier::Earlier;
pub use error::{Halt, Refusal};
use jiff::civil::Date;
pub use load::Load;
use load::shown;
use output::Output;
pub use report::report_path;
pub use request::Request;
pub use runner::Progress;
use runner::Runner;
use uuid::Uuid;

use crate::id::InstrumentId;
use crate::plan::{Plan, seconds};
use crate::profile::{Instrument, Profile};
use crate::quantity::Unit;
use crate::record::Stamp;
use crate::station::{Confirmation, Station};
use crate::text::printable;

/// All that is settled before anything is energized.
#[derive(Debug, Clone)]
pub struct Commissioning {
    request: Request,
    agenda: Agenda,
    draft: Draft,
    is_simulated: bool,
    /// The first trial, which stands for all in what is checked before a run.
    pub first_plan: Plan,
}

/// An instrument that has been through its trials. Nothing is written until it is saved.
#[derive(Debug, Clone)]
pub struct Commissioned {
    pub device: InstrumentId,
    pub path: PathBuf,
    pub profile: Arc<Profile>,
    pub findings: Vec<Finding>,
    /// The tests that were commissioned now, and those that have never been.
    pub tests: Vec<String>,
    pub assumed: Vec<Assumed>,
    pub took: Duration,
    pub is_simulated: bool,
    text: String,
    load: Load,
    date: Date,
    firmware: Option<String>,
    session: Uuid,
}

impl Commissioning {
    /// `path` is where the profile will be written. A file that is there is added to.
    pub fn prepare(
        instrument: &Instrument,
        request: Request,
        path: &Path,
        is_simulated: bool,
    ) -> Result<Self, Refusal> {
        if let Some(why) = instrument.refusal_to_test() {
            return Err(Refusal::Dangerous(why));
        }
        report::check_writable(path)?;
        let draft = Draft::begin(&instrument.profile, path)?;
        if is_simulated && path.exists() && !draft.profile.commissioned_tests(false).is_empty() {
            return Err(Refusal::RealFile { file: printable(&path.display().to_string()) });
        }
        let instrument = Instrument { profile: draft.profile.clone(), ..instrument.clone() };
        let agenda = Agenda::new(&instrument, &request, &draft.profile.commissioned_tests(is_simulated))?;
        let first_keys = agenda.exercises[0].subject(&draft.profile, &request).open();
        let first_plan = agenda::plan(&instrument, &request, &first_keys, 1)?;
        Ok(Self { request, agenda, draft, is_simulated, first_plan })
    }

    /// What a person must know before saying yes, in the current language.
    pub fn briefing(&self) -> Vec<String> {
        let Load { resistance, rating } = self.request.load;
        let profile = &self.draft.profile;
        let leads = if profile.channels() > 1 {
            format!("{} {}", profile.model, tr!("word.channel", n = self.request.channel))
        } else {
            profile.model.clone()
        };
        let mut lines = vec![tr!("commission.clip", load = resistance, leads = leads)];
        lines.push(match self.agenda.highest_volts(&self.request.load) {
            Some(volts) => tr!("commission.must_stand", volts = volts, rating = rating),
            None => tr!("commission.must_stand_its_own"),
        });
        for exercise in &self.agenda.exercises {
            lines.push(match exercise.output {
                Output::Known(output) => {
                    let watts = shown(self.request.load.watts_under(output), Unit::Watt);
                    format!("  {}", tr!("commission.applies", test = exercise.label, output = output, watts = watts))
                }
                Output::ItsOwn => format!("  {}", exercise.label),
            });
        }
        let trials: u32 = self.agenda.exercises.iter().map(|exercise| exercise.trials).sum();
        let time = seconds(Duration::from_secs(self.agenda.duration().as_secs().next_multiple_of(10)));
        lines.push(tr!("commission.trials", trials = trials, time = time));
        lines.extend(self.what_is_overwritten());
        lines.extend(self.first_plan.cautions());
        lines
    }

    fn what_is_overwritten(&self) -> Option<String> {
        let tester = self.draft.profile.tester.as_ref()?;
        match &self.first_plan.cycles[0].group {
            _ if tester.on_panel || tester.has_channels() => None,
            Some(group) => Some(tr!("commission.overwrites_group", group = group.value)),
            None if tester.tests.iter().all(|test| test.parameters.is_empty()) => None,
            None => Some(tr!("commission.overwrites")),
        }
    }

    pub fn question(&self) -> String {
        match self.agenda.highest_volts(&self.request.load) {
            Some(volts) => tr!("commission.ask", volts = volts),
            None => tr!("cli.ask_start"),
        }
    }

    /// The one confirmation serves every trial, until a stop makes it void.
    pub fn perform(
        self,
        station: &mut Station,
        confirmation: Confirmation,
        on_progress: &mut dyn FnMut(Progress),
    ) -> Result<Commissioned, Halt> {
        let Self { request, agenda, draft, is_simulated, .. } = self;
        let is_new = draft.profile.commissioned_tests(is_simulated).is_empty();
        let runner = Runner::new(station.begin_series(request.device, confirmation), &request, on_progress);
        let Followed { mut draft, done, took } = Course::new(runner, draft, is_new).follow(&agenda.exercises)?;

        let date = Stamp::local(station.clock().wall_now()).civil().date();
        let mut tests = Vec::new();
        for exercise in &done {
            let test = exercise.subject(&draft.profile, &request).test.name.clone();
            draft.mark(&test, &request.load, date, is_simulated)?;
            tests.push(test);
        }
        let assumed = agenda::the_rest(&draft.profile, &request, &draft.profile.commissioned_tests(is_simulated));
        draft.close(&assumed)?;
        let device = &station.devices()[request.device];
        Ok(Commissioned {
            device: request.device,
            text: draft.text(),
            path: draft.path,
            profile: draft.profile,
            findings: draft.findings,
            tests,
            assumed,
            took,
            is_simulated,
            load: request.load,
            date,
            firmware: device.profile().version.and_then(|id| device.value(id)).map(|version| version.to_string()),
            session: station.session().id,
        })
    }
}

/// `cht9922-commissioned.toml` in this folder; or the instrument's own file, if that has come from commissioning.
pub fn usual_path(instrument: &Instrument, folder: &Path) -> PathBuf {
    let profile = &instrument.profile;
    if !profile.commissioned.is_empty() {
        return PathBuf::from(&profile.locator);
    }
    let name: String = instrument.name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect();
    folder.join(format!("{name}-commissioned.toml"))
}
