//! How long one reply is listened for, and what moves that. It has no port and no clock.

use std::time::Duration;

use super::inbox::USUAL_PAUSE;
use super::port::Settings;
use crate::clock::{Moment, millis};

/// What a reply that has not begun still gets once something urgent is waiting, on top of its usual time.
const HURRIED_WAIT: Duration = millis(30);
/// How long a second reply is listened for when the first is in doubt, on top of its usual time.
const DOUBT_WAIT: Duration = millis(60);
/// An overdue reply is waited for until this long after its request, or this many timeouts if that is longer.
const OVERDUE_WAIT: Duration = millis(2000);
const OVERDUE_TIMEOUTS: u32 = 4;
/// A reply may pause this many times, and once more for every so many of its bytes.
const PAUSES_IN_ANY_REPLY: u32 = 2;
const BYTES_PER_FURTHER_PAUSE: u32 = 16;

/// How quickly an instrument answers.
#[derive(Debug, Clone, Copy)]
pub struct Promptness {
    /// The longest that it may take from the end of a request to the first byte of its reply.
    pub timeout: Duration,
    /// How long that took last time; zero if it has never answered.
    pub last_reply_time: Duration,
    /// The longest pause within a reply.
    pub between_bytes: Duration,
}

impl Promptness {
    /// The time within which it very likely begins to answer.
    fn usual(self) -> Duration {
        self.last_reply_time.min(self.timeout) * 2
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pace {
    Normal,
    /// Something urgent, such as a stop, is waiting for the line. Sending over a reply would destroy both frames, so
    /// the reply is still listened for, but only briefly.
    Hurried,
}

pub struct Deadlines {
    promptness: Promptness,
    pace: Pace,
    request_ended: Moment,
    reply_wire_time: Duration,
    /// If no reply has begun by then, none is coming.
    first_byte_by: Moment,
    /// Listening ends then, even on a line that never falls silent.
    last_byte_by: Moment,
}

impl Deadlines {
    /// For a reply of `reply_len` bytes, framing included.
    pub fn new(request_ended: Moment, reply_len: usize, settings: Settings, promptness: Promptness) -> Self {
        let first_byte_by = request_ended + promptness.timeout;
        let pauses = PAUSES_IN_ANY_REPLY + reply_len as u32 / BYTES_PER_FURTHER_PAUSE;
        // There is room for two replies, because a late one may come before ours.
        let last_byte_by = first_byte_by + settings.wire_time(reply_len * 2) + promptness.between_bytes * pauses;
        let reply_wire_time = settings.wire_time(reply_len);
        Self { promptness, pace: Pace::Normal, request_ended, reply_wire_time, first_byte_by, last_byte_by }
    }

    pub fn request_ended(&self) -> Moment {
        self.request_ended
    }

    pub fn is_hurried(&self) -> bool {
        self.pace == Pace::Hurried
    }

    /// When to stop waiting for a frame to begin.
    pub fn for_first_byte(&self) -> Moment {
        self.first_byte_by.min(self.last_byte_by)
    }

    /// When to stop waiting for more of a frame whose latest byte came at `latest`.
    pub fn for_next_byte(&self, latest: Moment) -> Moment {
        (latest + self.promptness.between_bytes).min(self.last_byte_by)
    }

    pub fn for_last_byte(&self) -> Moment {
        self.last_byte_by
    }

    /// If the reply does not come in time, it is still waited for until then.
    pub fn for_overdue_reply(&self) -> Moment {
        self.request_ended + OVERDUE_WAIT.max(self.promptness.timeout * OVERDUE_TIMEOUTS)
    }

    /// Something urgent is waiting, and no reply has come. It gets its usual time to begin, and a little more.
    pub fn hurry_before_reply(&mut self, now: Moment) {
        self.hurry(self.request_ended + self.promptness.usual() + HURRIED_WAIT, now);
    }

    /// Something urgent is waiting, and a reply has come but is in doubt. No second one is waited for.
    pub fn hurry_after_reply(&mut self, now: Moment) {
        self.hurry(now, now);
    }

    fn hurry(&mut self, first_byte_by: Moment, now: Moment) {
        self.pace = Pace::Hurried;
        self.first_byte_by = self.first_byte_by.min(first_byte_by);
        let one_whole_reply = self.reply_wire_time + USUAL_PAUSE;
        self.last_byte_by = self.last_byte_by.min(now.max(self.first_byte_by) + one_whole_reply);
    }

    /// The echo shows when the request really left the adapter, so the instrument's time counts from now.
    pub fn restart_after_echo(&mut self, now: Moment) {
        let wait = match self.pace {
            Pace::Normal => self.promptness.timeout,
            Pace::Hurried => self.promptness.usual(),
        };
        self.first_byte_by = self.first_byte_by.max(now + wait);
    }

    /// A reply has come that may be another request's. If it is, ours follows soon.
    pub fn allow_second_reply(&mut self, now: Moment) {
        let wait = match self.pace {
            Pace::Normal => self.promptness.usual() + DOUBT_WAIT,
            Pace::Hurried => Duration::ZERO,
        };
        self.first_byte_by = (now + wait).min(self.last_byte_by);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(ms: u64) -> Moment {
        Moment::ORIGIN + millis(ms)
    }

    /// A request that ended at 0, to an instrument that took 10 ms last time. Its reply takes 7 ms on the wire.
    fn deadlines() -> Deadlines {
        let promptness = Promptness { timeout: millis(200), last_reply_time: millis(10), between_bytes: millis(40) };
        Deadlines::new(at(0), 7, Settings::plain(10_000), promptness)
    }

    #[test]
    fn a_stop_waits_for_little_more_than_one_usual_reply() {
        let mut deadlines = deadlines();
        assert_eq!([deadlines.for_first_byte(), deadlines.for_last_byte()], [at(200), at(294)]);
        deadlines.hurry_before_reply(at(5));
        assert_eq!([deadlines.for_first_byte(), deadlines.for_last_byte()], [at(50), at(82)]);
    }

    #[test]
    fn nothing_that_comes_holds_a_stop_back_any_longer() {
        let mut deadlines = deadlines();
        deadlines.hurry_before_reply(at(5));
        deadlines.restart_after_echo(at(80));
        assert_eq!([deadlines.for_first_byte(), deadlines.for_next_byte(at(80))], [at(82), at(82)]);
        deadlines.allow_second_reply(at(81));
        assert_eq!(deadlines.for_first_byte(), at(81));
    }
}
