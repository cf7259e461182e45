//! A test that is watched to learn how its instrument behaves, and all that was seen of it. Nothing here is judged.

use std::sync::Arc;
use std::time::Duration;

use crate::profile::{Image, Phase, PointId};
use crate::quantity::Value;

/// How such a test is watched.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// We stop it when it has been seen running for this long.
    pub stop_after: Option<Duration>,
    /// How long the status and the results are still read once it is over.
    pub linger: Duration,
    /// And for how long, if its readings are still those from before the start.
    pub awaits_readings: Duration,
}

impl Probe {
    /// For a test that is left to end by itself.
    pub fn lingering(linger: Duration) -> Self {
        Self { stop_after: None, linger, awaits_readings: Duration::ZERO }
    }
}

/// Each time is that at which a request was made, counted from the start's.
#[derive(Debug, Clone, Default)]
pub struct Trace {
    /// The registers before the start.
    pub before: Arc<Image>,
    pub statuses: Vec<StatusSeen>,
    pub results: Vec<ResultSeen>,
    pub stop: Option<StopSeen>,
}

impl Trace {
    /// The registers once all had settled. A test that we have stopped had its result only while it ran.
    pub fn result(&self) -> Option<Arc<Image>> {
        let until = self.stop.map_or(Duration::MAX, |stop| stop.sent);
        Some(self.results.iter().rfind(|seen| seen.at < until)?.image.clone())
    }
}

#[derive(Debug, Clone)]
pub struct StatusSeen {
    pub at: Duration,
    pub phase: Phase,
    pub point: PointId,
    pub value: Value,
}

#[derive(Debug, Clone)]
pub struct ResultSeen {
    pub at: Duration,
    pub image: Arc<Image>,
}

#[derive(Debug, Clone, Copy)]
pub struct StopSeen {
    pub sent: Duration,
    /// When the status had read as off. `None` if it did not in the time that a stop may take.
    pub confirmed: Option<Duration>,
}
