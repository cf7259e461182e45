//! Bytes on the line: their timing, the two framings, and picking requests out of what the master sends.

use std::time::Duration;

/// 8N1: a start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u128 = 10;
const NANOS: u128 = 1_000_000_000;
const PREAMBLE: [u8; 2] = [0x5A, 0xA5];
const LONGEST_FRAME: usize = 256;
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

    /// The gap between frames.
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
pub struct Frame {
    /// The Bluetooth framing has none.
    pub address: Option<u8>,
    /// Never empty.
    pub pdu: Vec<u8>,
    /// Whether its CRC was right.
    pub intact: bool,
}

fn crc(bytes: &[u8]) -> [u8; 2] {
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
            Self::Bluetooth => [&PREAMBLE[..], &[(pdu.len() + 5) as u8], pdu, &crc(pdu)].concat(),
        }
    }

    /// The first request in `bytes` and the offset of its end, or `None` until more has come.
    fn first(self, bytes: &[u8]) -> Option<(Frame, usize)> {
        match self {
            Self::Rtu => first_rtu(bytes),
            Self::Bluetooth => first_bluetooth(bytes),
        }
    }
}

fn first_rtu(bytes: &[u8]) -> Option<(Frame, usize)> {
    let expected = match bytes.get(1)? {
        0x01..=0x06 => Some(8),
        0x0F | 0x10 => Some(9 + usize::from(*bytes.get(6)?)),
        0x65..=0x67 => Some(4),
        _ => None,
    };
    let end = match expected {
        Some(length) if ends_in_crc(bytes.get(..length)?) => length,
        // With no length to go by, the frame is all that has come.
        Some(_) => bytes.len(),
        None => (4..=bytes.len().min(LONGEST_FRAME)).find(|&end| ends_in_crc(&bytes[..end]))?,
    };
    let frame = Frame { address: Some(bytes[0]), pdu: bytes[1..end - 2].to_vec(), intact: ends_in_crc(&bytes[..end]) };
    Some((frame, end))
}

fn first_bluetooth(bytes: &[u8]) -> Option<(Frame, usize)> {
    let start = bytes.windows(3).position(|head| head[..2] == PREAMBLE && head[2] > 5)?;
    let end = start + usize::from(bytes[start + 2]);
    let body = bytes.get(start + 3..end)?;
    Some((Frame { address: None, pdu: body[..body.len() - 2].to_vec(), intact: ends_in_crc(body) }, end))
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

    /// Takes `bytes` that follow a `pause`. Returns the requests that they complete, each with how
    /// many of `bytes` had come by its end.
    pub fn hear(&mut self, pause: Duration, bytes: &[u8]) -> Vec<(Frame, usize)> {
        let starts_afresh = || !pause.is_zero() && self.framing.first(bytes).is_some_and(|(frame, _)| frame.intact);
        if !self.pending.is_empty() && (pause > PATIENCE || starts_afresh()) {
            self.pending.clear();
        }
        self.pending.extend(bytes);
        let (mut frames, mut used) = (Vec::new(), 0);
        while let Some((frame, length)) = self.framing.first(&self.pending[used..]) {
            used += length;
            frames.push((frame, bytes.len().saturating_sub(self.pending.len() - used)));
        }
        self.pending.drain(..used);
        if self.pending.len() > LONGEST_FRAME {
            self.pending.clear();
        }
        frames
    }
}
