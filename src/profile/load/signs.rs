//! The keys of `[tester]` that say how a test shows and ends, and which of them can stand together.

use super::error::ProfileError;
use super::references::References;
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::Profile;
use crate::profile::roles::{Meaning, Signs};
use crate::profile::tester::{Layout, Tester};

pub fn read(names: References, table: Fields) -> Result<Signs, Diagnostic> {
    Ok(Signs {
        status_moves: table.flag("status_moves")?,
        off_after: table.maybe("off_after", Node::duration)?.unwrap_or_default(),
        live_above: table.each_entry("live_above", |node| names.threshold(node))?,
    })
}

/// Refuses keys with which a test's end or length could not be proved.
pub fn check(profile: &Profile, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    if tester.has_channels() {
        refuse(table, "on_panel", tester.on_panel, "channels")?;
        refuse(table, "status_moves", tester.signs.status_moves, "channels")?;
        refuse(table, "live_above", !tester.signs.live_above.is_empty(), "channels")?;
        refuse(table, "fresh", tester.fresh.is_some(), "channels")?;
    }
    if tester.start_request {
        refuse(table, "on_panel", tester.on_panel, "start_request")?;
        refuse(table, "until_stopped", tester.until_stopped, "start_request")?;
    }
    if matches!(tester.layout, Layout::Program { .. }) {
        refuse(table, "until_stopped", tester.until_stopped, "steps")?;
    }
    let waits = !tester.signs.off_after.is_zero();
    if tester.signs.status_moves {
        // When a counter stopped is known too roughly to prove the time of a test that ends by itself.
        require(table, "status_moves", tester.until_stopped, "until_stopped = true")?;
        require(table, "status_moves", waits, "off_after")?;
    } else if waits && !tester.shows_steps() {
        return Err(table.need("off_after")?.invalid(ProfileError::GapWouldCount));
    }
    check_states(profile, tester, table)
}

fn check_states(profile: &Profile, tester: &Tester, table: Fields) -> Result<(), Diagnostic> {
    if !has_meaning(tester, Meaning::Testing) && !has_meaning(tester, Meaning::Busy) {
        return Ok(());
    }
    let key = "verdict_means";
    require(table, key, tester.shows_steps(), "NAME = \"testing\"")?;
    for (other, is_given) in [("channels", tester.has_channels()), ("until_stopped", tester.until_stopped)] {
        if is_given {
            return Err(table.need(key)?.invalid(ProfileError::StatesBeside { other }));
        }
    }
    let Some(verdict) = &tester.verdict else { return Err(table.node.missing("verdict")) };
    if tester.slots() > 1 {
        require(table, key, verdict.at(1) != verdict.at(2), "verdict = \"NAME{n}\"")?;
        let has_a_blank = !profile.point(verdict.at(1)).spec.no_reading.is_empty();
        require(table, key, has_a_blank || has_meaning(tester, Meaning::Untested), "NAME = \"untested\"")?;
    }
    Ok(())
}

fn has_meaning(tester: &Tester, wanted: Meaning) -> bool {
    tester.verdict_means.iter().any(|(_, meaning)| *meaning == wanted)
}

fn refuse(table: Fields, key: &str, is_in_use: bool, other: &'static str) -> Result<(), Diagnostic> {
    if is_in_use {
        return Err(table.need(key)?.invalid(ProfileError::CannotStandBeside { other }));
    }
    Ok(())
}

fn require(table: Fields, key: &str, is_met: bool, other: &'static str) -> Result<(), Diagnostic> {
    if !is_met {
        return Err(table.need(key)?.invalid(ProfileError::NeedsKey { other }));
    }
    Ok(())
}
