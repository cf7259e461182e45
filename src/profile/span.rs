//! A run of adjacent registers or coils. Either kind is called a cell.

use super::Profile;
use crate::modbus::{Request, Table};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub table: Table,
    pub start: u16,
    pub count: u16,
}

impl Span {
    /// The cells that a request writes. `None` for a read or a vendor function.
    pub fn written_by(profile: &Profile, request: &Request) -> Option<Self> {
        let (table, start, words) = request.written()?;
        Some(profile.span_of(table, start, words.len()))
    }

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

    /// The shortest span that holds both.
    pub fn join(self, other: Self) -> Self {
        let start = self.start.min(other.start);
        let end = self.end().max(other.end());
        let count = u16::try_from(end - u32::from(start)).unwrap_or(u16::MAX);
        Self { table: self.table, start, count }
    }

    /// For cells of one word each. `Profile::read_request` serves any.
    pub fn read(self) -> Request {
        Request::Read { table: self.table, start: self.start, count: self.count }
    }
}
