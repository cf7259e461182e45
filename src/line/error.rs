//! What can go wrong with a port, and with a request on it.

use crate::modbus::Misfit;
use crate::text::Text;

/// Why a port cannot be used. `port` is its name, safe to show, and `cause` is what the operating system said.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PortError {
    #[error("{}", tr!("line.no_port", port = port))]
    Missing { port: String },
    /// Another program has it open.
    #[error("{}", tr!("line.busy", port = port))]
    Busy { port: String },
    #[error("{}", tr!("line.no_permission", port = port))]
    NoPermission { port: String },
    #[error("{}", tr!("line.not_a_port", port = port, error = cause))]
    NotAPort { port: String, cause: String },
    /// It was open, and a read or a write failed.
    #[error("{}", tr!("line.lost", port = port, error = cause))]
    Lost { port: String, cause: String },
    #[error("{}", tr!("line.bad_baud", port = port, baud = baud, error = cause))]
    BadBaud { port: String, baud: u32, cause: String },
    #[error("{}", tr!("line.no_rts", port = port, error = cause))]
    NoRts { port: String, cause: String },
    /// The guardian process could not be started.
    #[error("{}", tr!("line.no_guardian", error = cause))]
    NoGuardian { cause: String },
}

impl PortError {
    pub fn text(&self) -> Text {
        Text::of(self)
    }
}

/// Why a request got no usable reply. It has no words of its own, because only the caller can name the instrument.
#[derive(Debug, Clone, PartialEq)]
pub enum LineError {
    /// Nothing came that could have been meant as the reply.
    Silent,
    /// Bytes came, but no reply was among them.
    Garbled,
    /// Nothing came but the request itself.
    OnlyEcho,
    /// A sound frame came that answers neither this request nor an earlier one.
    WrongReply(Misfit),
    /// The instrument answered with this exception code.
    Refused(u8),
    Port(PortError),
    /// It was given up for something more urgent, or rather than wait.
    Interrupted,
}
