//! The things that are recorded. Screens, exports and exit codes all come from these.

use std::fmt::{self, Display};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::id::Channel;
use crate::modbus::{Frame, Framing};
use crate::plan::{Reading, Stated, Verdict};
use crate::quantity::{Quantity, Value};
use crate::text::Text;

/// An instant, with the UTC offset that the station had then.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub instant: Timestamp,
    pub offset: Offset,
}

impl Stamp {
    pub fn local(instant: Timestamp) -> Self {
        Self { instant, offset: TimeZone::system().to_offset(instant) }
    }

    pub fn civil(self) -> jiff::civil::DateTime {
        self.offset.to_datetime(self.instant)
    }
}

/// `2026-12-21T09:30:00.125+08:00`
impl Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.instant.display_with_offset(self.offset))
    }
}

/// One opening of a port, by the console or by a command.
#[derive(Debug, Clone, PartialEq)]
pub struct Session {
    pub id: Uuid,
    pub started: Stamp,
    pub station: String,
    pub port: String,
    pub baud: u32,
    pub framing: Framing,
    pub simulated: bool,
    /// `Frame::instrument` is an index into this list.
    pub instruments: Vec<InstrumentRecord>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct InstrumentRecord {
    /// The name that plans use.
    pub name: String,
    pub profile: String,
    /// The profile's files: the one named, then each that it extends.
    pub sources: Vec<Arc<str>>,
    pub address: u8,
    pub version: Option<String>,
    pub serial: Option<String>,
    pub calibration_due: Option<Date>,
    /// The tests for which it had been commissioned.
    pub commissioned: Vec<String>,
}

/// Where a run's settings came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Plan,
    /// Chosen on screen, or run as the instrument had them stored.
    Console,
    FrontPanel,
    /// A trial on a resistor. It is in no yield or statistic.
    Commissioning,
}

/// One test of one unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    pub id: Uuid,
    pub session: Uuid,
    pub station: String,
    pub operator: String,
    /// The unit's serial; empty if none was given.
    pub dut: String,
    pub origin: Origin,
    /// The plan's name, or the test's if there was no plan.
    pub plan: String,
    pub plan_text: Option<Arc<str>>,
    pub simulated: bool,
    pub retest_of: Option<Uuid>,
    pub calibration_overridden: bool,
    /// Its session began with a person's word that the clock is right, against a later record.
    pub clock_declared_right: bool,
    pub instruments: Vec<InstrumentRecord>,
    pub started: Stamp,
    pub steps: Vec<StepResult>,
    /// `None` while the run is under way.
    pub outcome: Option<Outcome>,
}

impl Run {
    /// Whether a step's instrument had been commissioned for its test.
    pub fn is_commissioned_for(&self, step: &StepResult) -> bool {
        self.instruments
            .iter()
            .any(|instrument| instrument.name == step.device && instrument.commissioned.contains(&step.test))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub ended: Stamp,
    pub verdict: Verdict,
    pub reason: Option<Text>,
}

/// A step's result. A step with several channels has one for each.
#[derive(Debug, Clone, PartialEq)]
pub struct StepResult {
    /// The step's place in its plan, from 1.
    pub number: usize,
    pub device: String,
    pub test: String,
    pub label: Text,
    pub channel: Option<Channel>,
    pub verdict: Verdict,
    pub reason: Option<Text>,
    /// The voltage or current that it was set to apply. `None` if it never started.
    pub output: Option<Quantity>,
    /// Points and their values, as read back from the instrument.
    pub settings: Vec<(String, Value)>,
    /// What the plan says was set on the panel, where no register holds it.
    pub stated: Vec<Stated>,
    pub readings: Vec<Reading>,
    /// Resistance in Ω against seconds since the start.
    pub curve: Vec<(f64, f64)>,
    pub duration: Duration,
}

/// Something that happened, in words: a stop, a lost port, a refused start.
#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    pub time: Timestamp,
    pub text: Text,
}

/// What a station tells its journal, in order. Frames, events and steps between `Begin` and `End` belong to that run.
#[derive(Debug)]
pub enum Entry {
    Frame(Arc<Frame>),
    Event(Event),
    /// A run with no steps and no outcome yet.
    Begin(Box<Run>),
    Step(Box<StepResult>),
    End(Outcome),
    /// The run that has just ended was shown with this outcome instead, since the disk did not answer for its own.
    Unsaved(Outcome),
    /// The records so far no longer count against the clock.
    ClockIsRight,
    /// Answered once all that came before is synced to disk, or with the reason why some of it is not.
    Sync(Sender<Result<(), Text>>),
}

/// Where entries go. `send` never waits for the disk.
pub trait Journal: Send {
    fn send(&mut self, entry: Entry);

    /// The time of the newest record that counted against the clock when the journal was opened.
    fn newest_record(&self) -> Option<Timestamp> {
        None
    }
}
