//! Whether output is on, for a tester whose status point does not tell that alone.

use super::decode::Decoder;
use super::point::PointId;
use super::roles::{Meaning, Threshold};
use super::tester::{Phase, Tester};
use crate::id::Channel;
use crate::quantity::Value;

/// What a tester's registers say of its output, and the point that says so.
#[derive(Debug, Clone, Copy)]
pub struct Sign {
    pub point: PointId,
    pub phase: Phase,
}

impl Threshold {
    /// `None` if it reads as off.
    fn phase_of(&self, value: &Value) -> Option<Phase> {
        match value {
            Value::Number(number) | Value::LessThan(number) if number.base().abs() <= self.level.base() => None,
            Value::Number(_) | Value::MoreThan(_) | Value::LessThan(_) | Value::OverRange => Some(Phase::Running),
            Value::NoReading => None,
            _ => Some(Phase::Unknown),
        }
    }
}

impl Tester {
    /// Whether each slot's verdict also says when that step is running.
    pub fn shows_steps(&self) -> bool {
        self.verdict_means.iter().any(|(_, meaning)| *meaning == Meaning::Testing)
    }

    /// The verdict of every slot, if those say which step is running.
    pub fn step_states(&self) -> Vec<PointId> {
        match &self.verdict {
            Some(verdict) if self.shows_steps() => (1..=self.slots()).map(|slot| verdict.at(slot)).collect(),
            _ => Vec::new(),
        }
    }

    /// Every point that must be read to know whether an output is on.
    pub fn signs_of(&self, channel: Channel) -> Vec<PointId> {
        let mut points = vec![self.status_of(channel)];
        points.extend(self.step_states());
        points.extend(self.signs.live_above.iter().map(|threshold| threshold.point));
        points
    }

    /// The same for all of its outputs.
    pub fn status_points(&self) -> Vec<PointId> {
        Channel::all(self.channels()).flat_map(|channel| self.signs_of(channel)).collect()
    }

    /// `None` if the step is not under way.
    fn phase_of_state(&self, state: &Value) -> Option<Phase> {
        if matches!(state, Value::Unknown(_)) {
            return Some(Phase::Unknown);
        }
        if Meaning::of(state, &self.verdict_means).is_under_way() { Some(Phase::Running) } else { None }
    }
}

impl Decoder<'_> {
    /// Any one point can say that output is on. That it is off takes them all, so with one unread this is `None`.
    ///
    /// One image cannot show a counter moving, so a status that is one reads as ready here.
    pub fn sign(self, tester: &Tester, channel: Channel) -> Option<Sign> {
        let status = tester.status_of(channel);
        let value = self.value(status)?;
        let phase = if tester.signs.status_moves { Phase::Ready } else { tester.phase_of(&value) };
        let mut signs = vec![Sign { point: status, phase }];
        let mut has_unread = false;
        for point in tester.step_states() {
            match self.value(point) {
                Some(state) => signs.extend(tester.phase_of_state(&state).map(|phase| Sign { point, phase })),
                None => has_unread = true,
            }
        }
        for threshold in &tester.signs.live_above {
            let point = threshold.point;
            match self.value(point) {
                Some(reading) => signs.extend(threshold.phase_of(&reading).map(|phase| Sign { point, phase })),
                None => has_unread = true,
            }
        }
        if let Some(&running) = signs.iter().find(|sign| sign.phase == Phase::Running) {
            return Some(running);
        }
        // The status comes first, and any other sign that is left is an unknown one.
        if has_unread { None } else { signs.pop() }
    }

    /// What a slot's verdict means. `None` if it has not been read, or the tester gives no verdicts.
    pub fn step_state(self, tester: &Tester, slot: u16) -> Option<Meaning> {
        let state = self.value(tester.verdict.as_ref()?.at(slot))?;
        Some(Meaning::of(&state, &tester.verdict_means))
    }
}
