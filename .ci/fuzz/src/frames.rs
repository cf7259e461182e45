//! The frame finder: every byte is in one piece, a frame has its CRC, and an awaited reply is found in any noise.

use crate::modbus::{Address, Flow, Framing, Listening, PieceKind, Request, Table, split};

const ADDRESS: Address = Address(1);

pub fn check(data: &[u8]) {
    let Some((&[options, count, size, place], noise)) = data.split_first_chunk() else { return };
    let framing = if options & 1 == 0 { Framing::Rtu } else { Framing::Bluetooth };
    let count = u16::from(count % 60) + 1;
    let request = match (options >> 2) % 4 {
        0 => Request::Read { table: Table::Input, start: 0, count },
        1 => Request::Read { table: Table::Coil, start: 0, count },
        2 => Request::WriteRegister { address: 1, word: count },
        _ => Request::Vendor { function: 0x65, data: Vec::new(), reply_len: usize::from(count % 4) },
    };
    let sent = framing.wrap(ADDRESS, &request.pdu());
    let shape = request.shape();
    let awaited = [(ADDRESS, shape.clone()), (ADDRESS, shape.exception())];
    let echo = if options & 2 == 0 { None } else { Some(&sent[..]) };
    let listening = Listening { framing, echo, awaited: &awaited };
    let size = usize::from(size % 40) + 1;
    cut(noise, size, &listening);

    // Chance seldom gives a right CRC, so a true reply, with the noise as its data, is put among the noise.
    let mut pdu = match request {
        Request::Read { table, .. } => vec![request.function(), table.data_len(count) as u8],
        _ => request.pdu(),
    };
    pdu.extend(noise);
    pdu.resize(shape.pdu_len, 0);
    assert!(shape.fits(&pdu));
    let reply = framing.wrap(ADDRESS, &pdu);
    let (before, after) = noise.split_at(usize::from(place).min(noise.len()));
    let mut at = 0;
    for (kind, bytes) in cut(&[before, &reply, after].concat(), size, &listening) {
        let is_sound = matches!(kind, PieceKind::Frame | PieceKind::Echo);
        let covers_start = (at..at + bytes.len()).contains(&before.len());
        if covers_start {
            // Noise may happen to make a sound frame with the reply's first bytes. Nothing else may hide the reply.
            assert!(is_sound, "the reply was taken for {kind:?}");
            if at == before.len() && kind == PieceKind::Frame {
                assert_eq!(bytes, reply);
            }
        }
        at += bytes.len();
    }
}

/// Gives the finder `size` bytes at a time, as the line does, and checks each piece.
fn cut(stream: &[u8], size: usize, listening: &Listening) -> Vec<(PieceKind, Vec<u8>)> {
    let mut echo = listening.echo;
    let mut buffer = Vec::new();
    let mut pieces = Vec::new();
    for chunk in stream.chunks(size).chain([&[][..]]) {
        buffer.extend(chunk);
        let flow = if chunk.is_empty() { Flow::Ended } else { Flow::Continuing };
        let mut taken = 0;
        for piece in split(&buffer, &Listening { echo, ..*listening }, flow) {
            assert_eq!(piece.range.start, taken);
            assert!(!piece.range.is_empty());
            taken = piece.range.end;
            let bytes = &buffer[piece.range];
            match piece.kind {
                PieceKind::Frame => assert!(has_right_crc(bytes, listening.framing)),
                PieceKind::Echo => assert_eq!(echo.take(), Some(bytes)),
                _ => {}
            }
            pieces.push((piece.kind, bytes.to_vec()));
        }
        buffer.drain(..taken);
    }
    assert_eq!(buffer, [0_u8; 0]);
    pieces
}

/// Worked out bit by bit, apart from the code under test. Over bytes that end with their CRC, it comes to zero.
fn has_right_crc(frame: &[u8], framing: Framing) -> bool {
    let covered = if framing == Framing::Rtu { frame } else { &frame[framing.header_len()..] };
    let mut crc = 0xFFFF_u16;
    for &byte in covered {
        crc ^= u16::from(byte);
        for _ in 0..8 {
            crc = if crc & 1 == 0 { crc >> 1 } else { (crc >> 1) ^ 0xA001 };
        }
    }
    crc == 0
}
