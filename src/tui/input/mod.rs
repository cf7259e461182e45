//! The input thread. It acts on the stop and quit keys itself, and passes everything on to the loop.

#[cfg(unix)]
mod decode;
#[cfg(unix)]
mod unix;

use std::sync::mpsc::Sender;
use std::time::Instant;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::message::Message;
use super::stop_button::StopButton;
use super::typing::QUIET;

/// After so many characters, a Ctrl+C may be the end of a code.
const FEWEST_BEFORE_ETX: usize = 2;

/// Space or Esc. A Chinese input method sends a wide space.
pub fn is_stop(key: KeyEvent) -> bool {
    matches!(key.code, KeyCode::Char(' ' | '\u{3000}') | KeyCode::Esc)
}

/// Ctrl+C.
pub fn is_interrupt(key: KeyEvent) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && matches!(key.code, KeyCode::Char('c' | 'C'))
}

/// Returns when the terminal or the loop has gone.
pub fn read(button: &StopButton, sender: &Sender<Message>) {
    #[cfg(unix)]
    let events = unix::events(sender.clone());
    #[cfg(windows)]
    let events = std::iter::from_fn(|| crossterm::event::read().ok());
    forward(events, button, sender);
}

fn forward(events: impl Iterator<Item = Event>, button: &StopButton, sender: &Sender<Message>) {
    let mut keyboard = Keyboard { button, characters: 0, last_key_at: Instant::now() };
    for event in events {
        let message = match event {
            // Windows reports each key twice: as it goes down, and as it comes up.
            Event::Key(key) if key.kind == KeyEventKind::Release => continue,
            Event::Key(key) => keyboard.take(key),
            Event::Paste(text) => Message::Paste(text, Instant::now()),
            Event::Resize(..) => Message::Resize,
            _ => continue,
        };
        if sender.send(message).is_err() {
            return;
        }
    }
}

struct Keyboard<'a> {
    button: &'a StopButton,
    /// How many characters have come since the last quiet, other than the stop keys.
    characters: usize,
    last_key_at: Instant,
}

impl Keyboard<'_> {
    /// Stops or quits if the key says to, and returns what the loop is to hear of it.
    fn take(&mut self, key: KeyEvent) -> Message {
        let at = Instant::now();
        if at >= self.last_key_at + QUIET {
            self.characters = 0;
        }
        self.last_key_at = at;

        if is_interrupt(key) {
            // Some scanners end a barcode with ETX, which is the same byte as Ctrl+C. In doubt, stop but do not quit.
            if std::mem::take(&mut self.characters) >= FEWEST_BEFORE_ETX {
                self.button.controls().stop_key();
                return Message::EndOfText(at);
            }
            self.button.quit();
        } else if is_stop(key) {
            self.button.controls().stop_key();
        } else if matches!(key.code, KeyCode::Char(_)) {
            self.characters += 1;
        }
        Message::Key(key, at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only Windows reports a release as an event, so no test on a pseudo-terminal reaches this.
    #[test]
    fn a_key_that_comes_up_is_not_passed_on() {
        let down = KeyEvent::new_with_kind(KeyCode::Char('s'), KeyModifiers::NONE, KeyEventKind::Press);
        let up = KeyEvent::new_with_kind(KeyCode::Char('y'), KeyModifiers::NONE, KeyEventKind::Release);
        let (sender, messages) = std::sync::mpsc::channel();
        forward([Event::Key(down), Event::Key(up)].into_iter(), &StopButton::default(), &sender);
        let passed_on: Vec<Message> = messages.try_iter().collect();
        assert!(matches!(passed_on[..], [Message::Key(key, _)] if key == down));
    }
}
