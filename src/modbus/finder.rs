//! Cuts received bytes into frames, echoes and junk. It goes by length and CRC, never by silence,
//! because USB adapters deliver a reply in pieces.

use std::ops::Range;

use super::{Address, Framing, Shape};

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

enum Found {
    Whole(PieceKind, usize),
    /// Something awaited may begin here, so what follows is its data and must not be searched.
    Unfinished,
    Nothing,
}

/// The pieces that are certain, from the start of `bytes` with no gaps. The rest needs more bytes.
/// Once the line has gone quiet (`closed`), every byte is accounted for.
pub fn split(bytes: &[u8], listening: &Listening, closed: bool) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut echo = listening.echo;
    let (mut junk_from, mut at) = (0, 0);
    while at < bytes.len() {
        match listening.look(&bytes[at..], echo, closed) {
            Found::Whole(kind, len) => {
                pieces.extend(listening.junk(bytes, junk_from..at));
                pieces.push(Piece { kind, range: at..at + len });
                echo = echo.filter(|_| kind != PieceKind::Echo);
                at += len;
                junk_from = at;
            }
            Found::Unfinished => return pieces,
            Found::Nothing => at += 1,
        }
    }
    if closed {
        pieces.extend(listening.junk(bytes, junk_from..at));
    }
    pieces
}

impl Listening<'_> {
    /// How each awaited frame begins, and its length.
    fn heads(&self) -> impl Iterator<Item = (Vec<u8>, usize)> {
        self.awaited.iter().map(|(address, shape)| {
            let head = [self.framing.header(*address, shape.pdu_len), shape.prefix.clone()].concat();
            (head, self.framing.frame_len(shape.pdu_len))
        })
    }

    fn look(&self, bytes: &[u8], echo: Option<&[u8]>, closed: bool) -> Found {
        let begins = |head: &[u8]| bytes.iter().zip(head).all(|(a, b)| a == b);
        let is_frame = |len: usize| bytes.get(..len).is_some_and(|frame| self.framing.unwrap(frame).is_some());
        match echo.filter(|sent| begins(sent)) {
            Some(sent) if bytes.len() >= sent.len() => return Found::Whole(PieceKind::Echo, sent.len()),
            Some(_) if !closed => return Found::Unfinished,
            _ => {}
        }
        let lengths: Vec<usize> = self.heads().filter(|(head, _)| begins(head)).map(|(_, len)| len).collect();
        if let Some(&len) = lengths.iter().find(|&&len| is_frame(len)) {
            return Found::Whole(PieceKind::Frame, len);
        }
        if !closed && lengths.iter().any(|&len| len > bytes.len()) {
            return Found::Unfinished;
        }
        match self.usual_lengths(bytes).into_iter().find(|&len| is_frame(len)) {
            Some(len) => Found::Whole(PieceKind::Frame, len),
            None => Found::Nothing,
        }
    }

    /// The lengths that a standard request or reply from anyone could have, if it began here.
    fn usual_lengths(&self, bytes: &[u8]) -> Vec<usize> {
        let byte = |at: usize| bytes.get(at).copied().map_or(0, usize::from);
        match (self.framing, byte(1)) {
            (Framing::Bluetooth, _) => vec![byte(2)],
            (_, 1..=4) => vec![5 + byte(2), 8],
            (_, 5 | 6) => vec![8],
            (_, 0x0F | 0x10) => vec![8, 9 + byte(6)],
            (_, 0x81..=0x86 | 0x8F | 0x90) => vec![5],
            _ => Vec::new(),
        }
    }

    fn junk(&self, bytes: &[u8], range: Range<usize>) -> Option<Piece> {
        let junk = bytes.get(range.clone()).filter(|junk| !junk.is_empty())?;
        let judge = |(head, len): (Vec<u8>, usize)| {
            let wrong = junk.iter().zip(&head).filter(|(a, b)| a != b).count();
            match junk.len() {
                found if found >= len && wrong <= 1 && (wrong == 0 || head.len() > 2) => Some(PieceKind::Spoiled),
                2.. if wrong == 0 => Some(PieceKind::CutOff),
                _ => None,
            }
        };
        Some(Piece { kind: self.heads().find_map(judge).unwrap_or(PieceKind::Noise), range })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::PieceKind::*;
    use super::*;
    use crate::modbus::{Request, Table};

    const Q: &[u8] = &[0x01, 0x04, 0x00, 0x00, 0x00, 0x01, 0x31, 0xCA];
    const A: &[u8] = &[0x01, 0x04, 0x02, 0x00, 0x2A, 0x38, 0xEF];

    fn awaited(count: u16) -> [(Address, Shape); 2] {
        let shape = Request::Read { table: Table::Input, start: 0, count }.shape();
        [(Address(1), shape.clone()), (Address(1), shape.exception())]
    }

    fn kinds(parts: &[&[u8]]) -> Vec<PieceKind> {
        let listening = Listening { framing: Framing::Rtu, echo: Some(Q), awaited: &awaited(1) };
        split(&parts.concat(), &listening, true).iter().map(|piece| piece.kind).collect()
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
        assert_eq!(split(&reply[..9], &listening, false), []);
        assert_eq!(split(&reply, &listening, false), [Piece { kind: Frame, range: 0..11 }]);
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
            let (mut buffer, mut accounted, mut frames) = (Vec::new(), Vec::new(), Vec::new());
            for bytes in stream.chunks(chunk).chain([&[][..]]) {
                buffer.extend(bytes);
                for piece in split(&buffer, &listening, bytes.is_empty()) {
                    let taken: Vec<u8> = buffer.drain(..piece.range.len()).collect();
                    accounted.extend(taken.clone());
                    frames.extend((piece.kind == Frame).then_some(taken));
                }
            }
            prop_assert_eq!(accounted, stream);
            prop_assert_eq!(frames, vec![reply]);
        }
    }
}
