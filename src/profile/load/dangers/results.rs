//! Verdicts that are only settings, and results that a command fills in before the test.

use jiff::civil::DateTime;

use super::Search;
use super::settings::Settings;
use super::status::follows_output;
use crate::document::{Diagnostic, Node};
use crate::profile::command::{Command, CommandId};
use crate::profile::danger::Danger;
use crate::profile::decode::Decoder;
use crate::profile::image::Image;
use crate::profile::point::PointId;
use crate::profile::roles::Meaning;
use crate::profile::tester::Tester;
use crate::profile::{Profile, encode};

pub fn look(search: &mut Search, tester: &Tester, settings: &Settings) -> Result<(), Diagnostic> {
    let table = search.top.need("tester")?.table()?;
    if let Some(overall) = tester.overall {
        look_at_verdicts(search, tester, settings, &[overall], table.need("overall")?)?;
    }
    // The `overall` of each channel is its verdict.
    if let Some(verdicts) = &tester.verdict
        && let Some(node) = table.get("verdict").or(table.get("overall"))
    {
        look_at_verdicts(search, tester, settings, &verdicts.0, node)?;
    }
    for (test, table) in tester.tests.iter().zip(search.top.each_entry("test", Node::table)?) {
        for ((_, points), node) in test.measures.iter().zip(table.section("measure")?) {
            for &command in &tester.before {
                look_at_measure(search, command, &points.0, node)?;
            }
        }
    }
    Ok(())
}

fn look_at_verdicts(
    search: &mut Search,
    tester: &Tester,
    settings: &Settings,
    points: &[PointId],
    node: &Node,
) -> Result<(), Diagnostic> {
    for &id in points {
        if let Some(setting) = settings.behind(id)
            && !is_cleared(search.profile, tester, id)
        {
            let danger = Danger::VerdictIsASetting { point: search.name_of(id), setting: search.name_of(setting) };
            search.add(danger, &[node, search.table_of(id)?, search.table_of(setting)?]);
            break;
        }
    }
    Ok(())
}

/// A verdict may be writable if a command clears it for each test, since only the instrument can then make it a pass.
fn is_cleared(profile: &Profile, tester: &Tester, verdict: PointId) -> bool {
    for channel in 1..=tester.channels() {
        if tester.status.at(channel) == verdict && follows_output(profile, tester, channel, verdict) {
            return true;
        }
        for &id in tester.reset.iter().chain(&tester.before).chain([&tester.start]) {
            let command = profile.command(id);
            let is_carried = command.fields.iter().any(|field| field.0.contains(&verdict));
            let left = Decoder::new(profile, &written_by(profile, command, channel)).value(verdict);
            if !is_carried && left.is_some_and(|left| Meaning::of(&left, &tester.verdict_means) != Meaning::Pass) {
                return true;
            }
        }
    }
    false
}

/// To write 0 or "no reading" is only to clear the last result.
fn look_at_measure(search: &mut Search, command: CommandId, points: &[PointId], node: &Node) -> Result<(), Diagnostic> {
    let profile = search.profile;
    let command = profile.command(command);
    for channel in 1..=profile.channels() {
        let written = written_by(profile, command, channel);
        for &id in points {
            let is_zero = profile.point(id).code(&written) == Some(0);
            if !is_zero && Decoder::new(profile, &written).number(id).is_some() {
                let danger = Danger::MeasuresACommand { point: search.name_of(id), command: command.name.clone() };
                search.add(danger, &[node, search.entry("command", &command.name)?, search.table_of(id)?]);
                return Ok(());
            }
        }
    }
    Ok(())
}

fn written_by(profile: &Profile, command: &Command, channel: u16) -> Image {
    Image::written_by(profile, &encode::request(profile, command, channel, &Image::default(), DateTime::ZERO))
}
