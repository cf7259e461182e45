//! Whether a step's result is new, or could be the one that the last unit left in the registers.

use super::Step;
use super::judge::{Evidence, value_in};
use super::proofs::{self, BeforeAndAfter, Expectation, StepSeen};
use super::verdict::Verdict;
use crate::profile::{Decoder, Image, OwnVerdict, PointId};
use crate::quantity::Value;

impl<'a> Evidence<'a> {
    /// The points that mark a result as this step's own: those of the profile's `expect`, then those of its `repeats`.
    pub(super) fn marks(&self, step: &Step, image: &Image) -> Vec<Expectation<'a>> {
        let mut marks = Vec::new();
        for (id, wanted) in self.wanted_marks(step) {
            marks.push(Expectation { point: self.profile.point(id), found: value_in(self.profile, image, id), wanted });
        }
        marks
    }

    /// Whether one of the marks that this result lacks reads as it did before the start.
    pub(super) fn lacks_a_mark_as_before(&self, step: &Step) -> bool {
        let marks = self.wanted_marks(step);
        marks.iter().any(|(id, wanted)| value_in(self.profile, self.result, *id) != *wanted && !self.has_changed(*id))
    }

    /// Whether the result names a group or mode that the one before did not, which makes it new whatever it reads.
    ///
    /// That is no proof if the registers had all their marks while the test was still running, since a stop would then
    /// have left them beside the old reading.
    pub(super) fn is_marked_as_new(&self, step: &Step) -> bool {
        let mut repeats = self.tester.repeats.iter();
        let names_another = repeats.any(|repeat| {
            let result = repeat.result.at(step.slot);
            result != repeat.setting.at(step.slot) && self.has_changed(result)
        });
        names_another && self.has_marks(step, self.result) && !self.has_marks(step, self.midway)
    }

    /// The readings whose change tells this step's result from the last unit's.
    pub(super) fn telling_readings(&self, step: &Step) -> Vec<BeforeAndAfter<'a>> {
        step.telling_points(self.profile).into_iter().map(|id| self.before_and_after(id)).collect()
    }

    pub(super) fn has_new_readings(&self, step: &Step) -> bool {
        step.telling_points(self.profile).into_iter().all(|id| self.has_changed(id)) && !self.stood_there_midway(step)
    }

    /// Whether this very result, with its marks and its verdict, was in the registers while the test still ran.
    fn stood_there_midway(&self, step: &Step) -> bool {
        let Some(verdict) = &self.tester.verdict else { return false };
        let mut points = step.telling_points(self.profile);
        points.push(verdict.at(step.slot));
        let is_same = points
            .into_iter()
            .all(|id| value_in(self.profile, self.midway, id) == value_in(self.profile, self.result, id));
        is_same && self.has_marks(step, self.midway)
    }

    /// Whether the instrument has failed this step since the start. A live reading may stand beside the last unit's
    /// FAIL, so a new reading makes that FAIL new only if it is outside the limits.
    pub(super) fn has_new_failure(&self, step: &Step) -> bool {
        let Some(verdict) = &self.tester.verdict else { return false };
        let own = Decoder::new(self.profile, self.result).step_verdict(step.slot);
        if !matches!(own, Some(OwnVerdict::Fail(_))) || !self.has_marks(step, self.result) {
            return false;
        }
        let readings = step.readings(self.profile, self.result);
        let is_outside_limits = readings.iter().any(|reading| reading.verdict() == Verdict::Fail);
        let has_a_new_reading = step.telling_points(self.profile).into_iter().any(|id| self.has_changed(id));
        self.has_changed(verdict.at(step.slot))
            || self.is_marked_as_new(step)
            || self.seen_of(step).is_some_and(|seen| seen.was_under_way)
            || (has_a_new_reading && is_outside_limits)
    }

    /// Whether the instrument gives verdicts, and this step's reads as it did before the start.
    pub(super) fn has_old_verdict(&self, step: &Step) -> bool {
        self.tester.verdict.as_ref().is_some_and(|verdict| !self.has_changed(verdict.at(step.slot)))
    }

    /// Whether the reading moved during the test, in a result that was marked as finished all along and has kept its
    /// verdict. Then a STOP leaves the same registers as a whole test does.
    pub(super) fn is_live_beside_old_verdict(&self, step: &Step) -> bool {
        let has_moved =
            step.telling_points(self.profile).into_iter().any(|id| self.differs(id, self.before, self.midway));
        let was_marked = !self.tester.expect.is_empty() && self.has_marks(step, self.midway);
        has_moved && was_marked && self.has_old_verdict(step)
    }

    /// Whether the instrument has given this step, since the start, a named code that is neither a pass nor a failure.
    pub(super) fn has_new_named_ending(&self, step: &Step) -> bool {
        let Some(verdict) = &self.tester.verdict else { return false };
        let id = verdict.at(step.slot);
        let own = Decoder::new(self.profile, self.result).step_verdict(step.slot);
        let is_named = value_in(self.profile, self.result, id).name().is_some();
        is_named && self.has_changed(id) && matches!(own, Some(OwnVerdict::Aborted(_) | OwnVerdict::Other(_)))
    }

    /// Whether a step's FAIL and its readings are all known to be as they were before the start.
    pub(super) fn is_as_before(&self, step: &Step) -> bool {
        let is_same = self.telling_readings(step).iter().all(|reading| reading.before == reading.after);
        is_same && !self.has_new_failure(step)
    }

    /// What the step's own state showed of it, on a tester that shows its steps.
    pub(super) fn seen_of(&self, step: &Step) -> Option<StepSeen> {
        self.steps_seen.get(usize::from(step.slot) - 1).copied()
    }

    /// The profile's `fresh` counter, if it has one.
    pub(super) fn counter(&self) -> Option<BeforeAndAfter<'a>> {
        Some(self.before_and_after(self.tester.fresh?))
    }

    fn before_and_after(&self, id: PointId) -> BeforeAndAfter<'a> {
        BeforeAndAfter {
            point: self.profile.point(id),
            before: Decoder::new(self.profile, self.before).value(id),
            after: Decoder::new(self.profile, self.result).value(id),
        }
    }

    pub(super) fn has_changed(&self, id: PointId) -> bool {
        self.differs(id, self.before, self.result)
    }

    /// A point that was not read earlier is not known to have changed. Nor has one whose words are the same, and only
    /// read otherwise because another point has changed their unit.
    fn differs(&self, id: PointId, earlier: &Image, later: &Image) -> bool {
        let point = self.profile.point(id);
        let was = Decoder::new(self.profile, earlier).value(id);
        was.is_some()
            && was != Decoder::new(self.profile, later).value(id)
            && point.words(earlier) != point.words(later)
    }

    fn has_marks(&self, step: &Step, image: &Image) -> bool {
        proofs::result_is_ours(&self.marks(step, image)).is_ok()
    }

    fn wanted_marks(&self, step: &Step) -> Vec<(PointId, Value)> {
        let mut marks = Vec::new();
        for expected in self.tester.expect.iter().chain(step.expected(self.profile)) {
            let wanted = match expected.setting(step.slot) {
                Some(setting) => setting.value.clone(),
                None => Value::Invalid,
            };
            marks.push((expected.point(step.slot), wanted));
        }
        for repeat in &self.tester.repeats {
            let repeated = repeat.setting.at(step.slot);
            if let Some(setting) = step.settings.iter().find(|setting| setting.point == repeated) {
                marks.push((repeat.result.at(step.slot), setting.value.clone()));
            }
        }
        marks
    }
}
