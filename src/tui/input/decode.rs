//! A terminal's bytes as keys. Outside a paste, a Space, an Esc or a Ctrl+C is a key whatever came before it.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use crate::clock::millis;

const ESC: u8 = 0x1B;
const PASTE_END: &[u8] = b"\x1b[201~";
const LONGEST_SEQUENCE: usize = 32;
const LONGEST_PASTE: usize = 1 << 16;

#[derive(Default)]
pub struct Decoder {
    /// The first bytes of a character or of an escape sequence.
    partial: Vec<u8>,
    paste: Option<Vec<u8>>,
    events: Vec<Event>,
}

/// The key of a whole sequence. Modifiers are ignored, and so are reports that are no key press.
fn named(parameters: &[u8], last: u8) -> Option<KeyCode> {
    Some(match (parameters.split(|&byte| byte == b';').next()?, last) {
        (_, b'A') => KeyCode::Up,
        (_, b'B') => KeyCode::Down,
        (_, b'C') => KeyCode::Right,
        (_, b'D') => KeyCode::Left,
        (_, b'Z') => KeyCode::BackTab,
        (_, b'H') | (b"1" | b"7", b'~') => KeyCode::Home,
        (_, b'F') | (b"4" | b"8", b'~') => KeyCode::End,
        (b"3", b'~') => KeyCode::Delete,
        (b"5", b'~') => KeyCode::PageUp,
        (b"6", b'~') => KeyCode::PageDown,
        _ => return None,
    })
}

impl Decoder {
    /// How long the rest of what has begun is waited for.
    pub fn patience(&self) -> Option<Duration> {
        self.paste.as_ref().map(|_| millis(200)).or((!self.partial.is_empty()).then_some(millis(25)))
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Event> {
        bytes.iter().for_each(|&byte| self.take(byte));
        // A terminal sends a sequence in one piece, so this is the key, and it does not wait.
        if self.partial == [ESC] {
            self.break_off();
        }
        std::mem::take(&mut self.events)
    }

    pub fn give_up(&mut self) -> Vec<Event> {
        self.break_off();
        self.end_paste();
        std::mem::take(&mut self.events)
    }

    fn key(&mut self, code: KeyCode) {
        self.events.push(Event::Key(code.into()));
    }

    /// What looked like the start of a sequence may have been the Esc key.
    fn break_off(&mut self) {
        if let Some(first) = std::mem::take(&mut self.partial).first() {
            self.key(if *first == ESC { KeyCode::Esc } else { KeyCode::Char(char::REPLACEMENT_CHARACTER) });
        }
    }

    fn end_paste(&mut self) {
        if let Some(paste) = self.paste.take() {
            self.events
                .push(Event::Paste(String::from_utf8_lossy(paste.strip_suffix(PASTE_END).unwrap_or(&paste)).into()));
        }
    }

    fn take(&mut self, byte: u8) {
        if let Some(paste) = &mut self.paste {
            paste.push(byte);
            if paste.ends_with(PASTE_END) {
                self.end_paste();
            } else if paste.len() > LONGEST_PASTE {
                paste.remove(LONGEST_PASTE - PASTE_END.len());
            }
            return;
        }
        match (&self.partial[..], byte) {
            ([], ESC | 0xC2..=0xF4) | ([ESC], b'[' | b'O') | ([ESC, b'['], b'[') => self.partial.push(byte),
            ([], b'\r') => self.key(KeyCode::Enter),
            ([], b'\t') => self.key(KeyCode::Tab),
            ([], 0x08 | 0x7F) => self.key(KeyCode::Backspace),
            ([], ..0x20) => {
                let letter = char::from(byte | 0x40).to_ascii_lowercase();
                self.events.push(Event::Key(KeyEvent::new(KeyCode::Char(letter), KeyModifiers::CONTROL)));
            }
            ([], _) => self.key(KeyCode::Char(if byte.is_ascii() { byte.into() } else { char::REPLACEMENT_CHARACTER })),
            ([ESC, _, so_far @ ..], 0x21..=0x3F) if so_far.len() < LONGEST_SEQUENCE => self.partial.push(byte),
            ([ESC, _, parameters @ ..], 0x40..=0x7E) => {
                self.paste = (parameters == b"200" && byte == b'~').then(Vec::new);
                // The Linux console sends F1 to F5 as `ESC [ [ A` to `E`.
                let code = named(parameters, byte).filter(|_| parameters != b"[");
                self.events.extend(code.map(|code| Event::Key(code.into())));
                self.partial.clear();
            }
            ([0xC2..=0xF4, ..], 0x80..=0xBF) => {
                self.partial.push(byte);
                match str::from_utf8(&self.partial).map(|text| text.chars().next()) {
                    Ok(whole) => {
                        self.partial.clear();
                        whole.into_iter().for_each(|c| self.key(KeyCode::Char(c)));
                    }
                    Err(error) if error.error_len().is_some() => self.break_off(),
                    Err(_) => {}
                }
            }
            _ => {
                self.break_off();
                self.take(byte);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn keys(codes: &[KeyCode]) -> Vec<Event> {
        codes.iter().map(|&code| Event::Key(code.into())).collect()
    }

    #[test]
    fn sequences_and_characters_become_keys_in_any_pieces() {
        use KeyCode::{Char, Down, End, Enter, Esc, PageUp, Up};
        let mut decoder = Decoder::default();
        let pieces: [&[u8]; 5] =
            [b"a\x1b[", b"A\x1bOB\x1b[5~\x1b[1;5F\xE9", b"\x80", b"\x9A\r\x1b[[A\x1b[15~", b"\x1b"];
        assert_eq!(
            pieces.map(|piece| decoder.feed(piece)).concat(),
            keys(&[Char('a'), Up, Down, PageUp, End, Char('通'), Enter, Esc])
        );
    }

    #[test]
    fn a_paste_is_text_and_one_with_no_end_is_given_up() {
        let mut decoder = Decoder::default();
        assert_eq!(decoder.feed(b"\x1b[200~s y\x1b[201~"), [Event::Paste("s y".into())]);
        let long = [&b"\x1b[200~"[..], &[b'x'; LONGEST_PASTE * 2], PASTE_END, b" "].concat();
        assert_eq!(decoder.feed(&long)[1..], keys(&[KeyCode::Char(' ')]));
        assert_eq!(decoder.feed(b"\x1b[200~ab"), []);
        assert_eq!(decoder.give_up(), [Event::Paste("ab".into())]);
        assert_eq!(decoder.patience(), None);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_bytes_swallow_the_stop_key_after_them(
            noise in prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(&b"\x1b\x1b[[O1;\xC4\xE9\x80"[..])], 0..12),
            stop in prop::sample::select(&[(b' ', KeyCode::Char(' ')), (ESC, KeyCode::Esc)][..]),
        ) {
            let mut decoder = Decoder::default();
            decoder.feed(&noise);
            prop_assert_eq!(decoder.feed(&[stop.0]).pop(), Some(Event::Key(stop.1.into())));
        }
    }
}
