//! The CHT9922's rules, and its breakdowns.

use super::*;

/// The first result's, in mA or MΩ.
pub fn value(master: &mut Master) -> f32 {
    let words = master.read(Input, 0x3005, 2).unwrap();
    f32::from_bits(u32::from(words[1]) << 16 | u32::from(words[0]))
}

fn tester() -> Master {
    Master::new(Model::Cht9922)
}

#[test]
fn good_unit_passes_the_example_plan_and_bad_unit_fails_it() {
    let steps: [(u16, &[u16], u64, _); 3] = [
        (0x4010, &[1500, 500, 10, 5, 20, 1, 0, 1], 2500, 0.1..5.0),
        (0x4020, &[2100, 115, 20, 10, 10, 0, 1], 2000, 0.02..1.15),
        (0x4035, &[0, 0x42C8, 5, 10, 1], 1500, 100.0..f32::MAX),
    ];
    for (seed, unit) in (0..100).zip([Specimen::Good, Specimen::Bad].into_iter().cycle()) {
        let mut master = Master::seeded(Model::Cht9922, seed);
        master.bus.set_unit(unit);
        for (mode, (start, settings, time, limits)) in (1..).zip(steps.clone()) {
            master.set(0x4001, mode).unwrap();
            master.write(start, settings).unwrap();
            master.run();
            let good = unit == Specimen::Good;
            let test = master.last_test();
            assert_eq!(master.read(Input, 0x3000, 4), Ok(vec![3, 2, 1, mode]));
            assert_eq!(master.get(Input, 0x3007), if good { 1 } else { 2 });
            assert_eq!([limits.contains(&value(&mut master)), test.passed(), length(&test) == millis(time)], [good; 3]);
            master.stop().unwrap();
        }
    }
}

#[test]
fn mixed_units_pass_at_first_and_then_fail_about_one_in_ten() {
    let mut master = tester();
    master.bus.set_unit(Specimen::Mixed);
    for _ in 0..100 {
        master.run();
        master.stop().unwrap();
    }
    let passed: Vec<_> = master.tests().iter().map(Test::passed).collect();
    assert_eq!(passed.iter().position(|passed| !passed), Some(6));
    assert!((87..=92).contains(&passed.iter().filter(|&&passed| passed).count()));
}

#[test]
fn voltage_ramps_and_a_tight_limit_trips_on_the_way() {
    let mut master = tester();
    master.write(0x4010, &[3000, 125, 0, 100]).unwrap();
    master.start().unwrap();
    master.wait(2.5);
    assert!(master.get(Input, 0x3004).abs_diff(750) < 15);
    master.wait(4.0);
    assert_eq!((master.status(), master.get(Input, 0x3007)), (3, 2));
    assert!(value(&mut master) > 1.25 && master.get(Input, 0x3004) < 2000);
}

#[test]
fn settings_belong_to_the_selected_group_and_all_six_pass_as_delivered() {
    let mut master = tester();
    master.set(0x4010, 1234).unwrap();
    for group in 1..=6 {
        master.set(0x4000, group).unwrap();
        assert_eq!(master.get(Holding, 0x4010) == 1234, group == 1);
        master.run();
        assert_eq!((master.get(Input, 0x3002), master.get(Input, 0x3007)), (group, 1));
        master.stop().unwrap();
    }
}

#[test]
fn links_fill_three_results_at_most_and_end_at_the_last_group() {
    let cases: [(u16, u16, Specimen, &[usize]); 5] = [
        (1, 1, Specimen::Good, &[1]),
        (2, 3, Specimen::Good, &[2, 3, 4]),
        (2, 3, Specimen::Bad, &[2]),
        (1, 2, Specimen::Bad, &[1, 2, 3]),
        (5, 2, Specimen::Good, &[5, 6]),
    ];
    for (first, link, unit, groups) in cases {
        let mut master = tester();
        master.bus.set_unit(unit);
        for group in (1..=6).chain([first]) {
            for (address, value) in [(0x4000, group), (0x4017, link), (0x4026, link), (0x4039, link)] {
                master.set(address, value).unwrap();
            }
        }
        master.run();
        let results = master.read(Input, 0x3001, 21).unwrap();
        let finished = results.chunks(7).filter(|result| result[0] == 2).map(|result| usize::from(result[1]));
        assert_eq!((finished.collect::<Vec<_>>(), master.tests().len()), (groups.to_vec(), groups.len()));
    }
}

