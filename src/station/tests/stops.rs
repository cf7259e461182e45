//! Output goes off, or the station says that it may not have.

use Verdict::{Aborted, Error, Pass, Skipped};

use super::*;
use crate::sim::Ending;

#[test]
fn a_stop_ends_the_test_and_skips_the_rest_of_the_plan() {
    for (profile, plan) in TESTERS {
        let mut rig = Rig::new(&[profile]);
        rig.after(1.5, |_, _, controls| assert!(controls.stop_key()));
        let run = rig.run(&format!("on_fail = 'continue'\n{plan}{plan}"));
        assert_ends(&run, Aborted, "stopped by the operator");
        assert_eq!(step_verdicts(&run), [Aborted, Skipped]);
        assert_eq!(rig.tests().iter().map(|test| test.ending).collect::<Vec<_>>(), [Some(Ending::HostStop)]);
        assert_ends(&rig.run(plan), Pass, "");
    }
}

#[test]
fn a_stop_at_any_moment_leaves_output_off_and_starts_nothing_more() {
    for (profile, plan) in &TESTERS[..3] {
        let bench = bench(&[profile]);
        for moment in 0..40 {
            let mut rig = Rig::on(bench.clone(), 1);
            let at = 0.012 * f64::from(moment);
            rig.after(at, |_, _, controls| controls.stop());
            assert_ends(&rig.run(plan), Aborted, "stopped");
            assert!(!rig.is_live());
            assert!(rig.tests().iter().all(|test| test.began.since_origin() < secs(at + 0.03)), "{profile} {at}");
        }
    }
}

#[test]
fn a_stop_is_repeated_until_the_status_confirms_it() {
    for (profile, plan) in TESTERS {
        let mut rig = Rig::new(&[profile]).observed();
        rig.bus().inject(Injection::every(Kind::IgnoreStop, 3));
        rig.after(1.0, |_, _, controls| controls.stop());
        assert_ends(&rig.run(plan), Aborted, "stopped");
        let test = rig.tests().remove(0);
        assert_eq!(test.ending, Some(Ending::HostStop));
        let snapshots = &rig.seen().snapshots;
        let from_the_stop = snapshots.iter().skip_while(|(_, snapshot)| snapshot.stopping.is_empty());
        let warned: Vec<_> = from_the_stop.filter(|(_, snapshot)| Some(snapshot.now) < test.ended).collect();
        assert!(!warned.is_empty() && warned.iter().all(|(_, snapshot)| snapshot.stopping.len() == 1));
    }
}

#[test]
fn an_echo_of_the_stop_confirms_nothing() {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.inject(Kind::Echo);
    rig.after(1.0, |bus, now, controls| {
        bus.pull_cable(now, 1);
        controls.stop();
    });
    assert_ends(&rig.run(WINDING), Error, "OUTPUT MAY STILL BE ON");
    assert!(rig.is_live() && rig.controls.may_be_live());
    assert_eq!(rig.station.snapshot().stopping, [Output { device: FIRST, channel: Channel::new(3) }]);
}

#[test]
fn two_seconds_without_contact_are_an_error_and_the_tester_is_stopped_on_contact() {
    for (profile, plan) in TESTERS {
        let long = plan.replace("'2 s'", "'60 s'").replace("'2.5 s'", "'60 s'");
        for is_adapter in [false, true] {
            let mut rig = Rig::new(&[profile]);
            rig.after(
                1.0,
                move |bus, now, _| if is_adapter { bus.unplug(now, secs(7.0)) } else { bus.pull_cable(now, 1) },
            );
            rig.after(8.0, |bus, now, _| bus.plug_cable(now, 1));
            let run = rig.run(&long.repeat(2));
            assert_ends(&run, Error, "contact was lost for 2 s");
            assert_ends(&run, Error, "OUTPUT MAY STILL BE ON");
            assert!(rig.is_live() && rig.now() < moment(5.5), "{profile} {:?}", rig.now());
            assert_ends(&rig.run(plan), Error, "has not confirmed the stop");
            rig.serve(8.0);
            let tests = rig.tests();
            assert_eq!((tests.len(), tests[0].ending), (1, Some(Ending::HostStop)));
            assert!(tests[0].ended < Some(moment(9.5)));
            assert_eq!((rig.station.snapshot().stopping, rig.runs_begun()), (vec![], 2));
        }
    }
}

#[test]
fn a_shorter_gap_in_contact_does_no_harm() {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.after(5.0, |bus, now, _| bus.unplug(now, secs(1.5)));
    assert_ends(&rig.run(WINDING), Pass, "");
}

/// A station whose tester fell silent in the middle of a test of 20 s.
fn lose_contact() -> Rig {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.after(1.0, |bus, now, _| bus.pull_cable(now, 1));
    assert_ends(&rig.run(WINDING), Error, "contact was lost");
    rig
}

