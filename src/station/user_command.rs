//! Sending one of a profile's commands that a user names. The guard lets none of them energize.

use super::controls::Confirmation;
use super::handles::Handles;
use super::lines::{Lines, Permit, Purpose};
use super::outputs::Outputs;
use super::trouble::{Misuse, Obstacle, Trouble};
use crate::id::InstrumentId;
use crate::modbus::Request;
use crate::profile::{Command, Effect, PointId, describe, encode};
use crate::record::Stamp;
use crate::text::Text;

/// A user names no channel, so a command that has one for each goes to the first.
const SLOT: u16 = 1;

/// Returns what the instrument answered, in words.
pub fn send(
    lines: &mut Lines,
    outputs: &mut Outputs,
    handles: &Handles,
    id: InstrumentId,
    name: &str,
    confirmation: Option<&Confirmation>,
) -> Result<Text, Trouble> {
    let profile = lines.profile(id);
    let command = profile.command(profile.find_command(name).map_err(Misuse::UnknownName)?);
    if command.effect == Effect::Stops {
        outputs.stop_testers(lines, &[id])?;
        return Ok(text!("station.off", name = profile.model));
    }
    // What the guard will refuse is refused before anything is read for it.
    let hearers: Vec<InstrumentId> = if command.broadcast.is_some() { lines.ids().collect() } else { vec![id] };
    for hearer in hearers {
        lines.check(hearer, &request(lines, handles, id, command), confirmation.into())?;
    }
    if command.effect != Effect::Reads {
        lines.check_nothing_is_live(id)?;
    }
    let answer = if let Some(quiet) = command.broadcast {
        lines.broadcast(id, &request(lines, handles, id, command), quiet, confirmation)?;
        text!("station.broadcast")
    } else {
        lines.read(id, &points_to_read_first(lines, id, command), Purpose::Needed)?;
        if command.effect != Effect::Reads {
            lines.write_leading_blocks(id, &[], Permit::None, Purpose::Needed)?;
        }
        let request = request(lines, handles, id, command);
        let sent = lines.send_command(id, &request, confirmation.into(), Purpose::Needed);
        lines.poll_afresh(id);
        let answer = match sent {
            Err(trouble) if trouble.is_unanswered() && !lines.is_repeatable(id, &request) => {
                return Err(Obstacle::FateUnknown { why: trouble.text() }.into());
            }
            sent => sent?,
        };
        Text::each(|| describe::reply(&profile, &request, &answer.reply))
    };
    let model = lines.device(id).instrument.title();
    handles.reporter.note(text!("station.commanded", model = model, label = command.label, answer = answer));
    Ok(answer)
}

/// The command as it would be sent now: with the present time, and the settings that were last read.
fn request(lines: &Lines, handles: &Handles, id: InstrumentId, command: &Command) -> Request {
    let device = lines.device(id);
    let time = Stamp::local(handles.clock.wall_now()).civil();
    encode::request(device.profile(), command, SLOT, &device.image, time)
}

fn points_to_read_first(lines: &Lines, id: InstrumentId, command: &Command) -> Vec<PointId> {
    // The command writes these settings too, and must leave them as they are.
    let mut points: Vec<PointId> = command.fields.iter().map(|field| field.at(SLOT)).collect();
    // The reply to a write can be a copy of the request, and so can the adapter's echo. Any read shows if it echoes.
    if command.effect != Effect::Reads && !lines.knows_echo() {
        points.extend(lines.device(id).profile().ordered().next());
    }
    points
}
