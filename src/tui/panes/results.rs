//! Readings and verdicts as several panes show them. A verdict comes only from a stored result.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::points;
use crate::plan::{Reading, Verdict};
use crate::quantity::{Limits, Measurement, Value};
use crate::record::StepResult;
use crate::station::{Device, Live, RunView};
use crate::text::fit;
use crate::tui::paint::chart::Chart;
use crate::tui::paint::{Spans, big, boxed, placard, plain, put_middle, span, split_top, theme};
use crate::tui::warnings;
use crate::tui::world::World;

/// The room that the box of a running test needs to show more than its readings.
const LEAST_WIDTH_FOR_LIMITS: u16 = 50;
const LEAST_HEIGHT_FOR_CURVE: u16 = 9;

/// What the running step reads now. Registers that were read before it began belong to the last unit, and are blank.
pub fn live_readings(live: &Live, world: &World) -> Vec<Reading> {
    let device = world.device(live.cycle.device);
    let profile = device.profile();
    let step = live.step();
    let mut readings = step.readings(profile, &device.image);
    for (reading, (_, id)) in readings.iter_mut().zip(step.measured_points(profile)) {
        let is_of_this_test = profile.point(id).read_at(&device.image).is_some_and(|at| at > live.started);
        if !is_of_this_test || points::is_stale(device, id, world) {
            reading.value = Value::NoReading;
        }
    }
    readings
}

pub fn reading_of(readings: &[Reading], measurement: Measurement) -> Option<&Reading> {
    readings.iter().find(|reading| reading.measurement == measurement)
}

pub fn resistance_limits(readings: &[Reading]) -> Limits {
    match reading_of(readings, Measurement::Resistance) {
        Some(reading) => reading.limits,
        None => Limits::default(),
    }
}

fn live_curve(live: &Live) -> &[(f64, f64)] {
    live.curves.get(live.current).map_or(&[], Vec::as_slice)
}

pub fn draw_live_curve(buf: &mut Buffer, area: Rect, live: &Live) {
    let step = live.step();
    let limits = step.limits.get(&Measurement::Resistance).copied().unwrap_or_default();
    let seconds = step.duration.unwrap_or_default().as_secs_f64();
    Chart::resistance(live_curve(live), limits, seconds).draw(buf, area);
}

pub fn draw_stored_curve(buf: &mut Buffer, area: Rect, result: &StepResult) {
    let limits = resistance_limits(&result.readings);
    Chart::resistance(&result.curve, limits, result.duration.as_secs_f64()).draw(buf, area);
}

/// What an idle pane says: `how_to_start` if a test can start, or else what it waits for.
pub fn invitation(device: &Device, how_to_start: String, world: &World) -> String {
    if !world.is_free() {
        String::new()
    } else if warnings::is_usable(device, world) {
        how_to_start
    } else {
        tr!("pane.waiting_for", name = device.instrument.title())
    }
}

/// A box with the test under way, or with the verdict in large letters, or with no run, with `idle_text`.
pub fn draw_run(buf: &mut Buffer, area: Rect, run: Option<&RunView>, idle_text: &str, world: &World) {
    let Some(shown) = run else {
        let inside = boxed(buf, area, tr!("pane.result"), theme::DIM);
        placard(buf, inside, idle_text);
        return;
    };
    if let Some(outcome) = &shown.run.outcome {
        let inside = boxed(buf, area, tr!("pane.result"), theme::verdict(outcome.verdict));
        big::verdict(buf, inside, &shown.run);
    } else if let Some(live) = &world.snapshot.live {
        draw_live(buf, area, live, &shown.run.dut, world);
    } else {
        let inside = boxed(buf, area, tr!("pane.result"), Style::new());
        placard(buf, inside, tr!("pane.under_way"));
    }
}

fn draw_live(buf: &mut Buffer, area: Rect, live: &Live, dut: &str, world: &World) {
    let title = format!("{}  {}", live.step().title(), fit(dut, 30));
    let inside = boxed(buf, area, title.trim_end(), theme::BAD);
    let mut lines: Vec<Spans> = Vec::new();
    for reading in live_readings(live, world) {
        let mut line = vec![plain(format!("{} ", reading.measurement)), span(&reading.value, theme::STRONG)];
        if inside.width >= LEAST_WIDTH_FOR_LIMITS && !reading.limits.is_empty() {
            line.push(span(format!("  {}", reading.limits), theme::DIM));
        }
        lines.push(line);
    }
    if inside.height >= LEAST_HEIGHT_FOR_CURVE && live_curve(live).len() > 1 {
        let [readings, curve] = split_top(inside, lines.len() as u16);
        put_middle(buf, readings, lines);
        draw_live_curve(buf, curve, live);
    } else {
        put_middle(buf, inside, lines);
    }
}

/// A failure, an abort or an error.
pub fn is_worse_than_pass(verdict: Verdict) -> bool {
    verdict > Verdict::Pass
}
