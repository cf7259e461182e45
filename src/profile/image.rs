//! What is known of an instrument's registers and coils.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::span::Span;
use crate::clock::Moment;
use crate::modbus::{Request, Table};

/// One register, or one coil as 0 or 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub word: u16,
    /// When it was asked for: the value is no older than this.
    pub at: Moment,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Image(BTreeMap<(Table, u16), Cell>);

impl Image {
    /// Only the cells that a request writes. It is empty for a read or a vendor function.
    pub fn written_by(request: &Request) -> Self {
        let mut image = Self::default();
        if let Some((table, start, words)) = request.written() {
            image.store(table, start, &words, Moment::ORIGIN);
        }
        image
    }

    pub fn get(&self, table: Table, address: u16) -> Option<Cell> {
        self.0.get(&(table, address)).copied()
    }

    pub fn word(&self, table: Table, address: u16) -> Option<u16> {
        self.get(table, address).map(|cell| cell.word)
    }

    /// The words of a span, with 0 for each cell that is not known.
    pub(super) fn words_or_zero(&self, span: Span) -> Vec<u16> {
        span.addresses().map(|address| self.word(span.table, address).unwrap_or(0)).collect()
    }

    /// Only the cells that were asked for at one of these times.
    pub fn read_within(&self, times: RangeInclusive<Moment>) -> Self {
        let mut cells = self.0.clone();
        cells.retain(|_, cell| times.contains(&cell.at));
        Self(cells)
    }

    /// The same, with each cell that `other` knows in place of its own.
    pub fn overlaid_with(&self, other: &Self) -> Self {
        let mut cells = self.0.clone();
        cells.extend(&other.0);
        Self(cells)
    }

    /// Takes over what another image knows of a span.
    pub fn copy_from(&mut self, other: &Self, span: Span) {
        for address in span.addresses() {
            if let Some(cell) = other.get(span.table, address) {
                self.0.insert((span.table, address), cell);
            }
        }
    }

    /// Stores a run of cells, and says whether any is new or different.
    pub fn store(&mut self, table: Table, start: u16, words: &[u16], at: Moment) -> bool {
        let mut changed = false;
        for (address, &word) in (start..=u16::MAX).zip(words) {
            let old = self.0.insert((table, address), Cell { word, at });
            changed |= old.is_none_or(|old| old.word != word);
        }
        changed
    }
}
