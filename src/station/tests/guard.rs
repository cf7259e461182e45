//! Output goes on only on purpose.

use Verdict::{Error, Pass};

use super::*;
use crate::modbus::Request;
use crate::station::lines::Permit;
use crate::station::lines::Purpose;

#[test]
fn the_console_writes_nothing_until_it_is_told_to() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.serve(12.0);
    assert_eq!(rig.writes(), [""; 0]);
}

fn vendor(function: u8) -> Request {
    Request::Vendor { function, data: vec![], reply_len: 0 }
}

fn words(start: u16, words: &[u16]) -> Request {
    Request::WriteRegisters { start, words: words.to_vec() }
}

#[test]
fn no_bytes_that_energize_pass_without_the_run_procedure() {
    let requests = [
        (0, Request::WriteRegister { address: 7, word: 0x0601 }),
        (0, Request::WriteRegister { address: 0, word: 0x2601 }),
        (1, vendor(0x65)),
        (1, vendor(0x68)),
        (1, Request::WriteRegister { address: 0x4004, word: 1 }),
        (1, words(0x4000, &[1, 1, 2, 1, 1])),
        (2, words(147, &[1])),
        (2, words(141, &[1, 1, 1, 0, 0, 1, 1])),
        (2, words(141, &[1, 1, 1, 5, 0, 1])),
    ];
    let mut rig = Rig::new(&ALL_FOUR);
    let yes = rig.controls.confirm();
    for (device, request) in requests {
        for permit in [Permit::None, Permit::Confirmed(&yes)] {
            assert_refused(
                rig.station.lines.send(InstrumentId::at(device), &request, permit, Purpose::Needed),
                "would turn output on",
            );
        }
    }
    assert!(rig.sent().is_empty());
}

#[test]
fn the_start_command_is_refused_even_when_confirmed() {
    for (profile, _) in &TESTERS[..3] {
        let mut rig = Rig::new(&[profile]);
        assert_refused(rig.station.command(FIRST, "start", Some(&rig.controls.confirm())), "would turn output on");
        assert!(rig.sent().is_empty());
    }
}

#[test]
fn no_field_of_a_control_word_can_be_written_even_if_a_profile_allows_it() {
    let mut rig = Rig::new(&["etcr3580"]);
    for value in ["ch1.state=running", "ch1.set_voltage=100V", "ch1.item=dar"] {
        assert_refused(rig.write(value), "read-only");
    }
    let careless = extended("etcr3580", "[point.'ch{n}.set_voltage']\nwrite = true", 1);
    let mut rig = Rig::on(Bench { instruments: vec![careless], ..Bench::default() }, 1);
    assert_refused(rig.write("ch1.set_voltage=100V"), "would turn output on");
    assert!(rig.sent().is_empty());
}

#[test]
fn switching_auto_repeat_on_counts_as_energizing() {
    let mut rig = Rig::new(&["analyzer6"]);
    assert_refused(rig.write("frequency=60Hz repeat=5s"), "would turn output on");
    assert!(rig.sent().is_empty());
    rig.poke(Table::Holding, 144, &[5]);
    rig.write("repeat=0s").unwrap();
    assert_eq!(rig.peek(Table::Holding, 144..=144), [0]);
}

#[test]
fn auto_repeat_that_was_left_on_is_switched_off_before_any_start() {
    for is_stored in [false, true] {
        let mut rig = Rig::new(&["analyzer6"]);
        rig.poke(Table::Holding, 144, &[1]);
        let run = if is_stored { rig.run_stored() } else { rig.run(WITHSTAND) };
        assert_ends(&run, Pass, "");
        rig.serve(3.0);
        assert!(rig.tests().iter().all(|test| test.by != sim::Starter::Repeat));
    }
}

#[test]
fn a_broadcast_that_would_start_another_instrument_is_refused() {
    let relay = extended("rd-relay", "[command.all]\naddress = 2\nwords = [0x0601]\nbroadcast = '100 ms'", 2);
    let mut bench = bench(&["etcr3580"]);
    bench.add(relay).unwrap();
    let mut rig = Rig::on(bench, 1);
    assert_refused(
        rig.station.command(InstrumentId::at(1), "all", Some(&rig.controls.confirm())),
        "would turn output on",
    );
    assert!(rig.sent().is_empty());
}

#[test]
fn lost_start_reply_is_not_resent() {
    for (profile, plan) in TESTERS {
        let mut rig = Rig::new(&[profile]);
        rig.inject(Kind::LostStartReply);
        assert_ends(&rig.run(plan), Pass, "");
        assert_eq!(rig.starts(), 1);
    }
}

