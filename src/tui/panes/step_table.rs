//! The table of steps that several panes show. A step takes a line for each measurement that has a limit.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use super::results::{self, is_worse_than_pass};
use crate::id::Channel;
use crate::plan::{Plan, Reading, Step, Verdict, seconds};
use crate::quantity::{Limits, Measurement, Unit, Value};
use crate::record::StepResult;
use crate::station::RunView;
use crate::text::{Text, list};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{Spans, plain, span, theme};
use crate::tui::world::World;

/// The columns that say what a step is: its number, test, conditions and limits. The rest say how it went.
const DESCRIBING_COLUMNS: usize = 4;

/// One step's lines, each a row of cells.
pub type StepLines = Vec<Spans>;

/// How far a step has come.
#[derive(Clone, Copy)]
enum StepState {
    Waiting,
    Running,
    /// The instrument has gone on to the next step, but nothing is proved or stored until it has run them all.
    Done,
    Judged(Verdict),
}

pub struct StepTable {
    lines: Vec<Spans>,
    selected_line: Option<usize>,
    height: u16,
}

impl StepTable {
    /// As many steps about the selected one as fit in `most_rows`, with the heading.
    pub fn new(most_rows: u16, steps: Rows, lines_of: impl Fn(usize) -> StepLines) -> Self {
        let mut lines = Vec::new();
        let mut selected_line = None;
        for at in steps.in_view(most_rows.into()) {
            if Some(at) == steps.selected {
                selected_line = Some(lines.len());
            }
            lines.extend(lines_of(at));
        }
        let height = (lines.len() + 1).min(most_rows.into()) as u16;
        Self { lines, selected_line, height }
    }

    pub fn height(&self) -> u16 {
        self.height
    }

    /// Only the test and its conditions are ever cut short.
    pub fn draw(&self, buf: &mut Buffer, area: Rect) {
        let columns = [
            Column::number("#".into(), 1),
            Column::flexible(tr!("pane.test"), 6),
            Column::flexible(tr!("pane.conditions"), 6),
            Column::text(tr!("report.limits"), 10),
            Column::text(tr!("report.reading"), 10),
            Column::text(tr!("report.verdict"), 8),
        ];
        let rows = Rows { count: self.lines.len(), selected: self.selected_line };
        table::draw(buf, area, &columns, rows, |at| self.lines[at].clone());
    }
}

/// The place in a run's plan of the step that is running, or else of the first that did not pass.
pub fn notable_step(shown: &RunView, world: &World) -> Option<usize> {
    let judged = &shown.run.steps;
    match &world.snapshot.live {
        Some(live) => Some(judged.len() + live.current),
        None => judged.iter().position(|result| is_worse_than_pass(result.verdict)),
    }
}

/// A step with its result, or with how far it has come if it has a place in the cycle that is live.
pub fn planned(
    number: usize,
    step: &Step,
    result: Option<&StepResult>,
    place_in_cycle: Option<usize>,
    world: &World,
) -> StepLines {
    let head = vec![plain(number), plain(title(&step.label, step.channel)), plain(step.conditions())];
    if let Some(live) = &world.snapshot.live
        && let Some(place) = place_in_cycle
    {
        return match place.cmp(&live.current) {
            Ordering::Less => lines(head, &step.limits, &[], StepState::Done),
            Ordering::Equal => lines(head, &step.limits, &results::live_readings(live, world), StepState::Running),
            Ordering::Greater => lines(head, &step.limits, &[], StepState::Waiting),
        };
    }
    match result {
        Some(result) => lines(head, &step.limits, &result.readings, StepState::Judged(result.verdict)),
        None => lines(head, &step.limits, &[], StepState::Waiting),
    }
}

/// A plan's step, as far as a run of that plan has come. `at` counts each channel as a step.
pub fn of_plan(plan: &Plan, at: usize, run: Option<&RunView>, world: &World) -> StepLines {
    let Some((_, step)) = plan.steps().nth(at) else { return Vec::new() };
    let Some(shown) = run else { return planned(step.number, step, None, None, world) };
    let judged = &shown.run.steps;
    // A result that is not on disk is not shown.
    let result = if shown.unsaved { None } else { judged.get(at) };
    // The live cycle begins at the first step that has not been judged.
    let place_in_cycle = at.checked_sub(judged.len());
    planned(step.number, step, result, place_in_cycle, world)
}

