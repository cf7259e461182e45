//! The ETCR3580's rules, and its windings.

use super::*;

/// A resistance in kΩ, or a current in pA.
fn ranged(word: u16) -> f64 {
    f64::from(word & 0x3FFF) * 1000_f64.powi((word >> 14).into())
}

#[test]
fn each_item_takes_its_time_and_gives_its_ratios() {
    for (item, seconds, ratios) in [(1, 20, [false, false]), (2, 61, [true, false]), (3, 600, [true, true])] {
        let mut master = Master::new(Model::Etcr3580);
        master.set(0, 0x0400 | item).unwrap();
        master.wait(f64::from(seconds) - 0.1);
        assert_eq!(master.get(Holding, 0), 0x2400 | item);
        master.wait(0.1);
        assert_eq!(master.get(Holding, 0), 0x4400 | item);
        let inputs = master.read(Input, 0, 40).unwrap();
        assert_eq!([inputs[8] > 1250, inputs[16] > 2000], ratios);
        assert!(inputs[32].abs_diff(25_000) < 20);
        let volts = ranged(inputs[0]) * 1e3 * ranged(inputs[24]) * 1e-12;
        // The current has only two digits here.
        assert!((volts - 250.0).abs() < 2.5, "{volts}");
    }
}

#[test]
fn resistance_climbs_as_the_winding_absorbs() {
    let mut master = Master::new(Model::Etcr3580);
    master.start().unwrap();
    let curve = [1.0, 14.0, 15.0, 30.0].map(|seconds| {
        master.wait(seconds);
        ranged(master.get(Input, 0))
    });
    assert!(curve.is_sorted());
    assert!((curve[3] / curve[1] - f64::from(master.get(Input, 8)) / 1000.0).abs() < 0.02);
}

#[test]
fn only_damp_windings_miss_the_example_plans_limits() {
    for seed in 0..50 {
        for (unit, dry) in
            [(Specimen::Good, [true; 3]), (Specimen::Bad, [false; 3]), (Specimen::Mixed, [true, false, true])]
        {
            let mut master = Master::seeded(Model::Etcr3580, seed);
            master.bus.set_unit(unit);
            for (channel, dry) in (0..).zip(dry) {
                master.set(channel, 0x0602).unwrap();
                master.wait(61.0);
                let met = [ranged(master.get(Input, channel)) >= 100e3, master.get(Input, 8 + channel) >= 1250];
                assert_eq!(met, [dry; 2]);
            }
        }
    }
}

#[test]
fn one_channel_measures_at_a_time_and_only_its_own_stop_ends_it() {
    let mut master = Master::new(Model::Etcr3580);
    master.set(4, 0x0001).unwrap();
    assert_eq!(master.set(0, 0x0001), Err(Exception(6)));
    assert_eq!((master.set(0, 0xE001), master.is_live()), (Ok(()), true));
    assert_eq!((master.set(4, 0xE001), master.is_live()), (Ok(()), false));
    assert_eq!((master.get(Holding, 4), master.get(Input, 12)), (0x4001, 0));
    master.bus.press_start(master.now, 1);
    let test = master.last_test();
    assert_eq!((test.address, test.place, test.by, test.ending), (1, Place::Channel(5), Starter::Panel, None));
}

#[test]
fn bad_requests_get_their_exceptions() {
    for model in [Model::Etcr3580, Model::Etcr3580Bt] {
        let mut master = Master::new(model);
        assert_eq!(master.write(0, &[0x0601]), Err(Exception(1)));
        assert_eq!(master.ask(&hex("2B 0E 01 00")), Err(Exception(1)));
        assert_eq!(master.read(Input, 1, 40), Err(Exception(2)));
        assert_eq!(master.read(Holding, 8, 1), Err(Exception(2)));
        assert_eq!(master.set(8, 0x0601), Err(Exception(2)));
        assert_eq!(master.read(Input, 0, 0), Err(Exception(3)));
        // Item 0, in a start and in a stop; item 4; voltage 4; a reserved bit; state 1.
        for word in [0x0600, 0xE000, 0x0604, 0x0801, 0x0611, 0x2601] {
            assert_eq!(master.set(0, word), Err(Exception(3)), "{word:04X}");
        }
        assert!(master.tests().is_empty());
    }
}
