//! The Steps tab: what a tester has stored, a memory group or a program of steps, with its results and verdict.

use crossterm::event::KeyCode;
use indexmap::IndexSet;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::picker::Picker;
use super::step_table::{self, StepLines, StepTable};
use super::{Pane, points, results};
use crate::id::InstrumentId;
use crate::plan::Step;
use crate::profile::{Decoder, Layout, PointId, Test, Tester};
use crate::record::StepResult;
use crate::station::{Device, RunView};
use crate::tui::context::Context;
use crate::tui::cursor::Cursor;
use crate::tui::intent::{Intent, Task};
use crate::tui::keys::{self, Binding};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{NO_VALUE, NOT_READ, boxed, placard, plain, split_bottom, split_left, split_top, theme};
use crate::tui::world::World;

const START: Binding = Binding::letter('s', "start_stored").needs_free_station();
const EDIT: Binding = Binding::key(KeyCode::Enter, "edit").needs_free_station();

const LEAST_PROGRAM_HEIGHT: u16 = 7;
const LEAST_RESULT_HEIGHT: u16 = 9;
const MOST_GROUP_RESULT_ROWS: u16 = 6;
const LEAST_SETTINGS_WIDTH: u16 = 42;
const MOST_SETTINGS_WIDTH: u16 = 56;

#[derive(Clone)]
pub struct StepsPane {
    picker: Picker,
    /// Among a program's steps, or among a memory group's settings.
    cursor: Cursor,
}

impl Default for StepsPane {
    fn default() -> Self {
        let picker = Picker::new(|device| device.tester().is_some_and(|tester| !tester.has_channels()));
        Self { picker, cursor: Cursor::default() }
    }
}

impl Pane for StepsPane {
    fn title(&self) -> String {
        tr!("tab.steps")
    }

    fn keys(&self) -> &'static [Binding] {
        &[START, EDIT]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            START => self.picker.shown(context.world).is_some_and(|shown| !needs_a_plan(context.world.device(shown))),
            EDIT => {
                self.picker.shown(context.world).is_some_and(|shown| has_settings_to_edit(context.world.device(shown)))
            }
            keys::INSTRUMENT => self.picker.has_several(context.world),
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        let instrument = self.picker.shown(context.world)?;
        match key {
            START => return Some(Intent::Perform(Task::ReadStored(instrument))),
            EDIT => return self.edit_selected(instrument, context.world),
            keys::INSTRUMENT => self.picker.turn_to_next(),
            _ => {}
        }
        None
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        let Some(instrument) = self.picker.shown(context.world) else { return };
        let device = context.world.device(instrument);
        let count = match program_length(device) {
            Some(steps) => steps,
            None => group_settings(device).len(),
        };
        self.cursor.move_by(rows, count);
    }

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let world = context.world;
        let Some(instrument) = self.picker.shown(world) else {
            placard(buf, area, tr!("pane.no_steps"));
            return;
        };
        let area = self.picker.draw_heading(buf, area, world);
        let device = world.device(instrument);
        let rest = match program_length(device) {
            Some(steps) => self.draw_program(buf, area, instrument, steps, context),
            None => self.draw_group(buf, area, instrument, context),
        };
        let how_to_start = if needs_a_plan(device) { tr!("pane.start_from_plan") } else { tr!("pane.start_stored") };
        let invitation = results::invitation(device, how_to_start, world);
        results::draw_run(buf, rest, run_on(instrument, context), &invitation, world);
    }

    fn instrument(&self, world: &World) -> Option<InstrumentId> {
        self.picker.shown(world)
    }

    fn turn_to(&mut self, instrument: InstrumentId, world: &World) -> bool {
        self.picker.turn_to(instrument, world)
    }

    fn shows_reason(&self) -> bool {
        true
    }
}

impl StepsPane {
    fn edit_selected(&self, instrument: InstrumentId, world: &World) -> Option<Intent> {
        let device = world.device(instrument);
        if let Some(steps) = program_length(device) {
            return Some(Intent::EditStep { instrument, slot: slot_in_row(self.cursor.among(steps)) });
        }
        let settings = group_settings(device);
        let point = settings.get(self.cursor.among(settings.len()))?;
        Some(Intent::EditPoint(instrument, *point))
    }

