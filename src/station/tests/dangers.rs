//! A dangerous profile starts nothing, by whichever way a start is asked for.

use super::*;
use crate::station::lines::{Call, Carries, Permit, Purpose};

const WRITES_A_RESULT: &str = "tester.set = { step = 1 }";
const STOP_IS_START: &str = "command.stop.function = 0x65";

#[test]
fn the_guard_itself_refuses_the_start_of_a_dangerous_profile() {
    let mut rig = Rig::with_changed("cht9922", STOP_IS_START);
    let output = Output::first_of(InstrumentId::FIRST);
    let command = rig.bench.instruments[0].profile.find_command("start").unwrap();
    let start = Call { output, command, carries: Carries::Held };
    let sent = rig.station.lines.call(start, Permit::Start(&rig.controls.confirm()), Purpose::Needed);
    assert_refused(sent, "runs no test");
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn a_run_with_a_dangerous_profile_is_refused_before_it_writes_or_records() {
    let mut rig = Rig::with_changed("cht9922", STOP_IS_START);
    assert_refused(rig.start(rig.job(AC)), "sends the same bytes");
    assert_refused(rig.station.read_stored(InstrumentId::FIRST), "sends the same bytes");
    assert_eq!(rig.writes(), [""; 0]);
    assert_eq!(rig.runs_begun(), 0);
}

#[test]
fn a_panels_start_is_not_answered_with_a_dangerous_profile_but_stopped() {
    let mut rig = Rig::with_changed("analyzer6", WRITES_A_RESULT);
    rig.controls.set_loaded_plan(Some(rig.job(WITHSTAND).plan));
    rig.serve(3.0);
    assert!(rig.has_noted("runs no test"));
    assert_eq!(rig.writes(), [""; 0]);

    rig.bus().press_start(rig.now(), 1);
    rig.serve(1.0);
    assert_refused(rig.start(Job { answers_request: true, ..rig.job(WITHSTAND) }), "runs no test");
    rig.serve(10.0);
    assert!(rig.has_noted("was not answered") && !rig.is_live());
    assert_eq!(rig.starts(), 0);
    assert_eq!(rig.runs_begun(), 0);
}

#[test]
fn a_test_from_the_panel_gets_no_record_and_no_stop_that_is_a_start() {
    let mut rig = Rig::with_changed("cht9922", STOP_IS_START);
    rig.serve(2.0);
    rig.bus().press_start(rig.now(), 1);
    rig.serve(0.5);
    assert!(rig.is_live() && rig.has_noted("cannot be recorded"));
    assert!(rig.seen().guarded.is_empty());
    rig.controls.stop_key();
    rig.serve(5.0);
    assert!(rig.has_noted("CANNOT STOP"));
    assert_eq!(rig.writes(), [""; 0]);
    assert_eq!(rig.runs_begun(), 0);
}
