//! The keys, from the key table: this tab's first.

use crate::text::pad;
use crate::tui::keys::{self, Binding, Place};
use crate::tui::paint::{Spans, plain, span, theme, wrap};
use crate::tui::view::{Tab, View};
use crate::tui::world::World;

pub fn lines(view: &View, world: &World, columns: u16) -> Vec<Spans> {
    let about = |text, style| if world.is_replay { Vec::new() } else { wrap(text, columns, style) };
    let mut sections = vec![about(tr!("key_help.about_stop"), theme::STRONG)];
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
        let line = |(_, name, keys): (_, &str, String)| {
            vec![span(pad(&keys, 15), theme::KEY), plain(tr!(&format!("key_help.{name}")))]
        };
        let is_listed = |binding: &Binding| binding.place == place && !(world.is_replay && binding.needs_line());
        let lines: Vec<Spans> = keys::named().filter(|(binding, ..)| is_listed(binding)).map(line).collect();
        sections.extend((!lines.is_empty()).then(|| [vec![vec![span(title, theme::DIM)]], lines].concat()));
    }
    sections.push(about(tr!("key_help.about_scanner"), theme::DIM));
    sections.retain(|lines| !lines.is_empty());
    sections.join(&Vec::new())
}
