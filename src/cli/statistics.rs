//! `history --stats`: yield, failures by step and the spread of each measurement, as text or JSON.

use serde_json::{Map, Value as Json, json};

use super::options::CommonOptions;
use super::output;
use super::wording::{short_name, simulated_mark};
use crate::quantity::Quantity;
use crate::record::{Distribution, Statistics, StepFailures, StepKey};
use crate::text::list;

/// A histogram's bars, from an empty bin to the fullest.
const BARS: [char; 8] = ['·', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const ASCII_BARS: [char; 8] = ['_', '.', ':', '-', '=', '+', '*', '#'];

pub fn print(options: &CommonOptions, figures: &Statistics) {
    if options.json {
        output::json(&to_json(figures));
        return;
    }
    print_totals(figures);
    if !figures.failures.is_empty() {
        output::heading(&tr!("stats.failures"));
        output::table(&figures.failures.iter().map(failure_row).collect::<Vec<_>>());
    }
    let bars = if options.ascii { &ASCII_BARS } else { &BARS };
    for distribution in &figures.distributions {
        print_spread(distribution, bars);
    }
}

fn print_totals(figures: &Statistics) {
    let verdicts = list(figures.verdicts.iter().map(|(verdict, count)| format!("{verdict} {count}")));
    let runs = tr!("stats.runs", count = figures.runs, verdicts = verdicts);
    output::line(&format!("{runs}  {}", simulated_mark(figures.simulated)));
    if let Some(share) = figures.first_pass_yield() {
        let percent = format!("{:.1}", share * 100.0);
        output::line(&tr!("stats.yield", percent = percent, passed = figures.passed_first_time, units = figures.units));
    }
}

fn failure_row(failures: &StepFailures) -> Vec<String> {
    vec![format!("  {} / {}", failures.failed, failures.tested), title(&failures.step)]
}

fn title(step: &StepKey) -> String {
    tr!("stats.step", plan = short_name(&step.plan), n = step.number, label = step.label)
}

fn print_spread(spread: &Distribution, bars: &[char]) {
    let limits = if spread.limits.is_empty() { tr!("plan.no_limits") } else { spread.limits.to_string() };
    let low = with_unit(spread, spread.histogram.low);
    let high = with_unit(spread, spread.histogram.high);
    output::line(&"");
    output::line(&format!("{}: {} ({limits})", title(&spread.step), spread.measurement));
    output::line(&format!("  {}", list(facts(spread))));
    output::line(&format!("  {low} {} {high}", draw_histogram(spread, bars)));
}

/// `figure` is in the base unit of the distribution's measurement.
fn with_unit(spread: &Distribution, figure: f64) -> String {
    match Quantity::approximate(figure, spread.measurement.unit()) {
        Some(quantity) => quantity.to_string(),
        None => "-".into(),
    }
}

fn facts(spread: &Distribution) -> Vec<String> {
    let mut facts = vec![tr!("stats.mean", count = spread.count, mean = with_unit(spread, spread.mean))];
    if let Some(deviation) = spread.deviation {
        facts.push(tr!("stats.deviation", value = with_unit(spread, deviation)));
    }
    if let Some(ppk) = spread.ppk {
        facts.push(format!("Ppk {ppk:.2}"));
    }
    if spread.over_range > 0 {
        facts.push(tr!("stats.over_range", count = spread.over_range));
    }
    if spread.bounds > 0 {
        facts.push(tr!("stats.bounds", count = spread.bounds));
    }
    facts
}

/// One bar a bin, with `[` before the lower limit's and `]` after the upper limit's.
fn draw_histogram(spread: &Distribution, bars: &[char]) -> String {
    let histogram = &spread.histogram;
    let fullest = histogram.counts.into_iter().fold(1, usize::max);
    let bin_of_min = spread.limits.min.map(|min| histogram.bin(min.to_f64()));
    let bin_of_max = spread.limits.max.map(|max| histogram.bin(max.to_f64()));
    let mut drawn = String::new();
    for (bin, count) in histogram.counts.iter().enumerate() {
        if bin_of_min == Some(bin) {
            drawn.push('[');
        }
        // Rounded up, so that a single reading shows.
        let height = (count * (bars.len() - 1)).div_ceil(fullest);
        drawn.push(bars[height]);
        if bin_of_max == Some(bin) {
            drawn.push(']');
        }
    }
    drawn
}

fn to_json(figures: &Statistics) -> Json {
    let verdicts = figures.verdicts.iter().map(|(verdict, count)| (verdict.name().to_owned(), json!(count)));
    json!({
        "simulated": figures.simulated,
        "runs": figures.runs,
        "verdicts": verdicts.collect::<Map<_, _>>(),
        "units": figures.units,
        "passed_first_time": figures.passed_first_time,
        "first_pass_yield": figures.first_pass_yield(),
        "failures": figures.failures.iter().map(failures_json).collect::<Json>(),
        "measurements": figures.distributions.iter().map(spread_json).collect::<Json>(),
    })
}

fn step_json(step: &StepKey) -> Json {
    json!({ "plan": step.plan, "step": step.number, "device": step.device, "test": step.test })
}

fn failures_json(failures: &StepFailures) -> Json {
    let mut object = step_json(&failures.step);
    object["tested"] = json!(failures.tested);
    object["failed"] = json!(failures.failed);
    object
}

fn spread_json(spread: &Distribution) -> Json {
    let histogram = &spread.histogram;
    let mut object = step_json(&spread.step);
    object["measurement"] = json!(spread.measurement.name());
    object["unit"] = json!(spread.measurement.unit().symbol());
    object["min"] = json!(spread.limits.min.map(Quantity::to_json));
    object["max"] = json!(spread.limits.max.map(Quantity::to_json));
    object["count"] = json!(spread.count);
    object["over_range"] = json!(spread.over_range);
    object["bounds"] = json!(spread.bounds);
    object["mean"] = json!(spread.mean);
    object["deviation"] = json!(spread.deviation);
    object["ppk"] = json!(spread.ppk);
    object["histogram"] = json!({ "low": histogram.low, "high": histogram.high, "counts": histogram.counts });
    object
}
