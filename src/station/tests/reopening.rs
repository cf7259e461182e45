//! After the port has been lost and opened again, it may lead to other instruments, and may have no guardian.

use super::*;
use crate::sim::{Bus, Model};
use crate::station::lines::{Call, Carries, Permit, Purpose};

const NOT_RECOGNISED: &str = "does not look like";

/// Unplugs the adapter until the station has noticed.
fn replug(rig: &mut Rig) {
    rig.serve(1.0);
    rig.bus().unplug(rig.now(), secs(1.5));
    rig.serve(3.0);
    rig.sent();
}

/// The port comes back with this model at address 1.
fn replug_to(rig: &mut Rig, model: Model) {
    replug(rig);
    let mut other = Bus::new(rig.bench.settings().baud, 1);
    other.attach(model, 1);
    *rig.bus() = other;
}

/// A CHT9922 that comes back with a rate code that no CHT9922 has. All else about it would let a test run.
fn replugged_to_a_lookalike() -> Rig {
    let mut rig = Rig::new(&["cht9922"]);
    replug(&mut rig);
    rig.poke(Table::Holding, 0x4003, &[77]);
    rig
}

fn call(rig: &Rig, command: fn(&crate::profile::Tester) -> crate::profile::CommandId) -> Call<'static> {
    let command = command(rig.station.devices()[0].tester().unwrap());
    Call { output: Output::first_of(FIRST), command, carries: Carries::Held }
}

#[test]
fn each_instrument_is_recognised_after_a_replug_and_works_as_before() {
    for (profile, plan) in TESTERS {
        let mut rig = Rig::new(&[profile]);
        replug(&mut rig);
        assert_ends(&rig.run(plan), Verdict::Pass, "");
    }
}

#[test]
fn a_relays_register_is_not_written_to_a_tester_that_has_taken_its_port() {
    let mut rig = Rig::with_changed("rd-relay", "[point.'holding{n}']\nwrite = true");
    replug_to(&mut rig, Model::Etcr3580);
    // To an ETCR3580, 0603 in this register is the start of channel 3.
    assert_refused(rig.write("holding2=1539"), NOT_RECOGNISED);
    assert_eq!(rig.writes(), [""; 0]);
    assert!(rig.tests().is_empty());
}

#[test]
fn an_instrument_that_reads_what_ours_refuses_is_not_written_to() {
    let mut rig = Rig::with_changed("rd-relay", "[signature]\nrefuses = [{ table = 'holding', address = 1 }]");
    replug(&mut rig);
    assert_refused(rig.write("coil0=on"), NOT_RECOGNISED);
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn no_test_starts_on_an_instrument_that_is_not_recognised_until_the_right_one_is_back() {
    let mut rig = replugged_to_a_lookalike();
    assert_ends(&rig.run(AC), Verdict::Error, NOT_RECOGNISED);
    assert_eq!(rig.starts(), 0);
    rig.poke(Table::Holding, 0x4003, &[1]);
    assert_ends(&rig.run(AC), Verdict::Pass, "");
}

#[test]
fn a_stop_does_not_wait_for_the_instrument_to_be_recognised() {
    let mut rig = replugged_to_a_lookalike();
    rig.bus().press_start(rig.now(), 1);
    assert_eq!(rig.station.stop_testers(None), Ok(()));
    assert_eq!(rig.sent()[0].bytes, [0x01, 0x66, 0x80, 0x0A]);
    assert!(!rig.is_live());
}

#[test]
fn no_start_is_sent_if_the_guardian_did_not_come_back_with_the_port() {
    let mut rig = Rig::new(&["cht9922"]);
    let stop = call(&rig, |tester| tester.stops[0]);
    let start = call(&rig, |tester| tester.start);
    rig.read("status");
    rig.station.lines.arm_guardian(&[stop]).unwrap();

    rig.seen().guardian_fails = true;
    rig.bus().unplug(rig.now(), secs(0.1));
    assert!(rig.station.lines.call(stop, Permit::None, Purpose::Stop).is_err());
    rig.clock.sleep_until(rig.now() + secs(1.0));
    rig.read("status");
    let sent = rig.station.lines.call(start, Permit::Start(&rig.controls.confirm()), Purpose::Needed);
    assert_refused(sent, "cannot start the guardian");
    assert_eq!(rig.starts(), 0);
}

#[test]
fn no_guardian_counts_as_armed_while_the_port_is_lost_and_one_is_when_it_returns() {
    let mut rig = Rig::new(&["cht9922"]);
    let stop = call(&rig, |tester| tester.stops[0]);
    rig.read("status");
    rig.bus().unplug(rig.now(), secs(0.1));
    assert!(rig.station.lines.call(stop, Permit::None, Purpose::Stop).is_err());
    assert!(rig.station.lines.arm_guardian(&[stop]).is_err());
    rig.clock.sleep_until(rig.now() + secs(1.0));
    rig.read("status");
    assert_eq!(rig.seen().guarded, [[0x01, 0x66, 0x80, 0x0A]]);
}
