//! The key decoder: no stop key is lost, no key is made up, and it does not matter how bytes are split between reads.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use crate::decode::KeyParser;

const ESC: u8 = 0x1B;
const CTRL_C: u8 = 0x03;
const PASTE_START: &[u8] = b"\x1b[200~";

pub fn check(data: &[u8]) {
    let Some((&size, bytes)) = data.split_first() else { return };
    let size = usize::from(size % 16) + 1;
    let whole = decode([bytes]);
    assert_eq!(decode(harmless_pieces(bytes, size)), whole);

    let has_paste = bytes.windows(PASTE_START.len()).any(|window| window == PASTE_START);
    for events in [&whole, &decode(bytes.chunks(size))] {
        assert!(count_keys(events, KeyCode::Char('y').into()) <= count_bytes(bytes, b'y'));
        if !has_paste {
            assert_eq!(count_keys(events, KeyCode::Char(' ').into()), count_bytes(bytes, b' '));
            assert_eq!(count_keys(events, ctrl_c()), count_bytes(bytes, CTRL_C));
        }
    }
    for (byte, key) in [(b' ', KeyCode::Char(' ').into()), (ESC, KeyCode::Esc.into()), (CTRL_C, ctrl_c())] {
        let mut parser = KeyParser::default();
        parser.feed(bytes);
        if has_paste {
            parser.give_up();
        }
        assert_eq!(parser.feed(&[byte]).pop(), Some(Event::Key(key)), "a stop key had to wait");
    }
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains(char::is_control)
    {
        let typed: Vec<Event> = text.chars().map(|character| Event::Key(KeyCode::Char(character).into())).collect();
        assert_eq!(whole, typed);
    }
}

fn decode<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Event> {
    let mut parser = KeyParser::default();
    let mut events = Vec::new();
    for piece in pieces {
        events.extend(parser.feed(piece));
    }
    events.extend(parser.give_up());
    assert_eq!(parser.patience(), None);
    events
}

/// Pieces of `size` bytes or more. An ESC that is not known to open a key's sequence is the Esc key at the end of a
/// read, by design, so no piece ends after one.
fn harmless_pieces(bytes: &[u8], size: usize) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    let mut from = 0;
    let mut may_cut = true;
    for at in 0..bytes.len() {
        if may_cut && at >= from + size {
            pieces.push(&bytes[from..at]);
            from = at;
        }
        match bytes[..=at] {
            [.., ESC] => may_cut = false,
            [.., ESC, b'[' | b'O'] => may_cut = true,
            _ => {}
        }
    }
    pieces.push(&bytes[from..]);
    pieces
}

fn ctrl_c() -> KeyEvent {
    KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL)
}

fn count_keys(events: &[Event], key: KeyEvent) -> usize {
    events.iter().filter(|event| **event == Event::Key(key)).count()
}

fn count_bytes(bytes: &[u8], wanted: u8) -> usize {
    bytes.iter().filter(|&&byte| byte == wanted).count()
}