/// A step of which there is only its record.
pub fn stored(step: &StepResult) -> StepLines {
    let measured = results::reading_of(&step.readings, Measurement::Voltage).and_then(|reading| reading.value.number());
    let mut applied = Vec::new();
    if let Some(level) = measured.or(step.output) {
        applied.push(level.to_string());
    }
    applied.push(seconds(step.duration));
    let head = vec![plain(step.number), plain(title(&step.label, step.channel)), plain(list(applied))];
    lines(head, &BTreeMap::new(), &step.readings, StepState::Judged(step.verdict))
}

/// A slot that holds no step.
pub fn vacant(slot: u16, text: &str) -> StepLines {
    vec![vec![span(slot, theme::DIM), span(text, theme::DIM)]]
}

/// Shows that the step's settings have not been read for a while. Its result is as good as it was.
pub fn dim_settings(lines: &mut StepLines) {
    for line in lines {
        for cell in line.iter_mut().take(DESCRIBING_COLUMNS) {
            cell.style = theme::DIM;
        }
    }
}

/// The channel comes first, since it is what tells like rows apart.
fn title(label: &Text, channel: Option<Channel>) -> String {
    match channel {
        Some(channel) => format!("{} {label}", tr!("word.channel", n = channel)),
        None => label.to_string(),
    }
}

/// `head` is the cells before the limits. The first line has those, and ends with the state.
fn lines(head: Spans, limits: &BTreeMap<Measurement, Limits>, readings: &[Reading], state: StepState) -> StepLines {
    let mut measurements = measurements_to_show(limits, readings).into_iter();
    let indent = vec![plain(""); head.len()];

    let mut first = head;
    match measurements.next() {
        Some((measurement, limits)) => first.extend(limit_and_reading(measurement, limits, readings, state)),
        None => first.extend([plain(""), plain("")]),
    }
    match state {
        StepState::Waiting => {}
        StepState::Running => first.push(span(tr!("pane.running"), theme::WARNING)),
        StepState::Done => first.push(span(tr!("pane.done"), theme::DIM)),
        StepState::Judged(verdict) => first.push(span(verdict, theme::verdict(verdict))),
    }

    let mut lines = vec![first];
    for (measurement, limits) in measurements {
        let mut line = indent.clone();
        line.extend(limit_and_reading(measurement, limits, readings, state));
        lines.push(line);
    }
    lines
}

/// Each measurement that has a limit or has failed. If there is none such, the first that was read.
fn measurements_to_show(limits: &BTreeMap<Measurement, Limits>, readings: &[Reading]) -> BTreeMap<Measurement, Limits> {
    let mut shown = limits.clone();
    for reading in readings {
        if !reading.limits.is_empty() || has_failed(reading) {
            shown.entry(reading.measurement).or_insert(reading.limits);
        }
    }
    if shown.is_empty()
        && let Some(first) = readings.first()
    {
        shown.insert(first.measurement, first.limits);
    }
    shown
}

fn limit_and_reading(
    measurement: Measurement,
    limits: Limits,
    readings: &[Reading],
    state: StepState,
) -> [Span<'static>; 2] {
    // A ratio has no unit to tell what it is, and several that a profile names may share one.
    let needs_its_name = measurement.unit() == Unit::None || !measurement.is_known();
    let limits = if needs_its_name { plain(format!("{measurement} {limits}")) } else { plain(limits) };
    let Some(reading) = results::reading_of(readings, measurement) else { return [limits, plain("")] };
    let is_judged = matches!(state, StepState::Judged(_));
    let style = if is_judged && has_failed(reading) { theme::BAD } else { Style::new() };
    [limits, span(&reading.value, style)]
}

fn has_failed(reading: &Reading) -> bool {
    reading.value != Value::NoReading && is_worse_than_pass(reading.verdict())
}
