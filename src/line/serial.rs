//! A real serial port.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::Duration;

use serialport::{SerialPort as _, SerialPortType};

use super::error::PortError;
use super::guardian::Guardian;
use super::port::{Parity, Port, Settings};
use crate::clock::{Clock, Moment, millis};
use crate::text::printable;

#[cfg(unix)]
pub(super) type Native = serialport::TTYPort;
#[cfg(windows)]
pub(super) type Native = serialport::COMPort;

/// A port that takes no bytes for this long counts as gone.
pub(super) const WRITE_TIMEOUT: Duration = millis(500);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortInfo {
    pub name: String,
    pub usb: Option<UsbId>,
    /// The maker's and product's names, if it gives them.
    pub description: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
    pub serial: Option<String>,
}

/// The computer's serial ports, USB adapters first. None is opened.
pub fn list_ports() -> Vec<PortInfo> {
    // The crate panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let info = |port: serialport::SerialPortInfo| match port.port_type {
        SerialPortType::UsbPort(usb) => PortInfo {
            name: port.port_name,
            description: printable(
                &[usb.manufacturer, usb.product].into_iter().flatten().collect::<Vec<_>>().join(" "),
            ),
            usb: Some(UsbId { vendor: usb.vid, product: usb.pid, serial: usb.serial_number }),
        },
        SerialPortType::BluetoothPort => PortInfo { name: port.port_name, usb: None, description: "Bluetooth".into() },
        _ => PortInfo { name: port.port_name, usb: None, description: String::new() },
    };
    let mut ports: Vec<PortInfo> = serialport::available_ports().unwrap_or_default().into_iter().map(info).collect();
    ports.sort_by_key(|port| (port.usb.is_none(), port.name.len(), port.name.clone()));
    ports
}

/// A USB adapter, known well enough to find it under another name.
#[derive(Debug)]
struct Adapter {
    id: UsbId,
    /// Ports that were there beside it. Cheap adapters have no serial number, so a twin must be told apart this way.
    others: Vec<String>,
}

impl Adapter {
    fn at(path: &str, ports: &[PortInfo]) -> Option<Self> {
        let real = std::fs::canonicalize(path).ok().filter(|_| cfg!(unix));
        let is_it =
            |port: &&PortInfo| port.name.eq_ignore_ascii_case(path) || real.as_deref() == Some(Path::new(&port.name));
        let others = ports.iter().filter(|port| !is_it(port)).map(|port| port.name.clone()).collect();
        Some(Self { id: ports.iter().find(is_it)?.usb.clone()?, others })
    }

    fn find<'a>(&self, ports: &'a [PortInfo]) -> Option<&'a str> {
        let mut fits =
            ports.iter().filter(|port| port.usb.as_ref() == Some(&self.id) && !self.others.contains(&port.name));
        fits.next().filter(|_| fits.next().is_none()).map(|port| port.name.as_str())
    }
}

pub struct SerialPort {
    path: String,
    /// The name that it was last opened under, safe to show.
    name: String,
    clock: Clock,
    adapter: Option<Adapter>,
    native: Option<Native>,
    stops: Vec<Vec<u8>>,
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
            stops: Vec::new(),
            guardian: None,
            has_ended: false,
        }
    }

    fn native(&mut self) -> io::Result<&mut Native> {
        self.native.as_mut().ok_or_else(|| ErrorKind::NotConnected.into())
    }

    fn explain(path: &str, error: &serialport::Error) -> PortError {
        use serialport::ErrorKind::{Io, NoDevice};
        let port = printable(path);
        // Windows gives one error for a port that is busy and one that is missing.
        let is_listed = || cfg!(unix) || list_ports().iter().any(|known| known.name.eq_ignore_ascii_case(path));
        match error.kind() {
            Io(ErrorKind::PermissionDenied) if cfg!(unix) => PortError::NoPermission { port },
            NoDevice if is_listed() => PortError::Busy { port },
            NoDevice | Io(ErrorKind::NotFound) => PortError::Missing { port },
            _ => PortError::NotAPort { port, cause: error.to_string() },
        }
    }
}

/// Some adapters draw their power from DTR or RTS, which Windows lowers whenever a setting changes.
/// A pseudo-terminal has neither, and refuses.
fn power(native: &mut Native) {
    let _ = native.write_data_terminal_ready(true);
    let _ = native.write_request_to_send(true);
}

