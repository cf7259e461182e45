//! The table of steps that several panes show. A step takes a line for each measurement that has a limit.

use std::collections::BTreeMap;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::results;
use crate::id::Channel;
use crate::plan::{Plan, Reading, Step, Verdict, seconds};
use crate::quantity::{Limits, Measurement, Unit, Value};
use crate::record::StepResult;
use crate::station::RunView;
use crate::text::{Text, list};
use crate::tui::paint::{Spans, plain, span, table, theme};
use crate::tui::world::World;

/// One step's lines.
pub type Row = Vec<Spans>;

/// The channel comes first, since it is what tells like rows apart.
fn title(label: &Text, channel: Option<Channel>) -> String {
    channel.map_or_else(|| label.to_string(), |n| format!("{} {label}", tr!("word.channel", n = n)))
}

fn has_failed(reading: &Reading) -> bool {
    reading.value != Value::NoReading && reading.verdict() > Verdict::Pass
}

/// Each limit with its reading beside it. With no limits, the first reading stands alone.
fn row(head: Spans, limits: &BTreeMap<Measurement, Limits>, readings: &[Reading], state: Option<Mark>) -> Row {
    let mut shown: BTreeMap<_, _> = limits.clone();
    for reading in readings.iter().filter(|reading| !reading.limits.is_empty() || has_failed(reading)) {
        shown.entry(reading.measurement).or_insert(reading.limits);
    }
    if shown.is_empty() {
        shown.extend(readings.first().map(|reading| (reading.measurement, reading.limits)));
    }
    let is_judged = matches!(state, Some(Mark::Verdict(_)));
    let cells = |(name, limits): (Measurement, Limits)| {
        // A ratio has no unit to tell what it is.
        let limits = if name.unit() == Unit::None { format!("{name} {limits}") } else { limits.to_string() };
        let reading = readings.iter().find(|reading| reading.measurement == name).map(|reading| {
            span(&reading.value, if is_judged && has_failed(reading) { theme::BAD } else { Style::new() })
        });
        [plain(limits), reading.unwrap_or_default()]
    };
    let mut measures = shown.into_iter().map(cells);
    let state = state.map(|state| match state {
        Mark::Running => span(tr!("pane.running"), theme::WARNING),
        Mark::Done => span(tr!("pane.done"), theme::DIM),
        Mark::Verdict(verdict) => span(verdict, theme::verdict(verdict)),
    });
    let indent = vec![plain(""); head.len()];
    let first = head.into_iter().chain(measures.next().unwrap_or_default()).chain(state).collect();
    [first].into_iter().chain(measures.map(|cells| indent.iter().cloned().chain(cells).collect())).collect()
}

#[derive(Clone, Copy)]
enum Mark {
    Running,
    /// The instrument has gone on to the next step, but nothing is proved or stored until it has run them all.
    Done,
    Verdict(Verdict),
}

/// A step with its result, or with its progress if it has a `place` in the cycle that is live.
pub fn planned(number: usize, step: &Step, result: Option<&StepResult>, place: Option<usize>, world: &World) -> Row {
    let head = vec![plain(number), plain(title(&step.label, step.channel)), plain(step.conditions())];
    match (world.snapshot.live.as_ref().zip(place), result) {
        (Some((live, place)), _) if place == live.current => {
            row(head, &step.limits, &results::live_readings(live, world), Some(Mark::Running))
        }
        (Some((live, place)), _) => row(head, &step.limits, &[], (place < live.current).then_some(Mark::Done)),
        (None, Some(result)) => row(head, &step.limits, &result.readings, Some(Mark::Verdict(result.verdict))),
        (None, None) => row(head, &step.limits, &[], None),
    }
}

/// A plan's step, as far as a run of that plan has come. `at` counts each channel as a step.
pub fn of_plan(plan: &Plan, at: usize, run: Option<&RunView>, world: &World) -> Row {
    let Some((_, step)) = plan.steps().nth(at) else { return Vec::new() };
    let done = run.map_or(&[][..], |shown| &shown.run.steps);
    let result = done.get(at).filter(|_| run.is_some_and(|shown| !shown.unsaved));
    planned(step.number, step, result, run.and(at.checked_sub(done.len())), world)
}

/// A step of which there is only its record.
pub fn stored(step: &StepResult) -> Row {
    let voltage = step.readings.iter().find(|reading| reading.measurement == Measurement::Voltage);
    let output = voltage.and_then(|reading| reading.value.number()).or(step.output);
    let applied = list(output.map(|output| output.to_string()).into_iter().chain([seconds(step.duration)]));
    let head = vec![plain(step.number), plain(title(&step.label, step.channel)), plain(applied)];
    row(head, &BTreeMap::new(), &step.readings, Some(Mark::Verdict(step.verdict)))
}

/// A place that holds no step.
pub fn vacant(number: u16, text: String) -> Row {
    vec![vec![span(number, theme::DIM), span(text, theme::DIM)]]
}

pub struct StepTable {
    lines: Vec<Spans>,
    selected: Option<usize>,
    pub height: u16,
}

impl StepTable {
    /// As many of `count` steps around the selected one as fit in `most` lines, with the heading.
    pub fn new(most: u16, (count, selected): (usize, Option<usize>), row: impl Fn(usize) -> Row) -> Self {
        let (mut lines, mut first_line) = (Vec::new(), None);
        for at in table::window(count, selected.unwrap_or(0), most.into()) {
            first_line = first_line.or((Some(at) == selected).then_some(lines.len()));
            lines.extend(row(at));
        }
        Self { height: (lines.len() + 1).min(most.into()) as u16, lines, selected: first_line }
    }

    /// Only the test and its conditions are ever cut short.
    pub fn draw(&self, buf: &mut Buffer, area: Rect) {
        let columns = [
            table::number("#".into(), 1),
            table::flexible(tr!("pane.test"), 6),
            table::flexible(tr!("pane.conditions"), 6),
            table::text(tr!("report.limits"), 10),
            table::text(tr!("report.reading"), 10),
            table::text(tr!("report.verdict"), 8),
        ];
        table::draw(buf, area, &columns, (self.lines.len(), self.selected), |at| self.lines[at].clone());
    }
}
