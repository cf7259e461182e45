//! A pass that was not earned: time that nobody saw, a status that outlasts the output, and the last unit's result.

use Verdict::{Aborted, Error, Fail, Pass};

use super::*;

/// 2 s with its ramp.
fn two_seconds() -> String {
    AC.replace("'2 s'", "'1.5 s'")
}

fn after_a_pass(variants: &[Variant], plan: &str) -> Rig {
    let mut rig = Rig::varied("cht9922", variants);
    assert_ends(&rig.run(plan), Pass, "");
    rig
}

#[test]
fn time_before_a_late_start_whose_replies_were_lost_does_not_count() {
    for stop in [0.8, 0.9, 1.2, 1.6] {
        let mut rig = after_a_pass(&[Variant::LateStart], &two_seconds());
        rig.after_next_start(0.0, |bus, _, _| bus.inject(Injection::every(Kind::Silence, 1)));
        rig.after_next_start(1.2, |bus, _, _| bus.clear_faults());
        rig.press_stop_during_next_test(stop);
        assert_ne!(verdict(&rig.run(&two_seconds())), Pass, "{stop}");
    }
}

#[test]
fn one_lost_reply_does_not_lengthen_a_test_that_left_the_last_units_pass() {
    for stop in [1.75, 1.8, 1.85] {
        let mut rig = after_a_pass(&[], &two_seconds());
        // The start is lost, and the front panel's stands in for one that takes effect 0.25 s late.
        rig.inject(Kind::IgnoreStart);
        rig.inject(Kind::LostStartReply);
        rig.after_next_start(0.25, |bus, now, _| bus.press_start(now, 1));
        rig.press_stop_during_next_test(stop);
        assert_ne!(verdict(&rig.run(&two_seconds())), Pass, "{stop}");
    }
}

#[test]
fn a_line_that_is_merely_slow_rejects_no_good_unit() {
    for variants in [&[Variant::SlowReplies][..], &[Variant::SlowReplies, Variant::SteadyMeter]] {
        let mut rig = Rig::varied("cht9922", variants);
        for tenths in 3..20 {
            let plan = AC.replace("'2 s'", &format!("'{} s'", f64::from(tenths) / 10.0));
            assert_ends(&rig.run(&plan), Pass, "");
        }
    }
}

#[test]
fn an_unchanged_reading_does_not_pass_when_a_discharge_makes_a_stopped_test_look_long() {
    for stop in [0.5, 1.0, 1.4] {
        let mut rig = after_a_pass(&[Variant::DischargeTail, Variant::ResultsAtEnd], IR);
        rig.press_stop_during_next_test(stop);
        assert_ends(&rig.run(IR), Aborted, "reads as it did before the start");
    }
}

#[test]
fn a_repeated_reading_passes_after_the_discharge_that_the_profile_states() {
    let variants = [Variant::DischargeTail, Variant::SteadyMeter];
    let mut rig = after_a_pass(&variants, IR);
    assert_ends(&rig.run(IR), Aborted, "`discharge`");

    let mut rig = Rig::with_changed("cht9922", "tester.discharge = '1.5 s'");
    for variant in variants {
        rig.bus().vary(variant);
    }
    assert_eq!([verdict(&rig.run(IR)), verdict(&rig.run(IR))], [Pass; 2]);
    rig.press_stop_during_next_test(0.5);
    assert_ends(&rig.run(IR), Aborted, "it ended after");
}

#[test]
fn a_voltage_that_was_seen_to_fall_early_is_no_whole_test_however_long_the_status_lasts() {
    let mut rig = Rig::varied("etcr3580", &[Variant::DischargeTail, Variant::LiveMeter]);
    rig.press_stop_during_next_test(17.0);
    assert_ends(&rig.run(WINDING), Aborted, "it ended after");
}

