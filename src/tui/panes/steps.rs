//! What a tester has stored, a memory group or a program of steps, with its results and verdict.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::results;
use crate::plan::Step;
use crate::profile::{Layout, PointId};
use crate::quantity::{Measurement, Value};
use crate::station::{Device, Live};
use crate::tui::dialogs::Edit;
use crate::tui::keys::{Action, moved};
use crate::tui::paint::{Spans, bottom, boxed, left, plain, span, table, theme, top};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    at: usize,
}

fn program_length(device: &Device) -> Option<u16> {
    if let Layout::Program { steps, .. } = device.tester()?.layout { Some(steps) } else { None }
}

/// The group, what chooses its test, and that test's settings.
fn settings(device: &Device) -> Vec<PointId> {
    let Some(tester) = device.tester() else { return Vec::new() };
    let choosers = tester.tests.iter().flat_map(|test| &test.select).map(|(point, _)| point.at(1));
    let test = device.profile().selected_test(1, &device.image);
    let parameters =
        test.iter().flat_map(|test| &test.parameters).flat_map(|known| known.enabled_by.iter().chain([&known.point]));
    let all = tester.group().into_iter().chain(choosers).chain(parameters.map(|point| point.at(1)));
    all.chain(test.and_then(|test| test.link)).collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

pub fn act(view: &mut View, action: Action, index: usize, world: &World) -> Option<Effect> {
    let device = world.device(index);
    let count = program_length(device).map_or_else(|| settings(device).len(), usize::from);
    let at = moved(view.steps.at, 0, count);
    match action {
        Action::Move(by) => view.steps.at = moved(at, by, count),
        Action::Start => return Some(Effect::ReadStored(index)),
        Action::Open if program_length(device).is_some() => view.dialog = Some(Edit::step(index, at as u16 + 1, world)),
        Action::Open => return Edit::point(index, *settings(device).get(at)?, view, world),
        _ => {}
    }
    None
}

fn live_at(index: usize, slot: u16, world: &World) -> Option<&Live> {
    world.snapshot.live.as_ref().filter(|live| live.cycle.device == index && live.step().slot == slot)
}

fn program_row(index: usize, slot: u16, has_results: bool, world: &World) -> Spans {
    let device = world.device(index);
    let Some(step) = Step::stored(device.profile(), slot, &device.image) else {
        let is_empty = matches!(device.tester().map(|tester| &tester.layout), Some(Layout::Program { empty, .. }) if device.profile().holds(empty, slot, &device.image));
        return vec![span(slot, theme::DIM), span(if is_empty { tr!("pane.empty") } else { "…".into() }, theme::DIM)];
    };
    // A result belongs beside a step only while the step is what was run.
    let is_same = |name: &str, value: &Value| {
        step.settings.iter().all(|now| device.profile().point(now.point).name != name || now.value == *value)
    };
    let result = device
        .results
        .get(&slot)
        .filter(|result| has_results && result.settings.iter().all(|(name, value)| is_same(name, value)));
    let mut row =
        results::step_row(slot.into(), &step, result.map(|result| &**result), live_at(index, slot, world), world);
    if step.settings.iter().any(|setting| device.stale_age(setting.point, world.snapshot.now).is_some()) {
        row.iter_mut().take(4).for_each(|cell| cell.style = theme::DIM);
    }
    row
}

fn result_row(index: usize, slot: u16, has_results: bool, world: &World) -> Spans {
    let (label, readings, verdict) = match (live_at(index, slot, world), world.device(index).results.get(&slot)) {
        (Some(live), _) => {
            (&live.step().label, results::live_readings(live, world), span(tr!("pane.running"), theme::WARNING))
        }
        (None, Some(result)) if has_results => (&result.label, result.readings.clone(), results::verdict(result)),
        _ => return vec![span(slot, theme::DIM), span("–", theme::DIM)],
    };
    let voltage = readings.iter().find(|reading| reading.measurement == Measurement::Voltage);
    let limits = results::limits(readings.iter().map(|reading| (reading.measurement, reading.limits)));
    let voltage = voltage.map(|reading| reading.value.to_string()).unwrap_or_default();
    vec![plain(slot), plain(label), plain(voltage), plain(results::readings(&readings)), plain(limits), verdict]
}

pub fn draw(buf: &mut Buffer, mut area: Rect, index: usize, view: &View, world: &World) {
    let device = world.device(index);
    let name = &device.instrument.name;
    let current = view.current_run(world);
    let run = current.filter(|shown| {
        shown.job.plan.cycles.iter().any(|cycle| cycle.device == index)
            || shown.run.steps.iter().any(|step| step.device == *name)
    });
    let has_results = current.is_some();
    if let Some(count) = program_length(device) {
        let rows = top(&mut area, (count + 1).min(13));
        let selected = Some(moved(view.steps.at, 0, count.into()));
        table::draw(buf, rows, &results::step_columns(), (count.into(), selected), |at| {
            program_row(index, at as u16 + 1, has_results, world)
        });
    } else {
        let slots = device.tester().map_or(0, |tester| tester.slots());
        let columns = [
            table::number("#".into(), 1),
            table::flexible(tr!("pane.test"), 7),
            table::number(Measurement::Voltage.to_string(), 7),
            table::number(tr!("report.reading"), 10),
            table::flexible(tr!("report.limits"), 8),
            table::text(tr!("report.verdict"), 8),
        ];
        table::draw(buf, bottom(&mut area, (slots + 1).min(7)), &columns, (slots.into(), None), |at| {
            result_row(index, at as u16 + 1, has_results, world)
        });
        let points = settings(device);
        let width = (area.width * 2 / 5).clamp(42, 56);
        let inside = boxed(buf, left(&mut area, width), tr!("pane.settings"), theme::DIM);
        let columns = [table::flexible(String::new(), 8), table::text(String::new(), 9)];
        table::draw(buf, inside, &columns, (points.len(), Some(moved(view.steps.at, 0, points.len()))), |at| {
            vec![
                plain(device.profile().point(points[at]).label()),
                super::value(device, points[at], world, Style::new()),
            ]
        });
    }
    let idle = if world.is_free() { tr!("pane.start_stored") } else { String::new() };
    results::outcome(buf, area, run, idle, world);
}
