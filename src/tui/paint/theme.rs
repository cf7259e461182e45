//! Styles that suit dark and light backgrounds, and the plainer forms: no colour, and ASCII only.
//! No state is shown by colour alone.

use ratatui::buffer::{Buffer, Cell};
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
    /// Whether the screen that this thread is drawing is to be ASCII. It spares passing the theme to every `span`.
    static IS_ASCII: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// The signs that have no ASCII form of the same width.
const SPELLINGS: [(&str, &str); 4] = [("Ω", "Ohm"), ("≥", ">="), ("≤", "<="), ("…", "..")];
/// Chinese text and its punctuation lie from here up.
const FIRST_CHINESE: char = '\u{3000}';

/// On an ASCII screen, spells out the signs that grow wider. That must be done before the text is measured.
pub fn spell(mut text: String) -> String {
    if IS_ASCII.get() && !text.is_ascii() {
        for (sign, spelling) in SPELLINGS {
            text = text.replace(sign, spelling);
        }
    }
    text
}

/// What an ASCII screen has in place of a sign. `None` leaves it as it is.
fn ascii_for(c: char) -> Option<char> {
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
        // Curves are drawn in Braille dots.
        '●' | '•' | '\u{2801}'..='\u{28ff}' => '*',
        '○' | '°' => 'o',
        'µ' => 'u',
        '×' => 'x',
        '“' | '”' => '"',
        // Chinese needs a console that can show it in any case.
        _ if c.is_ascii() || c >= FIRST_CHINESE => return None,
        _ => '?',
    })
}

impl Theme {
    /// Has `draw` fill the buffer, in this theme.
    pub fn apply(self, buf: &mut Buffer, draw: impl FnOnce(&mut Buffer)) {
        IS_ASCII.set(self.ascii);
        draw(buf);
        for cell in &mut buf.content {
            // Terminals disagree on how to show what is both dim and bold, and a stale value must look dim on all.
            if cell.modifier.contains(Modifier::DIM) {
                cell.modifier.remove(Modifier::BOLD);
            }
            if self.no_colour {
                remove_colour(cell);
            }
            if self.ascii {
                make_ascii(cell);
            }
        }
    }
}

/// What had a background colour, such as the high-voltage banner, still stands out.
fn remove_colour(cell: &mut Cell) {
    if cell.bg != Color::Reset {
        cell.modifier.insert(Modifier::REVERSED);
    }
    cell.set_fg(Color::Reset).set_bg(Color::Reset);
}

fn make_ascii(cell: &mut Cell) {
    if let Some(replacement) = cell.symbol().chars().next().and_then(ascii_for) {
        cell.set_char(replacement);
    }
}
