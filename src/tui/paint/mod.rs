//! Drawing that every pane shares. Text reaches the screen only through `span`, which makes it safe to show.

pub mod big;
pub mod chart;
pub mod table;
pub mod theme;
mod wrap;

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Widget};
pub use wrap::wrap;

use crate::text::{fit, printable, width};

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

/// Cuts rows off the top of an area.
pub fn top(area: &mut Rect, rows: u16) -> Rect {
    let taken = Rect { height: rows.min(area.height), ..*area };
    (area.y, area.height) = (area.y + taken.height, area.height - taken.height);
    taken
}

pub fn bottom(area: &mut Rect, rows: u16) -> Rect {
    let height = rows.min(area.height);
    area.height -= height;
    Rect { y: area.y + area.height, height, ..*area }
}

pub fn left(area: &mut Rect, columns: u16) -> Rect {
    let taken = Rect { width: columns.min(area.width), ..*area };
    (area.x, area.width) = (area.x + taken.width, area.width - taken.width);
    taken
}

pub fn inset(area: Rect) -> Rect {
    area.inner(Margin::new(1, 0))
}

/// Writes on an area's first row, and ends with an ellipsis if there is more than fits.
pub fn put(buf: &mut Buffer, area: Rect, spans: Spans) {
    let mut room = usize::from(area.width);
    let cut = |span: Span<'static>| {
        let text = if span.width() > room { fit(&span.content, room) } else { span.content.into_owned() };
        room = room.saturating_sub(width(&text));
        Span::styled(text, span.style)
    };
    Line::from_iter(spans.into_iter().map(cut)).render(area, buf);
}

/// Writes at the right end of a row, and returns what is left of it.
pub fn put_right(buf: &mut Buffer, mut area: Rect, spans: Spans) -> Rect {
    let room = area.width.saturating_sub(spans_width(&spans) as u16);
    let rest = left(&mut area, room);
    put(buf, area, spans);
    rest
}

pub fn put_centred(buf: &mut Buffer, mut area: Rect, spans: Spans) {
    let margin = area.width.saturating_sub(spans_width(&spans) as u16) / 2;
    left(&mut area, margin);
    put(buf, area, spans);
}

/// Writes one line each, from the top, and cuts those rows off the area.
pub fn put_lines(buf: &mut Buffer, area: &mut Rect, lines: impl IntoIterator<Item = Spans>) {
    lines.into_iter().for_each(|line| put(buf, top(area, 1), line));
}

/// Draws a box, and returns its inside.
pub fn boxed(buf: &mut Buffer, area: Rect, title: impl ToString, style: Style) -> Rect {
    Clear.render(area, buf);
    let block = Block::bordered().border_style(style);
    let inside = block.inner(area);
    block.render(area, buf);
    put(buf, inset(area), vec![span(format!(" {} ", title.to_string()), theme::STRONG.remove_modifier(Modifier::DIM))]);
    inset(inside)
}

/// Sets items side by side, on as many lines as they need.
pub fn flow(items: Vec<Spans>, columns: u16) -> Vec<Spans> {
    let mut lines: Vec<Spans> = Vec::new();
    for item in items {
        match lines.last_mut().filter(|line| spans_width(line) + 2 + spans_width(&item) <= columns.into()) {
            Some(line) => line.extend([plain("  ")].into_iter().chain(item)),
            None => lines.push(item),
        }
    }
    lines
}

/// A sentence in the middle of an empty pane.
pub fn placard(buf: &mut Buffer, area: Rect, text: impl ToString) {
    middle(buf, area, wrap(text, area.width.saturating_sub(4).min(72), Style::new()));
}

pub fn middle(buf: &mut Buffer, mut area: Rect, lines: Vec<Spans>) {
    let margin = area.height.saturating_sub(lines.len() as u16) / 2;
    top(&mut area, margin);
    lines.into_iter().for_each(|line| put_centred(buf, top(&mut area, 1), line));
}

/// `1:01`
pub fn minutes(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
}

/// `7 s`, `12 min` or `3 h`.
pub fn age(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..6000 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}
