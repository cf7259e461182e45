//! Standard output and standard error, written from threads of their own. Printing never waits, so a terminal that has
//! stopped reading cannot delay a stop, and a closed one causes no panic.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::panic::catch_unwind;
use std::path::Path;
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::clock::millis;
use crate::station::signals;
use crate::text::{pad, printable, width};

/// How much may wait before `has_room` does.
const BACKLOG_BYTES: usize = 1 << 16;
/// How long a program that was told to end waits for a reader that may never come.
const LAST_CHANCE: Duration = millis(1000);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stream {
    Out,
    Err,
}

#[derive(Default)]
struct State {
    waiting: Vec<(Stream, String)>,
    /// Those that wait, and those that are being written.
    bytes: usize,
    /// The line that is kept below the others on a terminal.
    status: String,
    shown: String,
    /// The status tells of an output that is on.
    is_live: bool,
    /// Why standard output takes no more.
    broken: Option<io::Error>,
}

impl State {
    fn is_written(&self) -> bool {
        self.bytes == 0 && self.status == self.shown
    }
}

#[derive(Default)]
struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

/// For standard output and standard error. If they lead to one place they share a queue, which keeps their order.
static QUEUES: LazyLock<[Arc<Queue>; 2]> = LazyLock::new(|| {
    let out = Queue::start();
    [out.clone(), if share_a_place() { out } else { Queue::start() }]
});

#[cfg(unix)]
fn share_a_place() -> bool {
    let place = |stat: rustix::fs::Stat| (stat.st_dev, stat.st_ino);
    rustix::fs::fstat(io::stdout()).map(place) == rustix::fs::fstat(io::stderr()).map(place)
}

#[cfg(not(unix))]
fn share_a_place() -> bool {
    io::stdout().is_terminal() && io::stderr().is_terminal()
}

impl Stream {
    fn queue(self) -> &'static Queue {
        &QUEUES[self as usize]
    }

    fn send(self, text: String) {
        self.queue().change(|state| {
            state.bytes += text.len();
            match state.waiting.last_mut() {
                Some((stream, earlier)) if *stream == self => earlier.push_str(&text),
                _ => state.waiting.push((self, text)),
            }
        });
    }

    fn write(self, text: &str) -> io::Result<()> {
        match self {
            Self::Out => io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()),
            Self::Err => io::stderr().write_all(text.as_bytes()),
        }
    }
}