#[test]
fn a_breakdown_is_not_replaced_by_a_sample_from_before_it() {
    for (after, resistance) in [(18.5, 0), (10.0, 50)] {
        let mut rig = Rig::varied("etcr3580", &[Variant::ResultsAtEnd]);
        for (seconds, ohms, volts) in [(0.1, 0x44B0, 25_000), (after, resistance, 300)] {
            rig.during_next_test(seconds, move |bus, now, _| {
                bus.show_at_once(now, 1, Table::Input, 2, ohms);
                bus.show_at_once(now, 1, Table::Input, 34, volts);
            });
        }
        rig.during_next_test(20.0, move |bus, now, _| {
            bus.poke(now, 1, Table::Input, 2, &[resistance]);
            bus.poke(now, 1, Table::Input, 34, &[300]);
        });
        assert_ends(&rig.run(WINDING), Fail, "Resistance");
    }
}

#[test]
fn a_voltage_that_sagged_is_not_replaced_by_a_sample_from_before_it() {
    for sagged in [900, 500] {
        let mut rig = Rig::varied("cht9922", &[Variant::ResultsAtEnd]);
        for (seconds, volts) in [(0.1, 1500), (1.2, sagged)] {
            rig.during_next_test(seconds, move |bus, now, _| bus.show_at_once(now, 1, Table::Input, 0x3004, volts));
        }
        rig.during_next_test(2.5, move |bus, now, _| bus.poke(now, 1, Table::Input, 0x3004, &[sagged]));
        assert_ne!(verdict(&rig.run(AC)), Pass, "{sagged}");
    }
}

#[test]
fn nothing_more_is_started_after_what_may_be_a_stop_over_an_old_failure() {
    let plan = format!("on_fail = 'continue'\n{AC}{AC}");
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().set_unit(Specimen::Bad);
    rig.run(AC);
    rig.press_stop_during_next_test(0.3);
    assert_ends(&rig.run(&plan), Fail, "if STOP was pressed");
    assert_eq!(rig.starts(), 2);
}

#[test]
fn a_failure_whose_result_comes_after_the_stop_key_stays_a_failure() {
    for after in [0.001, 0.08] {
        let mut rig = Rig::varied("cht9922", &[Variant::LateResults]);
        rig.bus().set_unit(Specimen::Bad);
        // It fails once its delay is over and its reading has settled.
        rig.stop_during_next_test(1.0 + after);
        assert_ends(&rig.run(IR), Fail, "Resistance");
    }
}

fn in_two_groups(plan: &str) -> String {
    format!("{plan}group = [5, 6]\n")
}

#[test]
fn two_groups_are_taken_in_turn_and_recorded() {
    let mut rig = Rig::new(&["cht9922"]);
    let mut recorded = Vec::new();
    for _ in 0..3 {
        let run = rig.run(&in_two_groups(AC));
        assert_ends(&run, Pass, "");
        recorded.push(run.steps[0].settings[0].1.to_string());
    }
    assert_eq!(recorded, ["5", "6", "5"]);
    let places: Vec<_> = rig.tests().iter().map(|test| test.place).collect();
    assert_eq!(places, [5, 6, 5].map(sim::Place::Group));
}

#[test]
fn with_two_groups_a_repeated_reading_is_no_doubt_and_an_old_result_never_passes() {
    let plan = in_two_groups(AC);
    let mut rig = after_a_pass(&[Variant::DischargeTail, Variant::SteadyMeter], &plan);
    assert_ends(&rig.run(&plan), Pass, "");
    // With its tail, a test that is stopped after 1 s ends just on time.
    rig.press_stop_during_next_test(1.0);
    assert_ends(&rig.run(&plan), Aborted, "group");

    let mut rig = after_a_pass(&[], &plan);
    rig.press_stop_during_next_test(2.49);
    assert_ends(&rig.run(&plan), Aborted, "group");
}

#[test]
fn a_group_that_the_registers_name_from_the_start_on_does_not_make_the_old_result_new() {
    let plan = in_two_groups(&two_seconds());
    let mut rig = after_a_pass(&[Variant::DischargeTail, Variant::ResultsAtEnd], &plan);
    rig.after_next_start(0.0, |bus, now, _| bus.show_at_once(now, 1, Table::Input, 0x3002, 6));
    rig.press_stop_during_next_test(1.2);
    assert_ends(&rig.run(&plan), Aborted, "reads as it did before the start");
}

