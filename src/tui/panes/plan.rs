//! The Plan tab: unit after unit on one plan, with its steps as they run, the verdict, and the units so far.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::step_table::{self, StepTable};
use super::{Pane, results};
use crate::plan::{Plan, seconds};
use crate::record::Run;
use crate::station::RunView;
use crate::text::{fit, list};
use crate::tui::context::Context;
use crate::tui::cursor::Cursor;
use crate::tui::intent::{Intent, Subject, Task};
use crate::tui::keys::Binding;
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{
    Spans, WIDE_SCREEN, boxed, inset, placard, plain, put, put_centred, put_right, span, split_bottom, split_left,
    split_top, theme,
};
use crate::tui::world::World;

const START: Binding = Binding::letter('s', "start_plan").needs_free_station();
const RETEST: Binding = Binding::letter('r', "retest").needs_free_station();
const CHOOSE: Binding = Binding::letter('p', "plan").needs_free_station();

const LEAST_TABLE_HEIGHT: u16 = 4;
const LEAST_RESULT_HEIGHT: u16 = 10;
const RECENT_WIDTH: u16 = 44;
const SERIAL_WIDTH: usize = 40;

#[derive(Clone, Default)]
pub struct PlanPane {
    /// The step that the operator has moved to. With none, the table follows the run.
    cursor: Option<Cursor>,
}

impl Pane for PlanPane {
    fn title(&self) -> String {
        tr!("tab.plan")
    }

    fn keys(&self) -> &'static [Binding] {
        &[START, RETEST, CHOOSE]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            START => context.choices.plan.is_some(),
            RETEST => retestable(context.world).is_some(),
            CHOOSE => true,
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        match key {
            START => Some(Intent::AskToStart(Subject::Plan(context.choices.plan.clone()?))),
            RETEST => {
                let last = retestable(context.world)?;
                Some(Intent::AskToStart(Subject::Retest { plan: last.job.plan.clone(), earlier: last.run.clone() }))
            }
            CHOOSE => Some(Intent::Perform(Task::OfferPlans)),
            _ => None,
        }
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        let Some(plan) = &context.choices.plan else { return };
        // With no step selected, a move in either direction selects the first.
        let mut cursor = Cursor::default();
        if let Some(selected) = self.selected(plan, context) {
            cursor = Cursor::new(selected);
            cursor.move_by(rows, plan.steps().count());
        }
        self.cursor = Some(cursor);
    }

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let world = context.world;
        let Some(plan) = &context.choices.plan else {
            placard(buf, area, if world.is_replay() { tr!("pane.no_plan_here") } else { tr!("pane.pick_plan") });
            return;
        };
        let [heading, area] = split_top(area, 1);
        draw_heading(buf, inset(heading), plan, world);

        let run = run_of(plan, context);
        let most_rows = area.height.saturating_sub(LEAST_RESULT_HEIGHT).max(LEAST_TABLE_HEIGHT);
        let rows = Rows { count: plan.steps().count(), selected: self.selected(plan, context) };
        let steps = StepTable::new(most_rows, rows, |at| step_table::of_plan(plan, at, run, world));
        let [steps_area, lower] = split_top(area, steps.height());
        steps.draw(buf, steps_area);

        if lower.width >= WIDE_SCREEN && !world.is_replay() {
            let [result, recent] = split_left(lower, lower.width - RECENT_WIDTH);
            draw_result(buf, result, run, context);
            draw_recent(buf, recent, world);
        } else {
            draw_result(buf, lower, run, context);
        }
    }

    fn shows_reason(&self) -> bool {
        true
    }
}

impl PlanPane {
    /// Forgets the step that the operator has moved to.
    pub fn follow_run(&mut self) {
        self.cursor = None;
    }

    fn selected(&self, plan: &Plan, context: Context) -> Option<usize> {
        match self.cursor {
            Some(cursor) => Some(cursor.among(plan.steps().count())),
            None => step_table::notable_step(run_of(plan, context)?, context.world),
        }
    }
}

/// The current run, if it is one of this plan.
fn run_of<'a>(plan: &Plan, context: Context<'a>) -> Option<&'a RunView> {
    context.current_run().filter(|shown| *shown.job.plan == *plan)
}

/// The last run, if it was of a plan file and did not pass.
fn retestable(world: &World) -> Option<&RunView> {
    let last = world.snapshot.run.as_ref()?;
    let outcome = last.run.outcome.as_ref()?;
    if last.job.plan.text.is_some() && results::is_worse_than_pass(outcome.verdict) { Some(last) } else { None }
}

fn draw_heading(buf: &mut Buffer, row: Rect, plan: &Plan, world: &World) {
    let mut tally = Vec::new();
    for (&verdict, count) in &world.tally {
        tally.push(span(format!("  {count} {verdict}"), theme::verdict(verdict)));
    }
    let free = put_right(buf, row, tally);

    let mut facts = Vec::new();
    if let Some(voltage) = plan.highest_voltage() {
        facts.push(tr!("dialog.up_to", voltage = voltage));
    }
    facts.extend(plan.duration().map(seconds));
    put(buf, free, vec![span(&plan.name, theme::KEY), span(format!("  {}", list(facts)), theme::DIM)]);
}

fn draw_result(buf: &mut Buffer, area: Rect, run: Option<&RunView>, context: Context) {
    let next_step = what_to_do(run, context);
    results::draw_run(buf, area, run, &next_step, context.world);
    // A verdict fills the box, so these words go on its lower border.
    if has_verdict(run) && !next_step.is_empty() {
        let [_, border] = split_bottom(area, 1);
        let style = theme::KEY.remove_modifier(Modifier::DIM);
        put_centred(buf, inset(border), vec![span(format!(" {next_step} "), style)]);
    }
}

fn has_verdict(run: Option<&RunView>) -> bool {
    run.is_some_and(|shown| shown.run.outcome.is_some())
}

/// What the operator should do now. It is empty while nothing can be started.
fn what_to_do(run: Option<&RunView>, context: Context) -> String {
    let dut = &context.choices.dut;
    if !context.world.is_free() {
        String::new()
    } else if !dut.is_empty() {
        tr!("pane.ready_for", dut = fit(dut, SERIAL_WIDTH))
    } else if !has_verdict(run) {
        tr!("pane.scan_serial")
    } else if retestable(context.world).is_some() {
        tr!("pane.retest_or_next")
    } else {
        tr!("pane.scan_next")
    }
}

fn draw_recent(buf: &mut Buffer, area: Rect, world: &World) {
    let inside = boxed(buf, area, tr!("pane.recent"), theme::DIM);
    let columns = [Column::text(String::new(), 8), Column::flexible(String::new(), 6), Column::text(String::new(), 8)];
    let rows = Rows { count: world.recent.len(), selected: None };
    table::draw(buf, inside, &columns, rows, |at| recent_cells(&world.recent[at]));
}

fn recent_cells(run: &Run) -> Spans {
    let mut cells =
        vec![span(run.started.civil().strftime("%H:%M:%S"), theme::DIM), plain(fit(&run.dut, SERIAL_WIDTH))];
    if let Some(outcome) = &run.outcome {
        cells.push(span(outcome.verdict, theme::verdict(outcome.verdict)));
    }
    cells
}
