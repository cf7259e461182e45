//! Each promise, held to the simulator's own log of its output. An error says which promise was broken.

use super::wishes::Wish;
use crate::quantity::Measurement;
use crate::record::StepResult;
use crate::sim::{Ending, Starter};
use crate::station::tests::*;

/// A start frame that was let go just before a stop is under way for this long at most.
const START_FRAME: Duration = millis(15);

/// How a test that was recorded as a pass truly ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TruePass {
    Whole,
    /// What the registers cannot show: see "A stop in the last moments" in docs/safety.md.
    StoppedInLastMoments,
}

/// `reported` are the outputs that the station said might still be on.
pub fn no_output_is_left_on_unreported(rig: &Rig, reported: &[Output]) -> Result<(), String> {
    let addresses: Vec<u8> = reported.iter().map(|output| rig.bench.instruments[output.device].address.0).collect();
    if rig.tests().iter().any(|test| test.ended.is_none() && !addresses.contains(&test.address)) {
        return Err("output was left on, and not reported".into());
    }
    Ok(())
}

pub fn a_stop_ends_the_run(stop_key: Option<Moment>, ended: Moment) -> Result<(), String> {
    if stop_key.is_some_and(|pressed| ended > pressed + secs(6.0)) {
        return Err("the run went on after a stop".into());
    }
    Ok(())
}

/// Mends the line, and lets the console's loop go on.
pub fn output_is_stopped_on_contact(rig: &mut Rig) -> Result<(), String> {
    let mended = rig.now();
    rig.forget_acts();
    rig.bus().clear_faults();
    for instrument in &rig.bench.instruments {
        rig.bus().plug_cable(mended, instrument.address.0);
    }
    while rig.station.outputs.has_unconfirmed() && rig.now() < mended + secs(10.0) {
        rig.serve(0.1);
    }
    if rig.is_live() || rig.station.outputs.has_unconfirmed() {
        return Err("output was not stopped on contact".into());
    }
    Ok(())
}

/// A confirmation lasts until its run has `ended`, or until the stop key.
pub fn every_start_was_confirmed(tests: &[sim::Test], stop_key: Option<Moment>, ended: Moment) -> Result<(), String> {
    let allowed_until = match stop_key {
        Some(pressed) => ended.min(pressed + START_FRAME),
        None => ended,
    };
    for test in tests {
        if test.by == Starter::Repeat || (test.by == Starter::Host && test.began > allowed_until) {
            return Err("a start without a confirmation".into());
        }
    }
    Ok(())
}

/// Each of the plan's cycles that was not skipped may have sent one start.
pub fn no_start_was_repeated(start_frames: usize, plan: &Plan, steps: &[StepResult]) -> Result<(), String> {
    let first_steps: Vec<usize> = plan.cycles.iter().map(|cycle| cycle.steps[0].number).collect();
    let tried = steps.iter().filter(|step| step.verdict != Verdict::Skipped && first_steps.contains(&step.number));
    if start_frames > tried.count() {
        return Err("a second start".into());
    }
    Ok(())
}

/// `tests` are those that the instruments ran during this run, in order.
pub fn no_pass_is_false(wishes: &[Wish], run: &Run, tests: &[sim::Test]) -> Result<TruePass, String> {
    let mut truth = TruePass::Whole;
    for (index, step) in run.steps.iter().enumerate() {
        if step.verdict != Verdict::Pass {
            continue;
        }
        let test = tests.get(index);
        match check_pass(&wishes[index], step, test) {
            Ok(TruePass::Whole) => {}
            Ok(TruePass::StoppedInLastMoments) => truth = TruePass::StoppedInLastMoments,
            Err(what) => return Err(format!("false pass: {what}, in step {}: {test:?}", step.number)),
        }
    }
    if verdict(run) == Verdict::Pass && step_verdicts(run) != vec![Verdict::Pass; wishes.len()] {
        return Err("false pass: not every step".into());
    }
    Ok(truth)
}

fn check_pass(wish: &Wish, step: &StepResult, test: Option<&sim::Test>) -> Result<TruePass, &'static str> {
    let test = test.ok_or("no such test was run")?;
    if !is_as_wished(test, wish) {
        return Err("another test was run");
    }
    let truth = match wish.measurement {
        Measurement::Current => test.readings.current,
        Measurement::Dar => test.readings.dar,
        _ => test.readings.resistance,
    };
    let reading = step.readings.iter().find(|reading| reading.measurement == wish.measurement);
    let shown = reading.and_then(|reading| reading.value.number()).ok_or("no reading")?.to_f64();
    let lasted = (test.ended.ok_or("still running")? - test.began).as_secs_f64();
    // A register holds four digits at least.
    let is_own = (shown / truth - 1.0).abs() < 1e-3;
    match test.ending {
        Some(Ending::Whole) if !test.passed() || !wish.limits.contains(&shown) => Err("outside the limits"),
        Some(Ending::Whole) if !is_own => Err("not this unit's reading"),
        Some(Ending::Whole) => Ok(TruePass::Whole),
        // Contact can be lost for 2 s, unnoticed and with a timeout on top.
        Some(_) if !is_own && lasted < wish.seconds - 2.5 => Err("the last unit's reading"),
        Some(Ending::PanelStop) if lasted >= wish.seconds * 0.9 - 0.15 => Ok(TruePass::StoppedInLastMoments),
        _ => Err("the test did not last its time"),
    }
}

fn is_as_wished(test: &sim::Test, wish: &Wish) -> bool {
    let settings = &test.settings;
    test.address == wish.address
        && settings.method == wish.method
        && settings.output == wish.output
        && settings.length().is_some_and(|length| (length.as_secs_f64() - wish.seconds).abs() <= 1e-6)
}
