//! Following a program step by step, on a tester whose verdicts also say which step is running.
//!
//! Each step has a witness of its own. It hears "running" only while the step is at its full output, so ramps, pauses
//! and the gaps between steps count towards no step's time.

use std::sync::Arc;
use std::time::Duration;

use crate::clock::Moment;
use crate::plan::{Cycle, StepSeen};
use crate::profile::{Decoder, Image, Meaning, Phase, Profile, Tester};
use crate::station::lull::Lull;
use crate::station::witness::{Beginning, OldStatus, StatusRead, Witness};

struct Slot {
    number: u16,
    witness: Witness,
    was_under_way: bool,
    verdict: Option<VerdictSeen>,
}

/// The first verdict that a step has shown since the start.
#[derive(Clone)]
pub struct VerdictSeen {
    pub slot: u16,
    pub meaning: Meaning,
    /// The registers when it last showed that.
    pub image: Arc<Image>,
}

/// It has no slots on any other tester.
pub struct SlotWatch {
    /// One for each of the cycle's steps.
    slots: Vec<Slot>,
    /// The step that is under way, or else the one that should be next. It may be past the last.
    next: usize,
    /// The next step may be about to begin until then, so the line carries as little else as it can.
    awaited_until: Moment,
    /// The registers as `review` last had them.
    reviewed: Arc<Image>,
    /// How long the program has read as running with nothing left to do.
    stall: Lull,
}

impl SlotWatch {
    pub fn new(tester: &Tester, cycle: &Cycle, began: Moment, before: Arc<Image>) -> Self {
        let mut slots = Vec::new();
        if tester.shows_steps() {
            for step in &cycle.steps {
                let witness = Witness::new(Beginning::Sent(began), OldStatus::MayRemain, Duration::MAX, began);
                slots.push(Slot { number: step.slot, witness, was_under_way: false, verdict: None });
            }
        }
        let stall = Lull::new(tester.signs.off_after + tester.results_within);
        Self { slots, next: 0, awaited_until: began + tester.signs.off_after, reviewed: before, stall }
    }

    /// The index of the step whose state should be read. `None` once the last is over.
    pub fn watched(&self) -> Option<usize> {
        if self.next < self.slots.len() { Some(self.next) } else { None }
    }

    pub fn is_awaiting_a_step(&self, now: Moment) -> bool {
        self.watched().is_some() && now < self.awaited_until
    }

    /// The slot before the watched one, until the watched one has begun. A second start would have to run it first.
    pub fn just_ended(&self) -> Option<u16> {
        if self.slots.get(self.next)?.was_under_way {
            return None;
        }
        Some(self.slots[self.next.checked_sub(1)?].number)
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

    /// Keeps each new verdict. The error is a slot whose step had ended, and is under way again.
    pub fn review(&mut self, profile: &Profile, tester: &Tester, image: &Arc<Image>) -> Result<(), u16> {
        let Some(states) = &tester.verdict else { return Ok(()) };
        let earlier = std::mem::replace(&mut self.reviewed, image.clone());
        let decoder = Decoder::new(profile, image);
        for (index, slot) in self.slots.iter_mut().enumerate() {
            let Some(meaning) = decoder.step_state(tester, slot.number) else { continue };
            if meaning.is_under_way() {
                // A verdict may have come and gone in the break, while replies were lost.
                let is_after_a_break = meaning == Meaning::Testing && slot.witness.has_ended();
                if index < self.next || slot.verdict.is_some() || is_after_a_break {
                    return Err(slot.number);
                }
                continue;
            }
            let id = states.at(slot.number);
            let value = decoder.value(id);
            let is_a_verdict = meaning != Meaning::Untested && value.as_ref().is_some_and(|it| it.name().is_some());
            let is_kept = match &slot.verdict {
                // A pass may yet be corrected.
                Some(seen) if seen.meaning == Meaning::Pass => true,
                Some(seen) => Decoder::new(profile, &seen.image).value(id) == value,
                None => Decoder::new(profile, &earlier).value(id).is_some_and(|was| Some(was) != value),
            };
            if is_a_verdict && is_kept {
                // It may have begun and ended between two reads.
                slot.was_under_way = true;
                slot.verdict = Some(VerdictSeen { slot: slot.number, meaning, image: image.clone() });
            }
        }
        Ok(())
    }

    pub fn verdicts(&self) -> Vec<VerdictSeen> {
        self.slots.iter().filter_map(|slot| slot.verdict.clone()).collect()
    }

    /// Whether a step has ended with anything but a pass.
    pub fn has_bad_verdict(&self) -> bool {
        self.slots.iter().filter_map(|slot| slot.verdict.as_ref()).any(|seen| seen.meaning != Meaning::Pass)
    }

    /// Takes whether the program has nothing left to do at this moment, and says whether that has lasted.
    pub fn has_stalled(&mut self, is_idle: bool, at: Moment) -> bool {
        if is_idle {
            self.stall.hear_nothing_running(at);
        } else {
            self.stall.hear_running(at);
        }
        is_idle && self.stall.phase(Phase::Ready) == Some(Phase::Ready)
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
