//! The RD-series relay.

use super::*;

fn rig() -> Rig {
    Rig::new(&["rd-relay"])
}

/// The function, first address and count of each read that these points take.
fn reads(rig: &mut Rig, pattern: &str) -> Vec<(u8, u8, u8)> {
    let points = rig.bench.instruments[0].profile.matching(pattern);
    rig.station.poll(FIRST, &points);
    rig.sent().iter().map(|sent| (sent.bytes[1], sent.bytes[3], sent.bytes[5])).collect()
}

#[test]
fn corrected_input_registers_are_read_with_function_04() {
    assert_eq!(reads(&mut rig(), "input7"), [(4, 7, 1)]);
}

#[test]
fn corrected_a_read_takes_at_most_86_registers() {
    assert_eq!(reads(&mut rig(), "holding*"), [(3, 0, 86), (3, 86, 15)]);
}

#[test]
fn corrected_the_clock_broadcast_gets_no_reply_and_leaves_the_bus_quiet_for_100_ms() {
    for has_reply in [false, true] {
        let mut rig = rig();
        // An echo stands in for the reply that the manual shows.
        rig.bus().inject(Injection::random(Kind::Echo, f64::from(u8::from(has_reply))));
        rig.station.command(FIRST, "sync_clock", Some(&rig.controls.confirm())).unwrap();
        assert_eq!(rig.read("coil8"), "on");
        let sent = rig.sent();
        assert_eq!((sent.len(), sent[0].bytes[0]), (2, 0));
        assert!(sent[1].at - sent[0].at >= secs(190.0 / 9600.0) + millis(100));
    }
}

#[test]
fn corrected_the_reset_and_clock_addresses_are_hexadecimal() {
    let mut rig = rig();
    rig.station.command(FIRST, "reset_signals", None).unwrap();
    rig.station.command(FIRST, "sync_clock", Some(&rig.controls.confirm())).unwrap();
    assert_eq!(rig.writes().iter().map(|write| &write[..11]).collect::<Vec<_>>(), ["01 06 00 63", "00 10 00 64"]);
}

#[test]
fn assumed_the_ranges_are_decimal_and_what_a_model_refuses_is_absent() {
    let mut rig = rig();
    assert_eq!(reads(&mut rig, "input100"), [(4, 100, 1)]);
    rig.inject(Kind::Hole);
    reads(&mut rig, "input*");
    let mut reads = reads(&mut rig, "input*");
    reads.dedup();
    assert_eq!(reads, [(4, 0, 50), (4, 51, 50)]);
}

#[test]
fn assumed_coils_are_asked_for_in_whole_eights() {
    assert_eq!(reads(&mut rig(), "coil13"), [(1, 8, 8)]);
}

#[test]
fn assumed_the_clock_is_local_time_in_binary_and_is_set_only_when_confirmed() {
    let mut rig = rig();
    rig.serve(1.0);
    assert_refused(rig.station.command(FIRST, "sync_clock", None), "needs a confirmation");
    assert_eq!(rig.writes(), [""; 0]);
    let now = Stamp::local(rig.clock.wall_now()).civil();
    rig.station.command(FIRST, "sync_clock", Some(&rig.controls.confirm())).unwrap();
    let words = [
        now.year() as u16,
        now.month() as u16 * 256 + now.day() as u16,
        now.hour() as u16 * 256 + now.minute() as u16,
        now.second() as u16,
        now.millisecond() as u16,
    ];
    assert_eq!(rig.peek(Holding, 100..=104), words);
}
