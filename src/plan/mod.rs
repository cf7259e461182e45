//! Plans, checked against profiles; limits and verdicts.

mod verdict;

pub use verdict::{Reading, Verdict};
