//! A sound frame that came in place of a reply, and what keeps it from being that reply.

use std::fmt::{self, Display};

use super::framing::{Address, Framing};
use super::pdu::Request;
use crate::text::{fit, hex};

/// The columns that a message gives to the frame.
const FRAME_COLUMNS: usize = 60;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Misfit {
    frame: Vec<u8>,
    difference: Difference,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Difference {
    Sender(Address),
    Function {
        found: u8,
        wanted: u8,
    },
    /// In bytes, of the whole frame.
    Length {
        found: usize,
        wanted: usize,
    },
    /// It has the length of the reply to our read, but gives another count of its bytes.
    ByteCount,
    /// It acknowledges another address, count or value than we wrote.
    Acknowledgement,
}

impl Misfit {
    /// `None` if the frame is not sound, or could be the reply to this request.
    pub fn of(frame: &[u8], framing: Framing, asked: Address, request: &Request) -> Option<Self> {
        let (sender, pdu) = framing.unwrap(frame)?;
        let mut shape = request.shape();
        if pdu[0] == shape.exception().prefix[0] {
            shape = shape.exception();
        }
        let difference = if let Some(sender) = sender
            && sender != asked
        {
            Difference::Sender(sender)
        } else if shape.fits(pdu) {
            return None;
        } else if pdu[0] != shape.prefix[0] {
            Difference::Function { found: pdu[0], wanted: request.function() }
        } else if pdu.len() != shape.pdu_len {
            Difference::Length { found: frame.len(), wanted: framing.frame_len(shape.pdu_len) }
        } else if request.is_read() {
            Difference::ByteCount
        } else {
            Difference::Acknowledgement
        };
        Some(Self { frame: frame.to_vec(), difference })
    }

    /// Such a frame may have nothing to do with our request.
    pub fn is_from_another_address(&self) -> bool {
        matches!(self.difference, Difference::Sender(_))
    }
}

/// The frame, what is wrong with it, and what to check.
impl Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frame = fit(&hex(&self.frame), FRAME_COLUMNS);
        f.write_str(&match self.difference {
            Difference::Sender(sender) => tr!("misfit.sender", frame = frame, sender = sender),
            Difference::Function { found, wanted } => {
                tr!("misfit.function", frame = frame, found = hex(&[found]), wanted = hex(&[wanted]))
            }
            Difference::Length { found, wanted } => tr!("misfit.length", frame = frame, found = found, wanted = wanted),
            Difference::ByteCount => tr!("misfit.byte_count", frame = frame),
            Difference::Acknowledgement => tr!("misfit.acknowledgement", frame = frame),
        })
    }
}
