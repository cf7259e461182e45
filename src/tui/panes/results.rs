//! Readings and verdicts as several panes show them. A verdict comes only from a stored result.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use crate::plan::{Reading, Verdict};
use crate::quantity::{Limits, Measurement, Value};
use crate::record::StepResult;
use crate::station::{Live, RunView};
use crate::text::fit;
use crate::tui::paint::chart::Chart;
use crate::tui::paint::{Spans, big, boxed, middle, placard, plain, span, theme, top};
use crate::tui::world::World;

pub fn verdict(result: &StepResult) -> Span<'static> {
    span(result.verdict, theme::verdict(result.verdict))
}

/// What the running step reads now. Registers that were read before it began belong to the last unit.
pub fn live_readings(live: &Live, world: &World) -> Vec<Reading> {
    let (device, step) = (world.device(live.cycle.device), live.step());
    let is_fresh = |id| {
        device.profile().point(id).read_at(&device.image).is_some_and(|at| at > live.started)
            && device.stale_age(id, world.snapshot.now).is_none()
    };
    let all = step.readings(device.profile(), &device.image).into_iter().zip(step.measured_points(device.profile()));
    all.map(|(reading, (_, id))| if is_fresh(id) { reading } else { Reading { value: Value::NoReading, ..reading } })
        .collect()
}

pub fn resistance_limits(readings: &[Reading]) -> Limits {
    readings
        .iter()
        .find(|reading| reading.measurement == Measurement::Resistance)
        .map(|reading| reading.limits)
        .unwrap_or_default()
}

pub fn live_curve(buf: &mut Buffer, area: Rect, live: &Live) {
    let limits = live.step().limits.get(&Measurement::Resistance).copied().unwrap_or_default();
    let seconds = live.step().duration.map_or(0.0, |time| time.as_secs_f64());
    Chart::resistance(live.curves.get(live.current).map_or(&[], Vec::as_slice), limits, seconds).draw(buf, area);
}

pub fn stored_curve(buf: &mut Buffer, area: Rect, result: &StepResult) {
    Chart::resistance(&result.curve, resistance_limits(&result.readings), result.duration.as_secs_f64())
        .draw(buf, area);
}

/// The test under way, or the verdict in large letters, or else what to do next.
pub fn outcome(buf: &mut Buffer, area: Rect, run: Option<&RunView>, idle: String, world: &World) {
    let Some(shown) = run else {
        let inside = boxed(buf, area, tr!("pane.result"), theme::DIM);
        return placard(buf, inside, idle);
    };
    match (&shown.run.outcome, &world.snapshot.live) {
        (Some(outcome), _) => {
            let border = if outcome.verdict == Verdict::Skipped { theme::DIM } else { theme::verdict(outcome.verdict) };
            let inside = boxed(buf, area, tr!("pane.result"), border);
            big::verdict(buf, inside, &shown.run);
        }
        (None, Some(live)) => {
            let title = format!("{}  {}", live.step().title(), fit(&shown.run.dut, 30));
            let mut inside = boxed(buf, area, title.trim_end(), theme::BAD);
            let line = |reading: &Reading| {
                let limits = (inside.width >= 50 && !reading.limits.is_empty())
                    .then(|| span(format!("  {}", reading.limits), theme::DIM));
                [plain(format!("{} ", reading.measurement)), span(&reading.value, theme::STRONG)]
                    .into_iter()
                    .chain(limits)
                    .collect()
            };
            let lines: Vec<Spans> = live_readings(live, world).iter().map(line).collect();
            if inside.height > 8 && live.curves.get(live.current).is_some_and(|curve| curve.len() > 1) {
                middle(buf, top(&mut inside, lines.len() as u16), lines);
                live_curve(buf, inside, live);
            } else {
                middle(buf, inside, lines);
            }
        }
        (None, None) => {
            let inside = boxed(buf, area, tr!("pane.result"), Style::new());
            placard(buf, inside, tr!("pane.under_way"));
        }
    }
}
