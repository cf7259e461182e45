//! What a series of status reads proves about one test: that it began, how long it ran, and how it ended.
//!
//! A tester does not report how long it ran, so that is worked out from when its status was asked for and answered.
//! The witness is pure: it has no port, clock or profile, and knows only the reads that it is told of.

use std::time::Duration;

use crate::clock::{Moment, millis};
use crate::plan::Timing;
use crate::profile::{Phase, Tester};

/// A tester that has given no status for this long is out of contact.
const CONTACT_WITHIN: Duration = millis(2000);
/// How long a test is believed to have run before it was first seen running, and after it was last seen running.
pub const GRACE: Duration = millis(100);

/// What is known of when a test began.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Beginning {
    /// The time that the test is proved to have run counts from here.
    pub at: Moment,
    /// The test did not begin before this. `None` if it could have begun at any earlier time.
    earliest: Option<Moment>,
}

impl Beginning {
    /// We sent the start at this moment. It is believed to act at once, unless a status shows otherwise.
    pub fn sent(at: Moment) -> Self {
        Self { at, earliest: Some(at) }
    }

    /// The test was not yet running at `off`, and was running at `running`.
    pub fn between(off: Moment, running: Moment) -> Self {
        Self { at: off.max(running - GRACE), earliest: Some(off) }
    }

    /// The test was found running, and no recent status says when it began.
    pub fn found(running: Moment) -> Self {
        Self { at: running, earliest: None }
    }
}

/// What the tester's status could have been left at by the test before this one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OldStatus {
    /// The tester had been reset to ready, so a finished status can only be this test's.
    Cleared,
    /// The tester has no reset, or was not seen ready, so a finished status may be the last test's.
    MayRemain,
}

impl OldStatus {
    /// For a test that begins on a tester whose status last read as `phase`.
    pub fn of(tester: &Tester, phase: Option<Phase>) -> Self {
        if tester.reset.is_some() && phase == Some(Phase::Ready) { Self::Cleared } else { Self::MayRemain }
    }
}

/// A read of the tester's status that was answered.
#[derive(Debug, Clone, Copy)]
pub struct StatusRead {
    pub asked: Moment,
    pub answered: Moment,
    pub phase: Phase,
}

/// What the reads so far come to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Testimony {
    /// The test has not shown yet, but it still may.
    NotYetRunning,
    Running,
    /// The test has ended with a result. Whether it lasted long enough is for the proofs to say.
    Finished(Timing),
    /// The test did not show in the time that a start may take.
    NeverStarted,
    /// It went from running to ready: it was stopped at the instrument, or the instrument restarted.
    EndedWithoutResult,
    /// It went from running to a status that the profile does not know.
    UnknownStatus,
}

#[derive(Debug)]
pub struct Witness {
    beginning: Beginning,
    old_status: OldStatus,
    /// A test that has not shown by then never started.
    must_show_by: Moment,
    /// When a status last came; before the first, when the watching began.
    last_answer: Moment,
    /// When the oldest status read that is still without an answer was sent.
    first_unanswered: Option<Moment>,
    /// Whether the last answer came after lost reads, and so could be the late answer to one of them.
    may_be_late: bool,
    /// The moment that the last answer is known to be true of, if it showed that the test had not begun.
    last_off: Option<Moment>,
    /// The latest moment at which the test is known to have been running.
    last_running: Option<Moment>,
}

impl Witness {
    /// `start_within` is how long this tester may take to show a start in its status.
    pub fn new(beginning: Beginning, old_status: OldStatus, start_within: Duration, now: Moment) -> Self {
        Self {
            beginning,
            old_status,
            must_show_by: beginning.at + start_within,
            last_answer: now,
            first_unanswered: None,
            may_be_late: false,
            last_off: None,
            last_running: None,
        }
    }

    pub fn hear(&mut self, read: StatusRead) -> Testimony {
        self.last_answer = read.answered;
        // A Modbus reply does not say which request it answers. After lost reads it may be the late answer to the
        // first of them, so it is believed only of that moment.
        self.may_be_late = self.first_unanswered.is_some();
        let true_at = self.first_unanswered.take().unwrap_or(read.asked);
        // Time that passed before output came on is no part of the test.
        if let Some(off) = self.last_off.take() {
            self.beginning = Beginning::between(off, read.answered);
        }
        match self.last_running {
            None => self.hear_before_running(read.phase, true_at),
            Some(last_running) => self.hear_after_running(read.phase, true_at, last_running),
        }
    }

    /// A status read that was sent at `asked` got no answer.
    pub fn hear_nothing(&mut self, asked: Moment) {
        self.first_unanswered.get_or_insert(asked);
    }

    /// Some other request to this tester has gone unanswered since the last status. It may have asked for the status
    /// too, so the next answer could be its late one.
    pub fn hear_of_lost_request(&mut self) {
        self.first_unanswered.get_or_insert(self.last_answer);
    }

    /// For when a status read has failed: whether none has come for so long that the test is given up.
    pub fn is_contact_lost(&self, now: Moment) -> bool {
        now >= self.last_answer + CONTACT_WITHIN
    }

    pub fn last_answer(&self) -> Moment {
        self.last_answer
    }

    /// When the test began, as far as is known by now. It moves later while the status shows no test.
    pub fn began(&self) -> Moment {
        self.beginning.at
    }

    /// How long the test had run when the last status came.
    pub fn elapsed(&self) -> Duration {
        self.last_answer.since(self.beginning.at)
    }

    pub fn has_seen_running(&self) -> bool {
        self.last_running.is_some()
    }

    /// Whether the last answer could tell of an earlier moment than the read that it seemed to answer.
    pub fn last_answer_may_be_late(&self) -> bool {
        self.may_be_late
    }

    /// What a status means before the test has been seen running.
    fn hear_before_running(&mut self, phase: Phase, true_at: Moment) -> Testimony {
        if phase == Phase::Running {
            self.last_running = Some(true_at);
            return Testimony::Running;
        }
        if phase == Phase::Finished && self.old_status == OldStatus::Cleared {
            // It began and ended between two reads, as a test that fails at once does.
            return Testimony::Finished(Timing { at_least: None, at_most: self.ran_at_most() });
        }
        if self.last_answer >= self.must_show_by {
            return Testimony::NeverStarted;
        }
        self.last_off = Some(true_at);
        Testimony::NotYetRunning
    }

    /// What a status means once the test has been seen running. Only a finished status leads on to a result.
    fn hear_after_running(&mut self, phase: Phase, true_at: Moment, last_running: Moment) -> Testimony {
        match phase {
            Phase::Running => {
                self.last_running = Some(true_at);
                Testimony::Running
            }
            Phase::Finished => {
                let at_least = Some(self.ran_at_least(last_running));
                Testimony::Finished(Timing { at_least, at_most: self.ran_at_most() })
            }
            Phase::Ready => Testimony::EndedWithoutResult,
            Phase::Unknown => Testimony::UnknownStatus,
        }
    }

    /// From the beginning until just after the test was last seen running, but not past the answer that showed it over.
    fn ran_at_least(&self, last_running: Moment) -> Duration {
        let ran_until = self.last_answer.min(last_running + GRACE);
        ran_until.since(self.beginning.at)
    }

    /// From the earliest that the test could have begun until the answer that showed it over.
    fn ran_at_most(&self) -> Duration {
        match self.beginning.earliest {
            Some(earliest) => self.last_answer.since(earliest),
            None => Duration::MAX,
        }
    }
}
