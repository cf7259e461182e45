//! Turning an adapter around with RTS: to sending before a frame, and back once the frame has left.

use std::io;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serialport::SerialPort;

use super::native::{self, Native};
use super::port::Settings;
use crate::modbus::Rts;

/// All that a sender must know of the line's settings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Direction {
    pub rts: Rts,
    /// How long one byte takes.
    pub byte_time: Duration,
}

impl Direction {
    pub fn of(settings: Settings) -> Self {
        Self { rts: settings.rts, byte_time: settings.wire_time(1) }
    }

    /// Sets RTS as it is between frames.
    pub fn listen(self, port: &mut Native) -> serialport::Result<()> {
        port.write_request_to_send(self.rts.is_high_between_frames())
    }

    /// Writes a frame. If RTS is switched, it returns only when the frame has left.
    pub fn send(self, port: &mut Native, frame: &[u8]) -> io::Result<()> {
        if self.rts == Rts::None {
            return native::write_frame(port, frame);
        }
        // A port that has no RTS was refused when it was opened. One that is gone fails the write too.
        let _ = port.write_request_to_send(!self.rts.is_high_between_frames());
        let sent = self.write_and_wait(port, frame);
        let _ = self.listen(port);
        sent
    }

    /// The crate's flush has no deadline, and an empty queue says nothing of the bytes in the adapter. So the frame
    /// also gets its time on the wire, and one byte's more. A reply begins no sooner than three and a half.
    fn write_and_wait(self, port: &mut Native, frame: &[u8]) -> io::Result<()> {
        let before = Instant::now();
        native::write_frame(port, frame)?;
        // A write on Windows may last until the frame has been sent. On Unix it only queues the frame.
        let began = if cfg!(windows) { before } else { Instant::now() };
        sleep((self.byte_time * frame.len() as u32).saturating_sub(began.elapsed()));
        native::drain(port);
        sleep(self.byte_time);
        Ok(())
    }
}
