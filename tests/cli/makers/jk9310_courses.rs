//! Programs that take an unusual course: a second start, meters that fall, a voltage that sags, an end that never shows.

use super::jk9310::{ABORTED, ARC, HIGH, Jk9310, RAMP, TESTING};
use super::jk9310_tests::{verdicts, with_good_unit, with_unit};
use super::{Example, ends};
use crate::common::{Process, wait_until};

fn await_reads(example: &Example<Jk9310>, run: &Process, count: usize) {
    let reads_by_then = example.state().reads + count;
    wait_until(|| example.state().reads > reads_by_then, || run.err());
}

/// Once this step has shown this state, START is pressed on the panel, and nothing is wrong with the unit any more.
fn restart_after(example: &Example<Jk9310>, step: usize, state: u16) -> Process {
    let run = example.start_plan_until(|tester| tester.state_of(step) == state);
    await_reads(example, &run, 3);
    let mut tester = example.state();
    tester.program = with_good_unit().state().program.clone();
    tester.press_start();
    run
}

#[test]
fn a_failure_stays_and_a_second_start_from_the_panel_is_stopped() {
    for (step, expected) in [(1, ["fail", "aborted"]), (2, ["pass", "fail"])] {
        let example = with_good_unit().extended("tester.off_after = '2 s'");
        example.state().program[step - 1].ends_as = ARC;
        let run = restart_after(&example, step, ARC);
        assert_eq!(verdicts(&ends(run, "fail", "reported FAIL: arc")), expected);
        assert!(!example.state().is_live());
    }
}

#[test]
fn a_failure_that_was_never_seen_under_way_outlasts_a_second_start_too() {
    let example = with_good_unit();
    example.state().program[0].breaks_down_as = Some(HIGH);
    ends(restart_after(&example, 1, HIGH), "fail", "reported FAIL: high");
}

#[test]
fn a_second_start_does_not_finish_a_test_that_was_stopped() {
    let example = with_good_unit().extended("tester.off_after = '2 s'");
    example.state().program[0].ends_as = ABORTED;
    ends(restart_after(&example, 1, ABORTED), "aborted", "began its step 1 again");
}

#[test]
fn a_step_that_ramps_up_again_is_stopped_though_no_verdict_was_seen_between() {
    let example = with_good_unit();
    example.state().program[0].seconds = 6.0;
    let run = example.start_plan_until(|tester| tester.state_of(1) == TESTING);
    for state in [RAMP, TESTING] {
        await_reads(&example, &run, 4);
        example.state().slots[0][4] = state;
    }
    ends(run, "aborted", "began its step 1 again");
}

#[test]
fn a_current_over_the_plans_limit_fails_though_its_register_falls_with_the_output() {
    for left in [[5, 5], [0, 0], [100, 0]] {
        let example = with_unit(187.5e3);
        example.state().program[0].limit = 20e-3;
        example.state().left_after_fall = left;
        example.run_ends("fail", "step 1: Current 8.000 mA > 5 mA");
    }
}

#[test]
fn a_good_unit_is_recorded_as_it_read_at_full_output() {
    let example = with_good_unit();
    example.state().left_after_fall = [0, 0];
    let run = example.run_ends("pass", "");
    assert_eq!(run["steps"][0]["measurements"]["current"]["value"], 3e-6);
    assert_eq!(run["steps"][1]["measurements"]["resistance"]["value"].as_f64(), Some(500e6));
}

#[test]
fn a_voltage_that_sags_within_a_step_gives_no_pass() {
    let example = with_good_unit();
    example.state().program[0].seconds = 6.0;
    example.change_plan("\"2 s\"", "\"5 s\"");
    let run = example.start_plan_until(|tester| tester.state_of(1) == TESTING);
    for volts in [100, 1500] {
        await_reads(&example, &run, 4);
        example.state().slots[0][1] = volts;
    }
    ends(run, "error", "the voltage was as low as 100 V");
}

#[test]
fn a_run_flag_that_stays_up_until_a_reset_holds_back_no_verdict() {
    let example = with_good_unit();
    example.state().holds_run_flag = true;
    example.run_ends("pass", "");
    example.state().ohms = 100e3;
    assert_eq!(verdicts(&example.run_ends("fail", "high")), ["fail", "skipped"]);
}

#[test]
fn steps_that_go_on_waiting_after_a_failure_are_skipped() {
    let example = with_unit(100e3);
    example.state().queues_steps = true;
    assert_eq!(verdicts(&example.run_ends("fail", "high")), ["fail", "skipped"]);
}
