//! When an instrument counts as lost, and how long it is then left alone.

use std::time::Duration;

use super::purpose::ATTEMPTS;
use crate::clock::{Moment, millis};
use crate::station::device::Link;
use crate::station::trouble::LineTrouble;
use crate::text::Text;

/// The rest between tries when they cost nobody anything: the port is closed, or no other instrument answers.
pub const SHORT_REST: Duration = millis(250);
/// While others answer, each try costs them a timeout. So a lost instrument gets a twentieth of the line's time.
const TIMEOUTS_OF_REST: u32 = 20;
const LEAST_SHARED_REST: Duration = millis(1000);
const MOST_SHARED_REST: Duration = millis(15_000);

/// How well one instrument has been answering.
#[derive(Debug, Clone, Default)]
pub struct Contact {
    /// Requests in a row that got no reply.
    misses: u32,
    resting_until: Moment,
    /// When anything last came from it, even a frame that could not be used.
    pub heard_at: Moment,
}

impl Contact {
    /// Whether its last request went unanswered, so that a late reply may still come.
    pub fn has_missed(&self) -> bool {
        self.misses > 0
    }

    /// While it is not online, it is not polled before this.
    pub fn resting_until(&self) -> Moment {
        self.resting_until
    }

    pub fn answered(&mut self, now: Moment) -> Link {
        self.misses = 0;
        self.resting_until = now;
        Link::Online
    }

    /// Takes account of a request that was tried `attempts` times. `None` if it is too soon to change the link.
    pub fn failed(&mut self, trouble: &LineTrouble, attempts: u8, rest: Duration, now: Moment) -> Option<Link> {
        match trouble {
            LineTrouble::Exception(_) => return Some(self.answered(now)),
            LineTrouble::Port(_) => self.resting_until = now + SHORT_REST,
            LineTrouble::Silent(_)
            | LineTrouble::Garbled(_)
            | LineTrouble::OnlyEcho(_)
            | LineTrouble::WrongReply(..) => {
                self.misses += u32::from(attempts);
                if self.misses < u32::from(ATTEMPTS) {
                    return None;
                }
                self.resting_until = now + rest;
            }
        }
        Some(Link::Lost(Text::of(trouble)))
    }

    #[cfg(test)]
    pub fn end_rest(&mut self) {
        self.resting_until = Moment::ORIGIN;
    }
}

/// The rest of a silent instrument with this timeout, on a line where others answer.
pub fn shared_rest(timeout: Duration) -> Duration {
    (timeout * TIMEOUTS_OF_REST).clamp(LEAST_SHARED_REST, MOST_SHARED_REST)
}
