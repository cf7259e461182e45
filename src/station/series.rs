//! The runs that commission one instrument. They follow one another on one confirmation, and the instrument's profile
//! may be corrected between them. Each passes the guard, has a guardian and is recorded, like any other run.

use std::sync::Arc;

use super::Station;
use super::controls::{Confirmation, Job};
use super::snapshot::RunView;
use super::trace::{Probe, Trace};
use super::trouble::Trouble;
use crate::id::InstrumentId;
use crate::profile::{Image, PointId, Profile};

/// When it is dropped, the instrument has its own profile again.
pub struct Series<'a> {
    station: &'a mut Station,
    device: InstrumentId,
    own_profile: Arc<Profile>,
    /// `None` once a stop, or anything else that voids a confirmation, has come.
    confirmation: Option<Confirmation>,
}

/// One run of a series.
pub struct Trial {
    pub view: RunView,
    /// `None` unless it was a probe, and got as far as its start.
    pub trace: Option<Trace>,
}

impl Station {
    pub fn begin_series(&mut self, device: InstrumentId, confirmation: Confirmation) -> Series<'_> {
        self.handles.vigil.begin();
        let own_profile = self.lines.profile(device);
        Series { station: self, device, own_profile, confirmation: Some(confirmation) }
    }
}

impl Series<'_> {
    /// `profile` extends the instrument's own, and has the same blocks, points and commands. Without a `probe`, the run
    /// is judged as usual.
    pub fn run(&mut self, profile: Arc<Profile>, job: Job, probe: Option<Probe>) -> Result<Trial, Trouble> {
        let confirmation = self.confirmation.take().ok_or(Trouble::Stopped)?;
        self.station.lines.set_profile(self.device, profile);
        let (view, in_series) = self.station.sequencer().run_in_series(job, confirmation, probe)?;
        self.confirmation = in_series.next_confirmation;
        Ok(Trial { view, trace: in_series.trace })
    }

    /// The instrument's registers, once what can be read of these points has been.
    pub fn read(&mut self, points: &[PointId]) -> Arc<Image> {
        self.station.poll(self.device, points);
        self.station.devices()[self.device].image.clone()
    }

    /// Whether the confirmation still stands.
    pub fn may_go_on(&self) -> bool {
        self.confirmation.is_some()
    }

    pub fn station(&self) -> &Station {
        self.station
    }
}

impl Drop for Series<'_> {
    fn drop(&mut self) {
        self.station.lines.set_profile(self.device, self.own_profile.clone());
    }
}
