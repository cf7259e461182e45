//! Printing a line that opens with a verdict, which is in colour on a terminal.

use std::io::{self, IsTerminal};

use crossterm::style::{Color, Stylize};

use super::output;
use crate::plan::Verdict;
use crate::text::{pad, printable};

const VERDICT_COLUMNS: usize = 8;

pub fn print(verdict: Verdict, rest: &str) {
    let mut word = pad(&verdict.to_string(), VERDICT_COLUMNS);
    if let Some(colour) = colour(verdict)
        && takes_colour()
    {
        word = word.with(colour).bold().to_string();
    }
    output::text(format!("{word}  {}\n", printable(rest.trim_end())));
}

fn colour(verdict: Verdict) -> Option<Color> {
    match verdict {
        Verdict::Pass => Some(Color::DarkGreen),
        Verdict::Fail | Verdict::Error => Some(Color::DarkRed),
        Verdict::Aborted => Some(Color::DarkYellow),
        Verdict::Measured | Verdict::Skipped => None,
    }
}

fn takes_colour() -> bool {
    let is_declined = std::env::var("NO_COLOR").is_ok_and(|value| !value.is_empty());
    let is_dumb = std::env::var("TERM").is_ok_and(|value| value == "dumb");
    if is_declined || is_dumb {
        return false;
    }
    #[cfg(windows)]
    if !crossterm::ansi_support::supports_ansi() {
        return false;
    }
    io::stdout().is_terminal()
}
