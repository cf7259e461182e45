//! Why the station did not do something. Each error holds its facts, and is put into words only when it is shown.

use thiserror::Error;

use super::output::OutputName;
use crate::line::{PortError, Settings};
use crate::modbus::{Address, Misfit};
use crate::plan::{Mismatch, StoredError};
use crate::profile::{EncodeError, LookupError, UnusedPoint};
use crate::text::{Text, list};

#[derive(Debug, Clone, PartialEq, Error)]
pub enum Trouble {
    #[error(transparent)]
    Usage(#[from] Misuse),
    #[error(transparent)]
    Line(#[from] LineTrouble),
    #[error(transparent)]
    Failed(#[from] Obstacle),
    /// A stop came, and went ahead of it.
    #[error("{}", tr!("station.stopped"))]
    Stopped,
}

impl Trouble {
    pub fn text(&self) -> Text {
        Text::of(self)
    }

    /// Whether the instrument answered with an exception. It is there, and it did not do what was asked.
    pub fn is_exception(&self) -> bool {
        self.exception_code().is_some()
    }

    pub fn exception_code(&self) -> Option<u8> {
        match self {
            Self::Line(LineTrouble::Exception(exception)) => Some(exception.code),
            _ => None,
        }
    }

    /// Whether the request may have reached the instrument, although no reply came that says so.
    pub fn is_unanswered(&self) -> bool {
        matches!(self, Self::Line(_)) && !self.is_exception()
    }
}

/// What was asked for is not allowed, or makes no sense. Nothing was written to an instrument.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Misuse {
    #[error("{}", tr!("guard.read_only"))]
    ReadOnlySession,
    #[error("{}", tr!("guard.needs_confirming", what = request))]
    NeedsConfirming { request: Text },
    #[error("{}", tr!("guard.energizes", what = request))]
    WouldEnergize { request: Text },
    /// The words name the instrument, and its profile's first danger.
    #[error("{why}")]
    DangerousProfile { why: Text },
    #[error("{}", tr!("station.calibration_refused", why = overdue))]
    CalibrationOverdue { overdue: Text },
    /// The tester takes its settings with each start, so it has no stored test to run.
    #[error("{}", tr!("station.nothing_stored", model = model))]
    NothingStored { model: String },
    #[error(transparent)]
    UnknownName(#[from] LookupError),
    #[error("{}", tr!("profile.read_only", name = point))]
    ReadOnlyPoint { point: String },
    #[error("{}", tr!("file.twice", key = point))]
    PointGivenTwice { point: String },
    #[error("{point} {why}")]
    BadValue { point: String, why: Box<EncodeError> },
    #[error(transparent)]
    UnusedPoint(#[from] UnusedPoint),
    #[error("{}", tr!("station.address_taken", address = address, name = by))]
    AddressTaken { address: Address, by: String },
    /// A new baud rate would cut off another instrument on the same line.
    #[error("{}", tr!("station.baud_shared", name = with))]
    BaudShared { with: String },
}

/// A request got no usable reply.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum LineTrouble {
    #[error(transparent)]
    Port(PortError),
    #[error("{}", _0.fill("station.silent"))]
    Silent(Destination),
    /// Bytes came, but no reply was among them.
    #[error("{}", _0.fill("station.garbled"))]
    Garbled(Destination),
    /// Nothing came but the request itself, sent back by the adapter.
    #[error("{}", _0.fill("station.only_echo"))]
    OnlyEcho(Destination),
    /// A sound frame came, but it is not the reply.
    #[error("{}", tr!("line.wrong_reply", model = _0.model, address = _0.address, port = _0.port, what = _1))]
    WrongReply(Box<Destination>, Misfit),
    #[error("{}", tr!("station.refused", model = _0.model, what = _0.request, why = _0.meaning))]
    Exception(Box<Exception>),
}

/// Where a request was sent, for the person who must check the wiring.
#[derive(Debug, Clone, PartialEq)]
pub struct Destination {
    pub model: String,
    pub address: Address,
    pub port: String,
    pub settings: Settings,
}

impl Destination {
    fn fill(&self, key: &str) -> String {
        tr!(key, model = self.model, address = self.address, port = self.port, baud = self.settings)
    }
}

/// An instrument's refusal of a request.
#[derive(Debug, Clone, PartialEq)]
pub struct Exception {
    pub model: String,
    pub request: Text,
    pub code: u8,
    /// What the instrument's profile says that the code means.
    pub meaning: Text,
}

/// The line works, but an instrument or this computer is not in a state to go on.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Obstacle {
    #[error("{}", tr!("station.cannot_record", why = why))]
    CannotRecord { why: Text },
    /// The guardian could not be started, or the port refused a new baud rate.
    #[error(transparent)]
    Port(PortError),
    /// The port has been opened again, and the instrument on it does not have its profile's signature.
    #[error("{}", tr!("line.unrecognised", model = at.model, address = at.address, port = at.port, why = why))]
    Unrecognised { at: Box<Destination>, why: Text },
    #[error(transparent)]
    Unconfirmed(#[from] Unconfirmed),
    /// A stop is unconfirmed, and `why` says what is wrong with the line to its instrument.
    #[error("{}", tr!("station.both", first = stop, second = why))]
    OutOfReach { stop: Unconfirmed, why: Text },
    /// Its profile has no stop that may be sent, or no status that would show one to have worked.
    #[error("{why}")]
    StopInDoubt { why: Text },
    #[error("{}", tr!("station.already_live", name = _0))]
    AlreadyLive(OutputName),
    /// A tester's own START was to be answered, but it no longer waits: it has been stopped, or has run its test.
    #[error("{}", tr!("station.request_over", name = _0))]
    RequestOver(OutputName),
    #[error("{}", tr!("station.write_live", name = _0))]
    WriteWhileLive(OutputName),
    #[error("{}", tr!("station.not_ready", model = model, status = status))]
    NotReady { model: String, status: Text },
    #[error("{}", tr!("station.busy_at_start", why = why))]
    BusyAtStart { why: Text },
    /// The start was refused for its write function, and is not sent again with the other.
    #[error("{}", tr!("tester.lacks_function", why = why))]
    LacksStartsFunction { why: Text },
    /// A command that must not be repeated got no reply.
    #[error("{}", tr!("station.sent_once", why = why))]
    FateUnknown { why: Text },
    /// A setting did not read back as it was written.
    #[error("{}", differs(_0))]
    Differs(Box<Mismatch>),
    /// The same, found before a start, which was therefore not sent.
    #[error("{}", tr!("station.not_started", why = differs(_0)))]
    DiffersBeforeStart(Box<Mismatch>),
    /// A setting that is not ours to write is not the plan's.
    #[error("{}", tr!("tester.panel_differs", name = _0.point, found = _0.found, wanted = _0.wanted))]
    PanelDiffers(Box<Mismatch>),
    /// The instrument's stored test is not one that can be run.
    #[error(transparent)]
    BadStoredTest(Box<StoredError>),
    /// The stored test is no longer the one that the operator confirmed.
    #[error("{}", tr!("station.changed", name = what))]
    StoredTestChanged { what: String },
}

fn differs(mismatch: &Mismatch) -> String {
    tr!("station.differs", name = mismatch.point, found = mismatch.found, wanted = mismatch.wanted)
}

/// These outputs were sent their stop, and their status has not read as off. They may still be on.
#[derive(Debug, Clone, PartialEq, Error)]
#[error("{}", tr!("station.unconfirmed", name = list(outputs)))]
pub struct Unconfirmed {
    pub outputs: Vec<OutputName>,
}

into_text!(Unconfirmed);
