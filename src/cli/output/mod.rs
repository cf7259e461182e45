//! Standard output and standard error, written from threads of their own. Printing never waits, so a terminal that has
//! stopped reading cannot delay a stop, and a closed one causes no panic.

mod printer;
mod table;

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal};
use std::path::Path;

pub use printer::{StatusLine, USUAL_COLUMNS};
pub use table::columns;

use crate::station::signals;
use crate::text::{printable, width};
use printer::Stream;

/// Whether a file's name is `-`, which stands for standard output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether standard output is a terminal that does not tell its width, as a serial console does not.
pub fn is_sizeless() -> bool {
    io::stdout().is_terminal() && !matches!(crossterm::terminal::size(), Ok((1.., _)))
}

/// Our own text, as it is, on standard output.
pub fn text(text: String) {
    Stream::Out.send(text);
}

/// One line on standard output, made safe for a terminal.
pub fn line(line: &dyn Display) {
    text(safe_line(line));
}

/// An empty line, then our own words on the next.
pub fn heading(words: &str) {
    text(format!("\n{words}\n"));
}

pub fn table(rows: &[Vec<String>]) {
    text(columns(rows).iter().map(|row| row.trim_end().to_owned() + "\n").collect());
}

/// One object on one line. JSON leaves some characters bare that a terminal would obey, so those are escaped too.
pub fn json(object: &serde_json::Value) {
    let mut line = object.to_string();
    while let Some(character) = line.chars().find(|&character| steers_a_terminal(character)) {
        line = line.replace(character, &format!("\\u{:04x}", u32::from(character)));
    }
    text(line + "\n");
}

/// The control characters above ASCII's, and those that break a line or change the direction of writing.
fn steers_a_terminal(character: char) -> bool {
    matches!(character, '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line on standard error, made safe for a terminal.
pub fn note(line: &dyn Display) {
    Stream::Err.send(safe_line(line));
}

fn safe_line(line: &dyn Display) -> String {
    printable(line.to_string().trim_end()) + "\n"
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

/// Shows a character of the answer to a question.
pub fn echo(character: char) {
    Stream::Err.send(printable(&character.to_string()));
}

/// Takes back the last `echo`.
pub fn erase(character: char) {
    Stream::Err.send("\x08 \x08".repeat(width(&printable(&character.to_string()))));
}

/// Replaces the line of progress, if standard error is a terminal.
pub fn status(words: &str) {
    set_status(StatusLine { words: words.to_owned(), output_is_on: false });
}

pub fn clear_status() {
    status("");
}

pub fn set_status(status: StatusLine) {
    if io::stderr().is_terminal() {
        Stream::Err.printer().set_status(status);
    }
}

/// For commands that print without end: waits for a slow reader, and says whether to go on.
pub fn has_room() -> bool {
    Stream::Out.printer().wait_for_room()
}

/// Waits until all is written.
pub fn flush() {
    Stream::Out.printer().flush();
    Stream::Err.printer().flush();
}

/// Before the program ends. A reader that has gone, such as `head`, is no error; a full disk is.
pub fn finish() -> io::Result<()> {
    Stream::Err.printer().remove_status();
    flush();
    let Some(why) = Stream::Out.printer().take_error() else { return Ok(()) };
    if why.kind() == ErrorKind::BrokenPipe || signals::is_told_to_end() {
        return Ok(());
    }
    error(&tr!("cli.cannot_print", error = why));
    flush();
    Err(why)
}
