//! What the station publishes. Screens draw these and nothing else.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::controls::Job;
use super::device::Device;
use super::output::Output;
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::line::Settings;
use crate::modbus::Frame;
use crate::plan::{Cycle, Plan, Step};
use crate::record::Run;
use crate::text::Text;

#[derive(Debug, Clone)]
pub enum Update {
    Snapshot(Arc<Snapshot>),
    Frame(Arc<Frame>),
    Event(Text),
    /// How an order went.
    Done(Result<Text, Text>),
    /// What a start would run, as just read from the instrument.
    Stored(Arc<Plan>),
}

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub now: Moment,
    pub time: Timestamp,
    /// The time of the newest record that counts against the clock.
    pub newest_record: Option<Timestamp>,
    pub port: String,
    pub settings: Settings,
    /// Why the port cannot be used, with the remedy.
    pub port_trouble: Option<Text>,
    /// Why nothing is being recorded.
    pub record_trouble: Option<Text>,
    pub devices: Vec<Device>,
    pub live: Option<Live>,
    /// Outputs that were told to stop and have not confirmed it.
    pub stopping: Vec<Output>,
    /// Until then, none of those could have confirmed it yet. `None` if one could.
    pub stops_due: Option<Moment>,
    /// The run under way, or else the last one.
    pub run: Option<RunView>,
}

/// The test that is being watched.
#[derive(Debug, Clone)]
pub struct Live {
    pub cycle: Arc<Cycle>,
    pub started: Moment,
    /// Which of the cycle's steps is running.
    pub current: usize,
    /// How long after `started` that step began.
    pub step_offset: Duration,
    /// Each step's resistance in Ω against seconds since its own start.
    pub curves: Arc<Vec<Vec<(f64, f64)>>>,
}

#[derive(Debug, Clone)]
pub struct RunView {
    pub job: Job,
    /// Its steps and outcome appear here only once they are on disk.
    pub run: Arc<Run>,
    /// The records could not be written, so this result exists only here.
    pub unsaved: bool,
}

impl Live {
    pub fn output(&self) -> Output {
        Output::of(&self.cycle)
    }

    pub fn step(&self) -> &Step {
        &self.cycle.steps[self.current]
    }
}

impl RunView {
    pub fn is_under_way(&self) -> bool {
        self.run.outcome.is_none()
    }
}

impl Snapshot {
    pub fn is_running(&self) -> bool {
        self.run.as_ref().is_some_and(RunView::is_under_way)
    }

    /// Whether the stops that are unconfirmed only wait for `off_after` to pass, as every stop of such a tester does.
    pub fn is_awaiting_lull(&self) -> bool {
        let is_in_time = self.stops_due.is_some_and(|due| self.now < due);
        is_in_time && self.stopping.iter().all(|output| self.devices[output.device].reads_as_off())
    }

    /// Outputs that read as running although no run of ours is watching them, and no stop is under way.
    pub fn unwatched(&self) -> impl Iterator<Item = Output> {
        let watched = self.live.as_ref().map(Live::output);
        let mut unwatched = Vec::new();
        for (id, device) in InstrumentId::enumerate(&self.devices) {
            for channel in device.running() {
                let output = Output { device: id, channel };
                if Some(output) != watched && !self.stopping.contains(&output) {
                    unwatched.push(output);
                }
            }
        }
        unwatched.into_iter()
    }

    /// The instrument whose own START was pressed, and which waits for ours.
    pub fn start_request(&self) -> Option<InstrumentId> {
        if self.is_running() {
            return None;
        }
        let mut running = self.unwatched().map(|output| output.device);
        running.find(|&id| self.devices[id].tester().is_some_and(|tester| tester.start_request))
    }
}
