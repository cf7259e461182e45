//! The frame log as a capture that Wireshark decodes with no set-up. It is pcapng, which can carry comments.

use std::io::{self, Write};

use super::log::Log;
use super::{Exported, FormatError, SIMULATED};
use crate::modbus::{Address, Direction, Fault, Frame, Framing};
use crate::record::{Filter, Session, Store};
use crate::text::hex;

// The kinds of block.
const SECTION: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const PACKET: u32 = 6;

/// A block's kind, and its length at each end.
const BLOCK_FRAME_BYTES: u32 = 12;
const BYTE_ORDER_MARK: u32 = 0x1A2B_3C4D;
/// 1.0, as two 16-bit numbers.
const VERSION: u32 = 1;
/// Each half of a section's length, when that is not given.
const UNKNOWN_LENGTH: u32 = u32::MAX;
/// The link type whose packets begin with tags, one of which names their dissector.
const EXPORTED_PDU: u32 = 252;
const NO_SIZE_LIMIT: u32 = 0;
const ONLY_INTERFACE: u32 = 0;

// A block's options.
const COMMENT_OPTION: u16 = 1;
const END_OF_OPTIONS: [u8; 4] = [0; 4];

// A packet's tags: a number and the length of its value, both big-endian.
const DISSECTOR_TAG: [u8; 4] = [0, 0x0C, 0, 8];
const DIRECTION_TAG: [u8; 4] = [0, 0x23, 0, 4];
const END_OF_TAGS: [u8; 4] = [0; 4];

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let log = Log { store, filter };
    let mark = if log.has_simulated()? { SIMULATED } else { "" };
    write_block(&mut out, SECTION, &[BYTE_ORDER_MARK, VERSION, UNKNOWN_LENGTH, UNKNOWN_LENGTH], &[], mark)?;
    write_block(&mut out, INTERFACE, &[EXPORTED_PDU, NO_SIZE_LIMIT], &[], "")?;
    let mut exported = Exported::default();
    for session in log.sessions()? {
        let session = session?;
        for logged in log.frames(&session)? {
            let frame = logged?.frame;
            // A timeout is stored as a frame with no bytes.
            if !frame.bytes.is_empty() {
                write_packet(&mut out, &session, &frame)?;
                exported.frames += 1;
            }
        }
    }
    Ok(exported)
}

fn write_packet(out: &mut impl Write, session: &Session, frame: &Frame) -> io::Result<()> {
    let rtu = as_rtu(session, frame);
    let dissector = if rtu.is_some() { b"mbrtu\0\0\0" } else { b"data\0\0\0\0" };
    let direction = u32::from(frame.direction == Direction::Received).to_be_bytes();
    let shown = rtu.as_ref().unwrap_or(&frame.bytes);
    let data = [&DISSECTOR_TAG[..], dissector, &DIRECTION_TAG, &direction, &END_OF_TAGS, shown].concat();

    let microseconds = frame.time.as_microsecond().max(0) as u64;
    let length = data.len() as u32;
    // The time in two halves, then the length as captured and as it was on the wire.
    let fields = [ONLY_INTERFACE, (microseconds >> 32) as u32, microseconds as u32, length, length];
    write_block(out, PACKET, &fields, &data, &comment(session, frame, shown))
}

/// The frame as Modbus RTU, or `None` for bytes that are no request or reply.
fn as_rtu(session: &Session, frame: &Frame) -> Option<Vec<u8>> {
    if matches!(frame.fault, Some(Fault::Echo | Fault::Noise | Fault::CutOff)) {
        return None;
    }
    if session.framing == Framing::Rtu {
        return Some(frame.bytes.clone());
    }
    let address = Address(session.instruments.get(frame.instrument.index())?.address);
    Some(Framing::Rtu.wrap(address, session.framing.unwrap(&frame.bytes)?.1))
}

/// `shown` is what the packet holds in place of the frame's own bytes.
fn comment(session: &Session, frame: &Frame, shown: &[u8]) -> String {
    let mut notes = Vec::new();
    if session.simulated {
        notes.push(SIMULATED.to_owned());
    }
    if let Some(fault) = frame.fault {
        notes.push(fault.name().to_owned());
    }
    if shown != frame.bytes {
        notes.push(format!("{} {}", session.framing.name(), hex(&frame.bytes)));
    }
    notes.join(", ")
}

/// An empty comment is left out.
fn write_block(out: &mut impl Write, kind: u32, fields: &[u32], data: &[u8], comment: &str) -> io::Result<()> {
    let mut body: Vec<u8> = fields.iter().flat_map(|field| field.to_le_bytes()).collect();
    body.extend(padded(data));
    if !comment.is_empty() {
        let length = u16::try_from(comment.len()).unwrap_or(u16::MAX);
        body.extend(COMMENT_OPTION.to_le_bytes());
        body.extend(length.to_le_bytes());
        body.extend(padded(&comment.as_bytes()[..length.into()]));
        body.extend(END_OF_OPTIONS);
    }
    let length = (body.len() as u32 + BLOCK_FRAME_BYTES).to_le_bytes();
    out.write_all(&[&kind.to_le_bytes()[..], &length, &body, &length].concat())
}

/// Everything in a block is a whole number of 32-bit words.
fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}
