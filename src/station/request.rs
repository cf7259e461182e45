//! A press of START on a tester that waits for our start frame.
//!
//! Its status reads the same as that of a running test, and no manual says whether output is on already. So it counts
//! as live: it is watched, it is stopped if nobody answers, and a test that it turns out to have run is recorded.

use std::time::Duration;

use super::controls::Wake;
use super::lines::{Lines, Polled, Purpose};
use super::panels::PanelStart;
use super::stored;
use super::witness::{StatusRead, Testimony};
use crate::clock::{Clock, Moment, millis};
use crate::plan::Basis;
use crate::profile::{Decoder, Phase};

/// How long the operator has to answer.
pub const ANSWER_WITHIN: Duration = millis(5000);
const BETWEEN_READS: Duration = millis(50);

pub struct Request {
    pub start: PanelStart,
    answer_by: Moment,
}

/// How a request stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Open,
    /// Nobody has answered in time, or its status is one that the profile does not know.
    Unanswered,
    /// The status is off again, and no test has left a result.
    Withdrawn,
    /// The tester has run its test without our answer.
    Ran,
}

impl Request {
    pub fn new(start: PanelStart, now: Moment) -> Self {
        Self { start, answer_by: now + ANSWER_WITHIN }
    }

    /// Reads the status once, and then polls or waits for a moment.
    pub fn watch(&mut self, lines: &mut Lines, clock: &Clock) -> Standing {
        let output = self.start.output;
        let asked = clock.now();
        let witness = &mut self.start.witness;
        if lines.has_missed_reply(output.device) {
            witness.hear_of_lost_request();
        }
        if lines.read(output.device, &lines.device(output.device).status_points(), Purpose::OneTry).is_err() {
            witness.hear_nothing(asked);
        } else {
            let phase = lines.phase(output).unwrap_or(Phase::Unknown);
            match witness.hear(StatusRead { asked, answered: clock.now(), phase }) {
                Testimony::Ended(Phase::Finished) => return Standing::Ran,
                Testimony::Ended(Phase::Unknown) if phase == Phase::Unknown => return Standing::Unanswered,
                Testimony::Ended(_) if self.gets_new_result(lines, clock) => return Standing::Ran,
                Testimony::Ended(_) => return Standing::Withdrawn,
                Testimony::Running | Testimony::NotYetRunning | Testimony::NeverStarted => {}
            }
        }
        // A session that only watches leaves the answer to whoever else is there.
        if clock.now() >= self.answer_by && !lines.is_read_only() {
            return Standing::Unanswered;
        }
        lines.poll_next(Polled::OnlyOnline);
        lines.idle(asked + BETWEEN_READS, Wake::OnAnything);
        Standing::Open
    }

    /// Whether a reading or a verdict changes from what it was before the request, in the time that results may take.
    fn gets_new_result(&self, lines: &mut Lines, clock: &Clock) -> bool {
        let device = self.start.output.device;
        let profile = lines.profile(device);
        let Some(tester) = &profile.tester else { return false };
        let deadline = clock.now() + tester.results_within;
        let Ok(cycle) = stored::cycle(lines, self.start.output, Basis::Observed) else { return false };
        let mut points = Vec::new();
        for step in &cycle.steps {
            points.extend(step.telling_points(&profile));
            points.extend(tester.verdict.as_ref().map(|verdicts| verdicts.at(step.slot)));
        }
        let before = Decoder::new(&profile, &self.start.before);
        while lines.read(device, &points, Purpose::Needed).is_ok() {
            if points.iter().any(|&id| before.value(id).is_some_and(|old| Some(old) != lines.device(device).value(id)))
            {
                return true;
            }
            if clock.now() >= deadline {
                break;
            }
            lines.idle(clock.now() + BETWEEN_READS, Wake::OnStop);
        }
        false
    }
}
