//! The station owns the port. It polls, guards every write and runs tests; it takes orders and publishes snapshots.

mod bench;
mod commands;
mod controls;
mod cycle;
mod device;
mod guard;
mod poll;
mod reader;
mod run;
mod service;
pub mod signals;
mod snapshot;
mod stop;
mod stored;
#[cfg(test)]
mod tests;
mod watch;
mod witness;
mod writer;

use std::fmt::{self, Display};
use std::sync::Arc;

pub use bench::{Bench, Calibration};
pub use controls::{Confirmation, Controls, Job, Order};
pub use device::{Device, Link};
pub use reader::Poll;
pub use snapshot::{Live, Output, RunView, Snapshot, Update};
use uuid::Uuid;

use crate::clock::{Clock, Moment};
use crate::line::{Line, LineError, Port};
use crate::record::{Entry, Event, Journal, Session, Stamp};
use crate::text::Text;

/// Why something was not done.
#[derive(Debug, Clone, PartialEq)]
pub enum Trouble {
    /// It was refused before anything was written.
    Usage(Text),
    Line(LineError, Text),
    /// The instrument answered, but not as it should; or the records cannot be written.
    Failed(Text),
    Stopped,
}

impl Trouble {
    pub fn text(&self) -> Text {
        match self {
            Self::Usage(why) | Self::Line(_, why) | Self::Failed(why) => why.clone(),
            Self::Stopped => text!("station.stopped"),
        }
    }
}

impl Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().fmt(f)
    }
}

impl std::error::Error for Trouble {}

/// Told of all that happens, on the station's thread, so it must never wait.
pub type Observer = Box<dyn FnMut(Update) + Send>;

pub struct Station {
    guard: guard::Guard,
    clock: Clock,
    controls: Controls,
    session: Session,
    /// Why nothing can be recorded, if that is so.
    journal: Result<Box<dyn Journal>, Text>,
    observer: Option<Observer>,
    devices: Vec<Device>,
    schedule: poll::Schedule,
    stopping: Vec<stop::Stopping>,
    live: Option<Live>,
    run: Option<RunView>,
    /// When the last snapshot went out; `None` once something has changed since.
    published: Option<Moment>,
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
            journal: Err(text!("record.closed")),
            observer: None,
            stopping: Vec::new(),
            live: None,
            run: None,
            published: None,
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
        self.journal = journal;
    }

    pub fn set_observer(&mut self, observer: Observer) {
        self.observer = Some(observer);
    }

    /// Opens the port now, so that a command can fail early.
    pub fn connect(&mut self) -> Result<(), Trouble> {
        self.guard.connect().map_err(|why| Trouble::Line(LineError::Port(why.clone()), why.text()))
    }

    fn record(&mut self, entry: Entry) {
        if let Ok(journal) = &mut self.journal {
            journal.send(entry);
        }
    }

    fn tell(&mut self, update: Update) {
        if let Some(observer) = &mut self.observer {
            observer(update);
        }
    }

    /// Something worth a line in the record and on screen.
    fn note(&mut self, text: Text) {
        self.record(Entry::Event(Event { time: self.clock.wall_now(), text: text.clone() }));
        self.tell(Update::Event(text));
    }

    /// Hands the line's frames to the record and the screen.
    fn pass_frames_on(&mut self) {
        for frame in self.guard.take_log() {
            if let Some(fault) = frame.fault {
                *self.devices[frame.instrument].faults.entry(fault).or_default() += 1;
            }
            let frame = Arc::new(frame);
            self.record(Entry::Frame(frame.clone()));
            self.tell(Update::Frame(frame));
        }
    }

    /// Waits until a moment, or until something wakes the station.
    fn pause(&mut self, until: Moment, wake: controls::Wake) {
        self.publish();
        self.clock.wait_until(until, |real| self.controls.wait(real, wake));
    }
}
