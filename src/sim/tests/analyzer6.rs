//! The analyzer's rules, and its program.

use super::*;

fn analyzer() -> Master {
    Master::new(Model::Analyzer6)
}

fn verdicts(master: &mut Master) -> Vec<u16> {
    master.read(Holding, 150, 120).unwrap().chunks(20).map(|step| step[16]).collect()
}

fn long(master: &mut Master, address: u16) -> u32 {
    u32::from(master.get(Holding, address)) << 16 | u32::from(master.get(Holding, address + 1))
}

#[test]
fn good_unit_passes_the_example_plan_and_bad_unit_fails_it() {
    for (seed, (unit, verdict)) in (0..60).zip([(Specimen::Good, 1), (Specimen::Bad, 2)].into_iter().cycle()) {
        let mut master = Master::seeded(Model::Analyzer6, seed);
        master.bus.set_unit(unit);
        for write in ["the program", "50 Hz"] {
            master.send(&known_frame(Model::Analyzer6, write));
        }
        master.run();
        assert_eq!(master.read(Holding, 123, 2), Ok(vec![3, verdict]));
        assert_eq!(verdicts(&mut master)[..5], [verdict; 5]);
        let limits =
            [(150, 1..20_000), (172, 1..600_000), (194, 100_000..u32::MAX), (216, 1..20_000), (240, 1..25_000)];
        assert_eq!(limits.map(|(at, limits)| limits.contains(&long(&mut master, at))), [unit == Specimen::Good; 5]);
    }
}

#[test]
fn stored_program_runs_step_by_step() {
    let mut master = analyzer();
    assert_eq!(master.read(Holding, 121, 4), Ok(vec![0, 0, 2, 0]));
    master.start().unwrap();
    for step in 0..5 {
        assert_eq!(master.read(Holding, 121, 3), Ok(vec![step, 1, 1]));
        master.wait(2.0);
    }
    assert_eq!((master.status(), verdicts(&mut master)), (3, vec![1, 1, 1, 1, 1, 0]));
    let [volts, amps, watts, factor] = [238, 240, 242, 244].map(|at| f64::from(long(&mut master, at)) / 1e3);
    assert!((volts * amps * factor / 1e3 - watts).abs() < 0.1 && (volts - 220.0).abs() < 1.0);
}

#[test]
fn startup_test_draws_more_than_the_power_test() {
    let [power, startup] = [5, 6].map(|mode| {
        let mut master = analyzer();
        master.write(80, &[mode]).unwrap();
        master.run();
        long(&mut master, 240)
    });
    assert!(startup > 2 * power && power > 0);
}

#[test]
fn settings_take_effect_when_saved_and_are_otherwise_lost_in_a_restart() {
    let mut master = analyzer();
    master.write(122, &[1]).unwrap();
    master.write(1, &[0, 10]).unwrap();
    master.write(147, &[1]).unwrap();
    assert_eq!((master.last_test().settings.output, master.get(Holding, 2)), (25.0, 10));
    master.bus.restart(master.now, 1);
    master.wait(1.0);
    assert_eq!((master.get(Holding, 2), master.read(Holding, 122, 2)), (25, Ok(vec![0, 2])));
    master.write(1, &[0, 10]).unwrap();
    master.start().unwrap();
    assert_eq!(master.last_test().settings.output, 10.0);
}

#[test]
fn steps_after_a_stop_on_fail_keep_their_old_passes() {
    let mut master = analyzer();
    master.run();
    master.bus.set_unit(Specimen::Bad);
    master.run();
    assert_eq!((master.read(Holding, 123, 2), verdicts(&mut master)), (Ok(vec![3, 2]), vec![2, 1, 1, 1, 1, 0]));
}

#[test]
fn repeat_starts_it_again_until_it_is_stopped() {
    let mut master = analyzer();
    master.write(144, &[5]).unwrap();
    master.start().unwrap();
    master.wait(14.0);
    assert!(!master.is_live());
    master.wait(2.0);
    assert_eq!((master.status(), master.last_test().by), (1, Starter::Repeat));
    master.wait(10.0);
    master.stop().unwrap();
    master.wait(100.0);
    assert_eq!(master.tests().len(), 10);
}

#[test]
fn its_own_start_waits_for_the_hosts_start_frame() {
    let mut master = analyzer();
    master.bus.press_start(master.now, 1);
    master.wait(60.0);
    assert_eq!((master.status(), master.tests().len()), (1, 0));
    assert_eq!((master.start(), master.is_live()), (Ok(()), true));
}

#[test]
fn whatever_it_dislikes_gets_silence() {
    let mut master = analyzer();
    assert_eq!([master.set(122, 1), master.write(123, &[1]), master.write(147, &[3])], [Err(Silence); 3]);
    assert_eq!(master.write(146, &[1, 1]), Err(Silence), "a start while offline");
    assert_eq!(master.read(Input, 150, 1), Err(Silence));
    for (start, count) in [(121, 5), (140, 2), (147, 2), (149, 2), (269, 2), (0, 126)] {
        assert_eq!(master.read(Holding, start, count), Err(Silence), "{start}");
    }
    // Mode 8; 41 A; no time; a leakage kind, a power limit and a spare on a ground bond; 5001 V; frequency 3.
    for (address, value) in [(0, 8), (2, 41), (7, 0), (8, 1), (12, 1), (19, 1), (42, 5001), (141, 3)] {
        let mut master = analyzer();
        assert_eq!([master.write(address, &[value]), master.start()], [Ok(()), Err(Silence)], "{address}");
    }
    master.start().unwrap();
    assert_eq!([master.write(7, &[30]), master.write(147, &[1]), master.stop()], [Err(Silence), Err(Silence), Ok(())]);
}
