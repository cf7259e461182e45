//! The idle keys of the `[line]`, `[block]`, `[switch]` and `[command]` tables.

use std::collections::BTreeSet;

use super::{Findings, Idle};
use crate::document::{Diagnostic, Fields, Node};
use crate::modbus::Framing;
use crate::profile::command::{CommandId, Effect};
use crate::profile::load::commands::{self, START, STOP};
use crate::profile::load::keys;
use crate::profile::{Access, Profile, WriteFunction};

pub fn look(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    if let Some(line) = top.maybe("line", Node::table)? {
        look_at_line(profile, line, findings);
        look_at_single_writes(profile, top, line, findings)?;
    }
    look_at_blocks(profile, top, findings)?;
    look_at_switches(profile, top, findings)?;
    look_at_commands(profile, top, findings)
}

fn look_at_line(profile: &Profile, line: Fields, findings: &mut Findings) {
    if profile.line.framing != Framing::Rtu {
        findings.add_keys(line, &["address", "max_address"], Idle::Beside("framing = \"bluetooth\""));
    }
    if !profile.blocks.iter().any(|block| block.span.table.holds_bits()) {
        findings.add_keys(line, &["coil_alignment"], Idle::Without("table = \"coil\""));
    }
}

fn look_at_single_writes(
    profile: &Profile,
    top: Fields,
    line: Fields,
    findings: &mut Findings,
) -> Result<(), Diagnostic> {
    if profile.line.write != WriteFunction::Single {
        return Ok(());
    }
    let write = line.need("write")?;
    let is_inherited = write.place.file != top.need("format")?.place.file;
    let mut seen = BTreeSet::new();
    for point in profile.points.iter().filter(|point| point.access != Access::ReadOnly && point.has_several_words()) {
        if seen.insert(point.key()) {
            let table = top.need("point")?.table()?.need(point.key())?.table()?;
            let cause = if is_inherited { table.need("type")? } else { write };
            findings.add(cause, Idle::TooLongForSingle(point.name.clone()));
        }
    }
    Ok(())
}

fn look_at_blocks(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    for (block, table) in profile.blocks.iter().zip(top.each_entry("block", Node::table)?) {
        if !keys::is_writable(block.span.table) {
            findings.add_keys(table, &["whole", "always", "save"], Idle::InAReadOnlyTable);
        }
        if block.manual_read.is_none() {
            findings.add_keys(table, &["manual_read"], Idle::Beside("max_frame"));
        }
        if table.maybe("poll", Node::duration)?.is_some_and(|asked| asked < block.poll) {
            findings.add_keys(table, &["poll"], Idle::TooFast(block.poll.as_millis()));
        }
    }
    Ok(())
}

fn look_at_switches(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    for (switch, table) in profile.switches.iter().zip(top.each_entry("switch", Node::table)?) {
        if !keys::is_writable(switch.table) {
            findings.add_keys(table, &["table"], Idle::InAReadOnlyTable);
        }
        if table.get("repeat").is_none() {
            findings.add_keys(table, &["stride"], Idle::Without("repeat"));
        }
        if switch.table.holds_bits() {
            findings.add_keys(table, &["bits"], Idle::InThisType);
        }
        if switch.off.iter().any(|&code| switch.bits.truncate(code) != code) {
            findings.add_keys(table, &["off"], Idle::NoRoom(switch.bits.count));
        }
    }
    Ok(())
}

fn look_at_commands(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    for table in top.each_entry("command", Node::table)? {
        // An inherited form of the stop may have been left out.
        let Ok(id) = profile.find_command(&table.node.key) else {
            if let Some(key) = commands::own_change(top, table)? {
                findings.add(key, Idle::StopLeftOut);
            }
            continue;
        };
        let command = profile.command(id);
        let effect = table.maybe("effect", Node::name)?;
        if command.name == STOP || (command.name == START && effect.is_some_and(|it| it != "energizes")) {
            findings.add_keys(table, &["effect"], Idle::EffectIsFixed);
        }
        if !profile.tester.as_ref().is_some_and(|tester| tester.has_channels()) {
            findings.add_keys(table, &["stride"], Idle::Without("channels"));
        }
        if table.get("coil_word").is_some() {
            findings.add_keys(table, &["words"], Idle::Beside("coil_word"));
        }
        if command.effect != Effect::Stops && is_sent_unasked(profile, id) {
            findings.add_keys(table, &["broadcast"], Idle::SentByATest);
        }
    }
    Ok(())
}

fn is_sent_unasked(profile: &Profile, id: CommandId) -> bool {
    if profile.blocks.iter().any(|block| block.save == Some(id)) {
        return true;
    }
    let Some(tester) = &profile.tester else { return false };
    let ends_repeating = tester.auto_repeat.as_ref().is_some_and(|repeat| repeat.off == id);
    ends_repeating || tester.reset == Some(id) || tester.before.contains(&id) || tester.after.contains(&id)
}
