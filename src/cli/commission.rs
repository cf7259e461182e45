//! `commission`: from a resistor on the leads to a profile that is proved on its instrument.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::hookup::{Hookup, today};
use super::options::CommonOptions;
use super::progress::RunPrinter;
use super::usage::number;
use super::{Exit, Failure, ask, output, run};
use crate::commission::{self, Commissioned, Commissioning, Earlier, Halt, Load, Progress, Request};
use crate::id::{Channel, InstrumentId};
use crate::profile::Instrument;
use crate::quantity::Quantity;
use crate::record::Store;
use crate::sim::Specimen;
use crate::station::{Bench, Confirmation, Station};
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct CommissionArgs {
    #[arg(value_name = "INSTRUMENT")]
    tester_name: Option<String>,
    #[arg(long, value_name = "OHMS", value_parser = Load::parse_resistance)]
    load: Option<Quantity>,
    #[arg(long, value_name = "WATTS", value_parser = Load::parse_rating, default_value = Load::USUAL_RATING)]
    rating: Quantity,
    #[arg(long = "output", short = 'o', value_name = "FILE")]
    profile_file: Option<PathBuf>,
    #[arg(long, value_name = "N", value_parser = number(1..=64_u16), default_value = "1")]
    channel: u16,
    #[arg(long = "test", value_name = "NAME")]
    tests: Vec<String>,
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = Request::parse_setting)]
    settings: Vec<(String, String)>,
}

impl CommissionArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        // Unless it is told otherwise, the demo has the very resistor that is declared.
        let declared = self.load.map(|load| Specimen::Resistor(load.to_f64()));
        let options = &CommonOptions { unit: options.unit.or(declared), ..options.clone() };
        let bench = options.bench()?;
        bench.check()?;
        let device = self.tester(&bench.instruments)?;
        let instrument = &bench.instruments[device];
        let Some(resistance) = self.load else { return Err(self.advise(options, instrument, device).into()) };

        let mut request = self.request(options, device, Load { resistance, rating: self.rating });
        if let Ok(store) = Store::open(&options.data_dir()) {
            request.earlier = Earlier::in_records(&store, instrument, bench.simulated);
        }
        let usual_path = commission::usual_path(instrument, Path::new(""));
        let path = self.profile_file.as_ref().unwrap_or(&usual_path);
        let commissioning = Commissioning::prepare(instrument, request, path, bench.simulated).map_err(Text::from)?;
        conduct(options, &bench, commissioning)
    }

    /// The one that is named, or else the only one.
    fn tester(&self, instruments: &[Instrument]) -> Result<InstrumentId, Text> {
        if let Some(name) = &self.tester_name {
            return Ok(Instrument::find(instruments, name)?);
        }
        let mut testers: Vec<InstrumentId> = InstrumentId::all(instruments.len()).collect();
        testers.retain(|&id| instruments[id].profile.tester.is_some());
        match testers[..] {
            [] => Ok(InstrumentId::FIRST),
            [only] => Ok(only),
            _ => Err(text!("commission.which_device", names = list(testers.iter().map(|&id| &instruments[id].name)))),
        }
    }

    fn request(&self, options: &CommonOptions, device: InstrumentId, load: Load) -> Request {
        Request {
            channel: Channel::new(self.channel),
            tests: self.tests.clone(),
            given: self.settings.clone(),
            operator: options.operator.clone().unwrap_or_default(),
            override_calibration: options.override_calibration,
            ..Request::new(device, load)
        }
    }

    /// Says which resistors suit, and returns the error for not having named one.
    fn advise(&self, options: &CommonOptions, instrument: &Instrument, device: InstrumentId) -> Text {
        let model = &instrument.profile.model;
        if instrument.profile.tester.is_none() {
            return text!("commission.no_tester", model = model);
        }
        output::note(&tr!("commission.advice", model = model));
        for test in commission::advice(&instrument.profile, &self.request(options, device, Load::usual())) {
            output::note(&format!("  {}", test.line()));
        }
        text!("commission.no_load")
    }
}

