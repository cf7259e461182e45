//! Unit after unit on one plan: its steps as they run, the verdict, and the units so far.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::results;
use crate::plan::{Verdict, seconds};
use crate::station::RunView;
use crate::text::{fit, list};
use crate::tui::dialogs::{Dialog, Start};
use crate::tui::keys::Action;
use crate::tui::paint::{boxed, inset, left, placard, plain, put, put_right, span, table, theme, top};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

/// The last run, if it was a plan's and did not pass.
pub fn retestable(world: &World) -> Option<&RunView> {
    let failed = |shown: &&RunView| shown.run.outcome.as_ref().is_some_and(|outcome| outcome.verdict > Verdict::Pass);
    world.snapshot.run.as_ref().filter(|shown| shown.job.plan.text.is_some()).filter(failed)
}

pub fn act(view: &mut View, action: Action, world: &World) -> Option<Effect> {
    let start = match action {
        Action::PickPlan => return Some(Effect::OfferPlans),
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

    let run = view.current_run(world).filter(|shown| shown.job.plan == *plan);
    let done = run.map_or(&[][..], |shown| &shown.run.steps);
    let live = run.and(world.snapshot.live.as_ref());
    let running = live.map(|live| done.len() + live.current);
    let steps: Vec<_> = plan.steps().collect();
    let failed = done.iter().position(|result| result.verdict > Verdict::Pass);
    let rows = (steps.len() as u16 + 1).min(area.height.saturating_sub(10).max(4));
    table::draw(buf, top(&mut area, rows), &results::step_columns(), (steps.len(), running.or(failed)), |at| {
        let step = steps[at].1;
        results::step_row(step.number, step, done.get(at), live.filter(|_| running == Some(at)), world)
    });

    let idle = match view.dut.as_str() {
        _ if !world.is_free() => String::new(),
        "" => tr!("pane.scan_serial"),
        dut => tr!("pane.ready_for", dut = fit(dut, 60)),
    };
    let width = if area.width >= 110 && !world.is_replay { area.width - 44 } else { area.width };
    results::outcome(buf, left(&mut area, width), run, idle, world);
    if !area.is_empty() {
        recent(buf, area, world);
    }
}
