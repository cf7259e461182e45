//! The built-in profiles, unedited, on every instrument that their manuals allow.

use Verdict::{Aborted, Error, Fail, Pass, Skipped};
use strum::VariantArray;

use super::*;
use crate::plan::EXAMPLES;
use crate::sim::{Ending, Model};

/// Each tester, with its example plan.
fn testers_with(variant: Variant) -> Vec<(&'static str, &'static str)> {
    let mut testers = Vec::new();
    for model in variant.models() {
        let example = match model {
            Model::Cht9922 => "hipot",
            Model::Analyzer6 => "appliance",
            _ => "windings",
        };
        testers.push((model.name(), EXAMPLES.iter().find(|(name, _)| *name == example).unwrap().1));
    }
    testers
}

/// What is wrong with the run of a good or a bad unit, if anything is.
fn misjudgement(rig: &mut Rig, plan: &str, unit: Specimen) -> Option<String> {
    rig.bus().set_unit(unit);
    let tests_before = rig.tests().len();
    let run = rig.run(plan);
    let tests = rig.tests().split_off(tests_before);
    let expected = if unit == Specimen::Good { Pass } else { Fail };
    if verdict(&run) != expected {
        return Some(format!("{unit:?}: {:?}", run.outcome.as_ref().unwrap().reason.as_ref().map(|why| &why.en)));
    }
    for (step, test) in run.steps.iter().zip(&tests) {
        if step.verdict == Pass && !has_readings_of(step, test) {
            return Some(format!("step {} has readings of another unit", step.number));
        }
    }
    if rig.is_live() { Some("output is on".into()) } else { None }
}

