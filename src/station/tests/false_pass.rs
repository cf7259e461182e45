//! What must never pass, and the reason that each gives. The last unit's pass is always in the registers.

use Verdict::{Aborted, Error, Fail, Pass};

use super::*;

fn after_a_pass(profile: &str, plan: &str) -> Rig {
    let mut rig = Rig::new(&[profile]);
    assert_ends(&rig.run(plan), Pass, "");
    rig
}

#[track_caller]
fn check(kind: Kind, cases: &[(&str, &str)], verdict: Verdict, reason: &str) {
    for (profile, plan) in cases {
        let mut rig = after_a_pass(profile, plan);
        rig.inject(kind);
        assert_ends(&rig.run(plan), verdict, reason);
        assert!(!rig.is_live());
        assert_eq!(rig.starts(), 2);
    }
}

#[test]
fn a_start_that_is_acknowledged_but_never_happens_does_not_pass() {
    check(Kind::IgnoreStart, &TESTERS, Error, "never started");
}

#[test]
fn a_test_ended_early_at_the_front_panel_does_not_pass() {
    check(Kind::EarlyStop, &TESTERS, Aborted, "whether STOP was pressed");
}

#[test]
fn a_test_that_did_not_count_keeps_none_of_the_last_units_readings() {
    let mut rig = after_a_pass("cht9922", AC);
    rig.inject(Kind::EarlyStop);
    assert_eq!(rig.run(AC).steps[0].readings, []);
}

#[test]
fn a_stop_at_the_front_panel_in_the_last_tenth_does_not_pass_on_the_last_units_reading() {
    for (profile, plan, stop) in [("cht9922", AC.replace("'2 s'", "'60 s'"), 58.0), ("etcr3580", DAR.into(), 58.0)] {
        let mut rig = after_a_pass(profile, &plan);
        rig.after(stop, |bus, now, _| bus.press_stop(now, 1));
        assert_ends(&rig.run(&plan), Aborted, "may be the last unit's");
    }
}

#[test]
fn the_same_reading_twice_passes_if_the_test_took_its_whole_time() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.inject(Kind::OverRange);
    assert_eq!([verdict(&rig.run(IR)), verdict(&rig.run(IR))], [Pass; 2]);
}

#[test]
fn an_early_stop_during_a_gap_in_contact_does_not_pass() {
    let mut rig = after_a_pass("cht9922", AC);
    rig.after(1.5, |bus, now, _| bus.pull_cable(now, 1));
    rig.after(1.6, |bus, now, _| bus.press_stop(now, 1));
    rig.after(2.8, |bus, now, _| bus.plug_cable(now, 1));
    assert_ends(&rig.run(AC), Error, "proves no pass");
}

#[test]
fn a_late_reply_does_not_make_a_stopped_test_look_longer() {
    for step in 0..12 {
        let mut rig = Rig::on(Bench { timeout: Some(millis(700)), ..bench(&["cht9922"]) }, 1);
        rig.run(AC);
        let at = 1.7 + 0.01 * f64::from(step);
        rig.after(at, |bus, _, _| bus.inject(Injection::every(Kind::Late, 1)));
        rig.after(at + 0.25, |bus, now, _| {
            bus.clear_faults();
            bus.press_stop(now, 1);
        });
        assert_ne!(verdict(&rig.run(AC)), Pass, "{at}");
    }
}

#[test]
fn an_instrument_that_restarts_mid_test_does_not_pass() {
    check(Kind::Restart, &TESTERS, Aborted, "restarted");
}

#[test]
fn pass_from_the_instrument_with_a_reading_outside_the_limits_fails() {
    check(Kind::FalsePass, &[("cht9922", AC), ("cht9922", IR), ("analyzer6", WITHSTAND)], Fail, "reported PASS");
}

#[test]
fn fail_from_the_instrument_with_a_reading_inside_the_limits_fails() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().set_unit(Specimen::Bad);
    rig.inject(Kind::OverRange);
    assert_ends(&rig.run(IR), Fail, "the CHT9922 reported FAIL");
}

#[test]
fn a_reading_that_is_not_a_number_does_not_pass() {
    check(Kind::Nan, &[("cht9922", AC), ("cht9922", IR)], Error, "cannot be judged");
}

#[test]
fn over_range_meets_a_minimum_resistance_and_fails_any_maximum() {
    check(Kind::OverRange, &[("cht9922", IR)], Pass, "");
    let bounded = format!("{IR}max_resistance = '99 GΩ'");
    check(Kind::OverRange, &[("cht9922", AC), ("cht9922", &bounded)], Fail, "over range >");
}

