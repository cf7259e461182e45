//! `check` with no file: compares each instrument on the line with its profile. It only reads.

use std::time::Duration;

use serde_json::{Map, Value as Json, json};

use super::hookup::{break_if_told_to_end, dangers_of, warnings_about};
use super::options::CommonOptions;
use super::{Exit, Failure, output};
use crate::connect;
use crate::profile::{Assumption, Block, Decoder, Instrument, Profile};
use crate::station::{Bench, Controls, signals};
use crate::survey::{self, Finding, Halt, Report, Unconfirmed};
use crate::text::{Text, list};

pub fn execute(options: &CommonOptions) -> Result<Exit, Failure> {
    let bench = options.bench()?;
    if bench.port.is_none() && !options.demo {
        return Err(text!("survey.nothing_to_check").into());
    }
    bench.check()?;
    for warning in warnings_about(options, &bench) {
        output::warning(&warning);
    }
    let (port, clock) = connect::port(&bench, options.demo().as_ref())?;
    signals::route_to(&Controls::default());
    let mut line = survey::open(&bench, port, clock).map_err(|why| Failure::line(why.text()))?;
    let mut exit = Exit::Done;
    for instrument in &bench.instruments {
        let report = survey::survey(&mut line, &bench, instrument, &mut |done, total| {
            output::status(&tr!("survey.progress", model = instrument.title(), n = done + 1, total = total));
            break_if_told_to_end()
        });
        output::clear_status();
        match report {
            Ok(report) => {
                if options.json {
                    print_json(&bench, instrument, &report);
                } else {
                    print(&bench, instrument, &report);
                }
                if exit == Exit::Done && problems(&report) > 0 {
                    exit = Exit::Failed;
                }
            }
            Err(Halt::Line(why)) => {
                let why = why.text();
                if options.json {
                    let Instrument { name, address, .. } = instrument;
                    output::json(&json!({ "device": name, "address": address.0, "ok": false, "error": why.en }));
                }
                exit = Failure::line(why).report();
            }
            Err(Halt::Cancelled) => return Err(Failure { exit: Exit::Aborted, why: text!("station.quit") }),
        }
    }
    let dangers = dangers_of(&bench.instruments);
    for danger in &dangers {
        output::error(danger);
    }
    Ok(if dangers.is_empty() || exit == Exit::Line { exit } else { Exit::Usage })
}

fn problems(report: &Report) -> usize {
    report.findings.iter().filter(|finding| finding.is_problem).count()
}

struct ReplyTimes {
    min: Duration,
    median: Duration,
    max: Duration,
    count: usize,
}

impl ReplyTimes {
    /// A report's times are sorted, and there is at least one.
    fn of(report: &Report) -> Self {
        let times = &report.reply_times;
        let count = times.len();
        Self { min: times[0], median: times[count / 2], max: times[count - 1], count }
    }
}

fn version(profile: &Profile, report: &Report) -> Option<String> {
    Some(Decoder::new(profile, &report.image).value(profile.version?)?.to_string())
}

/// What the point that an assumption is about reads now, to set beside the front panel.
fn evidence(profile: &Profile, assumption: &Assumption, report: &Report) -> Option<String> {
    let id = profile.ordered().find(|&id| assumption.path == ["point", profile.point(id).key()])?;
    let point = profile.point(id);
    let value = Decoder::new(profile, &report.image).value(id)?;
    Some(tr!("survey.reads_now", name = point.name, value = point.show(&value)))
}

fn print(bench: &Bench, instrument: &Instrument, report: &Report) {
    let profile = &instrument.profile;
    print_title(bench, instrument, report);
    let blocks: Vec<_> = profile.blocks.iter().map(|block| block_row(profile, block, report)).collect();
    output::table(&blocks);
    print_health_of_line(report);
    if !report.findings.is_empty() {
        output::heading(&tr!("survey.findings"));
    }
    for finding in &report.findings {
        print_item(finding.what.as_str(), &finding.lines);
    }
    if !profile.assumptions.is_empty() {
        output::heading(&tr!("survey.assumptions"));
    }
    for assumed in &profile.assumptions {
        let evidence = evidence(profile, assumed, report).unwrap_or_default();
        print_item(&format!("{} {evidence}", assumed.note), &assumed.lines);
    }
    print_unconfirmed(profile, report);
    output::line(&"");
    output::line(&conclusion(instrument, report));
    output::line(&"");
}

