//! Tests as the instrument has them stored, whether the console or the front panel starts them.

use Verdict::{Aborted, Error, Fail, Measured, Pass, Skipped};

use super::*;
use crate::record::Origin;
use crate::sim::Ending;

fn press_start(rig: &mut Rig, seconds: f64) -> Arc<Run> {
    rig.serve(1.0);
    rig.bus().press_start(rig.now(), 1);
    rig.serve(seconds);
    rig.last_run()
}

#[test]
fn a_test_from_the_front_panel_is_recorded_and_nothing_is_written() {
    for (profile, unit, expected) in
        [("cht9922", Specimen::Good, Pass), ("cht9922", Specimen::Bad, Fail), ("etcr3580", Specimen::Good, Measured)]
    {
        let mut rig = Rig::new(&[profile]);
        rig.bus().set_unit(unit);
        rig.controls.set_identity("SN7", "Li");
        let run = press_start(&mut rig, 25.0);
        assert_ends(&run, expected, "");
        assert_eq!((run.origin, &*run.dut, &*run.operator), (Origin::FrontPanel, "SN7", "Li"));
        assert_eq!((rig.runs_begun(), rig.writes()), (1, vec![]));
    }
}

#[test]
fn each_of_several_tests_from_the_front_panel_is_recorded_once() {
    let mut rig = Rig::new(&["cht9922"]);
    for count in 1..=3 {
        assert_ends(&press_start(&mut rig, 5.0), Pass, "");
        assert_eq!(rig.runs_begun(), count);
        rig.bus().press_stop(rig.now(), 1);
    }
}

#[test]
fn a_test_from_the_front_panel_is_recorded_on_a_full_line() {
    let mut rig = Rig::new(&["cht9922", "etcr3580", "analyzer6", "rd-relay"]);
    for _ in 0..12 {
        rig.serve(0.37);
        assert_ends(&press_start(&mut rig, 5.0), Pass, "");
        rig.bus().press_stop(rig.now(), 1);
    }
    assert_eq!(rig.runs_begun(), 12);
}

#[test]
fn a_test_from_the_front_panel_that_is_stopped_there_does_not_pass() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run_stored();
    rig.after(3.0, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&press_start(&mut rig, 5.0), Aborted, "whether STOP was pressed");
}

#[test]
fn a_test_that_was_running_before_the_console_opened_does_not_pass() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.bus().press_start(rig.now(), 1);
    rig.clock.sleep_until(moment(2.0));
    rig.serve(4.0);
    assert_ends(&rig.last_run(), Error, "proves no pass");
}

#[test]
fn the_stop_key_stops_a_test_from_the_front_panel() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.after(2.5, |_, _, controls| assert!(controls.stop_key()));
    assert_ends(&press_start(&mut rig, 5.0), Aborted, "stopped by the operator");
    assert_eq!(rig.tests()[0].ending, Some(Ending::HostStop));
}

#[test]
fn a_test_from_the_front_panel_that_begins_during_a_plan_is_not_lost() {
    let mut rig = Rig::new(&["cht9922", "etcr3580"]);
    rig.serve(1.0);
    rig.controls.order(Order::Run(rig.job(AC), rig.controls.confirm()));
    rig.after(1.0, |bus, now, _| bus.press_start(now, 2));
    rig.serve(25.0);
    assert_eq!((rig.runs_begun(), rig.last_run().origin), (2, Origin::FrontPanel));
}

#[test]
fn the_analyzers_own_start_is_a_request_that_waits_for_a_confirmation() {
    let mut rig = Rig::new(&["analyzer6"]);
    rig.bus().press_start(rig.now(), 1);
    rig.serve(3.0);
    assert_eq!((rig.station.snapshot().start_request(), rig.writes()), (Some(FIRST), vec![]));
    assert_ends(&rig.run_stored(), Error, "is live");
    let answer = Job { answers_request: true, ..job(rig.station.read_stored(FIRST).unwrap()) };
    assert_eq!(step_verdicts(&rig.start(answer).unwrap().run), [Pass; 5]);
    assert_eq!((rig.starts(), rig.station.snapshot().start_request()), (1, None));
}

