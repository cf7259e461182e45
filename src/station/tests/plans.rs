//! Plans, from start to verdict.

use Verdict::{Fail, Pass, Skipped};

use super::*;
use crate::connect::{self, Demo};
use crate::plan::EXAMPLES;

#[test]
fn each_example_plan_passes_a_good_unit_and_fails_a_bad_one() {
    for ((name, plan), profile) in EXAMPLES.into_iter().zip(["cht9922", "analyzer6", "etcr3580"]) {
        let mut rig = Rig::new(&[profile]);
        for (unit, expected) in [(Specimen::Good, Pass), (Specimen::Bad, Fail), (Specimen::Good, Pass)] {
            rig.bus().set_unit(unit);
            let run = rig.run(plan);
            assert_eq!(verdict(&run), expected, "{name}: {:?}", run.outcome);
            assert!(!rig.is_live());
        }
    }
}

#[test]
fn one_plan_spans_the_instruments_of_one_line_and_never_has_two_live() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.serve(2.0);
    assert_eq!(step_verdicts(&rig.run(&[AC, WITHSTAND, WINDING, IR].concat())), [Pass; 4]);
    let tests = rig.tests();
    assert_eq!(tests.iter().map(|test| test.address).collect::<Vec<_>>(), [2, 3, 1, 2]);
    assert!(tests.windows(2).all(|pair| pair[0].ended.unwrap() < pair[1].began));
}

#[test]
fn the_demo_has_all_four_instruments_and_runs_the_example_plans() {
    let mut bench = Bench::default();
    Demo::furnish(&mut bench).unwrap();
    assert_eq!(bench.instruments.iter().map(|instrument| &instrument.name).collect::<Vec<_>>(), ALL_FOUR);
    let controls = Controls::default();
    let folder = tempfile::tempdir().unwrap();
    let demo = Demo { speed: f64::INFINITY, unit: Specimen::Good, ..Demo::default() };
    let mut station = connect::station(&bench, Some(&demo), &controls).unwrap();
    connect::record(&mut station, folder.path()).unwrap();
    while station.clock().now() < moment(2.0) {
        station.turn();
    }
    for device in station.devices() {
        assert!(device.profile().ordered().all(|id| device.value(id).is_some()), "{}", device.instrument.name);
    }
    for (_, plan) in EXAMPLES {
        let plan = plan.replace("[1, 2, 3]", "[1]");
        let plan = crate::plan::Plan::parse(&crate::document::Source::new("plan", &plan), &bench.instruments);
        let view = station.run(job(plan.unwrap()), controls.confirm()).unwrap();
        assert_ends(&view.run, Pass, "");
        assert!(view.run.simulated && !view.unsaved);
    }
    assert!(station.devices().iter().all(|device| device.faults.is_empty()));
}

#[test]
fn a_failure_skips_the_rest_unless_the_plan_says_continue() {
    for (profile, step) in [("cht9922", AC), ("analyzer6", WITHSTAND)] {
        for (on_fail, expected, starts) in [("stop", [Fail, Skipped], 1), ("continue", [Fail, Fail], 2)] {
            let mut rig = Rig::new(&[profile]);
            assert_eq!(verdict(&rig.run(&step.repeat(2))), Pass);
            rig.bus().set_unit(Specimen::Bad);
            let run = rig.run(&format!("on_fail = '{on_fail}'\n{step}{step}"));
            assert_eq!((step_verdicts(&run), rig.tests().len() - 2), (expected.to_vec(), starts), "{profile}");
            assert_ends(&run, Fail, "step 1: ");
        }
    }
}

#[test]
fn seven_steps_make_two_programs() {
    let mut rig = Rig::new(&["analyzer6"]);
    assert_eq!(step_verdicts(&rig.run(&WITHSTAND.replace("2.5 s", "0.3 s").repeat(7))), [Pass; 7]);
    assert_eq!((rig.starts(), rig.tests().len()), (2, 7));
}

#[test]
fn the_shortest_and_the_longest_tests_pass() {
    let shortest = AC.replace("'2 s'", "'0.1 s'\nramp = '0.1 s'");
    let longest = DAR.replace("'dar'", "'pi'") + "min_pi = 2";
    for (profile, plan) in
        [("cht9922", shortest), ("analyzer6", WITHSTAND.replace("2.5", "0.1")), ("etcr3580", longest)]
    {
        assert_ends(&Rig::new(&[profile]).run(&plan), Pass, "");
    }
}

#[test]
fn a_step_without_limits_is_measured_and_not_passed() {
    let run = Rig::new(&["etcr3580"]).run(&WINDING.replace("min_resistance = '100 MΩ'", ""));
    assert_eq!(verdict(&run), Verdict::Measured);
}

#[test]
fn a_step_inherits_nothing_from_the_last_user() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.write("group=6 mode=DC ac.min_current=3mA ac.ramp=9s ac.frequency=60Hz ac.arc=5 ac.link=always").unwrap();
    rig.write("group=2").unwrap();
    assert_eq!(verdict(&rig.run(AC)), Pass);
    assert_eq!(rig.peek(Table::Holding, 0x4000..=0x4001), [6, 1]);
    assert_eq!(rig.peek(Table::Holding, 0x4010..=0x4017), [1500, 500, 0, 5, 20, 1, 0, 1]);
}

#[test]
fn settings_that_are_already_right_are_not_written_again() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run(AC);
    rig.sent();
    rig.run(AC);
    assert_eq!(rig.writes(), ["01 65", "01 66"]);
    rig.run(&AC.replace("1.5 kV", "1 kV"));
    assert_eq!(rig.writes(), ["01 06 40 10 03 E8", "01 65", "01 66"]);
}

#[test]
fn a_repeated_step_adds_under_400_ms_of_line_time_at_9600_baud() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run(AC);
    let began = rig.now();
    rig.run(AC);
    assert!(rig.now() - began < secs(2.5 + 0.4), "{:?}", rig.now() - began);
}

#[test]
fn a_plan_passes_on_a_line_with_any_one_kind_of_fault() {
    use Kind::*;
    for kind in [Echo, NoiseBefore, NoiseAfter, Pieces, Late, Duplicate, Stray, Flip, Cut, LostStartReply, SingleReads]
    {
        for (profile, plan) in TESTERS {
            let mut rig = Rig::new(&[profile]);
            rig.bus().inject(Injection::every(kind, kind.default_every()));
            let run = rig.run(plan);
            assert_eq!((verdict(&run), rig.starts()), (Pass, 1), "{kind:?} {profile} {:?}", run.outcome);
        }
    }
}

#[test]
fn a_steps_curve_counts_from_its_own_start() {
    let insulation = IR.replace("cht9922", "analyzer6").replace("'1 s'", "'3 s'");
    let run = Rig::new(&["analyzer6"]).run(&format!("{WITHSTAND}{insulation}"));
    let curve = &run.steps[1].curve;
    assert!(curve.len() > 1 && curve.iter().all(|(seconds, _)| (0.0..=3.0).contains(seconds)), "{curve:?}");
}
