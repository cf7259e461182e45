//! Every way in which the program is told to end becomes a quit: stop first, record, then exit.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};

use super::Controls;

static CURRENT: Mutex<Option<Controls>> = Mutex::new(None);
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static TOLD_TO_END: AtomicBool = AtomicBool::new(false);

fn current() -> Option<Controls> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Only a person's second interrupt gives up on an unconfirmed stop. A terminal that closes sends several signals.
fn end(by_hand: bool) {
    TOLD_TO_END.store(true, Ordering::Relaxed);
    match current() {
        Some(controls) if by_hand => controls.quit(),
        Some(controls) => controls.hang_up(),
        None => {}
    }
}

/// Sends signals, the loss of the terminal and panics on any thread to this station, in place of any before it.
pub fn route_to(controls: &Controls) {
    static INSTALLED: Once = Once::new();
    *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = Some(controls.clone());
    if is_told_to_end() {
        controls.hang_up();
    }
    INSTALLED.call_once(|| {
        // Printing could block on a stalled terminal, so the message is kept for the end.
        std::panic::set_hook(Box::new(|panic| {
            end(false);
            PANICS.lock().unwrap_or_else(PoisonError::into_inner).push(panic.to_string());
        }));
        platform::install();
    });
}

pub fn is_told_to_end() -> bool {
    TOLD_TO_END.load(Ordering::Relaxed)
}

/// The messages of any panics so far.
pub fn take_panics() -> Vec<String> {
    std::mem::take(&mut PANICS.lock().unwrap_or_else(PoisonError::into_inner))
}

#[cfg(unix)]
mod platform {
    use std::io::{self, IsTerminal};
    use std::os::fd::AsFd;

    use rustix::event::{PollFd, PollFlags, poll};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

    pub fn install() {
        // A suspended console could not stop a test, so Ctrl+Z ends it too.
        if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP]) {
            std::thread::spawn(move || {
                signals.forever().for_each(|signal| super::end(matches!(signal, SIGINT | SIGTERM)))
            });
        }
        // A terminal can close without a SIGHUP.
        let streams = [io::stdin().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
        if let Some(terminal) = streams.into_iter().flatten().find(IsTerminal::is_terminal) {
            std::thread::spawn(move || {
                let mut watched = [PollFd::new(&terminal, PollFlags::empty())];
                while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
                if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
                    super::end(false);
                }
            });
        }
    }
}

#[cfg(windows)]
mod platform {
    use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};

    /// Windows ends the process when the handler of a closing console returns, or after about five seconds.
    extern "system" fn handle(event: u32) -> i32 {
        let by_hand = matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
        super::end(by_hand);
        if let Some(controls) = super::current().filter(|_| !by_hand) {
            controls.wait_finished(crate::clock::millis(4500));
        }
        1
    }

    pub fn install() {
        // SAFETY: the handler is a plain function that lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(handle), 1) };
    }
}