fn linked(link: &str) -> Rig {
    let mut rig = Rig::new(&["cht9922"]);
    rig.write(&format!("group=2 dc.link={link}")).unwrap();
    rig.write(&format!("group=1 ac.link={link}")).unwrap();
    rig
}

#[test]
fn a_linked_test_shows_every_voltage_first_and_gives_three_results() {
    let mut rig = linked("always");
    let plan = rig.station.read_stored(FIRST).unwrap();
    assert_eq!(
        plan.steps().map(|(_, step)| step.conditions()).collect::<Vec<_>>(),
        ["1500 V, 0.5+3 s", "2100 V, 1+3 s", "500 V, 0.5+3 s"]
    );
    assert_eq!(rig.peek(Table::Holding, 0x4000..=0x4000), [1]);
    let run = rig.start(job(plan)).unwrap().run;
    assert_eq!(
        run.steps.iter().map(|step| &step.test).collect::<Vec<_>>(),
        ["ac_withstand", "dc_withstand", "insulation"]
    );
    assert_eq!((step_verdicts(&run), rig.starts()), (vec![Pass; 3], 1));
}

#[test]
fn a_link_that_a_failure_breaks_takes_no_results_from_the_last_unit() {
    for (link, expected) in [("after_pass", [Fail, Skipped, Skipped]), ("always", [Fail; 3])] {
        let mut rig = linked(link);
        rig.run_stored();
        rig.bus().set_unit(Specimen::Bad);
        assert_eq!(step_verdicts(&rig.run_stored()), expected);
    }
}

#[test]
fn a_linked_test_that_is_stopped_in_its_last_group_does_not_pass() {
    let mut rig = linked("always");
    rig.run_stored();
    let plan = rig.station.read_stored(FIRST).unwrap();
    let began = rig.now();
    rig.start(job(plan.clone())).unwrap();
    // 0.8 s is less than a tenth of the three groups' 11 s.
    let stop = (rig.tests().last().unwrap().ended.unwrap() - began).as_secs_f64() - 0.8;
    rig.after(stop, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&rig.start(job(plan)).unwrap().run, Aborted, "may be the last unit's");
}

#[test]
fn a_linked_test_from_the_front_panel_has_three_results_but_is_no_pass() {
    let mut rig = linked("always");
    let run = press_start(&mut rig, 14.0);
    assert_eq!(step_verdicts(&run), [Measured; 3]);
    assert!(run.steps.iter().all(|step| !step.readings.is_empty()));
}

#[test]
fn an_endless_test_runs_until_it_is_stopped_and_never_passes() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run_stored();
    rig.write("ac.time=0s").unwrap();
    assert_eq!(rig.station.read_stored(FIRST).unwrap().duration(), None);
    rig.after(30.0, |bus, now, _| bus.press_stop(now, 1));
    assert_ends(&rig.run_stored(), Aborted, "has no time to prove");
    assert_eq!(rig.tests()[1].ending, Some(Ending::PanelStop));
}

#[test]
fn a_short_test_from_the_front_panel_passes_only_if_it_lasts_its_time() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.write("ac.time=1s").unwrap();
    for moment in 0..24 {
        let start = 1.0 + 0.013 * f64::from(moment);
        let is_whole = moment % 2 == 0;
        rig.after(start, |bus, now, _| bus.press_start(now, 1));
        if !is_whole {
            rig.after(start + 1.1, |bus, now, _| bus.press_stop(now, 1));
        }
        rig.serve(4.0);
        assert_eq!(verdict(&rig.last_run()) == Pass, is_whole, "{moment}");
        rig.bus().press_stop(rig.now(), 1);
    }
    assert_eq!(rig.runs_begun(), 24);
}

#[test]
fn stored_limits_that_no_unit_could_meet_are_not_run() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.write("ac.min_current=8mA").unwrap();
    assert_refused(rig.station.read_stored(FIRST), "the lower limit (8.00 mA) is above the upper (5.00 mA)");
}
