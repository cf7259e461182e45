//! Which form of a tester's stop is sent next, and when a stop is better not sent again.

use std::collections::HashMap;
use std::time::Duration;

use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::CommandId;
use crate::station::lines::Lines;
use crate::station::output::Output;

/// A stop that was acknowledged is given this long for its status to come, and at least so many more rounds.
const STATUS_WITHIN: Duration = millis(700);
const LEAST_WAITS: u32 = 2;
/// One that was not may have been heard all the same. So after this many in a row it gets those rounds too, unless the
/// instrument is wholly silent.
const MOST_IN_A_ROW: u32 = 4;

/// The last stop that was sent to an output.
#[derive(Clone, Copy)]
struct Sent {
    command: CommandId,
    at: Moment,
    is_acknowledged: bool,
    /// How many have been sent with neither a status nor a wait between them.
    in_a_row: u32,
    /// How many rounds have gone by without another.
    waits: u32,
}

#[derive(Default)]
pub struct StopForms {
    /// The form that a tester has acknowledged just after it had ignored another.
    taken: HashMap<InstrumentId, CommandId>,
    /// Only for outputs that are being stopped.
    last: HashMap<Output, Sent>,
}

impl StopForms {
    /// At first the form that is known to be taken, or else the usual one. Until output is off, each in its turn.
    /// `None` if the instrument is no tester.
    pub fn next(&self, lines: &Lines, output: Output) -> Option<CommandId> {
        let stops = &lines.device(output.device).tester()?.stops;
        let Some(last) = self.last.get(&output) else {
            return Some(self.taken.get(&output.device).copied().unwrap_or(stops[0]));
        };
        let place = stops.iter().position(|&stop| stop == last.command)?;
        Some(stops[(place + 1) % stops.len()])
    }

    pub fn note_sent(&mut self, output: Output, command: CommandId, is_acknowledged: bool, at: Moment) {
        let before = self.last.get(&output).copied();
        if is_acknowledged && before.is_some_and(|before| !before.is_acknowledged) {
            self.taken.insert(output.device, command);
        }
        let in_a_row = match before {
            Some(before) if before.waits == 0 => before.in_a_row + 1,
            _ => 1,
        };
        self.last.insert(output, Sent { command, at, is_acknowledged, in_a_row, waits: 0 });
    }

    /// No more stops are sent to this output for now.
    pub fn forget(&mut self, output: Output) {
        self.last.remove(&output);
    }

    /// Whether this round should only ask for the status, none having come since the last stop. A write can keep an
    /// instrument busy for a while, so a stop in every round could keep it from ever giving one.
    pub fn waits_for_status(&mut self, lines: &Lines, output: Output, now: Moment) -> bool {
        let Some(last) = self.last.get_mut(&output) else { return false };
        let device = lines.device(output.device);
        let status_read_at = device.tester().and_then(|tester| device.read_at(tester.status_of(output.channel)));
        if status_read_at.is_some_and(|at| at >= last.at) {
            last.in_a_row = 0;
            return false;
        }
        let may_have_been_heard =
            last.is_acknowledged || (last.in_a_row >= MOST_IN_A_ROW && lines.heard_at(output.device) > last.at);
        let waits = may_have_been_heard && (last.waits < LEAST_WAITS || now < last.at + STATUS_WITHIN);
        last.waits += u32::from(waits);
        waits
    }
}
