//! What an instrument needs of the line.

use std::time::Duration;

use super::PointId;
use crate::modbus::{Address, Framing, Request, Table};
use crate::text::Text;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
    pub address: Address,
    pub max_address: u8,
    pub max_frame: usize,
    /// A longer silence between frames than Modbus asks for.
    pub silence_bits: u32,
    pub first_byte: Duration,
    pub between_bytes: Duration,
    pub write: WriteFunction,
    pub coil_alignment: u16,
    pub exceptions: Vec<(u8, Text)>,
    /// The exception that means "not carried out; send it again".
    pub resend_on: Option<u8>,
    pub address_point: Option<PointId>,
    pub baud_point: Option<PointId>,
}

impl LineRules {
    /// `exception 02 (bad address)`, in the profile's words.
    pub fn exception(&self, code: u8) -> Text {
        let code_text = format!("{code:02X}");
        match self.exceptions.iter().find(|(known, _)| *known == code) {
            Some((_, words)) => text!("profile.exception", code = code_text, words = words),
            None => text!("profile.unnamed_exception", code = code_text),
        }
    }

    /// The most cells that one frame can carry beside `overhead` bytes of its PDU.
    pub(super) fn most_cells(&self, table: Table, overhead: usize) -> u16 {
        let bytes = self.max_frame.saturating_sub(self.framing.frame_len(overhead)).min(252 - overhead) as u16;
        if table.holds_bits() { bytes * 8 } else { bytes / 2 }
    }

    /// One request that writes all of `words`.
    pub(super) fn write_request(&self, table: Table, start: u16, words: &[u16]) -> Request {
        match (table.holds_bits(), words) {
            (true, &[bit]) if self.write != WriteFunction::Multiple => {
                Request::WriteCoil { address: start, on: bit != 0 }
            }
            (true, _) => Request::WriteCoils { start, bits: words.iter().map(|&bit| bit != 0).collect() },
            (false, &[word]) if self.write != WriteFunction::Multiple => {
                Request::WriteRegister { address: start, word }
            }
            (false, _) => Request::WriteRegisters { start, words: words.to_vec() },
        }
    }
}
