//! Unit after unit on one plan: its steps as they run, the verdict, and the units so far.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::results;
use super::step_table::{self, StepTable};
use crate::plan::{Plan, Verdict, seconds};
use crate::station::RunView;
use crate::text::{fit, list};
use crate::tui::dialogs::{Dialog, Start};
use crate::tui::keys::{Action, moved};
use crate::tui::paint::{
    bottom, boxed, inset, left, placard, plain, put, put_centred, put_right, span, table, theme, top,
};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    /// The step that was moved to. With none, the table follows the run.
    at: Option<usize>,
}

fn run_of<'a>(plan: &Plan, view: &View, world: &'a World) -> Option<&'a RunView> {
    view.current_run(world).filter(|shown| *shown.job.plan == *plan)
}

/// The step that is running, or else the first that did not pass.
pub(super) fn notable_step(run: &RunView, world: &World) -> Option<usize> {
    let done = &run.run.steps;
    let running = world.snapshot.live.as_ref().map(|live| done.len() + live.current);
    running.or_else(|| done.iter().position(|result| result.verdict > Verdict::Pass))
}

fn selected(plan: &Plan, view: &View, world: &World) -> Option<usize> {
    let chosen = view.plan_steps.at.map(|at| moved(at, 0, plan.steps().count()));
    chosen.or_else(|| notable_step(run_of(plan, view, world)?, world))
}

/// What the operator should do now.
fn prompt(has_verdict: bool, view: &View, world: &World) -> String {
    match view.dut.as_str() {
        _ if !world.is_free() => String::new(),
        "" if has_verdict && retestable(world).is_some() => tr!("pane.retest_or_next"),
        "" if has_verdict => tr!("pane.scan_next"),
        "" => tr!("pane.scan_serial"),
        dut => tr!("pane.ready_for", dut = fit(dut, 40)),
    }
}

/// The last run, if it was a plan's and did not pass.
pub fn retestable(world: &World) -> Option<&RunView> {
    let failed = |shown: &&RunView| shown.run.outcome.as_ref().is_some_and(|outcome| outcome.verdict > Verdict::Pass);
    world.snapshot.run.as_ref().filter(|shown| shown.job.plan.text.is_some()).filter(failed)
}

pub fn act(view: &mut View, action: Action, world: &World) -> Option<Effect> {
    let start = match action {
        Action::PickPlan => return Some(Effect::OfferPlans),
        Action::Move(by) => {
            let plan = view.plan.clone()?;
            view.plan_steps.at = Some(selected(&plan, view, world).map_or(0, |at| moved(at, by, plan.steps().count())));
            return None;
        }
        Action::Start => Start::plan(view.plan.clone()?, view, world),
        Action::Retest => retestable(world).map(|last| Start::retest(last.job.plan.clone(), &last.run, view, world))?,
        _ => return None,
    };
    view.dialog = Some(Dialog::Start(start));
    None
}

fn recent(buf: &mut Buffer, area: Rect, world: &World) {
    let inside = boxed(buf, area, tr!("pane.recent"), theme::DIM);
    let columns = [table::text(String::new(), 8), table::flexible(String::new(), 6), table::text(String::new(), 8)];
    table::draw(buf, inside, &columns, (world.recent.len(), None), |at| {
        let run = &world.recent[at];
        let verdict = run.outcome.iter().map(|outcome| span(outcome.verdict, theme::verdict(outcome.verdict)));
        [span(run.started.civil().strftime("%H:%M:%S"), theme::DIM), plain(fit(&run.dut, 40))]
            .into_iter()
            .chain(verdict)
            .collect()
    });
}

pub fn draw(buf: &mut Buffer, mut area: Rect, view: &View, world: &World) {
    let Some(plan) = &view.plan else {
        return placard(buf, area, if world.is_replay { tr!("pane.no_plan_here") } else { tr!("pane.pick_plan") });
    };
    let tally =
        world.tally.iter().map(|(&verdict, count)| span(format!("  {count} {verdict}"), theme::verdict(verdict)));
    let rest = put_right(buf, inset(top(&mut area, 1)), tally.collect());
    let facts = list(
        plan.highest_voltage()
            .map(|voltage| tr!("dialog.up_to", voltage = voltage))
            .into_iter()
            .chain(plan.duration().map(seconds)),
    );
    put(buf, rest, vec![span(&plan.name, theme::KEY), span(format!("  {facts}"), theme::DIM)]);

    let run = run_of(plan, view, world);
    let most = area.height.saturating_sub(10).max(4);
    let steps = StepTable::new(most, (plan.steps().count(), selected(plan, view, world)), |at| {
        step_table::of_plan(plan, at, run, world)
    });
    steps.draw(buf, top(&mut area, steps.height));

    let has_verdict = run.is_some_and(|shown| shown.run.outcome.is_some());
    let prompt = prompt(has_verdict, view, world);
    let width = if area.width >= 110 && !world.is_replay { area.width - 44 } else { area.width };
    let mut result = left(&mut area, width);
    results::outcome(buf, result, run, prompt.clone(), world);
    if has_verdict && !prompt.is_empty() {
        let style = theme::KEY.remove_modifier(Modifier::DIM);
        put_centred(buf, inset(bottom(&mut result, 1)), vec![span(format!(" {prompt} "), style)]);
    }
    if !area.is_empty() {
        recent(buf, area, world);
    }
}
