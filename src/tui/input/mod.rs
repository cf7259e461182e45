//! The input thread. It acts on stop and quit keys itself, and passes everything on to the loop.

#[cfg(unix)]
mod decode;

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::app::Message;
use super::typing::{BURST, SHORTEST_BARCODE};
use crate::clock::millis;
use crate::station::{Controls, signals};

/// A quit key that comes again sooner than this is being held, and does not give up on an unconfirmed stop.
const SECOND_QUIT_AFTER: Duration = millis(750);

#[derive(Default)]
struct Wiring {
    controls: Controls,
    takes_signals: bool,
    last_quit: Option<Instant>,
}

/// How any thread reaches whichever station is current, without passing through the loop.
#[derive(Clone, Default)]
pub struct StopButton(Arc<Mutex<Wiring>>);

impl StopButton {
    fn wiring(&self) -> MutexGuard<'_, Wiring> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wire_to(&self, controls: &Controls) {
        let mut wiring = self.wiring();
        wiring.controls = controls.clone();
        if wiring.takes_signals {
            signals::route_to(controls);
        }
    }

    /// From now on the process's signals and panics go where the stop key does.
    pub fn take_signals(&self) {
        self.wiring().takes_signals = true;
        self.wire_to(&self.controls());
    }

    pub fn controls(&self) -> Controls {
        self.wiring().controls.clone()
    }

    pub fn quit(&self) {
        let mut wiring = self.wiring();
        match wiring.last_quit.replace(Instant::now()) {
            Some(last) if last.elapsed() < SECOND_QUIT_AFTER => wiring.controls.hang_up(),
            _ => wiring.controls.quit(),
        }
    }
}

/// A Chinese input method sends a wide space.
pub fn is_stop(key: KeyEvent) -> bool {
    matches!(key.code, KeyCode::Char(' ' | '\u{3000}') | KeyCode::Esc)
}

pub fn is_interrupt(key: KeyEvent) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && matches!(key.code, KeyCode::Char('c' | 'C'))
}

/// Returns when the terminal or the loop has gone.
pub fn read(button: &StopButton, sender: &Sender<Message>) -> Option<()> {
    let mut events = events(sender.clone());
    // How many keys have come in the present burst, and when the last did.
    let (mut burst, mut last) = (0, Instant::now());
    loop {
        let message = match events.next()? {
            Event::Key(key) if key.kind == KeyEventKind::Release => continue,
            Event::Key(mut key) => {
                let at = Instant::now();
                burst = if at < std::mem::replace(&mut last, at) + BURST { burst } else { 0 };
                if is_interrupt(key) && burst < SHORTEST_BARCODE {
                    button.quit();
                } else if is_interrupt(key) {
                    // Some scanners end a code with ETX, which is the same byte.
                    button.controls().stop_key();
                    key = KeyCode::Enter.into();
                } else if is_stop(key) {
                    button.controls().stop_key();
                }
                burst = if is_interrupt(key) || key.code == KeyCode::Enter { 0 } else { burst + 1 };
                Message::Key(key, at)
            }
            Event::Paste(text) => Message::Paste(text),
            Event::Resize(..) => Message::Resize,
            _ => continue,
        };
        sender.send(message).ok()?;
    }
}

/// crossterm's reader can leave a key unread after a long paste, and its parser can take a Space for part of a broken
/// sequence. A stop key must survive both, so on Unix the bytes are read and decoded here.
#[cfg(unix)]
fn events(sender: Sender<Message>) -> impl Iterator<Item = Event> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::io::Errno;

    if let Ok(mut resizes) = signal_hook::iterator::Signals::new([signal_hook::consts::SIGWINCH]) {
        std::thread::spawn(move || resizes.forever().try_for_each(|_| sender.send(Message::Resize).ok()));
    }
    let (mut decoder, mut bytes, terminal) = (decode::Decoder::default(), [0; 4096], rustix::stdio::stdin());
    let next = move || {
        let patience = decoder.patience().and_then(|time| Timespec::try_from(time).ok());
        match poll(&mut [PollFd::new(&terminal, PollFlags::IN)], patience.as_ref()) {
            Ok(0) => return Some(decoder.give_up()),
            Err(error) => return (error == Errno::INTR).then(Vec::new),
            Ok(_) => {}
        }
        match rustix::io::read(terminal, &mut bytes) {
            Ok(count @ 1..) => Some(decoder.feed(&bytes[..count])),
            Err(Errno::INTR | Errno::AGAIN) => Some(Vec::new()),
            _ => None,
        }
    };
    std::iter::from_fn(next).flatten()
}

#[cfg(windows)]
fn events(_: Sender<Message>) -> impl Iterator<Item = Event> {
    std::iter::from_fn(|| crossterm::event::read().ok())
}
