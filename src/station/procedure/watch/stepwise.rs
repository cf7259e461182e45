//! Reading the status of a tester that shows its steps. All of it takes several requests, which would blur a step's
//! beginning and end. So the step's own registers are read first, and the rest only when those leave it open.

use std::time::Duration;

use super::{Watch, check_in_time};
use crate::clock::Moment;
use crate::profile::{Decoder, Meaning, Phase, PointId};
use crate::station::lines::Purpose;
use crate::station::procedure::ending::Ending;
use crate::station::procedure::sample::Sample;
use crate::station::trouble::Trouble;

impl Watch<'_> {
    pub(super) fn read_steps(&mut self) -> Result<(), Trouble> {
        // A step that has just ended is followed at once by a look at the next.
        while let Some(index) = self.slots.watched() {
            let state = self.read_step(index)?;
            if state == Meaning::Busy && self.slots.has_bad_verdict() {
                // It may be waiting for a turn that never comes.
                return self.read_for_slots(&[self.status_point()]);
            }
            if state.is_under_way() {
                return Ok(());
            }
            if self.slots.watched() == Some(index) {
                break;
            }
        }
        if self.slots.is_awaiting_a_step(self.handles.clock.now()) {
            return self.read_for_slots(&[self.status_point()]);
        }
        self.read_for_slots(&self.cycle.result_points(self.profile, self.tester))?;
        let image = self.device().image.clone();
        self.slots.catch_up(self.tester, Decoder::new(self.profile, &image));
        Ok(())
    }

    /// A second start from the panel must not lend its verdicts to the first one's time.
    pub(super) fn check_no_second_start(&mut self) -> Result<(), Ending> {
        let image = self.device().image.clone();
        self.slots.review(self.profile, self.tester, &image).map_err(|slot| Ending::StartedAgain { slot })
    }

    /// Whether the program is over, though it has read as running ever since: its status waits for a reset, or the steps
    /// after a failure wait for their turn.
    pub(super) fn has_stalled(&mut self) -> bool {
        let states: Vec<Meaning> = (1..=self.tester.slots()).map(|slot| self.state_of(slot)).collect();
        let sign = Decoder::new(self.profile, &self.device().image).sign(self.tester, self.cycle.channel);
        let status_runs = sign.is_some_and(|sign| sign.point == self.status_point() && sign.phase == Phase::Running);
        let is_idle = if states.contains(&Meaning::Testing) {
            false
        } else if states.contains(&Meaning::Busy) {
            !status_runs && self.slots.has_bad_verdict()
        } else {
            status_runs && (self.slots.watched().is_none() || self.slots.has_bad_verdict())
        };
        self.slots.has_stalled(is_idle, self.witness.last_answer())
    }

    /// Nobody has confirmed what a step beyond the plan applies.
    pub(super) fn check_no_unplanned_step(&self) -> Result<(), Ending> {
        for slot in self.cycle.unplanned_slots(self.tester) {
            if self.state_of(slot).is_under_way() {
                return Err(Ending::UnplannedStep { slot });
            }
        }
        Ok(())
    }

    /// A step that is far longer than planned must not use up the other steps' time first.
    pub(super) fn check_step_not_overdue(&self) -> Result<(), Ending> {
        let Some(index) = self.slots.watched() else { return Ok(()) };
        let Some(due) = self.cycle.steps[index].duration else { return Ok(()) };
        let lasted = self.slots.witness(index).and_then(|witness| witness.timing().seen).unwrap_or_default();
        check_in_time(lasted, due, self.tester.overrun + self.cycle.steps[index].discharge(self.tester))
    }

    fn read_step(&mut self, index: usize) -> Result<Meaning, Trouble> {
        let step = &self.cycle.steps[index];
        let mut points = step.sampled_points(self.profile, self.tester);
        if let Some(states) = &self.tester.verdict {
            points.push(states.at(step.slot));
            points.extend(self.slots.just_ended().map(|slot| states.at(slot)));
        }
        let asked = self.handles.clock.now();
        self.read_for_slots(&points)?;
        let state = self.state_of(step.slot);
        self.slots.hear(self.tester, state, asked, self.handles.clock.now());
        if state.is_under_way() {
            self.tracker.move_to_step(index, self.witness.elapsed());
        }
        if state == Meaning::Testing {
            self.sample_step(index, asked);
        }
        Ok(state)
    }

    /// The sample is timed by the step's own witness, as if each step before it had taken just its time.
    fn sample_step(&mut self, index: usize, asked: Moment) {
        let Some(witness) = self.slots.witness(index) else { return };
        let taken = self.handles.clock.now();
        let lead = self.cycle.steps[index].lead;
        let steps_before: Duration = self.cycle.steps[..index].iter().filter_map(|step| step.duration).sum();
        self.keep_sample(Sample {
            image: self.device().image.clone(),
            taken,
            elapsed: lead + asked.since(witness.began()),
            cycle_at_most: steps_before + lead + witness.ran_at_most(taken),
        });
    }

    fn read_for_slots(&mut self, points: &[PointId]) -> Result<(), Trouble> {
        let asked = self.handles.clock.now();
        let read = self.lines.read_in_parts(self.cycle.device, points, Purpose::OneTry);
        if read.is_err() {
            self.slots.hear_nothing(asked);
        }
        read
    }

    fn state_of(&self, slot: u16) -> Meaning {
        Decoder::new(self.profile, &self.device().image).step_state(self.tester, slot).unwrap_or(Meaning::Error)
    }
}
