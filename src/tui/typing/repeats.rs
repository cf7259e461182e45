//! Telling a new press from the repeat of a key that is held down. A terminal sends both alike.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent};

use crate::clock::millis;
use crate::tui::keys::{Press, without_caps};

/// A key that comes again this soon, with no other between, may be held down: the first repeat is the slowest.
const FIRST_REPEAT: Duration = millis(700);
/// With other keys between, it is held only if it comes at the rate of repeats.
const REPEAT: Duration = millis(250);

#[derive(Default)]
pub struct Repeats {
    /// When each key last came, newest last.
    recent: Vec<(KeyCode, Instant)>,
}

impl Repeats {
    pub fn note(&mut self, key: KeyEvent, at: Instant) -> Press {
        let code = without_caps(key.code);
        self.recent.retain(|(_, then)| at < *then + FIRST_REPEAT);
        let repeats_last = self.recent.last().is_some_and(|(last, _)| *last == code);
        let repeats_quickly = self.recent.iter().any(|(earlier, then)| *earlier == code && at < *then + REPEAT);
        self.recent.retain(|(earlier, _)| *earlier != code);
        self.recent.push((code, at));
        let fresh_at = if repeats_last || repeats_quickly { None } else { Some(at) };
        Press { key, fresh_at }
    }
}
