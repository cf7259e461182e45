//! `check` with no file: compares each instrument on the line with its profile. It only reads.

use std::time::Duration;

use serde_json::{Map, json};

use super::connection::warn_about;
use super::options::Options;
use super::{Exit, Failure, output, scan};
use crate::commission::{self, Finding, Halt, Report};
use crate::connect;
use crate::profile::{Assumption, Block, Decoder, Instrument, Profile};
use crate::station::{Bench, Controls, signals};
use crate::text::list;

pub fn execute(options: &Options) -> Result<Exit, Failure> {
    let bench = options.bench()?;
    if bench.port.is_none() && !options.demo {
        return Err(text!("commission.nothing_to_check").into());
    }
    bench.check()?;
    warn_about(&bench);
    let (port, clock) = connect::port(&bench, options.demo().as_ref())?;
    signals::route_to(&Controls::default());
    let (mut line, mut exit) =
        (commission::open(&bench, port, clock).map_err(|why| Failure::line(why.text()))?, Exit::Done);
    for instrument in &bench.instruments {
        let report = commission::commission(&mut line, &bench, instrument, &mut |done, total| {
            output::status(&tr!("commission.progress", model = instrument.title(), n = done + 1, total = total));
            scan::go_on()
        });
        output::status("");
        match report {
            Ok(report) => {
                if options.json {
                    print_json(&bench, instrument, &report)
                } else {
                    print(&bench, instrument, &report)
                }
                exit = if exit == Exit::Done && problems(&report) > 0 { Exit::Failed } else { exit };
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
    Ok(exit)
}

fn problems(report: &Report) -> usize {
    report.findings.iter().filter(|finding| finding.is_problem).count()
}

/// The shortest, the median and the longest.
fn reply_times(Report { reply_times: times, .. }: &Report) -> [Duration; 3] {
    [0, times.len() / 2, times.len() - 1].map(|at| times[at])
}

fn version(profile: &Profile, report: &Report) -> Option<String> {
    Some(Decoder::new(profile, &report.image).value(profile.version?)?.to_string())
}

/// What the point that an assumption is about reads now, to set beside the front panel.
fn evidence(profile: &Profile, assumption: &Assumption, report: &Report) -> Option<String> {
    let id = profile.ordered().find(|&id| assumption.path == ["point", profile.point(id).key()])?;
    let (point, value) = (profile.point(id), Decoder::new(profile, &report.image).value(id)?);
    Some(tr!("commission.reads_now", name = point.name, value = point.show(&value)))
}

fn print(bench: &Bench, instrument: &Instrument, report: &Report) {
    let profile = &instrument.profile;
    let item = |what: &str, lines: &str| {
        output::line(&format!("  {what}"));
        lines.lines().for_each(|line| output::line(&format!("      {line}")));
    };
    let mark = bench.simulated.then(|| tr!("word.simulated"));
    let title =
        tr!("commission.title", model = instrument.title(), address = instrument.address, baud = bench.settings());
    output::line(&[Some(title), version(profile, report), mark].into_iter().flatten().collect::<Vec<_>>().join("  "));
    let row = |block: &Block| {
        let (span, read) = (block.span, report.points_read(profile, block));
        let cells = format!("{} {}-{}", span.table.name(), span.start, span.end() - 1);
        vec![format!("  {}", block.name), cells, tr!("commission.read", read = read, total = block.points.len())]
    };
    output::table(&profile.blocks.iter().map(row).collect::<Vec<_>>());
    let [min, median, max] = reply_times(report).map(|time| format!("{:.1}", time.as_secs_f64() * 1e3));
    item(&tr!("commission.reply_times", count = report.reply_times.len(), min = min, median = median, max = max), "");
    if !report.faults.is_empty() {
        let counts = list(report.faults.iter().map(|(fault, count)| format!("{fault} {count}")));
        item(&tr!("commission.faults", counts = counts), "");
    }
    if !report.findings.is_empty() {
        output::text(format!("\n{}\n", tr!("commission.findings")));
        report.findings.iter().for_each(|finding| item(finding.what.as_str(), &finding.lines));
    }
    if !profile.assumptions.is_empty() {
        output::text(format!("\n{}\n", tr!("commission.assumptions")));
    }
    for assumed in &profile.assumptions {
        let evidence = evidence(profile, assumed, report).unwrap_or_default();
        item(&format!("{} {evidence}", assumed.note), &assumed.lines);
    }
    let (model, assumed) = (instrument.title(), profile.assumptions.len());
    output::line(&"");
    output::line(&match problems(report) {
        0 => tr!("commission.fits", model = model, assumed = assumed),
        count => tr!("commission.misfits", model = model, count = count, profile = profile.locator),
    });
    output::line(&"");
}

fn print_json(bench: &Bench, instrument: &Instrument, report: &Report) {
    let profile = &instrument.profile;
    let block = |block: &Block| {
        json!({
            "name": block.name,
            "table": block.span.table.name(),
            "first": block.span.start,
            "last": block.span.end() - 1,
            "points": block.points.len(),
            "read": report.points_read(profile, block),
        })
    };
    let finding = |it: &Finding| json!({ "kind": it.kind, "problem": it.is_problem, "what": it.what.en, "points": it.points, "lines": it.lines });
    let assumption = |it: &Assumption| json!({ "note": it.note.en, "file": it.place.file, "line": it.place.line, "lines": it.lines });
    let [min, median, max] = reply_times(report).map(|time| time.as_secs_f64());
    output::json(&json!({
        "device": instrument.name,
        "address": instrument.address.0,
        "ok": problems(report) == 0,
        "simulated": bench.simulated,
        "version": version(profile, report),
        "blocks": profile.blocks.iter().map(block).collect::<Vec<_>>(),
        "reply_time": { "min": min, "median": median, "max": max, "count": report.reply_times.len(), "unit": "s" },
        "faults": report.faults.iter().map(|(fault, &count)| (fault.name().into(), count.into())).collect::<Map<_, _>>(),
        "findings": report.findings.iter().map(finding).collect::<Vec<_>>(),
        "assumptions": profile.assumptions.iter().map(assumption).collect::<Vec<_>>(),
    }));
}
