//! What the line needs of a port, real or simulated.

use std::fmt::{self, Display};
use std::io;
use std::time::Duration;

use super::error::PortError;
use crate::clock::Moment;
use crate::modbus::{Character, Parity, Rts};

const NANOS_A_SECOND: u64 = 1_000_000_000;
const START_AND_DATA_BITS: u64 = 9;
/// Above this rate, Modbus fixes the silence between frames and no longer counts it in characters.
const FAST_BAUD: u32 = 19_200;
const FAST_SILENCE: Duration = Duration::from_micros(1750);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub baud: u32,
    pub character: Character,
    pub rts: Rts,
}

impl Settings {
    /// Eight data bits, no parity, one stop bit.
    pub const fn plain(baud: u32) -> Self {
        Self { baud, character: Character::PLAIN, rts: Rts::None }
    }

    fn bits(self, count: u64) -> Duration {
        Duration::from_nanos((count * NANOS_A_SECOND).div_ceil(self.baud.max(1).into()))
    }

    fn character_bits(self) -> u64 {
        START_AND_DATA_BITS + u64::from(self.character.parity != Parity::None) + u64::from(self.character.stop_bits)
    }

    /// How long so many bytes take on the wire.
    pub fn wire_time(self, bytes: usize) -> Duration {
        self.bits(bytes as u64 * self.character_bits())
    }

    /// The silence between frames: 3.5 characters, or 1.75 ms above 19200 baud, or `at_least_bits` if that is longer.
    pub fn silence(self, at_least_bits: u32) -> Duration {
        let usual = if self.baud > FAST_BAUD { FAST_SILENCE } else { self.wire_time(7) / 2 };
        usual.max(self.bits(at_least_bits.into()))
    }
}

/// `9600`, or `9600 8E1` if it is not the usual 8N1.
impl Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.character == Character::PLAIN {
            write!(f, "{}", self.baud)
        } else {
            write!(f, "{} {}", self.baud, self.character)
        }
    }
}

/// What a guardian is to send.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Stops {
    pub frames: Vec<Vec<u8>>,
    /// They are repeated for this long, because a start that was sent just before may still take effect.
    pub keep_up: Duration,
}

/// An error from `write` or `read` means that the port is gone.
pub trait Port: Send {
    fn name(&self) -> &str;

    /// Opens it, or opens it again after `close`.
    fn open(&mut self, settings: Settings) -> Result<(), PortError>;

    fn close(&mut self);

    fn set_baud(&mut self, baud: u32) -> io::Result<()>;

    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends what has arrived. It returns as soon as there is something, and at the latest when the clock reaches
    /// `until`.
    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()>;

    /// Has a guardian send these stops if this process dies or hangs. They replace any that were given before, and
    /// last until the port is closed. No frames means that no output is live, and dismisses the guardian.
    fn arm_guardian(&mut self, stops: &Stops) -> io::Result<()>;

    /// Tells the guardian that the calling thread is not hung. It never waits. Every `read` and `write` does it too.
    fn heartbeat(&self) {}
}
