//! The Channels tab: a tester's channels, and the selected one's resistance curve.

use std::collections::{BTreeMap, BTreeSet};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use super::picker::Picker;
use super::{Pane, points, results};
use crate::id::{Channel, InstrumentId};
use crate::plan::Verdict;
use crate::profile::{Phase, PointId, Slots, Tester};
use crate::quantity::{Measurement, Unit};
use crate::record::StepResult;
use crate::station::{Device, Output};
use crate::tui::context::Context;
use crate::tui::cursor::Cursor;
use crate::tui::intent::{Intent, Subject};
use crate::tui::keys::{self, Binding};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{NO_VALUE, Spans, WIDE_SCREEN, boxed, placard, plain, put_lines, span, split_top, theme, wrap};
use crate::tui::world::World;

const START: Binding = Binding::letter('s', "start_channels").needs_free_station();
const START_ALL: Binding = Binding::letter('a', "all").needs_free_station();
const MARK: Binding = Binding::letter('m', "mark").needs_free_station();

const LEAST_TABLE_HEIGHT: u16 = 3;
const LEAST_CURVE_HEIGHT: u16 = 5;

#[derive(Clone)]
pub struct ChannelsPane {
    picker: Picker,
    cursor: Cursor,
    /// The channels that a start tests. With none, it tests the selected one.
    marks: BTreeSet<Channel>,
}

impl Default for ChannelsPane {
    fn default() -> Self {
        let picker = Picker::new(|device| device.tester().is_some_and(Tester::has_channels));
        Self { picker, cursor: Cursor::default(), marks: BTreeSet::new() }
    }
}

impl Pane for ChannelsPane {
    fn title(&self) -> String {
        tr!("tab.channels")
    }

    fn keys(&self) -> &'static [Binding] {
        &[START, START_ALL, MARK]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            START | START_ALL | MARK => self.picker.shown(context.world).is_some(),
            keys::INSTRUMENT => self.picker.has_several(context.world),
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        if key == keys::INSTRUMENT {
            self.picker.turn_to_next();
            return None;
        }
        let instrument = self.picker.shown(context.world)?;
        let count = channel_count(context.world.device(instrument));
        self.drop_marks_beyond(count);
        let channels = match key {
            START if self.marks.is_empty() => vec![self.selected(count)],
            START => self.marks.iter().copied().collect(),
            START_ALL => Channel::all(count).collect(),
            MARK => {
                self.toggle_mark(count);
                return None;
            }
            _ => return None,
        };
        Some(Intent::AskToStart(Subject::Channels { instrument, channels }))
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        let Some(instrument) = self.picker.shown(context.world) else { return };
        let count = channel_count(context.world.device(instrument));
        self.drop_marks_beyond(count);
        self.cursor.move_by(rows, count.into());
    }

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let Some(instrument) = self.picker.shown(context.world) else {
            placard(buf, area, tr!("pane.no_channels"));
            return;
        };
        let area = self.picker.draw_heading(buf, area, context.world);
        let count = channel_count(context.world.device(instrument));
        let most_rows = area.height.saturating_sub(LEAST_CURVE_HEIGHT).max(LEAST_TABLE_HEIGHT);
        let [table, curve] = split_top(area, (count + 1).min(most_rows));
        self.draw_table(buf, table, instrument, context);
        draw_curve(buf, curve, Output { device: instrument, channel: self.selected(count) }, context);
    }

    fn instrument(&self, world: &World) -> Option<InstrumentId> {
        self.picker.shown(world)
    }

    fn turn_to(&mut self, instrument: InstrumentId, world: &World) -> bool {
        self.picker.turn_to(instrument, world)
    }
}

impl ChannelsPane {
    /// Selects an output's channel, if the output is on the tester that is shown.
    pub fn select(&mut self, output: Output, world: &World) {
        if self.picker.shown(world) == Some(output.device) {
            self.cursor = Cursor::new(usize::from(output.channel.number()) - 1);
        }
    }

    fn selected(&self, count: u16) -> Channel {
        channel_in_row(self.cursor.among(count.into()))
    }

    /// The marks may have been made on another tester, with more channels.
    fn drop_marks_beyond(&mut self, count: u16) {
        self.marks.retain(|channel| channel.number() <= count);
    }

    fn toggle_mark(&mut self, count: u16) {
        let channel = self.selected(count);
        if self.marks.contains(&channel) {
            self.marks.remove(&channel);
        } else {
            self.marks.insert(channel);
        }
        self.cursor.move_by(1, count.into());
    }

    fn draw_table(&self, buf: &mut Buffer, area: Rect, instrument: InstrumentId, context: Context) {
        let Some(tester) = context.world.device(instrument).tester() else { return };
        let measures = measures(tester);
        let mut columns = vec![Column::number(tr!("pane.channel"), 3), Column::flexible(tr!("pane.state"), 5)];
        for (measurement, _) in &measures {
            let least = if measurement.unit() == Unit::None { 6 } else { 8 };
            columns.push(Column::number(measurement.to_string(), least));
        }
        columns.push(Column::text(tr!("report.verdict"), 8));
        if area.width >= WIDE_SCREEN {
            // The verdict's reason.
            columns.push(Column::flexible(String::new(), 14));
        }
        let count = usize::from(tester.channels());
        let rows = Rows { count, selected: Some(self.cursor.among(count)) };
        table::draw(buf, area, &columns, rows, |at| {
            self.cells(Output { device: instrument, channel: channel_in_row(at) }, tester, &measures, context)
        });
    }

