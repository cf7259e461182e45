//! First-pass yield, failures by step, and each measurement's histogram against its limits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::quantity::Quantity;
use crate::record::{Distribution, Histogram, Statistics, StepKey};
use crate::text::fit;
use crate::tui::keys::moved;
use crate::tui::paint::{bottom, boxed, inset, left, placard, plain, put, put_right, span, table, theme, top};

fn step_name(step: &StepKey) -> String {
    format!("{}. {}", step.number, step.label)
}

fn amount(value: f64, of: &Distribution) -> String {
    Quantity::approximate(value, of.measurement.unit()).map(|quantity| quantity.to_string()).unwrap_or_default()
}

fn histogram(buf: &mut Buffer, area: Rect, of: &Distribution) {
    let title = format!("{}: {} {}", fit(&of.step.plan, 30), of.measurement, of.limits);
    let mut inside = boxed(buf, area, title.trim_end(), theme::DIM);
    let (bins, each) = (&of.histogram, (inside.width / Histogram::BINS as u16).max(1));
    let mut inside = left(&mut inside, each * Histogram::BINS as u16);
    let axis = put_right(buf, bottom(&mut inside, 1), vec![span(amount(bins.high, of), theme::DIM)]);
    put(buf, axis, vec![span(amount(bins.low, of), theme::DIM)]);
    let (most, rows) = (bins.counts.iter().copied().max().unwrap_or(0).max(1), usize::from(inside.height));
    let limits: Vec<f64> = [of.limits.min, of.limits.max].into_iter().flatten().map(Quantity::to_f64).collect();
    for row in (0..rows).rev() {
        let line = top(&mut inside, 1);
        let bar = |count: &usize| {
            let eighths = (count * rows * 8).div_ceil(most).saturating_sub(row * 8).min(8);
            span([" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"][eighths].repeat(each.into()), theme::ACCENT)
        };
        put(buf, line, bins.counts.iter().map(bar).collect());
        for limit in &limits {
            let x = ((limit - bins.low) / (bins.high - bins.low) * f64::from(line.width)) as u16;
            put(
                buf,
                Rect { x: line.x + x.min(line.width.saturating_sub(1)), width: line.width.min(1), ..line },
                vec![span("│", theme::BAD)],
            );
        }
    }
}

pub fn draw(buf: &mut Buffer, mut area: Rect, all: &Statistics, at: usize) {
    if all.runs == 0 {
        return placard(buf, area, tr!("pane.no_match"));
    }
    let mut summary = Vec::from_iter(all.first_pass_yield().map(|share| {
        let share = format!("{:.1}", share * 100.0);
        span(
            format!("{}  ", tr!("history.yield", share = share, passed = all.passed_first_time, units = all.units)),
            theme::STRONG,
        )
    }));
    summary.extend(
        all.verdicts.iter().map(|(&verdict, count)| span(format!("{count} {verdict}  "), theme::verdict(verdict))),
    );
    summary.extend(all.simulated.then(|| span(tr!("word.simulated"), theme::WARNING)));
    put(buf, inset(top(&mut area, 1)), summary);
    if !all.failures.is_empty() {
        let rows = (all.failures.len() as u16 + 1).min(area.height / 4);
        let columns = [
            table::flexible(tr!("history.failures"), 10),
            table::number(tr!("history.failed"), 6),
            table::flexible(tr!("report.plan"), 10),
        ];
        table::draw(buf, top(&mut area, rows), &columns, (all.failures.len(), None), |at| {
            let of = &all.failures[at];
            vec![
                plain(step_name(&of.step)),
                span(format!("{} / {}", of.failed, of.tested), theme::BAD),
                span(&of.step.plan, theme::DIM),
            ]
        });
    }
    let (count, at) = (all.distributions.len(), moved(at, 0, all.distributions.len()));
    let Some(selected) = all.distributions.get(at) else { return };
    let columns = [
        table::flexible(tr!("report.step"), 8),
        table::flexible(tr!("report.measurement"), 6),
        table::number("n".into(), 4),
        table::number(tr!("history.mean"), 9),
        table::number(tr!("history.deviation"), 9),
        table::number("Ppk".into(), 5),
    ];
    let rows = (count as u16 + 1).min(area.height / 2);
    table::draw(buf, top(&mut area, rows), &columns, (count, Some(at)), |at| {
        let of = &all.distributions[at];
        let [deviation, ppk] =
            [of.deviation.map(|deviation| amount(deviation, of)), of.ppk.map(|ppk| format!("{ppk:.2}"))]
                .map(|text| plain(text.unwrap_or("–".into())));
        vec![
            plain(step_name(&of.step)),
            plain(of.measurement),
            plain(of.count),
            plain(amount(of.mean, of)),
            deviation,
            ppk,
        ]
    });
    histogram(buf, area, selected);
}
