//! A status that cannot tell a running test from output that is off.

use jiff::civil::DateTime;

use super::Search;
use super::settings::Settings;
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::danger::Danger;
use crate::profile::image::Image;
use crate::profile::number::Kind;
use crate::profile::point::{Point, PointId};
use crate::profile::tester::{Phase, Tester};
use crate::profile::{Profile, Span, encode};
use crate::quantity::Value;

pub fn look(search: &mut Search, tester: &Tester, settings: &Settings) -> Result<(), Diagnostic> {
    let table = search.top.need("tester")?.table()?;
    // A counter has no values that mean anything.
    if !tester.signs.status_moves {
        look_for_a_value_in_two_phases(search, tester, table)?;
        look_for_off(search, tester, table)?;
        look_for_running(search, tester, table)?;
        look_for_an_invalid_running(search, tester, table)?;
    }
    look_for_a_setting(search, tester, table, settings)
}

fn look_for_a_value_in_two_phases(search: &mut Search, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    let status = tester.status.at(1);
    for (value, phase) in &tester.phases {
        if *phase != Phase::Running && tester.phase_of(value) == Phase::Running {
            let key = if *phase == Phase::Finished { "finished" } else { "ready" };
            let danger = Danger::RunningAndOff { value: value.to_string(), key };
            search.add(danger, &[table.need(key)?, table.need("running")?, search.table_of(status)?]);
        }
    }
    Ok(())
}

fn look_for_off(search: &mut Search, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    let status = tester.status.at(1);
    if tester.phases.iter().any(|(_, phase)| *phase != Phase::Running) {
        return Ok(());
    }
    let has_other_codes = (tester.phases.len() as u128) < code_count(search.profile.point(status));
    if !(tester.unknown_is_off && has_other_codes) {
        let mut causes = vec![table.need("running")?];
        causes.extend(table.get("finished"));
        causes.extend(table.get("ready"));
        search.add(Danger::NeverOff { point: search.name_of(status) }, &causes);
    }
    Ok(())
}

fn code_count(point: &Point) -> u128 {
    if point.spec.kind == Kind::Bit { 2 } else { 1 << point.spec.bits.count }
}

fn look_for_running(search: &mut Search, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    if tester.shows_steps() || !tester.signs.live_above.is_empty() {
        return Ok(());
    }
    let running = table.each("running", Node::text)?;
    for channel in 1..=tester.channels() {
        let status = tester.status.at(channel);
        let mut held = running.iter().filter_map(|text| encode::lone_setting(search.profile, status, text).ok());
        if !held.any(|setting| tester.phase_of(&setting.value) == Phase::Running) {
            let causes = [table.need("running")?, table.need("status")?, search.table_of(status)?];
            search.add(Danger::NeverRunning { point: search.name_of(status) }, &causes);
            break;
        }
    }
    Ok(())
}

fn look_for_an_invalid_running(search: &mut Search, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    let status = tester.status.at(1);
    if search.profile.point(status).marks.is_some() && tester.phase_of(&Value::Invalid) == Phase::Running {
        let danger = Danger::RunningIsInvalid { point: search.name_of(status) };
        search.add(danger, &[search.table_of(status)?, table.need("running")?]);
    }
    Ok(())
}

fn look_for_a_setting(
    search: &mut Search,
    tester: &Tester,
    table: Fields,
    settings: &Settings,
) -> Result<(), Diagnostic> {
    for channel in 1..=tester.channels() {
        let status = tester.status.at(channel);
        if let Some(setting) = settings.behind(status)
            && !follows_output(search.profile, tester, channel, status)
        {
            let danger = Danger::StatusIsASetting { point: search.name_of(status), setting: search.name_of(setting) };
            search.add(danger, &[table.need("status")?, search.table_of(status)?, search.table_of(setting)?]);
            break;
        }
    }
    Ok(())
}

/// A status may be writable if it is the very switch that turns output on, or if the reset clears it.
pub fn follows_output(profile: &Profile, tester: &Tester, channel: u16, status: PointId) -> bool {
    let point = profile.point(status);
    let own_bits = point.own_bits();
    for switch in profile.switches.iter().filter(|switch| switch.table == point.span.table) {
        for &start in &switch.addresses {
            let words = own_bits.words_or_zero(Span { start, count: 1, ..point.span }, point.words_a_cell());
            if words.iter().any(|&word| switch.bits.get(word.into()) != 0) {
                return true;
            }
        }
    }
    let Some(reset) = tester.reset.map(|reset| profile.command(reset)) else { return false };
    let request = encode::request(profile, reset, channel, &Image::default(), DateTime::ZERO);
    reset.fields.is_empty() && Span::written_by(profile, &request).is_some_and(|span| span.contains(point.span))
}
