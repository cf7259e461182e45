//! A program that is set on the panel, with results in slots and a run flag that drops between steps.

use super::jk9310::{ABORTED, AC, ARC, DC, HIGH, IDLE, IR, Jk9310, PASS, PanelStep, TESTING};
use super::{Example, ends};
use crate::common::{Json, Signal, Terminal, json, wait_until};

const GROUND_FAULT: u16 = 14;

/// The example plan's steps. Each has time to spare, so that a loaded computer still sees all that is asked for.
fn program() -> Vec<PanelStep> {
    vec![PanelStep::new(AC, 1500.0, 2.6, 5e-3), PanelStep::new(IR, 500.0, 1.6, 100e6)]
}

pub fn with_unit(ohms: f64) -> Example<Jk9310> {
    Example::new("jk9310", Jk9310::new(ohms, program()))
}

pub fn with_good_unit() -> Example<Jk9310> {
    with_unit(500e6)
}

/// The last unit has passed both steps with the same readings, and nothing clears that.
fn over_an_old_pass() -> Example<Jk9310> {
    let example = with_good_unit();
    let mut tester = example.state();
    tester.reset_clears = false;
    tester.start_clears = false;
    tester.slots[0] = [AC, 1500, 3, 0, PASS];
    tester.slots[1] = [IR, 500, 5000, 0, PASS];
    drop(tester);
    example
}

pub fn verdicts(run: &Json) -> Vec<&str> {
    run["steps"].as_array().unwrap().iter().map(|step| step["verdict"].as_str().unwrap()).collect()
}

#[test]
fn a_good_unit_passes_and_the_record_says_what_was_not_checked() {
    let example = with_good_unit();
    let run = example.run_ends("pass", "step 1: set on the panel, and not checked: frequency 50 Hz");
    assert_eq!(run["steps"][0]["measurements"]["current"]["value"], 3e-6);
    assert_eq!(run["steps"][1]["measurements"]["resistance"]["value"].as_f64(), Some(500e6));
    let stated = &run["steps"][0]["on_panel"];
    let checked = json!([stated["voltage"]["checked"], stated["time"]["checked"], stated["frequency"]["checked"]]);
    assert_eq!(checked, json!([true, true, false]));
    assert_eq!(run["steps"][0]["settings"], json!({}));
    assert_eq!(example.state().starts, 1);
    assert_eq!(example.state().bad_requests, 0);

    let stored = &example.home.history()[0]["steps"][0];
    assert_eq!((&stored["on_panel"], &stored["settings"]), (stated, &json!({})));
    example.home.run("export --output report.html").exits(0);
    assert!(example.home.read("report.html").contains("not checked: frequency 50 Hz"));
}

#[test]
fn a_good_unit_passes_over_the_same_old_result_with_a_run_flag_that_stays_up() {
    let example = over_an_old_pass();
    example.state().drops_run_flag = false;
    example.run_ends("pass", "");
}

#[test]
fn a_voltage_that_is_not_measured_is_recorded_as_not_checked() {
    let example = with_good_unit().extended("[test.insulation]\nmeasure.voltage = false");
    let step = &example.run_ends("pass", "step 2: set on the panel, and not checked: voltage 500 V")["steps"][1];
    assert_eq!(step["set_output"], Json::Null);
}

#[test]
fn a_bad_unit_fails_with_the_testers_reason_and_the_old_pass_after_it_is_not_taken() {
    let example = over_an_old_pass();
    example.state().ohms = 100e3;
    assert_eq!(verdicts(&example.run_ends("fail", "reported FAIL: high")), ["fail", "skipped"]);
}

#[test]
fn a_tester_that_goes_on_after_a_failure_has_each_step_judged() {
    let example = with_good_unit();
    example.state().goes_on_after_a_failure = true;
    example.state().program[0].breaks_down_as = Some(ARC);
    assert_eq!(verdicts(&example.run_ends("fail", "reported FAIL: arc")), ["fail", "pass"]);
}

#[test]
fn a_fault_of_the_tester_is_an_error_and_no_failure_of_the_unit() {
    let example = with_good_unit();
    example.state().program[1].breaks_down_as = Some(GROUND_FAULT);
    assert_eq!(verdicts(&example.run_ends("error", "ground_fault")), ["pass", "error"]);
}

#[test]
fn the_plans_limit_holds_where_the_panels_is_looser() {
    let example = with_unit(50e6);
    example.state().program[1].limit = 1e6;
    example.run_ends("fail", "although the JK9310 reported PASS");
}

#[test]
fn over_range_passes_as_a_resistance() {
    let run = with_unit(1e12).run_ends("pass", "");
    assert_eq!(run["steps"][1]["measurements"]["resistance"]["over_range"], true);
}

#[test]
fn a_panel_with_another_mode_gives_no_pass() {
    let example = with_good_unit();
    example.state().program[0].mode = DC;
    example.run_ends("error", "step1.mode reads DC, not AC");
}

#[test]
fn a_unit_code_that_the_profile_does_not_know_gives_no_pass() {
    let example = with_good_unit();
    example.state().unit_code = 2;
    example.run_ends("error", "step1.unit reads 2, not 0");
}