#[test]
fn a_good_unit_passes_with_its_own_reading_and_a_bad_one_fails_on_every_variant() {
    use Specimen::{Bad, Good};
    let mut wrong = Vec::new();
    for &variant in Variant::VARIANTS.iter().filter(|variant| !variant.needs_own_profile()) {
        for (profile, plan) in testers_with(variant) {
            // A plan that stops on a failure shows more variants of the analyzer.
            for plan in [plan.replace("\"continue\"", "\"stop\""), one_step_of(profile).to_owned()] {
                if profile.starts_with("etcr3580") && plan != WINDING {
                    continue;
                }
                let mut rig = Rig::varied(profile, &[variant]);
                let found =
                    [Good, Good, Bad, Bad, Good].into_iter().find_map(|unit| misjudgement(&mut rig, &plan, unit));
                wrong.extend(found.map(|what| format!("{} {profile}: {what}", variant.name())));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn one_step_of(profile: &str) -> &'static str {
    TESTERS.iter().find(|(name, _)| *name == profile).unwrap().1
}

#[test]
fn a_bad_unit_never_passes_on_a_variant_that_needs_its_own_profile() {
    for &variant in Variant::VARIANTS.iter().filter(|variant| variant.needs_own_profile()) {
        for plan in [AC, IR, &AC.replace("ac_withstand", "dc_withstand")] {
            let mut rig = Rig::varied("cht9922", &[variant]);
            rig.run(plan);
            rig.bus().set_unit(Specimen::Bad);
            assert_ends(&rig.run(plan), Fail, "");
        }
    }
}

#[test]
fn results_that_come_after_the_status_do_not_pass_a_bad_unit_on_the_last_ones_pass() {
    // A unit that fails on its last sample ends on time, and only its late result tells.
    let plan = IR.replace("'1 s'", "'0.5 s'");
    let mut rig = Rig::varied("cht9922", &[Variant::LateResults]);
    assert_ends(&rig.run(&plan), Pass, "");
    rig.bus().set_unit(Specimen::Bad);
    assert_ends(&rig.run(&plan), Fail, "Resistance");
}

#[test]
fn a_profile_can_say_that_results_take_longer() {
    let mut rig = Rig::with_changed("cht9922", "tester.results_within = '3 s'");
    rig.bus().vary(Variant::SteadyMeter);
    rig.run(AC);
    assert_ends(&rig.run(AC), Pass, "");
    let waited = rig.now() - rig.tests()[1].ended.unwrap();
    assert!((secs(3.0)..secs(3.3)).contains(&waited), "{waited:?}");
}

#[test]
fn a_live_meter_proves_the_voltage_by_what_was_sampled_and_still_shows_a_low_one() {
    let short = AC.replace("'2 s'", "'0.2 s'");
    for (profile, plan, volts) in [("cht9922", AC, 1500.0), ("cht9922", &short, 1500.0), ("etcr3580", WINDING, 250.0)] {
        let mut rig = Rig::varied(profile, &[Variant::LiveMeter]);
        let run = rig.run(&format!("{plan}min_voltage = '{} V'", volts * 0.95));
        assert_ends(&run, Pass, "");
        assert!((reading(&run.steps[0], Measurement::Voltage) / volts - 1.0).abs() < 0.01);
        rig.inject(Kind::LowOutput);
        assert_ends(&rig.run(plan), Error, "that was set");
    }
}

#[test]
fn a_current_that_a_live_meter_has_dropped_to_zero_meets_no_maximum() {
    let mut rig = Rig::varied("etcr3580", &[Variant::LiveMeter]);
    assert_ends(&rig.run(&format!("{WINDING}max_current = '10 nA'")), Fail, "Current");
}

#[test]
fn the_last_units_voltage_in_a_register_proves_nothing_of_this_test() {
    let mut rig = Rig::varied("cht9922", &[Variant::ResultsAtEnd]);
    assert_ends(&rig.run(AC), Pass, "");
    rig.inject(Kind::LowOutput);
    assert_ends(&rig.run(AC), Error, "that was set");
}

#[test]
fn a_voltage_that_the_control_word_does_not_show_is_checked_by_its_measurement() {
    let mut rig = Rig::varied("etcr3580", &[Variant::StateOnly]);
    rig.inject(Kind::DropSetting);
    assert_ends(&rig.run(WINDING), Error, "although 250 V was set");
}

#[test]
fn a_stop_at_the_instrument_does_not_pass_where_a_pass_also_goes_to_ready() {
    for stop in [1.0, 2.0, 2.35] {
        let mut rig = Rig::varied("cht9922", &[Variant::ReadyAfterPass, Variant::ReadyAfterStop]);
        assert_ends(&rig.run(AC), Pass, "");
        rig.press_stop_during_next_test(stop);
        assert_ends(&rig.run(AC), Aborted, "");
    }
}

#[test]
fn a_fresh_failure_that_shows_as_stopped_is_a_failure_and_an_old_one_is_not() {
    let plan = format!("{}{WITHSTAND}{WITHSTAND}", WITHSTAND.replace("'1 kV'", "'100 V'"));
    let mut rig = Rig::varied("analyzer6", &[Variant::StoppedAfterFail]);
    rig.bus().set_unit(Specimen::Bad);
    assert_eq!(step_verdicts(&rig.run(&plan)), [Pass, Fail, Skipped]);
    rig.bus().set_unit(Specimen::Good);
    rig.press_stop_during_next_test(3.0);
    assert_ends(&rig.run(&plan), Aborted, "");
}

#[test]
fn a_form_that_was_refused_is_not_tried_again() {
    for (profile, plan) in &TESTERS[..3] {
        let mut rig = Rig::varied(profile, &[Variant::ManualForms]);
        assert_ends(&rig.run(plan), Pass, "");
        rig.serve(12.0);
        let faults = rig.station.devices()[0].faults.clone();
        assert!(!faults.is_empty());
        assert_ends(&rig.run(&plan.replace("'1.5 kV'", "'1 kV'").replace("'5 mA'", "'4 mA'")), Pass, "");
        rig.serve(12.0);
        assert_eq!(rig.station.devices()[0].faults, faults, "{profile}");
    }
}

#[test]
fn the_console_reads_an_instrument_that_takes_only_its_manuals_forms() {
    let mut rig = Rig::varied("analyzer6", &[Variant::ManualForms]);
    rig.serve(5.0);
    assert_eq!(rig.station.devices()[0].phase(Channel::FIRST), Some(crate::profile::Phase::Ready));
}

#[test]
fn a_stop_gets_through_to_every_variant() {
    for &variant in Variant::VARIANTS {
        for (profile, _) in testers_with(variant) {
            let mut rig = Rig::varied(profile, &[variant]);
            let pressed = rig.stop_during_next_test(0.4);
            let run = rig.run(one_step_of(profile));
            assert_eq!(verdict(&run), Aborted, "{variant:?} {profile}: {}", rig.last_frames());
            let test = rig.tests().remove(0);
            assert_eq!(test.ending, Some(Ending::HostStop), "{variant:?} {profile}");
            assert!(test.ended.unwrap() - *pressed.get().unwrap() < millis(700), "{variant:?} {profile}");
        }
    }
}

#[test]
fn the_analyzer_gets_all_six_steps_before_any_later_register_every_time() {
    let mut rig = Rig::varied("analyzer6", &[Variant::ProgramFirst]);
    for _ in 0..2 {
        assert_ends(&rig.run(WITHSTAND), Pass, "");
        assert!(rig.writes()[0].starts_with("01 10 00 00 00 78"));
    }
    rig.write("frequency=60Hz").unwrap();
    assert_eq!(rig.peek(Table::Holding, 141..=141), [2]);
    rig.station.command(FIRST, "offline", None).unwrap();
    rig.station.command(FIRST, "online", None).unwrap();
    assert_eq!(rig.peek(Table::Holding, 122..=122), [1]);
}

#[test]
fn a_users_write_works_on_every_variant() {
    for &variant in Variant::VARIANTS {
        for (profile, values) in [("cht9922", "group=2 ac.voltage=1kV ac.max_current=3mA"), ("analyzer6", "phases=3")] {
            let mut rig = Rig::varied(profile, &[variant]);
            assert_eq!(rig.write(values).err(), None, "{variant:?} {profile}");
        }
    }
}

#[test]
fn an_instrument_that_stays_busy_is_given_up_after_two_seconds_and_a_stop_ends_the_wait() {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.inject(Kind::Exception);
    assert_ends(&rig.run(WINDING), Error, "busy");
    assert!((moment(2.0)..moment(2.5)).contains(&rig.now()), "{:?}", rig.now());
    rig.after(0.3, |_, _, controls| controls.stop());
    assert_ends(&rig.run(WINDING), Aborted, "stopped by the operator");
    assert_eq!(rig.starts(), 0);
}
