//! A terminal's bytes as keys. Outside a paste, a Space, an Esc or a Ctrl+C is a key whatever came before it.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use crate::clock::millis;
use crate::text::escape_len;

const ESC: u8 = 0x1B;
const BACKSPACE: u8 = 0x08;
/// Most terminals send this for the Backspace key.
const DEL: u8 = 0x7F;
/// Ctrl with a letter sends that letter's byte without this bit.
const LETTER_BIT: u8 = 0x40;

/// A paste comes between `ESC [ 200 ~` and this.
const PASTE_END: &[u8] = b"\x1b[201~";
const LONGEST_SEQUENCE: usize = 32;
const LONGEST_PASTE: usize = 1 << 16;

const PASTE_PATIENCE: Duration = millis(200);
const SEQUENCE_PATIENCE: Duration = millis(25);

#[derive(Default)]
pub struct KeyParser {
    /// The first bytes of a character or of an escape sequence.
    partial: Vec<u8>,
    /// The bytes so far of a paste that has begun.
    paste: Option<Vec<u8>>,
    events: Vec<Event>,
}

impl KeyParser {
    /// If a paste, a sequence or a character is unfinished: how long to wait for more before calling `give_up`.
    pub fn patience(&self) -> Option<Duration> {
        if self.paste.is_some() {
            Some(PASTE_PATIENCE)
        } else if !self.partial.is_empty() {
            Some(SEQUENCE_PATIENCE)
        } else {
            None
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Event> {
        let mut rest = bytes;
        while let Some(&byte) = rest.first() {
            if self.paste.is_none()
                && let Some(len) = foreign_sequence_len(rest)
            {
                self.break_off();
                rest = &rest[len..];
            } else {
                self.take(byte);
                rest = &rest[1..];
            }
        }
        // A terminal sends a sequence in one piece, so an ESC with nothing after it is the Esc key. It must not wait.
        if self.partial == [ESC] {
            self.break_off();
        }
        std::mem::take(&mut self.events)
    }

    /// Makes what it can of whatever is unfinished.
    pub fn give_up(&mut self) -> Vec<Event> {
        self.break_off();
        self.end_paste();
        std::mem::take(&mut self.events)
    }

    fn take(&mut self, byte: u8) {
        if self.paste.is_some() {
            self.take_pasted(byte);
            return;
        }
        match (&self.partial[..], byte) {
            ([], _) => self.take_first(byte),
            // The ways in which a sequence opens.
            ([ESC], b'[' | b'O') | ([ESC, b'['], b'[') => self.partial.push(byte),
            // Its parameters. The standard allows a space (0x20) among them, but here that is the stop key.
            ([ESC, _, parameters @ ..], 0x21..=0x3F) if parameters.len() < LONGEST_SEQUENCE => self.partial.push(byte),
            // Its last byte.
            ([ESC, _, ..], 0x40..=0x7E) => self.end_sequence(byte),
            // A further byte of a character in UTF-8.
            ([0xC2..=0xF4, ..], 0x80..=0xBF) => self.continue_character(byte),
            _ => {
                self.break_off();
                self.take_first(byte);
            }
        }
    }

    fn take_first(&mut self, byte: u8) {
        match byte {
            // The start of a sequence, or of a character of several bytes.
            ESC | 0xC2..=0xF4 => self.partial.push(byte),
            b'\r' => self.push_key(KeyCode::Enter),
            b'\t' => self.push_key(KeyCode::Tab),
            BACKSPACE | DEL => self.push_key(KeyCode::Backspace),
            _ if byte.is_ascii_control() => {
                let letter = char::from(byte | LETTER_BIT).to_ascii_lowercase();
                self.events.push(Event::Key(KeyEvent::new(KeyCode::Char(letter), KeyModifiers::CONTROL)));
            }
            _ if byte.is_ascii() => self.push_key(KeyCode::Char(byte.into())),
            _ => self.push_key(KeyCode::Char(char::REPLACEMENT_CHARACTER)),
        }
    }

    fn end_sequence(&mut self, last: u8) {
        let sequence = std::mem::take(&mut self.partial);
        let [ESC, opener, parameters @ ..] = &sequence[..] else { return };
        if *opener == b'[' && parameters == b"200" && last == b'~' {
            self.paste = Some(Vec::new());
        } else if let Some(code) = key_of_sequence(parameters, last) {
            self.push_key(code);
        }
    }

    fn continue_character(&mut self, byte: u8) {
        self.partial.push(byte);
        match str::from_utf8(&self.partial) {
            Ok(text) => {
                self.events.extend(text.chars().map(|character| Event::Key(KeyCode::Char(character).into())));
                self.partial.clear();
            }
            // More bytes may yet make it whole.
            Err(error) if error.error_len().is_none() => {}
            Err(_) => self.break_off(),
        }
    }

    /// Gives up an unfinished sequence or character. What looked like the start of a sequence may have been the Esc
    /// key. Its other bytes become keys too, so that one that is only slow to come is still seen whole in a scan.
    fn break_off(&mut self) {
        match &std::mem::take(&mut self.partial)[..] {
            [] => {}
            [ESC, others @ ..] => {
                self.push_key(KeyCode::Esc);
                for &byte in others {
                    self.push_key(KeyCode::Char(byte.into()));
                }
            }
            _ => self.push_key(KeyCode::Char(char::REPLACEMENT_CHARACTER)),
        }
    }

    fn take_pasted(&mut self, byte: u8) {
        let Some(paste) = &mut self.paste else { return };
        paste.push(byte);
        if paste.ends_with(PASTE_END) {
            self.end_paste();
        } else if paste.len() > LONGEST_PASTE {
            // The beginning stays, and so do the last few bytes, in which the end is looked for.
            paste.remove(LONGEST_PASTE - PASTE_END.len());
        }
    }

    fn end_paste(&mut self) {
        let Some(paste) = self.paste.take() else { return };
        let text = paste.strip_suffix(PASTE_END).unwrap_or(&paste);
        self.events.push(Event::Paste(String::from_utf8_lossy(text).into()));
    }

    fn push_key(&mut self, code: KeyCode) {
        self.events.push(Event::Key(code.into()));
    }
}

/// The length of a whole sequence that no key sends, such as a barcode's `ESC ( B`, if `bytes` begin with one.
///
/// A slow link joins the Esc key to the keys after it. So what a hand may have typed, or has a stop key in it, is left
/// to come as keys: that stops a test, and a scan still loses the sequence.
fn foreign_sequence_len(bytes: &[u8]) -> Option<usize> {
    // `ESC [` is for `take`, and `/` is the key that searches.
    if let [ESC, b'[' | b'/', ..] = bytes {
        return None;
    }
    let len = escape_len(bytes)?;
    let sequence = &bytes[..len];
    // A wide space, which stops too, is not ASCII.
    let may_have_stop = sequence.contains(&b' ') || !sequence.is_ascii();
    let is_esc_and_one_key = len == 2;
    if may_have_stop || is_esc_and_one_key { None } else { Some(len) }
}

/// Modifiers are ignored. A report that is no key press, such as a key's release, gives nothing.
fn key_of_sequence(parameters: &[u8], last: u8) -> Option<KeyCode> {
    // The Linux console sends F1 to F5 as `ESC [ [ A` to `E`, which must not be taken for arrows.
    if parameters == b"[" {
        return None;
    }
    let first_parameter = parameters.split(|&byte| byte == b';').next()?;
    match (first_parameter, last) {
        (_, b'A') => Some(KeyCode::Up),
        (_, b'B') => Some(KeyCode::Down),
        (_, b'C') => Some(KeyCode::Right),
        (_, b'D') => Some(KeyCode::Left),
        (_, b'Z') => Some(KeyCode::BackTab),
        (_, b'H') | (b"1" | b"7", b'~') => Some(KeyCode::Home),
        (_, b'F') | (b"4" | b"8", b'~') => Some(KeyCode::End),
        (b"3", b'~') => Some(KeyCode::Delete),
        (b"5", b'~') => Some(KeyCode::PageUp),
        (b"6", b'~') => Some(KeyCode::PageDown),
        _ => None,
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
        let mut parser = KeyParser::default();
        let pieces: [&[u8]; 5] =
            [b"a\x1b[", b"A\x1bOB\x1b[5~\x1b[1;5F\xE9", b"\x80", b"\x9A\r\x1b[[A\x1b[15~", b"\x1b"];
        assert_eq!(
            pieces.map(|piece| parser.feed(piece)).concat(),
            keys(&[Char('a'), Up, Down, PageUp, End, Char('通'), Enter, Esc])
        );
    }

    #[test]
    fn a_sequence_that_is_no_key_is_dropped_unless_it_may_hold_a_stop() {
        use KeyCode::{Char, Esc};
        let mut parser = KeyParser::default();
        assert_eq!(parser.feed(b"\x1b(B\x1b$)C\x1b]0;y\x07\x1b_y\x1b\\a"), keys(&[Char('a')]));
        assert_eq!(parser.feed(b"\x1b( B"), keys(&[Esc, Char('('), Char(' '), Char('B')]));
        assert_eq!(parser.feed(b"\x1bP1"), keys(&[Esc, Char('P'), Char('1')]));
        assert_eq!(parser.feed(b"\x1b[1"), []);
        assert_eq!(parser.give_up(), keys(&[Esc, Char('['), Char('1')]));
    }

    #[test]
    fn a_paste_is_text_and_one_with_no_end_is_given_up() {
        let mut parser = KeyParser::default();
        assert_eq!(parser.feed(b"\x1b[200~s y\x1b[201~"), [Event::Paste("s y".into())]);
        let long = [&b"\x1b[200~"[..], &[b'x'; LONGEST_PASTE * 2], PASTE_END, b" "].concat();
        assert_eq!(parser.feed(&long)[1..], keys(&[KeyCode::Char(' ')]));
        assert_eq!(parser.feed(b"\x1b[200~ab"), []);
        assert_eq!(parser.give_up(), [Event::Paste("ab".into())]);
        assert_eq!(parser.patience(), None);
    }

    #[test]
    fn what_only_resembles_the_start_of_a_paste_swallows_no_stop() {
        assert_eq!(KeyParser::default().feed(b"\x1bO200~ "), keys(&[KeyCode::Char(' ')]));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_bytes_swallow_the_stop_key_after_them(
            noise in prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(&b"\x1b\x1b[[O1;\xC4\xE9\x80"[..])], 0..12),
            stop in prop::sample::select(&[(b' ', KeyCode::Char(' ')), (ESC, KeyCode::Esc)][..]),
        ) {
            let mut parser = KeyParser::default();
            parser.feed(&noise);
            prop_assert_eq!(parser.feed(&[stop.0]).pop(), Some(Event::Key(stop.1.into())));
        }
    }
}
