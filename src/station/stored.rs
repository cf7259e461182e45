//! Reading what a tester would run if it were started as it stands.

use super::lines::{Lines, Purpose};
use super::output::Output;
use super::trouble::{Misuse, Obstacle, Trouble};
use crate::id::InstrumentId;
use crate::plan::{Basis, Cycle, Plan, Step};
use crate::profile::{Setting, encode};

/// The selected group with those that it links to, or the stored program.
pub fn plan(lines: &mut Lines, device: InstrumentId) -> Result<Plan, Trouble> {
    lines.check_writable()?;
    lines.check_fit_to_test(device)?;
    if lines.device(device).has_channels() {
        return Err(Misuse::NothingStored { model: lines.device(device).instrument.title().to_owned() }.into());
    }
    Ok(Plan::of(with_linked_groups(lines, device)?))
}

/// What one output is set to run. Nothing is written, so groups that it links to are left out.
pub fn cycle(lines: &mut Lines, output: Output, basis: Basis) -> Result<Cycle, Trouble> {
    // A dangerous profile could make a pass of a test from the front panel, too.
    lines.check_fit_to_test(output.device)?;
    let profile = lines.profile(output.device);
    if let Some(tester) = &profile.tester {
        lines.read(output.device, &Cycle::stored_points(tester, output.channel), Purpose::Needed)?;
    }
    let stored = Cycle::stored(&profile, output.device, output.channel, basis, &lines.device(output.device).image);
    stored.map_err(|why| Obstacle::BadStoredTest(Box::new(why)).into())
}

/// What the operator confirmed must be what the instrument still holds.
pub fn check_unchanged(lines: &mut Lines, confirmed: &Cycle) -> Result<(), Trouble> {
    let held = with_linked_groups(lines, confirmed.device)?;
    if held == *confirmed {
        return Ok(());
    }
    let profile = lines.profile(confirmed.device);
    let changed = every_setting(confirmed).zip(every_setting(&held)).find(|(before, now)| before != now);
    let what = match changed {
        Some((_, now)) => profile.point(now.point).name.clone(),
        None => profile.model.clone(),
    };
    Err(Obstacle::StoredTestChanged { what }.into())
}

fn with_linked_groups(lines: &mut Lines, device: InstrumentId) -> Result<Cycle, Trouble> {
    let mut stored = cycle(lines, Output::first_of(device), Basis::Stored)?;
    if stored.links_on
        && let Some(first_group) = stored.group.clone()
    {
        lines.check_nothing_is_live(device)?;
        // A group can be read only by selecting it, so the selection is put back whatever happens.
        let added = add_linked_groups(lines, &mut stored, &first_group);
        let put_back = lines.select(device, &first_group, Purpose::DespiteStop);
        added?;
        put_back?;
        stored.links_on = false;
    }
    Ok(stored)
}

/// Follows the links from group to group, and adds a step for each.
fn add_linked_groups(lines: &mut Lines, stored: &mut Cycle, first_group: &Setting) -> Result<(), Trouble> {
    let profile = lines.profile(stored.device);
    let Some(tester) = &profile.tester else { return Ok(()) };
    for slot in 2..=tester.slots() {
        if !stored.steps.last().is_some_and(|step| step.links(&profile)) {
            break;
        }
        let number = first_group.code + u64::from(slot) - 1;
        let Ok(group) = encode::lone_setting(&profile, first_group.point, &number.to_string()) else {
            // The last group has none after it to link to.
            break;
        };
        lines.select(stored.device, &group, Purpose::Needed)?;
        for step in cycle(lines, Output::first_of(stored.device), Basis::Stored)?.steps {
            stored.steps.push(Step { number: slot.into(), slot, ..step });
        }
    }
    Ok(())
}

fn every_setting(cycle: &Cycle) -> impl Iterator<Item = &Setting> {
    cycle.steps.iter().flat_map(|step| &step.settings).chain(&cycle.settings)
}
