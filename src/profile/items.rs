//! Between spans and requests. A request counts words, and a span counts addresses. The two differ in a block whose
//! addresses number items of several words.

use super::Profile;
use super::span::Span;
use crate::modbus::{Request, Table};

impl Profile {
    /// How many words each address of a span holds.
    pub fn words_a_cell(&self, span: Span) -> u16 {
        self.block_of(span).and_then(|block| block.item_words).unwrap_or(1)
    }

    /// The request that reads a span.
    pub fn read_request(&self, span: Span) -> Request {
        Span { count: span.count.saturating_mul(self.words_a_cell(span)), ..span }.read()
    }

    /// The addresses that so many words from `start` belong to.
    pub fn span_of(&self, table: Table, start: u16, words: usize) -> Span {
        let one = Span { table, start, count: 1 };
        if usize::from(self.words_a_cell(one)) == words { one } else { Span { count: words as u16, ..one } }
    }
}
