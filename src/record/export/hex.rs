//! The frame log as text, one line a frame.

use std::io::{self, Write};

use super::log::{Log, device, stamp};
use super::{Exported, FormatError, SIMULATED};
use crate::modbus::{Direction, Frame};
use crate::record::{Filter, Session, Store};
use crate::text::{hex, printable};

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let log = Log { store, filter };
    let mut exported = Exported::default();
    for session in log.sessions()? {
        let session = session?;
        write_heading(&mut out, &session)?;
        for logged in log.frames(&session)? {
            write_frame(&mut out, &session, &logged?.frame)?;
            exported.frames += 1;
        }
    }
    Ok(exported)
}

fn write_heading(out: &mut impl Write, session: &Session) -> io::Result<()> {
    let Session { id, station, port, baud, framing, .. } = session;
    let mark = if session.simulated { format!("{SIMULATED} ") } else { String::new() };
    let heading = format!("# {mark}session {id} station {station} port {port} {baud} {}", framing.name());
    writeln!(out, "{}", printable(&heading))
}

fn write_frame(out: &mut impl Write, session: &Session, frame: &Frame) -> io::Result<()> {
    let direction = if frame.direction == Direction::Sent { "TX" } else { "RX" };
    write!(out, "{} {direction} {}", stamp(session, frame.time), printable(device(session, frame)))?;
    if !frame.bytes.is_empty() {
        write!(out, " {}", hex(&frame.bytes))?;
    }
    let mut notes = Vec::new();
    if let Some(time) = frame.reply_time {
        notes.push(format!("{:.1} ms", time.as_secs_f64() * 1e3));
    }
    if let Some(fault) = frame.fault {
        notes.push(fault.name().to_owned());
    }
    if !notes.is_empty() {
        write!(out, "  # {}", notes.join(", "))?;
    }
    writeln!(out)
}
