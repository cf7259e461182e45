//! When the screen is next drawn. A key is drawn at once, and news from the line only so often.

use std::time::{Duration, Instant};

use crate::clock::millis;

pub const REDRAW_EVERY: Duration = millis(40);

pub struct Redraw {
    last: Instant,
    /// `None` while the screen is up to date.
    due: Option<Instant>,
}

impl Redraw {
    /// The first screen is due at once.
    pub fn new() -> Self {
        Self { last: Instant::now(), due: Some(Instant::now()) }
    }

    pub fn due(&self) -> Option<Instant> {
        self.due
    }

    pub fn is_due(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    pub fn at_once(&mut self) {
        self.no_later_than(Instant::now());
    }

    pub fn soon(&mut self) {
        self.no_later_than(self.last + REDRAW_EVERY);
    }

    pub fn no_later_than(&mut self, at: Instant) {
        if self.due.is_none_or(|due| at < due) {
            self.due = Some(at);
        }
    }

    pub fn note_drawn(&mut self) {
        self.last = Instant::now();
        self.due = None;
    }
}
