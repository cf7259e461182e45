//! The keys, from the key table: this tab's first.

use super::{Content, LEAST_WIDTH, OK, Response};
use crate::text::pad;
use crate::tui::cursor::Cursor;
use crate::tui::keys::{self, Binding, Press};
use crate::tui::paint::{Spans, plain, span, theme, wrap};
use crate::tui::world::World;

const KEYS_WIDTH: usize = 15;

/// A part of the key table, and its heading.
#[derive(Clone)]
pub struct KeyGroup {
    pub title: String,
    pub keys: &'static [Binding],
}

#[derive(Clone)]
pub struct HelpDialog {
    groups: Vec<KeyGroup>,
    /// The first line that is shown.
    scroll: Cursor,
}

impl HelpDialog {
    pub fn new(this_tab: KeyGroup, other_tabs: Vec<KeyGroup>, world: &World) -> Self {
        let mut groups = Vec::new();
        if world.is_replay() {
            groups.push(KeyGroup { title: tr!("banner.replay"), keys: keys::REPLAY });
        }
        groups.push(this_tab);
        let tabs = other_tabs.len() + 1;
        groups.push(KeyGroup { title: tr!("key_help.anywhere", tabs = tabs), keys: keys::ANYWHERE });
        groups.extend(other_tabs);
        Self { groups, scroll: Cursor::default() }
    }

    pub(super) fn press(&mut self, press: Press, world: &World) -> Response {
        if keys::HELP.has(press.code()) || OK.has(press.code()) {
            return Response::Close;
        }
        self.scroll.move_by(press.list_rows(), self.lines(LEAST_WIDTH, world).len());
        Response::StayOpen
    }

    pub(super) fn content(&self, columns: u16, rows: usize, world: &World) -> Content {
        let mut lines = self.lines(columns, world);
        // It scrolls no further than brings the last line into view.
        let positions = lines.len().saturating_sub(rows) + 1;
        lines.drain(..self.scroll.among(positions));
        Content::calm(tr!("dialog.help"), lines)
    }

    fn lines(&self, columns: u16, world: &World) -> Vec<Spans> {
        let mut sections: Vec<Vec<Spans>> = self.groups.iter().filter_map(|group| section(group, world)).collect();
        // A replay has nothing to stop, and takes no serial.
        if !world.is_replay() {
            sections.insert(0, wrap(tr!("key_help.about_stop"), columns, theme::STRONG));
            sections.push(wrap(tr!("key_help.about_scanner"), columns, theme::DIM));
        }
        let blank_line = Spans::new();
        sections.join(&blank_line)
    }
}

/// A group's heading and keys, or `None` if none of its keys is of use in this console.
fn section(group: &KeyGroup, world: &World) -> Option<Vec<Spans>> {
    let mut lines = Vec::new();
    for key in group.keys {
        if key.exists_in(world) {
            lines.push(vec![span(pad(&key.label(), KEYS_WIDTH), theme::KEY), plain(key.help_text())]);
        }
    }
    if lines.is_empty() {
        return None;
    }
    lines.insert(0, vec![span(&group.title, theme::DIM)]);
    Some(lines)
}
