//! One stored run: its steps, the selected one's curve, and that step's resistance over the unit's runs.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::profile::Instrument;
use crate::quantity::{Measurement, Unit};
use crate::record::{Run, StepResult, TrendPoint};
use crate::text::{fit, list};
use crate::tui::cursor::Cursor;
use crate::tui::paint::chart::{Chart, Spacing};
use crate::tui::paint::table::Rows;
use crate::tui::paint::{Spans, boxed, flow, inset, plain, put_lines, span, split_left, split_top, theme, wrap};
use crate::tui::panes::results;
use crate::tui::panes::step_table::{self, StepTable};
use crate::tui::records::RunDetail;

pub fn draw(buf: &mut Buffer, area: Rect, detail: &RunDetail, cursor: Cursor) {
    let heading = heading(&detail.run, inset(area).width);
    let [heading_area, area] = split_top(area, heading.len() as u16);
    put_lines(buf, inset(heading_area), heading);

    let steps = &detail.run.steps;
    let selected = cursor.among(steps.len());
    let rows = Rows { count: steps.len(), selected: Some(selected) };
    let table = StepTable::new(area.height / 2 + 1, rows, |at| step_table::stored(&steps[at]));
    let [table_area, lower] = split_top(area, table.height());
    table.draw(buf, table_area);

    let Some(step) = steps.get(selected) else { return };
    let past: Vec<&TrendPoint> = detail.past.iter().filter(|point| is_same_test(point, step)).collect();
    if past.len() > 1 {
        let [left, right] = split_left(lower, lower.width / 2);
        draw_step(buf, left, step, detail);
        draw_past(buf, right, step, &past);
    } else {
        draw_step(buf, lower, step, detail);
    }
}

fn heading(run: &Run, columns: u16) -> Vec<Spans> {
    let mut title = Vec::new();
    if let Some(outcome) = &run.outcome {
        title.push(span(format!(" {} ", outcome.verdict), theme::verdict(outcome.verdict).patch(theme::SELECTED)));
    }
    title.push(span(format!(" {}", fit(&run.dut, 40)), theme::STRONG));
    title.push(plain(format!("  {}", run.plan)));

    let mut lines = vec![title, vec![span(facts(run), theme::DIM)]];
    if let Some(outcome) = &run.outcome
        && let Some(reason) = &outcome.reason
    {
        lines.extend(wrap(reason, columns, theme::verdict(outcome.verdict)));
    }
    lines
}

fn facts(run: &Run) -> String {
    let mut facts = vec![run.started.civil().strftime("%Y-%m-%d %H:%M:%S").to_string()];
    if run.simulated {
        facts.push(tr!("word.simulated"));
    }
    if run.retest_of.is_some() {
        facts.push(tr!("history.retest"));
    }
    if run.calibration_overridden {
        facts.push(tr!("history.overridden"));
    }
    if !run.operator.is_empty() {
        facts.push(format!("{} {}", tr!("report.operator"), fit(&run.operator, 20)));
    }
    facts.push(run.id.to_string());
    list(facts)
}

fn is_same_test(point: &TrendPoint, step: &StepResult) -> bool {
    point.step.device == step.device && point.step.test == step.test && point.channel == step.channel
}

/// A step's curve, or if it has none, the settings that were read back before it.
fn draw_step(buf: &mut Buffer, area: Rect, step: &StepResult, detail: &RunDetail) {
    if step.curve.len() > 1 {
        let inside = boxed(buf, area, Measurement::Resistance, theme::DIM);
        results::draw_stored_curve(buf, inside, step);
        return;
    }
    let inside = boxed(buf, area, tr!("history.read_back"), theme::DIM);
    let instrument = detail.log.instruments().iter().find(|instrument| instrument.name == step.device);
    let mut settings = Vec::new();
    for (name, value) in &step.settings {
        settings.push(vec![span(format!("{} ", label_of(name, instrument)), theme::DIM), plain(value)]);
    }
    put_lines(buf, inside, flow(settings, inside.width));
}

/// A point's label, or if the stored profile does not have the point, its name.
fn label_of(name: &str, instrument: Option<&Instrument>) -> String {
    if let Some(instrument) = instrument
        && let Ok(id) = instrument.profile.find(name)
    {
        return instrument.profile.point(id).label();
    }
    name.to_owned()
}

/// The runs are evenly spaced, whatever the time between them.
fn draw_past(buf: &mut Buffer, area: Rect, step: &StepResult, past: &[&TrendPoint]) {
    let [first, .., last] = past else { return };
    let inside = boxed(buf, area, tr!("history.trend", count = past.len()), theme::DIM);
    let points: Vec<(f64, f64)> =
        past.iter().enumerate().map(|(at, point)| (at as f64, point.resistance.to_f64())).collect();
    let chart = Chart {
        points: &points,
        unit: Unit::Ohm,
        spacing: Spacing::Logarithmic,
        limits: results::resistance_limits(&step.readings),
        x_range: [0.0, (past.len() - 1) as f64],
        x_labels: [first.started.civil().date().to_string(), last.started.civil().date().to_string()],
    };
    chart.draw(buf, inside);
}