#[test]
fn a_failure_just_before_the_stop_key_stays_a_failure() {
    for (profile, plan) in &TESTERS[..2] {
        for on_fail in ["stop", "continue"] {
            let plan = format!("on_fail = '{on_fail}'\n{plan}{plan}");
            let mut rehearsal = Rig::new(&[profile]);
            rehearsal.bus().set_unit(Specimen::Bad);
            rehearsal.run(&plan);
            let failed_at = rehearsal.tests()[0].ended.unwrap();

            let mut rig = Rig::new(&[profile]);
            rig.bus().set_unit(Specimen::Bad);
            rig.after(failed_at.since_origin().as_secs_f64() + 0.001, |_, _, controls| controls.quit());
            let run = rig.run(&plan);
            assert_ends(&run, Fail, "Current");
            assert_eq!(run.steps[0].verdict, Fail);
            assert!(!rig.is_live() && rig.starts() == 1);
        }
    }
}

#[test]
fn the_last_units_failure_is_not_blamed_on_a_test_that_the_operator_stops() {
    for (profile, plan) in &TESTERS[..2] {
        let mut rig = Rig::new(&[profile]);
        rig.bus().set_unit(Specimen::Bad);
        assert_ends(&rig.run(plan), Fail, "");
        rig.bus().set_unit(Specimen::Good);
        rig.stop_during_next_test(1.0);
        assert_ends(&rig.run(plan), Aborted, "stopped by the operator");
    }
}

#[test]
fn a_unit_that_has_failed_a_step_is_a_failure_although_a_later_step_is_stopped() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().set_unit(Specimen::Bad);
    rig.after(2.4, |_, _, controls| controls.stop());
    let run = rig.run(&format!("on_fail = 'continue'\n{IR}{}", AC.replace("'2 s'", "'20 s'")));
    assert_eq!(step_verdicts(&run), [Fail, Aborted]);
    assert_ends(&run, Fail, "step 1");
}

const NAMED: &str = "[point.'result{n}.verdict'.values]\n3 = 'high'\n5 = ['arc', '电弧']\n6 = 'interrupted'\n";

/// A test that ends after 1 s, with this code for its verdict.
fn ending_with_code(changes: &str, code: u16) -> Arc<Run> {
    let mut rig = Rig::with_changed("cht9922", changes);
    rig.after_next_start(1.0, move |bus, now, _| {
        bus.press_stop(now, 1);
        bus.poke(now, 1, Table::Input, 0x3001, &[2, 6, 1, 1500, 0x0000, 0x3FA0, code]);
    });
    rig.run(AC)
}

#[test]
fn any_named_verdict_but_pass_is_a_failure_with_that_name_as_its_reason() {
    assert_ends(&ending_with_code(NAMED, 3), Fail, "reported FAIL: high");
    let arc = ending_with_code(NAMED, 5);
    assert_ends(&arc, Fail, "reported FAIL: arc");
    assert!(arc.steps[0].reason.as_ref().unwrap().zh.contains("电弧"));
}

#[test]
fn a_profile_can_give_a_named_verdict_another_meaning() {
    let changes = format!("tester.verdict_means = {{ interrupted = 'aborted', arc = 'error' }}\n{NAMED}");
    assert_ends(&ending_with_code(&changes, 6), Aborted, "interrupted");
    assert_ends(&ending_with_code(&changes, 5), Error, "arc");
    assert_ends(&ending_with_code(&changes, 3), Fail, "high");
}

