//! What must never become a commissioned profile.

use std::time::Duration;

use super::{Rig, request};
use crate::commission::{Halt, Progress};
use crate::sim::{Ending, Model, Variant};
use crate::station::Trouble;

const TESTERS: [Model; 3] = [Model::Cht9922, Model::Analyzer6, Model::Etcr3580];

#[track_caller]
fn misfit(rig: &Rig) -> String {
    let halt = rig.commission("2 MΩ").map(|commissioned| commissioned.text).unwrap_err();
    assert!(matches!(halt, Halt::Misfit(_)), "{halt}");
    assert!(!rig.is_live());
    halt.to_string()
}

#[test]
fn another_resistor_than_was_declared_fits_nothing_and_is_named() {
    for model in TESTERS {
        let rig = Rig::new(model, &[], "4.7 MΩ");
        let why = misfit(&rig);
        assert!(why.contains("A resistor of 4.") && why.contains("colour bands"), "{why}");
        assert_eq!(rig.spells().len(), 1);
    }
}

#[test]
fn no_wrong_resistor_is_taken_for_a_word_order_or_a_scale() {
    let others =
        ["200 kΩ", "470 kΩ", "1 MΩ", "1.3 MΩ", "1.5 MΩ", "2.7 MΩ", "3.3 MΩ", "13 MΩ", "20 MΩ", "200 MΩ", "2 GΩ"];
    let instruments = [
        (Model::Cht9922, &[][..]),
        (Model::Cht9922, &[Variant::BaseUnits]),
        (Model::Cht9922, &[Variant::HighWordFirst, Variant::BaseUnits]),
        (Model::Analyzer6, &[]),
        (Model::Etcr3580, &[]),
    ];
    for (model, variants) in instruments {
        for other in others {
            let halt = Rig::new(model, variants, other).commission("2 MΩ").err();
            assert!(matches!(halt, Some(Halt::Misfit(_))), "{} {variants:?} {other}: {halt:?}", model.name());
        }
    }
}

#[test]
fn a_resistor_that_is_one_band_off_is_contradicted_by_the_second_evidence() {
    let evidence =
        ["itself passed the resistor at max_current", "itself passed the resistor", "Current tells of the same load"];
    for (model, evidence) in TESTERS.into_iter().zip(evidence) {
        let why = misfit(&Rig::new(model, &[], "20 MΩ"));
        assert!(why.contains(evidence) && why.contains("colour bands"), "{why}");
    }
}

#[test]
fn open_leads_are_named() {
    for model in TESTERS {
        let why = misfit(&Rig::new(model, &[], "open"));
        assert!(why.contains("Open leads"), "{why}");
    }
}

#[test]
fn a_setting_that_applies_a_tenth_is_not_taken_for_a_meters_scale() {
    let mistake = "[point.'ir.voltage']\nscale = 10\nmin = '5 kV'\nmax = '10 kV'";
    let rig = Rig::misdescribed(Model::Cht9922, "200 MΩ", mistake);
    let mut request = request("200 MΩ", "0.25 W");
    request.tests.push("insulation".into());
    let why = rig.commission_as(request, &mut |_| {}).unwrap_err().to_string();
    assert!(why.contains("the output may not be what was set"), "{why}");
}

#[test]
fn an_instrument_that_never_fails_a_unit_is_not_commissioned() {
    let rig = Rig::misdescribed(
        Model::Cht9922,
        "2 MΩ",
        "[test.ac_withstand.parameter]\nmax_current.point = 'dc.max_current'",
    );
    assert!(misfit(&rig).contains("did not fail the resistor at max_current"));
}

#[test]
fn a_tester_that_ignores_its_stop_is_not_commissioned_and_is_soon_off() {
    for (model, most) in TESTERS.into_iter().zip([5, 5, 20]) {
        let rig = Rig::new(model, &[], "2 MΩ");
        rig.bus.lock().inject("ignore-stop:100000".parse().unwrap());
        assert!(matches!(rig.commission("2 MΩ"), Err(Halt::StopIgnored)), "{}", model.name());
        let last = rig.spells().pop().unwrap();
        assert_eq!(last.ending, Some(Ending::Whole));
        assert!(last.ended.unwrap() - last.began <= Duration::from_secs(most));
    }
}

#[test]
fn the_stop_key_between_two_trials_lets_no_other_start() {
    for trials in 1..=5 {
        let rig = Rig::new(Model::Cht9922, &[], "2 MΩ");
        let mut begun = 0;
        let halt = rig.commission_as(request("2 MΩ", "0.25 W"), &mut |progress| {
            begun += usize::from(matches!(progress, Progress::Trial(_)));
            if begun > trials {
                rig.controls.stop_key();
            }
        });
        assert!(matches!(halt, Err(Halt::Trouble(Trouble::Stopped))), "{halt:?}");
        assert_eq!(rig.spells().len(), trials);
    }
}

#[test]
fn no_trial_follows_one_that_was_stopped_at_the_instrument() {
    for (model, trials) in TESTERS.into_iter().zip([12, 12, 1]) {
        for stopped in 1..=trials {
            let rig = Rig::new(model, &[], "2 MΩ");
            let mut begun = 0;
            let ended = rig.commission_as(request("2 MΩ", "0.25 W"), &mut |progress| {
                begun += usize::from(matches!(progress, Progress::Trial(_)));
                if begun == stopped {
                    rig.bus.lock().inject("early-stop:1".parse().unwrap());
                }
            });
            let spells = rig.spells();
            // In a trial that we stop, ours may come first.
            let first = spells.iter().position(|spell| spell.ending == Some(Ending::PanelStop)).unwrap();
            assert!(matches!(ended, Err(Halt::Aborted(_))), "{} {stopped}: {:?}", model.name(), ended.err());
            assert_eq!(spells.len(), first + 1, "{} {stopped}", model.name());
        }
    }
}

#[test]
fn a_sleep_between_two_trials_voids_the_confirmation() {
    let rig = Rig::new(Model::Cht9922, &[], "2 MΩ");
    let halt = rig.commission_as(request("2 MΩ", "0.25 W"), &mut |_| {
        if !rig.spells().is_empty() {
            rig.clock.skip_calendar(Duration::from_secs(60));
        }
    });
    assert!(matches!(halt, Err(Halt::Aborted(_))), "{halt:?}");
    assert_eq!(rig.spells().len(), 1);
}

#[test]
fn a_load_that_suits_no_test_is_refused_before_any_output_with_one_that_does() {
    let rig = Rig::new(Model::Cht9922, &[], "100 Ω");
    let why = rig.commission("100 Ω").unwrap_err().to_string();
    assert!(why.contains("ac_withstand: 2 MΩ that takes 0.25 W, at 400 V"), "{why}");
    assert!(rig.spells().is_empty());
}
