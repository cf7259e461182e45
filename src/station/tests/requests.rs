//! The analyzer's own START, which asks us for the start frame.

use Verdict::{Fail, Pass};

use super::*;
use crate::record::Origin;
use crate::sim::{Ending, Starter};

const START: &str = "01 10 00 92 00 02 04 00 01 00 01";
const STOP: &str = "01 10 00 93 00 01 02 00 02";

/// A console that has had the plan loaded for a while.
fn with_plan_loaded(variants: &[Variant]) -> Rig {
    let mut rig = Rig::varied("analyzer6", variants);
    rig.controls.set_loaded_plan(Some(rig.job(WITHSTAND).plan));
    rig.serve(3.0);
    rig
}

fn is_online(rig: &Rig) -> bool {
    rig.peek(Table::Holding, 122..=122) == [1]
}

/// The operator says yes, so many seconds after the request.
fn answer_after(rig: &mut Rig, seconds: f64) -> Arc<Run> {
    rig.serve(seconds);
    assert_eq!(rig.station.snapshot().start_request(), Some(FIRST));
    let answer = Job { answers_request: true, ..rig.job(WITHSTAND) };
    rig.controls.order(Order::Run(answer, rig.controls.confirm()));
    rig.serve(8.0);
    rig.last_run()
}

#[test]
fn while_a_plan_is_loaded_the_analyzer_is_programmed_and_online_and_starts_nothing() {
    let mut rig = with_plan_loaded(&[Variant::ProgramFirst]);
    assert!(is_online(&rig) && rig.starts() == 0);
    assert_eq!(rig.peek(Table::Holding, 0..=2), [1, 0, 1000]);
    assert_ends(&rig.run(WITHSTAND), Pass, "");
    rig.sent();
    rig.serve(30.0);
    assert!(is_online(&rig));
    assert_eq!(rig.writes(), [""; 0], "it is not saved again and again");

    rig.bus().restart(rig.now(), 1);
    rig.serve(3.0);
    assert!(is_online(&rig));
    rig.controls.set_loaded_plan(None);
    rig.serve(1.0);
    assert!(!is_online(&rig));
}

