//! What a tester has stored, a memory group or a program of steps, with its results and verdict.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::results;
use super::step_table::{self, Row, StepTable};
use crate::id::InstrumentId;
use crate::plan::Step;
use crate::profile::{Decoder, Layout, PointId};
use crate::quantity::Value;
use crate::station::{Device, RunView};
use crate::tui::dialogs::Edit;
use crate::tui::keys::{Action, moved};
use crate::tui::paint::{bottom, boxed, left, plain, table, theme, top};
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
    let choosers = tester.tests.iter().flat_map(|test| &test.select).map(|constant| constant.point(1));
    let test = Decoder::new(device.profile(), &device.image).selected_test(1);
    let parameters = test
        .iter()
        .flat_map(|test| &test.parameters)
        .flat_map(|known| known.enabled_by.iter().map(|enabler| &enabler.points).chain([&known.point]));
    let all = tester.group().into_iter().chain(choosers).chain(parameters.map(|point| point.at(1)));
    all.chain(test.and_then(|test| Some(test.link.as_ref()?.point)))
        .collect::<indexmap::IndexSet<_>>()
        .into_iter()
        .collect()
}

pub fn act(view: &mut View, action: Action, index: InstrumentId, world: &World) -> Option<Effect> {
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

/// A slot's place in the cycle that is live on this instrument, and its step.
fn live_at(index: InstrumentId, slot: u16, world: &World) -> Option<(usize, &Step)> {
    let live = world.snapshot.live.as_ref().filter(|live| live.cycle.device == index)?;
    live.cycle.steps.iter().enumerate().find(|(_, step)| step.slot == slot)
}

fn program_row(index: InstrumentId, slot: u16, has_results: bool, world: &World) -> Row {
    let device = world.device(index);
    let Some(mut step) = Step::stored(device.profile(), slot, &device.image) else {
        let is_empty = matches!(device.tester().map(|tester| &tester.layout), Some(Layout::Program { empty, .. }) if Decoder::new(device.profile(), &device.image).holds(empty, slot));
        return step_table::vacant(slot, if is_empty { tr!("pane.empty") } else { "…".into() });
    };
    // A result belongs beside a step only while the step is what was run.
    let is_same = |name: &str, value: &Value| {
        step.settings.iter().all(|now| device.profile().point(now.point).name != name || now.value == *value)
    };
    let result = device
        .results
        .get(&slot)
        .filter(|result| has_results && result.settings.iter().all(|(name, value)| is_same(name, value)));
    // A verdict's reason counts the plan's steps, which need not be the program's.
    if let Some(result) = result.filter(|result| result.number != usize::from(slot)) {
        step.label = text!("pane.as_plan_step", test = step.label, n = result.number);
    }
    let place = live_at(index, slot, world).map(|(place, _)| place);
    let mut row = step_table::planned(slot.into(), &step, result.map(|result| &**result), place, world);
    if step.settings.iter().any(|setting| device.stale_age(setting.point, world.snapshot.now).is_some()) {
        row.iter_mut().flat_map(|line| line.iter_mut().take(4)).for_each(|cell| cell.style = theme::DIM);
    }
    row
}

fn result_row(index: InstrumentId, slot: u16, has_results: bool, world: &World) -> Row {
    match (live_at(index, slot, world), world.device(index).results.get(&slot)) {
        (Some((place, step)), _) => step_table::planned(step.number, step, None, Some(place), world),
        (None, Some(result)) if has_results => step_table::stored(result),
        _ => step_table::vacant(slot, "–".into()),
    }
}

/// The results of a tester with memory groups. It keeps only a plan's last step, so a plan's come from the run.
fn group_results(index: InstrumentId, run: Option<&RunView>, has_results: bool, world: &World) -> StepTable {
    const MOST: u16 = 6;
    let Some(shown) = run.filter(|shown| shown.job.plan.text.is_some()) else {
        let slots = world.device(index).tester().map_or(0, |tester| tester.slots());
        return StepTable::new(MOST, (slots.into(), None), |at| result_row(index, at as u16 + 1, has_results, world));
    };
    let plan = &shown.job.plan;
    let own = plan.steps().enumerate().filter(|(_, (cycle, _))| cycle.device == index);
    let own: Vec<usize> = own.map(|(at, _)| at).collect();
    let notable = super::plan::notable_step(shown, world).and_then(|at| own.binary_search(&at).ok());
    StepTable::new(MOST, (own.len(), notable), |at| step_table::of_plan(plan, own[at], run, world))
}

pub fn draw(buf: &mut Buffer, mut area: Rect, index: InstrumentId, view: &View, world: &World) {
    let device = world.device(index);
    let name = &device.instrument.name;
    let current = view.current_run(world);
    let run = current.filter(|shown| {
        shown.job.plan.cycles.iter().any(|cycle| cycle.device == index)
            || shown.run.steps.iter().any(|step| step.device == *name)
    });
    let has_results = current.is_some();
    if let Some(count) = program_length(device) {
        let selected = Some(moved(view.steps.at, 0, count.into()));
        let steps = StepTable::new(area.height.saturating_sub(9).max(7), (count.into(), selected), |at| {
            program_row(index, at as u16 + 1, has_results, world)
        });
        steps.draw(buf, top(&mut area, steps.height));
    } else {
        let steps = group_results(index, run, has_results, world);
        steps.draw(buf, bottom(&mut area, steps.height));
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
    results::outcome(buf, area, run, super::invitation(device, tr!("pane.start_stored"), world), world);
}
