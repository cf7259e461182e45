//! One stored run: its steps, the selected one's curve, and that step's resistance over the unit's runs.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::quantity::{Measurement, Unit};
use crate::record::{StepResult, TrendPoint};
use crate::text::{fit, list};
use crate::tui::keys::moved;
use crate::tui::paint::chart::Chart;
use crate::tui::paint::{boxed, flow, inset, left, plain, put, put_lines, span, theme, top, wrap};
use crate::tui::panes::results;
use crate::tui::panes::step_table::{self, StepTable};
use crate::tui::records::Detail;

fn heading(buf: &mut Buffer, area: &mut Rect, detail: &Detail) {
    let run = &detail.run;
    let verdict = run
        .outcome
        .iter()
        .map(|outcome| span(format!(" {} ", outcome.verdict), theme::verdict(outcome.verdict).patch(theme::SELECTED)));
    let name = [span(format!(" {}", fit(&run.dut, 40)), theme::STRONG), plain(format!("  {}", run.plan))];
    let facts = [
        Some(run.started.civil().strftime("%Y-%m-%d %H:%M:%S").to_string()),
        run.simulated.then(|| tr!("word.simulated")),
        run.retest_of.map(|_| tr!("history.retest")),
        run.calibration_overridden.then(|| tr!("history.overridden")),
        (!run.operator.is_empty()).then(|| format!("{} {}", tr!("report.operator"), fit(&run.operator, 20))),
        Some(run.id.to_string()),
    ];
    let mut lines = vec![verdict.chain(name).collect(), vec![span(list(facts.into_iter().flatten()), theme::DIM)]];
    if let Some(outcome) = &run.outcome {
        lines.extend(
            outcome
                .reason
                .iter()
                .flat_map(|why| wrap(why, area.width.saturating_sub(2), theme::verdict(outcome.verdict))),
        );
    }
    lines.into_iter().for_each(|line| put(buf, inset(top(area, 1)), line));
}

fn past(buf: &mut Buffer, area: Rect, step: &StepResult, points: &[&TrendPoint]) {
    let inside = boxed(buf, area, tr!("history.trend", count = points.len()), theme::DIM);
    let values: Vec<_> = points.iter().zip(0..).map(|(point, at)| (f64::from(at), point.resistance.to_f64())).collect();
    let x_labels = [points[0], points[points.len() - 1]].map(|point| point.started.civil().date().to_string());
    let (limits, x_range) = (results::resistance_limits(&step.readings), [0.0, values.len() as f64 - 1.0]);
    Chart { points: &values, unit: Unit::Ohm, is_log: true, limits, x_range, x_labels }.draw(buf, inside);
}

pub fn draw(buf: &mut Buffer, mut area: Rect, detail: &Detail, at: usize) {
    heading(buf, &mut area, detail);
    let steps = &detail.run.steps;
    let at = moved(at, 0, steps.len());
    let table = StepTable::new(area.height / 2 + 1, (steps.len(), Some(at)), |at| step_table::stored(&steps[at]));
    table.draw(buf, top(&mut area, table.height));
    let Some(step) = steps.get(at) else { return };
    let is_same = |point: &&TrendPoint| {
        point.step.device == step.device && point.step.test == step.test && point.channel == step.channel
    };
    let trend: Vec<_> = detail.trend.iter().filter(is_same).collect();
    let width = if trend.len() > 1 { area.width / 2 } else { area.width };
    let first = left(&mut area, width);
    if step.curve.len() > 1 {
        let inside = boxed(buf, first, Measurement::Resistance, theme::DIM);
        results::stored_curve(buf, inside, step);
    } else {
        let mut inside = boxed(buf, first, tr!("history.read_back"), theme::DIM);
        let instrument = detail.log.instruments.iter().find(|instrument| instrument.name == step.device);
        let label = |name: &String| {
            let label = instrument.and_then(|it| Some(it.profile.point(it.profile.find(name).ok()?).label()));
            span(format!("{} ", label.as_ref().unwrap_or(name)), theme::DIM)
        };
        let settings = step.settings.iter().map(|(name, value)| vec![label(name), plain(value)]);
        let lines = flow(settings.collect(), inside.width);
        put_lines(buf, &mut inside, lines);
    }
    if trend.len() > 1 {
        past(buf, area, step, &trend);
    }
}
