//! The table of keys, which drives dispatch, the footer and help.
//!
//! It has three parts, in this order: [`REPLAY`], the keys that the pane on screen lists, and [`ANYWHERE`]. The footer
//! keeps that order, and drops from the end what does not fit.

use std::time::Instant;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::cursor::FAR;
use super::world::World;

pub const REPLAY_FRAME: Binding = Binding::pair(KeyCode::Left, KeyCode::Right, "replay");
pub const REPLAY_RUN: Binding = Binding::pair(KeyCode::Char('['), KeyCode::Char(']'), "replay_run");

/// The keys that a replay adds, on every tab.
pub const REPLAY: &[Binding] = &[REPLAY_FRAME, REPLAY_RUN];

pub const BACK: Binding = Binding::key(KeyCode::Esc, "back");
pub const INSTRUMENT: Binding = Binding::letter('i', "instrument");
pub const EXPORT: Binding = Binding::letter('e', "export");
pub const SERIAL: Binding = Binding::letter('u', "serial").needs_station();
pub const OPERATOR: Binding = Binding::letter('o', "operator").needs_station();
pub const SET_UP: Binding = Binding::letter('g', "set_up").needs_station();
pub const MOVE: Binding = Binding::pair(KeyCode::Up, KeyCode::Down, "move");
pub const PAGE: Binding = Binding::pair(KeyCode::PageUp, KeyCode::PageDown, "page");
pub const ENDS: Binding = Binding::pair(KeyCode::Home, KeyCode::End, "ends");
pub const NEXT_TAB: Binding = Binding::pair(KeyCode::Tab, KeyCode::BackTab, "tab");
/// The input thread has acted on it before the table is consulted. It is here to be shown.
pub const STOP: Binding = Binding::letter(' ', "stop").needs_station();
pub const HELP: Binding = Binding::letter('?', "help");
pub const QUIT: Binding = Binding::letter('q', "quit");

/// The keys of every tab.
pub const ANYWHERE: &[Binding] =
    &[BACK, INSTRUMENT, EXPORT, SERIAL, OPERATOR, SET_UP, MOVE, PAGE, ENDS, NEXT_TAB, STOP, HELP, QUIT];

/// How far PgUp and PgDn move in a pane.
pub const PAGE_ROWS: isize = 15;
/// How far they move in a dialog, or on the set-up screen.
const SHORT_PAGE_ROWS: isize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Needs {
    Nothing,
    Station,
    FreeStation,
}

/// One row of the table: a key, or two keys that do the same in opposite directions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Binding {
    first: KeyCode,
    second: Option<KeyCode>,
    /// Its entry in the catalogue's `key` section, for the footer, and in `key_help`, for help.
    name: &'static str,
    needs: Needs,
}

impl Binding {
    pub const fn key(code: KeyCode, name: &'static str) -> Self {
        Self { first: code, second: None, name, needs: Needs::Nothing }
    }

    pub const fn letter(letter: char, name: &'static str) -> Self {
        Self::key(KeyCode::Char(letter), name)
    }

    pub const fn pair(first: KeyCode, second: KeyCode, name: &'static str) -> Self {
        Self { second: Some(second), ..Self::key(first, name) }
    }

    /// A replay has no station, so there the key does nothing and help leaves it out.
    pub const fn needs_station(self) -> Self {
        Self { needs: Needs::Station, ..self }
    }

    /// The same, and the station must be free to start a test or to write.
    pub const fn needs_free_station(self) -> Self {
        Self { needs: Needs::FreeStation, ..self }
    }

    pub fn has(self, code: KeyCode) -> bool {
        self.first == code || self.second == Some(code)
    }

    /// -1 for a pair's first key, and 1 for its second.
    pub fn direction(self, code: KeyCode) -> isize {
        if code == self.first { -1 } else { 1 }
    }

    /// Whether the key can ever do anything while this console is open.
    pub fn exists_in(self, world: &World) -> bool {
        self.needs == Needs::Nothing || !world.is_replay()
    }

    /// Whether the station allows it at this moment.
    pub fn is_allowed_in(self, world: &World) -> bool {
        match self.needs {
            Needs::Nothing | Needs::Station => self.exists_in(world),
            Needs::FreeStation => world.is_free(),
        }
    }

    /// Its keys as they are written: `↑ ↓`.
    pub fn label(self) -> String {
        match self.second {
            Some(second) => format!("{} {}", key_label(self.first), key_label(second)),
            None => key_label(self.first),
        }
    }

    pub fn footer_text(self) -> String {
        tr!(&format!("key.{}", self.name))
    }

    pub fn help_text(self) -> String {
        tr!(&format!("key_help.{}", self.name))
    }
}

fn key_label(code: KeyCode) -> String {
    match code {
        KeyCode::Char(' ') => tr!("key.space"),
        KeyCode::Char(letter) => letter.into(),
        KeyCode::Up => "↑".into(),
        KeyCode::Down => "↓".into(),
        KeyCode::Left => "←".into(),
        KeyCode::Right => "→".into(),
        KeyCode::PageUp => "PgUp".into(),
        KeyCode::PageDown => "PgDn".into(),
        KeyCode::BackTab => "Shift+Tab".into(),
        other => format!("{other:?}"),
    }
}

/// Caps Lock is often left on at a bench, so a capital acts as its small letter.
pub fn without_caps(code: KeyCode) -> KeyCode {
    match code {
        KeyCode::Char(letter) => KeyCode::Char(letter.to_ascii_lowercase()),
        other => other,
    }
}

/// One press of a key.
#[derive(Debug, Clone, Copy)]
pub struct Press {
    pub key: KeyEvent,
    /// When the key went down. It is `None` for what may be the repeat of a key that is being held.
    pub fresh_at: Option<Instant>,
}

impl Press {
    pub fn code(self) -> KeyCode {
        without_caps(self.key.code)
    }

    pub fn label(self) -> String {
        key_label(self.code())
    }

    /// Whether this is `y`, pressed afresh after a question was asked. Nothing else confirms anything.
    pub fn is_yes_since(self, asked_at: Instant) -> bool {
        let is_unmodified = self.key.modifiers.difference(KeyModifiers::SHIFT).is_empty();
        self.code() == KeyCode::Char('y') && is_unmodified && self.fresh_at.is_some_and(|at| at > asked_at)
    }

    /// How far it moves the selection in a dialog's list, or on the set-up screen.
    pub fn list_rows(self) -> isize {
        match self.key.code {
            KeyCode::Up => -1,
            KeyCode::Down => 1,
            KeyCode::PageUp => -SHORT_PAGE_ROWS,
            KeyCode::PageDown => SHORT_PAGE_ROWS,
            KeyCode::Home => -FAR,
            KeyCode::End => FAR,
            _ => 0,
        }
    }
}
