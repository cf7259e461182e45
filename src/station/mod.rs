//! The station owns the port. It polls, guards every write and runs tests; it takes orders and publishes snapshots.
//!
//! `Station` only wires its parts together. Each part uses only those that come before it here.
//!
//! | Part | Job |
//! | --- | --- |
//! | `witness` | What status reads prove about a test |
//! | `vigil` | Whether the station's thread has stood still |
//! | `reporter` | The record and the screen |
//! | `lines` | Reads, writes and commands, through the write guard; polling |
//! | `outputs` | Which outputs may be on; stops and their confirmation; the guardian |
//! | `procedure` | One cycle on one tester |
//! | `sequencer` | A plan's cycles in order, and the run's verdict |
//! | `series` | The runs that commission an instrument, on one confirmation |
//! | `standby`, `request` | A tester whose own START asks for ours |

mod bench;
mod controls;
mod device;
mod handles;
mod lines;
mod lull;
mod output;
mod outputs;
mod panels;
mod procedure;
mod reporter;
mod request;
mod sequencer;
mod series;
mod service;
pub mod signals;
mod snapshot;
mod standby;
mod stored;
#[cfg(test)]
mod tests;
mod trace;
mod trouble;
mod user_command;
mod user_write;
mod vigil;
mod witness;

pub use bench::{Bench, BenchError, Calendar, Calibration, STATION_KEYS};
pub use controls::{Confirmation, Controls, Job, Order};
pub use device::{Device, Link};
use handles::Handles;
use lines::Lines;
pub use lines::Poll;
pub use output::Output;
use outputs::Outputs;
use panels::Panels;
use reporter::{Herald, Observer};
pub use request::ANSWER_WITHIN;
use request::Request;
use sequencer::Sequencer;
pub use series::{Series, Trial};
pub use snapshot::{Live, RunView, Snapshot, Update};
use standby::Standby;
pub use trace::{Probe, ResultSeen, StatusSeen, Trace};
pub use trouble::Trouble;
use trouble::Unconfirmed;
use uuid::Uuid;

use crate::clock::Clock;
use crate::id::InstrumentId;
use crate::line::{Line, Port};
use crate::plan::Plan;
use crate::profile::{PointId, Setting};
use crate::record::{Journal, Session, Stamp};
use crate::text::Text;

pub struct Station {
    handles: Handles,
    session: Session,
    lines: Lines,
    outputs: Outputs,
    panels: Panels,
    standby: Standby,
    request: Option<Request>,
}

impl Station {
    /// Nothing is opened or sent yet. No test starts until it has a journal.
    pub fn new(bench: &Bench, port: Box<dyn Port>, clock: Clock, controls: Controls) -> Self {
        // A stop from before there was a station is not meant for this one.
        controls.take_stops();
        let handles = Handles::new(clock.clone(), controls);
        let line = Line::new(port, clock.clone(), bench.settings(), bench.timeout);
        let lines = Lines::new(line, &bench.instruments, bench.read_only, &handles);
        let session = Session {
            id: Uuid::now_v7(),
            started: Stamp::local(clock.wall_now()),
            station: bench.name.clone(),
            port: lines.view().port.to_owned(),
            baud: bench.settings().baud,
            framing: bench.framing(),
            simulated: bench.simulated,
            instruments: lines.devices().iter().map(|device| device.record(bench.simulated)).collect(),
        };
        Self {
            outputs: Outputs::new(&handles),
            panels: Panels::default(),
            standby: Standby::default(),
            request: None,
            handles,
            session,
            lines,
        }
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn devices(&self) -> &[Device] {
        self.lines.devices()
    }

    pub fn clock(&self) -> &Clock {
        &self.handles.clock
    }

    pub fn snapshot(&self) -> Snapshot {
        self.handles.reporter.snapshot(self.lines.view())
    }

    /// The error says why nothing can be recorded.
    pub fn set_journal(&mut self, journal: Result<Box<dyn Journal>, Text>) {
        self.handles.reporter.set_journal(journal);
    }

    pub fn calendar(&self) -> Calendar {
        self.handles.reporter.calendar()
    }

    /// Call it once there is a journal, which records it.
    pub fn declare_clock_right(&self) {
        self.handles.reporter.declare_clock_right();
    }

    pub fn set_observer(&mut self, observer: Observer) {
        self.handles.reporter.set_observer(observer);
    }

    pub fn set_herald(&mut self, herald: Herald) {
        self.handles.reporter.set_herald(herald);
    }

    /// Opens the port now, so that a command can fail early.
    pub fn connect(&mut self) -> Result<(), Trouble> {
        self.lines.connect()
    }

    /// Reads what it can of these points.
    pub fn poll(&mut self, device: InstrumentId, points: &[PointId]) -> Poll {
        self.lines.poll(device, points)
    }

    /// An error means that no run began. A run that goes wrong is a run, with its verdict and reason.
    pub fn run(&mut self, job: Job, confirmation: Confirmation) -> Result<RunView, Trouble> {
        self.handles.vigil.begin();
        self.sequencer().run(job, confirmation, None)
    }

    /// What a tester would run if it were started as it stands.
    pub fn read_stored(&mut self, device: InstrumentId) -> Result<Plan, Trouble> {
        stored::plan(&mut self.lines, device)
    }

    /// Checks a write without the instrument, and says whether it needs confirming.
    pub fn check_write(&self, device: InstrumentId, values: &[(String, String)]) -> Result<bool, Trouble> {
        user_write::check(&self.lines, &self.handles, device, values)
    }

    /// Writes points by name, and returns their settings as read back.
    pub fn write(
        &mut self,
        device: InstrumentId,
        values: &[(String, String)],
        confirmation: Option<&Confirmation>,
    ) -> Result<Vec<Setting>, Trouble> {
        self.handles.vigil.begin();
        user_write::write(&mut self.lines, &self.handles, device, values, confirmation)
    }

    /// Sends a command by name, and returns the answer in words.
    pub fn command(
        &mut self,
        device: InstrumentId,
        name: &str,
        confirmation: Option<&Confirmation>,
    ) -> Result<Text, Trouble> {
        self.handles.vigil.begin();
        user_command::send(&mut self.lines, &mut self.outputs, &self.handles, device, name, confirmation)
    }

    /// Stops one tester or every one on the line, whatever it is known to be doing.
    pub fn stop_testers(&mut self, only: Option<InstrumentId>) -> Result<(), Trouble> {
        let devices = match only {
            Some(device) => vec![device],
            None => self.lines.ids().collect(),
        };
        self.outputs.stop_testers(&mut self.lines, &devices)
    }

    /// Call this before the program ends. It keeps unconfirmed stops up for as long as a test could still be running.
    pub fn finish(&mut self) -> Result<(), Unconfirmed> {
        self.outputs.settle_before_exit(&mut self.lines)?;
        self.standby.end(&mut self.lines, &mut self.outputs);
        Ok(())
    }

    fn sequencer(&mut self) -> Sequencer<'_> {
        Sequencer::new(&mut self.lines, &mut self.outputs, &self.handles, &self.session)
    }
}
