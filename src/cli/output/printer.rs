//! The threads that write to standard output and standard error, and the text that waits for them.

use std::io::{self, Write};
use std::panic::catch_unwind;
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::clock::millis;
use crate::station::signals;
use crate::text::pad;

/// With this much unwritten, a command that prints without end waits for its reader.
const BACKLOG_BYTES: usize = 1 << 16;
/// How long a program that was told to end waits for a reader that may never come.
const LAST_CHANCE: Duration = millis(1000);
/// A signal wakes no waiting thread, so one looks this often whether the program was told to end.
const LOOK_EVERY: Duration = millis(50);
/// For a terminal that does not tell its size.
pub const USUAL_COLUMNS: u16 = 80;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

struct Printers {
    out: Arc<Printer>,
    err: Arc<Printer>,
}

/// If both streams lead to one place they share a printer, which keeps their order.
static PRINTERS: LazyLock<Printers> = LazyLock::new(|| {
    let out = Printer::start();
    let err = if share_a_place() { Arc::clone(&out) } else { Printer::start() };
    Printers { out, err }
});

#[cfg(unix)]
fn share_a_place() -> bool {
    let out = rustix::fs::fstat(io::stdout()).map(|file| (file.st_dev, file.st_ino));
    let err = rustix::fs::fstat(io::stderr()).map(|file| (file.st_dev, file.st_ino));
    out == err
}

#[cfg(not(unix))]
fn share_a_place() -> bool {
    use std::io::IsTerminal;
    io::stdout().is_terminal() && io::stderr().is_terminal()
}

impl Stream {
    pub fn printer(self) -> &'static Printer {
        match self {
            Self::Out => &PRINTERS.out,
            Self::Err => &PRINTERS.err,
        }
    }

    pub fn send(self, text: String) {
        self.printer().change(|backlog| backlog.add(self, text));
    }

    fn write(self, text: &str) -> io::Result<()> {
        match self {
            Self::Out => {
                io::stdout().write_all(text.as_bytes())?;
                io::stdout().flush()
            }
            Self::Err => io::stderr().write_all(text.as_bytes()),
        }
    }
}

/// The line that is kept below the others on a terminal.
#[derive(Clone, Default)]
pub struct StatusLine {
    /// If this is empty, there is no such line.
    pub words: String,
    /// It tells the drill when to panic.
    pub output_is_on: bool,
}

struct Unprinted {
    stream: Stream,
    text: String,
}

#[derive(Default)]
struct Backlog {
    texts: Vec<Unprinted>,
    /// Of the texts that wait, and of those that are being written.
    bytes: usize,
    status: StatusLine,
    status_on_screen: String,
    /// Why standard output takes no more.
    error: Option<io::Error>,
}

impl Backlog {
    fn add(&mut self, stream: Stream, text: String) {
        self.bytes += text.len();
        match self.texts.last_mut() {
            Some(last) if last.stream == stream => last.text.push_str(&text),
            _ => self.texts.push(Unprinted { stream, text }),
        }
    }

    fn is_written(&self) -> bool {
        self.bytes == 0 && self.status.words == self.status_on_screen
    }

    fn has_room(&self) -> bool {
        self.bytes < BACKLOG_BYTES
    }
}

/// What a printer has taken from its backlog, to write without holding the lock.
struct Printout {
    texts: Vec<Unprinted>,
    bytes: usize,
    status: StatusLine,
    had_status: bool,
}

impl Printout {
    /// Returns the first error from standard output. One from standard error could be told to nobody.
    fn write(&self) -> Option<io::Error> {
        let has_text = !self.texts.is_empty();
        if self.had_status && has_text {
            draw_status("");
        }
        let mut first_error = None;
        for waiting in &self.texts {
            if let Err(error) = waiting.stream.write(&waiting.text)
                && waiting.stream == Stream::Out
            {
                first_error.get_or_insert(error);
            }
        }
        let old_status_is_showing = self.had_status && !has_text;
        if !self.status.words.is_empty() || old_status_is_showing {
            draw_status(&self.status.words);
        }
        crate::drill::panic_if_asked("output", self.status.output_is_on);
        first_error
    }
}

#[derive(Default)]
pub struct Printer {
    backlog: Mutex<Backlog>,
    changed: Condvar,
}

impl Printer {
    fn start() -> Arc<Self> {
        let printer = Arc::new(Self::default());
        let own = Arc::clone(&printer);
        std::thread::spawn(move || {
            loop {
                own.print_what_waits();
            }
        });
        printer
    }

    pub fn set_status(&self, status: StatusLine) {
        self.change(|backlog| backlog.status = status);
    }

    pub fn remove_status(&self) {
        self.change(|backlog| backlog.status.words.clear());
    }

    /// False if the reader has gone, or is behind when the program is told to end.
    pub fn wait_for_room(&self) -> bool {
        self.wait_until(Backlog::has_room, Duration::ZERO) && self.lock().error.is_none()
    }

    pub fn flush(&self) {
        self.wait_until(Backlog::is_written, LAST_CHANCE);
    }

    pub fn take_error(&self) -> Option<io::Error> {
        self.lock().error.take()
    }

    fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut Backlog)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    fn print_what_waits(&self) {
        let printout = self.next_printout();
        // The thread outlives a panic, since it has to print the message.
        let error = catch_unwind(|| printout.write()).unwrap_or(None);
        self.change(|backlog| {
            backlog.bytes -= printout.bytes;
            backlog.status_on_screen = printout.status.words;
            if backlog.error.is_none() {
                backlog.error = error;
            }
        });
    }

    fn next_printout(&self) -> Printout {
        let woken = self.changed.wait_while(self.lock(), |backlog| backlog.is_written());
        let mut backlog = woken.unwrap_or_else(PoisonError::into_inner);
        Printout {
            texts: std::mem::take(&mut backlog.texts),
            bytes: backlog.bytes,
            status: backlog.status.clone(),
            had_status: !backlog.status_on_screen.is_empty(),
        }
    }

    /// Says whether it came about. Once the program is told to end, it waits for `patience` only.
    fn wait_until(&self, is_so: fn(&Backlog) -> bool, patience: Duration) -> bool {
        let mut backlog = self.lock();
        let mut told_at = None;
        while !is_so(&backlog) {
            if signals::is_told_to_end() && told_at.get_or_insert_with(Instant::now).elapsed() >= patience {
                return false;
            }
            let woken = self.changed.wait_timeout(backlog, LOOK_EVERY);
            backlog = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        true
    }
}

/// Covers the whole row, and with it the `^C` that a terminal echoes. The last column is left, since it may wrap.
fn draw_status(words: &str) {
    let columns = match crossterm::terminal::size() {
        Ok((columns, _)) if columns > 0 => columns,
        _ => USUAL_COLUMNS,
    };
    let _ = Stream::Err.write(&format!("\r{}\r", pad(words, usize::from(columns) - 1)));
}
