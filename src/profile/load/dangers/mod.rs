//! Finding the dangers of a profile that has loaded, and the line of each.

mod commands;
mod results;
mod settings;
mod status;

use super::coil_words;
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::Profile;
use crate::profile::danger::{Danger, Dangers};
use crate::profile::point::PointId;

pub fn find(profile: &Profile, top: Fields) -> Result<Dangers, Diagnostic> {
    let mut search = Search { profile, top, own_file: &top.need("format")?.place.file, dangers: Dangers::default() };
    if let Some(tester) = &profile.tester {
        let known = settings::Settings::of(profile, tester);
        commands::look(&mut search, tester)?;
        status::look(&mut search, tester, &known)?;
        settings::look(&mut search, tester, &known)?;
        results::look(&mut search, tester, &known)?;
    }
    for node in coil_words::undeclared(top)? {
        search.add(Danger::UndeclaredCoilWord { word: node.integer(0..=u16::MAX)? }, &[node]);
    }
    Ok(search.dangers)
}

struct Search<'a> {
    profile: &'a Profile,
    top: Fields<'a>,
    /// Every file has its own `format`, so that tells which file is the profile's own.
    own_file: &'a str,
    dangers: Dangers,
}

impl<'a> Search<'a> {
    /// `causes` are the keys and tables that make the danger, the likeliest first. A file that extends another may
    /// have changed any of them, so a line of its own is named if there is one.
    fn add(&mut self, danger: Danger, causes: &[&Node]) {
        if self.dangers.found.iter().any(|(_, known)| *known == danger) {
            return;
        }
        let cause = causes.iter().find_map(|node| self.own_part_of(node)).unwrap_or(causes[0]);
        self.dangers.found.push((cause.place.clone(), danger));
    }

    fn own_part_of<'n>(&self, node: &'n Node) -> Option<&'n Node> {
        if *node.place.file == *self.own_file {
            return Some(node);
        }
        node.table().ok()?.all().find_map(|inner| self.own_part_of(inner))
    }

    /// Such as `[command.stop]`.
    fn entry(&self, section: &str, key: &str) -> Result<&'a Node, Diagnostic> {
        self.top.need(section)?.table()?.need(key)
    }

    fn table_of(&self, point: PointId) -> Result<&'a Node, Diagnostic> {
        self.entry("point", self.profile.point(point).key())
    }

    fn name_of(&self, point: PointId) -> String {
        self.profile.point(point).name.clone()
    }
}
