//! The ETCR3580.

use super::*;

fn rig() -> Rig {
    Rig::new(&["etcr3580"])
}

/// Polls the state of every channel, and returns how many registers each request asked for.
fn poll_states(rig: &mut Rig) -> Vec<u8> {
    let states = rig.bench.instruments[0].profile.matching("*.state");
    assert_eq!(rig.station.poll(FIRST, &states).fresh.len(), 8);
    rig.sent().iter().map(|sent| sent.bytes[5]).collect()
}

#[test]
fn assumed_eight_control_words_are_read_at_once_or_else_singly_from_then_on() {
    let mut rig = rig();
    assert_eq!(poll_states(&mut rig), [8]);
    rig.inject(Kind::SingleReads);
    poll_states(&mut rig);
    assert!(poll_states(&mut rig).iter().all(|&count| count == 1));
}

#[test]
fn assumed_the_stop_word_keeps_the_voltage_and_item_or_else_has_50_volts_and_item_1() {
    let mut rig = rig();
    rig.after(1.0, |_, _, controls| controls.stop());
    rig.run(DAR);
    assert_eq!(rig.writes(), ["01 06 00 00 06 02", "01 06 00 00 E6 02"]);
    let mut rig = self::rig();
    rig.bus().pull_cable(rig.now(), 1);
    assert!(rig.station.stop_testers(None).is_err());
    assert_eq!(rig.writes()[..8], (0..8).map(|register| format!("01 06 00 0{register} E0 01")).collect::<Vec<_>>());
}

#[test]
fn assumed_any_state_but_1_is_off_and_a_stopped_run_is_aborted_even_in_state_2() {
    let mut rig = rig();
    rig.after(19.5, |_, _, controls| controls.stop());
    assert_eq!((verdict(&rig.run(WINDING)), rig.read("ch3.state")), (Aborted, "finished".into()));
    rig.inject(Kind::UnknownStatus);
    rig.run(WINDING);
    assert_eq!(rig.station.snapshot().stopping, []);
}

#[test]
fn assumed_states_0_and_7_are_idle() {
    let mut rig = rig();
    rig.poke(Holding, 0, &[0x0601, 0xE601]);
    assert_eq!([rig.read("ch1.state"), rig.read("ch2.state")], ["idle"; 2]);
}

#[test]
fn assumed_a_ratio_of_0_is_not_measured() {
    let mut rig = rig();
    assert_eq!([rig.read("ch1.dar"), rig.read("ch1.pi")], ["–"; 2]);
    rig.inject(Kind::NoRatio);
    assert_ends(&rig.run(&DAR.replace("min_dar", "max_dar")), Fail, "was not measured");
}

#[test]
fn assumed_readings_count_only_after_state_1_then_2_and_without_the_ratios_of_another_item() {
    let mut rig = rig();
    rig.poke(Input, 10, &[1500]);
    let run = rig.run(WINDING);
    assert_eq!(
        run.steps[0].readings.iter().map(|reading| reading.measurement.name()).collect::<Vec<_>>(),
        ["resistance", "current", "voltage"]
    );
    rig.poke(Holding, 2, &[0x4401]);
    rig.inject(Kind::IgnoreStart);
    assert_ends(&rig.run(WINDING), Error, "never started (the status stayed finished)");
}

#[test]
fn assumed_the_default_address_is_1() {
    assert_eq!(Bench::instrument("etcr3580").unwrap().address.0, 1);
}

#[test]
fn assumed_the_bluetooth_crc_is_modbus_with_the_low_byte_first() {
    let mut rig = Rig::new(&["etcr3580-bt"]);
    rig.read("ch1.resistance");
    assert_eq!(rig.sent()[0].bytes, [0x5A, 0xA5, 0x0A, 0x04, 0x00, 0x00, 0x00, 0x01, 0x14, 0x00]);
}

#[test]
fn assumed_bluetooth_replies_may_come_in_pieces_of_20_bytes() {
    let mut rig = Rig::new(&["etcr3580-bt"]);
    rig.inject(Kind::Pieces);
    let points = rig.bench.instruments[0].profile.blocks[0].points.clone();
    assert_eq!((rig.station.poll(FIRST, &points).fresh.len(), rig.sent().len()), (40, 1));
}