impl Port for SerialPort {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&mut self, settings: Settings) -> Result<(), PortError> {
        if self.has_ended {
            return Err(PortError::Missing { port: self.name.clone() });
        }
        let ports = if self.path.starts_with("/dev/pts/") { Vec::new() } else { list_ports() };
        let path = match (&self.adapter, Adapter::at(&self.path, &ports)) {
            (Some(ours), there) => match ours.find(&ports) {
                Some(found) => found.to_owned(),
                // Another adapter has taken the name, and leads to other instruments.
                None if there.is_some_and(|there| there.id != ours.id) => {
                    return Err(PortError::Missing { port: self.name.clone() });
                }
                None => self.path.clone(),
            },
            (None, _) => self.path.clone(),
        };
        let parity = match settings.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        };
        let stop_bits = if settings.stop_bits == 2 { serialport::StopBits::Two } else { serialport::StopBits::One };
        let builder = serialport::new(&path, settings.baud).parity(parity).stop_bits(stop_bits);
        let mut native = builder.open_native().map_err(|error| Self::explain(&path, &error))?;
        power(&mut native);
        // Linux would otherwise add up to 50 µs to every silence that this thread waits out.
        #[cfg(target_os = "linux")]
        let _ = rustix::thread::set_current_timer_slack(Some(std::num::NonZeroU64::MIN));
        // What an earlier program left unread would pass for a reply.
        let _ = native.clear(serialport::ClearBuffer::Input);
        self.adapter = Adapter::at(&path, &ports).or(self.adapter.take());
        (self.name, self.native) = (printable(&path), Some(native));
        // The stop matters more than its guardian, so the port stays open without one.
        let stops = std::mem::take(&mut self.stops);
        let _ = self.arm_guardian(&stops);
        Ok(())
    }

    fn close(&mut self) {
        // The name cannot be given out again while we hold it open, so this look is not a race.
        self.has_ended |=
            self.native.is_some() && self.path.starts_with("/dev/pts/") && !Path::new(&self.path).exists();
        // The guardian shares the port's lock.
        self.guardian = None;
        #[cfg(unix)]
        if let Some(native) = &mut self.native {
            // On a pseudo-terminal the exclusive flag would outlive us, and lock out every user but root.
            let _ = native.set_exclusive(false);
        }
        self.native = None;
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        let Some(native) = &mut self.native else { return Ok(()) };
        native.set_baud_rate(baud)?;
        power(native);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let native = self.native()?;
        native.set_timeout(WRITE_TIMEOUT)?;
        native.write_all(bytes)
    }

    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        let mut wait = until.since(self.clock.now());
        let native = self.native()?;
        let mut buffer = [0; 512];
        let mut wanted = buffer.len();
        if cfg!(windows) {
            // Timeouts are whole milliseconds there, and under Wine a read waits until its buffer is full.
            wanted = (native.bytes_to_read()? as usize).min(wanted);
            if wanted == 0 && wait.is_zero() {
                return Ok(());
            }
            (wanted, wait) = (wanted.max(1), millis(wait.as_micros().div_ceil(1000).max(1) as u64));
        }
        native.set_timeout(wait)?;
        match native.read(&mut buffer[..wanted]) {
            Ok(0) if cfg!(unix) => return Err(ErrorKind::BrokenPipe.into()),
            Ok(count) => into.extend(&buffer[..count]),
            Err(error)
                if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn arm_guardian(&mut self, stops: &[Vec<u8>]) -> io::Result<()> {
        if self.guardian.as_mut().is_some_and(|guardian| guardian.is_armed_with(stops)) {
            return Ok(());
        }
        self.stops = stops.to_vec();
        // The new one is on watch before the old one goes.
        self.guardian = match &self.native {
            Some(native) if !stops.is_empty() => Some(Guardian::start(native, stops)?),
            _ => None,
        };
        Ok(())
    }
}

impl Drop for SerialPort {
    fn drop(&mut self) {
        // A guardian that is still on watch knows of output that may be on, so it gets the last word.
        if let Some(guardian) = self.guardian.take() {
            guardian.fire();
        }
        self.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, serial: Option<&str>) -> PortInfo {
        let usb = Some(UsbId { vendor: 0x1A86, product: 0x7523, serial: serial.map(str::to_owned) });
        PortInfo { name: name.into(), usb, description: String::new() }
    }

    #[test]
    fn an_adapter_is_found_again_under_another_name() {
        let ours = Adapter::at("usb0", &[adapter("usb0", Some("A")), adapter("usb1", Some("B"))]).unwrap();
        assert_eq!(ours.find(&[adapter("usb1", Some("B")), adapter("usb2", Some("A"))]), Some("usb2"));
    }

    #[test]
    fn a_twin_without_a_serial_number_is_not_taken_for_ours() {
        let ours = Adapter::at("usb0", &[adapter("usb0", None), adapter("usb1", None)]).unwrap();
        assert_eq!(ours.find(&[adapter("usb1", None)]), None);
        assert_eq!(ours.find(&[adapter("usb1", None), adapter("usb2", None)]), Some("usb2"));
    }
}
