//! Settings that must not be written, and measurements that are only settings.

use std::collections::BTreeSet;

use super::Search;
use crate::clock::Moment;
use crate::document::{Diagnostic, Node};
use crate::profile::command::CommandId;
use crate::profile::danger::Danger;
use crate::profile::effect::turns_a_switch_on;
use crate::profile::encode::{self, Writing};
use crate::profile::image::Image;
use crate::profile::point::{Access, PointId, Setting, Slots};
use crate::profile::roles::Constant;
use crate::profile::tester::{Layout, Tester};
use crate::profile::{Profile, Span};

/// The points that hold what we or a user have written, and so say nothing of a unit or an output.
pub struct Settings<'a> {
    profile: &'a Profile,
    points: BTreeSet<PointId>,
}

impl<'a> Settings<'a> {
    pub fn of(profile: &'a Profile, tester: &Tester) -> Self {
        let mut points: BTreeSet<PointId> =
            profile.ordered().filter(|&id| profile.point(id).access != Access::ReadOnly).collect();
        for field in profile.commands.iter().flat_map(|command| &command.fields) {
            points.extend(&field.0);
        }
        if !tester.on_panel {
            points.extend(tester.written_points());
        }
        Self { profile, points }
    }

    /// The point itself if it is a setting, or else a setting that has some of the same bits.
    pub fn behind(&self, id: PointId) -> Option<PointId> {
        if self.points.contains(&id) {
            return Some(id);
        }
        let point = self.profile.point(id);
        let mut neighbours = self.profile.block_of(point.span)?.points.iter().copied();
        neighbours.find(|&other| point.shares_bits_with(self.profile.point(other)) && self.points.contains(&other))
    }
}

pub fn look(search: &mut Search, tester: &Tester, settings: &Settings) -> Result<(), Diagnostic> {
    let table = search.top.need("tester")?.table()?;
    let mut writer = Writer { tester, switches_off: switches_off(search.profile), search };
    writer.look_at(&tester.set, &table.section("set")?, tester.channels())?;
    if let Layout::Program { empty, steps, .. } = &tester.layout {
        writer.look_at(empty, &table.section("empty")?, *steps)?;
    }
    if let Some(group) = tester.group()
        && writer.writes_read_only(group)
    {
        let danger = Danger::WritesReadOnly { point: writer.search.name_of(group) };
        writer.search.add(danger, &[table.need("group")?, writer.search.table_of(group)?]);
    }
    // The slots of a linked test are only its results.
    let slots_written = if matches!(tester.layout, Layout::Groups { .. }) { 1 } else { tester.slots() };
    for (test, table) in tester.tests.iter().zip(writer.search.top.each_entry("test", Node::table)?) {
        writer.look_at(&test.select, &table.section("select")?, slots_written)?;
        if let Some(link) = &test.link {
            writer.look_at(std::slice::from_ref(&link.off), &[table.need("link")?], slots_written)?;
        }
        for ((_, points), node) in test.measures.iter().zip(table.section("measure")?) {
            look_at_measure(writer.search, settings, points, node)?;
        }
    }
    Ok(())
}

fn look_at_measure(search: &mut Search, settings: &Settings, points: &Slots, node: &Node) -> Result<(), Diagnostic> {
    for &id in &points.0 {
        let Some(setting) = settings.behind(id) else { continue };
        let point = search.name_of(id);
        let danger = if setting == id {
            Danger::MeasuresASetting { point }
        } else {
            Danger::MeasuresCellsOfASetting { point, setting: search.name_of(setting) }
        };
        search.add(danger, &[node, search.table_of(id)?, search.table_of(setting)?]);
        break;
    }
    Ok(())
}

/// An instrument at rest.
fn switches_off(profile: &Profile) -> Image {
    let mut image = Image::default();
    for switch in &profile.switches {
        let Some(&off) = switch.off.first() else { continue };
        for &start in &switch.addresses {
            let cell = Span { table: switch.table, start, count: 1 };
            let mut words = image.words_or_zero(cell, profile.words_a_cell(cell));
            for word in &mut words {
                *word = switch.bits.set((*word).into(), off) as u16;
            }
            image.fill(cell, &words, Moment::ORIGIN);
        }
    }
    image
}

/// Looks at the values that the profile itself has a test write before its start.
struct Writer<'s, 'a> {
    search: &'s mut Search<'a>,
    tester: &'s Tester,
    switches_off: Image,
}

impl Writer<'_, '_> {
    fn look_at(&mut self, constants: &[Constant], nodes: &[&Node], slots: u16) -> Result<(), Diagnostic> {
        if self.tester.on_panel {
            return Ok(());
        }
        for (constant, node) in constants.iter().zip(nodes) {
            for slot in 1..=slots {
                if let Some(danger) = self.danger_of(constant, slot) {
                    self.search.add(danger, &[node, self.search.table_of(constant.point(slot))?]);
                    break;
                }
            }
        }
        Ok(())
    }

    fn danger_of(&self, constant: &Constant, slot: u16) -> Option<Danger> {
        let id = constant.point(slot);
        if self.travels_in(self.tester.start, id) {
            return None;
        }
        let point = self.search.name_of(id);
        if constant.setting(slot).is_some_and(|setting| self.energizes(setting)) {
            return Some(Danger::SettingEnergizes { point, value: constant.text.clone() });
        }
        if self.writes_read_only(id) {
            return Some(Danger::WritesReadOnly { point });
        }
        None
    }

    /// Whether a point that a test sets is read-only, and no command carries it.
    fn writes_read_only(&self, id: PointId) -> bool {
        let mut carriers = self.tester.before.iter().chain([&self.tester.start]);
        self.search.profile.point(id).access == Access::ReadOnly
            && !carriers.any(|&command| self.travels_in(command, id))
    }

    fn travels_in(&self, command: CommandId, id: PointId) -> bool {
        self.search.profile.command(command).fields.iter().any(|field| field.0.contains(&id))
    }

    fn energizes(&self, setting: &Setting) -> bool {
        let profile = self.search.profile;
        let writes = encode::writes(profile, std::slice::from_ref(setting), &self.switches_off, Writing::All);
        writes.iter().any(|write| turns_a_switch_on(profile, write))
    }
}
