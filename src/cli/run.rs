//! `run`: a plan without the console, for scripts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::hookup::{Hookup, today, warn_about};
use super::options::CommonOptions;
use super::progress::{self, RunPrinter};
use super::wording::short_value;
use super::{Exit, Failure, ask, output, plans};
use crate::modbus::Request;
use crate::plan::{Cycle, Plan, Verdict};
use crate::profile::{Effect, Instrument, describe};
use crate::record::{StepResult, Store};
use crate::sim::Specimen;
use crate::station::{Bench, Calibration, Confirmation, Job, Station};
use crate::text::{Text, hex};

/// Room for a write of two registers, which is 13 bytes.
const FRAME_COLUMNS: usize = 38;

#[derive(Debug, clap::Args)]
pub struct RunArgs {
    #[arg(value_name = "PLAN")]
    plan_file: PathBuf,
    #[arg(long)]
    dry_run: bool,
}

impl RunArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        if options.plan.is_some() {
            return Err(text!("usage.conflict", name = "--plan", other = "run PLAN").into());
        }
        let source = plans::source(options, &self.plan_file)?;
        let mut bench = options.bench()?;
        plans::furnish(&mut bench, &source)?;
        let plan = Plan::parse(&source, &bench.instruments)?;
        if self.dry_run {
            bench.check()?;
            warn_about(&bench);
            print_writes(options, &bench, &plan);
            return Ok(Exit::Done);
        }
        let mut hookup = Hookup::new(options, &bench)?;
        ensure_allowed(options, &bench, &plan, today())?;
        ask::ensure_possible(options, &plan.name)?;
        hookup.open_for_test(options)?;
        conduct(options, &bench, hookup, plan)
    }
}

/// The station would refuse too, but only after a person had said yes.
pub fn ensure_allowed(
    options: &CommonOptions,
    bench: &Bench,
    plan: &Plan,
    today: jiff::civil::Date,
) -> Result<(), Text> {
    if bench.read_only {
        return Err(text!("guard.read_only"));
    }
    if let Some(why) = plan.refusal(&bench.instruments) {
        return Err(why);
    }
    if let Some(why) = Calibration::overdue(plan, bench.instruments.iter(), today)
        && !options.override_calibration
    {
        return Err(text!("station.calibration_refused", why = why));
    }
    Ok(())
}

/// Confirms a plan, runs it and prints its verdict. It returns only when output is off, or cannot be known to be.
pub fn conduct(options: &CommonOptions, bench: &Bench, mut hookup: Hookup, plan: Plan) -> Result<Exit, Failure> {
    ensure_allowed(options, bench, &plan, hookup.station.calendar().date())?;
    let dut = options.dut.clone().unwrap_or_default();
    if dut.is_empty() {
        output::warning(&tr!("cli.no_dut"));
    }
    let confirmation = ask::confirm(options, &hookup.controls, &briefing(bench, &plan, &dut), &question(&plan))?;
    let job = Job {
        retest_of: earlier_run(options, bench, &plan, &dut),
        operator: options.operator.clone().unwrap_or_default(),
        override_calibration: options.override_calibration,
        answers_request: false,
        plan: Arc::new(plan),
        dut,
    };
    let station = &mut hookup.station;
    let mut printer = RunPrinter::new(options, &job.plan);
    station.set_observer(Box::new(move |update| printer.show(update)));
    // Even after a panic, `finish` must turn the output off.
    let exit = catch_unwind(AssertUnwindSafe(|| run_and_conclude(options, bench, station, job, confirmation)));
    let finished = station.finish();
    output::clear_status();
    finished.map_err(|unconfirmed| Failure::line(unconfirmed.into()))?;
    exit.unwrap_or(Ok(Exit::Aborted))
}

fn run_and_conclude(
    options: &CommonOptions,
    bench: &Bench,
    station: &mut Station,
    job: Job,
    confirmation: Confirmation,
) -> Result<Exit, Failure> {
    let plan = job.plan.clone();
    let view = station.run(job, confirmation)?;
    progress::conclude(options, &view);
    if options.unit == Some(Specimen::Bad) {
        warn_of_rehearsed_passes(bench, &plan, &view.run.steps);
    }
    match &view.run.outcome {
        Some(outcome) => Ok(outcome.verdict.into()),
        None => Ok(Exit::Aborted),
    }
}

/// A stand-in's bad unit breaks a limit if its registers can show that at all.
fn warn_of_rehearsed_passes(bench: &Bench, plan: &Plan, results: &[StepResult]) {
    for ((cycle, step), result) in plan.steps().zip(results) {
        let title = bench.instruments[cycle.device].title();
        if result.verdict == Verdict::Pass && bench.rehearsed.iter().any(|rehearsed| rehearsed == title) {
            output::warning(&tr!("slip.bad_unit_passed", n = step.number));
        }
    }
}

/// The run that this one retests. Records that cannot be read are no reason to refuse a test that can be stored.
fn earlier_run(options: &CommonOptions, bench: &Bench, plan: &Plan, dut: &str) -> Option<Uuid> {
    let store = Store::open(&options.data_dir());
    match store.and_then(|store| store.latest_run_of(dut, &plan.name, bench.simulated)) {
        Ok(earlier) => earlier.map(|run| run.id),
        Err(why) => {
            output::warning(&why);
            None
        }
    }
}

/// What a person is shown before the question.
fn briefing(bench: &Bench, plan: &Plan, dut: &str) -> Vec<String> {
    let mut lines = vec![progress::subject(&plan.name, dut, bench.simulated)];
    lines.extend(plans::outline(plan, &bench.instruments));
    if plan.duration().is_none() {
        lines.push(tr!("cli.endless"));
    }
    lines.extend(plan.cautions());
    lines
}

fn question(plan: &Plan) -> String {
    match plan.highest_voltage() {
        Some(voltage) => tr!("cli.ask_high_voltage", voltage = voltage),
        None => tr!("cli.ask_start"),
    }
}

/// Every write of a run that ends well, on instruments that hold none of its settings yet.
fn print_writes(options: &CommonOptions, bench: &Bench, plan: &Plan) {
    for cycle in &plan.cycles {
        let instrument = &bench.instruments[cycle.device];
        if !options.json {
            print_steps(instrument, cycle);
        }
        for request in cycle.all_writes(&instrument.profile) {
            print_write(options, instrument, cycle, &request);
        }
    }
}

fn print_steps(instrument: &Instrument, cycle: &Cycle) {
    let name = short_value(instrument.title());
    for step in &cycle.steps {
        let title = step.title();
        output::line(&format!("# {} {name} {title}: {}; {}", step.number, step.conditions(), step.limits_text()));
    }
}

fn print_write(options: &CommonOptions, instrument: &Instrument, cycle: &Cycle, request: &Request) {
    let profile = &instrument.profile;
    let frame = hex(&profile.line.framing.wrap(instrument.address, &request.pdu()));
    let meaning = Text::each(|| describe::request(profile, request));
    let energizes = Effect::of(profile, request) == Effect::Energizes;
    if options.json {
        let steps: Vec<_> = cycle.steps.iter().map(|step| step.number).collect();
        output::json(&json!({
            "device": instrument.name,
            "steps": steps,
            "frame": frame,
            "meaning": meaning.en,
            "energizes": energizes,
        }));
    } else {
        let caution = if energizes { format!(" ({})", tr!("cli.energizes")) } else { String::new() };
        output::line(&format!("{frame:FRAME_COLUMNS$}  # {meaning}{caution}"));
    }
}
