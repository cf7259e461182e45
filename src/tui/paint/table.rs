//! A table whose columns fit their contents, in either language.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::{left, put, put_right, span, theme, top};

pub struct Column {
    title: String,
    /// Room that is kept even when nothing needs it, so that the table holds still as values change.
    least: usize,
    is_right: bool,
    /// It gives up room when there is too little.
    shrinks: bool,
}

pub fn text(title: String, least: usize) -> Column {
    Column { title, least, is_right: false, shrinks: false }
}

pub fn number(title: String, least: usize) -> Column {
    Column { is_right: true, ..text(title, least) }
}

pub fn flexible(title: String, least: usize) -> Column {
    Column { shrinks: true, ..text(title, least) }
}

/// The rows to show so that the selected one is in view.
pub fn window(count: usize, selected: usize, room: usize) -> Range<usize> {
    let first = selected.saturating_sub(room / 2).min(count.saturating_sub(room));
    first..count.min(first + room)
}

/// Draws a heading, unless every title is empty, and as many of `count` rows as fit. Only those are built.
pub fn draw(
    buf: &mut Buffer,
    mut area: Rect,
    columns: &[Column],
    (count, selected): (usize, Option<usize>),
    row: impl Fn(usize) -> Vec<Span<'static>>,
) {
    let has_heading = columns.iter().any(|column| !column.title.is_empty());
    let shown = window(count, selected.unwrap_or(0), usize::from(area.height).saturating_sub(has_heading.into()));
    let heading = has_heading.then(|| (None, columns.iter().map(|column| span(&column.title, theme::DIM)).collect()));
    let rows: Vec<(Option<usize>, Vec<Span>)> =
        heading.into_iter().chain(shown.map(|at| (Some(at), row(at)))).collect();
    let needed = |(at, column): (usize, &Column)| {
        rows.iter().filter_map(|(_, cells)| cells.get(at)).map(Span::width).fold(column.least, usize::max)
    };
    let mut widths: Vec<usize> = columns.iter().enumerate().map(needed).collect();
    let (room, gaps) = (usize::from(area.width).saturating_sub(2), columns.len().saturating_sub(1).max(1));
    // The gap follows from the room that is always kept, so it does not jump when one cell grows.
    let fixed =
        columns.iter().zip(&widths).map(|(column, &width)| if column.shrinks { column.least * 2 } else { width });
    let gap = (room.saturating_sub(fixed.sum()) / gaps).clamp(1, 4);
    // Gaps wider than two give way before any text does.
    let gap = gap.min((room.saturating_sub(widths.iter().sum()) / gaps).max(2));
    for _ in room..widths.iter().sum::<usize>() + gaps * gap {
        let spare = (0..columns.len())
            .filter(|&at| columns[at].shrinks)
            .max_by_key(|&at| widths[at].saturating_sub(columns[at].least));
        spare.into_iter().for_each(|at| widths[at] = widths[at].saturating_sub(1).max(3));
    }
    for (at, cells) in rows {
        let mut line = top(&mut area, 1);
        let marker = left(&mut line, 2);
        if at.is_some() && at == selected {
            put(buf, marker, vec![span("▸", theme::KEY)]);
            buf.set_style(line, theme::STRONG);
        }
        for ((cell, column), &width) in cells.into_iter().zip(columns).zip(&widths) {
            let place = left(&mut line, width as u16);
            left(&mut line, gap as u16);
            if column.is_right {
                put_right(buf, place, vec![cell]);
            } else {
                put(buf, place, vec![cell]);
            }
        }
    }
}
