//! What to tell someone who has typed a name that is not known.

use std::fmt::{self, Display};

use crate::quantity::fold;
use crate::text::{fit, list};

/// Only so much of an unknown name is compared, since the comparison is slow on long text.
const COMPARED_COLUMNS: usize = 80;
const LISTING_COLUMNS: usize = 240;

/// A name counts as mistyped with one slip in so many bytes, up to `MOST_SLIPS`.
const BYTES_PER_SLIP: usize = 3;
const MOST_SLIPS: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Hint {
    DidYouMean(String),
    OneOf(Vec<String>),
    NoneKnown,
}

impl Hint {
    /// All the known names, with no guess at which was meant.
    pub fn listing<T: AsRef<str>>(known: impl IntoIterator<Item = T>) -> Self {
        suggest("", known)
    }
}

/// The known name that is nearest to `unknown`, or all of them if none is near.
pub fn suggest<T: AsRef<str>>(unknown: &str, known: impl IntoIterator<Item = T>) -> Hint {
    let unknown = fold(&fit(unknown, COMPARED_COLUMNS));
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let Some(nearest) = known.iter().min_by_key(|name| slips(&unknown, name)) else { return Hint::NoneKnown };
    let allowed = (unknown.len() / BYTES_PER_SLIP).min(MOST_SLIPS);
    if slips(&unknown, nearest) <= allowed { Hint::DidYouMean(nearest.clone()) } else { Hint::OneOf(known) }
}

/// How many characters must be added, dropped, changed or swapped to turn one into the other.
fn slips(typed: &str, known: &str) -> usize {
    strsim::damerau_levenshtein(typed, &fold(known))
}

impl Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::DidYouMean(name) => tr!("file.did_you_mean", name = name),
            Self::OneOf(names) => tr!("file.one_of", names = fit(&list(names), LISTING_COLUMNS)),
            Self::NoneKnown => tr!("file.none_known"),
        })
    }
}
