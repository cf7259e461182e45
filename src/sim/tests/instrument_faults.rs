//! Each way in which a tester can mislead its master.

use super::*;

const TESTERS: [Model; 3] = [Model::Etcr3580, Model::Cht9922, Model::Analyzer6];

fn after_a_run(model: Model, fault: &str) -> Master {
    let mut master = Master::with_fault(model, fault);
    master.run();
    master
}

fn results(master: &mut Master) -> Vec<u16> {
    match master.model {
        Model::Cht9922 => master.read(Input, 0x3001, 21).unwrap(),
        Model::Analyzer6 => master.read(Holding, 150, 120).unwrap(),
        _ => master.read(Input, 0, 40).unwrap(),
    }
}

#[test]
fn ignored_start_is_acknowledged_and_leaves_the_old_results() {
    for model in TESTERS {
        let mut master = after_a_run(model, "ignore-start:2");
        master.stop().unwrap();
        let before = (master.status(), results(&mut master), master.tests().len());
        master.run();
        assert_eq!((master.status(), results(&mut master), master.tests().len()), before);
        assert_eq!(master.bus.start_frames(1), 2);
    }
}

#[test]
fn the_first_stops_of_each_test_are_ignored() {
    for model in TESTERS {
        let mut master = Master::with_fault(model, "ignore-stop:2");
        for _ in 0..2 {
            master.start().unwrap();
            let live = [(); 4].map(|()| master.stop().map(|()| master.is_live()).unwrap());
            assert_eq!(live, [true, true, false, false], "{model:?}");
        }
    }
}

#[test]
fn early_stop_leaves_the_old_pass_in_the_registers() {
    // The status that each ends in, and where a sign of the old pass is: a DAR, or a verdict.
    for (model, status, at) in [(Model::Etcr3580, 2, 8), (Model::Cht9922, 3, 6), (Model::Analyzer6, 2, 96)] {
        let mut master = after_a_run(model, "early-stop:2");
        let old = results(&mut master)[at];
        master.stop().unwrap();
        master.run();
        let test = master.last_test();
        assert_eq!((test.ending, test.fault, test.passed()), (Some(Ending::PanelStop), Some(Kind::EarlyStop), false));
        assert!(length(&test) < test.settings.length().unwrap().mul_f64(0.7));
        assert!(old != 0 && (master.status(), results(&mut master)[at]) == (status, old), "{model:?}");
    }
}

#[test]
fn restart_ends_the_test_in_the_power_on_status() {
    for (model, status) in TESTERS.into_iter().zip([0, 1, 2]) {
        let mut master = after_a_run(model, "restart");
        assert_eq!((master.last_test().ending, master.status()), (Some(Ending::Restart), status));
    }
}

#[test]
fn false_pass_shows_a_reading_outside_the_limits() {
    for (group, outside) in [(1, 5.0..100.0), (2, 1.0..100.0), (3, 0.0..100.0)] {
        let mut master = Master::with_fault(Model::Cht9922, "false-pass");
        master.set(0x4000, group).unwrap();
        master.run();
        assert!(outside.contains(&cht9922::value(&mut master)));
        assert_eq!((master.get(Input, 0x3007), master.last_test().passed()), (1, false));
    }
    let mut master = after_a_run(Model::Analyzer6, "false-pass");
    assert_eq!(master.read(Holding, 123, 2), Ok(vec![3, 1]));
    assert_eq!(master.tests().iter().filter(|test| !test.passed()).count(), 1);
}

#[test]
fn nan_and_over_range_come_with_a_pass() {
    let [mut nan, mut over] = ["nan", "over-range"].map(|fault| after_a_run(Model::Cht9922, fault));
    assert!(cht9922::value(&mut nan).is_nan());
    assert_eq!(cht9922::value(&mut over), f32::INFINITY);
    assert_eq!([nan.get(Input, 0x3007), over.get(Input, 0x3007)], [1, 1]);
}

#[test]
fn missing_ratio_reads_zero() {
    let mut master = after_a_run(Model::Etcr3580, "no-ratio:2");
    assert_ne!(master.get(Input, 8), 0);
    master.run();
    assert_eq!((master.status(), master.get(Input, 8)), (2, 0));
}

#[test]
fn unknown_status_lasts_until_a_stop() {
    for (model, statuses) in TESTERS.into_iter().zip([[5, 7], [9, 1], [9, 2]]) {
        let mut master = after_a_run(model, "unknown-status");
        let unknown = master.status();
        master.stop().unwrap();
        assert_eq!([unknown, master.status()], statuses);
    }
}

#[test]
fn unknown_verdict_is_neither_pass_nor_fail() {
    assert_eq!(after_a_run(Model::Cht9922, "unknown-verdict").get(Input, 0x3007), 9);
    let mut master = after_a_run(Model::Analyzer6, "unknown-verdict");
    assert_eq!(master.get(Holding, 124), 9);
    assert_eq!(results(&mut master).chunks(20).filter(|step| step[16] == 9).count(), 1);
}

#[test]
fn dropped_setting_is_acknowledged_but_not_stored() {
    let [mut etcr, mut cht, mut analyzer] = TESTERS.map(|model| Master::with_fault(model, "drop-setting"));
    assert_eq!((etcr.set(0, 0x0202), etcr.get(Holding, 0)), (Ok(()), 0x2601));
    assert_eq!((cht.set(0x4010, 1000), cht.get(Holding, 0x4010)), (Ok(()), 1500));
    assert_eq!((analyzer.write(7, &[50]), analyzer.get(Holding, 7)), (Ok(()), 20));
    let mut relay = Master::with_fault(Model::RdRelay, "drop-setting");
    relay.ask(&pdu(5, &[0, 0xFF00])).unwrap();
    assert_eq!(relay.ask(&pdu(1, &[0, 8])), Ok(vec![1, 0]));
}

#[test]
fn auto_ranging_refuses_only_the_range() {
    assert_eq!(Master::new(Model::Cht9922).write(0x4030, &[600, 2]), Ok(()));
    let mut master = Master::with_fault(Model::Cht9922, "auto-range");
    assert_eq!((master.write(0x4030, &[600, 2]), master.set(0x4030, 600)), (Err(Exception(4)), Ok(())));
}

#[test]
fn flickering_result_never_reads_the_same_twice_running() {
    for model in TESTERS {
        let mut master = after_a_run(model, "flicker:2");
        assert_eq!(results(&mut master), results(&mut master));
        master.stop().unwrap();
        master.run();
        let reads: Vec<_> = (0..30).map(|_| results(&mut master)).collect();
        assert!(reads.windows(2).all(|pair| pair[0] != pair[1]), "{model:?}");
    }
}

#[test]
fn control_words_may_be_readable_only_singly() {
    assert_eq!(Master::new(Model::Etcr3580).read(Holding, 0, 8), Ok(vec![0x0601; 8]));
    let mut master = Master::with_fault(Model::Etcr3580, "single-reads");
    assert_eq!((master.read(Holding, 0, 8), master.get(Holding, 7)), (Err(Exception(3)), 0x0601));
    assert!(master.read(Input, 0, 40).is_ok());
}
