//! A simulated bus as a port, for the demo and for tests on the injected clock.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::bus::Bus;
use crate::clock::{Clock, Moment};
use crate::line::{Port, PortError, Settings, Stops};

/// A test keeps a clone, to work the front panels and see the truth.
#[derive(Clone)]
pub struct SharedBus(Arc<Mutex<Bus>>);

impl SharedBus {
    pub fn new(bus: Bus) -> Self {
        Self(Arc::new(Mutex::new(bus)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Bus> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct SimPort {
    pub bus: SharedBus,
    pub clock: Clock,
}

impl SimPort {
    fn plugged_in(&self) -> io::Result<MutexGuard<'_, Bus>> {
        let bus = self.bus.lock();
        if bus.is_unplugged(self.clock.now()) { Err(ErrorKind::BrokenPipe.into()) } else { Ok(bus) }
    }
}

impl Port for SimPort {
    fn name(&self) -> &str {
        "demo"
    }

    fn open(&mut self, settings: Settings) -> Result<(), PortError> {
        self.set_baud(settings.baud).map_err(|_| PortError::Missing { port: self.name().into() })
    }

    fn close(&mut self) {}

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.plugged_in()?.set_master_baud(baud);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.plugged_in()?.receive(self.clock.now(), bytes);
        Ok(())
    }

    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        let due = self.plugged_in()?.next_due();
        self.clock.sleep_until(until.min(due.unwrap_or(Moment::NEVER)));
        into.extend(self.plugged_in()?.take(self.clock.now()));
        Ok(())
    }

    /// These instruments end with the process, so they need no guardian.
    fn arm_guardian(&mut self, _: &Stops) -> io::Result<()> {
        Ok(())
    }
}