    /// Draws the steps at the top, and returns the rest of the area.
    fn draw_program(
        &self,
        buf: &mut Buffer,
        area: Rect,
        instrument: InstrumentId,
        steps: usize,
        context: Context,
    ) -> Rect {
        let most_rows = area.height.saturating_sub(LEAST_RESULT_HEIGHT).max(LEAST_PROGRAM_HEIGHT);
        let rows = Rows { count: steps, selected: Some(self.cursor.among(steps)) };
        let table = StepTable::new(most_rows, rows, |at| program_step(instrument, slot_in_row(at), context));
        let [table_area, rest] = split_top(area, table.height());
        table.draw(buf, table_area);
        rest
    }

    /// Draws the results at the bottom and the settings on the left, and returns the rest of the area.
    fn draw_group(&self, buf: &mut Buffer, area: Rect, instrument: InstrumentId, context: Context) -> Rect {
        let results = group_results(instrument, context);
        let [upper, results_area] = split_bottom(area, results.height());
        results.draw(buf, results_area);

        let device = context.world.device(instrument);
        let settings = group_settings(device);
        if settings.is_empty() {
            return upper;
        }
        let width = (area.width * 2 / 5).clamp(LEAST_SETTINGS_WIDTH, MOST_SETTINGS_WIDTH);
        let [settings_area, rest] = split_left(upper, width);
        let inside = boxed(buf, settings_area, tr!("pane.settings"), theme::DIM);
        let columns = [Column::flexible(String::new(), 8), Column::text(String::new(), 9)];
        let rows = Rows { count: settings.len(), selected: Some(self.cursor.among(settings.len())) };
        table::draw(buf, inside, &columns, rows, |at| {
            let label = plain(device.profile().point(settings[at]).label());
            vec![label, points::value_with_age(device, settings[at], context.world, Style::new())]
        });
        rest
    }
}

fn needs_a_plan(device: &Device) -> bool {
    device.tester().is_some_and(|tester| tester.tests.iter().all(Test::needs_a_plan))
}

fn has_settings_to_edit(device: &Device) -> bool {
    !is_on_panel(device) && (program_length(device).is_some() || !group_settings(device).is_empty())
}

fn is_on_panel(device: &Device) -> bool {
    device.tester().is_some_and(|tester| tester.on_panel)
}

fn slot_in_row(row: usize) -> u16 {
    row as u16 + 1
}

/// How many steps a tester's program has room for. A tester with memory groups has no program.
fn program_length(device: &Device) -> Option<usize> {
    match device.tester()?.layout {
        Layout::Program { steps, .. } => Some(steps.into()),
        _ => None,
    }
}

/// The group's number, what chooses its test, and that test's settings, each once.
fn group_settings(device: &Device) -> Vec<PointId> {
    let Some(tester) = device.tester() else { return Vec::new() };
    let mut settings = IndexSet::new();
    settings.extend(tester.group());
    for test in &tester.tests {
        settings.extend(test.select.iter().map(|constant| constant.point(1)));
    }
    if let Some(test) = Decoder::new(device.profile(), &device.image).selected_test(1) {
        for parameter in &test.parameters {
            settings.extend(parameter.enabled_by.iter().map(|enabler| enabler.points.at(1)));
            settings.insert(parameter.point.at(1));
        }
        settings.extend(test.link.iter().map(|link| link.point));
    }
    settings.into_iter().collect()
}

/// The current run, if this instrument has a part in it.
fn run_on(instrument: InstrumentId, context: Context<'_>) -> Option<&RunView> {
    let shown = context.current_run()?;
    let name = &context.world.device(instrument).instrument.name;
    let is_planned = shown.job.plan.cycles.iter().any(|cycle| cycle.device == instrument);
    // A replayed run may have no plan.
    let has_result = shown.run.steps.iter().any(|step| step.device == *name);
    if is_planned || has_result { Some(shown) } else { None }
}