/// It returns only when output is off, or cannot be known to be.
fn conduct(options: &CommonOptions, bench: &Bench, commissioning: Commissioning) -> Result<Exit, Failure> {
    let mut hookup = Hookup::new(options, bench)?;
    run::ensure_allowed(options, bench, &commissioning.first_plan, today())?;
    ask::ensure_possible(options, "commission")?;
    hookup.open_for_test(options)?;
    // With `--yes` too, since it names the voltage that the resistor must stand.
    for line in commissioning.briefing() {
        output::note(&line);
    }
    let confirmation = ask::confirm(options, &hookup.controls, &[], &commissioning.question())?;
    let station = &mut hookup.station;
    let mut printer = RunPrinter::without_steps();
    station.set_observer(Box::new(move |update| printer.show(update)));
    // Even after a panic, `finish` must turn the output off.
    let ended = catch_unwind(AssertUnwindSafe(|| perform(options, station, commissioning, confirmation)));
    let finished = station.finish();
    output::clear_status();
    finished.map_err(|unconfirmed| Failure::line(unconfirmed.into()))?;
    ended.unwrap_or(Ok(Exit::Aborted))
}

fn perform(
    options: &CommonOptions,
    station: &mut Station,
    commissioning: Commissioning,
    confirmation: Confirmation,
) -> Result<Exit, Failure> {
    let performed = commissioning.perform(station, confirmation, &mut |progress| match progress {
        Progress::Trial(trial) => output::note(&trial),
        Progress::Found(_) if options.json => {}
        Progress::Found(finding) => output::line(&format!("   {}", finding.line())),
    });
    match performed {
        Ok(commissioned) => {
            commissioned.save(&options.data_dir()).map_err(|why| Failure::line(why.into()))?;
            print(options, &commissioned);
            Ok(Exit::Done)
        }
        Err(halt) => {
            if options.json {
                output::json(&json!({ "commissioned": false, "reason": Text::of(&halt).en }));
            }
            output::error(&halt);
            output::note(&tr!("commission.nothing_written"));
            output::note(&tr!("commission.frames_hint", session = station.session().id));
            Ok(exit_for(halt))
        }
    }
}

fn exit_for(halt: Halt) -> Exit {
    match halt {
        Halt::Misfit(_) | Halt::Refusal(_) | Halt::StopUntried => Exit::Failed,
        Halt::Trouble(trouble) => Failure::from(trouble).exit,
        Halt::Aborted(_) => Exit::Aborted,
        Halt::NotSet(_) | Halt::NotStarted(_) | Halt::Broken(_) | Halt::StopIgnored | Halt::OutputStayedOn => {
            Exit::Line
        }
    }
}

fn print(options: &CommonOptions, commissioned: &Commissioned) {
    if options.json {
        return output::json(&to_json(commissioned));
    }
    output::line(&"");
    for line in commissioned.still_assumed() {
        output::line(&line);
    }
    output::line(&commissioned.conclusion());
    if commissioned.is_simulated {
        output::line(&tr!("commission.simulated"));
    } else {
        output::line(&tr!("commission.use_it", file = commissioned.path.display()));
    }
}

fn to_json(commissioned: &Commissioned) -> serde_json::Value {
    let mut findings = Vec::new();
    for finding in &commissioned.findings {
        findings.push(json!({ "test": finding.test, "corrected": finding.is_correction, "text": finding.words.en }));
    }
    let assumed = commissioned.assumed.iter().map(|test| json!({ "test": test.name, "needs": test.needs.en }));
    json!({
        "commissioned": true,
        "profile": commissioned.path.to_string_lossy(),
        "report": commission::report_path(&commissioned.path).to_string_lossy(),
        "tests": commissioned.tests,
        "assumed": assumed.collect::<Vec<_>>(),
        "findings": findings,
        "duration": commissioned.took.as_secs_f64(),
        "simulated": commissioned.is_simulated,
    })
}
