//! The program hangs, or the computer sleeps.

use Verdict::{Aborted, Error, Pass};

use super::*;
use crate::sim::Ending;

#[test]
fn a_run_in_which_the_program_hung_for_three_seconds_cannot_pass() {
    let plan = AC.replace("'2 s'", "'60 s'");
    for (pause, expected) in [(1.5, Pass), (3.1, Error), (20.0, Error)] {
        let mut rig = Rig::new(&["cht9922"]);
        rig.freeze(10.0, Freeze::Computer(secs(pause)));
        assert_ends(&rig.run(&plan), expected, if expected == Error { "did not run for" } else { "" });
        assert!(!rig.is_live());
    }
}

#[test]
fn a_run_whose_test_the_guardian_stopped_says_why() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.freeze(1.0, Freeze::Program(secs(10.0)));
    assert_ends(&rig.run(&AC.replace("'2 s'", "'60 s'")), Error, "did not run for 10 s");
    let test = rig.tests().remove(0);
    assert!(test.ending == Some(Ending::HostStop) && test.ended < Some(moment(4.2)));
}

#[test]
fn a_sleep_between_two_steps_voids_the_confirmation_on_either_clock() {
    let mut rehearsal = Rig::new(&["cht9922"]);
    rehearsal.run(&format!("{AC}{IR}"));
    let between = rehearsal.tests()[1].began.since_origin().as_secs_f64() - 0.1;
    for sleep in [Freeze::Computer(secs(20.0)), Freeze::OnlyCalendar(secs(20.0))] {
        let mut rig = Rig::new(&["cht9922"]);
        rig.freeze(between, sleep);
        let run = rig.run(&format!("{AC}{IR}"));
        assert_eq!(step_verdicts(&run), [Pass, Aborted]);
        assert_ends(&run, Aborted, "did not run for 20 s");
        assert_eq!(rig.starts(), 1);
        assert_ends(&rig.run(IR), Pass, "");
    }
}

#[test]
fn a_start_that_was_confirmed_before_a_sleep_is_not_made_after_it() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.serve(1.0);
    rig.controls.order(Order::Run(rig.job(AC), rig.controls.confirm()));
    rig.clock.skip_calendar(secs(3600.0));
    rig.serve(5.0);
    assert_eq!(rig.starts(), 0);
}

#[test]
fn the_wait_at_a_prompt_and_a_long_timeout_are_no_sleep() {
    let bench = Bench { timeout: Some(secs(8.0)), ..bench(&["cht9922", "etcr3580"]) };
    let mut rig = Rig::on(bench, 1);
    rig.bus().pull_cable(rig.now(), 2);
    rig.read("status");
    rig.clock.sleep_until(moment(600.0));
    assert_ends(&rig.run(AC), Pass, "");
}
