//! Bytes that have been received but not yet accounted for, each with the moment when it was read.

use std::time::Duration;

use super::port::Settings;
use crate::clock::{Moment, millis};
use crate::modbus::{Flow, Listening, PieceKind, split};

/// How long a USB adapter may hold bytes back in the middle of a frame without that being remarked on.
pub const USUAL_PAUSE: Duration = millis(25);
/// Over two of the longest frames. So many bytes without a frame among them are noise, and are not kept any longer.
const MOST_BYTES: usize = 600;

/// Bytes that belong together: one frame, one echo, or one run of junk.
pub struct Chunk {
    pub kind: PieceKind,
    pub bytes: Vec<u8>,
    /// When its first byte was read.
    pub began: Moment,
    /// The line paused in the middle of it.
    pub came_in_pieces: bool,
}

#[derive(Default)]
pub struct Inbox {
    bytes: Vec<u8>,
    /// One for each byte.
    arrivals: Vec<Moment>,
}

impl Inbox {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub fn add(&mut self, bytes: &[u8], now: Moment) {
        self.bytes.extend(bytes);
        self.arrivals.resize(self.bytes.len(), now);
    }

    /// Removes the chunks that are certain. What may be the beginning of a frame stays, while more may come.
    pub fn take_chunks(&mut self, listening: &Listening, flow: Flow, settings: Settings) -> Vec<Chunk> {
        let flow = if self.bytes.len() > MOST_BYTES { Flow::Ended } else { flow };
        let mut chunks = Vec::new();
        let mut used = 0;
        for piece in split(&self.bytes, listening, flow) {
            used = piece.range.end;
            let arrivals = &self.arrivals[piece.range.clone()];
            chunks.push(Chunk {
                kind: piece.kind,
                bytes: self.bytes[piece.range].to_vec(),
                began: arrivals[0],
                came_in_pieces: came_in_pieces(arrivals, settings),
            });
        }
        self.bytes.drain(..used);
        self.arrivals.drain(..used);
        chunks
    }

    /// Whether the last bytes are the first part of an awaited reply.
    pub fn ends_mid_reply(&self, listening: &Listening) -> bool {
        let pieces = split(&self.bytes, listening, Flow::Ended);
        pieces.last().is_some_and(|piece| piece.kind == PieceKind::CutOff)
    }

    /// When a frame that begins with the first byte here will have `count` bytes across the wire, if it does not pause.
    /// The inbox must not be empty.
    pub fn when_arrived(&self, count: usize, settings: Settings) -> Moment {
        let first_read = self.arrivals[0];
        let in_first_read = self.arrivals.iter().take_while(|&&at| at == first_read).count();
        first_read + settings.wire_time(count).saturating_sub(settings.wire_time(in_first_read))
    }
}

/// Whether bytes that were read at these moments had a pause between them on the line.
fn came_in_pieces(arrivals: &[Moment], settings: Settings) -> bool {
    // Bytes that were read much faster than the wire carries them had waited in a buffer. Their times tell nothing.
    let took = arrivals[arrivals.len() - 1] - arrivals[0];
    if took <= settings.wire_time(arrivals.len() - 1) / 2 {
        return false;
    }
    let mut previous = arrivals[0];
    for one_read in arrivals.chunk_by(|a, b| a == b) {
        if one_read[0] - previous > settings.wire_time(one_read.len()) + USUAL_PAUSE {
            return true;
        }
        previous = one_read[0];
    }
    false
}