/// A slot's last result, unless another unit has come since.
fn result_in(instrument: InstrumentId, slot: u16, context: Context<'_>) -> Option<&StepResult> {
    context.current_run()?;
    let result = context.world.device(instrument).results.get(&slot)?;
    Some(result)
}

/// If a slot is in the cycle that is live on this instrument: its place in that cycle, and its step.
fn live_step_in(instrument: InstrumentId, slot: u16, world: &World) -> Option<(usize, &Step)> {
    let live = world.snapshot.live.as_ref()?;
    if live.cycle.device != instrument {
        return None;
    }
    live.cycle.steps.iter().enumerate().find(|(_, step)| step.slot == slot)
}

fn program_step(instrument: InstrumentId, slot: u16, context: Context) -> StepLines {
    let world = context.world;
    let device = world.device(instrument);
    let Some(mut step) = Step::stored(device.profile(), slot, &device.image) else {
        if is_on_panel(device) {
            return group_result(instrument, slot, context);
        }
        if is_empty(device, slot) {
            return step_table::vacant(slot, &tr!("pane.empty"));
        }
        return step_table::vacant(slot, NOT_READ);
    };
    let result = result_in(instrument, slot, context).filter(|result| was_run_as(&step, result, device));
    // A verdict's reason counts the plan's steps, which need not be the program's.
    if let Some(result) = result
        && result.number != usize::from(slot)
    {
        step.label = text!("pane.as_plan_step", test = step.label, n = result.number);
    }
    let place = live_step_in(instrument, slot, world).map(|(place, _)| place);
    let mut lines = step_table::planned(slot.into(), &step, result, place, world);
    if step.settings.iter().any(|setting| points::is_stale(device, setting.point, world)) {
        step_table::dim_settings(&mut lines);
    }
    lines
}

/// Whether a program's slot has been read, and holds no step.
fn is_empty(device: &Device, slot: u16) -> bool {
    let Some(Tester { layout: Layout::Program { empty, .. }, .. }) = device.tester() else { return false };
    Decoder::new(device.profile(), &device.image).holds(empty, slot)
}

/// Whether a step still has the settings that gave this result. If not, the result must not stand beside it.
fn was_run_as(step: &Step, result: &StepResult, device: &Device) -> bool {
    for now in &step.settings {
        let name = &device.profile().point(now.point).name;
        if result.settings.iter().any(|(run_name, run_value)| run_name == name && *run_value != now.value) {
            return false;
        }
    }
    true
}

/// The results of a tester with memory groups. It keeps only a plan's last step, so a plan's come from the run.
fn group_results(instrument: InstrumentId, context: Context) -> StepTable {
    if let Some(shown) = run_on(instrument, context)
        && shown.job.plan.text.is_some()
    {
        return plan_results(instrument, shown, context.world);
    }
    let slots = context.world.device(instrument).tester().map_or(0, Tester::slots);
    let rows = Rows { count: slots.into(), selected: None };
    StepTable::new(MOST_GROUP_RESULT_ROWS, rows, |at| group_result(instrument, slot_in_row(at), context))
}

fn group_result(instrument: InstrumentId, slot: u16, context: Context) -> StepLines {
    if let Some((place, step)) = live_step_in(instrument, slot, context.world) {
        return step_table::planned(step.number, step, None, Some(place), context.world);
    }
    match result_in(instrument, slot, context) {
        Some(result) => step_table::stored(result),
        None => step_table::vacant(slot, NO_VALUE),
    }
}

/// Those of a plan's steps that are on this instrument.
fn plan_results(instrument: InstrumentId, shown: &RunView, world: &World) -> StepTable {
    let plan = &shown.job.plan;
    let mut places = Vec::new();
    for (place, (cycle, _)) in plan.steps().enumerate() {
        if cycle.device == instrument {
            places.push(place);
        }
    }
    let notable = step_table::notable_step(shown, world);
    let rows = Rows { count: places.len(), selected: places.iter().position(|&place| Some(place) == notable) };
    StepTable::new(MOST_GROUP_RESULT_ROWS, rows, |at| step_table::of_plan(plan, places[at], Some(shown), world))
}
