//! An output is one thing that can be energized: a tester, or one channel of a tester that has several.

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
}
