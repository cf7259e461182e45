//! Characters that came with no quiet between them, and what their pace says of who typed them.

use std::time::{Duration, Instant};

use crate::clock::millis;

/// No hand types two keys closer than this on purpose.
pub const BURST: Duration = millis(60);
/// A hand takes at least this long to go from a key to the scanner's trigger.
const KEY_TO_TRIGGER: Duration = millis(150);
/// Fewer characters are more likely hasty keys.
pub const SHORTEST_BARCODE: usize = 4;
/// Far more than a serial may have, so a text that is cut here is refused anyway.
const MOST_CHARACTERS: usize = 4096;

pub struct Strokes {
    text: String,
    /// The time before each character but the first.
    gaps: Vec<Duration>,
    first_at: Instant,
    last_at: Instant,
}

impl Strokes {
    pub fn new(character: char, at: Instant) -> Self {
        Self { text: character.into(), gaps: Vec::new(), first_at: at, last_at: at }
    }

    pub fn push(&mut self, character: char, at: Instant) {
        if self.gaps.len() < MOST_CHARACTERS {
            self.text.push(character);
            self.gaps.push(at - self.last_at);
        }
        self.last_at = at;
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn first_at(&self) -> Instant {
        self.first_at
    }

    pub fn last_at(&self) -> Instant {
        self.last_at
    }

    /// Whether a key at that moment follows faster than a hand would press it.
    pub fn is_burst_with(&self, at: Instant) -> bool {
        at < self.last_at + BURST
    }

    /// Leaves out the stop keys, which a hand may well press many times over.
    pub fn visible_count(&self) -> usize {
        self.text.chars().filter(|character| !character.is_whitespace() && !character.is_control()).count()
    }

    pub fn is_long_enough(&self) -> bool {
        self.visible_count() >= SHORTEST_BARCODE
    }

    pub fn is_one_key(&self) -> bool {
        self.gaps.is_empty()
    }

    pub fn is_held_key(&self) -> bool {
        self.text.chars().all(|character| self.text.starts_with(character))
    }

    /// Faster than a hand, or more even than one.
    pub fn has_machines_pace(&self) -> bool {
        let whole: Duration = self.gaps.iter().sum();
        whole < BURST * self.gaps.len() as u32 || self.is_even()
    }

    /// The longest gap is at most a third longer than the shortest.
    pub fn is_even(&self) -> bool {
        let Some(&shortest) = self.gaps.iter().min() else { return false };
        self.is_long_enough() && self.gaps.iter().all(|&gap| gap <= shortest + shortest / 3)
    }

    /// A few slow characters and then a burst: keys and then a scan, or else a scan that began haltingly.
    pub fn may_begin_with_keys(&self) -> bool {
        let slow = self.gaps.iter().take_while(|&&gap| gap >= KEY_TO_TRIGGER).count();
        let rest = &self.gaps[slow..];
        (1..SHORTEST_BARCODE).contains(&slow) && !rest.is_empty() && rest.iter().all(|&gap| gap < BURST)
    }
}
