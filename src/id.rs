//! Which instrument is meant, and which of its outputs.

use std::fmt::{self, Display};
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

/// An instrument's place in the station's list of instruments, from 0. It is not the Modbus address.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InstrumentId(usize);

impl InstrumentId {
    pub const FIRST: Self = Self(0);

    pub const fn at(index: usize) -> Self {
        Self(index)
    }

    pub const fn index(self) -> usize {
        self.0
    }

    /// The ids of a station that has `count` instruments.
    pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..count).map(Self)
    }

    /// Gives each item of a list that has one item for each instrument its id.
    pub fn enumerate<T>(items: &[T]) -> impl DoubleEndedIterator<Item = (Self, &T)> + Clone {
        items.iter().enumerate().map(|(index, item)| (Self(index), item))
    }
}

impl<T> Index<InstrumentId> for [T] {
    type Output = T;

    fn index(&self, id: InstrumentId) -> &T {
        &self[id.0]
    }
}

impl<T> IndexMut<InstrumentId> for [T] {
    fn index_mut(&mut self, id: InstrumentId) -> &mut T {
        &mut self[id.0]
    }
}

impl<T> Index<InstrumentId> for Vec<T> {
    type Output = T;

    fn index(&self, id: InstrumentId) -> &T {
        &self[id.0]
    }
}

impl<T> IndexMut<InstrumentId> for Vec<T> {
    fn index_mut(&mut self, id: InstrumentId) -> &mut T {
        &mut self[id.0]
    }
}

/// One of a tester's outputs, numbered from 1 as on its front panel. A tester without channels has only the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Channel(u16);

impl Channel {
    pub const FIRST: Self = Self(1);

    pub const fn new(number: u16) -> Self {
        Self(number)
    }

    /// It is also the `{n}` in the names of the channel's points.
    pub const fn number(self) -> u16 {
        self.0
    }

    /// The channels of a tester that has `count`.
    pub fn all(count: u16) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (1..=count).map(Self)
    }
}

impl Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