    fn cells(&self, output: Output, tester: &Tester, measures: &[(Measurement, &Slots)], context: Context) -> Spans {
        let world = context.world;
        let channel = output.channel;
        let mark = if self.marks.contains(&channel) { "• " } else { "" };
        let mut cells = vec![plain(format!("{mark}{channel}")), state_cell(output, tester, world)];

        let is_running = world.device(output.device).phase(channel) == Some(Phase::Running);
        match result(output, context) {
            Some(result) if !is_running => {
                cells.extend(measures.iter().map(|&(measurement, _)| result_cell(result, measurement)));
                let style = theme::verdict(result.verdict);
                cells.push(span(result.verdict, style));
                cells.push(span(result.reason.clone().unwrap_or_default(), style));
            }
            _ => {
                cells.extend(measures.iter().map(|(_, slots)| register_cell(output, slots.at(channel.number()), world)))
            }
        }
        cells
    }
}

fn channel_count(device: &Device) -> u16 {
    device.tester().map_or(0, Tester::channels)
}

fn channel_in_row(row: usize) -> Channel {
    Channel::new(row as u16 + 1)
}

/// All that any of a tester's tests measures, in the usual order, each with its points.
fn measures(tester: &Tester) -> Vec<(Measurement, &Slots)> {
    let mut found = BTreeMap::new();
    for (measurement, slots) in tester.tests.iter().flat_map(|test| &test.measures) {
        found.entry(*measurement).or_insert(slots);
    }
    found.into_iter().collect()
}

/// An output's last result, unless another unit has come since.
fn result<'a>(output: Output, context: Context<'a>) -> Option<&'a StepResult> {
    context.current_run()?;
    let result = context.world.device(output.device).results.get(&output.channel.number())?;
    Some(result)
}

/// Whether the run under way has yet to finish with this output.
fn is_queued(output: Output, world: &World) -> bool {
    let Some(shown) = &world.snapshot.run else { return false };
    let mut ahead = shown.job.plan.steps().skip(shown.run.steps.len());
    world.snapshot.is_running()
        && ahead.any(|(cycle, _)| cycle.device == output.device && cycle.channel == output.channel)
}

fn state_cell(output: Output, tester: &Tester, world: &World) -> Span<'static> {
    let device = world.device(output.device);
    let phase = device.phase(output.channel);
    if phase != Some(Phase::Running) && is_queued(output, world) {
        return span(tr!("pane.queued"), theme::ACCENT);
    }
    // The instrument's own word is the same for a test that was stopped and one that ran its time.
    let last_result = device.results.get(&output.channel.number());
    if phase == Some(Phase::Finished) && last_result.is_some_and(|result| result.verdict == Verdict::Aborted) {
        return plain(tr!("pane.stopped"));
    }
    let status = tester.status_of(output.channel);
    let style = if points::is_stale(device, status, world) {
        theme::DIM
    } else if phase == Some(Phase::Running) {
        theme::WARNING
    } else {
        Style::new()
    };
    span(points::value_text(device, status), style)
}

fn result_cell(result: &StepResult, measurement: Measurement) -> Span<'static> {
    match results::reading_of(&result.readings, measurement) {
        Some(reading) => plain(&reading.value),
        None => plain(NO_VALUE),
    }
}

/// What the instrument itself holds for a measurement. Unless the test is running, an earlier test left it there.
fn register_cell(output: Output, id: PointId, world: &World) -> Span<'static> {
    let device = world.device(output.device);
    let is_zero = device.value(id).and_then(|value| value.number()).is_some_and(|number| number.base().is_zero());
    match device.phase(output.channel) {
        Some(Phase::Running) if !points::is_stale(device, id, world) => plain(points::value_text(device, id)),
        // Zero from a channel that has not run is no reading, and would look like a dead short.
        Some(Phase::Ready) if is_zero => span(NO_VALUE, theme::DIM),
        _ => span(points::value_text(device, id), theme::DIM),
    }
}

fn draw_curve(buf: &mut Buffer, area: Rect, output: Output, context: Context) {
    let world = context.world;
    let title = format!("{} {}", tr!("word.channel", n = output.channel), Measurement::Resistance);
    let mut inside = boxed(buf, area, title, theme::DIM);
    if let Some(live) = &world.snapshot.live
        && live.output() == output
    {
        results::draw_live_curve(buf, inside, live);
    } else if let Some(result) = result(output, context) {
        if let Some(reason) = &result.reason {
            let lines = wrap(format!("{}  {reason}", result.verdict), inside.width, theme::verdict(result.verdict));
            inside = put_lines(buf, inside, lines);
        }
        results::draw_stored_curve(buf, inside, result);
    } else {
        placard(buf, inside, results::invitation(world.device(output.device), tr!("pane.start_channel"), world));
    }
}
