//! The frame log as a capture that Wireshark decodes with no set-up. It is pcapng, which can carry comments.

use std::io::{self, Write};

use super::frames::Log;
use super::{Exported, FormatError, SIMULATED};
use crate::modbus::{Address, Direction, Fault, Frame, Framing};
use crate::record::{Filter, Session, Store};
use crate::text::hex;

const SECTION: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const PACKET: u32 = 6;
/// The link type whose packets name their own dissector.
const EXPORTED_PDU: u32 = 252;

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

fn block(out: &mut impl Write, kind: u32, fields: &[u32], data: &[u8], comment: &str) -> io::Result<()> {
    let mut body: Vec<u8> = fields.iter().flat_map(|field| field.to_le_bytes()).chain(padded(data)).collect();
    if !comment.is_empty() {
        let comment = &comment.as_bytes()[..comment.len().min(u16::MAX.into())];
        body.extend([1, comment.len() as u16].into_iter().flat_map(u16::to_le_bytes));
        body.extend(padded(comment));
        body.extend([0; 4]);
    }
    let length = (body.len() as u32 + 12).to_le_bytes();
    out.write_all(&[&kind.to_le_bytes()[..], &length, &body, &length].concat())
}

/// The frame as Modbus RTU, or `None` for bytes that are no request or reply.
fn as_rtu(session: &Session, frame: &Frame) -> Option<Vec<u8>> {
    match (frame.fault, session.framing) {
        (Some(Fault::Echo | Fault::Noise | Fault::CutOff), _) => None,
        (_, Framing::Rtu) => Some(frame.bytes.clone()),
        (_, framing) => {
            let address = Address(session.instruments.get(frame.instrument.index())?.address);
            Some(Framing::Rtu.wrap(address, framing.unwrap(&frame.bytes)?.1))
        }
    }
}

fn packet(out: &mut impl Write, session: &Session, frame: &Frame) -> io::Result<()> {
    let rtu = as_rtu(session, frame);
    let dissector = if rtu.is_some() { b"mbrtu\0\0\0" } else { b"data\0\0\0\0" };
    let direction = [0, 0x23, 0, 4, 0, 0, 0, u8::from(frame.direction == Direction::Received)];
    let bytes = rtu.as_ref().unwrap_or(&frame.bytes);
    let data = [&[0, 0x0C, 0, 8][..], dissector, &direction, &[0; 4], bytes].concat();

    let original = (*bytes != frame.bytes).then(|| format!("{} {}", session.framing.name(), hex(&frame.bytes)));
    let notes = [session.simulated.then_some(SIMULATED), frame.fault.map(Fault::name), original.as_deref()];
    let comment = notes.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let (time, length) = (frame.time.as_microsecond().max(0) as u64, data.len() as u32);
    block(out, PACKET, &[0, (time >> 32) as u32, time as u32, length, length], &data, &comment)
}

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let (log, mut exported) = (Log { store, filter }, Exported::default());
    // The byte-order mark, version 1.0, and a length that is not given.
    let header = [0x1A2B_3C4D, 1, u32::MAX, u32::MAX];
    block(&mut out, SECTION, &header, &[], if log.has_simulated()? { SIMULATED } else { "" })?;
    block(&mut out, INTERFACE, &[EXPORTED_PDU, 0], &[], "")?;
    for session in log.sessions() {
        let session = session?;
        for logged in log.frames(&session)? {
            let frame = logged?.frame;
            if !frame.bytes.is_empty() {
                packet(&mut out, &session, &frame)?;
                exported.frames += 1;
            }
        }
    }
    Ok(exported)
}
