//! Bytes as they crossed the line, with their time and what was wrong with them.

use std::fmt::{self, Display};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::id::InstrumentId;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Sent,
    Received,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Fault {
    /// No reply came in time.
    Timeout,
    BadCrc,
    CutOff,
    /// Bytes that resemble no frame.
    Noise,
    /// Our own request, handed back by the adapter.
    Echo,
    /// A sound reply, with a pause in the middle.
    Pieces,
    /// The reply to an earlier request that had timed out.
    Late,
    /// A second reply to an earlier request.
    Duplicate,
    /// A sound frame that answers nothing we asked.
    Stray,
    Exception,
    /// The port was lost.
    Unplugged,
}

impl Fault {
    /// The name in JSON, exports and the database.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Some adapters do this to every frame, and nothing is lost by it.
    pub fn is_habit(self) -> bool {
        matches!(self, Self::Echo | Self::Pieces)
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&tr!(&format!("fault.{}", self.name())))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    pub time: Timestamp,
    pub direction: Direction,
    /// With address and CRC. Empty for a timeout or a lost port.
    pub bytes: Vec<u8>,
    /// Which of the session's instruments was being addressed.
    pub instrument: InstrumentId,
    /// From the request's end to the reply's first byte. Only the reply that was accepted has one.
    pub reply_time: Option<Duration>,
    pub fault: Option<Fault>,
    /// Part of a poll, and not of a write, a stop or a run's procedure.
    pub routine: bool,
}
