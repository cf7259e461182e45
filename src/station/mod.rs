//! The station owns the port. It polls, guards every write and runs tests; it takes orders and publishes snapshots.

mod bench;
mod commands;
mod controls;
mod cycle;
mod device;
mod guard;
mod output;
mod poll;
mod reader;
mod reporter;
mod run;
mod service;
pub mod signals;
mod snapshot;
mod stop;
mod stored;
#[cfg(test)]
mod tests;
mod trouble;
mod watch;
mod witness;
mod writer;

pub use bench::{Bench, Calibration};
pub use controls::{Confirmation, Controls, Job, Order};
pub use device::{Device, Link};
pub use output::Output;
pub use reader::Poll;
use reporter::{LineView, Observer, Reporter};
pub use snapshot::{Live, RunView, Snapshot, Update};
pub use trouble::Trouble;
use uuid::Uuid;

use crate::clock::{Clock, Moment};
use crate::line::{Line, Port};
use crate::record::{Journal, Session, Stamp};
use crate::text::Text;

pub struct Station {
    guard: guard::Guard,
    clock: Clock,
    controls: Controls,
    session: Session,
    reporter: Reporter,
    devices: Vec<Device>,
    schedule: poll::Schedule,
    stopping: Vec<stop::Stopping>,
    live: Option<Live>,
}

impl Station {
    /// Nothing is opened or sent yet. No test starts until it has a journal.
    pub fn new(bench: &Bench, port: Box<dyn Port>, clock: Clock, controls: Controls) -> Self {
        // A stop from before there was a station is not meant for this one.
        controls.take_stops();
        let line = Line::new(port, clock.clone(), bench.settings(), bench.timeout);
        let devices: Vec<Device> = bench.instruments.iter().cloned().map(Device::new).collect();
        let session = Session {
            id: Uuid::now_v7(),
            started: Stamp::local(clock.wall_now()),
            station: bench.name.clone(),
            port: line.name().to_owned(),
            baud: bench.settings().baud,
            framing: bench.framing(),
            simulated: bench.simulated,
            instruments: devices.iter().map(Device::record).collect(),
        };
        Self {
            guard: guard::Guard::new(line, bench.read_only, controls.clone()),
            schedule: poll::Schedule::new(&devices),
            reporter: Reporter::new(clock.clone(), controls.clone()),
            stopping: Vec::new(),
            live: None,
            clock,
            controls,
            session,
            devices,
        }
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    pub fn devices(&self) -> &[Device] {
        &self.devices
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn set_journal(&mut self, journal: Result<Box<dyn Journal>, Text>) {
        self.reporter.set_journal(journal);
    }

    pub fn set_observer(&mut self, observer: Observer) {
        self.reporter.set_observer(observer);
    }

    /// Opens the port now, so that a command can fail early.
    pub fn connect(&mut self) -> Result<(), Trouble> {
        self.guard.connect().map_err(|why| trouble::LineTrouble::Port(why).into())
    }

    pub fn snapshot(&self) -> Snapshot {
        self.reporter.snapshot(self.view())
    }

    /// Brings the reporter up to date with what is live, and returns the rest of a snapshot.
    fn view(&self) -> LineView<'_> {
        self.reporter.show_live(self.live.clone());
        self.reporter.show_stopping(self.stopping.iter().map(|stopping| stopping.output).collect());
        let line = &self.guard;
        LineView { port: line.name(), settings: line.settings(), port_trouble: line.trouble(), devices: &self.devices }
    }

    fn publish_now(&self) {
        self.reporter.publish_now(self.view());
    }

    /// Hands the line's frames to the record and the screen.
    fn pass_frames_on(&mut self) {
        for frame in self.guard.take_log() {
            if let Some(fault) = frame.fault {
                *self.devices[frame.instrument].faults.entry(fault).or_default() += 1;
            }
            self.reporter.note_frame(frame);
        }
    }

    /// Waits until a moment, or until something wakes the station.
    fn pause(&mut self, until: Moment, wake: controls::Wake) {
        self.reporter.publish(self.view());
        self.clock.wait_until(until, |real| self.controls.wait(real, wake));
    }
}
