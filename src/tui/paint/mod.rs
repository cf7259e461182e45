//! Drawing that every pane shares. Text reaches the screen only through `span`, which makes it safe to show.

mod area;
pub mod bars;
pub mod big;
pub mod chart;
pub mod table;
pub mod theme;
mod wrap;

use std::time::Duration;

pub use area::{inset, middle_rows, split_bottom, split_left, split_top};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Widget};
pub use wrap::wrap;

use crate::text::{fit, printable, width};

/// From this many columns on, a screen has room for what it otherwise leaves out.
pub const WIDE_SCREEN: u16 = 110;
/// What stands in for a value that there is not.
pub const NO_VALUE: &str = "–";
/// What stands in for a value that has not been read yet.
pub const NOT_READ: &str = "…";

/// One line of the screen, or one row of a table's cells.
pub type Spans = Vec<Span<'static>>;

pub fn span(text: impl ToString, style: Style) -> Span<'static> {
    Span::styled(theme::spell(printable(&text.to_string())), style)
}

pub fn plain(text: impl ToString) -> Span<'static> {
    span(text, Style::new())
}

pub fn spans_width(spans: &[Span]) -> usize {
    spans.iter().map(Span::width).sum()
}

/// Writes on an area's first row, and ends with an ellipsis if there is more than fits.
pub fn put(buf: &mut Buffer, area: Rect, spans: Spans) {
    let mut room = usize::from(area.width);
    let mut line = Line::default();
    for mut span in spans {
        if span.width() > room {
            span.content = fit(&span.content, room).into();
        }
        room = room.saturating_sub(width(&span.content));
        line.push_span(span);
    }
    line.render(area, buf);
}

/// Writes at the right end of a row, and returns the part of the row that is still free.
pub fn put_right(buf: &mut Buffer, row: Rect, spans: Spans) -> Rect {
    let free = spare_columns(row, &spans);
    put(buf, indented(row, free), spans);
    Rect { width: free, ..row }
}

pub fn put_centred(buf: &mut Buffer, row: Rect, spans: Spans) {
    let margin = spare_columns(row, &spans) / 2;
    put(buf, indented(row, margin), spans);
}

fn spare_columns(row: Rect, spans: &[Span]) -> u16 {
    row.width.saturating_sub(spans_width(spans) as u16)
}

fn indented(row: Rect, columns: u16) -> Rect {
    Rect { x: row.x + columns, width: row.width - columns, ..row }
}

/// Writes lines from the top, as many as fit, and returns the area below them.
pub fn put_lines(buf: &mut Buffer, area: Rect, lines: Vec<Spans>) -> Rect {
    let [used, below] = split_top(area, lines.len() as u16);
    for (row, line) in used.rows().zip(lines) {
        put(buf, row, line);
    }
    below
}

/// Writes lines in the middle of an area, each of them centred.
pub fn put_middle(buf: &mut Buffer, area: Rect, lines: Vec<Spans>) {
    for (row, line) in middle_rows(area, lines.len() as u16).rows().zip(lines) {
        put_centred(buf, row, line);
    }
}

/// Writes a sentence in the middle of an area that has nothing else to show.
pub fn placard(buf: &mut Buffer, area: Rect, text: impl ToString) {
    const MARGINS: u16 = 4;
    const LONGEST_LINE: u16 = 72;
    let columns = area.width.saturating_sub(MARGINS).min(LONGEST_LINE);
    put_middle(buf, area, wrap(text, columns, Style::new()));
}

/// Draws an empty box, and returns its inside.
pub fn boxed(buf: &mut Buffer, area: Rect, title: impl ToString, border: Style) -> Rect {
    Clear.render(area, buf);
    let block = Block::bordered().border_style(border);
    let inside = block.inner(area);
    block.render(area, buf);
    let title = span(format!(" {} ", title.to_string()), theme::STRONG.remove_modifier(Modifier::DIM));
    put(buf, inset(area), vec![title]);
    inset(inside)
}

/// Sets items side by side, on as many lines as they need.
pub fn flow(items: Vec<Spans>, columns: u16) -> Vec<Spans> {
    const GAP: &str = "  ";
    let mut lines: Vec<Spans> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if spans_width(line) + GAP.len() + spans_width(&item) <= columns.into() => {
                line.push(plain(GAP));
                line.extend(item);
            }
            _ => lines.push(item),
        }
    }
    lines
}

/// `1:01`
pub fn minutes(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
}

/// `7 s`, `12 min` or `3 h`: the finest unit in which it has two digits at most.
pub fn age(time: Duration) -> String {
    let seconds = time.as_secs();
    let minutes = seconds / 60;
    if seconds < 100 {
        format!("{seconds} s")
    } else if minutes < 100 {
        format!("{minutes} min")
    } else {
        format!("{} h", minutes / 60)
    }
}
