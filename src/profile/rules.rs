//! What an instrument needs of the line.

use std::time::Duration;

use super::point::PointId;
use super::span::Span;
use crate::modbus::{Address, Character, Framing, Parity, Request, Rts, Table};
use crate::text::Text;

/// The longest PDU that we send or ask for, in bytes.
const MAX_PDU: usize = 252;
/// What comes before the data in the reply to a read: the function and a byte count.
const READ_REPLY_HEADER: usize = 2;
/// What comes before the data in a write: the function, an address, a count of cells and a byte count.
const WRITE_HEADER: usize = 6;

/// The Modbus write functions that an instrument has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum WriteFunction {
    /// 05 and 06.
    Single,
    /// 0F and 10.
    Multiple,
    Either,
}

#[derive(Debug, Clone)]
pub struct LineRules {
    pub framing: Framing,
    /// The first is the default.
    pub bauds: Vec<u32>,
    /// `None` where the profile does not say. Then it has no parity and one stop bit.
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    /// What its usual adapter needs, if the profile says.
    pub rts: Option<Rts>,
    pub address: Address,
    pub max_address: u8,
    pub max_frame: usize,
    /// The silence that it needs between frames, in bit times, if that is longer than Modbus asks for.
    pub silence_bits: u32,
    /// How long it may take to begin a reply.
    pub first_byte: Duration,
    /// How long it may pause within a reply.
    pub between_bytes: Duration,
    pub write: WriteFunction,
    /// A read of coils must start at a multiple of this, and ask for a multiple of it.
    pub coil_alignment: u16,
    pub exceptions: Vec<(u8, Text)>,
    /// The exception that means "not carried out; send it again".
    pub resend_on: Option<u8>,
    /// The points that change its own address and baud rate.
    pub address_point: Option<PointId>,
    pub baud_point: Option<PointId>,
}

impl LineRules {
    pub fn character(&self) -> Character {
        Character::PLAIN.with(self.parity, self.stop_bits)
    }

    /// `exception 02 (bad address)`, in the profile's words.
    pub fn exception(&self, code: u8) -> Text {
        let code_text = format!("{code:02X}");
        match self.exceptions.iter().find(|(known, _)| *known == code) {
            Some((_, words)) => text!("profile.exception", code = code_text, words = words),
            None => text!("profile.unnamed_exception", code = code_text),
        }
    }

    /// The most cells that one request can read.
    pub fn most_cells_read(&self, table: Table) -> u16 {
        self.most_cells(table, READ_REPLY_HEADER)
    }

    /// The most cells that one request can write.
    pub(super) fn most_cells_written(&self, table: Table) -> u16 {
        self.most_cells(table, WRITE_HEADER)
    }

    fn most_cells(&self, table: Table, header: usize) -> u16 {
        let room_in_frame = self.max_frame.saturating_sub(self.framing.frame_len(header));
        let bytes = room_in_frame.min(MAX_PDU - header) as u16;
        if table.holds_bits() { bytes * 8 } else { bytes / 2 }
    }

    /// A write of one cell with the other function, if the instrument should have both.
    pub fn other_form(&self, request: &Request) -> Option<Request> {
        if self.write == WriteFunction::Either { request.as_multiple() } else { None }
    }

    /// One request that writes these words to a span.
    pub(super) fn write_request(&self, span: Span, words: Vec<u16>) -> Request {
        let start = span.start;
        if let [word] = words[..]
            && self.write != WriteFunction::Multiple
        {
            if span.table.holds_bits() {
                Request::WriteCoil { address: start, on: word != 0 }
            } else {
                Request::WriteRegister { address: start, word }
            }
        } else if span.table.holds_bits() {
            Request::WriteCoils { start, bits: words.iter().map(|&bit| bit != 0).collect() }
        } else {
            Request::WriteRegisters { start, words }
        }
    }
}
