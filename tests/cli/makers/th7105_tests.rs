//! A source with no timer and no verdict, whose stop may have no effect.

use std::time::Duration;

use super::th7105::{OtherScreen, Th7105};
use super::{Example, ends};
use crate::common::{Signal, wait_until};

/// 100 W at 230 V.
const GOOD_OHMS: f64 = 529.0;

fn with_load(ohms: f64) -> Example<Th7105> {
    Example::new("th7105", Th7105::new(ohms))
}

#[test]
fn a_good_load_passes_on_readings_that_never_repeat_and_output_is_then_off() {
    let example = with_load(GOOD_OHMS);
    let step = &example.run_ends("pass", "not checked: frequency 50 Hz")["steps"][0];
    assert_eq!(step["measurements"]["power"]["value"].as_f64().unwrap().round(), 100.0);
    assert_eq!(step["on_panel"]["voltage"]["checked"], true);
    let source = example.state();
    assert!(!source.is_live() && source.starts == 1 && source.was_on_for >= Duration::from_secs(2));
}

#[test]
fn a_bad_load_fails_after_a_good_one() {
    let example = with_load(GOOD_OHMS);
    example.start("run plan.toml --dut SN1 --yes").wait().exits(0).prints("not checked: frequency 50 Hz");
    example.state().ohms = 300.0;
    example.run_ends("fail", "> 110 W");
    assert!(!example.state().is_live());
}

#[test]
fn a_panel_at_half_the_voltage_gives_no_pass() {
    let example = with_load(GOOD_OHMS / 4.0);
    example.state().volts = 115.0;
    example.run_ends("error", "of the 230 V");
}

#[test]
fn output_that_goes_off_by_itself_gives_no_pass() {
    let example = with_load(GOOD_OHMS);
    example.change_plan("2 s", "300 s");
    let run = example.start_plan_until(|source| source.has_been_watched());
    example.state().turn_off();
    ends(run, "error", "cannot tell that output is off");
}

#[test]
fn a_start_on_another_screen_is_an_error() {
    let example = with_load(GOOD_OHMS);
    example.state().other_screen = Some(OtherScreen::ReadsTheTruth);
    example.run_ends("error", "never started");
}

#[test]
fn a_stop_that_has_no_effect_is_an_error_said_loudly_and_is_kept_up() {
    for screen in [OtherScreen::ReadsTheTruth, OtherScreen::ReadsZero, OtherScreen::Refuses] {
        let example = with_load(GOOD_OHMS);
        example.state().turns_before_the_stop = Some(screen);
        let run = example.start_plan();
        wait_until(|| run.err().contains("OUTPUT MAY STILL BE ON"), || format!("{screen:?}: {}", run.err()));
        assert!(example.state().is_live());
        example.state().other_screen = None;
        ends(run, "error", "has not confirmed the stop");
        assert!(!example.state().is_live(), "{screen:?}");
    }
}

#[test]
fn an_interrupt_or_a_kill_turns_its_output_off() {
    for signal in [Signal::INT, Signal::KILL] {
        let example = with_load(GOOD_OHMS);
        example.change_plan("2 s", "300 s");
        let mut run = example.start_plan_until(|source| source.is_live());
        run.signal(signal);
        wait_until(|| !example.state().is_live(), || format!("output is still on after {signal:?}"));
        run.wait();
        assert_eq!(example.home.stored("verdict"), ["aborted"]);
    }
}

#[test]
fn nothing_starts_it_without_a_plan_to_give_the_time() {
    let example = with_load(GOOD_OHMS);
    example.start("command start --yes").wait().says("run it from a plan");
    assert_eq!(example.state().starts, 0);
}

#[test]
fn a_voltage_that_comes_only_for_the_end_of_the_test_gives_no_pass() {
    let example = with_load(GOOD_OHMS);
    example.change_plan("2 s", "5 s");
    example.state().absent_for = Duration::from_secs(4);
    let step = &example.run_ends("error", "the voltage was as low as 0 V")["steps"][0];
    assert_eq!(step["on_panel"]["voltage"]["checked"], false);
}

#[test]
fn a_voltage_is_given_a_moment_to_settle() {
    let example = with_load(GOOD_OHMS);
    example.state().absent_for = Duration::from_millis(400);
    example.run_ends("pass", "");
}
