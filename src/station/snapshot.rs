//! What the station publishes. Screens draw these and nothing else.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{Device, Job, Station};
use crate::clock::{Moment, millis};
use crate::id::{Channel, InstrumentId};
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
    /// The run under way, or else the last one.
    pub run: Option<RunView>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Output {
    pub device: InstrumentId,
    /// The first, on a tester that has no channels.
    pub channel: Channel,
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
        Output { device: self.cycle.device, channel: self.cycle.channel }
    }

    pub fn step(&self) -> &Step {
        &self.cycle.steps[self.current]
    }
}

impl Snapshot {
    pub fn is_running(&self) -> bool {
        self.run.as_ref().is_some_and(|view| view.run.outcome.is_none())
    }

    /// Outputs that read as running although no run of ours is watching them.
    pub fn unwatched(&self) -> impl Iterator<Item = Output> {
        let running = InstrumentId::enumerate(&self.devices);
        let running =
            running.flat_map(|(device, state)| state.running().map(move |channel| Output { device, channel }));
        running
            .filter(|output| self.live.as_ref().map(Live::output) != Some(*output) && !self.stopping.contains(output))
    }

    /// The instrument whose own START was pressed, and which waits for ours.
    pub fn start_request(&self) -> Option<InstrumentId> {
        let waits = |output: &Output| self.devices[output.device].tester().is_some_and(|tester| tester.start_request);
        self.unwatched().find(waits).filter(|_| !self.is_running()).map(|output| output.device)
    }
}

impl Station {
    pub fn snapshot(&self) -> Snapshot {
        let now = self.clock.now();
        Snapshot {
            now,
            time: self.clock.wall(now),
            port: self.guard.name().to_owned(),
            settings: self.guard.settings(),
            port_trouble: self.guard.trouble().map(|why| why.text()),
            record_trouble: self.journal.as_ref().err().cloned(),
            devices: self.devices.clone(),
            live: self.live.clone(),
            stopping: self.stopping.iter().map(|stopping| stopping.output).collect(),
            run: self.run.clone(),
        }
    }

    /// Sends a snapshot if something has changed, or if clocks and ages on screen need moving on.
    pub(super) fn publish(&mut self) {
        let now = self.clock.now();
        let is_running = self.run.as_ref().is_some_and(|view| view.run.outcome.is_none());
        let any_on = self.devices.iter().any(|device| device.running().next().is_some());
        self.controls.set_live(is_running || any_on || !self.stopping.is_empty());
        let second = |moment| self.clock.wall(moment).as_second();
        let is_due = |at: Moment| if self.live.is_some() { now >= at + millis(100) } else { second(at) != second(now) };
        if self.observer.is_some() && self.published.is_none_or(is_due) {
            self.published = Some(now);
            self.tell(Update::Snapshot(Arc::new(self.snapshot())));
        }
    }

    pub(super) fn publish_now(&mut self) {
        self.published = None;
        self.publish();
    }
}
