//! What a request would do to an instrument, judged by its bytes alone. The write guard goes by this.

use jiff::civil::DateTime;

use super::command::{Action, Command, Effect};
use super::image::Image;
use super::point::Access;
use super::span::Span;
use super::{Profile, encode};
use crate::modbus::{Request, Table};

impl Effect {
    /// It does not matter who built the request, or what they meant by it.
    pub fn of(profile: &Profile, request: &Request) -> Self {
        if let Request::Vendor { function, data, .. } = request {
            return of_vendor_function(profile, *function, data);
        }
        let Some(written) = Span::written_by(profile, request) else { return Self::Reads };
        if turns_a_switch_on(profile, request) || is_an_unknown_coil_word(profile, request) {
            Self::Energizes
        } else if is_a_command(profile, request, |command| command.effect == Self::Stops) {
            Self::Stops
        } else if needs_confirming(profile, written) {
            Self::Confirm
        } else {
            Self::Writes
        }
    }
}

fn of_vendor_function(profile: &Profile, sent_function: u8, sent_data: &[u8]) -> Effect {
    let mut declared = Vec::new();
    for command in &profile.commands {
        if let Action::Vendor { function, data, .. } = &command.action
            && *function == sent_function
            && data == sent_data
        {
            declared.push(command.effect);
        }
    }
    match declared.iter().max() {
        // Nobody knows what an undeclared function does.
        None => Effect::Energizes,
        // The stop may have a second name, such as reset. It must still go out whenever a stop may.
        Some(Effect::Writes) if declared.contains(&Effect::Stops) => Effect::Stops,
        Some(highest) => *highest,
    }
}

pub fn turns_a_switch_on(profile: &Profile, request: &Request) -> bool {
    let Some((table, start, words)) = request.written() else { return false };
    let written = profile.span_of(table, start, words.len());
    profile.switches.iter().any(|switch| switch.is_turned_on_by(written, &words))
}

/// Nobody knows what a coil word does that no command declares.
fn is_an_unknown_coil_word(profile: &Profile, request: &Request) -> bool {
    matches!(request, Request::WriteCoilWord { .. }) && !is_a_command(profile, request, |_| true)
}

/// A command may carry settings, so each is rebuilt with the settings that the request carries, and compared with it.
fn is_a_command(profile: &Profile, request: &Request, counts: fn(&Command) -> bool) -> bool {
    let carried = Image::written_by(profile, request);
    for command in profile.commands.iter().filter(|command| counts(command)) {
        for slot in 1..=profile.channels() {
            let built = encode::request(profile, command, slot, &carried, DateTime::ZERO);
            if built == *request || profile.line.other_form(&built).as_ref() == Some(request) {
                return true;
            }
        }
    }
    false
}

/// Whether a write touches any cell of a command or a point that the user must confirm.
fn needs_confirming(profile: &Profile, written: Span) -> bool {
    let mut commands = profile.commands.iter().filter(|command| command.effect == Effect::Confirm);
    let mut points = profile.points.iter().filter(|point| point.access == Access::Confirm);
    commands.any(|command| writes_within(profile, command, written)) || points.any(|point| point.span.overlaps(written))
}

fn writes_within(profile: &Profile, command: &Command, span: Span) -> bool {
    match &command.action {
        Action::Write { table, address, words, .. } => span.overlaps(profile.span_of(*table, *address, words.len())),
        Action::CoilWord { address, .. } => span.overlaps(Span { table: Table::Coil, start: *address, count: 1 }),
        Action::Vendor { .. } => false,
    }
}
