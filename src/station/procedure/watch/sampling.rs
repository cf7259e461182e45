//! Reading a running step's measurements, for the samples and for the screen.

use super::Watch;
use crate::clock::Moment;
use crate::profile::PointId;
use crate::quantity::Measurement;
use crate::station::lines::Purpose;
use crate::station::procedure::sample::Sample;
use crate::station::trouble::Trouble;

impl Watch<'_> {
    /// Reads the running step's measurements. The next read will do as well, so one that fails is let go.
    pub(super) fn sample_readings(&mut self) -> Result<(), Trouble> {
        let asked = self.handles.clock.now();
        if self.lines.read(self.cycle.device, &self.sampled_points(), Purpose::Optional).is_ok() {
            self.take_sample(asked);
        } else if self.handles.controls.is_stop_waiting() {
            return Err(Trouble::Stopped);
        }
        Ok(())
    }

    pub(super) fn sampled_points(&self) -> Vec<PointId> {
        self.cycle.steps[self.tracker.current_step()].sampled_points(self.profile, self.tester)
    }

    /// Whether one request gets both the status and a sample.
    pub(super) fn samples_with_status(&self) -> bool {
        let mut points = self.sampled_points();
        points.push(self.status_point());
        self.lines.is_one_read(self.cycle.device, &points)
    }

    /// After lost reads the status is asked for alone, so that a sample that is refused cannot lose it too.
    pub(super) fn is_sample_wanted(&self, now: Moment) -> bool {
        let step = self.tracker.current_step();
        self.witness.has_seen_running()
            && !self.witness.has_unanswered_read()
            && self.samples.is_wanted(self.profile, self.cycle, step, self.tracker.time_in_step(now))
    }

    /// Gives the running step's measurements, which were asked for at `asked`, to the samples and to the screen.
    pub(super) fn take_sample(&mut self, asked: Moment) {
        let taken = self.handles.clock.now();
        self.keep_sample(Sample {
            image: self.device().image.clone(),
            taken,
            elapsed: self.tracker.time_in_step(asked),
            cycle_at_most: self.witness.ran_at_most(taken),
        });
    }

    pub(super) fn keep_sample(&mut self, sample: Sample) {
        let step = self.tracker.current_step();
        let taken = sample.taken;
        self.samples.add(self.profile, self.tester, self.cycle, step, sample);
        let measured = self.cycle.steps[step].measured_points(self.profile);
        let resistance = measured.iter().find(|(measurement, _)| *measurement == Measurement::Resistance);
        let value = resistance.and_then(|(_, id)| self.device().value(*id));
        self.tracker.add_resistance(value, taken);
    }
}
