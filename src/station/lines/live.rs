//! While any tester on the line is live, nothing but a stop is written.

use std::time::Duration;

use super::Lines;
use super::purpose::Purpose;
use crate::clock::millis;
use crate::id::InstrumentId;
use crate::profile::PointId;
use crate::station::controls::Wake;
use crate::station::output::{Output, OutputName};
use crate::station::trouble::{LineTrouble, Obstacle, Trouble};

const BETWEEN_LOOKS: Duration = millis(40);

impl Lines {
    /// An output that may be on although no status says so: one under test, or one whose stop is unconfirmed.
    pub fn set_may_be_on(&mut self, output: Option<Output>) {
        self.may_be_on = output;
    }

    /// Reads these points, which hold a tester's status, until that says whether it is live. Most need one read.
    pub fn read_until_decided(
        &mut self,
        id: InstrumentId,
        points: &[PointId],
        purpose: Purpose,
    ) -> Result<(), Trouble> {
        self.read(id, points, purpose)?;
        while self.devices[id].is_undecided() {
            self.idle(self.clock.now() + BETWEEN_LOOKS, Wake::OnStop);
            self.read(id, points, purpose)?;
        }
        Ok(())
    }

    /// Reads each tester afresh before a write to `target`, and fails if one is live. The guard goes by the same
    /// statuses, but only by what was last read.
    pub fn check_nothing_is_live(&mut self, target: InstrumentId) -> Result<(), Trouble> {
        for id in self.ids() {
            let device = &self.devices[id];
            let purpose = if id != target && device.link.is_lost() { Purpose::OneTry } else { Purpose::Needed };
            match self.read_until_decided(id, &device.live_points(), purpose) {
                // If a profile has the status wrong, its read is refused. Settings must stay open to the person who
                // mends that.
                Ok(()) | Err(Trouble::Line(LineTrouble::Exception(_))) => {}
                // Another tester may be switched off.
                Err(Trouble::Line(_)) if id != target => {}
                Err(trouble) => return Err(trouble),
            }
            // A tester that only waits to repeat may itself be written to, since that is how its repeat is switched off.
            if id != target
                && let Some(&channel) = self.devices[id].live_channels().first()
            {
                return Err(Obstacle::WriteWhileLive(self.name_of(Output { device: id, channel })).into());
            }
        }
        match self.live_output() {
            Some(name) => Err(Obstacle::WriteWhileLive(name).into()),
            None => Ok(()),
        }
    }

    /// An output that last read as running, or may be on without that.
    pub(super) fn live_output(&self) -> Option<OutputName> {
        if let Some(output) = self.may_be_on {
            return Some(self.name_of(output));
        }
        self.devices.iter().find_map(|device| Some(device.output_name(device.running().next()?)))
    }

    pub(super) fn may_need_a_stop(&self) -> bool {
        self.may_be_on.is_some() || self.devices.iter().any(|device| device.is_running())
    }
}
