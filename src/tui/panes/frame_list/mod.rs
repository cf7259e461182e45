//! A log of frames as a table, with the selected one field by field below it.

mod detail;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::id::InstrumentId;
use crate::modbus::{Direction, Frame};
use crate::quantity::fold;
use crate::record::Stamp;
use crate::text::{fit, hex, pad};
use crate::tui::log::{FrameLog, LogRow};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{Spans, WIDE_SCREEN, placard, plain, span, split_bottom, theme};

const LEAST_DETAIL_HEIGHT: u16 = 6;
const MOST_DETAIL_HEIGHT: u16 = 14;

/// Which rows are shown. By default, all.
#[derive(Clone, Default)]
pub struct FrameFilter {
    pub hides_polls: bool,
    pub only_faults: bool,
    pub instrument: Option<InstrumentId>,
    /// What a row's meaning or bytes must hold.
    pub search: String,
}

impl FrameFilter {
    fn apply<'a>(&self, rows: &'a [LogRow], log: &FrameLog) -> impl DoubleEndedIterator<Item = &'a LogRow> {
        let wanted = fold(&self.search);
        rows.iter().filter(move |row| self.allows_kind(row) && (wanted.is_empty() || mentions(row, &wanted, log)))
    }

    fn allows_kind(&self, row: &LogRow) -> bool {
        if self.hides_polls && row.is_routine() {
            return false;
        }
        if self.only_faults && row.fault().is_none() {
            return false;
        }
        match self.instrument {
            Some(only) => row.frame().is_some_and(|frame| frame.instrument == only),
            None => true,
        }
    }
}

fn mentions(row: &LogRow, wanted: &str, log: &FrameLog) -> bool {
    fold(log.meaning(row)).contains(wanted)
        || row.frame().is_some_and(|frame| fold(&hex(&frame.bytes)).contains(wanted))
}

#[derive(Clone, Default)]
pub struct FrameList {
    /// The number of the selected row. With none, the newest is selected, and the list follows the line.
    pub paused: Option<u64>,
    pub filter: FrameFilter,
}

impl FrameList {
    pub fn at_start() -> Self {
        Self { paused: Some(0), ..Self::default() }
    }

    /// The rows up to and with the selected one, and the rows after it.
    fn split<'a>(&self, log: &'a FrameLog) -> (&'a [LogRow], &'a [LogRow]) {
        let rows = log.rows();
        match self.paused {
            Some(number) if !rows.is_empty() => rows.split_at(log.position(number) + 1),
            _ => (rows, &[]),
        }
    }

    /// Pauses so many shown rows after the selected one, or before it for a negative number.
    pub fn move_by(&mut self, rows: isize, log: &FrameLog) {
        let (up_to_selected, after) = self.split(log);
        let distance = rows.unsigned_abs();
        let target = if rows > 0 {
            self.filter.apply(after, log).take(distance).last()
        } else {
            self.filter.apply(up_to_selected, log).rev().take(distance + 1).last()
        };
        if let Some(row) = target {
            self.paused = Some(row.number);
        }
    }

    pub fn draw(&self, buf: &mut Buffer, area: Rect, log: &FrameLog) {
        let detail_height = (area.height / 3).clamp(LEAST_DETAIL_HEIGHT, MOST_DETAIL_HEIGHT).min(area.height / 2);
        let [table_area, detail_area] = split_bottom(area, detail_height);

        // Filtering a long log is slow, so no more is taken than a screenful on each side of the selected row.
        let room = usize::from(table_area.height.saturating_sub(1));
        let (up_to_selected, after) = self.split(log);
        let mut shown: Vec<&LogRow> = self.filter.apply(up_to_selected, log).rev().take(room).collect();
        shown.reverse();
        let selected = shown.len().saturating_sub(1);
        shown.extend(self.filter.apply(after, log).take(room));
        if shown.is_empty() {
            placard(buf, table_area, tr!("frames.none"));
            return;
        }

        let widths = Widths::within(area.width, log);
        let columns = [
            Column::text(tr!("pane.time"), 12),
            Column::text(String::new(), 1 + widths.name),
            Column::text(tr!("frames.bytes"), widths.bytes),
            Column::number(tr!("frames.reply"), 6),
            Column::flexible(tr!("frames.meaning"), usize::from(area.width) / 3),
        ];
        let rows = Rows { count: shown.len(), selected: Some(selected) };
        table::draw(buf, table_area, &columns, rows, |at| cells(shown[at], log, widths));
        detail::draw(buf, detail_area, shown[selected], log);
    }
}

/// The room for a frame's bytes, and for its instrument's name.
#[derive(Clone, Copy)]
struct Widths {
    bytes: usize,
    name: usize,
}

impl Widths {
    fn within(columns: u16, log: &FrameLog) -> Self {
        /// For the time, the arrow and the reply time.
        const FIXED_COLUMNS: u16 = 24;
        /// A byte takes three columns, and for each byte four more are left to the meaning.
        const COLUMNS_A_BYTE: usize = 7;
        const FEWEST_BYTES: usize = 8;
        const MOST_BYTES: usize = 24;
        const NAME_WIDTH: usize = 10;

        let bytes =
            (usize::from(columns.saturating_sub(FIXED_COLUMNS)) / COLUMNS_A_BYTE).clamp(FEWEST_BYTES, MOST_BYTES);
        let shows_names = columns >= WIDE_SCREEN && log.instruments().len() > 1;
        Self { bytes: bytes * "00 ".len() - 1, name: if shows_names { NAME_WIDTH } else { 0 } }
    }
}

fn cells(row: &LogRow, log: &FrameLog, widths: Widths) -> Spans {
    let time = span(Stamp::local(row.time).civil().strftime("%H:%M:%S%.3f"), theme::DIM);
    let mut meaning = log.meaning(row).to_owned();
    let Some(frame) = row.frame() else {
        return vec![time, span("•", theme::ACCENT), plain(""), plain(""), span(meaning, theme::ACCENT)];
    };
    // A frame that could not be decoded has its fault for a meaning already.
    if let Some(fault) = frame.fault
        && meaning != fault.to_string()
    {
        meaning = format!("{fault}: {meaning}");
    }
    let mut style = if frame.routine { Style::new() } else { theme::STRONG };
    if row.fault().is_some() {
        meaning = format!("! {meaning}");
        style = theme::BAD;
    }
    let arrow = if frame.direction == Direction::Sent { "→" } else { "←" };
    let name = log.instrument(row).map(|instrument| fit(instrument.title(), widths.name)).unwrap_or_default();
    vec![
        time,
        span(format!("{arrow} {name}").trim_end(), style),
        span(pad(&hex(&frame.bytes), widths.bytes), style),
        span(reply_time(frame), theme::DIM),
        span(meaning, style),
    ]
}

fn reply_time(frame: &Frame) -> String {
    match frame.reply_time {
        Some(time) => format!("{:.0} ms", time.as_secs_f64() * 1000.0),
        None => String::new(),
    }
}
