//! What a series of status reads proves about one test: that it began, how long it ran, and how it ended.
//!
//! A tester does not report how long it ran, so that is worked out from when its status was asked for and answered.
//! Time counts only between two reads that both saw the test running. What lies between those and the reads that saw
//! it off is an *edge*: the test began, or ended, somewhere within it.
//!
//! The witness is pure: it has no port, clock or profile, and knows only the reads that it is told of.

use std::time::Duration;

use crate::clock::{Moment, millis};
use crate::plan::Timing;
use crate::profile::{Phase, Tester};

/// A tester that has given no status for this long is out of contact.
const CONTACT_WITHIN: Duration = millis(2000);
/// Of each edge, polling accounts for this much, or for `SLACK_READS` status reads on a line that is slower.
const LEAST_SLACK: Duration = millis(150);
const SLACK_READS: u32 = 3;

/// What is known of when a test began, before any status has been heard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Beginning {
    /// We sent the start at this moment.
    Sent(Moment),
    /// It was found running. `off` is the read before that, if it was recent.
    Found { off: Option<Moment>, running: Moment },
}

impl Beginning {
    /// A first guess at when the test began.
    pub fn at(self) -> Moment {
        match self {
            Self::Sent(at) | Self::Found { running: at, .. } => at,
        }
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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Testimony {
    /// The test has not shown yet, but it still may.
    NotYetRunning,
    Running,
    /// The test is over, and left this status. Whether it has a result, and lasted long enough, is for the proofs to say.
    Ended(Phase),
    /// The test did not show in the time that a start may take.
    NeverStarted,
}

/// The time between a moment at which the test was running and one at which it was not.
#[derive(Debug, Clone, Copy)]
struct Edge {
    length: Duration,
    has_lost_replies: bool,
}

#[derive(Debug, Clone)]
pub struct Witness {
    old_status: OldStatus,
    /// A test that has not shown by then never started.
    must_show_by: Moment,
    /// The best guess at when the test began. It proves nothing.
    began: Moment,
    /// The test did not begin before this. `None` if it could have begun at any earlier time.
    earliest: Option<Moment>,
    /// The earliest moment by which the test is known to have been running.
    first_running: Option<Moment>,
    /// The latest moment at which it is known to have been running.
    last_running: Option<Moment>,
    /// When a status last came; before the first, when the watching began.
    last_answer: Moment,
    /// When the oldest status read that is still without an answer was sent.
    first_unanswered: Option<Moment>,
    /// Whether the last answer came after lost reads, and so could be the late answer to one of them.
    may_be_late: bool,
    /// Whether a reply was lost between `earliest` and `first_running`, and since `last_running`.
    has_loss_at_beginning: bool,
    has_loss_at_end: bool,
    /// The status that the test has ended with. Nothing that is heard after that counts.
    ended_as: Option<Phase>,
    /// How long each read took that was answered in its turn.
    read_times: Vec<Duration>,
}

impl Witness {
    /// `start_within` is how long from `now` this tester may take to show a start in its status.
    pub fn new(beginning: Beginning, old_status: OldStatus, start_within: Duration, now: Moment) -> Self {
        let mut witness = Self {
            old_status,
            must_show_by: now + start_within,
            began: beginning.at(),
            earliest: Some(beginning.at()),
            first_running: None,
            last_running: None,
            last_answer: now,
            first_unanswered: None,
            may_be_late: false,
            has_loss_at_beginning: false,
            has_loss_at_end: false,
            ended_as: None,
            read_times: Vec::new(),
        };
        if let Beginning::Found { off, running } = beginning {
            witness.earliest = off;
            witness.first_running = Some(running);
        }
        witness
    }

    pub fn hear(&mut self, read: StatusRead) -> Testimony {
        if let Some(phase) = self.ended_as {
            return Testimony::Ended(phase);
        }
        self.last_answer = read.answered;
        // A Modbus reply does not say which request it answers. After lost reads it may be the late answer to the
        // first of them, so it is believed only of that moment.
        self.may_be_late = self.first_unanswered.is_some();
        let true_at = self.first_unanswered.take().unwrap_or(read.asked);
        if !self.may_be_late {
            self.read_times.push(read.answered.since(read.asked));
        }
        if self.has_seen_running() {
            self.hear_after_running(read.phase, true_at)
        } else {
            self.hear_before_running(read.phase, true_at)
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

    /// When the test began, as far as can be guessed by now. It moves later while the status shows no test.
    pub fn began(&self) -> Moment {
        self.began
    }

    /// How long the test had run when the last status came, by that guess.
    pub fn elapsed(&self) -> Duration {
        self.last_answer.since(self.began)
    }

    pub fn has_seen_running(&self) -> bool {
        self.last_running.is_some()
    }

    pub fn has_ended(&self) -> bool {
        self.ended_as.is_some()
    }

    pub fn has_unanswered_read(&self) -> bool {
        self.first_unanswered.is_some()
    }

    /// Whether the last answer could tell of an earlier moment than the read that it seemed to answer.
    pub fn last_answer_may_be_late(&self) -> bool {
        self.may_be_late
    }

    /// What the reads so far show of the test's length.
    pub fn timing(&self) -> Timing {
        let mut timing = Timing {
            seen: None,
            slack: Duration::ZERO,
            blind_slack: Duration::ZERO,
            at_most: self.ran_at_most(self.last_answer),
        };
        let Some(first_running) = self.first_running else { return timing };
        let Some(last_running) = self.last_running else { return timing };
        timing.seen = Some(last_running.since(first_running));
        let first_edge = self.earliest.map(|earliest| Edge {
            length: first_running.since(earliest),
            has_lost_replies: self.has_loss_at_beginning,
        });
        let last_edge = Edge {
            length: self.last_answer.since(last_running.max(first_running)),
            has_lost_replies: self.has_loss_at_end,
        };
        let most_slack = LEAST_SLACK.max(self.usual_read_time() * SLACK_READS);
        for edge in first_edge.into_iter().chain([last_edge]) {
            if edge.has_lost_replies {
                timing.blind_slack += edge.length.min(most_slack);
            } else {
                timing.slack += edge.length.min(most_slack);
            }
        }
        timing
    }

    /// The same reads, for a test that began when an `earlier` witness saw it begin.
    pub fn begun_as(&self, earlier: &Self) -> Self {
        Self {
            earliest: earlier.earliest,
            first_running: earlier.first_running,
            has_loss_at_beginning: earlier.has_loss_at_beginning,
            ..self.clone()
        }
    }

    /// The longest that the test can have run by a moment.
    pub fn ran_at_most(&self, by: Moment) -> Duration {
        match self.earliest {
            Some(earliest) => by.since(earliest),
            None => Duration::MAX,
        }
    }

    /// What a status means before the test has been seen running.
    fn hear_before_running(&mut self, phase: Phase, true_at: Moment) -> Testimony {
        if phase == Phase::Running {
            if self.first_running.is_none() {
                self.first_running = Some(self.last_answer);
                self.has_loss_at_beginning |= self.may_be_late;
            }
            return self.hear_after_running(phase, true_at);
        }
        if self.first_running.is_some() || (phase == Phase::Finished && self.old_status == OldStatus::Cleared) {
            // It began and ended between two reads, as a test that fails at once does.
            self.ended_as = Some(phase);
            return Testimony::Ended(phase);
        }
        if self.last_answer >= self.must_show_by {
            return Testimony::NeverStarted;
        }
        // Time that passed before output came on is no part of the test.
        self.earliest = Some(true_at);
        self.began = self.last_answer;
        self.has_loss_at_beginning = self.may_be_late;
        Testimony::NotYetRunning
    }

    fn hear_after_running(&mut self, phase: Phase, true_at: Moment) -> Testimony {
        if phase != Phase::Running {
            self.has_loss_at_end |= self.may_be_late;
            self.ended_as = Some(phase);
            return Testimony::Ended(phase);
        }
        self.last_running = Some(true_at);
        self.has_loss_at_end = self.may_be_late;
        Testimony::Running
    }

    /// The median, so that one slow reply earns no slack.
    fn usual_read_time(&self) -> Duration {
        let mut times = self.read_times.clone();
        times.sort();
        times.get(times.len().saturating_sub(1) / 2).copied().unwrap_or_default()
    }
}
