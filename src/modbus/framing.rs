//! What surrounds a PDU on the line.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub u8);

impl Address {
    pub const BROADCAST: Self = Self(0);
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, strum::VariantArray)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Framing {
    /// Address, PDU, CRC of both.
    Rtu,
    /// `5A A5`, the whole frame's length, PDU, CRC of the PDU. There is no address.
    Bluetooth,
}

const PREAMBLE: [u8; 2] = [0x5A, 0xA5];
const CRC_LEN: usize = 2;

impl Framing {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The number of bytes before the PDU.
    pub fn header_len(self) -> usize {
        match self {
            Self::Rtu => 1,
            Self::Bluetooth => 3,
        }
    }

    pub fn frame_len(self, pdu_len: usize) -> usize {
        self.header_len() + pdu_len + CRC_LEN
    }

    pub(super) fn header(self, address: Address, pdu_len: usize) -> Vec<u8> {
        match self {
            Self::Rtu => vec![address.0],
            Self::Bluetooth => vec![PREAMBLE[0], PREAMBLE[1], self.frame_len(pdu_len) as u8],
        }
    }

    pub fn wrap(self, address: Address, pdu: &[u8]) -> Vec<u8> {
        let mut frame = self.header(address, pdu.len());
        frame.extend(pdu);
        frame.extend(self.crc(&frame));
        frame
    }

    /// The CRC that should follow a header and PDU, in the order sent.
    pub fn crc(self, body: &[u8]) -> [u8; CRC_LEN] {
        let covered = if self == Self::Rtu { body } else { body.get(self.header_len()..).unwrap_or_default() };
        crc16::State::<crc16::MODBUS>::calculate(covered).to_le_bytes()
    }

    /// The address, if this framing has one, and the PDU of a frame that is whole and has the right CRC.
    pub fn unwrap(self, frame: &[u8]) -> Option<(Option<Address>, &[u8])> {
        let (body, crc) = frame.split_last_chunk::<CRC_LEN>()?;
        let pdu = body.get(self.header_len()..).filter(|pdu| !pdu.is_empty())?;
        let address = match self {
            Self::Rtu => Some(Address(body[0])),
            Self::Bluetooth if body[..2] == PREAMBLE && usize::from(body[2]) == frame.len() => None,
            Self::Bluetooth => return None,
        };
        if self.crc(body) != *crc {
            return None;
        }
        Some((address, pdu))
    }
}
