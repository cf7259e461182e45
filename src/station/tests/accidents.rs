//! Nothing switches by accident, and nothing is left on: repeated writes, writes beside live output, and the last stop.

use Verdict::{Fail, Pass};

use super::*;

/// Makes every reply to the next requests come spoiled, until the first write has been sent.
fn lose_reply_to_first_write(rig: &Rig) {
    rig.before_next_write(|bus, _, _| bus.inject(Injection::every(Kind::Cut, 1)));
    rig.before_next_read_after_a_write(|bus, _, _| bus.clear_faults());
}

#[test]
fn a_coil_write_whose_reply_is_lost_is_sent_once_and_read_back() {
    let mut rig = Rig::new(&["rd-relay"]);
    lose_reply_to_first_write(&rig);
    rig.write("coil3=on").unwrap();
    assert_eq!(rig.writes().len(), 1);
    assert_eq!(rig.read("coil3"), "on");
}

#[test]
fn a_coil_write_that_was_not_heard_is_reported_and_not_repeated() {
    let mut rig = Rig::new(&["rd-relay"]);
    rig.before_next_write(|bus, now, _| bus.pull_cable(now, 1));
    rig.before_next_read_after_a_write(|bus, now, _| bus.plug_cable(now, 1));
    assert_refused(rig.write("coil3=on"), "reads back as off");
    assert_eq!(rig.writes().len(), 1);
}

#[test]
fn a_coil_write_that_gets_an_exception_other_than_busy_is_not_repeated() {
    let mut rig = Rig::new(&["rd-relay"]);
    rig.write("coil1=on").unwrap();
    rig.sent();
    rig.before_next_write(|bus, _, _| bus.inject(Injection::every(Kind::Exception, 1)));
    assert_refused(rig.write("coil3=on"), "refused");
    assert_eq!(rig.writes().len(), 1);
}

#[test]
fn a_profile_that_moves_the_stop_inherits_no_other_form_of_it() {
    let moved = "[command.stop]\naddress = 148\n";
    assert_eq!(extended("analyzer6", "", 1).profile.tester.as_ref().unwrap().stops.len(), 2);
    assert_eq!(extended("analyzer6", moved, 1).profile.tester.as_ref().unwrap().stops.len(), 1);
    let switched =
        "[switch.start]\naddress = 146\n[command.save]\nwords = [0, 0, 0, 0, 0]\n[command.stop]\naddress = 146\n";
    assert_eq!(extended("analyzer6", switched, 1).profile.tester.as_ref().unwrap().stops.len(), 1);
}

#[test]
fn a_command_that_needs_confirming_is_sent_once() {
    let mut rig = Rig::with_changed("rd-relay", "command.trip = { table = 'coil', address = 2, words = [1] }");
    lose_reply_to_first_write(&rig);
    assert_refused(rig.station.command(FIRST, "trip", Some(&rig.controls.confirm())), "may have been carried out");
    assert_eq!(rig.writes().len(), 1);
}

#[test]
fn nothing_but_a_stop_is_written_while_any_tester_is_live() {
    let mut rig = Rig::new(&["rd-relay", "cht9922", "analyzer6"]);
    let analyzer = InstrumentId::at(2);
    rig.bus().press_start(rig.now(), 2);
    let yes = rig.controls.confirm();
    assert_refused(rig.write("coil3=on"), "CHT9922 is live");
    assert_refused(rig.station.command(FIRST, "sync_clock", Some(&yes)), "CHT9922 is live");
    assert_refused(rig.station.command(analyzer, "save", None), "CHT9922 is live");
    assert_refused(rig.station.write(analyzer, &pairs("phases=3"), None), "CHT9922 is live");
    rig.station.command(InstrumentId::at(1), "version", None).unwrap();
    assert_eq!(rig.writes(), ["02 67"]);
    rig.station.command(InstrumentId::at(1), "stop", None).unwrap();
    rig.write("coil3=on").unwrap();
}

#[test]
fn a_live_tester_gets_no_save_and_has_no_other_group_selected() {
    let mut rig = Rig::new(&["analyzer6"]);
    rig.bus().press_start(rig.now(), 1);
    assert_refused(rig.station.command(FIRST, "save", None), "Analyzer6 is live");
    assert_eq!(rig.writes(), [""; 0]);

    let mut rig = Rig::new(&["cht9922"]);
    rig.write("ac.link=always").unwrap();
    rig.sent();
    rig.bus().press_start(rig.now(), 1);
    assert_refused(rig.station.read_stored(FIRST), "CHT9922 is live");
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn a_tester_that_is_switched_off_does_not_block_a_write_to_another_instrument() {
    let mut rig = Rig::new(&["rd-relay", "cht9922"]);
    rig.bus().power_off(rig.now(), 2);
    rig.write("coil3=on").unwrap();
    assert_eq!(rig.read("coil3"), "on");
}

#[test]
fn every_test_ends_with_a_stop_after_its_results_are_read() {
    let stops = ["01 66", "01 10 00 93 00 01 02 00 02", "01 06 00 02 E4 01"];
    for ((profile, plan), stop) in TESTERS.into_iter().zip(stops) {
        for (unit, expected) in [(Specimen::Good, Pass), (Specimen::Bad, Fail)] {
            let mut rig = Rig::varied(profile, &[Variant::ReadyAfterPass, Variant::ClearsAtReset]);
            rig.bus().set_unit(unit);
            assert_ends(&rig.run(plan), expected, "");
            let ended = rig.tests()[0].ended.unwrap();
            let afterwards: Vec<Sent> = rig.sent().into_iter().filter(|sent| sent.at > ended).collect();
            let first_write = afterwards.iter().position(|sent| !sent.is_read()).expect(profile);
            let sent = &afterwards[first_write];
            assert!(first_write >= 2 && crate::text::hex(&sent.bytes).starts_with(stop), "{profile}");
            assert!(!sent.guarded.is_empty(), "the guardian stays until then");
        }
    }
}
