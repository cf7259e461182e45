//! Bytes on the line: their timing, the two framings, and picking requests out of what the master sends.

use std::time::Duration;

/// 8N1: a start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u128 = 10;
const NANOS: u128 = 1_000_000_000;
const PREAMBLE: [u8; 2] = [0x5A, 0xA5];
/// The preamble and the length.
const BLUETOOTH_HEADER: usize = 3;
const CRC_LEN: usize = 2;
/// An address, a function code and the CRC.
const SHORTEST_FRAME: usize = 4;
const LONGEST_FRAME: usize = 256;
const BROADCAST: u8 = 0;
/// How long half a request is kept. It is far above the standard's silence because USB adapters
/// and pseudo-terminals deliver a frame in pieces that no real line would show.
const PATIENCE: Duration = Duration::from_millis(100);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Baud(u32);

impl Baud {
    pub fn new(rate: u32) -> Self {
        Self(rate.max(1))
    }

    pub fn rate(self) -> u32 {
        self.0
    }

    pub fn time_of(self, bytes: usize) -> Duration {
        Duration::from_nanos((bytes as u128 * BITS_PER_BYTE * NANOS / u128::from(self.0)) as u64)
    }

    /// The exact inverse of `time_of`: how many whole bytes have passed after `time`.
    pub fn bytes_in(self, time: Duration) -> usize {
        let bytes = ((time.as_nanos() + 1) * u128::from(self.0) - 1) / (BITS_PER_BYTE * NANOS);
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }

    /// The gap between frames: 3.5 characters, which Modbus fixes at 1.75 ms above 19200 baud.
    pub fn silence(self) -> Duration {
        if self.0 > 19_200 { Duration::from_micros(1750) } else { self.time_of(7) / 2 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    Rtu,
    Bluetooth,
}

/// A request as it was framed.
#[derive(Debug)]
pub struct RequestFrame {
    /// The Bluetooth framing has none.
    pub address: Option<u8>,
    /// Never empty.
    pub pdu: Vec<u8>,
    /// Whether its CRC was right.
    pub intact: bool,
    /// How many of the bytes in which it was found had come by its end.
    pub end: usize,
}

impl RequestFrame {
    pub fn is_broadcast(&self) -> bool {
        self.address == Some(BROADCAST)
    }

    pub fn is_for(&self, instrument: u8) -> bool {
        self.is_broadcast() || self.address.is_none_or(|address| address == instrument)
    }
}

fn crc(bytes: &[u8]) -> [u8; CRC_LEN] {
    crc16::State::<crc16::MODBUS>::calculate(bytes).to_le_bytes()
}

fn ends_in_crc(bytes: &[u8]) -> bool {
    bytes.split_last_chunk().is_some_and(|(body, check)| crc(body) == *check)
}

impl Framing {
    pub fn wrap(self, address: u8, pdu: &[u8]) -> Vec<u8> {
        match self {
            Self::Rtu => {
                let mut frame = [&[address], pdu].concat();
                frame.extend(crc(&frame));
                frame
            }
            Self::Bluetooth => {
                let length = BLUETOOTH_HEADER + pdu.len() + CRC_LEN;
                [&PREAMBLE[..], &[length as u8], pdu, &crc(pdu)].concat()
            }
        }
    }

    /// The first request in `bytes`, or `None` until more has come.
    fn first(self, bytes: &[u8]) -> Option<RequestFrame> {
        match self {
            Self::Rtu => first_rtu(bytes),
            Self::Bluetooth => first_bluetooth(bytes),
        }
    }
}

fn first_rtu(bytes: &[u8]) -> Option<RequestFrame> {
    let expected = match bytes.get(1)? {
        // Address, function, two words and CRC.
        0x01..=0x06 => Some(8),
        // The same, with a byte count and the data before the CRC.
        0x0F | 0x10 => Some(9 + usize::from(*bytes.get(6)?)),
        // The CHT9922's own functions have no data.
        0x65..=0x67 => Some(SHORTEST_FRAME),
        _ => None,
    };
    let end = match expected {
        Some(length) if ends_in_crc(bytes.get(..length)?) => length,
        // It is damaged, so its length cannot be trusted, and the frame is all that has come.
        Some(_) => bytes.len(),
        None => (SHORTEST_FRAME..=bytes.len().min(LONGEST_FRAME)).find(|&end| ends_in_crc(&bytes[..end]))?,
    };
    let pdu = bytes[1..end - CRC_LEN].to_vec();
    Some(RequestFrame { address: Some(bytes[0]), pdu, intact: ends_in_crc(&bytes[..end]), end })
}

fn first_bluetooth(bytes: &[u8]) -> Option<RequestFrame> {
    let start = bytes.windows(BLUETOOTH_HEADER).position(is_bluetooth_header)?;
    let end = start + usize::from(bytes[start + PREAMBLE.len()]);
    let body = bytes.get(start + BLUETOOTH_HEADER..end)?;
    let pdu = body[..body.len() - CRC_LEN].to_vec();
    Some(RequestFrame { address: None, pdu, intact: ends_in_crc(body), end })
}

/// The length must leave room for a PDU.
fn is_bluetooth_header(header: &[u8]) -> bool {
    header.starts_with(&PREAMBLE) && usize::from(header[PREAMBLE.len()]) > BLUETOOTH_HEADER + CRC_LEN
}

/// Collects the master's bytes into requests of one framing.
pub struct Listener {
    pub framing: Framing,
    pending: Vec<u8>,
}

impl Listener {
    pub fn new(framing: Framing) -> Self {
        Self { framing, pending: Vec::new() }
    }

    /// Takes `bytes` that follow a `pause`, and returns the requests that they complete. Each one's `end` counts from
    /// the start of `bytes`.
    pub fn hear(&mut self, pause: Duration, bytes: &[u8]) -> Vec<RequestFrame> {
        if !self.pending.is_empty() && self.starts_afresh(pause, bytes) {
            self.pending.clear();
        }
        let earlier = self.pending.len();
        self.pending.extend(bytes);
        let mut frames = Vec::new();
        let mut used = 0;
        while let Some(frame) = self.framing.first(&self.pending[used..]) {
            used += frame.end;
            frames.push(RequestFrame { end: used.saturating_sub(earlier), ..frame });
        }
        self.pending.drain(..used);
        if self.pending.len() > LONGEST_FRAME {
            self.pending.clear();
        }
        frames
    }

    /// Whether these bytes are a new request, rather than the rest of the half that is pending.
    fn starts_afresh(&self, pause: Duration, bytes: &[u8]) -> bool {
        if pause > PATIENCE {
            return true;
        }
        !pause.is_zero() && self.framing.first(bytes).is_some_and(|frame| frame.intact)
    }
}
