//! Commands that are sent unasked, as a stop is, and that could turn output on.
//!
//! One that always writes a switch's on value does not load at all. These are the other ways.

use jiff::civil::DateTime;

use super::Search;
use crate::document::{Diagnostic, Node};
use crate::modbus::Request;
use crate::profile::command::{Action, Command, CommandId, Effect};
use crate::profile::danger::Danger;
use crate::profile::effect::turns_a_switch_on;
use crate::profile::image::Image;
use crate::profile::load::commands::{is_a_stop_that_energizes, own_change};
use crate::profile::point::{Point, PointId};
use crate::profile::tester::Tester;
use crate::profile::{Profile, encode};

pub fn look(search: &mut Search, tester: &Tester) -> Result<(), Diagnostic> {
    let profile = search.profile;
    for id in sent_unasked(profile, tester) {
        look_at_effect(search, profile.command(id))?;
    }
    for &id in tester.stops.iter().chain(&tester.reset) {
        look_at_fields(search, profile.command(id))?;
    }
    look_at_stops_left_out(search)?;
    search.dangers.has_no_stop = tester.stops.iter().all(|&id| is_barred(profile, profile.command(id)));
    Ok(())
}

/// An inherited stop that would energize is left out, and never sent. But if this file gave it those words, its writer
/// has mistaken on for off.
fn look_at_stops_left_out(search: &mut Search) -> Result<(), Diagnostic> {
    for table in search.top.each_entry("command", Node::table)? {
        if search.profile.find_command(&table.node.key).is_err()
            && let Some(key) = own_change(search.top, table)?
            && is_a_stop_that_energizes(search.profile, table.node)
        {
            search.add(Danger::ChangedStopEnergizes { command: table.node.key.clone() }, &[key]);
        }
    }
    Ok(())
}

fn sent_unasked(profile: &Profile, tester: &Tester) -> Vec<CommandId> {
    let mut commands = tester.stops.clone();
    commands.extend(tester.reset);
    commands.extend(tester.auto_repeat.as_ref().map(|repeat| repeat.off));
    commands.extend(&tester.before);
    commands.extend(&tester.after);
    commands.extend(profile.blocks.iter().filter_map(|block| block.save));
    commands
}

fn look_at_effect(search: &mut Search, command: &Command) -> Result<(), Diagnostic> {
    let table = search.entry("command", &command.name)?;
    let name = command.name.clone();
    if command.effect == Effect::Energizes {
        search.add(Danger::MarkedAsEnergizing { command: name }, &[table]);
    } else if let Some(twin) = twin(search.profile, command, Effect::Energizes) {
        let danger = Danger::SameBytes { command: name, other: twin.name.clone() };
        search.add(danger, &[table, search.entry("command", &twin.name)?]);
    } else if command.effect == Effect::Stops
        && let Some(twin) = twin(search.profile, command, Effect::Confirm)
    {
        let danger = Danger::StopNeedsConfirming { command: name, other: twin.name.clone() };
        search.add(danger, &[table, search.entry("command", &twin.name)?]);
    }
    Ok(())
}

/// A vendor function with this effect that sends the same bytes.
fn twin<'a>(profile: &'a Profile, command: &Command, effect: Effect) -> Option<&'a Command> {
    let bytes = vendor_bytes(command)?;
    profile.commands.iter().find(|other| other.effect == effect && vendor_bytes(other) == Some(bytes))
}

fn vendor_bytes(command: &Command) -> Option<(u8, &[u8])> {
    match &command.action {
        Action::Vendor { function, data, .. } => Some((*function, data)),
        Action::Write { .. } | Action::CoilWord { .. } => None,
    }
}

/// Whether the guard would refuse it as a stop.
fn is_barred(profile: &Profile, stop: &Command) -> bool {
    Effect::of(profile, &request(profile, stop, 1, &Image::default())) > Effect::Writes
}

/// A field carries what the instrument holds, which during a test may be the very value that turned output on.
fn look_at_fields(search: &mut Search, command: &Command) -> Result<(), Diagnostic> {
    let profile = search.profile;
    for field in &command.fields {
        for slot in 1..=profile.channels() {
            let id = field.at(slot);
            if can_energize(profile, command, slot, id) {
                let danger = Danger::FieldEnergizes { command: command.name.clone(), point: search.name_of(id) };
                search.add(danger, &[search.entry("command", &command.name)?, search.table_of(id)?]);
                break;
            }
        }
    }
    Ok(())
}

fn can_energize(profile: &Profile, command: &Command, slot: u16, field: PointId) -> bool {
    let point = profile.point(field);
    telling_codes(point).into_iter().any(|code| {
        let mut held = Image::default();
        point.put(&mut held, code);
        turns_a_switch_on(profile, &request(profile, command, slot, &held))
    })
}

/// Every listed code, or else codes that between them set and clear each bit.
fn telling_codes(point: &Point) -> Vec<u64> {
    if !point.spec.choices.is_empty() {
        return point.spec.choices.iter().map(|choice| choice.code).collect();
    }
    let mut codes = vec![0, u64::MAX];
    codes.extend((0..point.spec.bits.count).map(|bit| 1 << bit));
    codes
}

fn request(profile: &Profile, command: &Command, slot: u16, held: &Image) -> Request {
    encode::request(profile, command, slot, held, DateTime::ZERO)
}
