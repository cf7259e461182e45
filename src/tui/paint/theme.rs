//! Styles that suit dark and light backgrounds, and the plainer forms: no colour, and ASCII only.
//! No state is shown by colour alone.

use std::cell::Cell;

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};

use crate::plan::Verdict;

pub const DIM: Style = Style::new().add_modifier(Modifier::DIM);
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const SELECTED: Style = Style::new().add_modifier(Modifier::REVERSED);
pub const ACCENT: Style = Style::new().fg(Color::Cyan);
pub const KEY: Style = STRONG.fg(Color::Cyan);
pub const GOOD: Style = STRONG.fg(Color::Green);
pub const BAD: Style = STRONG.fg(Color::Red);
/// Yellow text is lost on a light background, so yellow is only ever a background.
pub const WARNING: Style = Style::new().fg(Color::Black).bg(Color::Yellow);
pub const DANGER: Style = STRONG.fg(Color::White).bg(Color::Red);

pub fn verdict(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Pass => GOOD,
        Verdict::Fail => BAD,
        Verdict::Measured => KEY,
        Verdict::Aborted | Verdict::Error => STRONG.fg(Color::Magenta),
        Verdict::Skipped => DIM,
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Theme {
    pub no_colour: bool,
    pub ascii: bool,
}

thread_local! {
    static ASCII: Cell<bool> = const { Cell::new(false) };
}

/// Spells out the signs that have no ASCII form of the same width. This comes before layout.
pub fn spell(text: String) -> String {
    if !ASCII.get() || text.is_ascii() {
        return text;
    }
    [("Ω", "Ohm"), ("≥", ">="), ("≤", "<="), ("…", "..")]
        .iter()
        .fold(text, |text, (sign, word)| text.replace(sign, word))
}

fn ascii(c: char) -> Option<char> {
    Some(match c {
        '─' | '–' | '┄' => '-',
        '│' => '|',
        '┌' | '┐' | '└' | '┘' => '+',
        '█' | '▇' | '▆' | '▅' => '#',
        '▄' | '▃' => '=',
        '▂' | '▁' => '_',
        '░' | '·' | '…' => '.',
        '▸' | '→' | '►' => '>',
        '←' | '◄' => '<',
        '↑' | '▲' => '^',
        '↓' => 'v',
        '●' | '•' | '\u{2801}'..='\u{28ff}' => '*',
        '○' | '°' => 'o',
        'µ' => 'u',
        '×' => 'x',
        '“' | '”' => '"',
        // Chinese needs a console that can show it in any case.
        _ if c.is_ascii() || c >= '\u{3000}' => return None,
        _ => '?',
    })
}

impl Theme {
    /// Has `draw` fill the buffer, in this theme.
    pub fn apply(self, buf: &mut Buffer, draw: impl FnOnce(&mut Buffer)) {
        ASCII.set(self.ascii);
        draw(buf);
        for cell in &mut buf.content {
            // Terminals disagree on what is both, and a stale value must look stale on all of them.
            if cell.modifier.contains(Modifier::DIM) {
                cell.modifier.remove(Modifier::BOLD);
            }
            if self.no_colour {
                cell.modifier |= if cell.bg == Color::Reset { Modifier::empty() } else { Modifier::REVERSED };
                cell.set_fg(Color::Reset).set_bg(Color::Reset);
            }
            if let Some(plain) = cell.symbol().chars().next().and_then(ascii).filter(|_| self.ascii) {
                cell.set_char(plain);
            }
        }
    }
}
