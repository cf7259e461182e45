//! Polling simulated instruments on bad lines. Every register holds its own number, so a wrong value shows.

use Kind::*;

use super::*;

const KINDS: [Kind; 10] = [Echo, NoiseBefore, NoiseAfter, Pieces, Late, Duplicate, Stray, Flip, Cut, Silence];

const CHANNELS: u16 = 8;
/// The input register of channel 1's voltage.
const FIRST_VOLTAGE: u16 = 32;

/// How many polls gave their value, and how many gave none. A wrong value fails the test at once.
#[derive(Debug, Default, PartialEq)]
struct Tally {
    read: u16,
    missed: u16,
}

/// Polls the voltages one at a time, so that all replies look alike. Each holds a new number in every round.
fn poll_voltages(rig: &mut Rig, rounds: u16, interval: Duration) -> Tally {
    let mut tally = Tally::default();
    for round in 1..=rounds {
        for channel in 1..=CHANNELS {
            let word = round * 100 + channel;
            set_voltage(rig, channel, word);
            // The next one too, which a longer read may fetch early.
            if channel < CHANNELS {
                set_voltage(rig, channel + 1, word + 1);
            }
            if let Some(words) = poll_voltage(rig, channel) {
                assert_eq!(words, [word], "{}", rig.last_frames());
                tally.read += 1;
            } else {
                tally.missed += 1;
            }
            rig.clock.sleep_until(rig.now() + interval);
        }
    }
    tally
}

fn set_voltage(rig: &Rig, channel: u16, word: u16) {
    rig.poke(Table::Input, FIRST_VOLTAGE + channel - 1, &[word]);
}

/// `None` if the poll gave no fresh value.
fn poll_voltage(rig: &mut Rig, channel: u16) -> Option<Vec<u16>> {
    let profile = rig.bench.instruments[0].profile.clone();
    let id = profile.find(&format!("ch{channel}.voltage")).unwrap();
    if rig.station.poll(FIRST, &[id]).fresh.is_empty() {
        return None;
    }
    Some(profile.point(id).words(&rig.station.devices()[0].image).expect("a fresh point has words"))
}

#[test]
fn with_any_one_kind_of_fault_every_value_is_read_and_none_is_wrong() {
    for bench in [bench(&["etcr3580"]), bench(&["etcr3580-bt"])] {
        for kind in KINDS {
            for nth in [kind.default_every(), 2, 3] {
                let mut rig = Rig::on(bench.clone(), 1);
                rig.bus().inject(Injection::every(kind, nth));
                let tally = poll_voltages(&mut rig, 4, Duration::ZERO);
                assert_eq!(tally.missed, 0, "{kind:?}:{nth} {:?}", bench.framing());
                assert!(!rig.station.devices()[0].faults.is_empty(), "{kind:?} was not counted");
            }
        }
    }
}

#[test]
fn with_all_kinds_at_once_no_value_is_wrong() {
    let benches = [bench(&["etcr3580"]), bench(&["etcr3580-bt"])];
    let intervals = [0, 300, 3000].map(millis);
    for seed in 0..90 {
        let mut rig = Rig::on(benches[seed % benches.len()].clone(), seed as u64);
        for kind in KINDS {
            rig.bus().inject(Injection::random(kind, 0.1));
        }
        let tally = poll_voltages(&mut rig, 5, intervals[seed % intervals.len()]);
        assert!(tally.missed < 20, "{seed}: {tally:?}");
    }
}

#[test]
fn replies_that_all_come_one_request_late_give_no_wrong_value() {
    for interval in [0, 3000].map(millis) {
        let mut rig = Rig::new(&["etcr3580"]);
        rig.inject(Late);
        let tally = poll_voltages(&mut rig, 4, interval);
        assert_eq!(tally, Tally { read: 4 * CHANNELS, missed: 0 }, "every {interval:?}");
        assert!(!rig.station.devices()[0].faults.is_empty(), "no reply was late");
    }
}