#[test]
fn a_missing_ratio_does_not_pass() {
    check(Kind::NoRatio, &[("etcr3580", DAR)], Fail, "was not measured");
    let mut rig = Rig::new(&["etcr3580"]);
    rig.inject(Kind::NoRatio);
    assert_ends(&rig.run(&DAR.replace("'dar'", "'pi'").replace("min_dar", "min_pi")), Fail, "was not measured");
}

#[test]
fn an_unknown_status_does_not_pass() {
    check(Kind::UnknownStatus, &TESTERS, Error, "status read");
}

#[test]
fn an_unknown_verdict_does_not_pass() {
    check(Kind::UnknownVerdict, &TESTERS[..2], Error, "neither pass nor fail");
}

#[test]
fn a_result_that_a_second_read_does_not_confirm_does_not_pass() {
    check(Kind::Flicker, &TESTERS, Error, "a second read did not confirm");
}

#[test]
fn a_copy_of_the_first_reads_reply_is_no_second_read() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run(AC);
    let counts: Vec<_> = rig.sent().iter().rev().filter(|sent| sent.is_read()).map(|sent| sent.bytes[5]).collect();
    assert_ne!(counts[0], counts[1], "replies of one length cannot be told apart");
}

#[test]
fn a_result_of_another_group_does_not_pass() {
    let mut rig = after_a_pass("cht9922", AC);
    rig.after(1.0, |bus, now, _| {
        bus.press_stop(now, 1);
        bus.press_stop(now, 1);
        // M2 is 4 s of DC.
        bus.poke(now, 1, Table::Holding, 0x4000, &[2]);
        bus.press_start(now, 1);
    });
    assert_ends(&rig.run(AC), Error, "not this run's: result1.group reads 2, not 6");
}

#[test]
fn a_test_that_outlasts_its_time_is_stopped_and_does_not_pass() {
    let mut rig = after_a_pass("cht9922", AC);
    rig.after(1.0, |bus, now, _| {
        bus.press_stop(now, 1);
        bus.press_stop(now, 1);
        bus.poke(now, 1, Table::Holding, 0x4014, &[0]);
        bus.press_start(now, 1);
    });
    assert_ends(&rig.run(AC), Error, "still running");
    assert!(!rig.is_live());
}

#[test]
fn results_that_cannot_be_read_afresh_do_not_pass() {
    let mut rig = Rig::new(&["etcr3580"]);
    let plan = DAR.replace("[1]", "[8]").replace("'dar'", "'pi'").replace("min_dar", "min_pi");
    rig.after(599.0, |bus, _, _| bus.inject(Injection::every(Kind::Hole, 1)));
    assert_ends(&rig.run(&plan), Error, "refused");
}

#[test]
fn the_wait_for_a_slow_start_is_no_part_of_the_tests_time() {
    let mut rig = after_a_pass("cht9922", AC);
    rig.inject(Kind::SlowStart);
    assert_ends(&rig.run(AC), Pass, "");
    rig.after(2.7, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&rig.run(AC), Aborted, "whether STOP was pressed");
}

#[test]
fn a_test_at_too_low_a_voltage_does_not_pass() {
    check(Kind::LowOutput, &[("cht9922", AC), ("cht9922", IR), ("etcr3580", WINDING)], Error, "that was set");
    let mut rig = Rig::new(&["etcr3580"]);
    rig.inject(Kind::LowOutput);
    assert_ends(&rig.run(&format!("{WINDING}min_voltage = '50 V'")), Pass, "");
}

#[test]
fn a_long_ramp_does_not_stand_in_for_the_time_at_full_voltage() {
    let plan = AC.replace("time = '2 s'", "time = '1 s'\nramp = '15 s'");
    let mut rig = after_a_pass("cht9922", &plan);
    rig.after(15.2, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&rig.run(&plan), Aborted, "it ended after 15.3 s of 16 s");
}

#[test]
fn a_test_that_the_front_panel_starts_just_before_ours_is_not_taken_for_it() {
    for moment in 0..30 {
        let mut rig = after_a_pass("cht9922", AC);
        rig.inject(Kind::LostStartReply);
        rig.after(0.005 * f64::from(moment), |bus, now, _| bus.press_start(now, 1));
        let run = rig.run(AC);
        let test = rig.tests().remove(1);
        let start = rig.sent().into_iter().rfind(|sent| sent.bytes[1] == 0x65).unwrap();
        // Only one read, of the status and the last result, lies between the last look and the start.
        assert!(verdict(&run) != Pass || test.began + millis(35) > start.at, "{moment}");
    }
}

#[test]
fn a_step_with_no_limits_does_not_keep_the_last_units_reading() {
    let mut rig = Rig::new(&["cht9922"]);
    let plan = "[[step]]\ndevice = 'cht9922'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '20 s'";
    rig.run(plan);
    rig.after(19.5, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&rig.run(plan), Aborted, "may be the last unit's");
}
