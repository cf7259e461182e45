//! Noticing a test that someone has started at an instrument's front panel.

use std::collections::HashMap;
use std::time::Duration;

use super::lines::Lines;
use super::output::Output;
use super::witness::{Beginning, OldStatus};
use crate::clock::{Moment, millis};
use crate::profile::Phase;

/// A test is known to have begun after the last status that did not show it, if that status was this recent.
const RECENT: Duration = millis(700);

/// A test that we did not start.
pub struct PanelStart {
    pub output: Output,
    pub beginning: Beginning,
    pub old_status: OldStatus,
}

#[derive(Clone, Copy)]
struct Status {
    phase: Phase,
    read_at: Moment,
}

/// Each output's status as it was last remembered. A test from the front panel shows as a change from that.
#[derive(Default)]
pub struct Panels {
    remembered: HashMap<Output, Status>,
}

impl Panels {
    /// Remembers each output's status, unless it is running and is not among those that are `stopping`. So a test that
    /// began while the station was busy still shows as a change when the station is free to follow it.
    pub fn remember(&mut self, lines: &Lines, stopping: &[Output]) {
        for output in lines.outputs() {
            if lines.phase(output) != Some(Phase::Running) || stopping.contains(&output) {
                self.remember_one(lines, output);
            }
        }
    }

    /// Remembers one output's status, whatever it is.
    pub fn remember_one(&mut self, lines: &Lines, output: Output) {
        if let Some(status) = last_status(lines, output) {
            self.remembered.insert(output, status);
        }
    }

    /// The first output whose status shows a test that was not there when it was remembered.
    pub fn new_start(&self, lines: &Lines) -> Option<PanelStart> {
        lines.outputs().into_iter().find_map(|output| self.new_start_on(lines, output))
    }

    fn new_start_on(&self, lines: &Lines, output: Output) -> Option<PanelStart> {
        let tester = lines.device(output.device).tester()?;
        if tester.start_request {
            // On this tester the START key only asks for our start. See `Snapshot::start_request`.
            return None;
        }
        let now = last_status(lines, output)?;
        let before = self.remembered.get(&output);
        let phase_before = before.map(|before| before.phase);
        let old_status = OldStatus::of(tester, phase_before);
        let is_new = match now.phase {
            Phase::Running => phase_before != Some(Phase::Running),
            // It began and ended between two polls.
            Phase::Finished => old_status == OldStatus::Cleared,
            Phase::Ready | Phase::Unknown => false,
        };
        if !is_new {
            return None;
        }
        let beginning = match before {
            Some(before) if now.read_at.since(before.read_at) <= RECENT => {
                Beginning::between(before.read_at, now.read_at)
            }
            _ => Beginning::found(now.read_at),
        };
        Some(PanelStart { output, beginning, old_status })
    }
}

fn last_status(lines: &Lines, output: Output) -> Option<Status> {
    let device = lines.device(output.device);
    let read_at = device.read_at(device.tester()?.status_of(output.channel))?;
    Some(Status { phase: device.phase(output.channel)?, read_at })
}
