//! Why a request is sent, which decides how hard it is tried and what may interrupt it.

use crate::station::controls::Controls;
use crate::station::device::Link;

/// How many tries a request gets when it matters, and how many misses in a row mean that an instrument is lost.
pub const ATTEMPTS: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A poll from the schedule. It gets one try, and gives way to any order.
    Background,
    /// A poll that a user asked for.
    Poll,
    /// A step of a procedure, which cannot go on without it.
    Needed,
    /// Like `Needed`, for the second read of a result. A copy of the first read's reply must not pass for its reply.
    SecondRead,
    /// The caller decides whether to try again, as it does for the status of a running test.
    OneTry,
    /// One try at something that can be done without. It is dropped if it would have to wait for the line.
    Optional,
    /// A stop, or the status that confirms it. It gets one try in each round, and nothing interrupts it.
    Stop,
    /// Like `Needed`, but a stop that is waiting does not interrupt it. It is for what a stop itself leads to, such as
    /// looking for other live testers, and for putting back what we have changed.
    DespiteStop,
    /// A write of a new address or rate. It gets one try, and nothing interrupts it.
    Move,
}

impl Purpose {
    pub(super) fn attempts(self, link: &Link) -> u8 {
        match self {
            Self::Needed | Self::SecondRead | Self::DespiteStop => ATTEMPTS,
            Self::Poll if !link.is_lost() => ATTEMPTS,
            Self::Poll | Self::Background | Self::OneTry | Self::Optional | Self::Stop | Self::Move => 1,
        }
    }

    /// A busy instrument refuses a read now and then, which is no reason to give up a test.
    pub(super) fn tries_if_refused(self) -> u8 {
        if matches!(self, Self::Needed | Self::SecondRead) { ATTEMPTS } else { 1 }
    }

    pub(super) fn waits_if_busy(self) -> bool {
        matches!(self, Self::Needed | Self::SecondRead | Self::DespiteStop)
    }

    /// Whether it waits for a late reply to an earlier request to come or lapse, rather than being dropped.
    pub(super) fn is_patient(self) -> bool {
        !matches!(self, Self::Background | Self::Optional)
    }

    /// Whether its frames are marked in the log as part of a poll.
    pub(super) fn is_routine(self) -> bool {
        matches!(self, Self::Background | Self::Poll)
    }

    /// The purpose of reads that must be answered before a write with this purpose may be sent.
    pub(super) fn of_reads_before_it(self) -> Self {
        if matches!(self, Self::Stop | Self::DespiteStop | Self::Move) { Self::DespiteStop } else { Self::Needed }
    }

    pub(super) fn is_interrupted(self, controls: &Controls) -> bool {
        match self {
            Self::Stop | Self::DespiteStop | Self::Move => false,
            Self::Background => controls.is_stop_waiting() || controls.has_work(),
            Self::Poll | Self::Needed | Self::SecondRead | Self::OneTry | Self::Optional => controls.is_stop_waiting(),
        }
    }
}
