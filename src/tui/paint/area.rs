//! Splitting an area in two. The part whose size is given gets all the room that there is, up to that size.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};

/// The top `rows`, and the rest.
pub fn split_top(area: Rect, rows: u16) -> [Rect; 2] {
    Layout::vertical([Length(rows), Fill(1)]).areas(area)
}

/// The rest, and the bottom `rows`.
pub fn split_bottom(area: Rect, rows: u16) -> [Rect; 2] {
    Layout::vertical([Fill(1), Length(rows)]).areas(area)
}

/// The left `columns`, and the rest.
pub fn split_left(area: Rect, columns: u16) -> [Rect; 2] {
    Layout::horizontal([Length(columns), Fill(1)]).areas(area)
}

/// So many rows from the middle. An odd spare row goes below them.
pub fn middle_rows(area: Rect, rows: u16) -> Rect {
    let [_, below_margin] = split_top(area, area.height.saturating_sub(rows) / 2);
    let [middle, _] = split_top(below_margin, rows);
    middle
}

/// Without its first and last columns.
pub fn inset(area: Rect) -> Rect {
    area.inner(Margin::new(1, 0))
}
