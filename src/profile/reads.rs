//! Which reads get a set of points for the least time on the wire.

use std::collections::{BTreeMap, BTreeSet};

use super::{Image, PointId, Profile};
use crate::clock::Moment;
use crate::modbus::{Request, Table};

/// A run of cells in one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub table: Table,
    pub start: u16,
    pub count: u16,
}

impl Span {
    /// One past the last address.
    pub fn end(self) -> u32 {
        u32::from(self.start) + u32::from(self.count)
    }

    pub fn addresses(self) -> impl Iterator<Item = u16> {
        (self.start..=u16::MAX).take(self.count.into())
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.table == other.table && u32::from(self.start) < other.end() && u32::from(other.start) < self.end()
    }

    pub fn contains(self, other: Self) -> bool {
        self.table == other.table && self.start <= other.start && other.end() <= self.end()
    }

    /// The least span that holds both.
    pub fn join(self, other: Self) -> Self {
        let start = self.start.min(other.start);
        Self { start, count: (self.end().max(other.end()) - u32::from(start)).min(0xFFFF) as u16, ..self }
    }

    pub fn read(self) -> Request {
        Request::Read { table: self.table, start: self.start, count: self.count }
    }

    /// Cells that the image lacks count as 0.
    pub(super) fn words(self, image: &Image) -> Vec<u16> {
        self.addresses().map(|address| image.word(self.table, address).unwrap_or(0)).collect()
    }
}

/// What an instrument has shown that it will not read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Holes {
    /// Each was refused on its own, and may be asked for again at this moment.
    pub absent: BTreeMap<Span, Moment>,
    /// No read may hold both this address and the one before it.
    pub cuts: BTreeSet<(Table, u16)>,
}

impl Holes {
    pub fn lacks(&self, span: Span) -> bool {
        self.absent.keys().any(|absent| absent.overlaps(span))
    }

    fn allow(&self, span: Span) -> bool {
        let mut later = self.cuts.range((span.table, span.start)..).filter(|cut| **cut != (span.table, span.start));
        !self.lacks(span)
            && later.next().is_none_or(|&(table, cut)| table != span.table || u32::from(cut) >= span.end())
    }
}

/// What a request costs beside its data, in characters: itself, the reply's frame, two silences, and about as much
/// again as one silence for the instrument to turn around.
const REQUEST_COST: usize = 8 + 5 + 7 + 4;

impl Profile {
    /// The smallest reads that give these points and those that pick their units, in order of address.
    pub fn pieces(&self, points: &[PointId]) -> Vec<Span> {
        let piece = |id: PointId| {
            let span = self.point(id).span;
            let step = if span.table.holds_bits() { self.line.coil_alignment } else { 1 };
            Span { start: span.start - span.start % step, count: span.count.next_multiple_of(step), ..span }
        };
        let with_selectors = points.iter().flat_map(|&id| [Some(id), self.point(id).selector]).flatten();
        let mut pieces: Vec<Span> = Vec::new();
        for span in with_selectors.map(piece).collect::<BTreeSet<_>>() {
            match pieces.last_mut() {
                // A value is never split between reads, or its halves could come from different moments.
                Some(last) if last.overlaps(span) => *last = last.join(span),
                _ => pieces.push(span),
            }
        }
        pieces
    }

    /// Whether one request may read this span, with at most `most_bytes` of data.
    pub fn can_read(&self, span: Span, holes: &Holes, most_bytes: usize) -> bool {
        span.count <= self.line.most_cells(span.table, 2)
            && span.table.data_len(span.count) <= most_bytes
            && self.blocks.iter().any(|block| block.span.contains(span))
            && holes.allow(span)
    }

    /// Groups pieces into reads, bridging each gap that costs less than another request.
    pub fn reads(&self, pieces: &[Span], holes: &Holes, most_bytes: usize) -> Vec<Vec<Span>> {
        let mut reads: Vec<Vec<Span>> = Vec::new();
        for &piece in pieces {
            let can_join = |read: &&mut Vec<Span>| {
                let last = read[read.len() - 1];
                last.table == piece.table
                    && piece.table.data_len((u32::from(piece.start) - last.end()) as u16) <= REQUEST_COST
                    && self.can_read(read[0].join(piece), holes, most_bytes)
            };
            match reads.last_mut().filter(can_join) {
                Some(read) => read.push(piece),
                None => reads.push(vec![piece]),
            }
        }
        reads
    }

    /// Slightly longer reads that hold this one. Their replies have other lengths, so they cannot be taken for its.
    pub fn widenings<'a>(&'a self, span: Span, holes: &'a Holes) -> impl Iterator<Item = Span> + 'a {
        let step = if span.table.holds_bits() { self.line.coil_alignment.next_multiple_of(8) } else { 1 };
        let wider = move |more: u16| {
            let count = span.count.checked_add(more * step)?;
            let before = span.start.checked_sub(more * step).map(|start| Span { start, count, ..span });
            Some([Some(Span { count, ..span }), before])
        };
        (1..=3).filter_map(wider).flatten().flatten().filter(move |&wider| self.can_read(wider, holes, usize::MAX))
    }
}
