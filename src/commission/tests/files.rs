//! The file that commissioning writes, and adding to it with another load.

use super::{Rig, request};
use crate::commission::{Commissioning, Halt, Refusal};
use crate::sim::{Model, Variant};

fn names(rig: &Rig) -> Vec<String> {
    rig.instrument.profile.commissioned_tests(false)
}

#[test]
fn other_loads_add_their_tests_to_the_same_file() {
    let mut rig = Rig::new(Model::Analyzer6, &[Variant::PlainPowerFactor], "2 MΩ");
    let first = rig.commission("2 MΩ").unwrap();
    let assumed: Vec<String> = first.assumed.iter().map(|test| test.line()).collect();
    assert_eq!(assumed[0], "ground_bond: 100 mΩ that takes 0.25 W, at 1 A");
    assert!(first.text.contains(&assumed[2]), "{}", first.text);
    rig.adopt(&first);
    assert_eq!(names(&rig), ["withstand", "insulation", "leakage"]);

    let with_own_note = first.text.replace("format = 1", "# Ours.\nformat = 1") + "[line]\naddress = 1\n";
    std::fs::write(rig.path(), with_own_note).unwrap();
    rig.instrument.profile = crate::profile::Profile::load("analyzer6", None).unwrap();
    for (load, rating, tests) in [("100 mΩ", "0.25 W", &["ground_bond"][..]), ("1 kΩ", "5 W", &["power", "startup"])]
    {
        rig.bus.lock().set_unit(load.parse().unwrap());
        let more = rig.commission_as(request(load, rating), &mut |_| {}).unwrap();
        assert_eq!(more.tests, tests);
        rig.adopt(&more);
    }
    assert_eq!(names(&rig).len(), 6);
    let text = std::fs::read_to_string(rig.path()).unwrap();
    assert!(text.contains("# Ours.") && text.contains("# withstand: ") && !text.contains("Still assumed"), "{text}");
}

#[test]
fn commissioning_again_replaces_its_comments_and_piles_none_up() {
    let mut rig = Rig::new(Model::Etcr3580, &[], "2 MΩ");
    for _ in 0..2 {
        let commissioned = rig.commission("2 MΩ").unwrap();
        assert_eq!(commissioned.text.matches("Our stop turned output off").count(), 1, "{}", commissioned.text);
        rig.adopt(&commissioned);
    }
}

#[test]
fn what_was_found_is_no_longer_assumed_and_the_file_has_no_idle_key() {
    let mut rig = Rig::new(Model::Cht9922, &[], "2 MΩ");
    let before = rig.instrument.profile.assumptions.len();
    let commissioned = rig.commission("2 MΩ").unwrap();
    rig.adopt(&commissioned);
    let profile = &rig.instrument.profile;
    assert!(profile.assumptions.len() < before);
    assert_eq!(profile.notes("point", "result{n}.value").count(), 0);
    assert!(profile.idle_keys.is_empty(), "{:?}", profile.idle_keys);
}

#[test]
fn a_file_that_is_something_else_is_left_alone() {
    let rig = Rig::new(Model::Cht9922, &[], "2 MΩ");
    for other in ["a shopping list", "format = 1\nextends = 'etcr3580'"] {
        std::fs::write(rig.path(), other).unwrap();
        let halt = rig.commission("2 MΩ").unwrap_err();
        assert!(matches!(&halt, Halt::Refusal(refusal) if matches!(**refusal, Refusal::OtherFile { .. })), "{halt}");
    }
    assert!(rig.spells().is_empty());
}

#[test]
fn a_rehearsal_does_not_replace_the_findings_on_a_real_instrument() {
    let mut rig = Rig::new(Model::Etcr3580, &[], "2 MΩ");
    rig.adopt(&rig.commission("2 MΩ").unwrap());
    let rehearsal = Commissioning::prepare(&rig.instrument, request("2 MΩ", "0.25 W"), &rig.path(), true);
    assert!(matches!(rehearsal, Err(Refusal::RealFile { .. })));
}
