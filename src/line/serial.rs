//! A real serial port, and the guardian that shares it.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use serialport::SerialPort as _;

use super::adapters::{PortInfo, UsbAdapter, list_ports};
use super::direction::Direction;
use super::error::PortError;
use super::guardian::Guardian;
use super::native::{self, BETWEEN_TRIES, Native};
use super::port::{Port, Settings, Stops};
use crate::clock::{Clock, Moment, millis};
use crate::modbus::{Parity, Rts};
use crate::text::printable;

const MOST_BYTES_A_READ: usize = 512;

pub struct SerialPort {
    /// As it was given.
    path: String,
    /// The name that it was last opened under, safe to show.
    name: String,
    clock: Clock,
    /// The adapter that it was last opened on.
    adapter: Option<UsbAdapter>,
    /// `None` while it is closed.
    native: Option<Native>,
    /// As it was last set.
    settings: Settings,
    guardian: Option<Guardian>,
    /// It was a pseudo-terminal, and has ended. Its name goes to the next terminal that anyone opens.
    has_ended: bool,
}

impl SerialPort {
    pub fn new(path: &str, clock: Clock) -> Self {
        Self {
            path: path.into(),
            name: printable(path),
            clock,
            adapter: None,
            native: None,
            settings: Settings::plain(0),
            guardian: None,
            has_ended: false,
        }
    }

    fn native(&mut self) -> io::Result<&mut Native> {
        self.native.as_mut().ok_or_else(|| ErrorKind::NotConnected.into())
    }

    fn is_pseudo_terminal(&self) -> bool {
        self.path.starts_with("/dev/pts/")
    }

    fn missing(&self) -> PortError {
        PortError::Missing { port: self.name.clone() }
    }

    fn present_path(&self, ports: &[PortInfo]) -> Result<String, PortError> {
        let Some(adapter) = &self.adapter else { return Ok(self.path.clone()) };
        adapter.present_path(&self.path, ports).map(str::to_owned).ok_or_else(|| self.missing())
    }
}

fn open_native(path: &str, settings: Settings) -> Result<Native, PortError> {
    let parity = match settings.character.parity {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    };
    let stop_bits =
        if settings.character.stop_bits == 2 { serialport::StopBits::Two } else { serialport::StopBits::One };
    let builder = serialport::new(path, settings.baud).parity(parity).stop_bits(stop_bits);
    let mut native = builder.open_native().map_err(|error| why_not_opened(path, &error))?;
    #[cfg(unix)]
    native::never_block(&native).map_err(|error| why_not_opened(path, &error.into()))?;
    if let Err(error) = set_pins(&mut native, settings)
        && settings.rts != Rts::None
        && !leads_to_a_pseudo_terminal(path)
    {
        return Err(PortError::NoRts { port: printable(path), cause: error.to_string() });
    }
    // Linux would otherwise add up to 50 µs to every silence that this thread waits out.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::set_current_timer_slack(Some(std::num::NonZeroU64::MIN));
    // What an earlier program left unread would pass for a reply.
    let _ = native.clear(serialport::ClearBuffer::Input);
    Ok(native)
}

fn why_not_opened(path: &str, error: &serialport::Error) -> PortError {
    use serialport::ErrorKind::{Io, NoDevice};
    let port = printable(path);
    match error.kind() {
        Io(ErrorKind::PermissionDenied) if cfg!(unix) => PortError::NoPermission { port },
        // Unix gives this only for a port that is busy. Windows also gives it for one that is missing.
        NoDevice if cfg!(unix) || is_listed(path) => PortError::Busy { port },
        NoDevice | Io(ErrorKind::NotFound) => PortError::Missing { port },
        _ => PortError::NotAPort { port, cause: error.to_string() },
    }
}

fn is_listed(path: &str) -> bool {
    list_ports().iter().any(|known| known.name.eq_ignore_ascii_case(path))
}

