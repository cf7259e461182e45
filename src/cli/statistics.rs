//! `history --stats`: yield, failures by step and the spread of each measurement, as text or JSON.

use serde_json::{Map, Value as Json, json};

use super::options::Options;
use super::output;
use crate::quantity::Quantity;
use crate::record::{Distribution, Statistics, StepKey};
use crate::text::{fit, list};

pub fn print(options: &Options, figures: &Statistics) {
    if options.json {
        return output::json(&to_json(figures));
    }
    let verdicts = list(figures.verdicts.iter().map(|(verdict, count)| format!("{verdict} {count}")));
    let mark = if figures.simulated { tr!("word.simulated") } else { String::new() };
    output::line(&format!("{}  {mark}", tr!("stats.runs", count = figures.runs, verdicts = verdicts)));
    if let Some(share) = figures.first_pass_yield() {
        let percent = format!("{:.1}", share * 100.0);
        output::line(&tr!("stats.yield", percent = percent, passed = figures.passed_first_time, units = figures.units));
    }
    if !figures.failures.is_empty() {
        output::text(format!("\n{}\n", tr!("stats.failures")));
        let rows = figures.failures.iter().map(|it| vec![format!("  {} / {}", it.failed, it.tested), title(&it.step)]);
        output::table(&rows.collect::<Vec<_>>());
    }
    figures.distributions.iter().for_each(|distribution| print_spread(distribution, options.ascii));
}

fn title(step: &StepKey) -> String {
    tr!("stats.step", plan = fit(&step.plan, 60), n = step.number, label = step.label)
}

fn print_spread(spread: &Distribution, ascii: bool) {
    let show =
        |base: f64| Quantity::approximate(base, spread.measurement.unit()).map_or("-".into(), |it| it.to_string());
    let limits = if spread.limits.is_empty() { tr!("plan.no_limits") } else { spread.limits.to_string() };
    let mut facts = vec![tr!("stats.mean", count = spread.count, mean = show(spread.mean))];
    facts.extend(spread.deviation.map(|deviation| tr!("stats.deviation", value = show(deviation))));
    facts.extend(spread.ppk.map(|ppk| format!("Ppk {ppk:.2}")));
    facts.extend((spread.over_range > 0).then(|| tr!("stats.over_range", count = spread.over_range)));
    let histogram = &spread.histogram;
    let heights: Vec<char> = if ascii { "_.:-=+*#" } else { "·▂▃▄▅▆▇█" }.chars().collect();
    let tallest = histogram.counts.into_iter().fold(1, usize::max);
    let mut bars: Vec<String> =
        histogram.counts.iter().map(|count| heights[(count * (heights.len() - 1)).div_ceil(tallest)].into()).collect();
    spread.limits.min.into_iter().for_each(|min| bars[histogram.bin(min.to_f64())].insert(0, '['));
    spread.limits.max.into_iter().for_each(|max| bars[histogram.bin(max.to_f64())].push(']'));
    output::line(&"");
    output::line(&format!("{}: {} ({limits})", title(&spread.step), spread.measurement));
    output::line(&format!("  {}", list(facts)));
    output::line(&format!("  {} {} {}", show(histogram.low), bars.concat(), show(histogram.high)));
}

fn to_json(figures: &Statistics) -> Json {
    let of_step = |step: &StepKey, more: Json| {
        let mut object = json!({ "plan": step.plan, "step": step.number, "device": step.device, "test": step.test });
        more.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
        object
    };
    let failures =
        figures.failures.iter().map(|it| of_step(&it.step, json!({ "tested": it.tested, "failed": it.failed })));
    let measurements = figures.distributions.iter().map(|it| {
        let spread = json!({
            "measurement": it.measurement.name(),
            "unit": it.measurement.unit().symbol(),
            "min": it.limits.min.map(Quantity::to_json),
            "max": it.limits.max.map(Quantity::to_json),
            "count": it.count,
            "over_range": it.over_range,
            "mean": it.mean,
            "deviation": it.deviation,
            "ppk": it.ppk,
            "histogram": { "low": it.histogram.low, "high": it.histogram.high, "counts": it.histogram.counts },
        });
        of_step(&it.step, spread)
    });
    let verdicts = figures.verdicts.iter().map(|(verdict, count)| (verdict.name().to_owned(), json!(count)));
    json!({
        "simulated": figures.simulated,
        "runs": figures.runs,
        "verdicts": verdicts.collect::<Map<_, _>>(),
        "units": figures.units,
        "passed_first_time": figures.passed_first_time,
        "first_pass_yield": figures.first_pass_yield(),
        "failures": failures.collect::<Json>(),
        "measurements": measurements.collect::<Json>(),
    })
}
