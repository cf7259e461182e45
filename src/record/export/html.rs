//! The printable report: an overview if there are several runs, then a page for each.

use std::fmt::Display;
use std::io::Write;

use jiff::Timestamp;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior};
use serde_json::{Value as Json, json};

use super::chart::chart;
use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::plan::{Reading, Verdict};
use crate::record::{Filter, InstrumentRecord, Run, RunSummary, Stamp, StepResult, Store};
use crate::text::{Lang, printable};

/// The extension turns on the escaping of every value.
const NAME: &str = "report.html";
const TEMPLATE: &str = include_str!("../../../assets/report.html");

fn shown(text: impl Display) -> String {
    printable(&text.to_string())
}

fn time(stamp: Stamp) -> String {
    let offset = stamp.offset.seconds();
    let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
    format!("{} {sign}{:02}:{:02}", stamp.civil().strftime("%Y-%m-%d %H:%M:%S"), minutes / 60, minutes % 60)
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
        "name": reading.measurement.to_string(),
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
        "duration": (!step.duration.is_zero()).then(|| format!("{:.1} s", step.duration.as_secs_f64())),
        "verdict": verdict(step.verdict),
        "reason": step.reason.as_ref().map(shown),
        "settings": step.settings.iter().map(|(point, value)| json!([shown(point), shown(value)])).collect::<Json>(),
        "readings": step.readings.iter().map(reading).collect::<Json>(),
        "chart": chart(step),
    })
}

fn page(run: &Run) -> Json {
    let instrument = |instrument: &InstrumentRecord| {
        json!({
            "name": shown(&instrument.name),
            "profile": shown(&instrument.profile),
            "address": instrument.address,
            "version": instrument.version.as_ref().map(shown),
            "serial": instrument.serial.as_ref().map(shown),
            "due": instrument.calibration_due,
            "overdue": instrument.calibration_due.is_some_and(|due| due < run.started.civil().date()),
        })
    };
    let took_part =
        |it: &&InstrumentRecord| run.steps.is_empty() || run.steps.iter().any(|step| step.device == it.name);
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
        "started": time(run.started),
        "ended": outcome.map(|outcome| time(outcome.ended)),
        "verdict": outcome.map(|outcome| verdict(outcome.verdict)),
        "reason": outcome.and_then(|outcome| outcome.reason.as_ref()).map(shown),
        "instruments": run.instruments.iter().filter(took_part).map(instrument).collect::<Json>(),
        "steps": run.steps.iter().map(step).collect::<Json>(),
    })
}

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_function("t", |key: &str| tr!(&format!("report.{key}")));
    environment.add_global("mark", SIMULATED);
    environment.add_template(NAME, TEMPLATE)?;
    let template = environment.get_template(NAME)?;
    // A part at a time, so that memory does not grow with the report.
    let mut render = |part: &str, it: Json| {
        let text = template.render(Serde(json!({ "part": part, "it": it })))?;
        Ok::<_, FormatError>(writeln!(out, "{}", text.trim())?)
    };

    let lang = if Lang::current() == Lang::Zh { "zh-CN" } else { "en" };
    let simulated = has_simulated_runs(store, filter)?;
    render("head", json!({ "lang": lang, "simulated": simulated }))?;
    // Real and simulated runs are counted apart.
    let mut tallies = Vec::new();
    let mut total = 0;
    for kind in [false, true].into_iter().filter(|kind| filter.simulated.is_none_or(|only| only == *kind)) {
        let of_kind = Filter { simulated: Some(kind), ..filter.clone() };
        let verdicts = store.explained(|| store.verdicts(&store.select(&of_kind)?))?;
        let runs: usize = verdicts.values().sum();
        let counts = Verdict::ALL.into_iter().filter_map(|it| Some(json!([verdict(it), verdicts.get(&it)?])));
        tallies
            .extend((runs > 0).then(|| json!({ "simulated": kind, "runs": runs, "counts": counts.collect::<Json>() })));
        total += runs;
    }
    if total != 1 {
        render("overview", json!({ "tallies": tallies, "simulated": simulated }))?;
        for run in store.summaries(filter) {
            render("line", summary(&run?))?;
        }
        render("overview_end", Json::Null)?;
    }
    let mut exported = Exported::default();
    for run in store.runs(filter) {
        render("run", page(&run?))?;
        exported.runs += 1;
    }
    render("foot", json!({ "version": env!("CARGO_PKG_VERSION"), "made": time(Stamp::local(Timestamp::now())) }))?;
    Ok(exported)
}
