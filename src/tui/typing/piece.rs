//! Characters that no Enter ended. If a scan follows soon, they may have been its beginning, before a stall.

use std::time::{Duration, Instant};

use super::strokes::Strokes;
use crate::clock::millis;

const SHORT_STALL: Duration = millis(1000);
/// A scanner ends every code with Enter or none, so a piece without it and then one with it are suspect for longer.
const LONG_STALL: Duration = millis(10_000);

/// What ended some characters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// Enter, a line feed or ETX.
    Enter,
    /// Some scanners end a code with it, and some codes part their fields with it.
    Tab,
    /// Quiet, or a key that is no character.
    Open,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    /// Most likely a key, unless the serial has small letters too.
    SmallLetter,
    Unclear,
    Scan,
}

#[derive(Clone, Copy)]
pub struct Piece {
    likeness: Likeness,
    ended_at: Instant,
}

impl Piece {
    /// What acted as keys, or was typed into a field.
    pub fn typed(strokes: &Strokes) -> Self {
        let likeness = if strokes.is_long_enough() && strokes.has_machines_pace() {
            Likeness::Scan
        } else if strokes.is_one_key() && has_small_letter(strokes) {
            Likeness::SmallLetter
        } else {
            Likeness::Unclear
        };
        Self { likeness, ended_at: strokes.last_at() }
    }

    pub fn scanned(strokes: &Strokes) -> Self {
        Self { likeness: Likeness::Scan, ended_at: strokes.last_at() }
    }

    /// The rest of a paste that has stalled comes as keys.
    pub fn pasted(at: Instant) -> Self {
        Self { likeness: Likeness::Unclear, ended_at: at }
    }

    pub fn is_like_scan(self) -> bool {
        self.likeness == Likeness::Scan
    }

    /// Whether `rest` may be the rest of the same code.
    pub fn may_go_on_with(self, rest: &Strokes, ending: Ending) -> bool {
        let stall = rest.first_at() - self.ended_at;
        match self.likeness {
            Likeness::SmallLetter => stall < SHORT_STALL && has_small_letter(rest),
            Likeness::Scan if ending == Ending::Enter => stall < LONG_STALL,
            Likeness::Scan | Likeness::Unclear => stall < SHORT_STALL,
        }
    }
}

fn has_small_letter(strokes: &Strokes) -> bool {
    strokes.text().contains(char::is_lowercase)
}
