//! How long a trial ran, by its status.

use std::time::Duration;

use crate::profile::Phase;
use crate::station::Trace;

/// When a test's status said that it ran, counted from its start.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    /// The first read that saw it running, and the first that saw it over.
    pub first_seen: Duration,
    pub seen_over: Duration,
    /// In seconds, from the middle of one edge to the middle of the other.
    pub length: f64,
    /// By how much that may be wrong.
    pub doubt: f64,
}

impl Stretch {
    /// `None` unless the test was seen both running and over.
    pub fn of(trace: &Trace) -> Option<Self> {
        let statuses = &trace.statuses;
        let first = statuses.iter().position(|seen| seen.phase == Phase::Running)?;
        let over = first + statuses[first..].iter().position(|seen| seen.phase != Phase::Running)?;
        let not_yet = if first == 0 { Duration::ZERO } else { statuses[first - 1].at };
        let least = (statuses[over - 1].at - statuses[first].at).as_secs_f64();
        let most = (statuses[over].at - not_yet).as_secs_f64();
        Some(Self {
            first_seen: statuses[first].at,
            seen_over: statuses[over].at,
            length: (least + most) / 2.0,
            doubt: (most - least) / 2.0,
        })
    }

    pub fn at_least(self) -> Duration {
        Duration::from_secs_f64((self.length - self.doubt).max(0.0))
    }
}
