//! The keys, from the key table: this tab's first.

use crate::text::pad;
use crate::tui::keys::{self, Place};
use crate::tui::paint::{Spans, plain, span, theme, wrap};
use crate::tui::view::{Tab, View};
use crate::tui::world::World;

pub fn lines(view: &View, world: &World, columns: u16) -> Vec<Spans> {
    let mut lines = wrap(tr!("key_help.about_stop"), columns, theme::STRONG);
    let others = Tab::ALL.into_iter().filter(|&tab| tab != view.tab).map(Place::On);
    let places = world
        .is_replay
        .then_some(Place::Replay)
        .into_iter()
        .chain([Place::On(view.tab), Place::Anywhere])
        .chain(others);
    for place in places {
        let title = match place {
            Place::On(tab) => tab.title(),
            Place::Anywhere => tr!("key_help.anywhere"),
            Place::Replay => tr!("banner.replay"),
        };
        lines.extend([Vec::new(), vec![span(title, theme::DIM)]]);
        let line = |(_, name, keys): (_, &str, String)| {
            vec![span(pad(&keys, 15), theme::KEY), plain(tr!(&format!("key_help.{name}")))]
        };
        lines.extend(keys::named().filter(|(binding, ..)| binding.place == place).map(line));
    }
    lines.push(Vec::new());
    lines.extend(wrap(tr!("key_help.about_scanner"), columns, theme::DIM));
    lines
}
