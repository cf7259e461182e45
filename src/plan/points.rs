//! Which points hold a cycle's results.

use super::{Cycle, Step};
use crate::profile::{Constant, PointId, Profile, Tester};
use crate::quantity::Measurement;

impl Cycle {
    /// Every point that is read when the test has finished.
    pub fn result_points(&self, profile: &Profile, tester: &Tester) -> Vec<PointId> {
        let mut points = self.outcome_points(profile, tester);
        points.extend(tester.signs_of(self.channel));
        points.extend(tester.fresh);
        for step in &self.steps {
            points.extend(step.measured_points(profile).into_iter().map(|(_, id)| id));
        }
        if self.links_on {
            // The later groups could have run any test, so what every test measures is read.
            for (_, measured) in tester.tests.iter().flat_map(|test| &test.measures) {
                points.extend(self.result_slots(tester).into_iter().map(|slot| measured.at(slot)));
            }
        }
        points
    }

    /// The result's points that are read twice: the outcome, and each reading that has limits.
    pub fn deciding_points(&self, profile: &Profile, tester: &Tester) -> Vec<PointId> {
        let mut points = self.outcome_points(profile, tester);
        for step in &self.steps {
            points.extend(step.limited_points(profile));
        }
        points
    }

    /// The status, the instrument's own verdicts, and the points that say whose result it is.
    fn outcome_points(&self, profile: &Profile, tester: &Tester) -> Vec<PointId> {
        let mut points = vec![tester.status_of(self.channel)];
        points.extend(tester.overall);
        points.extend(tester.step_states());
        for step in &self.steps {
            points.extend(step.expected(profile).iter().map(|expected| expected.point(step.slot)));
        }
        for slot in self.result_slots(tester) {
            points.extend(mark_points(tester, slot));
            points.extend(tester.verdict.as_ref().map(|verdicts| verdicts.at(slot)));
        }
        points
    }

    /// The slots that it has no step for.
    pub fn unplanned_slots(&self, tester: &Tester) -> Vec<u16> {
        (1..=tester.slots()).filter(|&slot| self.steps.iter().all(|step| step.slot != slot)).collect()
    }

    /// The slots in which this cycle may leave a result.
    fn result_slots(&self, tester: &Tester) -> Vec<u16> {
        if self.links_on {
            return (1..=tester.slots()).collect();
        }
        self.steps.iter().map(|step| step.slot).collect()
    }
}

impl Step {
    /// Each thing that its test measures, with the point that holds it. The main reading comes first.
    pub fn measured_points(&self, profile: &Profile) -> Vec<(Measurement, PointId)> {
        let Some(test) = self.definition(profile) else { return Vec::new() };
        test.measures.iter().map(|(measurement, point)| (*measurement, point.at(self.slot))).collect()
    }

    /// The points that are read while it runs: its measurements, and those that say whose result they are.
    pub fn sampled_points(&self, profile: &Profile, tester: &Tester) -> Vec<PointId> {
        let mut points = mark_points(tester, self.slot);
        points.extend(self.expected(profile).iter().map(|expected| expected.point(self.slot)));
        points.extend(self.measured_points(profile).into_iter().map(|(_, id)| id));
        points
    }

    /// The points whose change tells its result from the last unit's: those with limits, or else its main reading.
    pub fn telling_points(&self, profile: &Profile) -> Vec<PointId> {
        if self.limits.is_empty() {
            return self.measured_points(profile).into_iter().take(1).map(|(_, id)| id).collect();
        }
        self.limited_points(profile)
    }

    /// What marks a result as one of its own test.
    pub(super) fn expected<'a>(&self, profile: &'a Profile) -> &'a [Constant] {
        self.definition(profile).map_or(&[], |test| &test.expect)
    }

    /// The points that its limits apply to.
    fn limited_points(&self, profile: &Profile) -> Vec<PointId> {
        let mut points = Vec::new();
        for (measurement, id) in self.measured_points(profile) {
            if self.limits.contains_key(&measurement) {
                points.push(id);
            }
        }
        points
    }
}

/// The points that say whose result a slot holds.
fn mark_points(tester: &Tester, slot: u16) -> Vec<PointId> {
    let expected = tester.expect.iter().map(|expected| expected.point(slot));
    let repeated = tester.repeats.iter().map(|repeat| repeat.result.at(slot));
    expected.chain(repeated).collect()
}
