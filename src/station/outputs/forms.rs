//! Which form of a tester's stop is sent next, and when a stop is better not sent again.

use std::collections::HashMap;
use std::time::Duration;

use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::CommandId;
use crate::station::lines::Lines;
use crate::station::output::Output;

/// How long a stop that was acknowledged is given for its status to come.
const STATUS_WITHIN: Duration = millis(700);

/// The last stop that was sent to an output.
#[derive(Clone, Copy)]
struct Sent {
    command: CommandId,
    acknowledged: Option<Moment>,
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

    pub fn note_sent(&mut self, output: Output, command: CommandId, acknowledged: Option<Moment>) {
        let before = self.last.insert(output, Sent { command, acknowledged });
        if acknowledged.is_some() && before.is_some_and(|before| before.acknowledged.is_none()) {
            self.taken.insert(output.device, command);
        }
    }

    /// No more stops are sent to this output for now.
    pub fn forget(&mut self, output: Output) {
        self.last.remove(&output);
    }

    /// Whether the output has acknowledged its stop, and given no status since. A write can keep an instrument busy for
    /// a while, so a stop in every round could keep its status from ever being read.
    pub fn awaits_status(&self, lines: &Lines, output: Output, now: Moment) -> bool {
        let Some(acknowledged) = self.last.get(&output).and_then(|last| last.acknowledged) else { return false };
        let device = lines.device(output.device);
        let status_read_at = device.tester().and_then(|tester| device.read_at(tester.status_of(output.channel)));
        now < acknowledged + STATUS_WITHIN && status_read_at.is_none_or(|at| at < acknowledged)
    }
}
