//! What the start dialog says: the unit, the steps, any warnings, and last of all the voltage.

use ratatui::style::Style;

use super::StartDialog;
use crate::plan::{Basis, Cycle, Plan, Step, seconds};
use crate::station::ANSWER_WITHIN;
use crate::text::{fit, list};
use crate::tui::context::Context;
use crate::tui::dialogs::Content;
use crate::tui::intent::Subject;
use crate::tui::paint::{Spans, plain, span, theme, wrap};
use crate::tui::world::World;

const TITLE_WIDTH: usize = 56;

pub fn of(dialog: &StartDialog, columns: u16, rows: usize, context: Context) -> Content {
    let world = context.world;
    // There is none while some field is wrong.
    let plan = dialog.plan(world).ok();
    let plan = plan.as_deref();

    let mut head = vec![unit_line(dialog, plan, columns, context)];
    if dialog.answers_request {
        head.extend(wrap(tr!("dialog.request", within = seconds(ANSWER_WITHIN)), columns, theme::WARNING));
    }
    head.push(Vec::new());

    let mut tail = dialog.form.lines(columns);
    if let Some(plan) = dialog.subject.plan() {
        tail.extend(warning_lines(plan, columns, world));
    }
    tail.push(Vec::new());

    let mut lines = head;
    if let Some(plan) = dialog.subject.plan() {
        let room = rows.saturating_sub(lines.len() + tail.len() + 1).max(1);
        lines.extend(step_lines(plan, columns, room, world));
    }
    lines.extend(tail);
    // However little room there is, the voltage shows.
    lines.truncate(rows.saturating_sub(1));
    lines.push(voltage_line(plan));
    Content::grave(tr!("dialog.start", what = title(&dialog.subject, world)), lines)
}

fn title(subject: &Subject, world: &World) -> String {
    match subject {
        Subject::Channels { instrument, channels } => {
            let channels = list(channels.iter().map(|channel| tr!("word.channel", n = channel)));
            format!("{} {channels}", world.device(*instrument).instrument.title())
        }
        Subject::Plan(plan) | Subject::Retest { plan, .. } => {
            if plan.text.is_some() {
                fit(&plan.name, TITLE_WIDTH)
            } else {
                // It is what the instrument has stored, and has no name that the operator would know.
                fit(world.device(plan.cycles[0].device).instrument.title(), TITLE_WIDTH)
            }
        }
    }
}

fn unit_line(dialog: &StartDialog, plan: Option<&Plan>, columns: u16, context: Context) -> Spans {
    let dut = dialog.dut(context);
    if !dut.is_empty() {
        let is_retest = matches!(dialog.subject, Subject::Retest { .. });
        let label = if is_retest { tr!("dialog.retest_of") } else { tr!("dialog.unit") };
        return vec![plain(format!("{label}  ")), span(dut, theme::STRONG)];
    }
    // A plan file is for production, where a run with no serial is most likely an oversight.
    if plan.is_some_and(|plan| plan.text.is_some()) {
        wrap(tr!("dialog.no_serial"), columns, theme::WARNING).concat()
    } else {
        vec![span(tr!("dialog.no_serial"), theme::DIM)]
    }
}

/// If the steps need more than `room` lines, the last line says how many there are.
fn step_lines(plan: &Plan, columns: u16, room: usize, world: &World) -> Vec<Spans> {
    let mut lines = Vec::new();
    for (cycle, step) in plan.steps() {
        let group = group_prefix(cycle, step, world);
        let text = format!("{}. {group}{}: {}; {}", step.number, step.title(), step.conditions(), step.limits_text());
        lines.extend(wrap(text, columns, Style::new()));
    }
    if lines.len() > room {
        lines.truncate(room - 1);
        lines.push(vec![span(tr!("dialog.more_steps", count = plan.steps().count()), theme::DIM)]);
    }
    lines
}

/// `M2 `, for a step that runs what a memory group holds. Otherwise it is empty.
fn group_prefix(cycle: &Cycle, step: &Step, world: &World) -> String {
    let group_point = world.device(cycle.device).tester().and_then(|tester| tester.group());
    match step.settings.iter().find(|setting| Some(setting.point) == group_point) {
        Some(group) if cycle.basis == Basis::Stored => format!("M{} ", group.value),
        _ => String::new(),
    }
}

/// The ways in which output would stay on for longer than the operator may think.
fn warning_lines(plan: &Plan, columns: u16, world: &World) -> Vec<Spans> {
    let mut lines = Vec::new();
    let cycle = &plan.cycles[0];
    let profile = world.device(cycle.device).profile();
    if cycle.basis == Basis::Stored && cycle.steps.len() > 1 && cycle.steps[0].links(profile) {
        lines.extend(wrap(tr!("dialog.linked", count = cycle.steps.len()), columns, theme::WARNING));
    }
    if plan.duration().is_none() {
        lines.extend(wrap(tr!("dialog.endless"), columns, theme::WARNING));
    }
    for caution in plan.cautions() {
        lines.extend(wrap(caution, columns, theme::WARNING));
    }
    lines
}

fn voltage_line(plan: Option<&Plan>) -> Spans {
    let mut facts = vec![tr!("banner.high_voltage")];
    if let Some(voltage) = plan.and_then(Plan::highest_voltage) {
        facts.push(tr!("dialog.up_to", voltage = voltage));
    }
    if plan.is_some_and(Plan::is_on_panel) {
        facts.push(tr!("tester.as_on_panel"));
    } else if let Some(duration) = plan.and_then(Plan::duration) {
        facts.push(seconds(duration));
    }
    vec![span(format!(" {} ", list(facts)), theme::DANGER), plain(format!("  {}", tr!("dialog.stand_clear")))]
}
