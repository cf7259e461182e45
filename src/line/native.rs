//! The operating system's own serial port, which this process and its guardian both write to. No call here waits
//! without a deadline.

use std::io::{self, ErrorKind, Write};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serialport::{ClearBuffer, SerialPort};

use crate::clock::millis;

#[cfg(unix)]
pub type Native = serialport::TTYPort;
#[cfg(windows)]
pub type Native = serialport::COMPort;

/// A port that does not take a frame in this time, or does not send what it has taken, counts as gone.
const WRITE_TIMEOUT: Duration = millis(500);
/// Between tries at what cannot be waited for with a deadline.
pub const BETWEEN_TRIES: Duration = millis(1);

/// The serialport crate polls with a deadline, but then reads or writes with none. That hangs if another program takes
/// the bytes, or the room, in between. A guardian's descriptor shares this flag.
#[cfg(unix)]
pub fn never_block(port: &Native) -> io::Result<()> {
    Ok(rustix::fs::fcntl_setfl(descriptor(port), rustix::fs::OFlags::NONBLOCK)?)
}

#[cfg(unix)]
pub fn descriptor(port: &Native) -> std::os::fd::BorrowedFd<'_> {
    use std::os::fd::{AsRawFd, BorrowedFd};
    // SAFETY: `port` keeps the descriptor open for the length of this borrow.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }
}

pub fn write_frame(port: &mut Native, mut frame: &[u8]) -> io::Result<()> {
    let began = Instant::now();
    let mut time_left = WRITE_TIMEOUT;
    loop {
        port.set_timeout(time_left)?;
        match port.write(frame) {
            Ok(count) if count == frame.len() => return Ok(()),
            Ok(count) => frame = &frame[count..],
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                sleep(BETWEEN_TRIES);
            }
            Err(error) => return Err(error),
        }
        time_left = WRITE_TIMEOUT.saturating_sub(began.elapsed());
        // Windows counts whole milliseconds, and takes 0 for no timeout at all.
        if time_left < millis(1) {
            return Err(ErrorKind::TimedOut.into());
        }
    }
}

/// For a port that is about to be closed, or turned around. Closing may drop what has not left it, or wait for that: Linux waits 30 s
/// for a stalled adapter. So what is left gets a short time to go, and is then dropped.
pub fn drain(port: &Native) {
    let began = Instant::now();
    while port.bytes_to_write().is_ok_and(|waiting| waiting > 0) {
        if began.elapsed() >= WRITE_TIMEOUT {
            let _ = port.clear(ClearBuffer::Output);
            return;
        }
        sleep(BETWEEN_TRIES);
    }
}
