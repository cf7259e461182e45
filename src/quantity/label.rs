//! A name that a profile has chosen for a unit or a measurement.

use std::cmp::Ordering;
use std::fmt::{self, Debug};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;

/// Each distinct text is kept once, for the life of the program, so that quantities stay small and `Copy`.
static KEPT: LazyLock<Mutex<IndexSet<&'static str>>> = LazyLock::new(Mutex::default);

/// A place in `KEPT`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label(u32);

impl Label {
    pub(super) fn new(text: &str) -> Self {
        let mut kept = kept();
        let place = match kept.get_index_of(text) {
            Some(place) => place,
            None => kept.insert_full(text.to_owned().leak()).0,
        };
        Self(place as u32)
    }

    pub fn as_str(self) -> &'static str {
        kept()[self.0 as usize]
    }
}

fn kept() -> MutexGuard<'static, IndexSet<&'static str>> {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// By its text, so that a list does not depend on which file was read first.
impl Ord for Label {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Label {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
