//! Reading the terminal on Unix.
//!
//! crossterm's reader can leave a key unread after a long paste, and its parser can take a Space for part of a broken
//! sequence. A stop key must survive both, so the bytes are read and parsed here.

use std::sync::mpsc::Sender;

use crossterm::event::Event;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use signal_hook::consts::SIGWINCH;
use signal_hook::iterator::Signals;

use super::decode::KeyParser;
use crate::tui::message::Message;

const MOST_BYTES_A_READ: usize = 4096;

/// Keys and pastes, until the terminal has gone. A resize comes as a signal, and goes straight to `sender`.
pub fn events(sender: Sender<Message>) -> impl Iterator<Item = Event> {
    report_resizes(sender);
    let mut parser = KeyParser::default();
    std::iter::from_fn(move || next_events(&mut parser)).flatten()
}

fn report_resizes(sender: Sender<Message>) {
    let Ok(mut resizes) = Signals::new([SIGWINCH]) else { return };
    std::thread::spawn(move || {
        for _ in resizes.forever() {
            if sender.send(Message::Resize).is_err() {
                return;
            }
        }
    });
}

/// Waits for bytes, and returns the events that they complete, which may be none. `None` means the terminal has gone.
fn next_events(parser: &mut KeyParser) -> Option<Vec<Event>> {
    let terminal = rustix::stdio::stdin();
    let timeout = parser.patience().and_then(|time| Timespec::try_from(time).ok());
    match poll(&mut [PollFd::new(&terminal, PollFlags::IN)], timeout.as_ref()) {
        Ok(0) => return Some(parser.give_up()),
        Ok(_) => {}
        Err(Errno::INTR) => return Some(Vec::new()),
        Err(_) => return None,
    }
    let mut bytes = [0; MOST_BYTES_A_READ];
    match rustix::io::read(terminal, &mut bytes) {
        Ok(0) => None,
        Ok(count) => Some(parser.feed(&bytes[..count])),
        Err(Errno::INTR | Errno::AGAIN) => Some(Vec::new()),
        Err(_) => None,
    }
}
