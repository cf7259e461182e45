//! Getting a person's yes: from `--yes`, or at a prompt on a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::options::CommonOptions;
use super::{Exit, Failure, output};
use crate::clock::millis;
use crate::quantity::fold;
use crate::station::{Confirmation, Controls, signals};
use crate::text::Text;

/// How often a waiting question looks whether the program was told to end.
const LOOK_EVERY: Duration = millis(50);

/// Refuses `what` if nobody could confirm it. Call it before the port is opened.
pub fn ensure_possible(options: &CommonOptions, what: &str) -> Result<(), Text> {
    let has_terminal = io::stdin().is_terminal() && io::stderr().is_terminal();
    if !options.yes && !has_terminal {
        return Err(text!("guard.needs_confirming", what = what));
    }
    Ok(())
}

/// Without `--yes`, shows the details and asks. Anything but a yes ends the command.
pub fn confirm(
    options: &CommonOptions,
    controls: &Controls,
    details: &[String],
    question: &str,
) -> Result<Confirmation, Failure> {
    if !options.yes {
        ensure_possible(options, question)?;
        if !person_says_yes(details, question) {
            return Err(Failure { exit: Exit::Aborted, why: text!("cli.declined") });
        }
    }
    Ok(controls.confirm())
}

fn person_says_yes(details: &[String], question: &str) -> bool {
    for line in details {
        output::note(line);
    }
    output::flush();
    discard_typing();
    output::question(&tr!("cli.yes_or_no", question = question));
    let answer = read_answer().unwrap_or_default();
    if !answer.ends_with('\n') {
        // Enter was not pressed, so it is no answer, and the cursor is still on the question's line.
        output::note(&"");
        return false;
    }
    matches!(fold(&answer).as_str(), "y" | "yes" | "是")
}

/// What was typed or scanned before the question cannot be its answer.
fn discard_typing() {
    #[cfg(unix)]
    let _ = rustix::termios::tcflush(io::stdin(), rustix::termios::QueueSelector::IFlush);
    #[cfg(windows)]
    // SAFETY: the handle is the process's own standard input, which stays open.
    unsafe {
        windows_sys::Win32::System::Console::FlushConsoleInputBuffer(std::os::windows::io::AsRawHandle::as_raw_handle(
            &io::stdin(),
        ) as _);
    }
}

/// `None` if the program is told to end first. A signal does not end a read, so the read has a thread of its own.
fn read_answer() -> Option<String> {
    let (sender, typed) = mpsc::channel();
    std::thread::spawn(move || {
        let mut line = String::new();
        if io::stdin().read_line(&mut line).is_ok() {
            let _ = sender.send(line);
        }
    });
    loop {
        match typed.recv_timeout(LOOK_EVERY) {
            Ok(line) => return Some(line),
            Err(RecvTimeoutError::Timeout) if !signals::is_told_to_end() => {}
            Err(_) => return None,
        }
    }
}
