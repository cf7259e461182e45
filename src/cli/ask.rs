//! Getting a person's yes: from `--yes`, or at a prompt on a terminal.

mod keys;

use std::io::{self, IsTerminal};
use std::time::Duration;

use keys::{Heard, Keys};

use super::options::CommonOptions;
use super::{Exit, Failure, output};
use crate::clock::millis;
use crate::quantity::fold;
use crate::station::{Confirmation, Controls, signals};
use crate::text::Text;
use crate::tui::QUIET;

/// How often a waiting question looks whether the program was told to end.
const LOOK_EVERY: Duration = millis(50);

const CTRL_D: char = '\x04';
const BACKSPACE: char = '\x08';
const CTRL_U: char = '\x15';
const CTRL_W: char = '\x17';
/// The end of input on Windows.
const CTRL_Z: char = '\x1a';
const DELETE: char = '\x7f';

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
    let Some(mut keys) = Keys::open() else { return false };
    loop {
        // What was typed or scanned before the question cannot be its answer, nor can the end of a scan under way.
        if !wait_for_quiet(&mut keys) {
            return false;
        }
        keys.discard();
        output::question(&tr!("cli.yes_or_no", question = question));
        let answer = read_line(&mut keys);
        output::note(&"");
        if !answer.is_some_and(|answer| matches!(fold(&answer).as_str(), "y" | "yes" | "是")) {
            return false;
        }
        if stays_quiet(&mut keys) {
            return !signals::is_told_to_end();
        }
        output::note(&tr!("console.hasty_answer"));
    }
}

/// `None` if the input ends, or the program is told to end, before Enter is pressed.
fn read_line(keys: &mut Keys) -> Option<String> {
    let mut text = String::new();
    while !signals::is_told_to_end() {
        let character = match keys.next(LOOK_EVERY) {
            Heard::Character(character) => character,
            Heard::Nothing => continue,
            Heard::End => return None,
        };
        match character {
            '\r' | '\n' => return Some(text),
            CTRL_D | CTRL_Z => return None,
            BACKSPACE | DELETE => erase(&mut text, 1),
            CTRL_U | CTRL_W => erase(&mut text, usize::MAX),
            _ => {
                text.push(character);
                output::echo(character);
            }
        }
    }
    None
}

/// Whether no more text follows an answer, as it would if that were one line of a scan or a paste.
fn stays_quiet(keys: &mut Keys) -> bool {
    loop {
        match keys.next(QUIET) {
            Heard::Character('\r' | '\n') => {}
            Heard::Character(_) | Heard::End => return false,
            Heard::Nothing => return true,
        }
    }
}

fn erase(text: &mut String, most: usize) {
    for _ in 0..most {
        let Some(character) = text.pop() else { return };
        output::erase(character);
    }
}

/// Lets the rest of a text go by, so that it does not answer the next question. False if the command is to end.
fn wait_for_quiet(keys: &mut Keys) -> bool {
    while !signals::is_told_to_end() {
        match keys.next(QUIET) {
            Heard::Character(_) => {}
            Heard::Nothing => return true,
            Heard::End => return false,
        }
    }
    false
}
