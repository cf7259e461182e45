//! Keys that are allowed in their table, but can have no effect as the rest of the profile stands.
//!
//! They are reported and not refused, since a file that one release has opened must open in the next.

mod points;
mod tables;
mod tester;

use thiserror::Error;

use super::error::as_label;
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::Profile;
use crate::quantity::Scale;

/// Why a key has no effect. The words end a sentence that begins with the key.
#[derive(Debug, Clone, PartialEq, Error)]
enum Idle {
    #[error("{}", tr!("idle.without", other = _0))]
    Without(&'static str),
    #[error("{}", tr!("idle.beside", other = _0))]
    Beside(&'static str),
    #[error("{}", tr!("idle.in_this_type"))]
    InThisType,
    #[error("{}", tr!("idle.read_only_table"))]
    InAReadOnlyTable,
    #[error("{}", tr!("idle.no_room", bits = _0))]
    NoRoom(u32),
    #[error("{}", tr!("idle.listed_twice", other = _0))]
    AlsoListedIn(&'static str),
    #[error("{}", tr!("idle.never_chosen", n = _0))]
    NeverChosen(usize),
    #[error("{}", tr!("idle.every_case"))]
    GivenByEveryCase,
    #[error("{}", tr!("idle.other_unit"))]
    InAnotherUnit,
    #[error("{}", tr!("idle.misread_unit", taken = taken, label = as_label(written)))]
    MisreadUnit { written: String, taken: Scale },
    #[error("{}", tr!("idle.too_fast", least = _0))]
    TooFast(u128),
    #[error("{}", tr!("idle.fixed_effect"))]
    EffectIsFixed,
    #[error("{}", tr!("idle.addressed"))]
    SentByATest,
    #[error("{}", tr!("idle.never_set", name = _0))]
    NeverSet(String),
    #[error("{}", tr!("idle.set_twice"))]
    SetTwice,
    #[error("{}", tr!("idle.first_slot_only"))]
    FirstSlotOnly,
    #[error("{}", tr!("idle.unsuited_slot", name = _0))]
    UnsuitedSlot(String),
    #[error("{}", tr!("idle.not_a_limit"))]
    NotALimit,
    #[error("{}", tr!("idle.never_judged"))]
    NeverJudged,
    #[error("{}", tr!("slip.ready_and_finished"))]
    ReadyAndFinished,
    #[error("{}", tr!("slip.too_long_for_single", name = _0))]
    TooLongForSingle(String),
    #[error("{}", tr!("slip.reset_without_ready"))]
    ResetWithoutReady,
    #[error("{}", tr!("slip.stop_left_out"))]
    StopLeftOut,
}

#[derive(Default)]
struct Findings(Vec<Diagnostic>);

impl Findings {
    fn add(&mut self, node: &Node, why: Idle) {
        self.0.push(node.invalid(why));
    }

    /// Adds each of these keys that the table has.
    fn add_keys(&mut self, table: Fields, keys: &[&str], why: Idle) {
        for node in keys.iter().filter_map(|key| table.get(key)) {
            self.add(node, why.clone());
        }
    }
}

/// The idle keys of a profile that has been loaded from `top`, in the order of their lines.
pub fn find(profile: &Profile, top: Fields) -> Result<Vec<Diagnostic>, Diagnostic> {
    let mut findings = Findings::default();
    points::look(profile, top, &mut findings)?;
    tables::look(profile, top, &mut findings)?;
    tester::look(profile, top, &mut findings)?;
    // A file cannot take away a key that it inherits, so only its own count. Every file has its own `format`.
    let own_file = &top.need("format")?.place.file;
    let mut own = findings.0;
    own.retain(|finding| finding.place.file == *own_file);
    own.sort_by_key(|finding| finding.place.line);
    Ok(own)
}