/// Some adapters draw their power from DTR or RTS, which Windows lowers whenever a setting changes.
/// A pseudo-terminal has neither, and refuses.
fn set_pins(native: &mut Native, settings: Settings) -> serialport::Result<()> {
    let _ = native.write_data_terminal_ready(true);
    Direction::of(settings).listen(native)
}

/// Such as a simulator's, whose link may have any name. It needs no turning around.
fn leads_to_a_pseudo_terminal(path: &str) -> bool {
    std::fs::canonicalize(path).is_ok_and(|real| real.starts_with("/dev/pts"))
}

impl Port for SerialPort {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&mut self, settings: Settings) -> Result<(), PortError> {
        if self.has_ended {
            return Err(self.missing());
        }
        let ports = if self.is_pseudo_terminal() { Vec::new() } else { list_ports() };
        let path = self.present_path(&ports)?;
        self.native = Some(open_native(&path, settings)?);
        self.settings = settings;
        self.name = printable(&path);
        if let Some(adapter) = UsbAdapter::at(&path, &ports) {
            self.adapter = Some(adapter);
        }
        Ok(())
    }

    fn close(&mut self) {
        // The name cannot be given out again while we hold it open, so this look is not a race.
        if self.native.is_some() && self.is_pseudo_terminal() && !Path::new(&self.path).exists() {
            self.has_ended = true;
        }
        // The guardian holds the port open too, and would keep it locked.
        self.guardian = None;
        if let Some(native) = &mut self.native {
            native::drain(native);
            // On a pseudo-terminal the exclusive flag would outlive us, and lock out every user but root.
            #[cfg(unix)]
            let _ = native.set_exclusive(false);
        }
        self.native = None;
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        let Some(native) = &mut self.native else { return Ok(()) };
        native.set_baud_rate(baud)?;
        self.settings.baud = baud;
        let _ = set_pins(native, self.settings);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.heartbeat();
        Direction::of(self.settings).send(self.native()?, bytes)
    }

    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        self.heartbeat();
        let mut wait = until.since(self.clock.now());
        let native = self.native()?;
        let mut buffer = [0; MOST_BYTES_A_READ];
        let mut wanted = buffer.len();
        if cfg!(windows) {
            let waiting = native.bytes_to_read()? as usize;
            if waiting == 0 && wait.is_zero() {
                return Ok(());
            }
            // Under Wine a read waits until its buffer is full, so it asks only for what is there, or for one byte.
            wanted = waiting.clamp(1, buffer.len());
            // Timeouts are whole milliseconds.
            wait = millis(wait.as_micros().div_ceil(1000).max(1) as u64);
        }
        native.set_timeout(wait)?;
        match native.read(&mut buffer[..wanted]) {
            Ok(0) if cfg!(unix) => return Err(ErrorKind::BrokenPipe.into()),
            Ok(count) => into.extend(&buffer[..count]),
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            // Another program is reading the port. Until it has taken the bytes, each poll would return at once.
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(wait.min(BETWEEN_TRIES)),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn arm_guardian(&mut self, stops: &Stops) -> io::Result<()> {
        if let Some(guardian) = &mut self.guardian
            && guardian.is_armed_with(stops)
        {
            return Ok(());
        }
        let direction = Direction::of(self.settings);
        let successor =
            if stops.frames.is_empty() { None } else { Some(Guardian::start(self.native()?, direction, stops)?) };
        // The old guardian is dismissed only now that its successor runs, so there is no moment with neither.
        self.guardian = successor;
        Ok(())
    }

    fn heartbeat(&self) {
        if let Some(guardian) = &self.guardian {
            guardian.heartbeat();
        }
    }
}

impl Drop for SerialPort {
    fn drop(&mut self) {
        // A guardian is still armed only if some output may be on, so it sends its stops before the port closes.
        if let Some(guardian) = self.guardian.take() {
            guardian.fire();
        }
        self.close();
    }
}
