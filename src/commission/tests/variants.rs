//! Every reading of a manual that the simulator plays is commissioned, and then gives proved results.

use std::time::Duration;

use strum::VariantArray;

use super::{Rig, corrections, request, verdict};
use crate::plan::Verdict;
use crate::quantity::Measurement;
use crate::sim::{Ending, Model, Variant};

const OHMS: f64 = 2e6;

/// A plan that a good unit passes and a bad one fails, with a step for each test that 2 MΩ commissions.
fn plan_for(model: Model) -> &'static str {
    match model {
        Model::Cht9922 => {
            "step = [
               { device = 'cht9922', test = 'ac_withstand', voltage = '1.5 kV', max_current = '5 mA', time = '2 s' },
               { device = 'cht9922', test = 'dc_withstand', voltage = '4 kV', max_current = '1 mA', time = '2 s' },
               { device = 'cht9922', test = 'insulation', voltage = '500 V', min_resistance = '100 MΩ', time = '2 s' }]"
        }
        Model::Analyzer6 => {
            "step = [
               { device = 'analyzer6', test = 'withstand', voltage = '1.5 kV', max_current = '5 mA', time = '2 s' },
               { device = 'analyzer6', test = 'insulation', voltage = '500 V', min_resistance = '100 MΩ', time = '2 s' },
               { device = 'analyzer6', test = 'leakage', voltage = '230 V', max_current = '0.75 mA', time = '2 s' }]"
        }
        _ => "step = [{ device = 'etcr3580', test = 'insulation', channels = 3, voltage = '500 V', min_resistance = '100 MΩ' }]",
    }
}

fn is_commissioned_and_then_proves_results(model: Model, variants: &[Variant]) {
    let case = format!("{} {variants:?}", model.name());
    let mut rig = Rig::new(model, variants, "2 MΩ");
    let commissioned = rig.commission("2 MΩ").unwrap_or_else(|halt| panic!("{case}: {halt}"));
    assert!(commissioned.took < Duration::from_secs(240), "{case}: {:?}", commissioned.took);
    assert!(!rig.is_live(), "{case}");
    let spells = rig.spells();
    for spell in &spells {
        assert!(spell.settings.output.powi(2) / OHMS <= 0.25, "{case}: {spell:?}");
    }
    assert!(spells.iter().any(|spell| spell.ending == Some(Ending::HostStop)), "{case}: nothing was stopped");

    rig.adopt(&commissioned);
    // The second of two equal readings passes only if the profile has the test's length right.
    for _ in 0..2 {
        let run = rig.run(plan_for(model), "good");
        assert_eq!(verdict(&run), Verdict::Pass, "{case}: {:?}\n{}", run.outcome, commissioned.text);
        let spells = rig.spells();
        for (step, truth) in run.steps.iter().zip(&spells[spells.len() - run.steps.len()..]) {
            let reading = &step.readings[0];
            let is_resistance = reading.measurement == Measurement::Resistance;
            let true_value = if is_resistance { truth.readings.resistance } else { truth.readings.current };
            let share = reading.value.number().unwrap().to_f64() / true_value;
            assert!((share - 1.0).abs() < 0.02, "{case}: {reading:?} for {true_value}");
        }
    }
    assert_eq!(verdict(&rig.run(plan_for(model), "bad")), Verdict::Fail, "{case}");
}

fn every_variant_of(model: Model) {
    is_commissioned_and_then_proves_results(model, &[]);
    for &variant in Variant::VARIANTS.iter().filter(|variant| variant.models().contains(&model)) {
        is_commissioned_and_then_proves_results(model, &[variant]);
    }
}

#[test]
fn every_variant_of_the_hipot_tester_is_commissioned() {
    every_variant_of(Model::Cht9922);
}

#[test]
fn every_variant_of_the_analyzer_is_commissioned() {
    every_variant_of(Model::Analyzer6);
}

#[test]
fn every_variant_of_the_insulation_tester_is_commissioned() {
    every_variant_of(Model::Etcr3580);
}

#[test]
fn every_variant_of_the_insulation_tester_is_commissioned_over_bluetooth() {
    every_variant_of(Model::Etcr3580Bt);
}

#[test]
fn an_instrument_that_differs_in_many_ways_at_once_is_commissioned() {
    use Variant::*;
    let all_of_its_own = [HighWordFirst, BaseUnits, CoarseDcMinimum, LeadInsideTime, SteadyMeter, ReadyAfterPass];
    is_commissioned_and_then_proves_results(Model::Cht9922, &all_of_its_own);
    is_commissioned_and_then_proves_results(Model::Cht9922, &[LeadInsideTime, LiveMeter, DischargeTail]);
    for model in [Model::Cht9922, Model::Analyzer6, Model::Etcr3580] {
        is_commissioned_and_then_proves_results(model, &[DischargeTail, SteadyMeter, LiveMeter]);
        is_commissioned_and_then_proves_results(model, &[LateStart, LateResults, SlowTimer, SteadyMeter]);
    }
}

