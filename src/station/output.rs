//! An output is one thing that can be energized: a tester, or one channel of a tester that has several.

use std::fmt::{self, Display};

use crate::id::{Channel, InstrumentId};
use crate::plan::Cycle;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Output {
    pub device: InstrumentId,
    /// The first, on a tester that has no channels.
    pub channel: Channel,
}

impl Output {
    /// The output that a cycle energizes.
    pub fn of(cycle: &Cycle) -> Self {
        Self { device: cycle.device, channel: cycle.channel }
    }

    /// The only output of a tester that has no channels.
    pub fn first_of(device: InstrumentId) -> Self {
        Self { device, channel: Channel::FIRST }
    }
}

/// An output as people know it: `CHT9922`, or `ETCR3580 ch3`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OutputName {
    pub instrument: String,
    /// `None` on a tester that has no channels.
    pub channel: Option<Channel>,
}

impl Display for OutputName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.channel {
            Some(channel) => write!(f, "{} {}", self.instrument, tr!("word.channel", n = channel)),
            None => f.write_str(&self.instrument),
        }
    }
}