#[test]
fn before_the_program_ends_it_tries_to_stop_until_the_programmed_time_is_over() {
    let mut rig = lose_contact();
    assert!(rig.station.finish().unwrap_err().to_string().contains("OUTPUT MAY STILL BE ON"));
    assert!((moment(20.0)..moment(24.0)).contains(&rig.now()));

    let mut rig = lose_contact();
    rig.after(5.0, |bus, now, _| bus.plug_cable(now, 1));
    assert_eq!((rig.station.finish(), rig.tests()[0].ending), (Ok(()), Some(Ending::HostStop)));

    let mut rig = lose_contact();
    rig.after(1.0, |_, _, controls| controls.quit());
    rig.after(2.0, |_, _, controls| controls.quit_without_insisting());
    rig.after(5.0, |_, _, controls| controls.quit());
    assert!(rig.station.finish().is_err());
    assert!((moment(8.0)..moment(11.0)).contains(&rig.now()), "only a second interrupt gives up");
}

#[test]
fn quitting_stops_first_and_then_records_the_run_as_aborted() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.controls.order(Order::Run(rig.job(AC), rig.controls.confirm()));
    rig.after(1.0, |_, _, controls| controls.quit());
    assert_eq!(rig.station.serve(), Ok(()));
    assert_ends(&rig.last_run(), Aborted, "told to end");
    let off = rig.tests()[0].ended.unwrap();
    assert!(rig.seen().entries.iter().any(|(at, entry)| matches!(entry, Entry::End(_)) && *at > off));
}

#[test]
fn a_panic_during_a_test_stops_it() {
    let mut rig = Rig::new(&["cht9922"]);
    let mut has_panicked = false;
    rig.station.set_observer(Box::new(move |update| {
        let is_due = matches!(update, Update::Snapshot(snapshot) if snapshot.now > moment(1.0));
        assert!(!is_due || std::mem::replace(&mut has_panicked, true), "on purpose");
    }));
    assert_ends(&rig.run(AC), Aborted, "internal error");
    assert_eq!(rig.tests()[0].ending, Some(Ending::HostStop));
}

#[test]
fn a_stop_clears_the_queue() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.controls.order(Order::Run(rig.job(AC), rig.controls.confirm()));
    rig.controls.order(Order::Write { device: FIRST, values: pairs("group=2"), confirmation: None });
    rig.after(1.0, |_, _, controls| controls.stop());
    rig.serve(10.0);
    assert_eq!(rig.tests()[0].ending, Some(Ending::HostStop));
    let stopped = rig.tests()[0].ended.unwrap();
    assert!(!rig.sent().iter().any(|sent| sent.at > stopped && matches!(sent.bytes[1], 0x06 | 0x10)));
}

#[test]
fn a_start_that_was_confirmed_twice_runs_once() {
    let mut rig = Rig::new(&["cht9922"]);
    for _ in 0..2 {
        rig.controls.order(Order::Run(rig.job(AC), rig.controls.confirm()));
    }
    rig.serve(10.0);
    assert_eq!((rig.tests().len(), rig.runs_begun()), (1, 1));
}

#[test]
fn a_guardian_holds_the_stop_from_before_the_start_until_output_is_off() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.run(AC);
    let test = rig.tests().remove(0);
    let sent = rig.sent();
    let while_live =
        sent.iter().filter(|sent| sent.bytes[1] == 0x65 || (test.began..test.ended.unwrap()).contains(&sent.at));
    assert!(while_live.clone().count() > 10);
    assert!(while_live.clone().all(|sent| sent.guarded == [[0x01, 0x66, 0x80, 0x0A]]));
    assert!(rig.seen().guarded.is_empty());
}

#[test]
fn no_test_starts_without_a_guardian() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.seen().guardian_fails = true;
    assert_ends(&rig.run(AC), Error, "cannot start the guardian");
    assert_eq!(rig.starts(), 0);
}

#[test]
fn stopping_every_tester_confirms_each_and_names_one_that_is_silent() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.bus().press_start(rig.now(), 1);
    rig.bus().press_start(rig.now(), 2);
    assert_eq!(rig.station.stop_testers(None), Ok(()));
    assert_eq!(rig.tests().iter().map(|test| test.ending).collect::<Vec<_>>(), [Some(Ending::HostStop); 2]);

    rig.bus().press_start(rig.now(), 1);
    rig.bus().pull_cable(rig.now(), 3);
    assert_refused(rig.station.stop_testers(None), "Analyzer6 has not confirmed the stop");
    assert!(!rig.is_live());
}

