//! The printable report: an overview if there are several runs, then a page for each.

use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use indexmap::IndexSet;
use jiff::Timestamp;
use minijinja::value::Serde;
use minijinja::{Environment, Template, UndefinedBehavior};
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::plot::plot;
use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::plan::{Reading, Verdict};
use crate::record::{Filter, InstrumentRecord, Origin, RecordError, Run, RunSummary, Stamp, StepResult, Store};
use crate::text::{Lang, list, printable};

/// The extension turns on the escaping of every value.
const NAME: &str = "report.html";
const TEMPLATE: &str = include_str!("../../../assets/report.html");

fn shown(text: impl Display) -> String {
    printable(&text.to_string())
}

fn time(stamp: Stamp) -> String {
    let offset = stamp.offset.seconds();
    let sign = if offset < 0 { '-' } else { '+' };
    let minutes = offset.abs() / 60;
    format!("{} {sign}{:02}:{:02}", stamp.civil().strftime("%Y-%m-%d %H:%M:%S"), minutes / 60, minutes % 60)
}

/// `None` for a step that never started.
fn duration(duration: Duration) -> Option<String> {
    if duration.is_zero() { None } else { Some(format!("{:.1} s", duration.as_secs_f64())) }
}

fn verdict(verdict: Verdict) -> Json {
    json!({ "name": verdict.name(), "word": verdict.to_string() })
}

fn summary(run: &RunSummary) -> Json {
    json!({
        "id": run.id,
        "started": time(run.started),
        "dut": shown(&run.dut),
        "plan": shown(&run.plan),
        "operator": shown(&run.operator),
        "simulated": run.simulated,
        "verdict": verdict(run.verdict),
    })
}

fn reading(reading: &Reading) -> Json {
    json!({
        "name": shown(reading.measurement),
        "value": shown(&reading.value),
        "limits": reading.limits.to_string(),
        "bad": reading.verdict() > Verdict::Pass,
    })
}

fn step(step: &StepResult) -> Json {
    json!({
        "number": step.number,
        "label": shown(&step.label),
        "device": shown(&step.device),
        "channel": step.channel.map(|n| tr!("word.channel", n = n)),
        "output": step.output,
        "duration": duration(step.duration),
        "verdict": verdict(step.verdict),
        "reason": step.reason.as_ref().map(shown),
        "settings": step.settings.iter().map(|(point, value)| json!([shown(point), shown(value)])).collect::<Json>(),
        "readings": step.readings.iter().map(reading).collect::<Json>(),
        "chart": plot(step),
    })
}

fn instrument(instrument: &InstrumentRecord, run: &Run) -> Json {
    json!({
        "name": shown(&instrument.name),
        "profile": shown(&instrument.profile),
        "address": instrument.address,
        "version": instrument.version.as_ref().map(shown),
        "serial": instrument.serial.as_ref().map(shown),
        "due": instrument.calibration_due,
        "overdue": instrument.calibration_due.is_some_and(|due| due < run.started.civil().date()),
    })
}

/// A run with no steps does not tell, so then any of them may have.
fn took_part(instrument: &InstrumentRecord, run: &Run) -> bool {
    run.steps.is_empty() || run.steps.iter().any(|step| step.device == instrument.name)
}

/// The notice for a run with tests that had not been commissioned.
fn not_commissioned(run: &Run) -> Option<String> {
    let assumed = run.steps.iter().filter(|step| !run.is_commissioned_for(step));
    let tests: IndexSet<String> = assumed.map(|step| step.label.to_string()).collect();
    if tests.is_empty() || run.origin == Origin::Commissioning {
        return None;
    }
    Some(shown(tr!("report.not_commissioned", tests = list(tests))))
}

fn page(run: &Run) -> Json {
    let used = run.instruments.iter().filter(|instrument| took_part(instrument, run));
    let outcome = run.outcome.as_ref();
    json!({
        "id": run.id,
        "dut": shown(&run.dut),
        "plan": shown(&run.plan),
        "station": shown(&run.station),
        "operator": shown(&run.operator),
        "origin": run.origin,
        "simulated": run.simulated,
        "retest_of": run.retest_of,
        "overridden": run.calibration_overridden,
        "not_commissioned": not_commissioned(run),
        "started": time(run.started),
        "ended": outcome.map(|outcome| time(outcome.ended)),
        "verdict": outcome.map(|outcome| verdict(outcome.verdict)),
        "reason": outcome.and_then(|outcome| outcome.reason.as_ref()).map(shown),
        "instruments": used.map(|it| instrument(it, run)).collect::<Json>(),
        "steps": run.steps.iter().map(step).collect::<Json>(),
    })
}

/// How many real runs, or how many simulated ones, have each verdict.
#[derive(Serialize)]
struct VerdictCounts {
    simulated: bool,
    runs: usize,
    counts: Vec<Json>,
}

/// Real and simulated runs are counted apart. A kind with no run is left out.
fn tallies(store: &Store, filter: &Filter) -> Result<Vec<VerdictCounts>, RecordError> {
    let kinds = match filter.simulated {
        Some(simulated) => vec![simulated],
        None => vec![false, true],
    };
    let mut tallies = Vec::new();
    for simulated in kinds {
        let verdicts = store.verdicts(&Filter { simulated: Some(simulated), ..filter.clone() })?;
        let mut counts = Vec::new();
        for each in Verdict::ALL {
            if let Some(count) = verdicts.get(&each) {
                counts.push(json!([verdict(each), count]));
            }
        }
        if !counts.is_empty() {
            tallies.push(VerdictCounts { simulated, runs: verdicts.values().sum(), counts });
        }
    }
    Ok(tallies)
}

/// The template is rendered a part at a time, so that memory does not grow with the report.
fn write_part(out: &mut impl Write, template: &Template, part: &str, it: Json) -> Result<(), FormatError> {
    let text = template.render(Serde(json!({ "part": part, "it": it })))?;
    Ok(writeln!(out, "{}", text.trim())?)
}

fn environment() -> Result<Environment<'static>, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_function("t", |key: &str| tr!(&format!("report.{key}")));
    environment.add_global("mark", SIMULATED);
    environment.add_template(NAME, TEMPLATE)?;
    Ok(environment)
}

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let environment = environment()?;
    let template = environment.get_template(NAME)?;
    let lang = if Lang::current() == Lang::Zh { "zh-CN" } else { "en" };
    let simulated = has_simulated_runs(store, filter)?;
    write_part(&mut out, &template, "head", json!({ "lang": lang, "simulated": simulated }))?;

    let tallies = tallies(store, filter)?;
    let total: usize = tallies.iter().map(|tally| tally.runs).sum();
    if total != 1 {
        write_part(&mut out, &template, "overview", json!({ "tallies": tallies, "simulated": simulated }))?;
        for run in store.summaries(filter) {
            write_part(&mut out, &template, "line", summary(&run?))?;
        }
        write_part(&mut out, &template, "overview_end", Json::Null)?;
    }

    let mut exported = Exported::default();
    for run in store.runs(filter) {
        write_part(&mut out, &template, "run", page(&run?))?;
        exported.runs += 1;
    }
    let made = time(Stamp::local(Timestamp::now()));
    write_part(&mut out, &template, "foot", json!({ "version": env!("CARGO_PKG_VERSION"), "made": made }))?;
    Ok(exported)
}