impl Queue {
    fn start() -> Arc<Self> {
        let queue = Arc::new(Self::default());
        let own = queue.clone();
        std::thread::spawn(move || {
            loop {
                own.write_what_waits();
            }
        });
        queue
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    fn write_what_waits(&self) {
        let mut state =
            self.changed.wait_while(self.state(), |state| state.is_written()).unwrap_or_else(PoisonError::into_inner);
        let (texts, status, shown) = (std::mem::take(&mut state.waiting), state.status.clone(), state.shown.clone());
        let (bytes, is_live) = (state.bytes, state.is_live);
        drop(state);
        // The thread outlives a panic, since it has to print the message.
        let broken = catch_unwind(|| {
            if !shown.is_empty() && !texts.is_empty() {
                draw_status("");
            }
            let failures =
                texts.iter().filter_map(|(stream, text)| stream.write(text).err().filter(|_| *stream == Stream::Out));
            let broken = failures.reduce(|first, _| first);
            if !status.is_empty() || (!shown.is_empty() && texts.is_empty()) {
                draw_status(&status);
            }
            crate::drill::panic_if_asked("output", is_live);
            broken
        });
        self.change(|state| {
            (state.bytes, state.shown) = (state.bytes - bytes, status);
            state.broken = state.broken.take().or(broken.ok().flatten());
        });
    }

    /// Says whether it came about. Once the program is told to end, it waits for `patience` only.
    fn wait_until(&self, is_so: impl Fn(&State) -> bool, patience: Duration) -> bool {
        let (mut state, mut told) = (self.state(), None);
        while !is_so(&state) {
            if signals::is_told_to_end() && told.get_or_insert_with(Instant::now).elapsed() >= patience {
                return false;
            }
            state = self.changed.wait_timeout(state, millis(50)).unwrap_or_else(PoisonError::into_inner).0;
        }
        true
    }
}

/// Covers the whole row, and with it the `^C` that a terminal echoes. The last column is left, since it may wrap.
fn draw_status(line: &str) {
    let columns = crossterm::terminal::size().ok().filter(|size| size.0 > 0).map_or(80, |size| size.0);
    let _ = Stream::Err.write(&format!("\r{}\r", pad(line, usize::from(columns) - 1)));
}

/// Whether a file's name is `-`, which stands for standard output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Our own text, as it is, on standard output.
pub fn text(text: String) {
    Stream::Out.send(text);
}

/// One line on standard output, made safe for a terminal.
pub fn line(line: &dyn Display) {
    text(printable(line.to_string().trim_end()) + "\n");
}

/// One object on one line. JSON leaves some characters bare that a terminal would obey, so those are escaped too.
pub fn json(object: &serde_json::Value) {
    let mut line = object.to_string();
    let is_risky = |c: char| matches!(c, '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    while let Some(risky) = line.chars().find(|&c| is_risky(c)) {
        line = line.replace(risky, &format!("\\u{:04x}", u32::from(risky)));
    }
    text(line + "\n");
}

/// One line on standard error, made safe for a terminal.
pub fn note(line: &dyn Display) {
    Stream::Err.send(printable(line.to_string().trim_end()) + "\n");
}

pub fn warning(why: &dyn Display) {
    note(&tr!("cli.warning", why = why));
}

pub fn error(why: &dyn Display) {
    note(&tr!("cli.error", why = why));
}

/// Words on standard error that the answer follows on the same line.
pub fn question(words: &str) {
    Stream::Err.send(printable(words) + " ");
}

/// Replaces the line of progress, if standard error is a terminal. An empty one removes it.
pub fn status(line: &str) {
    run_status(line, false);
}

/// The same during a run, saying whether an output is on.
pub fn run_status(line: &str, is_live: bool) {
    if io::stderr().is_terminal() {
        Stream::Err.queue().change(|state| (state.status, state.is_live) = (line.to_owned(), is_live));
    }
}

/// For commands that print without end: waits for a slow reader, and says whether to go on.
pub fn has_room() -> bool {
    let queue = Stream::Out.queue();
    queue.wait_until(|state| state.bytes < BACKLOG_BYTES, Duration::ZERO) && queue.state().broken.is_none()
}

/// Waits until all is written, and says whether it is.
pub fn flush() -> bool {
    QUEUES.iter().filter(|queue| !queue.wait_until(State::is_written, LAST_CHANCE)).count() == 0
}

/// Before the program ends. A reader that has gone, such as `head`, is no error; a full disk is.
pub fn finish() -> io::Result<()> {
    Stream::Err.queue().change(|state| state.status.clear());
    flush();
    let broken = Stream::Out.queue().state().broken.take();
    match broken.filter(|why| why.kind() != ErrorKind::BrokenPipe && !signals::is_told_to_end()) {
        Some(why) => {
            error(&tr!("cli.cannot_print", error = why));
            flush();
            Err(why)
        }
        None => Ok(()),
    }
}

/// Rows with their columns aligned, wide characters included.
pub fn columns(rows: &[Vec<String>]) -> Vec<String> {
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        widths.iter_mut().zip(row).for_each(|(widest, cell)| *widest = width(cell).max(*widest));
    }
    let padded = |(cell, widest): (&String, &usize)| format!("{cell}{}", " ".repeat(widest + 2 - width(cell)));
    rows.iter().map(|row| row.iter().zip(&widths).filter(|(_, widest)| **widest > 0).map(padded).collect()).collect()
}

pub fn table(rows: &[Vec<String>]) {
    text(columns(rows).iter().map(|row| row.trim_end().to_owned() + "\n").collect());
}
