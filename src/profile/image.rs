//! What is known of an instrument's registers and coils.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Profile;
use super::span::Span;
use crate::clock::Moment;
use crate::modbus::{Request, Table};

/// One register, one word of an item, or one coil as 0 or 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub word: u16,
    /// When it was asked for: the value is no older than this.
    pub at: Moment,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Image(BTreeMap<Key, Cell>);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    table: Table,
    address: u16,
    /// Which of an item's words it is. Any other cell has only word 0.
    place: u16,
}

impl Key {
    /// The words of a span, in their order on the wire.
    fn all(span: Span, words_a_cell: u16) -> impl Iterator<Item = Self> {
        let table = span.table;
        span.addresses().flat_map(move |address| (0..words_a_cell).map(move |place| Self { table, address, place }))
    }
}

impl Image {
    /// Only the cells that a request writes. It is empty for a read or a vendor function.
    pub fn written_by(profile: &Profile, request: &Request) -> Self {
        let mut image = Self::default();
        if let Some((table, start, words)) = request.written() {
            image.fill(profile.span_of(table, start, words.len()), &words, Moment::ORIGIN);
        }
        image
    }

    pub fn get(&self, table: Table, address: u16) -> Option<Cell> {
        self.0.get(&Key { table, address, place: 0 }).copied()
    }

    pub fn word(&self, table: Table, address: u16) -> Option<u16> {
        self.get(table, address).map(|cell| cell.word)
    }

    /// The words of a span. `None` if any is not known.
    pub fn words(&self, span: Span, words_a_cell: u16) -> Option<Vec<u16>> {
        Key::all(span, words_a_cell).map(|key| self.0.get(&key).map(|cell| cell.word)).collect()
    }

    /// The same, with 0 for each that is not known.
    pub fn words_or_zero(&self, span: Span, words_a_cell: u16) -> Vec<u16> {
        Key::all(span, words_a_cell).map(|key| self.0.get(&key).map_or(0, |cell| cell.word)).collect()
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
            let first = Key { table: span.table, address, place: 0 };
            self.0.extend(other.0.range(first..=Key { place: u16::MAX, ..first }));
        }
    }

    /// Stores a run of cells of one word each, and says whether any is new or different.
    pub fn store(&mut self, table: Table, start: u16, words: &[u16], at: Moment) -> bool {
        self.fill(Span { table, start, count: words.len() as u16 }, words, at)
    }

    /// The same for the cells of a span, which share the words equally.
    pub fn fill(&mut self, span: Span, words: &[u16], at: Moment) -> bool {
        let words_a_cell = words.len().div_ceil(span.count.max(1).into()) as u16;
        let mut changed = false;
        for (key, &word) in Key::all(span, words_a_cell).zip(words) {
            let old = self.0.insert(key, Cell { word, at });
            changed |= old.is_none_or(|old| old.word != word);
        }
        changed
    }
}