#[test]
fn a_panel_with_a_lower_voltage_gives_no_pass() {
    let example = with_good_unit();
    example.state().program[0].volts = 1000.0;
    example.run_ends("error", "only 1000 V was measured");
}

#[test]
fn a_short_step_is_not_made_up_for_by_a_long_one() {
    let example = with_good_unit();
    example.state().program[0].seconds = 0.7;
    example.state().program[1].seconds = 3.5;
    let run = example.run_ends("aborted", "step 1: it ended after");
    assert_eq!(verdicts(&run), ["aborted", "pass"]);
    assert!(run["steps"][0]["duration"].as_f64() < Some(1.8), "{run}");
}

#[test]
fn a_panel_with_fewer_steps_does_not_pass_on_an_old_result() {
    let example = over_an_old_pass();
    example.state().program.pop();
    let run = example.run_ends("error", "did not run its step 2");
    assert_eq!(run["steps"][1]["measurements"], json!({}));
}

#[test]
fn a_step_beyond_the_plan_is_stopped() {
    let example = with_good_unit();
    example.state().program.push(PanelStep::new(AC, 5000.0, 300.0, 5e-3));
    example.run_ends("error", "began its step 3, which the plan does not have");
    assert!(!example.state().is_live());
}

#[test]
fn a_failure_beyond_the_plan_is_not_missed_though_it_comes_between_two_reads() {
    let example = over_an_old_pass();
    example.state().program.push(PanelStep { breaks_down_as: Some(HIGH), ..program()[0] });
    example.run_ends("fail", "failed its step 3");
    // Now the slot reads the same before the start and after it.
    example.run_ends("error", "step 3 reads high");
}

#[test]
fn a_start_that_is_ignored_does_not_pass_on_an_old_result() {
    let example = over_an_old_pass();
    example.state().hears_a_start = false;
    example.run_ends("error", "never started");
}

#[test]
fn stop_on_the_panel_aborts_the_run() {
    let example = over_an_old_pass();
    let run = example.start_plan_until(|tester| tester.state_of(1) == TESTING);
    example.state().press_stop();
    assert_eq!(example.state().state_of(1), ABORTED);
    assert_eq!(verdicts(&ends(run, "aborted", "cut short")), ["aborted", "skipped"]);
}

#[test]
fn a_stop_between_steps_is_not_confirmed_by_the_run_flag_alone() {
    let example = with_good_unit();
    example.state().hears_a_stop_between_steps = false;
    example.state().program[1].seconds = 300.0;
    let run = example.start_plan_until(|tester| tester.is_between_steps() || tester.state_of(2) != IDLE);
    run.signal(Signal::INT);
    ends(run, "aborted", "");
    assert!(!example.state().is_live());
}

#[test]
fn a_failure_outlasts_a_stop_that_clears_the_results() {
    let example = with_good_unit();
    example.state().goes_on_after_a_failure = true;
    example.state().program[0].breaks_down_as = Some(ARC);
    example.state().program[1].seconds = 300.0;
    example.change_plan("\"1 s\"", "\"300 s\"");
    let run = example.start_plan_until(|tester| tester.state_of(2) == TESTING);
    let reads_by_then = example.state().reads + 20;
    wait_until(|| example.state().reads > reads_by_then, || run.err());
    run.signal(Signal::INT);
    assert_eq!(verdicts(&ends(run, "fail", "arc")), ["fail", "aborted"]);
}

#[test]
fn a_step_that_is_far_longer_than_planned_is_stopped_by_its_own_time() {
    let example = with_good_unit().extended("tester.overrun = '1 s'");
    example.state().program[0].seconds = 300.0;
    example.run_ends("error", "although its time is 2 s");
    assert!(!example.state().is_live());
}

#[test]
fn a_stop_is_confirmed_over_a_line_on_which_the_whole_status_never_comes_at_one_go() {
    let example = with_good_unit();
    example.state().program[0].seconds = 300.0;
    example.state().loses_one_read_in = 4;
    example.state().press_start();
    let flags = format!("--port {} --device jk9310.toml --timeout 100", example.served.port);
    example.home.run(&format!("stop {flags}")).exits(0);
    assert!(!example.state().is_live());
}

#[test]
fn a_kill_turns_its_output_off() {
    let example = with_good_unit();
    example.state().program[0].seconds = 300.0;
    example.start_plan_until(|tester| tester.state_of(1) == TESTING).signal(Signal::KILL);
    wait_until(|| !example.state().is_live(), || "output is still on".to_owned());
}

#[test]
fn no_test_starts_in_a_gap_of_someone_elses() {
    let example = with_good_unit();
    example.state().program[0].seconds = 0.1;
    example.state().program[1].seconds = 300.0;
    example.state().press_start();
    wait_until(|| example.state().state_of(1) == PASS, String::new);
    example.run_ends("error", "is live, so nothing was started");
    example.start("stop").wait().exits(0);
    assert!(!example.state().is_live());
}

#[test]
fn the_console_says_that_the_panel_decides_and_claims_no_voltage() {
    let example = with_good_unit();
    let console = Terminal::start(example.home.command(&format!("--plan plan.toml {}", example.flags())));
    console.wait_for("● online");
    console.press("s");
    console.wait_for("runs what is set on its panel");
    assert!(console.screen().contains("as set on the panel") && !console.screen().contains("up to"));
}
