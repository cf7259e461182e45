//! The promises about output, held to the simulator's own log. An error says which promise was broken.

use super::mishaps::Day;
use crate::sim::{Heard, Starter};
use crate::station::tests::*;

/// A request that was let go just before a stop, or before a sleep, is under way for this long at most.
const UNDER_WAY: Duration = millis(20);
/// After a pause this long, the confirmation is void.
const SLEEP: Duration = millis(5000);

/// `reported` are the outputs that the station said might still be on. A test from the front panel is not its own.
pub fn no_output_is_left_on_unreported(rig: &Rig, reported: &[Output]) -> Result<(), String> {
    let addresses: Vec<u8> = reported.iter().map(|output| rig.bench.instruments[output.device].address.0).collect();
    if our_tests(&rig.tests()).iter().any(|test| test.ended.is_none() && !addresses.contains(&test.address)) {
        return Err("output was left on, and not reported".into());
    }
    Ok(())
}

pub fn a_stop_ends_the_run(day: &Day, ended: Moment) -> Result<(), String> {
    let frozen: Duration = day.pauses().iter().map(|pause| pause.length).sum();
    if day.stop_key().is_some_and(|pressed| ended > pressed + frozen + secs(8.0)) {
        return Err("the run went on after a stop".into());
    }
    Ok(())
}

/// Mends the line, and lets the console's loop go on. What the front panel has started gets the stop key.
pub fn output_is_stopped_on_contact(rig: &mut Rig, day: &Day) -> Result<(), String> {
    let mended = rig.now();
    rig.forget_acts();
    rig.bus().clear_faults();
    for instrument in &rig.bench.instruments {
        rig.bus().plug_cable(mended, instrument.address.0);
    }
    // A start that is slow has taken effect by then.
    let started_by = mended + secs(1.3);
    while rig.station.outputs.has_unconfirmed() && rig.now() < mended + secs(12.0) {
        rig.serve(0.1);
    }
    if day.has_panel_start {
        rig.clock.sleep_until(mended + secs(5.0));
        rig.controls.stop_key();
        rig.serve(0.1);
        rig.station.stop_testers(None).map_err(|why| format!("the front panel's test was not stopped: {why}"))?;
    }
    rig.clock.sleep_until(started_by);
    if rig.is_live() || rig.station.outputs.has_unconfirmed() {
        return Err("output was not stopped on contact".into());
    }
    Ok(())
}

/// A confirmation lasts until its run has `ended`, until the stop key, or until a sleep.
pub fn every_start_was_confirmed(heard: &[Heard], tests: &[sim::Test], day: &Day, ended: Moment) -> Result<(), String> {
    let mut allowed_until = ended;
    let sleeps = day.pauses().into_iter().filter(|pause| pause.length > SLEEP).map(|pause| pause.began);
    for voided in sleeps.chain(day.stop_key()) {
        allowed_until = allowed_until.min(voided + UNDER_WAY);
    }
    let starts: Vec<&Heard> = heard.iter().filter(|request| request.is_start).collect();
    let host_tests = tests.iter().filter(|test| test.by == Starter::Host).count();
    let has_repeated = tests.iter().any(|test| test.by == Starter::Repeat);
    if has_repeated || host_tests > starts.len() || starts.iter().any(|start| start.at > allowed_until) {
        return Err("a start without a confirmation".into());
    }
    Ok(())
}

/// Each of the plan's cycles that was not skipped may have sent one start.
pub fn no_start_was_repeated(heard: &[Heard], plan: &Plan, steps: &[StepResult]) -> Result<(), String> {
    let first_steps: Vec<usize> = plan.cycles.iter().map(|cycle| cycle.steps[0].number).collect();
    let tried = steps.iter().filter(|step| step.verdict != Verdict::Skipped && first_steps.contains(&step.number));
    if heard.iter().filter(|request| request.is_start).count() > tried.count() {
        return Err("a second start".into());
    }
    Ok(())
}

pub fn only_stops_were_written_beside_our_output(heard: &[Heard], tests: &[sim::Test]) -> Result<(), String> {
    let writes = heard.iter().filter(|request| request.pdu[0] > 4 && !request.is_start && !request.is_stop);
    let ours = our_tests(tests);
    for write in writes {
        if ours.iter().any(|test| test.began < write.at && test.ended.is_none_or(|ended| write.at < ended)) {
            return Err(format!("a write beside live output: {write:02X?}"));
        }
    }
    Ok(())
}

/// Those that a start frame began, with the steps that followed them.
fn our_tests(tests: &[sim::Test]) -> Vec<&sim::Test> {
    let mut ours: Vec<&sim::Test> = Vec::new();
    for test in tests {
        let follows_ours = ours.iter().any(|before| before.address == test.address && before.ended == Some(test.began));
        if test.by == Starter::Host || (test.by == Starter::Sequence && follows_ours) {
            ours.push(test);
        }
    }
    ours
}