#[test]
fn each_difference_is_corrected_by_its_own_line() {
    let cases = [
        (Variant::HighWordFirst, "order = \"abcd\""),
        (Variant::BaseUnits, "unit = \"mA\", scale = 1000 }, { when = \"IR\", unit = \"MΩ\", scale = 0.000001 }"),
        (Variant::CoarseDcMinimum, "scale = 0.01\n"),
        (Variant::LeadInsideTime, "duration = [\"time\"]"),
        (Variant::DischargeTail, "discharge = \"1."),
        (Variant::LateStart, "start_within = \"2.5 s\""),
    ];
    for (variant, line) in cases {
        let commissioned = Rig::new(Model::Cht9922, &[variant], "2 MΩ").commission("2 MΩ").unwrap();
        assert!(commissioned.text.contains(line), "{variant:?}: {}", commissioned.text);
    }
}

#[test]
fn an_instrument_that_is_as_its_profile_says_needs_no_correction() {
    for model in [Model::Cht9922, Model::Analyzer6, Model::Etcr3580] {
        // A resistor may be a tenth off its colour bands.
        let commissioned = Rig::new(model, &[], "2.2 MΩ").commission("2 MΩ").unwrap();
        assert_eq!(corrections(&commissioned), [""; 0]);
    }
}

#[test]
fn the_least_voltage_that_gives_a_good_reading_is_used() {
    // 20 counts of the CHT9922's limit are 0.2 mA, and its insulation test begins at 500 V.
    for (model, volts) in [(Model::Cht9922, vec![400.0, 500.0]), (Model::Etcr3580, vec![50.0])] {
        let rig = Rig::new(model, &[], "2 MΩ");
        rig.commission("2 MΩ").unwrap();
        let mut used: Vec<f64> = rig.spells().iter().map(|spell| spell.settings.output).collect();
        used.sort_by(f64::total_cmp);
        used.dedup();
        assert_eq!(used, volts);
    }
}

#[test]
fn a_test_whose_least_voltage_is_too_much_for_the_resistor_stays_assumed() {
    let rig = Rig::new(Model::Cht9922, &[], "2 MΩ");
    let commissioned = rig.commission_as(request("2 MΩ", "0.05 W"), &mut |_| {}).unwrap();
    assert_eq!(commissioned.tests, ["ac_withstand", "dc_withstand"]);
    assert_eq!(commissioned.assumed[0].name, "insulation");
    assert!(rig.spells().iter().all(|spell| spell.settings.output.powi(2) / OHMS <= 0.05));
}

#[test]
fn mistakes_in_a_profile_are_corrected_like_an_instrument_that_differs() {
    let cases = [
        (Model::Etcr3580, "[point.'ch{n}.voltage']\nscale = 0.1", "scale = 0.01\n"),
        (Model::Analyzer6, "[point.'result{n}.withstand_current']\norder = 'cdab'\nscale = 0.01", "scale = 0.001\n"),
        (Model::Cht9922, "[point.'dc.max_current']\nscale = 0.1\nmin = '0.1 mA'", "scale = 0.01\n"),
        (
            Model::Cht9922,
            "[point.'dc.min_current']\nscale = 0.0001\nmin = '0.001 mA'\n[test.dc_withstand.parameter]\nmin_current.default = '0.001 mA'",
            "default = \"0.01 mA\"",
        ),
        (
            Model::Cht9922,
            "[point.'result{n}.value']\ncase = [{ when = ['AC', 'DC'], unit = 'µA' }, { when = 'IR', unit = 'kΩ' }]",
            "unit = \"kΩ\", scale = 1000 }",
        ),
        (Model::Cht9922, "[point.'ir.min_resistance']\norder = 'abcd'", "order = \"cdab\""),
        (Model::Cht9922, "[test.ac_withstand]\nduration = 'time'", "duration = [\"ramp\", \"time\"]"),
        (Model::Analyzer6, "[tester]\nfinished = 'stopped'\nready = 'idle'", "finished = [\"stopped\", \"finished\"]"),
    ];
    for (model, mistake, line) in cases {
        let mut rig = Rig::misdescribed(model, "2 MΩ", mistake);
        let commissioned = rig.commission("2 MΩ").unwrap_or_else(|halt| panic!("{mistake}: {halt}"));
        assert!(commissioned.text.contains(line), "{mistake}: {}", commissioned.text);
        rig.adopt(&commissioned);
        assert_eq!(verdict(&rig.run(plan_for(model), "good")), Verdict::Pass, "{mistake}");
    }
}

#[test]
fn voltage_over_current_is_evidence_where_the_instrument_has_no_limits() {
    let ranges =
        "[{ when = 0, unit = 'Ω' }, { when = 1, unit = 'kΩ' }, { when = 2, unit = 'MΩ' }, { when = 3, unit = 'GΩ' }]";
    let mut rig = Rig::misdescribed(Model::Etcr3580, "2 MΩ", &format!("[point.'ch{{n}}.resistance']\ncase = {ranges}"));
    let commissioned = rig.commission("2 MΩ").unwrap();
    assert!(corrections(&commissioned)[0].contains("Current bears the resistor"), "{}", commissioned.text);
    // A good unit reads in a higher range than the resistor did.
    rig.adopt(&commissioned);
    assert_eq!(verdict(&rig.run(plan_for(Model::Etcr3580), "good")), Verdict::Pass);
}
