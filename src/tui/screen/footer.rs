//! The bottom row: the keys that do something now, as many as fit.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::tui::keys::{self, Binding};
use crate::tui::paint::{Spans, plain, put, span, spans_width, theme};
use crate::tui::view::View;
use crate::tui::world::World;

const GAP: &str = "  ";

/// On a tab, these need no telling, and are left to help.
const OBVIOUS: [Binding; 4] = [keys::MOVE, keys::PAGE, keys::ENDS, keys::NEXT_TAB];
/// These have places of their own: the stop key comes first, and the others last.
const PLACED: [Binding; 3] = [keys::STOP, keys::HELP, keys::QUIT];

pub fn draw(buf: &mut Buffer, row: Rect, view: &View, world: &World) {
    let mut if_room = Vec::new();
    let mut always = Vec::new();
    if world.may_be_live() {
        if_room.push(keys::STOP);
    }
    if let Some(dialog) = view.dialog() {
        if_room.extend(dialog.keys());
    } else if let Some(set_up) = view.set_up() {
        if_room.extend(set_up.keys(world));
        always.push(keys::QUIT);
    } else {
        let active = view.active_keys(world).into_iter();
        if_room.extend(active.filter(|binding| !OBVIOUS.contains(binding) && !PLACED.contains(binding)));
        always.extend([keys::HELP, keys::QUIT]);
    }
    put(buf, row, fitted(if_room, always, row.width));
}

fn fitted(if_room: Vec<Binding>, always: Vec<Binding>, columns: u16) -> Spans {
    let ending: Spans = always.into_iter().flat_map(entry).collect();
    // The last entry needs no gap after it.
    let room = (usize::from(columns) + GAP.len()).saturating_sub(spans_width(&ending));
    let mut line = Vec::new();
    for binding in if_room {
        let entry = entry(binding);
        if spans_width(&line) + spans_width(&entry) > room {
            break;
        }
        line.extend(entry);
    }
    line.extend(ending);
    if let Some(last) = line.last_mut() {
        last.content = last.content.trim_end().to_owned().into();
    }
    line
}

fn entry(binding: Binding) -> Spans {
    vec![span(binding.label(), theme::KEY), plain(format!(" {}{GAP}", binding.footer_text()))]
}
