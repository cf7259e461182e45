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
    /// Nobody has answered in time.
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
                Testimony::Ended(_) if self.has_new_result(lines) => return Standing::Ran,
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

    /// Whether a reading is known to have changed since before the request.
    fn has_new_result(&self, lines: &mut Lines) -> bool {
        let output = self.start.output;
        let profile = lines.profile(output.device);
        let Ok(cycle) = stored::cycle(lines, output, Basis::Observed) else { return false };
        let points: Vec<_> = cycle.steps.iter().flat_map(|step| step.telling_points(&profile)).collect();
        if lines.read(output.device, &points, Purpose::Needed).is_err() {
            return false;
        }
        let before = Decoder::new(&profile, &self.start.before);
        points.iter().any(|&id| before.value(id).is_some_and(|old| Some(old) != lines.device(output.device).value(id)))
    }
}
