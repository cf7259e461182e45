//! A trial that has been watched, and what its trace says of its result and of its end.

use std::sync::Arc;
use std::time::Duration;

use super::stretch::Stretch;
use crate::plan::Step;
use crate::profile::{Decoder, Image, Meaning, OwnVerdict, Phase, PointId, Profile};
use crate::station::{ResultSeen, Trace};

/// How long after its ramp or delay a test is surely at its full output.
const SURELY_FULL_AFTER: Duration = Duration::from_millis(250);

pub struct Watched {
    pub step: Step,
    pub trace: Trace,
}

impl Watched {
    pub fn result(&self) -> Arc<Image> {
        self.trace.result().unwrap_or_default()
    }

    /// The registers that tell of one reading. A meter beside the main one may fall with the output, so if it has moved
    /// while the test ran, it is taken from then.
    pub fn result_for(&self, profile: &Profile, id: PointId, is_main: bool) -> Arc<Image> {
        match self.live_sample(profile, id) {
            Some(sample) if !is_main => sample,
            _ => self.result(),
        }
    }

    /// `None` unless the instrument gives verdicts.
    pub fn verdict(&self, profile: &Profile) -> Option<OwnVerdict> {
        self.verdict_in(profile, &self.result())
    }

    pub fn has_failed(&self, profile: &Profile) -> bool {
        matches!(self.verdict(profile), Some(OwnVerdict::Fail(_)))
    }

    /// A failure that was in the registers before the start may be the last trial's.
    pub fn has_newly_failed(&self, profile: &Profile) -> bool {
        let mut earlier = [&self.trace.before].into_iter().chain(self.trace.results.iter().map(|seen| &seen.image));
        self.has_failed(profile)
            && earlier.any(|image| !matches!(self.verdict_in(profile, image), Some(OwnVerdict::Fail(_))))
    }

    /// The longest that its status can have said anything but off. A status that the profile lacks counts, but for the
    /// one that it came to rest on.
    pub fn lasted_at_most(&self) -> Duration {
        let statuses = &self.trace.statuses;
        let Some(last) = statuses.last() else { return Duration::ZERO };
        let mut under_way = Vec::new();
        for (place, seen) in statuses.iter().enumerate() {
            if seen.phase == Phase::Running || (seen.phase == Phase::Unknown && seen.value != last.value) {
                under_way.push(place);
            }
        }
        let (Some(&first), Some(&end)) = (under_way.first(), under_way.last()) else { return Duration::ZERO };
        let not_yet = if first == 0 { Duration::ZERO } else { statuses[first - 1].at };
        statuses.get(end + 1).unwrap_or(last).at - not_yet
    }

    /// How long after the status the verdict and the main reading took their last values.
    pub fn results_lag(&self, profile: &Profile) -> Duration {
        let measured = self.step.measured_points(profile);
        let mut points = Vec::from_iter(measured.iter().map(|(_, id)| *id).find(|&id| !self.is_a_meter(profile, id)));
        if let Some(tester) = &profile.tester {
            points.extend(tester.overall);
            points.extend(tester.verdict.as_ref().map(|verdicts| verdicts.at(self.step.slot)));
        }
        let changes = points.into_iter().flat_map(|id| self.changes_after_the_end(profile, id));
        changes.max().unwrap_or_default()
    }

    /// For each time that a point changed once the status said that the test was over, how long after that it was.
    pub fn changes_after_the_end(&self, profile: &Profile, id: PointId) -> Vec<Duration> {
        let mut lags = Vec::new();
        if self.trace.stop.is_none()
            && let Some(stretch) = Stretch::of(&self.trace)
        {
            for [_, after] in self.changes_from(profile, id, stretch.seen_over) {
                lags.push(after.at - stretch.seen_over);
            }
        }
        lags
    }

    /// The results before and after each change of a point, from a moment on.
    pub fn changes_from(&self, profile: &Profile, id: PointId, from: Duration) -> Vec<[&ResultSeen; 2]> {
        let point = profile.point(id);
        let mut changes = Vec::new();
        for pair in self.trace.results.windows(2) {
            if pair[0].at >= from && point.code(&pair[0].image) != point.code(&pair[1].image) {
                changes.push([&pair[0], &pair[1]]);
            }
        }
        changes
    }

    /// The registers at full output, if this point had taken a new value by then.
    pub fn live_sample(&self, profile: &Profile, id: PointId) -> Option<Arc<Image>> {
        let sample = &self.sample_at_full_output(profile)?.image;
        let code = profile.point(id).code(sample)?;
        if code != 0 && Some(code) != profile.point(id).code(&self.trace.before) { Some(sample.clone()) } else { None }
    }

    /// Whether a point measures the output itself.
    fn is_a_meter(&self, profile: &Profile, id: PointId) -> bool {
        let output = self.step.output.map(|output| output.unit());
        self.step.measured_points(profile).iter().any(|(name, point)| *point == id && Some(name.unit()) == output)
    }

    pub fn verdict_in(&self, profile: &Profile, image: &Image) -> Option<OwnVerdict> {
        let decoder = Decoder::new(profile, image);
        decoder.step_verdict(self.step.slot).or(decoder.overall_verdict())
    }

    /// It is taken early, since a lead may prove to be inside the time, and a discharge may show as running.
    fn sample_at_full_output(&self, profile: &Profile) -> Option<&ResultSeen> {
        let tester = profile.tester.as_ref()?;
        let mut samples = self.trace.results.iter();
        if tester.shows_steps() {
            let slot = self.step.slot;
            return samples
                .rfind(|seen| Decoder::new(profile, &seen.image).step_state(tester, slot) == Some(Meaning::Testing));
        }
        if let Some(stop) = self.trace.stop {
            return samples.rfind(|seen| seen.at < stop.sent);
        }
        let began = self.trace.statuses.iter().find(|seen| seen.phase == Phase::Running)?.at;
        let own_time = self.step.duration?.saturating_sub(self.step.lead);
        let full = began + (self.step.lead + SURELY_FULL_AFTER).max(own_time / 2);
        samples.find(|seen| seen.at >= full)
    }
}
