//! Following a program step by step, on a tester whose verdicts also say which step is running.
//!
//! Each step has a witness of its own. It hears "running" only while the step is at its full output, so ramps, pauses
//! and the gaps between steps count towards no step's time.

use std::time::Duration;

use crate::clock::Moment;
use crate::plan::{Cycle, StepSeen};
use crate::profile::{Decoder, Meaning, Phase, Tester};
use crate::station::witness::{Beginning, OldStatus, StatusRead, Witness};

struct Slot {
    number: u16,
    witness: Witness,
    was_under_way: bool,
}

/// It has no slots on any other tester.
pub struct SlotWatch {
    /// One for each of the cycle's steps.
    slots: Vec<Slot>,
    /// The step that is under way, or else the one that should be next. It may be past the last.
    next: usize,
    /// The next step may be about to begin until then, so the line carries as little else as it can.
    awaited_until: Moment,
}

impl SlotWatch {
    pub fn new(tester: &Tester, cycle: &Cycle, began: Moment) -> Self {
        let mut slots = Vec::new();
        if tester.shows_steps() {
            for step in &cycle.steps {
                let witness = Witness::new(Beginning::Sent(began), OldStatus::MayRemain, Duration::MAX, began);
                slots.push(Slot { number: step.slot, witness, was_under_way: false });
            }
        }
        Self { slots, next: 0, awaited_until: began + tester.signs.off_after }
    }

    /// The index of the step whose state should be read. `None` once the last is over.
    pub fn watched(&self) -> Option<usize> {
        if self.next < self.slots.len() { Some(self.next) } else { None }
    }

    pub fn is_awaiting_a_step(&self, now: Moment) -> bool {
        self.watched().is_some() && now < self.awaited_until
    }

    /// Takes the watched step's state, from a read that was sent at `asked`.
    pub fn hear(&mut self, tester: &Tester, state: Meaning, asked: Moment, answered: Moment) {
        let Some(slot) = self.slots.get_mut(self.next) else { return };
        let phase = if state == Meaning::Testing { Phase::Running } else { Phase::Ready };
        slot.witness.hear(StatusRead { asked, answered, phase });
        if state.is_under_way() {
            slot.was_under_way = true;
        } else if slot.was_under_way {
            self.next += 1;
            self.awaited_until = answered + tester.signs.off_after;
        }
    }

    /// A request that was sent at `asked` got no answer, and a later one may get it instead.
    pub fn hear_nothing(&mut self, asked: Moment) {
        if let Some(slot) = self.slots.get_mut(self.next) {
            slot.witness.hear_nothing(asked);
        }
    }

    pub fn hear_of_lost_request(&mut self) {
        if let Some(slot) = self.slots.get_mut(self.next) {
            slot.witness.hear_of_lost_request();
        }
    }

    /// After every state has been read: turns to a later step that is under way, if the watched one was missed.
    pub fn catch_up(&mut self, tester: &Tester, decoder: Decoder) {
        for (index, slot) in self.slots.iter_mut().enumerate().skip(self.next) {
            if decoder.step_state(tester, slot.number).is_some_and(Meaning::is_under_way) {
                slot.was_under_way = true;
                self.next = index;
                return;
            }
        }
    }

    /// The witness of the step at `index`.
    pub fn witness(&self, index: usize) -> Option<&Witness> {
        self.slots.get(index).map(|slot| &slot.witness)
    }

    pub fn seen(&self) -> Vec<StepSeen> {
        self.slots
            .iter()
            .map(|slot| StepSeen { was_under_way: slot.was_under_way, timing: slot.witness.timing() })
            .collect()
    }
}
