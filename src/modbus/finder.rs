//! Cuts received bytes into frames, echoes and junk. It goes by length and CRC, never by silence,
//! because USB adapters deliver a reply in pieces.

use std::ops::Range;

use super::framing::{Address, Framing};
use super::pdu::Shape;

/// What may be on its way.
pub struct Listening<'a> {
    pub framing: Framing,
    /// The frame just sent, if its echo may still come.
    pub echo: Option<&'a [u8]>,
    pub awaited: &'a [(Address, Shape)],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PieceKind {
    Echo,
    /// Whole, with the right CRC, from anyone.
    Frame,
    /// Begins as an awaited reply and has its length, but not its CRC.
    Spoiled,
    /// Begins as an awaited reply, and ends too soon.
    CutOff,
    Noise,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Piece {
    pub kind: PieceKind,
    pub range: Range<usize>,
}

/// Whether more bytes may follow those that are being cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Continuing,
    /// The line has gone quiet, or is no longer listened to.
    Ended,
}

/// What begins at one place among the bytes.
enum Found {
    Whole {
        kind: PieceKind,
        len: usize,
    },
    /// Something awaited may begin here, so what follows is its data and must not be searched.
    Unfinished,
    Nothing,
}

/// The pieces that are certain, from the start of `bytes` with no gaps. The rest needs more bytes.
/// Once the flow has ended, every byte is in a piece.
pub fn split(bytes: &[u8], listening: &Listening, flow: Flow) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut echo = listening.echo;
    let mut junk_from = 0;
    let mut at = 0;
    while at < bytes.len() {
        match listening.look(&bytes[at..], echo, flow) {
            Found::Whole { kind, len } => {
                pieces.extend(listening.junk(bytes, junk_from..at));
                pieces.push(Piece { kind, range: at..at + len });
                // An adapter echoes once. A second copy of the request is a frame.
                if kind == PieceKind::Echo {
                    echo = None;
                }
                at += len;
                junk_from = at;
            }
            Found::Unfinished => return pieces,
            Found::Nothing => at += 1,
        }
    }
    if flow == Flow::Ended {
        pieces.extend(listening.junk(bytes, junk_from..at));
    }
    pieces
}

/// What is known of an awaited frame.
struct Outline {
    /// The bytes that it begins with.
    head: Vec<u8>,
    len: usize,
}

impl Outline {
    /// What `junk` is, if it looks like this frame gone wrong.
    fn damage(&self, junk: &[u8]) -> Option<PieceKind> {
        let wrong_bytes = junk.iter().zip(&self.head).filter(|(found, expected)| found != expected).count();
        // The flipped bit may be in the head itself. But one right byte out of two would be no likeness at all.
        let is_alike = wrong_bytes == 0 || (wrong_bytes == 1 && self.head.len() > 2);
        if junk.len() >= self.len && is_alike {
            Some(PieceKind::Spoiled)
        } else if junk.len() > 1 && wrong_bytes == 0 {
            Some(PieceKind::CutOff)
        } else {
            None
        }
    }
}

/// Whether the two are the same as far as the shorter goes.
fn begin_alike(one: &[u8], other: &[u8]) -> bool {
    one.iter().zip(other).all(|(a, b)| a == b)
}

impl Listening<'_> {
    fn outlines(&self) -> impl Iterator<Item = Outline> {
        self.awaited.iter().map(|(address, shape)| {
            let mut head = self.framing.header(*address, shape.pdu_len);
            head.extend(&shape.prefix);
            Outline { head, len: self.framing.frame_len(shape.pdu_len) }
        })
    }

    /// Looks at the start of `bytes` for the echo, then for an awaited frame, and then for anyone's frame.
    fn look(&self, bytes: &[u8], echo: Option<&[u8]>, flow: Flow) -> Found {
        if let Some(sent) = echo
            && begin_alike(bytes, sent)
        {
            if bytes.len() >= sent.len() {
                return Found::Whole { kind: PieceKind::Echo, len: sent.len() };
            }
            if flow == Flow::Continuing {
                return Found::Unfinished;
            }
        }
        let mut may_be_unfinished = false;
        for outline in self.outlines().filter(|outline| begin_alike(bytes, &outline.head)) {
            if self.begins_with_frame(bytes, outline.len) {
                return Found::Whole { kind: PieceKind::Frame, len: outline.len };
            }
            may_be_unfinished |= outline.len > bytes.len();
        }
        if may_be_unfinished && flow == Flow::Continuing {
            return Found::Unfinished;
        }
        for len in self.usual_lengths(bytes) {
            if self.begins_with_frame(bytes, len) {
                return Found::Whole { kind: PieceKind::Frame, len };
            }
        }
        Found::Nothing
    }

    fn begins_with_frame(&self, bytes: &[u8], len: usize) -> bool {
        bytes.get(..len).is_some_and(|frame| self.framing.unwrap(frame).is_some())
    }

    /// The lengths that a standard request or reply from anyone could have, if it began here.
    fn usual_lengths(&self, bytes: &[u8]) -> Vec<usize> {
        match self.framing {
            Framing::Bluetooth => vec![count_at(bytes, 2)],
            Framing::Rtu => usual_rtu_lengths(bytes),
        }
    }

    /// The piece for bytes in which no frame of a known length and no echo begins; `None` if there are no such bytes.
    fn junk(&self, bytes: &[u8], range: Range<usize>) -> Option<Piece> {
        if range.is_empty() {
            return None;
        }
        // Nothing tells the length of a maker's own function, but a frame that stands alone has its CRC at the end.
        if self.framing.unwrap(&bytes[range.clone()]).is_some() {
            return Some(Piece { kind: PieceKind::Frame, range });
        }
        let damage = self.outlines().find_map(|outline| outline.damage(&bytes[range.clone()]));
        Some(Piece { kind: damage.unwrap_or(PieceKind::Noise), range })
    }
}

