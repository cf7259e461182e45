//! The operating system's own serial port, which this process and its guardian both write to.

use std::time::Duration;

use crate::clock::millis;

#[cfg(unix)]
pub type Native = serialport::TTYPort;
#[cfg(windows)]
pub type Native = serialport::COMPort;

/// A port that takes no bytes for this long counts as gone.
pub const WRITE_TIMEOUT: Duration = millis(500);
