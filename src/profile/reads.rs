//! Which reads get a set of points for the least time on the wire.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use super::point::PointId;
use super::rules::WriteFunction;
use super::span::Span;
use super::{Block, Profile};
use crate::clock::Moment;
use crate::modbus::Table;

/// What a request costs beside its data, in characters: itself, the reply's frame, two silences, and about as much
/// again as one silence for the instrument to turn around.
const REQUEST_COST: usize = 8 + 5 + 7 + 4;

/// How many longer lengths are offered for one read.
const MOST_WIDENINGS: u16 = 3;

/// How a manual shows a block being read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum ReadForm {
    /// All of it at once.
    Whole,
    /// One point at a time.
    Single,
}

/// What an instrument has shown that it will not take.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Holes {
    /// Each was refused on its own, and may be asked for again at this moment.
    pub absent: BTreeMap<Span, Moment>,
    /// No read may hold both this address and the one before it.
    pub cuts: BTreeSet<(Table, u16)>,
    /// The blocks that it reads only in their `manual_read` form.
    pub only_as_in_manual: BTreeSet<Span>,
    /// It has refused the other write function, although its profile allows both.
    pub only_write_function: Option<WriteFunction>,
    /// The write function that it last said it does not have.
    pub lacked_function: Option<u8>,
}

impl Holes {
    pub fn lacks(&self, span: Span) -> bool {
        self.absent.keys().any(|absent| absent.overlaps(span))
    }

    fn cut_through(&self, span: Span) -> bool {
        let after_start = (Bound::Excluded((span.table, span.start)), Bound::Unbounded);
        match self.cuts.range(after_start).next() {
            Some(&(table, cut)) => table == span.table && u32::from(cut) < span.end(),
            None => false,
        }
    }
}

/// The smallest spans that give these points and their companions, in order of address.
pub fn pieces(profile: &Profile, points: &[PointId]) -> Vec<Span> {
    let mut spans = BTreeSet::new();
    for &id in points {
        let point = profile.point(id);
        spans.insert(aligned(profile, point.span));
        for companion in point.companions() {
            spans.insert(aligned(profile, profile.point(companion).span));
        }
    }
    let mut pieces: Vec<Span> = Vec::new();
    for span in spans {
        match pieces.last_mut() {
            // A value is never split between reads, or its halves could come from different moments.
            Some(last) if last.overlaps(span) => *last = last.join(span),
            _ => pieces.push(span),
        }
    }
    pieces
}

/// Sorts `pieces` into groups, one for each request. No reply has more than `most_bytes` of data, unless one piece does.
pub fn group(profile: &Profile, pieces: &[Span], holes: &Holes, most_bytes: usize) -> Vec<Vec<Span>> {
    let mut groups: Vec<Vec<Span>> = Vec::new();
    for &piece in pieces {
        if let Some(group) = groups.last_mut()
            && belongs_to(group, piece, profile, holes, most_bytes)
        {
            group.push(piece);
        } else {
            groups.push(vec![piece]);
        }
    }
    groups
}

/// The reads that get a group of a block's pieces as its manual shows. `None` if the profile does not say how that is.
pub fn as_in_manual(block: &Block, group: &[Span]) -> Option<Vec<Span>> {
    Some(match block.manual_read? {
        ReadForm::Whole => vec![block.span],
        ReadForm::Single => group.to_vec(),
    })
}

/// Slightly longer reads that hold this one. Their replies have other lengths, so they cannot be taken for its reply.
pub fn widenings<'a>(profile: &'a Profile, span: Span, holes: &'a Holes) -> impl Iterator<Item = Span> + 'a {
    // Coils travel eight to a byte, so fewer than eight more would not lengthen the reply.
    let step = if span.table.holds_bits() { profile.line.coil_alignment.next_multiple_of(8) } else { 1 };
    let mut candidates = Vec::new();
    for steps in 1..=MOST_WIDENINGS {
        let Some(count) = span.count.checked_add(steps * step) else { break };
        candidates.push(Span { count, ..span });
        if let Some(start) = span.start.checked_sub(steps * step) {
            candidates.push(Span { start, count, ..span });
        }
    }
    candidates.into_iter().filter(move |&wider| can_read(profile, wider, holes, usize::MAX))
}

/// Whether a piece is read with the group that comes before it.
fn belongs_to(group: &[Span], piece: Span, profile: &Profile, holes: &Holes, most_bytes: usize) -> bool {
    if let Some(block) = profile.block_of(piece)
        && holes.only_as_in_manual.contains(&block.span)
    {
        return block.manual_read == Some(ReadForm::Whole) && block.span.contains(group[0]);
    }
    is_worth_bridging(group[group.len() - 1], piece) && can_read(profile, group[0].join(piece), holes, most_bytes)
}

fn aligned(profile: &Profile, span: Span) -> Span {
    let step = if span.table.holds_bits() { profile.line.coil_alignment } else { 1 };
    Span { table: span.table, start: span.start - span.start % step, count: span.count.next_multiple_of(step) }
}

/// Whether reading the unwanted cells between two pieces costs no more than another request would.
fn is_worth_bridging(earlier: Span, later: Span) -> bool {
    if earlier.table != later.table {
        return false;
    }
    let gap = (u32::from(later.start) - earlier.end()) as u16;
    later.table.data_len(gap) <= REQUEST_COST
}

/// Whether one request may read this span, with at most `most_bytes` of data.
fn can_read(profile: &Profile, span: Span, holes: &Holes, most_bytes: usize) -> bool {
    span.count <= profile.line.most_cells_read(span.table)
        && span.table.data_len(span.count) <= most_bytes
        && profile.block_of(span).is_some_and(|block| block.item_words.is_none() || span.count == 1)
        && !holes.lacks(span)
        && !holes.cut_through(span)
}
