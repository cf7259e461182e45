//! A monitor that never ends a test, has a counter for a status, and gives alarms for a verdict.

use std::time::Duration;

use super::isocha::IsoCha;
use super::{Example, ends};
use crate::common::{Json, Signal, Terminal, wait_until};

/// A shorter lull and a shorter test than the example's, to save waiting.
fn with_unit(ohms: f64) -> Example<IsoCha> {
    let example = Example::new("isocha425hv", IsoCha::new(ohms)).extended("tester.off_after = '1 s'");
    example.change_plan("10 s", "1 s");
    example
}

fn resistance(run: &Json) -> &Json {
    &run["steps"][0]["measurements"]["resistance"]
}

#[test]
fn a_good_unit_is_measured_for_its_whole_time_and_then_stopped() {
    let example = Example::new("isocha425hv", IsoCha::new(2e6));
    example.change_plan("10 s", "2 s");
    let run = example.run_ends("pass", "");
    assert_eq!(resistance(&run)["value"].as_f64(), Some(2e6));
    assert_eq!((&run["reason"], &run["steps"][0]["on_panel"]), (&Json::Null, &Json::Null));
    let monitor = example.state();
    assert!(!monitor.is_live() && monitor.starts == 1 && monitor.measured_for >= Duration::from_secs(2));
}

#[test]
fn a_unit_under_the_plans_limit_fails_and_is_stopped() {
    let example = with_unit(800e3);
    example.run_ends("fail", "< 1 MΩ");
    assert!(!example.state().is_live());
}

#[test]
fn an_alarm_fails_a_unit_that_is_within_the_plans_limit() {
    let example = with_unit(2e6);
    example.state().limits = [3000, 120];
    example.run_ends("fail", "reported FAIL: prewarning");
}

#[test]
fn a_device_error_or_an_invalid_reading_is_an_error() {
    let example = with_unit(2e6);
    example.state().has_device_error = true;
    example.run_ends("error", "device_error");
    example.state().has_device_error = false;
    example.state().reads_invalid = true;
    example.run_ends("error", "cannot be judged: it reads invalid");
}

#[test]
fn a_reading_beyond_its_range_passes_as_a_bound() {
    assert_eq!(resistance(&with_unit(1e9).run_ends("pass", ""))["more_than"].as_f64(), Some(10e6));
}

#[test]
fn the_last_units_reading_does_not_pass_while_the_counter_stands_still() {
    let example = with_unit(1e3);
    example.state().is_frozen = true;
    example.run_ends("error", "never started");
    assert!(!example.state().is_live());
}

#[test]
fn a_counter_that_stops_before_the_time_is_up_gives_no_pass() {
    let example = with_unit(2e6);
    example.change_plan("1 s", "20 s");
    let run = example.start_plan_until(|monitor| monitor.updates == 1);
    example.state().is_frozen = true;
    ends(run, "error", "cannot tell that output is off");
    assert!(!example.state().is_live());
}

#[test]
fn the_lull_after_the_last_reading_does_not_count_as_testing() {
    // The time is up while the monitor still counts as running.
    let example = with_unit(2e6);
    example.home.write("mine.toml", example.home.read("mine.toml").replace("1 s", "4 s"));
    example.change_plan("1 s", "3 s");
    let run = example.start_plan_until(|monitor| monitor.updates == 1);
    example.state().is_frozen = true;
    ends(run, "error", "cannot tell that output is off");
}

#[test]
fn a_good_unit_does_not_pass_while_the_counter_goes_on_after_the_stop() {
    let example = with_unit(2e6);
    example.state().hears_a_stop = false;
    let run = example.start_plan();
    wait_until(|| run.err().contains("OUTPUT MAY STILL BE ON"), || run.err());
    example.state().hears_a_stop = true;
    ends(run, "error", "has not confirmed the stop");
    assert!(!example.state().is_live());
}

#[test]
fn a_monitor_that_is_measuring_already_is_not_started_until_it_is_stopped() {
    let example = with_unit(2e6);
    example.state().start();
    example.run_ends("error", "is live, so nothing was started");
    example.start("stop").wait().exits(0);
    example.run_ends("pass", "");
}

#[test]
fn an_interrupt_or_a_kill_stops_it() {
    for signal in [Signal::INT, Signal::KILL] {
        let example = with_unit(2e6);
        example.change_plan("1 s", "300 s");
        let mut run = example.start_plan_until(|monitor| monitor.updates == 1);
        run.signal(signal);
        wait_until(|| !example.state().is_live(), || format!("it still measures after {signal:?}"));
        run.wait();
        assert_eq!(example.home.stored("verdict"), ["aborted"]);
    }
}

#[test]
fn a_counter_that_froze_before_the_stop_confirms_nothing_and_the_stop_is_repeated() {
    let example = with_unit(2e6);
    example.change_plan("1 s", "20 s");
    let mut run = example.start_plan_until(|monitor| monitor.updates == 1);
    example.state().is_frozen = true;
    example.state().hears_a_stop = false;
    example.state().stops = 0;
    let ended = run.wait().exits(3).says("CHECK THE INSTRUMENT");
    assert!(!ended.err.contains("output is off, as"), "{}", ended.err);
    assert!(example.state().stops >= 3);
}

#[test]
fn a_monitor_without_function_06_is_stopped_and_tested_with_function_10() {
    let example = with_unit(2e6);
    example.state().has_function_06 = false;
    example.state().start();
    example.start("stop").wait().exits(0);
    example.run_ends("pass", "");
    example.change_plan("1 s", "300 s");
    example.start_plan_until(|monitor| monitor.is_live()).signal(Signal::KILL);
    wait_until(|| !example.state().is_live(), || "it still measures".to_owned());
}

#[test]
fn a_start_whose_function_is_refused_is_not_sent_again_and_names_the_key() {
    let example = Example::new("isocha425hv", IsoCha::new(2e6)).extended("[tester]\noff_after = '1 s'\nbefore = []");
    example.state().has_function_06 = false;
    example.run_ends("error", "write = \"multiple\"");
    assert_eq!(example.state().starts, 0);
}

#[test]
fn a_counter_that_each_start_resets_is_given_time_for_its_first_reading() {
    let example = with_unit(2e6);
    example.state().start_resets_counter = true;
    example.state().warm_up = Duration::from_secs(2);
    example.run_ends("pass", "");
    example.run_ends("pass", "");
}

#[test]
fn a_monitor_with_no_alarm_is_not_said_to_have_reported_a_pass() {
    with_unit(800e3).run_ends("fail", "although the isoCHA425HV found nothing wrong");
}

#[test]
fn the_console_waits_calmly_for_the_lull_and_warns_only_if_that_does_not_come() {
    let example = Example::new("isocha425hv", IsoCha::new(2e6));
    example.change_plan("10 s", "300 s");
    let console = Terminal::start(example.home.command(&format!("--plan plan.toml {}", example.flags())));
    console.wait_for("● online");
    example.state().hears_a_stop = false;
    example.state().start();
    console.wait_for("HIGH VOLTAGE");
    console.press(" ");
    console.wait_for("Wait: making sure that the output of isoCHA425HV is off");
    console.wait_for("OUTPUT MAY STILL BE ON");
    example.state().hears_a_stop = true;
}
