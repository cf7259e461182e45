//! Points and commands that a user names.

use Table::Holding;

use super::*;

#[test]
fn a_write_is_read_back_and_a_difference_is_named() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.write("dc.max_current=1.15mA").unwrap();
    assert_eq!(rig.peek(Holding, 0x4021..=0x4021), [115]);
    rig.inject(Kind::DropSetting);
    assert_refused(rig.write("ac.voltage=2kV"), "ac.voltage reads back as 1500 V, not 2000 V");
}

#[test]
fn nothing_is_written_unless_every_value_is_good() {
    let mut rig = Rig::new(&["cht9922"]);
    assert_refused(rig.write("ac.voltage=1kV ac.max_current=13mA"), "above the CHT9922's 12 mA");
    assert_refused(rig.write("ac.voltage=1kV ac.volts=1kV"), "has no point");
    assert_refused(rig.write("ac.voltage=1kV AC.Voltage=2kV"), "twice");
    assert_refused(rig.write("ac.voltage=1kV status=ready"), "read-only");
    assert!(rig.sent().is_empty());
}

#[test]
fn a_relay_output_needs_a_confirmation() {
    let mut rig = Rig::new(&["rd-relay"]);
    assert_refused(rig.station.write(FIRST, &pairs("coil3=on"), None), "needs a confirmation");
    assert_refused(rig.write("coil8=on"), "read-only");
    assert_eq!(rig.writes(), [""; 0]);
    rig.write("coil3=on").unwrap();
    assert_eq!(rig.peek(Table::Coil, 2..=4), [0, 1, 0]);
    rig.inject(Kind::DropSetting);
    assert_refused(rig.write("coil3=off"), "coil3 reads back as on");
}

#[test]
fn an_echo_is_not_the_acknowledgement_of_a_command() {
    let mut rig = Rig::new(&["rd-relay"]);
    rig.inject(Kind::Echo);
    rig.station.command(FIRST, "reset_signals", None).unwrap();
    assert_eq!(rig.read("coil8"), "off");
    rig.bus().pull_cable(rig.now(), 1);
    assert_refused(rig.station.command(FIRST, "reset_signals", None), "only the adapter's echo");
}

#[test]
fn the_version_query_is_answered_in_words() {
    assert_eq!(Rig::new(&["cht9922"]).station.command(FIRST, "version", None).unwrap().en, "CHT9922 V50");
}

#[test]
fn a_new_address_and_baud_rate_are_followed() {
    for fault in [None, Some(Kind::Echo), Some(Kind::Duplicate)] {
        let mut rig = Rig::new(&["cht9922"]);
        fault.inspect(|&kind| rig.inject(kind));
        assert_refused(rig.station.write(FIRST, &pairs("address=255"), None), "needs a confirmation");
        rig.write("baud=38400 address=255 ac.voltage=1kV").unwrap();
        assert_eq!(
            (rig.station.devices()[0].instrument.address.0, rig.station.snapshot().settings.baud),
            (255, 38_400)
        );
        let run = rig.run(AC);
        assert_eq!((verdict(&run), run.instruments[0].address, rig.tests()[0].address), (Verdict::Pass, 255, 255));
    }
}

#[test]
fn an_instrument_that_moves_is_followed_although_its_reply_is_spoiled() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().inject(Injection::every(Kind::Cut, 2));
    rig.write("address=7").unwrap();
    assert_eq!(rig.read("address"), "7");
}

#[test]
fn a_new_address_or_rate_must_not_cut_off_another_instrument() {
    let mut rig = Rig::new(&["cht9922", "rd-relay"]);
    assert_refused(rig.write("address=2"), "belongs to rd-relay");
    assert_refused(rig.write("baud=19200"), "would be cut off");
    assert_eq!(rig.writes(), [""; 0]);
}

/// The twenty registers of one of the analyzer's steps: these, and then zeros.
fn step(words: &[u16]) -> Vec<u16> {
    let mut step = words.to_vec();
    step.resize(20, 0);
    step
}

#[test]
fn a_step_that_changes_its_test_loses_the_settings_that_the_new_one_does_not_use() {
    let mut rig = Rig::new(&["analyzer6"]);
    // Step 4 was leakage at 233 V with up to 0.75 mA, and step 5 power at 220 V.
    rig.write("step4.mode=withstand step5.mode=withstand step5.output=1kV step5.max=20mA step1.mode=empty").unwrap();
    assert_eq!(rig.peek(Holding, 0..=19), step(&[7]));
    assert_eq!(rig.peek(Holding, 60..=79), step(&[1, 0, 233, 0, 0, 0, 750, 20]));
    assert_eq!(rig.peek(Holding, 80..=99), step(&[1, 0, 1000, 0, 0, 0, 20_000, 20]));
    assert_eq!(step_verdicts(&rig.run_stored()), [Verdict::Pass; 4]);
}

#[test]
fn a_number_is_not_carried_into_a_test_where_it_means_something_else() {
    let mut rig = Rig::new(&["analyzer6"]);
    // Step 3 was withstand at 1500 V with up to 10 mA.
    rig.write("step3.mode=ground_bond").unwrap();
    assert_eq!([rig.read("step3.output"), rig.read("step3.max"), rig.read("step3.time")], ["1 A", "0.000 mΩ", "2.0 s"]);
}

#[test]
fn any_test_can_follow_any_other_in_a_step() {
    let mut rig = Rig::new(&["analyzer6"]);
    let modes = ["withstand", "ground_bond", "insulation", "leakage", "power", "startup", "empty"];
    for (old, new) in modes.iter().flat_map(|old| modes.map(|new| (old, new))) {
        // The instrument is silent to the save of a step that it dislikes.
        rig.write(&format!("step3.mode={old}")).unwrap();
        rig.write(&format!("step3.mode={new}")).unwrap();
    }
    assert!(rig.station.devices()[0].faults.is_empty());
}

#[test]
fn a_setting_that_a_steps_test_does_not_use_is_refused() {
    let mut rig = Rig::new(&["analyzer6"]);
    assert_refused(rig.write("step3.max_power=5W"), "step3.max_power has no meaning");
    assert_refused(rig.write("step1.output=100V"), "not in A");
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn nothing_is_written_to_a_tester_that_is_live() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().press_start(rig.now(), 1);
    assert_refused(rig.write("ac.voltage=5kV"), "CHT9922 is live");
    assert_eq!(rig.writes(), [""; 0]);
}