fn print_unconfirmed(profile: &Profile, report: &Report) {
    let facts = survey::unconfirmed(profile, report);
    if !facts.is_empty() {
        output::heading(&tr!("unconfirmed.heading"));
    }
    for fact in &facts {
        print_item(fact.what.as_str(), "");
    }
    if profile.tester.is_some() {
        print_item(&tr!("unconfirmed.next"), "");
    }
}

fn print_title(bench: &Bench, instrument: &Instrument, report: &Report) {
    let model = instrument.title();
    let mut parts = vec![tr!("survey.title", model = model, address = instrument.address, baud = bench.settings())];
    parts.extend(version(&instrument.profile, report));
    if bench.simulated {
        parts.push(tr!("word.simulated"));
    }
    output::line(&parts.join("  "));
}

fn block_row(profile: &Profile, block: &Block, report: &Report) -> Vec<String> {
    let span = block.span;
    vec![
        format!("  {}", block.name),
        format!("{} {}-{}", span.table.name(), span.start, span.end() - 1),
        tr!("survey.read", read = report.points_read(profile, block), total = block.points.len()),
    ]
}

fn print_health_of_line(report: &Report) {
    let times = ReplyTimes::of(report);
    let words = tr!(
        "survey.reply_times",
        count = times.count,
        min = in_milliseconds(times.min),
        median = in_milliseconds(times.median),
        max = in_milliseconds(times.max),
    );
    print_item(&words, "");
    if !report.faults.is_empty() {
        let counts = list(report.faults.iter().map(|(fault, count)| format!("{fault} {count}")));
        print_item(&tr!("survey.faults", counts = counts), "");
    }
}

fn in_milliseconds(time: Duration) -> String {
    format!("{:.1}", time.as_secs_f64() * 1e3)
}

/// A remark, and below it the lines of a profile that go with it.
fn print_item(what: &str, profile_lines: &str) {
    output::line(&format!("  {what}"));
    for line in profile_lines.lines() {
        output::line(&format!("      {line}"));
    }
}

fn conclusion(instrument: &Instrument, report: &Report) -> String {
    let model = instrument.title();
    match problems(report) {
        0 => tr!("survey.fits", model = model, assumed = instrument.profile.assumptions.len()),
        count => tr!("survey.misfits", model = model, count = count, profile = instrument.profile.locator),
    }
}

fn print_json(bench: &Bench, instrument: &Instrument, report: &Report) {
    let profile = &instrument.profile;
    let times = ReplyTimes::of(report);
    let faults: Map<_, _> = report.faults.iter().map(|(fault, &count)| (fault.name().into(), count.into())).collect();
    output::json(&json!({
        "device": instrument.name,
        "address": instrument.address.0,
        "ok": problems(report) == 0 && profile.dangers.is_empty(),
        "simulated": bench.simulated,
        "version": version(profile, report),
        "blocks": profile.blocks.iter().map(|block| block_json(profile, block, report)).collect::<Json>(),
        "reply_time": {
            "min": times.min.as_secs_f64(),
            "median": times.median.as_secs_f64(),
            "max": times.max.as_secs_f64(),
            "count": times.count,
            "unit": "s",
        },
        "faults": faults,
        "findings": report.findings.iter().map(finding_json).collect::<Json>(),
        "assumptions": profile.assumptions.iter().map(assumption_json).collect::<Json>(),
        "unconfirmed": survey::unconfirmed(profile, report).iter().map(unconfirmed_json).collect::<Json>(),
        "dangers": profile.dangers.all().into_iter().map(|danger| Text::from(danger).en).collect::<Json>(),
    }));
}

fn block_json(profile: &Profile, block: &Block, report: &Report) -> Json {
    json!({
        "name": block.name,
        "table": block.span.table.name(),
        "first": block.span.start,
        "last": block.span.end() - 1,
        "points": block.points.len(),
        "read": report.points_read(profile, block),
    })
}

fn finding_json(finding: &Finding) -> Json {
    json!({
        "kind": finding.kind,
        "problem": finding.is_problem,
        "what": finding.what.en,
        "points": finding.points,
        "lines": finding.lines,
    })
}

fn unconfirmed_json(fact: &Unconfirmed) -> Json {
    json!({ "kind": fact.kind, "what": fact.what.en, "names": fact.names })
}

fn assumption_json(assumed: &Assumption) -> Json {
    json!({ "note": assumed.note.en, "file": assumed.place.file, "line": assumed.place.line, "lines": assumed.lines })
}
