//! What is known of an instrument's registers and coils.

use std::collections::BTreeMap;

use crate::clock::Moment;
use crate::modbus::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub word: u16,
    /// When it was asked for: the value is no older than this.
    pub at: Moment,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Image(BTreeMap<(Table, u16), Cell>);

impl Image {
    pub fn get(&self, table: Table, address: u16) -> Option<Cell> {
        self.0.get(&(table, address)).copied()
    }

    pub fn word(&self, table: Table, address: u16) -> Option<u16> {
        self.get(table, address).map(|cell| cell.word)
    }

    /// Stores a run of cells, and says whether any is new or different.
    pub fn store(&mut self, table: Table, start: u16, words: &[u16], at: Moment) -> bool {
        let mut changed = false;
        for (address, &word) in (start..=u16::MAX).zip(words) {
            changed |= self.0.insert((table, address), Cell { word, at }).is_none_or(|old| old.word != word);
        }
        changed
    }
}
