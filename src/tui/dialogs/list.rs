//! A list to choose from, as a dialog's lines.

use crate::tui::cursor::Cursor;
use crate::tui::paint::table::Rows;
use crate::tui::paint::{Spans, span, theme};

/// As many items about the selected one as fit, with a mark before that one.
pub fn lines(items: &[Spans], cursor: Cursor, room: usize) -> Vec<Spans> {
    let selected = cursor.among(items.len());
    let rows = Rows { count: items.len(), selected: Some(selected) };
    let mut lines = Vec::new();
    for at in rows.in_view(room) {
        let mut line = vec![span(if at == selected { "▸ " } else { "  " }, theme::KEY)];
        line.extend_from_slice(&items[at]);
        lines.push(line);
    }
    lines
}
