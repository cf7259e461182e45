//! Every way in which the program is told to end becomes a quit: stop first, record, then exit.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};

use super::controls::Controls;

static CURRENT: Mutex<Option<Controls>> = Mutex::new(None);
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static TOLD_TO_END: AtomicBool = AtomicBool::new(false);

fn current() -> Option<Controls> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Who or what tells the program to end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Cause {
    /// A person's Ctrl+C or `kill`. Only a second of these gives up on an unconfirmed stop.
    Person,
    /// A panic, or a terminal that closes. That sends several signals at once, which must not count as insisting.
    Accident,
}

fn end(cause: Cause) {
    TOLD_TO_END.store(true, Ordering::Relaxed);
    let Some(controls) = current() else { return };
    match cause {
        Cause::Person => controls.quit(),
        Cause::Accident => controls.quit_without_insisting(),
    }
}

/// Sends signals, the loss of the terminal and panics on any thread to this station, in place of any before it.
pub fn route_to(controls: &Controls) {
    static INSTALLED: Once = Once::new();
    *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = Some(controls.clone());
    if is_told_to_end() {
        controls.quit_without_insisting();
    }
    INSTALLED.call_once(|| {
        // Printing could block on a stalled terminal, so the message is kept for the end.
        std::panic::set_hook(Box::new(|panic| {
            end(Cause::Accident);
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
    use std::os::fd::{AsFd, OwnedFd};

    use rustix::event::{PollFd, PollFlags, poll};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    use signal_hook::iterator::Signals;

    use super::{Cause, end};

    pub fn install() {
        // A suspended console could not stop a test, so Ctrl+Z ends it too.
        if let Ok(signals) = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP]) {
            std::thread::spawn(move || end_on_each_signal(signals));
        }
        let streams = [io::stdin().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
        if let Some(terminal) = streams.into_iter().flatten().find(IsTerminal::is_terminal) {
            std::thread::spawn(move || end_when_closed(&terminal));
        }
    }

    fn end_on_each_signal(mut signals: Signals) {
        for signal in signals.forever() {
            match signal {
                SIGINT | SIGTERM => end(Cause::Person),
                _ => end(Cause::Accident),
            }
        }
    }

    /// A terminal can close without a SIGHUP. `poll` reports that even when it is asked to wait for nothing.
    fn end_when_closed(terminal: &OwnedFd) {
        let mut polled = [PollFd::new(terminal, PollFlags::empty())];
        while poll(&mut polled, None) == Err(rustix::io::Errno::INTR) {}
        if polled[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
            end(Cause::Accident);
        }
    }
}

#[cfg(windows)]
mod platform {
    use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};

    use super::{Cause, current, end};
    use crate::clock::millis;

    /// Windows ends the process when the handler of a closing console returns, or after about five seconds.
    const LONGEST_WAIT: std::time::Duration = millis(4500);
    /// Tells Windows not to call its own handler, which would end the process at once.
    const HANDLED: i32 = 1;

    extern "system" fn handle(event: u32) -> i32 {
        if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
            end(Cause::Person);
            return HANDLED;
        }
        end(Cause::Accident);
        if let Some(controls) = current() {
            controls.wait_finished(LONGEST_WAIT);
        }
        HANDLED
    }

    pub fn install() {
        // SAFETY: the handler is a plain function that lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(handle), 1) };
    }
}