#[test]
fn the_stop_key_finds_a_test_that_no_poll_has_shown_yet_and_otherwise_writes_nothing() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.serve(1.0);
    assert!(!rig.controls.stop_key());
    rig.serve(1.0);
    assert_eq!(rig.writes(), [""; 0]);
    rig.bus().press_start(rig.now(), 1);
    rig.controls.stop_key();
    rig.serve(0.3);
    assert_eq!(rig.tests()[0].ending, Some(Ending::HostStop));
}

/// From the key to the end of the stop frame, at many moments of a test.
/// `dies` is the address of an instrument that falls silent, and how many seconds into each run.
fn worst_stop(profiles: &[&str], plan: &str, dies: Option<(u8, f64)>) -> Duration {
    let mut rig = Rig::new(profiles);
    let mut worst = Duration::ZERO;
    for moment in 0..40 {
        if let Some((address, _)) = dies {
            rig.bus().plug_cable(rig.now(), address);
        }
        rig.station.lines.end_rests();
        rig.serve(0.5);
        if let Some((address, at)) = dies {
            rig.after(at, move |bus, now, _| bus.pull_cable(now, address));
        }
        let pressed = Arc::new(std::sync::OnceLock::new());
        let clock = rig.clock.clone();
        let when = pressed.clone();
        rig.after(1.3 + 0.023 * f64::from(moment), move |_, _, controls| {
            when.get_or_init(|| clock.now());
            controls.stop();
        });
        assert_ends(&rig.run(plan), Aborted, "stopped");
        worst = worst.max(rig.tests().last().unwrap().ended.unwrap() - *pressed.get().unwrap());
    }
    worst
}

#[test]
fn a_stop_never_waits_behind_a_long_reply_or_a_timeout() {
    for dies in [None, Some((4, 1.0)), Some((3, 1.0))] {
        let worst = worst_stop(&ALL_FOUR, WINDING, dies);
        assert!(worst < millis(100), "{dies:?}: {worst:?}");
    }
    let worst = worst_stop(&["analyzer6"], WITHSTAND, None);
    assert!(worst < millis(20), "{worst:?}");
}

#[test]
fn the_stop_key_reaches_a_tester_whose_replies_are_lost() {
    for (profile, _) in [TESTERS[0], TESTERS[2]] {
        for lost_for in [0.0, 3.0] {
            let mut rig = Rig::new(&[profile]);
            rig.serve(1.0);
            rig.inject(Kind::Flip);
            rig.serve(lost_for);
            rig.bus().press_start(rig.now(), 1);
            assert!(!rig.controls.stop_key());
            rig.serve(0.1);
            assert_eq!(rig.tests()[0].ending, Some(Ending::HostStop));
            assert!(rig.has_noted("a stop that cannot be confirmed"));
            rig.bus().clear_faults();
            assert_eq!(rig.station.snapshot().stopping, []);
        }
    }
}

#[test]
fn the_stop_key_writes_nothing_to_an_idle_tester_or_to_one_that_never_answered() {
    let mut rig = Rig::new(&["cht9922", "etcr3580"]);
    rig.bus().pull_cable(rig.now(), 2);
    rig.serve(3.0);
    rig.controls.stop_key();
    rig.serve(1.0);
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn quitting_stops_a_test_that_began_since_the_last_poll() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.serve(1.0);
    rig.bus().press_start(rig.now(), 1);
    rig.controls.quit();
    assert_eq!((rig.station.serve(), rig.tests()[0].ending), (Ok(()), Some(Ending::HostStop)));
}

#[test]
fn a_stop_is_kept_up_for_as_long_as_a_start_could_still_take_effect() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.inject(Kind::SlowStart);
    rig.after(0.6, |_, _, controls| controls.stop());
    assert_ends(&rig.run(AC), Aborted, "stopped by the operator");
    let test = rig.tests().remove(0);
    assert!(test.ending == Some(Ending::HostStop) && test.ended.unwrap() - test.began < millis(100));
}

#[test]
fn a_stop_between_automatic_restarts_switches_them_off() {
    let ways: [fn(&mut Rig); 3] = [
        |rig| _ = rig.controls.stop_key(),
        |rig| rig.station.stop_testers(None).unwrap(),
        |rig| {
            rig.controls.quit();
            rig.station.serve().unwrap();
        },
    ];
    for stop in ways {
        let mut rig = Rig::new(&["analyzer6", "cht9922"]);
        rig.run(WITHSTAND);
        rig.poke(Table::Holding, 123, &[3]);
        rig.poke(Table::Holding, 144, &[4]);
        assert_ends(&rig.run(AC), Error, "Analyzer6 is live");
        stop(&mut rig);
        rig.serve(0.5);
        assert_eq!((rig.peek(Table::Holding, 123..=123), rig.peek(Table::Holding, 144..=144)), (vec![2], vec![0]));
        assert!(rig.has_noted("auto-repeat was on"));
    }
}
