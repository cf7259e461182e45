//! What is asked of the line, and what it gives back.

use std::time::Duration;

use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::modbus::{Address, Reply, Request};
use crate::profile::LineRules;

/// The instrument that a request is for.
#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    /// Its place among the session's instruments, for the frame log.
    pub index: InstrumentId,
    pub address: Address,
    pub rules: &'a LineRules,
}

/// How hard to try.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    /// How many times the request may go unanswered.
    pub attempts: u8,
    /// While another request's late reply could be mistaken for this one's, a patient request waits before it is sent.
    /// Any other is given up as interrupted.
    pub patient: bool,
    /// Marks its frames in the log as part of a poll.
    pub routine: bool,
    /// True when something more urgent, such as a stop, wants the line.
    pub interrupted: &'a dyn Fn() -> bool,
}

impl Effort<'static> {
    /// Patient, not part of a poll, and never interrupted.
    pub fn unhurried(attempts: u8) -> Self {
        Self { attempts, patient: true, routine: false, interrupted: &|| false }
    }
}

/// One request, with whom it is for and how hard it is tried.
#[derive(Clone, Copy)]
pub(super) struct Transaction<'a> {
    pub target: Target<'a>,
    pub request: &'a Request,
    pub effort: Effort<'a>,
}

impl Transaction<'_> {
    pub fn is_interrupted(&self) -> bool {
        (self.effort.interrupted)()
    }
}

/// A reply that is known to belong to the request. It is never an exception.
#[derive(Debug, Clone, PartialEq)]
pub struct Answer {
    pub reply: Reply,
    /// When the request was first sent: the reply is no older than this.
    pub asked: Moment,
    /// From the end of the request to the reply's first byte.
    pub reply_time: Duration,
}