#[test]
fn a_start_that_was_not_heard_is_not_resent() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.inject(Kind::IgnoreStart);
    rig.inject(Kind::LostStartReply);
    assert_ends(&rig.run(AC), Error, "never started");
    assert_eq!(rig.starts(), 1);
}

#[test]
fn a_stop_makes_earlier_confirmations_void() {
    let mut rig = Rig::new(&["cht9922"]);
    let yes = rig.controls.confirm();
    rig.controls.stop();
    assert_eq!(rig.station.run(rig.job(AC), yes).err(), Some(Trouble::Stopped));
    assert!(rig.sent().is_empty());
}

#[test]
fn read_only_blocks_every_write_but_a_stop() {
    let mut rig = Rig::on(Bench { read_only: true, ..bench(&["cht9922", "rd-relay", "analyzer6"]) }, 1);
    let yes = rig.controls.confirm();
    assert_refused(rig.start(rig.job(AC)), "read-only");
    assert_refused(rig.write("ac.voltage=1kV"), "read-only");
    assert_refused(rig.station.write(InstrumentId::at(1), &pairs("coil3=on"), Some(&yes)), "read-only");
    for (device, command) in [(1, "reset_signals"), (1, "sync_clock"), (2, "online"), (2, "save")] {
        assert_refused(rig.station.command(InstrumentId::at(device), command, Some(&yes)), "read-only");
    }
    assert!(rig.sent().is_empty());
    rig.bus().press_start(rig.now(), 1);
    rig.station.stop_testers(None).unwrap();
    assert_eq!(rig.writes(), ["01 66", "03 10 00 93 00 01 02 00 02"]);
    assert!(!rig.is_live());
}

#[test]
fn a_setting_that_reads_back_differently_blocks_the_start_and_is_named() {
    for (profile, plan, named) in
        [("cht9922", AC, "group reads back as 1, not 6"), ("analyzer6", WITHSTAND, "step1.mode")]
    {
        let mut rig = Rig::new(&[profile]);
        rig.inject(Kind::DropSetting);
        assert_ends(&rig.run(plan), Error, named);
        assert_eq!(rig.starts(), 0);
    }
    let mut rig = Rig::new(&["cht9922"]);
    rig.run(AC);
    rig.inject(Kind::DropSetting);
    assert_ends(&rig.run(&AC.replace("1.5 kV", "1 kV")), Error, "ac.voltage reads back as 1500 V, not 1000 V");
    assert_eq!(rig.starts(), 1);
}

#[test]
fn a_setting_that_travels_in_the_start_is_read_back_at_once() {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.inject(Kind::DropSetting);
    assert_ends(&rig.run(WINDING), Error, "ch3.set_voltage reads back as 500 V, not 250 V");
    let test = rig.tests().remove(0);
    assert!(test.ended.unwrap() - test.began < millis(100));
}

#[test]
fn a_stored_test_that_has_changed_since_it_was_shown_is_not_started() {
    let mut rig = Rig::new(&["cht9922"]);
    let shown = rig.station.read_stored(FIRST).unwrap();
    rig.poke(Table::Holding, 0x4010, &[5000]);
    assert_ends(&rig.start(job(shown)).unwrap().run, Error, "ac.voltage has changed");
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn a_plan_does_not_start_while_any_tester_on_the_line_is_live() {
    for (live, plan, named) in
        [(1, AC, "ETCR3580 ch1"), (2, WINDING, "CHT9922"), (2, AC, "CHT9922"), (1, WINDING, "ETCR3580 ch1")]
    {
        let mut rig = Rig::new(&ALL_FOUR);
        rig.bus().press_start(rig.now(), live);
        assert_ends(&rig.run(plan), Error, &format!("{named} is live"));
        assert_eq!(rig.writes(), [""; 0]);
    }
}

#[test]
fn a_plan_does_not_start_if_a_tester_that_it_needs_later_is_absent() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.bus().pull_cable(rig.now(), 3);
    assert_ends(&rig.run(&[AC, WITHSTAND].concat()), Error, "no reply from Analyzer6 (address 3)");
    assert!(rig.tests().is_empty());
    assert_ends(&rig.run(AC), Pass, "");
}

#[test]
fn a_tester_that_has_come_back_unnoticed_and_is_live_blocks_a_plan() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.bus().pull_cable(rig.now(), 1);
    rig.serve(4.0);
    rig.bus().plug_cable(rig.now(), 1);
    rig.bus().press_start(rig.now(), 1);
    assert_ends(&rig.run(AC), Error, "ETCR3580 ch1 is live");
}