fn usual_rtu_lengths(bytes: &[u8]) -> Vec<usize> {
    // Address, function, two words and CRC: a read, a write of one cell, or the reply to any write.
    const TWO_WORDS: usize = 8;
    // Address, function, code and CRC.
    const EXCEPTION: usize = 5;
    // Address, function, byte count, the data and CRC.
    let read_reply = 5 + count_at(bytes, 2);
    // Address, function, two words, byte count, the data and CRC.
    let write_of_many = 9 + count_at(bytes, 6);
    match bytes.get(1) {
        Some(0x01..=0x04) => vec![read_reply, TWO_WORDS],
        Some(0x05 | 0x06) => vec![TWO_WORDS],
        Some(0x0F | 0x10) => vec![TWO_WORDS, write_of_many],
        Some(0x81..=0x86 | 0x8F | 0x90) => vec![EXCEPTION],
        _ => Vec::new(),
    }
}

/// The byte at `at` as a count, or 0 if it has not come.
fn count_at(bytes: &[u8], at: usize) -> usize {
    bytes.get(at).copied().unwrap_or(0).into()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::PieceKind::*;
    use super::*;
    use crate::modbus::{Request, Table};

    /// A read of one input register, and its reply.
    const Q: &[u8] = &[0x01, 0x04, 0x00, 0x00, 0x00, 0x01, 0x31, 0xCA];
    const A: &[u8] = &[0x01, 0x04, 0x02, 0x00, 0x2A, 0x38, 0xEF];

    fn awaited(count: u16) -> [(Address, Shape); 2] {
        let shape = Request::Read { table: Table::Input, start: 0, count }.shape();
        [(Address(1), shape.clone()), (Address(1), shape.exception())]
    }

    fn kinds(parts: &[&[u8]]) -> Vec<PieceKind> {
        let listening = Listening { framing: Framing::Rtu, echo: Some(Q), awaited: &awaited(1) };
        split(&parts.concat(), &listening, Flow::Ended).iter().map(|piece| piece.kind).collect()
    }

    #[test]
    fn each_kind_of_byte_is_named() {
        assert_eq!(kinds(&[Q, &[0], A, &[0, 0, 0]]), [Echo, Noise, Frame, Noise]);
        assert_eq!(kinds(&[&A[..4]]), [CutOff]);
        assert_eq!(kinds(&[&A[..6], &[0xEE]]), [Spoiled]);
        assert_eq!(kinds(&[&A[..3], A]), [CutOff, Frame]);
    }

    #[test]
    fn data_that_looks_like_an_exception_is_data() {
        let reply = Framing::Rtu.wrap(Address(1), &[0x04, 0x06, 0x01, 0x84, 0x02, 0xC2, 0xC1, 0x00]);
        let listening = Listening { framing: Framing::Rtu, echo: None, awaited: &awaited(3) };
        assert_eq!(split(&reply[..9], &listening, Flow::Continuing), []);
        assert_eq!(split(&reply, &listening, Flow::Continuing), [Piece { kind: Frame, range: 0..11 }]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_reply_is_found_in_any_noise_and_any_chunking(
            bluetooth: bool,
            before in vec(prop_oneof![any::<u8>(), 0..5_u8, Just(0x5A), Just(0xA5)], 0..24),
            data in vec(any::<[u8; 2]>(), 1..60),
            after in vec(any::<u8>(), 0..24),
            chunk in 1..40_usize,
        ) {
            let framing = if bluetooth { Framing::Bluetooth } else { Framing::Rtu };
            let reply = framing.wrap(Address(1), &[vec![4, data.len() as u8 * 2], data.concat()].concat());
            let stream = [before, reply.clone(), after].concat();
            let listening = Listening { framing, echo: None, awaited: &awaited(data.len() as u16) };
            let mut buffer = Vec::new();
            let mut accounted = Vec::new();
            let mut frames = Vec::new();
            for bytes in stream.chunks(chunk).chain([&[][..]]) {
                buffer.extend(bytes);
                let flow = if bytes.is_empty() { Flow::Ended } else { Flow::Continuing };
                for piece in split(&buffer, &listening, flow) {
                    let taken: Vec<u8> = buffer.drain(..piece.range.len()).collect();
                    accounted.extend(taken.clone());
                    if piece.kind == Frame {
                        frames.push(taken);
                    }
                }
            }
            prop_assert_eq!(accounted, stream);
            prop_assert_eq!(frames, vec![reply]);
        }
    }
}
