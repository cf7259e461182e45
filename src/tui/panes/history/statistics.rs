//! First-pass yield, failures by step, and each measurement's histogram against its limits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::quantity::Quantity;
use crate::record::{Distribution, Histogram, Statistics, StepKey};
use crate::text::fit;
use crate::tui::cursor::Cursor;
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{
    NO_VALUE, Spans, bars, boxed, inset, placard, plain, put, put_right, span, split_bottom, split_left, split_top,
    theme,
};

pub fn draw(buf: &mut Buffer, area: Rect, all: &Statistics, cursor: Cursor) {
    if all.runs == 0 {
        placard(buf, area, tr!("pane.no_match"));
        return;
    }
    let [summary_row, area] = split_top(area, 1);
    put(buf, inset(summary_row), summary(all));
    let area = draw_failures(buf, area, all);

    let count = all.distributions.len();
    let selected = cursor.among(count);
    let Some(distribution) = all.distributions.get(selected) else { return };
    let columns = [
        Column::flexible(tr!("report.step"), 8),
        Column::flexible(tr!("report.measurement"), 6),
        Column::number("n".into(), 4),
        Column::number(tr!("history.mean"), 9),
        Column::number(tr!("history.deviation"), 9),
        Column::number("Ppk".into(), 5),
    ];
    let [table_area, histogram_area] = split_top(area, (count as u16 + 1).min(area.height / 2));
    let rows = Rows { count, selected: Some(selected) };
    table::draw(buf, table_area, &columns, rows, |at| distribution_cells(&all.distributions[at]));
    draw_histogram(buf, histogram_area, distribution);
}

fn summary(all: &Statistics) -> Spans {
    let mut line = Vec::new();
    if let Some(share) = all.first_pass_yield() {
        let percent = format!("{:.1}", share * 100.0);
        let words = tr!("history.yield", share = percent, passed = all.passed_first_time, units = all.units);
        line.push(span(format!("{words}  "), theme::STRONG));
    }
    for (&verdict, count) in &all.verdicts {
        line.push(span(format!("{count} {verdict}  "), theme::verdict(verdict)));
    }
    if all.simulated {
        line.push(span(tr!("word.simulated"), theme::WARNING));
    }
    line
}

/// Draws in the top quarter of an area at most, and returns the rest.
fn draw_failures(buf: &mut Buffer, area: Rect, all: &Statistics) -> Rect {
    let count = all.failures.len();
    if count == 0 {
        return area;
    }
    let columns = [
        Column::flexible(tr!("history.failures"), 10),
        Column::number(tr!("history.failed"), 6),
        Column::flexible(tr!("report.plan"), 10),
    ];
    let [table_area, rest] = split_top(area, (count as u16 + 1).min(area.height / 4));
    table::draw(buf, table_area, &columns, Rows { count, selected: None }, |at| {
        let failures = &all.failures[at];
        vec![
            plain(step_name(&failures.step)),
            span(format!("{} / {}", failures.failed, failures.tested), theme::BAD),
            span(&failures.step.plan, theme::DIM),
        ]
    });
    rest
}

fn distribution_cells(distribution: &Distribution) -> Spans {
    let deviation = match distribution.deviation {
        Some(deviation) => with_unit(deviation, distribution),
        None => NO_VALUE.into(),
    };
    let ppk = match distribution.ppk {
        Some(ppk) => format!("{ppk:.2}"),
        None => NO_VALUE.into(),
    };
    vec![
        plain(step_name(&distribution.step)),
        plain(distribution.measurement),
        plain(distribution.count),
        plain(with_unit(distribution.mean, distribution)),
        plain(deviation),
        plain(ppk),
    ]
}

fn step_name(step: &StepKey) -> String {
    format!("{}. {}", step.number, step.label)
}

fn with_unit(value: f64, distribution: &Distribution) -> String {
    match Quantity::approximate(value, distribution.measurement.unit()) {
        Some(quantity) => quantity.to_string(),
        None => String::new(),
    }
}

fn draw_histogram(buf: &mut Buffer, area: Rect, distribution: &Distribution) {
    let Distribution { step, measurement, limits, histogram, .. } = distribution;
    let title = format!("{}: {measurement} {limits}", fit(&step.plan, 30));
    let inside = boxed(buf, area, title.trim_end(), theme::DIM);

    let bins = Histogram::BINS as u16;
    let bar_width = (inside.width / bins).max(1);
    let [chart, _] = split_left(inside, bar_width * bins);
    let [plot, axis] = split_bottom(chart, 1);
    let free = put_right(buf, axis, vec![span(with_unit(histogram.high, distribution), theme::DIM)]);
    put(buf, free, vec![span(with_unit(histogram.low, distribution), theme::DIM)]);

    bars::histogram(buf, plot, &histogram.counts, bar_width);
    for limit in [limits.min, limits.max].into_iter().flatten() {
        let share = (limit.to_f64() - histogram.low) / (histogram.high - histogram.low);
        draw_limit(buf, plot, share);
    }
}

/// An upright line, this share of the way across the plot.
fn draw_limit(buf: &mut Buffer, plot: Rect, share: f64) {
    let offset = ((share * f64::from(plot.width)) as u16).min(plot.width.saturating_sub(1));
    let Some(column) = plot.columns().nth(offset.into()) else { return };
    for cell in column.rows() {
        put(buf, cell, vec![span("│", theme::BAD)]);
    }
}
