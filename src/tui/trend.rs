//! The values that one point has had since it was selected.

use crate::id::InstrumentId;
use crate::profile::PointId;
use crate::station::Snapshot;

const MOST_SAMPLES: usize = 600;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InstrumentPoint {
    pub instrument: InstrumentId,
    pub point: PointId,
}

#[derive(Default)]
pub struct Trend {
    of: Option<InstrumentPoint>,
    /// Seconds on the station's clock, and the value that was read then.
    samples: Vec<(f64, f64)>,
}

impl Trend {
    /// Adds the point's latest value. The trend begins again whenever another point is selected.
    pub fn follow(&mut self, selected: Option<InstrumentPoint>, snapshot: &Snapshot) {
        if self.of != selected {
            *self = Self { of: selected, samples: Vec::new() };
        }
        let Some((read_at, value)) = self.latest_sample(snapshot) else { return };
        // The same read comes here many times, and a replay can go backwards.
        self.samples.retain(|(at, _)| *at < read_at);
        self.samples.drain(..self.samples.len().saturating_sub(MOST_SAMPLES));
        self.samples.push((read_at, value));
    }

    fn latest_sample(&self, snapshot: &Snapshot) -> Option<(f64, f64)> {
        let InstrumentPoint { instrument, point } = self.of?;
        let device = &snapshot.devices[instrument];
        let read_at = device.profile().point(point).read_at(&device.image)?;
        let value = device.value(point)?.number()?;
        Some((read_at.since_origin().as_secs_f64(), value.to_f64()))
    }

    pub fn samples_of(&self, wanted: InstrumentPoint) -> &[(f64, f64)] {
        if self.of == Some(wanted) { &self.samples } else { &[] }
    }
}
