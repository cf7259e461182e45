//! Getting a person's yes: from `--yes`, or at a prompt on a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};

use super::options::Options;
use super::{Exit, Failure, output};
use crate::clock::millis;
use crate::quantity::fold;
use crate::station::{Confirmation, Controls, signals};
use crate::text::Text;

/// Refuses `what` if nobody could confirm it. Call it before the port is opened.
pub fn ensure_possible(options: &Options, what: &str) -> Result<(), Text> {
    match options.yes || (io::stdin().is_terminal() && io::stderr().is_terminal()) {
        true => Ok(()),
        false => Err(text!("guard.needs_confirming", what = what)),
    }
}

/// Without `--yes`, shows the details and asks. Anything but a yes ends the command.
pub fn confirm(
    options: &Options,
    controls: &Controls,
    details: &[String],
    question: &str,
) -> Result<Confirmation, Failure> {
    if !options.yes {
        ensure_possible(options, question)?;
        details.iter().for_each(|line| output::note(line));
        output::flush();
        discard_typing();
        output::question(&tr!("cli.yes_or_no", question = question));
        let answer = answer().unwrap_or_default();
        if !answer.ends_with('\n') {
            output::note(&"");
        }
        if !answer.ends_with('\n') || !matches!(&*fold(&answer), "y" | "yes" | "是") {
            return Err(Failure { exit: Exit::Aborted, why: text!("cli.declined") });
        }
    }
    Ok(controls.confirm())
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

/// A signal does not end a read, so the read has a thread of its own.
fn answer() -> Option<String> {
    let (sender, typed) = mpsc::channel();
    std::thread::spawn(move || {
        let mut line = String::new();
        let _ = sender.send(io::stdin().read_line(&mut line).ok().map(|_| line));
    });
    loop {
        match typed.recv_timeout(millis(50)) {
            Err(RecvTimeoutError::Timeout) if !signals::is_told_to_end() => {}
            answer => return answer.ok().flatten(),
        }
    }
}
