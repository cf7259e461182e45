//! Noticing a test that someone has started at an instrument's front panel.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::lines::Lines;
use super::output::Output;
use super::witness::{Beginning, OldStatus, Witness};
use crate::clock::{Moment, millis};
use crate::profile::{Image, Phase};

/// A test is known to have begun after the last status that did not show it, if that status was this recent.
const RECENT: Duration = millis(700);
/// A register that was read longer than this before a test began is not known to hold the result before that test.
const RECENT_RESULT: Duration = millis(10_000);

/// A test that we did not start, or a request for our start that reads the same.
#[derive(Clone)]
pub struct PanelStart {
    pub output: Output,
    pub witness: Witness,
    /// What was recently read of the registers before it began.
    pub before: Arc<Image>,
}

struct Status {
    phase: Phase,
    read_at: Moment,
    image: Arc<Image>,
}

/// Each output's status as it was last remembered. A test from the front panel shows as a change from that.
#[derive(Default)]
pub struct Panels {
    remembered: HashMap<Output, Status>,
    /// When each was last known to be running. What was read of its results before then is out of date.
    last_running: HashMap<Output, Moment>,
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
            let was_running = self.remembered.get(&output).is_some_and(|before| before.phase == Phase::Running);
            if was_running {
                self.last_running.insert(output, status.read_at);
            }
            self.remembered.insert(output, status);
        }
    }

    /// If this output still reads as running, that counts as a new start.
    pub fn forget(&mut self, output: Output) {
        if let Some(status) = self.remembered.get(&output)
            && status.phase == Phase::Running
        {
            self.last_running.insert(output, status.read_at);
            self.remembered.remove(&output);
        }
    }

    /// The first output whose status shows a test that was not there when it was remembered.
    pub fn new_start(&self, lines: &Lines) -> Option<PanelStart> {
        lines.outputs().into_iter().find_map(|output| self.new_start_on(lines, output))
    }

    fn new_start_on(&self, lines: &Lines, output: Output) -> Option<PanelStart> {
        let tester = lines.device(output.device).tester()?;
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
        let recent = before.filter(|before| now.read_at.since(before.read_at) <= RECENT);
        let beginning = Beginning::Found { off: recent.map(|before| before.read_at), running: now.read_at };
        let before = match before {
            Some(before) => self.results_before(output, before, now.read_at),
            None => Image::default(),
        };
        let witness = Witness::new(beginning, old_status, tester.start_within, now.read_at);
        Some(PanelStart { output, witness, before: Arc::new(before) })
    }

    /// The registers that are known to have been read after the last test, and before the one that followed `off`.
    fn results_before(&self, output: Output, off: &Status, running: Moment) -> Image {
        let last_running = self.last_running.get(&output).copied().unwrap_or(Moment::ORIGIN);
        off.image.read_within(last_running.max(running - RECENT_RESULT)..=off.read_at)
    }
}

fn last_status(lines: &Lines, output: Output) -> Option<Status> {
    let device = lines.device(output.device);
    let read_at = device.read_at(device.tester()?.status_of(output.channel))?;
    Some(Status { phase: device.phase(output.channel)?, read_at, image: device.image.clone() })
}