#[test]
fn endless_test_runs_until_stopped_and_then_needs_a_reset() {
    let mut master = tester();
    master.set(0x4014, 0).unwrap();
    master.set(0x4004, 1).unwrap();
    master.wait(1e7);
    assert_eq!((master.status(), master.set(0x4010, 100)), (2, Err(Exception(4))));
    master.set(0x4004, 0).unwrap();
    assert_eq!((master.is_live(), master.status(), master.start()), (false, 3, Err(Exception(4))));
    master.stop().unwrap();
    assert_eq!((master.status(), master.get(Input, 0x3001)), (1, 1));
}

#[test]
fn broadcast_and_front_panel_start_it_too() {
    let mut master = tester();
    assert!(master.send(&with_crc(&[0, 0x65])).is_empty() && master.is_live());
    master.bus.press_stop(master.now, 1);
    master.bus.press_stop(master.now, 1);
    master.bus.press_start(master.now, 1);
    let changes: Vec<_> = master.bus.events(master.now).iter().map(|event| event.change).collect();
    assert_eq!(changes, [Change::On(Starter::Host), Change::Off(Ending::PanelStop), Change::On(Starter::Panel)]);
}

#[test]
fn address_and_baud_change_after_the_reply() {
    let mut master = tester();
    assert_eq!([master.set(0x4002, 255), master.stop()], [Ok(()), Err(Silence)]);
    master.address = 255;
    assert_eq!([master.set(0x4003, 3), master.stop()], [Ok(()), Err(Silence)]);
    master.bus.set_master_baud(38_400);
    assert_eq!(master.read(Holding, 0x4002, 2), Ok(vec![255, 3]));
}

#[test]
fn version_is_the_same_by_function_and_by_register() {
    let mut master = tester();
    assert_eq!(master.ask(&[0x67]).map(|text| words(&text)), master.read(Holding, 0x4100, 6));
}

#[test]
fn bad_requests_get_their_exceptions_and_change_nothing() {
    let mut master = tester();
    assert_eq!(master.ask(&pdu(1, &[0, 8])), Err(Exception(1)));
    for (start, count) in [(0x4000, 6), (0x4010, 9), (0x4020, 8), (0x4030, 11), (0x4100, 7), (0, 1)] {
        assert_eq!(master.read(Holding, start, count - 1).is_ok(), start != 0);
        assert_eq!(master.read(Holding, start, count), Err(Exception(2)));
    }
    assert_eq!(master.read(Input, 0x3000, 23), Err(Exception(2)));
    assert_eq!(master.set(0x4100, 0), Err(Exception(2)));
    assert_eq!(master.read(Input, 0x3000, 126), Err(Exception(3)));
    assert_eq!(master.ask(&hex("10 40 10 00 02 02 00 64")), Err(Exception(3)));
    for (address, value) in [(0x4000, 7), (0x4002, 0), (0x4010, 5001), (0x4022, 9), (0x4030, 499), (0x4037, 3)] {
        assert_eq!(master.set(address, value), Err(Exception(4)), "{address:04X}");
    }
    // 100 GΩ; NaN; and 100 MΩ with its words swapped.
    for float in [[0x5000, 0x47C3], [0, 0x7FC0], [0x42C8, 0]] {
        assert_eq!(master.write(0x4033, &float), Err(Exception(4)));
    }
    assert_eq!((master.write(0x4010, &[900, 1201]), master.get(Holding, 0x4010)), (Err(Exception(4)), 1500));
    assert_eq!((master.send(&hex("01 65 C0 0C")), master.is_live()), (with_crc(&hex("01 E5 05")), false));
}
