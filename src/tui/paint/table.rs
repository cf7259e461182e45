//! A table whose columns fit their contents, in either language.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Layout, Rect};

use super::{Spans, put, put_right, span, split_left, split_top, theme};

/// The room on the left for the mark of the selected row.
const MARKER_WIDTH: u16 = 2;
const NARROWEST_GAP: usize = 1;
const WIDEST_GAP: usize = 4;
/// A gap is made this narrow before any text is cut.
const TIGHT_GAP: usize = 2;
/// A flexible column is never cut to less.
const NARROWEST_COLUMN: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Text,
    Number,
    Flexible,
}

pub struct Column {
    title: String,
    /// Room that is kept even when nothing needs it, so that the table holds still as values change.
    least: usize,
    kind: Kind,
}

impl Column {
    /// Set to the left.
    pub fn text(title: String, least: usize) -> Self {
        Self { title, least, kind: Kind::Text }
    }

    /// Set to the right.
    pub fn number(title: String, least: usize) -> Self {
        Self { title, least, kind: Kind::Number }
    }

    /// Set to the left, and cut short when there is too little room.
    pub fn flexible(title: String, least: usize) -> Self {
        Self { title, least, kind: Kind::Flexible }
    }
}

/// How many rows there are, and which of them is selected.
#[derive(Clone, Copy)]
pub struct Rows {
    pub count: usize,
    pub selected: Option<usize>,
}

impl Rows {
    /// The rows to show when only so many fit. The selected one is in their middle, as far as the ends allow.
    pub fn in_view(self, room: usize) -> Range<usize> {
        let centred = self.selected.unwrap_or(0).saturating_sub(room / 2);
        let first = centred.min(self.count.saturating_sub(room));
        first..self.count.min(first + room)
    }
}

/// Draws a heading, unless every title is empty, and as many rows as fit. `cells_of` is called only for those.
pub fn draw(buf: &mut Buffer, area: Rect, columns: &[Column], rows: Rows, cells_of: impl Fn(usize) -> Spans) {
    let has_titles = columns.iter().any(|column| !column.title.is_empty());
    let [heading, body] = split_top(area, if has_titles { 1 } else { 0 });
    let in_view = rows.in_view(body.height.into());
    let titles: Spans = columns.iter().map(|column| span(&column.title, theme::DIM)).collect();
    let cells: Vec<Spans> = in_view.clone().map(cells_of).collect();

    let mut widths: Vec<usize> = columns.iter().map(|column| column.least).collect();
    for row in cells.iter().chain([&titles]) {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().max(*width);
        }
    }
    let [markers, beside_markers] = split_left(area, MARKER_WIDTH);
    let places = place_columns(beside_markers, columns, widths);

    put_cells(buf, heading, columns, &places, titles);
    for ((at, row), cells) in in_view.zip(body.rows()).zip(cells) {
        if Some(at) == rows.selected {
            put(buf, markers.intersection(row), vec![span("▸", theme::KEY)]);
            buf.set_style(beside_markers.intersection(row), theme::STRONG);
        }
        put_cells(buf, row, columns, &places, cells);
    }
}

fn put_cells(buf: &mut Buffer, row: Rect, columns: &[Column], places: &[Rect], cells: Spans) {
    for ((cell, column), place) in cells.into_iter().zip(columns).zip(places) {
        let place = place.intersection(row);
        if column.kind == Kind::Number {
            put_right(buf, place, vec![cell]);
        } else {
            put(buf, place, vec![cell]);
        }
    }
}

/// Where each column goes, given the width that its cells need. The last ones may reach beyond the area.
fn place_columns(area: Rect, columns: &[Column], mut widths: Vec<usize>) -> Vec<Rect> {
    let room = usize::from(area.width);
    let gaps = columns.len().saturating_sub(1).max(1);
    let gap = gap_width(room, gaps, columns, &widths);
    let excess = (widths.iter().sum::<usize>() + gaps * gap).saturating_sub(room);
    for _ in 0..excess {
        narrow_one(columns, &mut widths);
    }
    // If it is still too wide, the table is cut off at the right, and no column is squeezed.
    let widths: Vec<u16> = widths.into_iter().map(|width| width.min(room) as u16).collect();
    let whole = Rect { width: widths.iter().sum::<u16>() + (gaps * gap) as u16, ..area };
    Layout::horizontal(widths).spacing(gap as u16).split(whole).to_vec()
}

fn gap_width(room: usize, gaps: usize, columns: &[Column], widths: &[usize]) -> usize {
    // A flexible column counts with a fixed width here, so that the gaps do not jump when one of its cells grows.
    let mut steady_width = 0;
    for (column, &width) in columns.iter().zip(widths) {
        steady_width += if column.kind == Kind::Flexible { column.least * 2 } else { width };
    }
    let wanted = (room.saturating_sub(steady_width) / gaps).clamp(NARROWEST_GAP, WIDEST_GAP);
    let affordable = room.saturating_sub(widths.iter().sum()) / gaps;
    wanted.min(affordable.max(TIGHT_GAP))
}

/// Takes one cell's width from the flexible column that is furthest above its least.
fn narrow_one(columns: &[Column], widths: &mut [usize]) {
    let flexible = (0..columns.len()).filter(|&at| columns[at].kind == Kind::Flexible);
    if let Some(at) = flexible.max_by_key(|&at| widths[at].saturating_sub(columns[at].least)) {
        widths[at] = widths[at].saturating_sub(1).max(NARROWEST_COLUMN);
    }
}
