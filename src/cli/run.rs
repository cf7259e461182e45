//! `run`: a plan without the console, for scripts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::connection::{Connection, today, warn_about};
use super::options::Options;
use super::progress::{self, Progress};
use super::{Exit, Failure, ask, output, plans};
use crate::plan::Plan;
use crate::profile::{Effect, describe};
use crate::record::Store;
use crate::station::{Bench, Calibration, Job};
use crate::text::{Text, fit, hex};

#[derive(Debug, clap::Args)]
pub struct Run {
    #[arg(value_name = "PLAN")]
    plan_file: PathBuf,
    #[arg(long)]
    dry_run: bool,
}

impl Run {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        if options.plan.is_some() {
            return Err(text!("usage.conflict", name = "--plan", other = "run PLAN").into());
        }
        let (source, mut bench) = (plans::source(options, &self.plan_file)?, options.bench()?);
        plans::furnish(&mut bench, &source)?;
        let plan = Plan::parse(&source, &bench.instruments)?;
        if self.dry_run {
            bench.check()?;
            warn_about(&bench);
            print_writes(options, &bench, &plan);
            return Ok(Exit::Done);
        }
        let mut connection = Connection::new(options, &bench)?;
        ensure_allowed(options, &bench, &plan)?;
        ask::ensure_possible(options, &plan.name)?;
        connection.open_for_test(options)?;
        conduct(options, &bench, connection, plan)
    }
}

/// The station would refuse too, but only after a person had said yes.
fn ensure_allowed(options: &Options, bench: &Bench, plan: &Plan) -> Result<(), Text> {
    match Calibration::overdue(plan, bench.instruments.iter(), today()) {
        _ if bench.read_only => Err(text!("guard.read_only")),
        Some(why) if !options.override_calibration => Err(text!("station.calibration_refused", why = why)),
        _ => Ok(()),
    }
}

/// Confirms a plan, runs it and prints its verdict. It returns only when output is off, or cannot be known to be.
pub fn conduct(options: &Options, bench: &Bench, mut connection: Connection, plan: Plan) -> Result<Exit, Failure> {
    ensure_allowed(options, bench, &plan)?;
    let dut = options.dut.clone().unwrap_or_default();
    if dut.is_empty() {
        output::warning(&tr!("cli.no_dut"));
    }
    let (station, controls) = (&mut connection.station, &connection.controls);
    let confirmation = ask::confirm(options, controls, &briefing(bench, &plan, &dut), &question(&plan))?;
    let job = Job {
        retest_of: earlier_run(options, &dut, &plan.name, bench.simulated),
        operator: options.operator.clone().unwrap_or_default(),
        override_calibration: options.override_calibration,
        answers_request: false,
        plan: Arc::new(plan),
        dut,
    };
    let mut progress = Progress::new(&job.plan, !options.json);
    station.set_observer(Box::new(move |update| progress.show(update)));
    let exit = catch_unwind(AssertUnwindSafe(|| {
        let view = station.run(job, confirmation)?;
        progress::conclude(&view, options.json);
        Ok(view.run.outcome.as_ref().map_or(Exit::Aborted, |outcome| outcome.verdict.into()))
    }));
    let finished = station.finish();
    output::status("");
    finished.map_err(Failure::line)?;
    exit.unwrap_or(Ok(Exit::Aborted))
}

/// Records that cannot be read are no reason to refuse a test that can be stored.
fn earlier_run(options: &Options, dut: &str, plan: &str, simulated: bool) -> Option<Uuid> {
    let earlier = Store::open(&options.data_dir()).and_then(|store| store.latest_run_of(dut, plan, simulated));
    earlier.inspect_err(|why| output::warning(why)).ok()?.map(|run| run.id)
}

fn briefing(bench: &Bench, plan: &Plan, dut: &str) -> Vec<String> {
    let mut lines = vec![progress::subject(&plan.name, dut, bench.simulated)];
    lines.extend(plans::outline(plan, &bench.instruments));
    lines.extend(plan.duration().is_none().then(|| tr!("cli.endless")));
    lines
}

fn question(plan: &Plan) -> String {
    plan.highest_voltage()
        .map_or_else(|| tr!("cli.ask_start"), |voltage| tr!("cli.ask_high_voltage", voltage = voltage))
}

/// Every write of a run that ends well, on instruments that hold none of its settings yet.
fn print_writes(options: &Options, bench: &Bench, plan: &Plan) {
    for cycle in &plan.cycles {
        let instrument = &bench.instruments[cycle.device];
        let profile = &instrument.profile;
        for step in cycle.steps.iter().filter(|_| !options.json) {
            let (name, title) = (fit(instrument.title(), 40), step.title());
            output::line(&format!("# {} {name} {title}: {}; {}", step.number, step.conditions(), step.limits_text()));
        }
        for request in cycle.all_writes(profile) {
            let frame = hex(&profile.line.framing.wrap(instrument.address, &request.pdu()));
            let (meaning, energizes) = (
                Text::each(|| describe::request(profile, &request)),
                Effect::of(profile, &request) == Effect::Energizes,
            );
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
                output::line(&format!("{frame:38}  # {meaning}{caution}"));
            }
        }
    }
}