#[test]
fn each_way_to_end_has_its_own_words_and_none_claims_what_was_not_seen() {
    let mut reasons = Vec::new();
    for (profile, plan, stop) in [("cht9922", AC, 1.0), ("cht9922", AC, 2.35), ("analyzer6", WITHSTAND, 1.0)] {
        let mut rig = Rig::new(&[profile]);
        rig.run(plan);
        rig.press_stop_during_next_test(stop);
        reasons.push(rig.run(plan).steps[0].reason.clone().unwrap().en);
    }
    let mut rig = Rig::new(&["cht9922"]);
    rig.inject(Kind::IgnoreStart);
    reasons.push(rig.run(AC).steps[0].reason.clone().unwrap().en);
    assert!(rig.has_noted("never seen running") && !rig.has_noted("confirms"));

    let seen = ["with no failure", "reads as it did before", "went from running to stopped", "never started"];
    for (reason, seen) in reasons.iter().zip(seen) {
        assert!(reason.contains(seen) && reason.contains("check"), "{reason}");
        assert!(!reason.contains("stopped at the instrument"), "{reason}");
    }
}

/// 1 mA, as the CHT9922's result holds it.
const ONE_MILLIAMP: [u16; 2] = [0, 0x3F80];

#[test]
fn a_live_reading_beside_the_last_units_pass_does_not_excuse_a_late_end() {
    let mut rig = after_a_pass(&[Variant::DischargeTail, Variant::ResultsAtEnd], IR);
    // 512 MΩ or a little more.
    rig.during_next_test(0.1, |bus, now, _| bus.show_at_once(now, 1, Table::Input, 0x3006, 0x4400));
    rig.press_stop_during_next_test(0.8);
    assert_ends(&rig.run(IR), Aborted, "`discharge`");
}

#[test]
fn after_an_early_end_an_unchanged_pass_is_given_time_to_become_a_failure() {
    let mut rig = after_a_pass(&[Variant::ResultsAtEnd], AC);
    rig.press_stop_during_next_test(2.33);
    rig.during_next_test(2.33, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3005, &ONE_MILLIAMP));
    rig.during_next_test(2.7, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3007, &[2]));
    assert_ends(&rig.run(AC), Fail, "FAIL");
}

#[test]
fn the_last_units_number_under_another_unit_is_no_new_reading() {
    let mut rig = after_a_pass(&[], IR);
    let megohms = [0x3005, 0x3006].map(|register| rig.bus().peek(rig.now(), 1, Table::Input, register));
    rig.during_next_test(2.5, move |bus, now, _| bus.poke(now, 1, Table::Input, 0x3005, &megohms));
    rig.during_next_test(2.5, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3007, &[2]));
    rig.during_next_test(2.9, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3005, &[0, 0x4100]));
    assert_ends(&rig.run(AC), Fail, "Current 8");
}

#[test]
fn an_old_fail_beside_a_good_reading_is_given_time_to_become_a_pass() {
    let plan = format!("{AC}group = [5, 6]\n");
    let mut rig = Rig::varied("cht9922", &[Variant::ResultsAtEnd]);
    rig.bus().set_unit(Specimen::Bad);
    assert_eq!(verdict(&rig.run(&plan)), Fail);
    rig.bus().set_unit(Specimen::Good);
    rig.during_next_test(2.5, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3007, &[2]));
    rig.during_next_test(2.9, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3007, &[1]));
    assert_ends(&rig.run(&plan), Pass, "");
}

#[test]
fn a_failure_stays_one_when_the_step_before_it_cannot_be_proved() {
    let plan = format!("{WITHSTAND}{WITHSTAND}");
    let mut rig = Rig::varied("analyzer6", &[Variant::SteadyMeter]);
    assert_ends(&rig.run(&plan), Pass, "");
    rig.after_next_start(0.0, |bus, _, _| bus.inject(Injection::every(Kind::Silence, 1)));
    rig.after_next_start(1.5, |bus, _, _| bus.clear_faults());
    let stricter = format!("{WITHSTAND}{}", WITHSTAND.replace("20 mA", "0.01 mA"));
    assert_eq!(verdict(&rig.run(&stricter)), Fail);
}

#[test]
fn a_reset_that_takes_most_of_two_seconds_is_waited_for() {
    let mut rig = after_a_pass(&[], AC);
    for tick in 0..1500 {
        rig.after(f64::from(tick) / 1000.0, |bus, now, _| bus.poke(now, 1, Table::Input, 0x3000, &[3]));
    }
    assert_ends(&rig.run(AC), Pass, "");
}