#[test]
fn the_analyzer_is_handed_back_when_the_console_ends_and_is_left_alone_when_it_is_read_only() {
    let mut rig = with_plan_loaded(&[]);
    rig.controls.quit();
    rig.station.serve().unwrap();
    assert!(!is_online(&rig));

    let mut rig = Rig::on(Bench { read_only: true, ..bench(&["analyzer6"]) }, 1);
    rig.controls.set_loaded_plan(Some(rig.job(WITHSTAND).plan));
    rig.bus().press_start(rig.now(), 1);
    rig.serve(10.0);
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn what_the_user_writes_is_not_overwritten_by_the_loaded_plan() {
    let mut rig = with_plan_loaded(&[]);
    rig.controls.order(Order::Write { device: FIRST, values: pairs("step1.time=7s"), confirmation: None });
    rig.serve(15.0);
    assert_eq!(rig.peek(Table::Holding, 7..=7), [70]);
    // So a request cannot be answered as it stands: it is stopped, and the plan is written first.
    rig.sent();
    rig.bus().press_start(rig.now(), 1);
    assert_ends(&answer_after(&mut rig, 1.0), Pass, "");
    assert_eq!(rig.writes()[0], STOP);
    assert_eq!(rig.tests()[0].settings.time, Some(secs(2.5)));
}

#[test]
fn a_confirmed_request_is_answered_with_the_start_frame_and_nothing_before_it() {
    for variants in [&[][..], &[Variant::ForgetsSettings], &[Variant::ManualForms], &[Variant::SteadyMeter]] {
        let mut rig = with_plan_loaded(variants);
        for count in 1..=2 {
            rig.sent();
            rig.bus().press_start(rig.now(), 1);
            assert_ends(&answer_after(&mut rig, 2.0), Pass, "");
            assert_eq!(rig.writes()[0], START, "{variants:?}");
            assert_eq!([rig.starts(), rig.runs_begun()], [count; 2]);
        }
    }
}

#[test]
fn an_analyzer_that_has_started_by_itself_passes_when_it_is_answered_meanwhile() {
    for variants in [&[][..], &[Variant::SteadyMeter]] {
        let mut rig = with_plan_loaded(variants);
        for tenths in 5..15 {
            rig.bus().press_start_that_needs_no_answer(rig.now(), 1);
            assert_ends(&answer_after(&mut rig, f64::from(tenths) / 10.0), Pass, "");
        }
        assert!(rig.tests().iter().all(|test| test.by == Starter::Panel));
    }
}

#[test]
fn the_wait_for_the_answer_is_no_part_of_the_tests_time() {
    let mut rig = with_plan_loaded(&[]);
    rig.bus().press_start(rig.now(), 1);
    rig.during_next_test(1.0, |bus, now, _| {
        bus.press_stop(now, 1);
        bus.poke(now, 1, Table::Holding, 123, &[3, 1]);
        bus.poke(now, 1, Table::Holding, 150, &[0, 800]);
        bus.poke(now, 1, Table::Holding, 166, &[1]);
    });
    assert_ne!(verdict(&answer_after(&mut rig, 3.0)), Pass);
}

#[test]
fn a_request_that_is_declined_or_not_answered_is_stopped() {
    let long = WITHSTAND.replace("'2.5 s'", "'60 s'");
    for (declines, within) in [(true, 1.3), (false, 5.5)] {
        let mut rig = Rig::new(&["analyzer6"]);
        rig.controls.set_loaded_plan(Some(rig.job(&long).plan));
        rig.serve(3.0);
        rig.bus().press_start_that_needs_no_answer(rig.now(), 1);
        rig.serve(1.0);
        assert!(rig.controls.may_be_live() && !rig.seen().guarded.is_empty());
        if declines {
            rig.controls.stop_key();
        }
        rig.serve(10.0);
        let test = rig.tests().remove(0);
        assert!(test.ending == Some(Ending::HostStop) && test.ended.unwrap() - test.began < secs(within));
        assert_eq!(rig.has_noted("was not answered"), !declines);
        assert_eq!(rig.starts(), 0);
    }
}

#[test]
fn a_test_that_the_analyzer_runs_by_itself_is_recorded_and_a_request_that_is_taken_back_is_not() {
    for (variants, unit, expected) in [
        (&[][..], Specimen::Good, Pass),
        (&[], Specimen::Bad, Fail),
        (&[Variant::StoppedAfterFail], Specimen::Bad, Fail),
    ] {
        let mut rig = with_plan_loaded(variants);
        rig.bus().press_start(rig.now(), 1);
        rig.serve(1.0);
        rig.bus().press_stop(rig.now(), 1);
        rig.serve(3.0);
        assert_eq!(rig.runs_begun(), 0);

        rig.bus().set_unit(unit);
        rig.bus().press_start_that_needs_no_answer(rig.now(), 1);
        rig.serve(6.0);
        assert_ends(&rig.last_run(), expected, "");
        assert_eq!((rig.last_run().origin, rig.runs_begun(), rig.starts()), (Origin::FrontPanel, 1, 0));
    }
}

#[test]
fn a_request_that_is_over_by_the_time_of_the_answer_is_not_started_and_its_test_is_recorded() {
    for early in [0.0, 0.005, 0.01, 0.02, 0.03] {
        let mut rig = with_plan_loaded(&[]);
        rig.bus().press_start_that_needs_no_answer(rig.now(), 1);
        let ends = rig.now() + secs(2.5);
        rig.serve(2.3);
        rig.clock.sleep_until(ends - secs(early));
        rig.controls.order(Order::Run(Job { answers_request: true, ..rig.job(WITHSTAND) }, rig.controls.confirm()));
        rig.serve(8.0);
        assert_eq!(rig.tests().len(), 1, "{early}");
        assert!(rig.last_run().steps[0].output.is_some(), "{early}");
    }
}

#[test]
fn a_failure_in_a_program_that_was_stopped_for_want_of_an_answer_is_recorded() {
    let plan = format!("on_fail = 'continue'\n{WITHSTAND}{}", WITHSTAND.replace("'2.5 s'", "'60 s'"));
    let mut rig = Rig::new(&["analyzer6"]);
    rig.controls.set_loaded_plan(Some(rig.job(&plan).plan));
    rig.serve(3.0);
    rig.bus().set_unit(Specimen::Bad);
    rig.bus().press_start_that_needs_no_answer(rig.now(), 1);
    rig.serve(10.0);
    assert!(!rig.is_live());
    assert_eq!(step_verdicts(&rig.last_run()), [Fail, Verdict::Aborted]);
}

#[test]
fn a_request_that_cannot_be_answered_because_the_station_is_busy_is_stopped() {
    for is_cable_pulled in [false, true] {
        let mut rig = Rig::new(&["cht9922", "analyzer6"]);
        rig.serve(3.0);
        if is_cable_pulled {
            rig.after(1.0, |bus, now, _| bus.pull_cable(now, 1));
        }
        rig.after(6.0, |bus, now, _| bus.press_start_that_needs_no_answer(now, 2));
        rig.controls.order(Order::Run(rig.job(&AC.replace("'2 s'", "'20 s'")), rig.controls.confirm()));
        rig.serve(25.0);
        let last = rig.tests().pop().unwrap();
        assert_eq!((last.address, last.ending), (2, Some(Ending::HostStop)));
    }
}
