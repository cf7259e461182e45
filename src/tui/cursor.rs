//! The selected place in a list.

/// A move that reaches the end of any list.
pub const FAR: isize = isize::MAX / 2;

/// A list may shrink while its cursor stays, so the list's length is given at each use.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor(usize);

impl Cursor {
    pub fn new(place: usize) -> Self {
        Self(place)
    }

    /// The selected place among `count` items. It is 0 when there are none.
    pub fn among(self, count: usize) -> usize {
        self.0.min(count.saturating_sub(1))
    }

    /// Moves down, or up for a negative number, and stops at the ends.
    pub fn move_by(&mut self, rows: isize, count: usize) {
        let wanted = Self(self.among(count).saturating_add_signed(rows));
        self.0 = wanted.among(count);
    }
}

/// The place so many steps on, where the first of `count` places follows the last.
pub fn cycled(place: usize, steps: isize, count: usize) -> usize {
    (place as isize + steps).rem_euclid(count.max(1) as isize) as usize
}
